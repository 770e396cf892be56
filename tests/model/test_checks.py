import math
from dataclasses import replace

import numpy as np
import pytest

from linepack._errors import InputError
from linepack._model.case import Case, require_periodic
from linepack._model.elements import Compressor, Delivery, Junction, Pipe, Source
from linepack._model.gas import Gas
from linepack._model.profile import Profile, corner_times, sample

A, B = Junction("inlet"), Junction("outlet")
PIPE = Pipe("p", "inlet", "outlet", length_m=1e4, diameter_m=0.5, friction_factor=0.01)
STATION = Compressor("c", "inlet", "outlet", ratio_max=1.4)
SOURCE = Source("s", "inlet", pressure_pa=5e6)
CASE = Case(gas=Gas(sound_speed_m_s=370), junctions=[A, B], pipes=[PIPE], sources=[SOURCE])
PEAK = Profile([0, 7200, 86400], [3e6, 6e6, 3e6], origin="day.csv")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pipes": [replace(PIPE, length_m=0, origin="x.csv")]}, "x.csv: pipe 'p': length is 0 m"),
        ({"pipes": [replace(PIPE, diameter_m=math.nan)]}, "diameter is nan"),
        ({"pipes": [replace(PIPE, length_m="10 km")]}, "length is '10 km'"),
        ({"pipes": [replace(PIPE, length_m=PEAK)]}, "length cannot vary in time"),
        ({"pipes": [replace(PIPE, to_junction="outlt")]}, "Did you mean 'outlet'?"),
        ({"pipes": [replace(PIPE, to_junction="inlet")]}, "starts and ends"),
        ({"pipes": [PIPE, PIPE]}, "another pipe has this name"),
        ({"pipes": [replace(PIPE, name=7)]}, "must be text"),
        ({"pipes": [replace(PIPE, name="p ")]}, "spaces at its ends"),
        ({"pipes": [replace(PIPE, name="p\nq")]}, "control characters"),
        ({"pipes": [STATION]}, "takes only linepack.Pipe"),
        ({"pipes": []}, "junction 'outlet': no pressure reference"),
        ({"compressors": [replace(STATION, efficiency=85)]}, "a fraction"),
        ({"compressors": [replace(STATION, ratio_min=2)]}, "ratio_min (2) is above ratio_max"),
        ({"compressors": [replace(STATION, reverse_flow="no")]}, "one of: bypass, blocked"),
        ({"sources": [SOURCE, replace(SOURCE, name="t")]}, "already holds the pressure"),
        (
            {"junctions": [A, replace(B, pressure_min_pa=PEAK, pressure_max_pa=5e6)]},
            "(60 bar in day.csv) is above pressure_max (50 bar) at 2 h",
        ),
        ({"horizon_s": 0}, "above zero"),
        ({"gas": Gas(sound_speed_m_s=-1)}, "gas: sound_speed is -1 m/s"),
    ],
)
def test_one_fault_gets_one_message(change, message):
    with pytest.raises(InputError) as caught:
        replace(CASE, **change)
    (problem,) = caught.value.problems
    assert message in problem


def test_faults_are_listed_together():
    with pytest.raises(InputError, match=r"^3 problems"):
        replace(CASE, pipes=[replace(PIPE, length_m=0, diameter_m=-1, to_junction="x")])


def test_periodicity_allows_for_rounding():
    def ending_at(end):
        demand = Profile([0, 86400], [10, end], origin="day.csv")
        return replace(CASE, deliveries=[Delivery("town", "outlet", withdrawal_kg_s=demand)])

    require_periodic(ending_at(10.0001))
    with pytest.raises(InputError, match=r"day\.csv: delivery 'town': withdrawal is not periodic"):
        require_periodic(ending_at(11))


@pytest.mark.parametrize(
    ("times", "values"),
    [([], []), ([0, 1], [1]), ([0, 0], [1, 2]), ([0], [math.nan]), ([0], ["high"])],
)
def test_bad_profiles(times, values):
    with pytest.raises(InputError, match="profile"):
        Profile(times, values)


def test_a_profile_is_linear_inside_and_level_outside():
    profile = Profile([10, 20, 99], [1, 3, 3])
    assert list(sample(profile, np.array([0.0, 15, 200]))) == [1, 2, 3]
    assert list(corner_times([profile, 5.0], 50)) == [0, 10, 20, 50]
