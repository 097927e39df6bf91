"""The months ahead: what will be bought, held and served."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..engines.floor.layout import NONE
from ..engines.floor.today import Observed
from ..network.core import Network
from .by_period import looked_up
from .floor_run import FloorRun, Future
from .record import DatedRecord
from .sources import Sources

ALL = "all"
_CELLS = 3e6  # items times periods times scenarios
_FEWEST_SCENARIOS = 4
_MOST_SCENARIOS = 64
_SPREADS = 1.645  # on either side of the mean: nine in ten scenarios lie between


class _MonthlySums(NamedTuple):
    """[scenario, month, group]"""

    stock_value: np.ndarray  # the mean of the month's periods
    demand: np.ndarray  # in the items' units
    missed: np.ndarray  # of that, not served on time


def months_ahead(record: DatedRecord, sources: Sources, may_split: bool, seed: int) -> pd.DataFrame:
    """For each `group` (all, supplier or class) and its `name`, a row for each month. The first is what is left of it.

    Money is at unit cost, but for planned purchases, which are at their price.
    """
    today = record.today
    network = today.network
    month_of_period, months = pd.factorize(today.state.calendar.dates(np.arange(today.year)).to_period("M"))
    in_month = _indicator(month_of_period, len(months)).T.toarray()
    groups, members = _groups(network.classes, np.where(sources.kind == "buy", sources.supplier, ""))
    values = sparse.diags_array(np.nan_to_num(network.unit_cost)) @ members
    sold = members[today.demand.sold]

    def summed(seen: Observed, future: Future) -> _MonthlySums:
        mean_stock = (in_month / in_month.sum(axis=1, keepdims=True)).astype(np.float32) @ seen.on_hand
        demand = in_month @ future.demand.transpose(2, 0, 1)
        missed = in_month @ seen.missed
        return _MonthlySums(_by_group(mean_stock, values), _by_group(demand, sold), _by_group(missed, sold))

    count = _scenario_count(network, today.year)
    batches = FloorRun(record.requirements, today.year, may_split).in_scenarios(count, seed, summed)
    sums = _MonthlySums(*map(np.concatenate, zip(*batches, strict=True)))

    stock_value = sums.stock_value.mean(axis=0)
    spread = _SPREADS * sums.stock_value.std(axis=0, ddof=min(1, count - 1))
    demand = sums.demand.sum(axis=0)
    missed_share = np.divide(sums.missed.sum(axis=0), demand, out=np.full(demand.shape, np.nan), where=demand > 0)
    figures = {
        "stock_value": stock_value,
        "stock_value_low": (stock_value - spread).clip(0),
        "stock_value_high": stock_value + spread,
        "fill_rate": 1 - missed_share,
    }
    table = groups.loc[groups.index.repeat(len(months))].reset_index(drop=True)
    table["month"] = np.tile(months.strftime("%Y-%m"), len(groups))
    purchases = _purchases(record, sources)
    purchases["month"] = months.strftime("%Y-%m")[month_of_period[purchases["due"]]]
    table["purchases"] = _by_row(purchases, table)
    return table.assign(**{name: figure.T.ravel() for name, figure in figures.items()})


def _scenario_count(network: Network, periods: int) -> int:
    if not network.demand_std.any() and not network.lead_time_std.any():
        return 1
    return int(np.clip(_CELLS // (len(network) * periods), _FEWEST_SCENARIOS, _MOST_SCENARIOS))


def _groups(classes: np.ndarray, suppliers: np.ndarray) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Each `group` with its `name`, and [item, group]: 1 for its members."""
    groups = []
    members = []
    for group, names in ((ALL, np.full(len(classes), ALL)), ("supplier", suppliers), ("class", classes)):
        codes, distinct = pd.factorize(pd.Series(names, dtype="str").replace("", None), sort=True)
        groups.append(pd.DataFrame({"group": group, "name": distinct}))
        members.append(_indicator(codes, len(distinct)))
    return pd.concat(groups, ignore_index=True), sparse.csr_array(sparse.hstack(members))


def _indicator(codes: np.ndarray, count: int) -> sparse.csr_array:
    """[row, code]: 1 where the row has that code. A row whose code is -1 has none."""
    rows = np.flatnonzero(codes >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), shape=(len(codes), count))


def _by_group(table: np.ndarray, members: sparse.csr_array) -> np.ndarray:
    """From [scenario, month, item]."""
    return np.stack([scenario @ members for scenario in table])


def _purchases(record: DatedRecord, sources: Sources) -> pd.DataFrame:
    """The open and planned ones of the year: their `value`, `supplier`, `class`, and the period when `due`."""
    today = record.today
    network = today.network
    receipts = record.receipts
    receipts = receipts[(sources.kind[receipts["item"]] == "buy") & (receipts["arrival"] < today.year)]
    receipts = receipts[(receipts["line"] != NONE) | ~today.terms.is_used_up[receipts["item"]]]
    item = receipts["item"].to_numpy()
    is_open = receipts["line"].to_numpy() != NONE
    start = looked_up(record.orders["start"], receipts["booked"], 0)
    quantity = receipts["quantity"].to_numpy() / network.good_share[item]
    price = np.where(is_open, network.unit_cost[item], sources.prices(item, start, quantity))
    on_the_order = looked_up(today.state.open_orders["supplier"], receipts["line"], "")
    return pd.DataFrame(
        {
            ALL: ALL,
            "supplier": np.where(on_the_order != "", on_the_order, sources.suppliers(item, start)),
            "class": network.classes[item],
            "due": receipts["arrival"].to_numpy(int),
            "value": quantity * price,
        }
    )


def _by_row(purchases: pd.DataFrame, table: pd.DataFrame) -> np.ndarray:
    """The value of the `purchases` for each row of the `table`: its group, name and month."""
    sums = pd.concat({group: purchases.groupby([group, "month"])["value"].sum() for group in table["group"].unique()})
    return sums.reindex(pd.MultiIndex.from_frame(table[["group", "name", "month"]]), fill_value=0.0).to_numpy()
