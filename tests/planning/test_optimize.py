from dataclasses import replace

import numpy as np
import pytest
from networks import (
    BAR,
    DAY,
    GAS,
    changed,
    junctions,
    line,
    pipe,
    random_network,
    scaled_demand,
    series,
    wave,
)
from reference import replay, worst_crossing

import linepack
from linepack import Compressor, InputError, Profile, Receipt, Source
from linepack._planning import bounds

A = GAS.sound_speed_m_s


def verified(case, **options):
    plan = linepack.optimize(case, **{"smoothing": 0, **options})
    assert plan.status == "verified", plan.summary["violations"]
    assert not plan.summary["fallback"]
    return plan


def test_steady_demand_gets_the_closed_form_ratio():
    plan = verified(line(55.0))
    drop = 0.01 * 80e3 * A**2 * 55**2 / (0.6 * (np.pi * 0.09) ** 2)
    ratio = np.sqrt((40 * BAR) ** 2 + drop) / (45 * BAR)
    assert plan.schedule.ratio.to_numpy() == pytest.approx(ratio, abs=2e-5)
    assert plan.energy_mwh == pytest.approx(
        A**2 * 55 * 3.5 * (ratio ** (2 / 7) - 1) * 24e-6, rel=2e-4
    )


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_another_simulator_bears_the_plan_out(seed):
    case = random_network(seed, size=7)
    plan = verified(case, smoothing=0.01)
    day, hours = replay(plan, days=1), np.arange(25) * 3600.0
    assert -0.01 * BAR < worst_crossing(day)[0] < 0.01 * BAR
    assert np.abs(day.pressures[-1] - day.pressures[0]).max() < 0.003 * BAR
    assert day.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-3)
    ours = series(plan.junctions, "j6", "pressure_pa", hours)
    assert ours == pytest.approx(day.pressure("j6", hours), abs=0.003 * BAR)


@pytest.mark.parametrize(
    ("name", "most_mwh"), [("pipe-24", 179.3), ("gaslib-40", 52.8), ("gaslib-135", 230.7)]
)
def test_benchmarks_come_near_the_least_energy_known(data, name, most_mwh):
    folder = data / "benchmarks" / name
    case = linepack.read(folder / "network.m", folder / "series.csv")
    first, smooth = verified(case), verified(case, smoothing=0.01)
    assert first.energy_mwh <= most_mwh
    assert smooth.energy_mwh <= 1.01 * first.energy_mwh
    assert smooth.summary["roughness"] < 0.9 * first.summary["roughness"]
    assert first.warnings == smooth.warnings == ()


@pytest.mark.parametrize("seed", range(10, 22))
def test_random_networks_verify_and_a_finer_grid_saves_little(seed):
    case = random_network(seed, size=seed - 4)
    assert verified(case).energy_mwh <= 1.03 * verified(case, steps=96).energy_mwh + 0.05


def test_smoothing_buys_smoothness_within_its_allowance():
    case = linepack.example("pipe-24")
    first, *others = (verified(case, smoothing=r) for r in (0, 0.001, 0.01, 0.05))
    for before, plan, allowance in zip([first, *others], others, (0.001, 0.01, 0.05), strict=False):
        # Before smoothing, only a draft is simulated.
        assert plan.summary["stage1_energy_mwh"] == pytest.approx(first.energy_mwh, rel=2e-4)
        assert before.energy_mwh < plan.energy_mwh <= (1 + allowance) * first.energy_mwh
        assert plan.summary["roughness"] < 0.9 * before.summary["roughness"]


def test_of_all_constant_schedules_the_cheapest_is_returned():
    plan = verified(line(), smoothing=3.0)
    ratio = plan.schedule.ratio.mean()
    assert plan.summary["roughness"] < 1e-3 * verified(line()).summary["roughness"]
    lower = linepack.simulate(line(), schedule={"station": ratio - 3e-3}, periodic=True)
    assert lower.max_violation_pa > 0.01 * BAR


def test_the_written_schedule_is_the_one_that_was_verified(tmp_path):
    case = random_network(5)
    plan = verified(case, smoothing=0.01)
    plan.save(tmp_path)
    again = linepack.simulate(case, schedule=tmp_path / "schedule.csv", periodic=True)
    assert again.schedule.ratio.equals(plan.schedule.ratio)
    assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-4)
    assert again.max_violation_pa == pytest.approx(plan.max_violation_pa, abs=200)


def test_a_bad_schedule_fails_verification():
    schedule = verified(line()).schedule
    schedule.loc[schedule.time_s == 18 * 3600, "ratio"] -= 0.01
    spoiled = linepack.simulate(line(), schedule=schedule, periodic=True)
    worst = spoiled.summary["violations"][0]
    assert spoiled.max_violation_pa > 0.1 * BAR
    assert (worst["name"], worst["limit"]) == ("town", "pressure_min")
    assert 18 * 3600 <= worst["time_s"] <= 20 * 3600


