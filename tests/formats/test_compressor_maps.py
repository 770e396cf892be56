"""GasLib's `.cs` files, and our own tables of units."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import linepack
from linepack._physics.unit_map import UnitMap


def values(tag):
    return {each.tag.partition("}")[2]: float(each.get("value")) for each in tag}


def measured_units(folder):
    """Each unit as read, with its own tag and its drive's."""
    (path,) = folder.glob("*.cs")
    case = linepack.read(next(folder.glob("*.net")), *sorted(folder.glob("*.scn"))[:1])
    for station in ElementTree.parse(path).getroot():
        drives = {each.get("id"): each for each in station.find("{*}drives")}
        units = case.compressors[station.get("id")].units
        for unit, tag in zip(units, station.find("{*}compressors"), strict=True):
            yield UnitMap(unit), tag, drives[tag.get("drive")]


def errors_of(folder):
    """By quantity: as a share of the measured value, but the efficiency's as a difference."""
    errors = {key: [] for key in ("outside", "speed", "efficiency", "fuel", "power")}
    for unit, tag, drive in measured_units(folder):
        lines = [(each, np.nan) for each in tag.iterfind("{*}surgelineMeasurements")]
        lines += [(e, float(e.get("value"))) for e in tag.iterfind("*/{*}adiabaticEfficiency")]
        for line, efficiency in lines:
            points = [values(each) for each in line]
            speeds, flows, heads = (
                np.array([each[key] for each in points])
                for key in ("speed", "volumetricFlowrate", "adiabaticHead")
            )
            heads *= 1e3
            low, high = unit.flow_range(heads)
            found = unit.at(heads, np.clip((flows - low) / np.maximum(high - low, 1e-9), 0, 1))
            # How far the nearest place on the map is, in shares of its greatest flow and head.
            near = np.linspace(unit.least_head, unit.most_head, 2000)[:, None]
            gaps = np.clip(flows, *unit.flow_range(near)) - flows
            distances = np.hypot(gaps / unit.most_flow, (near - heads) / unit.most_head)
            errors["outside"] += [*distances.min(axis=0)]
            errors["speed"] += [*abs(found[0] / speeds - 1)]
            errors["efficiency"] += [*abs(found[1] - efficiency)] * (efficiency > 0)
        for each in map(values, drive.iterfind("{*}specificEnergyConsumptionMeasurements/*")):
            fuel = unit.fuel(np.array([1e3 * each["compressorPower"]]))[0]
            errors["fuel"].append(abs(fuel / 1e3 / each["fuelConsumption"] - 1))
        for path in ("{*}measurement", "*[@value='15']/*"):
            for each in map(values, drive.iterfind(f"{{*}}maximalPowerMeasurements/{path}")):
                most = unit.most_power(np.array([each["speed"]]))[0]
                # Some drives were measured at speeds that their unit never reaches.
                if min(unit.unit.power_curve)[0] <= each["speed"] <= max(unit.unit.power_curve)[0]:
                    errors["power"].append(abs(most / 1e3 / each["maximalPower"] - 1))
    return errors


@pytest.mark.parametrize("number", [135, 582])
def test_maps_reproduce_the_measured_points(data, number):
    """GasLib's own fit of the efficiency misses by about 0.01."""
    errors = errors_of(data / "gaslib" / f"GasLib-{number}")
    assert len(errors["speed"]) > 600
    assert max(errors["outside"]) < 0.002 and max(errors["speed"]) < 0.004
    assert np.median(errors["efficiency"]) < 0.015
    assert max(errors["fuel"] + errors["power"], default=0) < 0.001


def test_fitted_maps_and_drives_are_near_their_points(data):
    errors = errors_of(data / "gaslib" / "GasLib-4197")
    assert (
        np.percentile(errors["outside"], 95) < 0.005 and np.percentile(errors["speed"], 95) < 0.01
    )
    assert max(errors["fuel"]) < 0.001 and max(errors["power"]) < 0.006


