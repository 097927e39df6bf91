import numpy as np
import pytest

import inventory_tf as itf
from tests.support import lines, make, product, with_history


@pytest.mark.slow
def test_later_demand_changes_no_earlier_level():
    past = np.random.default_rng(1).gamma(9, 1 + np.arange(60) / 30)
    changed = np.where(np.arange(60) >= 50, 5 * past, past)
    first, second = (
        itf.backtest(with_history(values), 20, follow_demand=True, steps=40).levels_by_period["A"]
        for values in (past, changed)
    )
    assert first.loc[:50].equals(second.loc[:50]) and (second.loc[51:] > first.loc[51:]).all()


def test_a_backtest_lines_the_forecast_up_with_the_history():
    sales = np.arange(10.0, 40)
    item = {"A": product(demand_mean=None, demand_std=None)}
    test = itf.backtest(make(item, demand=lines(A=sales), forecast=lines(A=sales)), 10, steps=30, integer=False)
    path = test.levels_by_period["A"].to_numpy()
    assert path[:-1] / sales[1:] == pytest.approx(1, abs=0.03)  # after each period, the demand of the next
