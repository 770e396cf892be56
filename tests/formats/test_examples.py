import dataclasses

import pytest

from linepack import _examples, read
from linepack._model.case import elements, require_periodic
from linepack._model.profile import Profile


def test_every_example_is_a_clean_periodic_case():
    assert _examples.names() == ["mainline", "one-pipe", "pipe-24"]
    for name in _examples.names():
        case = read(_examples.path(name))
        require_periodic(case)
        assert (case.name, case.warnings) == (name, ())


def test_pipe_24_is_the_benchmark(data):
    home = data / "benchmarks" / "pipe-24"
    theirs, ours = read(home / "network.m", home / "series.csv"), read(_examples.path("pipe-24"))
    assert ours.gas.molar_mass_kg_mol == pytest.approx(theirs.gas.molar_mass_kg_mol)
    assert ours.gas.sound_speed_m_s == theirs.gas.sound_speed_m_s
    assert ours.gas.heat_capacity_ratio == theirs.gas.heat_capacity_ratio
    assert ours.horizon_s == theirs.horizon_s
    for mine, original in zip(elements(ours), elements(theirs), strict=True):
        for field in (each.name for each in dataclasses.fields(mine) if each.compare):
            value, expected = getattr(mine, field), getattr(original, field)
            if isinstance(expected, Profile):
                assert value.times_s == expected.times_s
                assert value.values == pytest.approx(expected.values, abs=1.01e-4)
            elif isinstance(expected, str | None):
                assert value == expected
            else:
                assert value == pytest.approx(expected, rel=2e-7)


def test_writing_never_loses_an_edit(folder, refusal):
    assert folder / "pipes.csv" in _examples.write("one-pipe", folder)
    (folder / "pipes.csv").write_text("mine")
    assert "would replace pipes.csv" in refusal(_examples.write, "one-pipe", folder)
    assert (folder / "pipes.csv").read_text() == "mine"


def test_an_examples_scenarios_are_written_with_it_and_never_over_an_edit(tmp_path, refusal):
    assert tmp_path / "day" / "trip.csv" in _examples.write("mainline", tmp_path)
    assert read(tmp_path) == read(_examples.path("mainline"))
    (tmp_path / "day" / "trip.csv").write_text("mine")
    assert "would replace day/trip.csv" in refusal(_examples.write, "mainline", tmp_path)


def test_an_unknown_example(refusal):
    assert "Did you mean 'pipe-24'?" in refusal(_examples.path, "pipe24")
