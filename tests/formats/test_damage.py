"""A damaged file is read or refused with a message that names a file. Nothing else may happen."""

import os
import random
import re
import zipfile

import pytest

from linepack import read, write
from linepack._errors import InputError
from linepack._formats.schedule import read_schedule

ROUNDS = int(os.environ.get("LINEPACK_DAMAGE_ROUNDS", 60))
SCRAPS = [b"\x00", b"\xff", b'"', b"'", b",", b";", b"\n", b"[", b"]", b"=", b"%", b"-", b":", b" "]
SCRAPS += [
    b"nan",
    b"inf",
    b"1e999",
    b"1e308",
    b"0",
    b".",
    b"\xef\xbb\xbf",
    "²".encode(),
    b"9" * 400,
]
LONG = """timestamp,component_type,component_id,parameter,value
2026-01-15T00:00:00+01:00,delivery,1,withdrawal_nominal,12.5
2026-01-15T00:00:00+01:00,receipt,1,injection_max,90
2026-01-16T00:00:00+01:00,delivery,1,withdrawal_nominal,12.5
"""


def damaged(content):
    chance = random.Random(0)
    for _ in range(ROUNDS):
        start = chance.randrange(len(content))
        end = start + chance.choice([0, 1, 3, 20, len(content)])
        yield content[:start] + chance.choice([b"", chance.choice(SCRAPS)]) + content[end:]


def assert_survives(path, reader):
    refused = 0
    for content in damaged(path.read_bytes()):
        path.write_bytes(content)
        try:
            reader()
        except InputError as error:
            refused += 1
            assert re.search(r"\.(csv|toml|m|net|scn|json|zip|xlsx)\b", error.problems[0]), content
    assert refused > ROUNDS / 4


@pytest.mark.parametrize("name", ["case.toml", "junctions.csv", "compressors.csv", "series.csv"])
def test_case_folder(folder, name):
    assert_survives(folder / name, lambda: read(folder))


@pytest.mark.parametrize("name", ["net.m", "day.csv"])
def test_matgas(save, matgas, tmp_path, name):
    paths = save("net.m", matgas), save("day.csv", LONG)
    assert_survives(tmp_path / name, lambda: read(*paths))


@pytest.mark.parametrize(
    "text", ["time_s,compressor,ratio\n0,a,1.1\n60,a,1.2\n", "time;a;b\n00:00;1,1;1\n06:00;1,3;1\n"]
)
def test_schedule(save, text):
    path = save("schedule.csv", text)
    assert_survives(path, lambda: read_schedule(path))


def test_a_flood_of_problems_is_cut_short(folder):
    (folder / "receipts.csv").write_text("name,junction,injection [kg/s]\n" + "a,inlet,x\n" * 500)
    with pytest.raises(InputError, match=r"And \d+ more") as caught:
        read(folder)
    assert len(caught.value.problems) == 51


@pytest.mark.parametrize(
    "name",
    [
        *("gaslib/small.net", "gaslib/small.scn", "trr154/small-day.json"),
        *("gastransim/network.json", "gastransim/bc.json", "gastransim/params.json"),
        *("grail/input_param.csv", "grail/input_network_nodes.csv"),
        *("grail/input_ts_tpts.csv", "grail/input_ts_pslack.csv", "grail/input_ts_dmax.csv"),
    ],
)
def test_other_formats(sample, name):
    format, _, file = name.partition("/")
    folder = sample("gaslib" if format == "trr154" else format)
    scenarios = [sample(format) / file] if format == "trr154" else []
    assert_survives(scenarios[0] if scenarios else folder / file, lambda: read(folder, *scenarios))


@pytest.mark.parametrize(
    "text",
    [
        "time,junction,demand [MW]\n06:00,town gate,500\n18:00,town gate,900\n18:00,inlet,9\n",
        "date,time [Europe/Berlin],factor\n25.10.2026,01:00,1\n25.10.2026,02:00,1.1\n",
    ],
)
def test_demand_tables(folder, save, text):
    path = save("day.csv", text)
    assert_survives(path, lambda: read(folder, path))


def test_archives_and_workbooks(folder, sample, packed, tmp_path):
    archive = packed({path.name: path.read_bytes() for path in sample("gaslib").iterdir()})
    assert_survives(archive, lambda: read(archive))
    write(read(folder), tmp_path / "case.xlsx")
    assert_survives(tmp_path / "case.xlsx", lambda: read(tmp_path / "case.xlsx"))


def test_the_inside_of_a_workbook(folder, packed, tmp_path):
    write(read(folder), tmp_path / "case.xlsx")
    with zipfile.ZipFile(tmp_path / "case.xlsx") as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = tmp_path / "sheet.xml"
    sheet.write_bytes(members["xl/worksheets/sheet3.xml"])
    assert_survives(
        sheet, lambda: read(packed(members | {"xl/worksheets/sheet3.xml": sheet.read_bytes()}))
    )