def test_maps_can_be_left_out(data):
    case = linepack.read(data / "gaslib" / "GasLib-24", without=["maps"])
    assert not any(each.units for each in case.compressors)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('drive="P_CS3_M1"', 'drive="P_CS3_M9"', "not a drive of this station"),
        ('<compressorStation id="CS3"', '<compressorStation id="CS9"', "not a compressorStation"),
        (
            '<turboCompressor drive="P_CS3_M1" id="T_',
            '<turboCompressor drive="P_CS3_M1" id="X_',
            "not a unit",
        ),
        ("<chokeline_coeff_2 ", "<choke ", "0 of chokeline_coeff_2"),
    ],
)
def test_faults_in_a_cs_file_name_their_line(data, tmp_path, old, new, words):
    folder = data / "gaslib" / "GasLib-24"
    text = (folder / "GasLib-24.cs").read_text(encoding="utf-8")
    (tmp_path / "bad.cs").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(linepack.InputError, match=rf"bad\.cs, line \d+: .*{words}"):
        linepack.read(folder / "GasLib-24.net", min(folder.glob("*.scn")), tmp_path / "bad.cs")


@pytest.fixture
def folder(tmp_path):
    """A case with the tables that the manual shows."""
    gas = linepack.Gas(sound_speed_m_s=350.0, heating_value_j_kg=5e7)
    case = linepack.Case(
        gas=gas,
        junctions=[linepack.Junction("a"), linepack.Junction("b")],
        compressors=[linepack.Compressor("hill", "a", "b", ratio_max=2)],
        sources=[linepack.Source("in", "a", pressure_pa=50e5)],
    )
    linepack.write(case, tmp_path / "case")
    page = (Path(__file__).parents[2] / "docs" / "compressor-units.md").read_text(encoding="utf-8")
    tables = re.findall(r"(?:^\|.*\n)+", page, flags=re.MULTILINE)[1:4]
    for name, table in zip(("maps", "drives", "configurations"), tables, strict=True):
        rows = [row[2:-2].replace(" | ", ",") for row in table.splitlines() if "---" not in row]
        (tmp_path / "case" / f"compressor_{name}.csv").write_text("\n".join(rows))
    (tmp_path / "case" / "compressor_units.csv").write_text(
        "compressor,name,map,drive,displacement [l],speed_min [rpm],speed_max [rpm],efficiency\n"
        "hill,A,C40,T60,,,,\nhill,B,,,400,150,300,0.9\n"
    )
    return tmp_path / "case"


def test_a_data_sheet_is_read_and_written_back(folder, tmp_path):
    case = linepack.read(folder)
    turbo, piston = (station := case.compressors["hill"]).units
    assert turbo.map[4] == (10000, 2.5, 50e3, 0.85) and piston.displacement_m3 == 0.4
    assert turbo.fuel_curve == ((1e6, 7.5e6), (5.7e6, 18e6))
    assert station.configurations == ((("A",),), (("A",), ("B",)))
    for name in ("copy", "copy.xlsx"):
        linepack.write(case, tmp_path / name)
        assert linepack.read(tmp_path / name) == case
    assert not linepack.read(folder, without=["maps"]).compressors["hill"].units


@pytest.mark.parametrize(("unit", "watts"), [("MMBtu/h", 293_071), ("GJ/h", 277_778)])
def test_fuel_may_be_given_as_heat_by_the_hour(folder, unit, watts):
    (folder / "compressor_drives.csv").write_text(
        f"drive,power [hp],fuel [{unit}]\nT60,1000,24\nT60,7700,66\n"
    )
    fuels = [fuel for _, fuel in linepack.read(folder).compressors["hill"].units[0].fuel_curve]
    assert fuels == pytest.approx([24 * watts, 66 * watts], rel=1e-5)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("maps", "16.0", "26.0", "maps.csv, row 4: .* not monotone"),
        ("maps", "10000", "6000", r"maps.csv, row \d: .* not monotone"),
        ("maps", "[%]", "", "maps.csv, row 2: .* at most 1"),
        ("maps", " [m3/h]", "", "column 'flow': no unit"),
        ("drives", ",18,", ",7,", "drives.csv, row 3: .* not monotone"),
        ("configurations", "2,B", "2,C", "configurations.csv, row 4: 'C' is not a unit"),
        ("configurations", "2,B", "2,A", "unit 'A' twice"),
        ("units", "C40", "C4", "units.csv, row 2: the map 'C4' .*Did you mean 'C40'"),
        ("units", "hill,B", "hil,B", "units.csv, row 3: the compressor 'hil'"),
        ("units", ",0.9", ",", "units.csv, row 3: unit 'B' .* needs a map, or else"),
    ],
)
def test_faults_name_their_place(folder, command, table, old, new, words):
    path = folder / f"compressor_{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    status, _, error = command("check", str(folder))
    assert status == 2 and re.search(words, " ".join(error.split()))
