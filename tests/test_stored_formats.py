"""What a release wrote must open in every later one. Add a folder for each version; change none."""

from pathlib import Path

import pytest

import linepack

FOLDERS = sorted((Path(__file__).parent / "stored").iterdir())
# Four hours of the one-pipe example from a given state, in which the town buys more gas.
TRADED = sorted(Path(__file__).parent.glob("stored/*/traded-results"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"version {folder.name}")
def test_a_stored_case_plan_and_state_still_belong_together(folder):
    case, plan = linepack.read(folder / "case"), linepack.load(folder / "results")
    assert linepack.read(folder / "case.xlsx") == case
    assert (plan.status, len(case.control_valves), case.gas.law) == ("verified", 1, "papay")
    assert set(plan.junctions.junction) == {junction.name for junction in case.junctions}
    results = folder / "results"
    again = linepack.simulate(case, schedule=results, start=results / "state.json", periodic=True)
    assert again.summary["violations"] == []
    assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-3)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"version {folder.name}")
def test_a_stored_plan_still_has_a_report(folder):
    plan = linepack.load(folder / "results")
    page = plan.report()
    assert f"{plan.energy_mwh:.2f} MWh" in page
    assert "Hourly set points" in page


@pytest.mark.parametrize("folder", TRADED, ids=lambda folder: f"version {folder.parent.name}")
def test_a_stored_plan_with_a_start_and_trades_loads_whole(folder, tmp_path):
    plan = linepack.load(folder)
    assert (plan.status, plan.summary["options"]["start"]) == ("verified", "given")
    assert len(plan.prices) == len(plan.optimizer_pressures) == 15
    assert "Price of gas" in plan.report()
    saved = {file.name for file in plan.save(tmp_path, report=False)}
    assert saved >= {file.name for file in folder.iterdir()}
    again = linepack.load(tmp_path)
    assert (again.case, again.state) == (plan.case, plan.state)


@pytest.mark.parametrize("folder", TRADED, ids=lambda folder: f"version {folder.parent.name}")
def test_a_stored_plan_with_a_start_and_trades_replays(folder):
    plan = linepack.load(folder)
    untraded = linepack.window(linepack.example("one-pipe"), 3 * 3600, 7 * 3600)
    assert plan.case.deliveries[0].withdrawal_kg_s != untraded.deliveries[0].withdrawal_kg_s
    with_flows = linepack.read(folder / "planned-case.zip", folder / "flows.csv")
    assert with_flows == plan.case
    for again in (
        linepack.simulate(plan.case, schedule=plan),
        linepack.simulate(plan.case, schedule=folder),
        linepack.simulate(with_flows, schedule=folder, start=folder / "start.json"),
    ):
        assert (again.summary["violations"], again.warnings) == ([], ())
        assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-3)
        assert again.state.junction_pressures_pa == pytest.approx(
            plan.state.junction_pressures_pa, abs=500
        )
