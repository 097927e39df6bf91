"""Lead times as they were measured, in place of the planned ones."""

import numpy as np
import pandas as pd

from ...errors import counted
from ...options.reading import ReadOptions
from ...table import Table
from ..formats.dates import parse_dates

_FEWEST = 3  # receipts that make a lead time


def measure_lead_times(items: Table, receipts: Table, options: ReadOptions) -> None:
    """An item takes the mean and spread of its own receipts, or else of its supplier's."""
    if not receipts.require("order_date", "receipt_date", *["item"] * ("supplier" not in receipts)):
        return
    ordered, came = (parse_dates(receipts, x, options.date_order, strict=False) for x in ("order_date", "receipt_date"))
    periods, name = pd.Series((came - ordered) / options.days_per_period, receipts.frame.index), receipts.source.name
    for bad, reason in ((periods.isna(), "without both dates"), (periods < 0, "received before it was ordered")):
        if bad.any():
            receipts.findings.notice(f"{name}: left out {counted(int(bad.sum()), 'row')} {reason}.")
            receipts.leave_out(periods.index[bad], reason)
    periods, measured, used = periods[periods >= 0], np.full((2, len(items)), np.nan), pd.Index([], dtype=int)
    by_item = ["item", "site"] if "site" in receipts and items.text("item").duplicated().any() else ["item"]
    for keys in (by_item, ["supplier"]):
        ours, theirs = (table.text(keys[0]).str.cat([table.text(x) for x in keys], "\n") for table in (items, receipts))
        theirs = theirs[periods.index][receipts.text(keys[0])[periods.index] != ""]
        figures = periods[theirs.index].groupby(theirs).agg(["mean", "std", "size"]).reindex(ours)
        if (rows := (figures["size"] >= _FEWEST).to_numpy() & np.isnan(measured[0])).any():
            measured[:, rows], used = (
                figures[["mean", "std"]].to_numpy().T[:, rows],
                used.union(theirs.index[theirs.isin(ours[rows])]),
            )
            receipts.findings.notice(
                f"{name}: the lead time of {counted(int(rows.sum()), 'item')} is measured by {keys[0]}."
            )
    if len(idle := periods.index.difference(used)):
        reason = f"of unknown items, or of those with under {_FEWEST} receipts"
        receipts.findings.notice(f"{name}: left out {counted(len(idle), 'row')} {reason}.")
        receipts.leave_out(idle, reason)
    for column, values in zip(("lead_time", "lead_time_std"), measured, strict=True):
        items.frame[column] = np.where(np.isnan(values), items.numbers(column), values)
