"""A damaged file is read or refused with a message that names a file. Nothing else may happen."""

import random

import pytest

from linepack._errors import InputError
from linepack._formats import read, read_schedule

ROUNDS = 120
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
            assert any(suffix in error.problems[0] for suffix in (".csv", ".toml", ".m")), content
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