def test_a_plan_that_repair_cannot_mend_is_not_called_verified(monkeypatch):
    monkeypatch.setattr(bounds, "needed_bounds", lambda program, *_: program.bounds())
    plan = linepack.optimize(random_network(1), steps=6)
    assert plan.status == "unverified"
    assert plan.max_violation_pa > 0.01 * BAR


def rearranged(case):
    flipped = [
        replace(p, from_junction=p.to_junction, to_junction=p.from_junction) for p in case.pipes
    ]
    tables = ("junctions", "compressors", "sources", "deliveries")
    return replace(case, pipes=flipped[::-1], **{t: getattr(case, t)[::-1] for t in tables})


def at_higher_pressure(case, factor):
    """Pressures and flows all scaled alike leave the ratios as they were."""
    return replace(
        scaled_demand(case, factor),
        junctions=junctions(*(j.name for j in case.junctions), low=40 * factor, high=70 * factor),
        sources=[replace(s, pressure_pa=s.pressure_pa * factor) for s in case.sources],
    )


def test_order_orientation_and_scale_do_not_matter():
    case = linepack.example("pipe-24")
    case = replace(
        case,
        junctions=junctions(*(j.name for j in case.junctions)),
        pipes=[replace(p, pressure_min_pa=0, pressure_max_pa=np.inf) for p in case.pipes],
        compressors=[
            Compressor(c.name, c.from_junction, c.to_junction, ratio_max=1.4)
            for c in case.compressors
        ],
        sources=[replace(case.sources[0], pressure_pa=40 * BAR)],
    )
    plan = verified(case)
    ratios = plan.schedule.set_index(["compressor", "time_s"]).ratio.sort_index()
    for other, factor, tolerance in (
        (rearranged(case), 1, 1e-5),
        (at_higher_pressure(case, 2), 2, 1e-3),
    ):
        twin = verified(other)
        assert twin.energy_mwh == pytest.approx(factor * plan.energy_mwh, rel=tolerance)
        twins = twin.schedule.set_index(["compressor", "time_s"]).ratio.sort_index()
        assert twins.to_numpy() == pytest.approx(ratios.to_numpy(), abs=10 * tolerance)


@pytest.mark.parametrize("hours", [0.5, 7.3, 72])
def test_any_horizon(hours):
    plan = verified(line(horizon=hours * 3600), smoothing=0.01)
    assert plan.schedule.time_s.iloc[[0, -1]].tolist() == [0, hours * 3600]
    assert plan.schedule.ratio.iloc[0] == plan.schedule.ratio.iloc[-1]


@pytest.mark.parametrize(
    "demand", [0.0, wave(10.0, 0.5), Profile([0, 3e4, 6e4, DAY], [0, 20, -20, 0])]
)
def test_light_zero_and_reversing_flow_need_no_compression(demand):
    plan = verified(line(demand), smoothing=0.01)
    assert plan.energy_mwh == 0
    assert plan.warnings == ()


def test_no_station_at_all():
    case = replace(
        line(wave(20.0, 0.3)),
        compressors=[],
        junctions=junctions("well", "town"),
        pipes=[pipe("main", "well", "town")],
    )
    plan = verified(case, smoothing=0.01)
    assert plan.energy_mwh == 0
    assert plan.schedule.empty
    assert linepack.optimize(scaled_demand(case, 3)).status == "infeasible"


def test_no_pipe_at_all():
    case = changed(
        replace(
            line(),
            pipes=[],
            junctions=junctions("well", "town"),
            compressors=[Compressor("station", "well", "town", ratio_max=2)],
        ),
        "junctions",
        "town",
        pressure_min_pa=54 * BAR,
    )
    assert verified(case).schedule.ratio.to_numpy() == pytest.approx(1.2, abs=1e-4)


def test_parallel_stations_share_one_ratio_and_the_larger_carries_more():
    case = line()
    twins = [
        Compressor(n, "well", "outlet", ratio_max=1.5, power_max_w=w)
        for n, w in (("a", 1e7), ("b", 3e7))
    ]
    plan = verified(replace(case, compressors=twins))
    assert plan.energy_mwh == pytest.approx(verified(case).energy_mwh, rel=1e-4)
    flows = [series(plan.schedule, name, "flow_kg_s") for name in "ab"]
    assert 2 < flows[1].mean() / flows[0].mean() < 4  # Any split costs the same.


def test_the_more_efficient_of_two_parallel_stations_takes_all_that_it_can(tmp_path):
    good = Compressor("good", "well", "outlet", ratio_max=1.5, efficiency=0.85, flow_max_kg_s=30)
    poor = Compressor("poor", "well", "outlet", ratio_max=1.5, efficiency=0.7)
    plan = verified(case := replace(line(55.0), compressors=[poor, good]))
    assert series(plan.schedule, "good", "flow_kg_s") == pytest.approx(30, abs=0.05)
    ideal = verified(line(55.0)).energy_mwh
    assert plan.energy_mwh == pytest.approx(ideal * (30 / 0.85 + 25 / 0.7) / 55, rel=1e-3)
    plan.save(tmp_path)
    for schedule in (plan, plan.schedule, tmp_path):
        again = linepack.simulate(case, schedule=schedule, periodic=True)
        assert again.summary["violations"] == []
        assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-4)


