import os
import signal

import pytest

from linepack._errors import InputError
from linepack._files import write_together

OLD = {"a": b"old a", "b": b"old b", "mine": b"untouched"}
NEW = {"a": b"new a", "b": None, "c": b"new c"}
AFTER = {"a": b"new a", "c": b"new c", "mine": b"untouched"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    write_together(tmp_path / "deep" / "out", OLD)
    return tmp_path / "deep" / "out"


def disturb_rename(monkeypatch, number, disturbance):
    rename, count = os.replace, iter(range(100))

    def replace(source, target):
        if next(count) == number:
            disturbance()
        rename(source, target)

    monkeypatch.setattr(os, "replace", replace)


def test_files_are_replaced_added_and_removed(folder):
    write_together(folder, NEW)
    assert contents(folder) == AFTER


@pytest.mark.parametrize("number", range(4))
def test_a_failed_rename_restores_everything(folder, monkeypatch, number):
    def fail():
        raise PermissionError(13, "in use")

    disturb_rename(monkeypatch, number, fail)
    with pytest.raises(InputError, match=r"cannot write here \(in use\)"):
        write_together(folder, NEW)
    assert contents(folder) == OLD


def test_an_interrupt_waits_until_all_files_are_in_place(folder, monkeypatch):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    disturb_rename(monkeypatch, 1, lambda: signal.raise_signal(signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            write_together(folder, NEW)
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(folder) == AFTER


def test_something_in_the_way(folder):
    with pytest.raises(InputError, match="cannot write here"):
        write_together(folder / "a", NEW)
    (folder / "c").mkdir()
    with pytest.raises(InputError, match="c is a folder"):
        write_together(folder, NEW)
    assert (folder / "a").read_bytes() == b"old a"
