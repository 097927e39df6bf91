"""Lines of a history that lie far outside their item's pattern, such as a tender."""

from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, counted, figure, some
from ...notices import Remedy, Topic
from ...table import Table

_FEWEST_LINES = 30  # an item with fewer has no pattern to be outside of
_MOST = 2  # of one item; more are a pattern
_TIMES = 8  # the largest of the other lines
_NAMED = 5


def without_one_offs(history: Table, choice: str | None) -> tuple[Table, list[dict[str, Any]]]:
    """The history without them, and their list. `choice` may be "keep", or the rows to take out between commas."""
    if not history.is_numeric("quantity"):
        return history, []
    found = _found(history)
    left_out = found & (choice in (None, "leave-out"))
    if choice not in (None, "keep", "leave-out"):
        rows = history.frame.index.astype(str)
        named = [row.strip() for row in str(choice).split(",")]
        missing = [row for row in named if row not in rows]
        if missing:
            raise InputError(
                f"--one-offs: {history.source.name} has no line in row {missing[0]}. "
                "Give keep, leave-out or rows such as 12,340."
            )
        left_out = rows.isin(named)
    if choice is None and found.any():
        largest = history.frame[found].nlargest(_NAMED, "quantity")
        more = f" So are {found.sum() - _NAMED:,} more." if found.sum() > _NAMED else ""
        history.findings.notice(
            " ".join(_described(history, row, found) for row in largest.index) + f"{more}",
            topic=Topic.ONE_OFFS,
            remedy=Remedy("one_offs keep", "If such orders are to be served from stock, keep them"),
        )
    lines = history.frame[["period", "quantity"]].assign(item=history.text("item"), is_kept=~left_out)[found | left_out]
    return _without(history, left_out), lines.to_dict("records")


def _found(history: Table) -> np.ndarray:
    quantity = history.frame["quantity"].fillna(0).to_numpy()
    item = pd.factorize(history.text("item"))[0]
    if "site" in history:
        site, sites = pd.factorize(history.text("site"))
        item = item * len(sites) + site
    lines = pd.DataFrame({"item": item, "quantity": quantity})[quantity > 0].sort_values("quantity", ascending=False)
    by_item = lines.groupby("item")["quantity"]
    is_top = by_item.cumcount() < _MOST
    largest_other = lines["item"].map(lines["quantity"][~is_top].groupby(lines["item"]).max())
    is_far = (lines["quantity"] > _TIMES * largest_other) & (by_item.transform("size") >= _FEWEST_LINES)
    return is_far.reindex(range(len(history)), fill_value=False).to_numpy()


def _described(history: Table, row: object, found: np.ndarray) -> str:
    """Safety stock grows with the spread of demand, so that shows what the line does."""
    item = history.text("item")[row]
    of_item = (history.text("item") == item).to_numpy()
    quantity = history.frame["quantity"]
    period = history.frame["period"]
    periods = period.max() - period.min() + 1

    def spread(rows: np.ndarray) -> float:
        sums = quantity[rows].groupby(period[rows]).sum()
        return float(np.sqrt(max(0, (sums**2).sum() / periods - (sums.sum() / periods) ** 2)))

    return (
        f"{history.source.at(row)}: {figure(quantity[row])} of '{item}' is left out as a one-off, as its usual lines "
        f"are up to {figure(quantity[of_item & ~found].max())}. It would raise the spread of demand, and with it the "
        f"safety stock, from {figure(spread(of_item & ~found))} to {figure(spread(of_item))}."
    )


def _without(history: Table, rows: np.ndarray) -> Table:
    """Their periods stay in the history, with no demand."""
    if not rows.any():
        return history
    items = some(history.text("item")[rows].unique())
    history.findings.notice(f"{history.source.name}: left out {counted(int(rows.sum()), 'one-off')}, of {items}.")
    if history.frame.index.dtype.kind == "i":  # a row of a wide table has other cells too
        history.leave_out(history.frame.index[rows], "of one-off orders")
    return history.with_columns(quantity=history.frame["quantity"].mask(rows, 0))
