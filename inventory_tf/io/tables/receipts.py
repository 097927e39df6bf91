"""How late suppliers have been, against the lead times that they quote."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import counted
from ...network.columns import ROUNDING
from ...network.core import Network
from ...options.reading import ReadOptions
from ...table import Table
from ..formats.dates import parse_dates

_FEWEST = 3  # receipts that tell anything
_SUPPLIER_WEIGHT = 5  # beside an item's receipts, all of its supplier's count as so many
_OUTCOMES = 40  # equally likely ones, of which an item's lateness is made up
Lateness = dict[tuple[str, str], np.ndarray]  # by item and site: the outcomes, in periods


def with_measured_lead_times(items: Table, receipts: Table, options: ReadOptions) -> tuple[Table, Lateness]:
    """An item without a quote takes the mean and spread of its receipts, or else of its supplier's.

    One with a quote keeps it, and has its lateness returned.
    """
    if not receipts.require("order_date", "receipt_date", "supplier" if "supplier" in receipts else "item"):
        return items, {}
    taken = _periods_taken(receipts, options)
    receiving = np.nan_to_num(items.numbers("receiving_time"))
    quote = items.numbers("lead_time") - receiving
    by_item = ["item", "site"] if "site" in receipts and items.text("item").duplicated().any() else ["item"]
    of_item = _receipts_of(items, receipts, taken, by_item)
    of_supplier = _receipts_of(items, receipts, taken, ["supplier"])

    # Lateness is a share of the quote. If most receipts came sooner, the quote has been raised since.
    late = pd.Series(np.nan, taken.index)
    for rows, quoted in zip(of_item, quote, strict=True):
        if len(rows) and quoted > 0:
            late[rows] = (taken[rows] - min(quoted, taken[rows].median())) / quoted

    lateness: Lateness = {}
    mean = items.numbers("lead_time")
    std = items.numbers("lead_time_std")
    used = np.zeros(len(taken), bool)
    measured = 0
    for k, key in enumerate(zip(items.text("item"), items.text("site"), strict=True)):
        rows = of_item[k] if len(of_item[k]) >= _FEWEST else of_supplier[k]
        if len(rows) < _FEWEST:
            continue
        if quote[k] > 0:
            rows = of_item[k].union(of_supplier[k])
            others = _lateness_of_supplier(late[of_supplier[k]], taken[of_supplier[k]], quote[k])
            lateness[key] = quote[k] * _outcomes(late[of_item[k]].to_numpy(), others)
        else:
            mean[k] = taken[rows].mean() + receiving[k]
            std[k] = taken[rows].std()
            measured += 1
        used[taken.index.get_indexer(rows)] = True

    name = receipts.source.name
    if lateness:
        receipts.findings.notice(
            f"{name}: it gives the lateness of {counted(len(lateness), 'item')} against the quote."
        )
    if measured:
        receipts.findings.notice(f"{name}: it gives the lead time of {counted(measured, 'item')} without a quote.")
    if not used.all():
        reason = f"of unknown items, or of those with under {_FEWEST} receipts"
        receipts.findings.notice(f"{name}: left out {counted(int((~used).sum()), 'row')} {reason}.")
        receipts.leave_out(taken.index[~used], reason)
    return items.with_columns(lead_time=mean, lead_time_std=std), lateness


def _periods_taken(receipts: Table, options: ReadOptions) -> pd.Series:
    """By row, from the order to its receipt."""
    ordered = parse_dates(receipts, "order_date", options.date_order, strict=False)
    came = parse_dates(receipts, "receipt_date", options.date_order, strict=False)
    periods = pd.Series((came - ordered) / options.days_per_period, receipts.frame.index)
    for bad, reason in ((periods.isna(), "without both dates"), (periods < 0, "received before it was ordered")):
        if bad.any():
            receipts.findings.notice(f"{receipts.source.name}: left out {counted(int(bad.sum()), 'row')} {reason}.")
            receipts.leave_out(periods.index[bad], reason)
    return periods[periods >= 0]


def _receipts_of(items: Table, receipts: Table, taken: pd.Series, keys: list[str]) -> list[pd.Index]:
    """For each item, the rows that agree with it in these columns."""
    ours = items.text(keys[0]).str.cat([items.text(x) for x in keys], "\n")
    theirs = receipts.text(keys[0]).str.cat([receipts.text(x) for x in keys], "\n")
    theirs = theirs[taken.index][receipts.text(keys[0])[taken.index] != ""]
    rows = theirs.groupby(theirs).groups
    return [rows.get(key, taken.index[:0]) for key in ours]


def _lateness_of_supplier(late: pd.Series, taken: pd.Series, quote: float) -> np.ndarray:
    """Receipts that name no known item are held against this item's quote."""
    if late.notna().any() or not len(taken):
        return late.dropna().to_numpy()
    return (taken.to_numpy() - min(quote, taken.median())) / quote


def _outcomes(of_item: np.ndarray, of_supplier: np.ndarray) -> np.ndarray:
    """Equally likely values. A few receipts seldom hold the long delays, so the supplier's others count too."""
    values = np.concatenate([of_item, of_supplier])
    weights = np.concatenate(
        [np.ones(len(of_item)), np.full(len(of_supplier), _SUPPLIER_WEIGHT / max(1, len(of_supplier)))]
    )
    shares = (np.arange(_OUTCOMES) + 0.5) / _OUTCOMES
    return np.quantile(values, shares, weights=weights, method="inverted_cdf")


def with_lateness(network: Network, lateness: Lateness) -> Network:
    """Orders are planned with the quote, and come as late as they have."""
    tables = dict(network.lead_time_tables)
    std = network.lead_time_std.copy()
    for k, key in enumerate(zip(network.keys.get_level_values(0), network.site, strict=True) if lateness else ()):
        if key in lateness and network.lead_time[k] > 0:
            periods = np.ceil(network.lead_time_mean[k] + lateness[key] - ROUNDING).clip(1).astype(int)
            values, counts = np.unique(periods, return_counts=True)
            tables[k] = values, counts / len(periods)
            std[k] = periods.std()
    return replace(network, lead_time_tables=tables, lead_time_std=std) if lateness else network
