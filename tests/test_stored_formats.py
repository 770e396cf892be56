"""What a release wrote must open in every later one. Add a folder for each version; change none."""

from pathlib import Path

import pytest

import linepack

FOLDERS = sorted((Path(__file__).parent / "stored").iterdir())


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
