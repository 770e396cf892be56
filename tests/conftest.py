import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from linepack._cli import main

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of third-party networks and reference results, which is not distributed."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LINEPACK_DATA", default))
    if not folder.is_dir():
        pytest.skip("needs the third-party data: set LINEPACK_DATA to its folder")
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds the one-pipe example as `case`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["linepack", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return (ending.value.code, *capsys.readouterr())

    assert run("example", "one-pipe", "case")[0] == 0
    return run
