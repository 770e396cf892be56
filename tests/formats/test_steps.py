"""Values that hold for a while, in each form in which people write them."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import program_of

import linepack as lp
from linepack._model.profile import corner_times, sample

HOUR, DAY = 3600, 86400


def at(quantity, *hours):
    return sample(quantity, HOUR * np.array(hours, dtype=float)).tolist()


def tonnes(case, name="turbines"):
    """As the solvers see it: linear between its corners."""
    flow = case.deliveries[name].withdrawal_kg_s
    times = corner_times([flow], case.horizon_s)
    return np.trapezoid(sample(flow, times), times) / 1e3


def delivered(plan, junction="plant"):
    rows = plan.junctions.query("junction == @junction")
    return -np.trapezoid(rows.injection_kg_s, rows.time_s) / 1e3


def clock(hour):
    return f"{hour % 24:02}:00"


def stamp(hour):
    return f"2027-01-{13 + hour // 24} {clock(hour)}"


def forms(flows):
    """Hourly flows from 06:00, each as a header and a function from the hour and flow to rows."""
    column = "turbines [kg/s]"
    rows = {
        f"time [h],{column}": lambda h, q: f"{h},{q}\n{h + 1},{q}",
        f"time,{column}": lambda h, q: f"{clock(h + 6)},{q}\n{clock(h + 7)},{q}",
        f"timestamp,{column}": lambda h, q: f"{stamp(h + 6)},{q}\n{stamp(h + 7)},{q}",
        f"Time,{column}": lambda h, q: f"{clock(h + 6)}-{clock(h + 7)},{q}",
        f"hour,{column}": lambda h, q: f"{h}-{h + 1},{q}",
        f"period,{column}": lambda h, q: f"{stamp(h + 6)} - {stamp(h + 7)},{q}",
        f"From,To,{column}": lambda h, q: f"{clock(h + 6)},{clock(h + 7)},{q}",
        f"from [h],to [h],{column}": lambda h, q: f"{h},{h + 1},{q}",
        f"start,end,{column}": lambda h, q: f"{stamp(h + 6)},{stamp(h + 6)[:-2]}59,{q}",
        f"HE,{column}": lambda h, q: f"{(h + 6) % 24 + 1},{q}",
        f"date,Hour Ending,{column}": lambda h, q: f"{stamp(h + 6)[:10]},{(h + 6) % 24 + 1},{q}",
        f"gas hour,{column}": lambda h, q: f"{h + 1},{q}",
        f"gas day [06:00],hour,{column}": lambda h, q: f"2027-01-13,{h + 1},{q}",
        f"gas day,from,to,{column}": lambda h, q: f"2027-01-13,{clock(h + 6)},{clock(h + 7)},{q}",
        "time [h],turbines [kg/s held]": lambda h, q: f"{h},{q}",
        "hour,turbines (kg/s held)": lambda h, q: f"{h + 1},{q}",
        f"time [held],{column}": lambda h, q: f"{stamp(h + 6)},{q}",
        f"Hour Beginning,{column}": lambda h, q: f"{(h + 6) % 24},{q}",
        f"Interval Ending,{column}": lambda h, q: f"{stamp(h + 7)},{q}",
        f"interval,{column}": lambda h, q: f"{stamp(h + 6)}-{clock(h + 7)},{q}",
        "time,name,flow [kg/s held]": lambda h, q: f"{clock(h + 6)},turbines,{q}",
        "time,name,flow [kg/s]": lambda h, q: (
            f"{clock(h + 6)},turbines,{q}\n{clock(h + 7)},turbines,{q}"
        ),
        "from,to,name,value,unit": lambda h, q: f"{stamp(h + 6)},{stamp(h + 7)},turbines,{q},kg/s",
    }
    return ["\n".join([header, *map(row, range(24), flows)]) for header, row in rows.items()]


@settings(max_examples=8)
@given(st.lists(st.integers(0, 40), min_size=24, max_size=24))
def test_a_day_keeps_its_mass_in_every_stepped_form(desk, flows):
    with tempfile.TemporaryDirectory() as folder:
        for text in forms(flows):
            Path(folder, "day.csv").write_text(text)
            case = lp.read(desk / "valley", Path(folder, "day.csv"))
            flow = case.deliveries["turbines"].withdrawal_kg_s
            assert case.horizon_s == DAY, text
            assert at(flow, 0, *np.arange(0.5, 24), 24) == [flows[0], *flows, flows[0]], text
            assert tonnes(case) == pytest.approx(3.6 * sum(flows), abs=1e-4), text


@pytest.mark.parametrize("name", ["repeated-time.csv", "hour-ending.csv"])
def test_a_block_has_its_mass_in_the_plan_and_in_the_simulation(desk, name):
    case = lp.read(desk / "valley", desk / "tables" / name)
    plan = lp.optimize(case, smoothing=0)
    assert (plan.status, plan.warnings) == ("verified", ())
    assert delivered(plan) == pytest.approx(504, rel=1e-7)
    assert delivered(plan, "field") == pytest.approx(-(504 + 30 * 86.4), rel=1e-4)
    assert delivered(lp.simulate(case, schedule=plan)) == pytest.approx(504, rel=1e-7)


def test_steps_between_the_optimizer_s_times_and_at_midnight_keep_their_mass(desk, save):
    text = "from,to,turbines [kg/s]\n00:00,07:10,5\n07:10,07:35,38\n07:35,24:00,20\n"
    plan = lp.optimize(case := lp.read(desk / "valley", save("day.csv", text)))
    mass = 0.06 * (5 * 430 + 38 * 25 + 20 * 985)
    assert plan.status == "verified"
    assert delivered(plan) == pytest.approx(mass, rel=1e-7)
    layout = program_of(case, steps=24).layout
    network = layout.mesh.network
    drawn = layout.offsets[layout.balances[:, network.node_of["plant"]]] * network.typical_flow
    assert drawn.mean() * DAY / 1e3 == pytest.approx(mass, rel=1e-7)


def test_limits_and_prices_are_steps_too(desk, save):
    text = (
        "time,electricity_price [/MWh],town:pressure_min [bar],station:flow_max [kg/s]\n"
        "06:00-16:00,40,,\n16:00-20:00,200,52,30\n20:00-06:00,40,,\n"
    )
    plan = lp.optimize(lp.read(desk / "valley", save("day.csv", text)))
    assert plan.status == "verified"
    town = plan.junctions.query("junction == 'town' and 36000.5 <= time_s <= 50399.5")
    assert town.pressure_pa.min() == pytest.approx(52e5, abs=0.1e5)
    assert plan.schedule.query("36000 < time_s < 50400").flow_kg_s.max() < 30.1
    assert plan.schedule.flow_kg_s.max() > 40


@pytest.mark.parametrize(
    ("name", "column", "linear", "held"),
    [
        ("block.csv", "turbines [kg/s", (24, 882), (24, 504)),
        ("daily.csv", "homes [MW", (48, 5399.8), (72, 7476.7)),
    ],
)
def test_rows_are_linear_until_a_column_says_otherwise(desk, save, name, column, linear, held):
    def outcome(word):
        text = (desk / "tables" / name).read_text().replace(column, f"{column}{word}")
        case = lp.read(desk / "valley", save(name, text))
        is_warned = any(f"{column} held]" in warning for warning in case.warnings)
        return case.horizon_s / HOUR, round(tonnes(case, column.split()[0]), 1), is_warned

    assert outcome("") == (*linear, True)
    assert outcome(" linear") == (*linear, False)
    assert outcome(" held") == (*held, False)


def test_a_last_value_that_holds_for_no_time_is_named(desk, save):
    case = lp.read(desk / "valley", save("day.csv", "time [h],homes [kg/s held]\n0,20\n24,30\n"))
    assert "that value is not used" in case.warnings[0]


@pytest.mark.parametrize("start", [16, 20])
@pytest.mark.parametrize(
    ("column", "usual", "tight"),
    [("plant:pressure_min [bar]", 45, 52), ("station:flow_max [kg/s]", 200, 60)],
)
def test_a_stepped_limit_costs_no_more_than_one_with_steep_sides(
    desk, save, column, usual, tight, start
):
    def energy_mwh(rows):
        tables = (
            save("limit.csv", f"time [h],{column}\n{rows}"),
            save("cold.csv", "hour,factor\n0,2"),
        )
        plan = lp.optimize(lp.read(desk / "valley", *tables))
        assert plan.status == "verified"
        return plan.energy_mwh

    sloped = energy_mwh(
        f"0,{usual}\n15.99,{usual}\n16,{tight}\n20,{tight}\n20.01,{usual}\n24,{usual}"
    )
    assert energy_mwh(f"{start}-{start + 4},{tight}") < 1.02 * sloped


def test_a_source_takes_a_quarter_of_an_hour_to_reach_a_held_pressure(desk, save):
    text = "time,supply [bar]\n06:00-18:00,50\n18:00-06:00,55\n"
    case = lp.read(desk / "valley", save("day.csv", text))
    assert at(case.sources[0].pressure_pa, 11.75, 12, 23.75, 24) == [50e5, 55e5, 55e5, 50e5]
    assert lp.optimize(case).status == "verified"


def test_each_value_holds_over_its_interval(desk):
    case = lp.read(desk / "valley", desk / "tables" / "intervals.csv")
    flows = at(case.deliveries["homes"].withdrawal_kg_s, 0, 0.99, 1.01, 23.99)
    megawatts = np.array(flows) * case.gas.heating_value_j_kg / 1e6
    assert (case.clock_s, megawatts) == (6 * HOUR, pytest.approx([1000, 1000, 1001, 1023]))


@pytest.mark.parametrize(
    ("rows", "hours"),
    [("16:00-20:00,35", [10, 11, 12, 13]), ("04:00-08:00,35", [0, 1, 22, 23])],
)
def test_an_interval_changes_only_its_part_of_the_day(desk, save, rows, hours):
    case = lp.read(desk / "zoned-day", save("more.csv", f"time,turbines [kg/s]\n{rows}\n"))
    flows = at(case.deliveries["turbines"].withdrawal_kg_s, *np.arange(0.5, 24))
    assert flows == [35 if hour in hours else 10 for hour in range(24)]
    assert (case.horizon_s, case.warnings) == (DAY, ())


def test_a_day_of_hours_ending_is_turned_to_the_gas_day(desk):
    case = lp.read(desk / "zoned-day", desk / "tables" / "hour-ending.csv")
    assert at(case.deliveries["turbines"].withdrawal_kg_s, 1.9, 2.1, 5.9, 6.1) == [0, 35, 35, 0]
    assert "call the column 'gas hour'" in case.warnings[0]


def test_a_factor_and_a_window_keep_steps_sharp(desk, save):
    double = save("double.csv", "time [h],factor [held]\n0,1\n12,2\n")
    case = lp.read(desk / "valley", desk / "tables" / "repeated-time.csv", double)
    assert tonnes(case) == pytest.approx(756)
    assert tonnes(lp.window(case, 10 * HOUR, 13 * HOUR)) == pytest.approx(504)
    assert tonnes(lp.window(case, 12 * HOUR, 84 * HOUR)) == pytest.approx(3 * 756)
    assert lp.optimize(lp.window(case, 12 * HOUR, 36 * HOUR)).status == "verified"


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
@pytest.mark.parametrize("span", [(0, 24), (3, 12), (10, 58)])
def test_steps_are_written_as_they_are(desk, tmp_path, target, span):
    tables = desk / "tables" / "repeated-time.csv", desk / "tables" / "intervals.csv"
    case = lp.window(lp.read(desk / "valley", *tables), *(HOUR * hour for hour in span))
    lp.write(case, tmp_path / target)
    again = lp.read(tmp_path / target)
    assert (again, again.warnings) == (case, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,homes [kg/s]\n06:00-09:00,1\n08:00-10:00,2\n", "overlaps that of row 2"),
        ("time,homes [kg/s]\n06:00-09:00,1\n09:00,2\n", "row 3: '09:00' is not an interval"),
        ("from [h],to [h],homes [kg/s]\n5,4,1\n", "does not end after it starts"),
        ("from,to,homes [kg/s]\n2027-01-13,2027-01-15,1\n", "Give both dates a time"),
        ("time,homes [kg/s linear]\n06:00-09:00,1\n", "cannot be linear"),
        ("HE,homes [kg/s]\n0,1\n", "Count from 1"),
        ("date,HE,homes [kg/s]\n2027-01-13,25,1\n", "has no hour 25"),
        ("time [h],homes [kg/s]\n0,1\n0,2\n24,2\n", "row 3: time 0 does not follow 0"),
    ],
)
def test_refusals(desk, save, refusal, text, message):
    assert message in refusal(lp.read, desk / "valley", save("day.csv", text))
