import pytest
from hypothesis import given
from hypothesis import strategies as st

from linepack._formats import parse_quantity
from linepack._formats.units import units_of
from linepack._model.fields import SI_SUFFIXES


@pytest.mark.parametrize(
    ("text", "dimension", "si"),
    [
        ("50 bar", "pressure", 5e6),
        ("50 BARG", "pressure", 5101325),
        ("14.6959488 psia", "pressure", 101325),
        ("0 psig", "pressure", 101325),
        ("7mpa", "pressure", 7e6),
        ("1.5e2 kPa", "pressure", 1.5e5),
        ("2 miles", "length", 3218.688),
        ("36 in", "length", 0.9144),
        ("1,5 km", "length", 1500),
        ("3500 hp", "power", 2609949.55),
        ("2 mw", "power", 2e6),
        ("36 t/h", "flow", 10),
        ("90 min", "time", 5400),
        ("2 days", "time", 172800),
        ("85 %", "number", 0.85),
    ],
)
def test_known_values(text, dimension, si):
    assert parse_quantity(text, dimension) == pytest.approx(si, rel=1e-8)


def test_a_difference_ignores_the_gauge_zero_and_takes_plain_psi():
    for text in ("20psi", "20 psia", "20 PSIG"):
        assert parse_quantity(text, "pressure", difference=True) == pytest.approx(137895.146)
    assert parse_quantity("0", "pressure", difference=True) == 0


@pytest.mark.parametrize(
    ("text", "dimension", "message"),
    [
        ("20", "pressure", "has no unit. Write it like '20 bar'"),
        ("500 psi", "pressure", "psia or psig"),
        ("3 km", "pressure", "not a unit of pressure"),
        ("3 mW", "power", "letter case"),
        ("10 MMSCFD", "flow", "standard conditions"),
        ("10 Nm³/h", "flow", "standard conditions"),
        ("1,234 m", "length", "may mean 1.234 or 1234"),
        ("1e999 m", "length", "too large"),
        ("soon", "time", "not a time"),
    ],
)
def test_refusals(text, dimension, message, refusal):
    assert message in refusal(parse_quantity, text, dimension)


@given(st.floats(1e-3, 1e9))
def test_every_unit_converts_there_and_back(value):
    for dimension in SI_SUFFIXES:
        for unit in units_of(dimension):
            text = f"{unit.from_si(value)!r} {unit.symbol}"
            assert parse_quantity(text, dimension) == pytest.approx(value, rel=1e-14, abs=1e-9)
