"""Units reach all that a person reads: messages, the terminal and the workbook."""

import re
from dataclasses import replace
from datetime import date, datetime

import pytest
from networks import BAR, line, scaled_demand, series
from python_calamine import CalamineWorkbook

import linepack
from linepack import Gas, InputError
from linepack._results.field_names import in_plain_words
from linepack._units.prose import in_units
from linepack._units.shown_units import shown_units

PSI = 6894.757293168361
GAS = Gas(normal_density_kg_m3=0.8, heating_value_j_kg=50e6)


@pytest.mark.parametrize(
    ("units", "message", "expected"),
    [
        (
            "psig",
            "It has 70 bar, which is 2 bar above.",
            "It has 1,001 psig, which is 29.0 psi above.",
        ),
        ("barg", "crossed by up to 2 bar at 51.013 bar", "crossed by up to 2 bar at 50.00 barg"),
        ("psig", "crossed by 13.5 mbar", "crossed by 0.196 psi"),
        ("barg", "out by up to 3 Pa or 5 mbar", "out by up to 3 Pa or 5 mbar"),
        ("Nm3/h", "from 8 to 1,600 t, at 2 kg/s", "from 10.0 to 2,000 kNm3, at 9,000 Nm3/h"),
        ("flow=MW", "7.2 t less", "100 MWh less"),
        ("Nm3/h,t", "7.2 t less", "7.2 t less"),
        ("us", "1.00 MWh", "1,341 hp·h"),
        (
            "us",
            "The case's pipe '16 bar' and its 16.1 km",
            "The case's pipe '16 bar' and its 10.0 mi",
        ),
        (
            "us",
            "1 MMSCFD as 0.2 kg/s; 1e-05 Pa s; 3 t/h",
            "1 MMSCFD as 0.2 kg/s; 1e-05 Pa s; 3 t/h",
        ),
        (None, "70 bar, 5 kW, 2 t, 3 MWh, 4 Pa", "70 bar, 5 kW, 2 t, 3 MWh, 4 Pa"),
    ],
)
def test_a_message_is_converted(units, message, expected):
    assert in_units(message, shown_units(units, GAS)) == expected


def test_fields_get_plain_names_and_users_names_stay():
    text = "flow_max.csv: discharge_max and friction_factor of short_pipe 'flow_max', in my_case"
    assert in_plain_words(text) == (
        "flow_max.csv: maximum discharge pressure and friction factor of short pipe 'flow_max', "
        "in my_case"
    )


def test_the_terminal_has_no_other_units(command, tmp_path):
    case = line()
    case = replace(case, gas=replace(case.gas, normal_density_kg_m3=0.8))
    linepack.write(scaled_demand(case, 2), tmp_path / "case")
    linepack.simulate(case).save(tmp_path / "idle")
    out = tmp_path / "out"
    status, *planned = command(
        "optimize", tmp_path / "case", "--out", out, "--units", "us", "--workbook"
    )
    _, *compared = command("compare", out, tmp_path / "idle", "--units", "us")
    assert status == 3
    assert re.findall(r"\d (?:bar|kg/s|MWh?|t)\b", " ".join(planned + compared)) == []
    assert "MMSCF less" in planned[0] and "psi apart" in compared[0]
    assert "Curtailment" in CalamineWorkbook.from_path(out / "results.xlsx").sheet_names


def sheet(folder, name):
    header, *rows = (
        CalamineWorkbook.from_path(folder / "results.xlsx").get_sheet_by_name(name).to_python()
    )
    return dict(zip(header, zip(*rows, strict=True), strict=True))


@pytest.fixture(scope="module")
def plan():
    case = replace(
        line(), start_date=date(2027, 3, 27), clock_s=6.5 * 3600, time_zone="Europe/Berlin"
    )
    case = replace(case, name="=1+1", compressors=[replace(case.compressors[0], name="=cmd()")])
    return linepack.optimize(case)


def test_the_workbook_has_the_results_in_the_units_with_dates(plan, tmp_path):
    plan.save(tmp_path, units="psig,hp", workbook=True)
    junctions, stations = sheet(tmp_path, "Junctions"), sheet(tmp_path, "Stations")
    town = (series(plan.junctions, "town", "pressure_pa") - 101325) / PSI
    assert junctions["town: pressure [psig]"] == pytest.approx(list(town))
    assert stations["=cmd(): power [hp]"] == pytest.approx(list(plan.schedule.power_w / 745.69987))
    times = stations["Time [Europe/Berlin]"]
    # The clocks go forward in this night.
    assert (times[0], times[-1]) == (datetime(2027, 3, 27, 6, 30), datetime(2027, 3, 28, 7, 30))
    assert sheet(tmp_path, "Summary")["Result"][0] == "=1+1"
    assert set(sheet(tmp_path, "Orders")["Station"]) == {"=cmd()"}
    assert linepack.load(tmp_path).junctions.pressure_pa.min() > 30 * BAR


def test_a_workbook_is_removed_with_its_run_but_never_a_users(plan, tmp_path):
    book = tmp_path / "results.xlsx"
    plan.save(tmp_path, workbook=True)
    plan.save(tmp_path)
    assert not book.exists()
    book.write_text("mine")
    plan.save(tmp_path)
    with pytest.raises(InputError, match=r"results\.xlsx"):
        plan.save(tmp_path, workbook=True)
    assert book.read_text() == "mine"


def test_a_plan_without_a_simulation_has_a_workbook_of_its_verdict(tmp_path):
    linepack.simulate(line(500.0)).save(tmp_path, workbook=True)
    assert CalamineWorkbook.from_path(tmp_path / "results.xlsx").sheet_names == ["Summary"]


def test_a_saving_of_fuel_is_not_set_against_shaft_energy(run, tmp_path):
    (tmp_path / "case" / "compressors.csv").write_text(
        "name,from_junction,to_junction,ratio_max,drive\nstation,inlet,station outlet,1.4,gas\n"
    )
    options = "--objective", "fuel", "--baseline", "--changes", 4
    status, out, _ = run("optimize", "case", *options, "--out", "out")
    (saving,) = (line for line in out.splitlines() if "Saving" in line)
    assert status == 0 and "of the drives' intake" in saving and "%" not in saving
    assert "more of the drives' intake than the free plan" in out
