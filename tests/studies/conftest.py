import zipfile
from pathlib import Path

import pytest

import linepack

GASLIB = Path(__file__).parents[1] / "formats" / "samples" / "gaslib"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder but for the one-pipe example, as `case`."""
    monkeypatch.chdir(tmp_path)
    linepack.write(linepack.example("one-pipe"), "case")
    return tmp_path


@pytest.fixture
def days(here):
    """Write a scenario for each keyword, which scales the demand, and return their paths."""

    def write(**factors):
        for name, factor in factors.items():
            Path(f"{name}.csv").write_text(f"time [h],factor\n0,{factor}\n24,{factor}\n")
        return [f"{name}.csv" for name in factors]

    return write


@pytest.fixture
def archive(here):
    """A GasLib zip: two editions of nominations, and one that is cut short. Also `shape.csv`."""
    nomination = (GASLIB / "small.scn").read_text(encoding="utf-8")
    lighter = nomination.replace('"270"', '"234"').replace('"100"', '"90"')
    with zipfile.ZipFile("small.zip", "w") as packed:
        packed.write(GASLIB / "small.net", "small.net")
        packed.writestr("v1/monday.scn", nomination)
        packed.writestr("v2/monday.scn", lighter)
        packed.writestr("v2/tuesday.scn", nomination)
        packed.writestr("v2/torn.scn", nomination[:200])
    Path("shape.csv").write_text("time [h],delivery_factor\n0,0.98\n12,1.02\n24,0.98\n")
    return "small.zip"
