import pytest

from linepack._formats import read
from linepack._model.profile import Profile


def hours(profile):
    return [time / 3600 for time in profile.times_s]


def with_times(times, header="time"):
    return f"{header},town [kg/s]\n" + "".join(f"{time},{i}\n" for i, time in enumerate(times))


def test_a_scenario_replaces_only_what_it_gives(folder, save):
    scenario = save(
        "day.csv",
        "time [h],Supply [barg],station:power_max [MW],junction:town gate:pressure_min [bar]\n"
        "0,49,5,40\n6,,2,\n24,51,5,41\n",
    )
    case = read(folder, scenario)
    assert case.sources[0].pressure_pa == Profile([0, 86400], [5001325, 5201325])
    assert case.compressors[0].power_max_w == Profile([0, 21600, 86400], [5e6, 2e6, 5e6])
    assert case.junctions[2].pressure_min_pa.values == (40e5, 41e5)
    assert case.deliveries == read(folder).deliveries
    assert "day.csv" in dict(case.inputs)


def test_one_row_gives_constants(folder, save):
    case = read(folder, save("day.csv", "time [h],town [t/h]\n0,36\n"))
    assert (case.deliveries[0].withdrawal_kg_s, case.horizon_s) == (10, 86400)


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("time [min]", [0, 90, 1440], [0, 1.5, 24]),
        ("time_s", [86400, 3600, 0], [0, 1, 24]),
        ("time", ["00:00", "6:30", "24:00"], [0, 6.5, 24]),
        ("time", ["12:00 AM", "1:00 PM", "12:00 AM"], [0, 13, 24]),
        ("time", ["06:00", "23:00", "01:00", "06:00"], [0, 17, 19, 24]),
        ("Timestamp", ["2026-01-15", "2026-01-15 07:00", "2026-01-16T00:00:00.0"], [0, 7, 24]),
        ("time", ["01.02.2026 00:00", "02.02.2026 00:00"], [0, 24]),
        ("time", ["1/15/2026 0:00", "1/16/2026 0:00"], [0, 24]),
        ("time", ["2026-03-29T00:00+01:00", "2026-03-30T00:00+02:00"], [0, 23]),
        ("time", ["2026-01-15T00:00Z", "2026-01-15T20:30-03:30"], [0, 24]),
    ],
)
def test_forms_of_time(folder, save, header, times, expected):
    case = read(folder, save("day.csv", with_times(times, header)))
    assert hours(case.deliveries[0].withdrawal_kg_s) == expected
    assert case.horizon_s == expected[-1] * 3600


def test_a_day_without_its_last_midnight_is_periodic(folder, save):
    day = with_times(range(24), "time [h]")
    (folder / "series.csv").write_text(day)
    for case in (read(folder), read(folder, save("day.csv", day))):
        demand = case.deliveries[0].withdrawal_kg_s
        assert (hours(demand)[-1], demand.values[-1], case.horizon_s) == (24, 0, 86400)


def test_a_scenario_sets_the_horizon_and_says_so(folder, save, refusal):
    case = read(folder, save("long.csv", with_times([0, 7, 48], "time [h]")))
    assert case.horizon_s == 48 * 3600
    assert "spans 48 h, not the case's 24 h" in case.warnings[0]
    longer = save("series.csv", "time [h],supply [bar]\n0,50\n48,50\n")
    assert "own series end sooner for delivery 'town'" in refusal(read, folder, longer)


def test_a_wide_scenario_on_matgas_tells_equal_names_apart_by_unit(save, matgas):
    scenario = save("day.csv", "time [h],1 [kg/s],1 [bar]\n0,10,50\n5,20,55\n")
    case = read(save("net.m", matgas), scenario)
    assert case.deliveries[0].withdrawal_kg_s.values == (10, 20)
    assert case.sources[0].pressure_pa.values == (50e5, 55e5)
    assert case.horizon_s == 5 * 3600
    scenario = save("day.csv", "time [h],1:pressure_min [bar]\n0,10\n")
    with pytest.raises(ValueError, match="'junction:1:pressure_min' or 'pipe:1:pressure_min'"):
        read(save("net.m", matgas), scenario)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time [h],twon [kg/s]\n0,1\n", "Did you mean 'town'?"),
        ("time [h],town\n0,1\n", "like 'town [kg/s]'"),
        ("time [h],town [kg/s],town:withdrawal [t/h]\n0,1,1\n", "already gives this"),
        ("time [h],town [kg/s]\n0,\n", "no values"),
        ("time [h],town [kg/s]\n0,inf\n", "row 2, town: infinite"),
        ("time [h],supply [bar]\n0,50\n24,-1\n", "-1 bar in day.csv, column 'supply [bar]'"),
        ("town [kg/s]\n1\n", "no header row with a time column"),
        (with_times([0, 24]), "like 'time [h]'"),
        (with_times([3, 24], "time [h]"), "Add a row for time 0"),
        (with_times([0, 5, 5, 24], "time [h]"), "row 4: time 5 does not follow 5"),
        (with_times(["00:00", "08:00", "07:00"]), "row 4: time 07:00 does not follow"),
        (with_times(["00:00", "00:30"], "time [min]"), "minutes and seconds"),
        (with_times(["00:00", "12"]), "row 3: '12' is not a time"),
        (with_times(["01/02/2026 00:00", "02/02/2026 00:00"]), "the day or the month first"),
        (with_times(["2026-02-28 00:00", "2026-02-29 00:00"]), "row 3: '2026-02-29 00:00' is not"),
        (with_times(["2026-01-15 00:00", "2026-01-16 00:00Z"]), "UTC offset"),
    ],
)
def test_refusals(folder, save, refusal, text, message):
    assert message in refusal(read, folder, save("day.csv", text))