def test_two_sources_feed_one_junction_through_stations():
    case = line()
    plan = verified(
        replace(
            case,
            junctions=[*case.junctions, *junctions("field")],
            compressors=[
                replace(case.compressors[0], reverse_flow="blocked"),
                Compressor("second", "field", "outlet", ratio_max=1.5, flow_max_kg_s=30),
            ],
            sources=[*case.sources, Source("field", "field", pressure_pa=47 * BAR)],
        )
    )
    assert series(plan.schedule, "second", "flow_kg_s").max() == pytest.approx(30, abs=0.5)
    assert plan.energy_mwh < verified(case).energy_mwh


@pytest.mark.parametrize(
    ("field", "column", "share"),
    [
        ("ratio_max", "ratio", 0.995),
        ("power_max_w", "power_w", 0.9),
        ("flow_max_kg_s", "flow_kg_s", 0.93),
        ("discharge_max_pa", "discharge_pressure_pa", 0.995),
    ],
)
def test_station_limits_bind_and_hold(field, column, share):
    roomy = changed(line(wave(70.0, 0.3)), "pipes", "main", length_m=400e3, diameter_m=0.9)
    free = verified(roomy)
    limit = share * free.schedule[column].max()
    case = changed(roomy, "compressors", "station", **{field: limit})
    plan = verified(case)
    assert 0.98 * limit < plan.schedule[column].max() < 1.002 * limit
    assert plan.energy_mwh > free.energy_mwh
    unaware = linepack.simulate(case, schedule=free.schedule, periodic=True)
    assert [field.startswith(each["limit"]) for each in unaware.summary["violations"]] == [True]


def test_a_source_limit_holds():
    plan = verified(changed(line(), "sources", "well", injection_max_kg_s=65))
    assert 64 < series(plan.junctions, "well", "injection_kg_s").max() < 65.1


def test_a_pipe_limit_holds_at_its_ends_too():
    plan = verified(changed(line(), "pipes", "main", pressure_min_pa=43 * BAR))
    assert series(plan.junctions, "town", "pressure_pa").min() == pytest.approx(43 * BAR, abs=1e3)


def test_limits_that_vary_between_the_steps_hold():
    floor = Profile([0, 30_000, 31_000, 32_000, DAY], np.array([40, 40, 43, 40, 40]) * BAR)
    ceiling = Profile([0, 8000, 9000, 10_000, DAY], [1.5, 1.5, 1.1, 1.5, 1.5])
    plan = verified(changed(line(ratio_max=ceiling), "junctions", "town", pressure_min_pa=floor))
    assert series(plan.junctions, "town", "pressure_pa", 31_000) > 42.99 * BAR
    assert series(plan.schedule, "station", "ratio", 9000) < 1.1 + 1e-6


def test_a_station_with_a_least_ratio_is_bypassed_for_reverse_flow_unless_that_is_blocked():
    case = replace(
        line(10.0, ratio_min=1.1), receipts=[Receipt("field", "town", injection_kg_s=30)]
    )
    plan = verified(case)
    assert (plan.energy_mwh, plan.warnings) == (0, ())
    assert series(plan.junctions, "outlet", "pressure_pa") == pytest.approx(45 * BAR, abs=1)
    blocked = changed(case, "compressors", "station", reverse_flow="blocked")
    assert linepack.optimize(blocked).status == "infeasible"


@pytest.mark.parametrize("factor", [1.5, 10, 1000])
def test_unmeetable_demand_is_infeasible(factor):
    plan = linepack.optimize(scaled_demand(linepack.example("pipe-24"), factor))
    assert (plan.status, plan.summary["fallback"]) == ("infeasible", False)
    assert plan.summary["iterations"] < 200


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (line(Profile([0, DAY], [50, 60])), "delivery 'town': withdrawal is not periodic"),
        (changed(line(), "pipes", "main", pressure_max_pa=30 * BAR), "pressure_max of pipe 'main'"),
        (
            changed(line(), "sources", "well", pressure_pa=39 * BAR),
            "is 1 bar below the pressure_min",
        ),
    ],
)
def test_contradictions_are_bad_input(case, words):
    with pytest.raises(InputError, match=words):
        linepack.optimize(case)


@pytest.mark.parametrize(
    "options",
    [{"smoothing": -1}, {"smoothing": np.nan}, {"steps": 1}, {"steps": 7.5}, {"solver": "ipop"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        linepack.optimize(line(), **options)


def test_the_library_prints_nothing_unasked(capfd):
    lines = []
    linepack.optimize(line(), solver="ipopt", progress=lines.append)
    assert capfd.readouterr() == ("", "")
    assert any(line.startswith("Stage 2") for line in lines)
