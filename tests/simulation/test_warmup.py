"""Warm-up and precision: no wrong figure without a warning."""

import pytest

import inventory_tf as itf
from inventory_tf.analysis.intervals import drift_warnings
from tests.support import make, part, product, told

KODAK = itf.read_network("example:kodak")


@pytest.mark.slow
def test_the_warmup_covers_a_queue_and_a_shorter_one_gets_a_warning():
    network = make({"A": product(demand_mean=100, demand_std=40, capacity=105)})
    usual, long = (itf.Simulator(network, warmup=warmup, engine="tf") for warmup in (None, 3000))
    rates = [simulator.simulate([500], simulator.sample(512)).overall_fill_rate for simulator in (usual, long)]
    assert rates[0] == pytest.approx(rates[1], abs=0.025) and rates[1] < 0.96
    assert not any(notice.topic == "steady state" for notice in usual.notices)
    (short,) = [notice for notice in itf.Simulator(network, warmup=1).notices if notice.topic == "steady state"]
    assert short.remedy.option == "warmup" and "about 320 days" in short.text


def test_the_warmup_covers_a_service_time():
    simulator = itf.Simulator(make({"A": product(service_time=60, demand_std=0)}), engine="numpy")
    assert simulator.simulate([0], simulator.sample(1)).cost == pytest.approx(100 * 59 * 10)


def test_a_cost_that_still_drifts_after_the_warmup_gets_a_warning():
    for spread, warned in ((200, True), (1, False)):
        simulator = itf.Simulator(make({"A": product(lead_time=5, lead_time_std=spread)}), engine="numba")
        assert bool(drift_warnings(simulator, simulator.simulate([60], simulator.sample(64)), 0)) == warned


@pytest.mark.parametrize("small", ["outside", "a parent"])
def test_a_small_demand_beside_a_huge_one_is_not_lost_in_rounding(small):
    items, bom = {"BATCH": product(demand_mean=0.1, demand_distribution="poisson")}, [("BATCH", "RESIN", 5e6)]
    items["RESIN"] = product(lead_time=5, demand_mean=3, demand_std=1) if small == "outside" else part()
    if small == "a parent":
        items["KIT"], bom = product(demand_mean=1, demand_std=0.2), [*bom, ("KIT", "RESIN", 1)]
    network = make(items, bom)
    assert itf.Simulator(network).dtype == "float64" and itf.Simulator(KODAK).dtype == "float32"
    assert told(
        itf.Simulator(network, dtype="float32").notices, "precision", severity="warning", option="dtype float64"
    )


def test_options_that_do_nothing_say_so():
    said = " ".join(
        itf.read_network("example:kodak", service_level=0.9, holding_rate=0.2, scrap_unit="percent").notices
    )
    assert all(f"--{flag} is not used" in said for flag in ("service-level", "holding-rate", "scrap-unit"))
    assert itf.Simulator(KODAK, device="/CPU:0", expected_replications=1e9).engine == "tf"
    for options in ({"memory": "0GB"}, {"engine": "numba", "device": "/CPU:0"}, {"block_length": 3}):
        with pytest.raises(itf.InputError):
            itf.Simulator(KODAK, **options)
