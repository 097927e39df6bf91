"""With steady demand of 10, a lead time of 2 and a level of 25, 5 are on hand."""

import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.planning.what_if import Change, WhatIf
from inventory_tf.report.formats import Words
from inventory_tf.report.why import why


def plant(std=0):
    sold = {"holding_cost": 1, "stockout_cost": 9, "demand_mean": 10, "demand_std": std, "lead_time": 2}
    items = pd.DataFrame(
        [{"item": "A", **sold}, {"item": "B", **sold}, {"item": "P", "lead_time": 1, "holding_cost": 1}]
    )
    return itf.Network.from_frames(items, pd.DataFrame([{"parent": "B", "component": "P", "quantity": 2}]))


def what_if(network, **options):
    simulator = itf.Simulator(network, 10, engine="numpy", **options)
    return WhatIf(simulator, itf.Plan(pd.Series({"A": 25.0, "B": 25, "P": 20})), 4, 0)


@pytest.mark.parametrize(
    ("changes", "on_hand", "backlog"),
    [
        ([("level", "A", 28)], 8, 0),
        ([("lead_time", "A", 1)], 15, 0),
        ([("lead_time", "A", 40)], 0, 375),  # longer than the plan's warm-up
        ([("demand", "A", 10)], 3, 0),
        ([("demand", "", 50), ("level", "A", 26)], 0, 4),
        ([("demand", "B", 50)], 5, 0),
    ],
)
def test_by_hand(changes, on_hand, backlog):
    planned, changed = what_if(plant())([Change(*one) for one in changes])
    assert planned.on_hand.tolist() == pytest.approx([5, 5, 0])
    assert (changed.on_hand["A"], changed.backlog["A"]) == pytest.approx((on_hand, backlog))


def test_the_scenarios_are_the_same():
    planned, changed = what_if(plant(std=4))([Change("lead_time", "P", 9)])
    assert changed.on_hand["A"] == planned.on_hand["A"] and changed.fill_rate["B"] < planned.fill_rate["B"]


@pytest.mark.parametrize("change", [("level", "A", -1), ("lead_time", "A", 1.5), ("demand", "P", 5), ("level", "", 1)])
def test_refused(change):
    with pytest.raises(itf.InputError):
        what_if(plant())([Change(*change)])


def test_why_an_item_holds_what_it_does():
    network, words = plant(), Words({"period": "week", "periods": 1, "periods_per_year": 52, "currency": None})
    simulator = itf.Simulator(network, 10, engine="numpy")

    def reason(k, *levels):
        table = simulator.simulate(list(levels), simulator.sample(1)).to_frame(full=True)
        return why(network, k, table, words, False)

    assert reason(1, 25, 35, 0).startswith(
        "Its reorder point of 35 covers the 20 that are used during its lead time of 2 weeks, "
        "plus 15 against swings in demand "
        "and the wait for 1 part without stock"
    )
    assert (
        reason(2, 25, 35, 0) == "It is bought to order in 1 week, and the stock of what it goes into covers that wait."
    )
    assert reason(2, 25, 0, 0).endswith("and so is all that it goes into.")
    assert reason(1, 25, 0, 0) == "It is made to order in 2 weeks, and stock would cost more than late orders do."
    assert "less 5, as stock further on" in reason(2, 25, 35, 15)
