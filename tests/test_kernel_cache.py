"""The cache of compiled kernels, tried on a kernel that is quick to compile."""

import importlib.util
import random
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from linepack._jit import compiler, machine_code, on_first_compilation

SOURCE = "from linepack._jit import kernel\n\n@kernel\ndef twice(x):\n    return x + x\n"


needs_our_cache = pytest.mark.skipif(
    not compiler._keeps_machine_code(), reason="Numba's own cache is used here"
)


@pytest.fixture(params=[pytest.param("*.kernel", marks=needs_our_cache), "*.nbc"])
def code_files(request, monkeypatch):
    """Of our cache, and of Numba's, which other systems use."""
    monkeypatch.setattr(machine_code, "IS_TESTED_HERE", request.param == "*.kernel")
    return request.param


@pytest.fixture
def fresh_run(tmp_path, monkeypatch, code_files):
    """Call the kernel as a new process would. Gives the result, and whether it was compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "small.py").write_text(SOURCE)

    def run(value):
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "small", module)
        spec.loader.exec_module(module)
        compiled = []
        with on_first_compilation(lambda: compiled.append(True)):
            return module.twice(value), bool(compiled)

    return run


def with_a_hole(content):
    middle = len(content) // 4
    return content[:middle] + bytes(64) + content[middle + 64 :]


@pytest.mark.parametrize(
    ("code_files", "files"),
    [
        ("*.nbc", "*.nbi"),
        ("*.nbc", "*.nbc"),
        pytest.param(*["*.kernel"] * 2, marks=needs_our_cache),
    ],
    indirect=["code_files"],
)
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[:-40], lambda _: random.Random(1).randbytes(500), with_a_hole],
    ids=["empty", "cut short", "noise", "hole"],
)
def test_a_damaged_cache_is_rebuilt(fresh_run, tmp_path, files, damage):
    assert fresh_run(21) == (42, True)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert fresh_run(21) == (42, True)
    assert fresh_run(21) == (42, False)


def test_two_first_runs_that_take_one_file_for_different_types(fresh_run, tmp_path, code_files):
    """One leaves its index, and the other its machine code."""
    fresh_run(1)
    (code,) = tmp_path.rglob(code_files)
    for_integers = code.read_bytes()
    shutil.rmtree(code.parent)
    fresh_run(0.25)
    (code,) = tmp_path.rglob(code_files)
    code.write_bytes(for_integers)
    assert fresh_run(0.25) == (0.5, True)
    assert fresh_run(0.25) == (0.5, False)


@pytest.mark.parametrize("has_a_home", [True, False])
def test_an_install_that_cannot_be_written_to(fresh_run, tmp_path, monkeypatch, has_a_home):
    """A file in the way stops even an administrator, as permissions would not."""
    (tmp_path / "__pycache__").touch()
    home = tmp_path / "home" if has_a_home else tmp_path / "__pycache__"
    for name in ("XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(name, str(home))
    assert fresh_run(2) == (4, True)
    assert fresh_run(2) == (4, not has_a_home)


def test_a_full_disk_only_costs_the_cache(fresh_run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert fresh_run(2) == (4, True)


def test_changed_source_is_compiled_again(fresh_run, tmp_path):
    assert fresh_run(5) == (10, True)
    (tmp_path / "small.py").write_text(SOURCE.replace("x + x", "x + x + x"))
    assert fresh_run(5) == (15, True)


def test_each_kind_of_array_gets_its_own_code(fresh_run, tmp_path):
    (tmp_path / "small.py").write_text(SOURCE.replace("x + x", "x[1, 0]"))
    table = np.arange(12.0).reshape(3, 4)
    tables = table, table.T, table[::2], table.astype(np.int32)
    assert [fresh_run(each) for each in tables] == [(each[1, 0], True) for each in tables]
    assert [fresh_run(each) for each in tables] == [(each[1, 0], False) for each in tables]


@needs_our_cache
def test_a_plan_from_cached_kernels_does_not_import_numba():
    script = (
        "import sys, linepack; plan = linepack.optimize(linepack.example('pipe-24')); "
        "print(plan.status, plan.summary['versions']['numba'], 'numba' in sys.modules)"
    )
    for _ in range(2):
        done = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        )
    assert done.stdout.split() == ["verified", numba.__version__, "False"]
