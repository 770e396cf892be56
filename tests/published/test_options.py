import json
import subprocess
import sys
from dataclasses import dataclass, replace

import pytest
from networks import BAR, line

import linepack
from linepack import Gas, InputError, Pipe
from linepack._model import case as case_module
from linepack._model.elements import Arc
from linepack._model.gas import PSI_PA
from linepack._published.scope import require_base_model


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "papr"}, "Did you mean 'paper'"),
        ({"method": "paper", "start": "steady"}, "start is only for the default method"),
        ({"weight": 1.0}, "weight is not for the default method"),
        ({"method": "paper", "solver": "linepack"}, "runs on IPOPT"),
        ({"method": "paper", "weight": 1.0, "smoothing": 0.01}, "only one"),
        ({"method": "paper", "tighten_pa": "20psi"}, "tighten_pa is '20psi'"),
        ({"method": "paper", "tighten_pa": 16 * BAR}, "less than 15 bar"),
        ({"method": "paper", "cost_exponent": 0}, "cost_exponent is 0"),
        ({"method": "paper", "weight": float("nan")}, "weight is nan"),
        ({"method": "pseudospectral", "steps": 5000}, "at most 300"),
    ],
)
def test_bad_options_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        linepack.optimize(line(), **options)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method paper --baseline", "--baseline is only for the default method"),
        ("--cost-exponent 1.2", "--cost-exponent is not for the default method"),
        ("--method paper --tighten 20", "--tighten: '20' has no unit"),
        ("--method paper --cell-length 3bar", "--cell-length: 'bar' is not a unit of length"),
        ("--method paper --cell-length 0km", "--cell-length is 0.0 m"),
        ("--method paper --weight -1", "--weight is -1"),
        ("--method newton", "--method is 'newton'"),
    ],
)
def test_the_command_names_the_flag(run, flags, words):
    status, _, printed = run(*f"optimize case --out out {flags}".split())
    assert status == 2
    assert words in printed


def test_the_command_plans_and_compares(run):
    flags = "--method paper --tighten 20psi --cell-length 20km --cost-exponent 1.2 --weight 5"
    assert run(*f"optimize case --out paper {flags}".split())[0] == 0
    assert linepack.load("paper").summary["options"] == {
        "method": "paper",
        "smoothing": None,
        "steps": 24,
        "tighten_pa": pytest.approx(20 * PSI_PA),
        "cell_length_m": 20e3,
        "cost_exponent": 1.2,
        "weight": 5,
    }
    run("simulate", "case", "--out", "again", "--schedule", "paper/schedule.csv", "--periodic")
    status, printed, _ = run("compare", "paper", "again", "--json")
    assert status == 0
    assert json.loads(printed)["v_r"] == 0
    assert json.loads(printed)["max_pressure_difference_pa"] < 0.01 * BAR
    assert "0.0000 psi-days   not measured" in run("compare", "paper", "again")[1]
    assert run("compare", "paper", "case")[0] == 2


def test_the_default_method_imports_none_of_this():
    code = (
        "import sys, linepack, linepack._cli; linepack.optimize(linepack.example('one-pipe'));"
        "print([name for name in sys.modules if 'casadi' in name or '._published' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_field_that_the_paper_lacks_is_refused():
    @dataclass(frozen=True)
    class LinedPipe(Pipe):
        lining: str = "none"

    @dataclass(frozen=True)
    class HeatedGas(Gas):
        heating: float = 0.0

    case = line()
    lined = LinedPipe(**vars(case.pipes[0]), lining="epoxy")
    with pytest.raises(InputError, match="pipe 'main': the paper method does not model lining"):
        linepack.optimize(replace(case, pipes=[lined]), method="paper")
    with pytest.raises(InputError, match=r"The gas: .* heating"):
        linepack.optimize(replace(case, gas=HeatedGas(1.0, sound_speed_m_s=370.0)), method="paper")


def test_a_kind_that_the_paper_lacks_is_refused(monkeypatch):
    @dataclass(frozen=True)
    class Turbine(Arc):
        kind = "turbine"

    case = line()
    monkeypatch.setitem(case_module.TABLES, "turbines", Turbine)
    object.__setattr__(case, "turbines", [Turbine(name, "well", "town") for name in "ab"])
    with pytest.raises(InputError, match=r"turbine 'a' \(and 1 more\): .* any Turbine"):
        require_base_model(case, "paper")


def test_limits_typed_as_whole_numbers_give_the_same_plan():
    def planned(number):
        case = line()
        limits = {"pressure_min_pa": number(3_000_000), "pressure_max_pa": number(7_000_000)}
        junctions = [replace(each, **limits) for each in case.junctions]
        pipes = [replace(each, **limits) for each in case.pipes]
        return linepack.optimize(replace(case, junctions=junctions, pipes=pipes), method="paper")

    assert planned(int).energy_mwh == planned(float).energy_mwh
