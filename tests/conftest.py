import gc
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
def command(monkeypatch, capsys):
    """Run the command, and return its exit status, output and messages."""
    monkeypatch.setattr(gc, "set_threshold", lambda _: None)  # It would outlast the test.

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["linepack", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return (ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """The same, in a folder that holds the one-pipe example as `case`."""
    monkeypatch.chdir(tmp_path)
    assert command("example", "one-pipe", "case")[0] == 0
    return command
