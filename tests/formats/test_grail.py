import pytest

import linepack as lp

TIMES = [0, 27000, 86400]


@pytest.fixture
def home(sample):
    return sample("grail")


def test_every_column_reaches_its_field(home):
    case = lp.read(home)
    assert (case.gas.law, case.gas.temperature_k) == ("cnga", 285)
    per_joule = (1 - 1 / case.gas.heat_capacity_ratio) * case.gas.molar_mass_kg_mol / (8.314 * 285)
    assert 1 / case.economic_weight - 1 == pytest.approx(0.2 / 0.8 * per_joule)
    limits = {"pressure_min_pa": 35e5, "pressure_max_pa": 70e5}
    assert case.junctions[2] == lp.Junction("3", x=2, y=1, **limits)
    sizes = {"length_m": 5e4, "diameter_m": 0.6, "friction_factor": 0.01}
    assert case.pipes == (lp.Pipe("Trunk", "2", "3", **sizes),)
    limits = {"ratio_max": 1.5, "power_max_w": 4e6, "flow_min_kg_s": 0, "flow_max_kg_s": 150}
    assert case.compressors == (lp.Compressor("Head", "1", "2", **limits),)
    (source,), (sale,), (node, town, plant) = case.sources, case.receipts, case.deliveries
    assert source.pressure_pa == lp.Profile(TIMES, [50e5, 51e5, 50e5])
    assert (source.injection_max_kg_s, source.offer_price_per_kg) == (200, 1.5)
    assert node == lp.Delivery("3", "3", withdrawal_kg_s=lp.Profile(TIMES, [5, 6.5, 5]))
    assert (town.withdrawal_max_kg_s.values, town.bid_price_per_kg) == ((24, 39, 24), 9.5)
    assert plant == lp.Delivery("Plant", "3", withdrawal_kg_s=0)
    assert (sale.name, sale.injection_kg_s, sale.injection_max_kg_s) == ("Plant sale", 0, 3)
    assert lp.read(home / "input_param.csv") == case


def test_a_nearly_periodic_day_is_closed_aloud(home):
    case = lp.read(home)
    assert case.deliveries[1].withdrawal_kg_s.values == (20, 30.5, 20)
    assert "differs from the first by up to 0.33%" in case.warnings[1]


def test_customary_units(home, edit):
    edit(home / "input_param.csv", 'standard = 1)",0', 'standard = 1)",1')
    case = lp.read(home)
    assert (case.pipes[0].length_m, case.pipes[0].diameter_m) == pytest.approx((80467.2, 0.01524))
    assert case.compressors[0].power_max_w == pytest.approx(4e6 * 745.7, rel=1e-6)
    mmscfd = 101325 * 0.62 * 0.02896 / (8.3145 * 285) * 28316.85 / 86400
    assert case.receipts[0].injection_max_kg_s == pytest.approx(3 * mmscfd, rel=1e-4)
    assert case.sources[0].offer_price_per_kg == pytest.approx(1.5 / mmscfd, rel=1e-4)


def test_values_over_intervals(home, edit):
    edit(home / "input_param.csv", 'intervals)",0', 'intervals)",3')
    for path in list(home.glob("input_ts_*")):
        path.rename(home / path.name.replace("_ts_", "_int_"))
    expected = lp.Profile([0, 28800, 57600, 86400], [5, 5.75, 5.75, 5])
    assert lp.read(home).deliveries[0].withdrawal_kg_s == expected


def test_a_folder_saved_with_semicolons_and_decimal_commas(home):
    expected = lp.read(home)
    for path in home.iterdir():
        path.write_text(path.read_text().replace(",", ";").replace(".", ","), encoding="utf-16")
    assert lp.read(home) == expected


def test_files_saved_each_in_its_own_way(home, edit):
    expected = lp.read(home)
    edit(home / "input_network_nodes.csv", ",", ";")
    edit(
        home / "input_network_pipes.csv",
        "1,Trunk,2,3,0.6,50,0.01,0",
        "1.0,Trunk,2.0,3.0,.6,5e1,.01,0.0",
    )
    edit(home / "input_ts_qbar.csv", "2,3\n", "Withdrawals by node\n\n2,3\n")
    assert lp.read(home) == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("param", "Time horizon (hours),24", "Time horizon (hours),12", "from 0 to the horizon"),
        ("param", "Temperature", "Warmth", "no row for 'temperature'"),
        ("param", 'CNGA)",1', 'CNGA)",2', "row 6: 2 is not a possible value"),
        ("network_pipes", ",0.01,", ",", "pipes.csv, row 2: 7 values in place of 8"),
        ("network_pipes", ",50,", ",far,", "row 2, length: 'far' is not a number"),
        ("network_pipes", "1,Trunk", "Total,", "'Total' is not an id"),
        ("network_gnodes", "Town,3", "Town,9", "junction '9' is not a junction"),
        ("ts_gbar", "30.5,0\n", "", "2 rows of values in place of 3"),
        ("ts_pslack", "1\n5", "2\n5", "not the nodes whose slack_bool is 1"),
    ],
)
def test_refusals(home, edit, refusal, file, old, new, message):
    edit(home / f"input_{file}.csv", old, new)
    assert message in refusal(lp.read, home)
