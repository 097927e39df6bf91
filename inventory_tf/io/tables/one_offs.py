"""Lines of a history that lie far outside their item's own pattern, such as a tender."""

import numpy as np
import pandas as pd

from ...errors import InputError, counted, figure, some
from ...table import Table

_FEWEST_LINES = 30  # an item with fewer has no pattern to be outside of
_MOST = 2  # of one item; more are a pattern
_TIMES = 8  # the largest of the other lines
_NAMED = 5


def without_one_offs(history: Table, choice: str | None) -> Table:
    """`choice` is "keep", "leave-out", or the rows to leave out, between commas. Without one, they stay."""
    if not pd.api.types.is_numeric_dtype(history.frame["quantity"]) or choice == "keep":
        return history
    if choice not in (None, "leave-out"):
        rows = history.frame.index.astype(str)
        named = [row.strip() for row in str(choice).split(",")]
        if missing := [row for row in named if row not in rows]:
            raise InputError(
                f"--one-offs: {history.source.name} has no line in row {missing[0]}. "
                "Give keep, leave-out or rows such as 12,340."
            )
        return _without(history, rows.isin(named))
    found = _found(history)
    if choice is not None:
        return _without(history, found)
    if found.any():
        lines = history.frame[found].nlargest(_NAMED, "quantity")
        more = f" So may {found.sum() - _NAMED:,} more." if found.sum() > _NAMED else ""
        history.findings.warn(
            " ".join(_described(history, row, found) for row in lines.index)
            + f"{more} Pass --one-offs leave-out, or keep, or the rows to leave out."
        )
    return history


def _found(history: Table) -> np.ndarray:
    quantity = history.frame["quantity"].fillna(0).to_numpy()
    item = pd.factorize(history.text("item"))[0]
    lines = pd.DataFrame({"item": item, "quantity": quantity})[quantity > 0].sort_values("quantity", ascending=False)
    by_item = lines.groupby("item")["quantity"]
    is_top = by_item.cumcount() < _MOST
    usual = lines["item"].map(lines["quantity"][~is_top].groupby(lines["item"]).max())
    is_far = (lines["quantity"] > _TIMES * usual) & (by_item.transform("size") >= _FEWEST_LINES)
    return is_far.reindex(range(len(history)), fill_value=False).to_numpy()


def _described(history: Table, row: object, found: np.ndarray) -> str:
    """Safety stock grows with the spread of demand, so that shows what the line does."""
    item = history.text("item")[row]
    own = (history.text("item") == item).to_numpy()
    quantity, period = history.frame["quantity"], history.frame["period"]
    periods = period.max() - period.min() + 1

    def spread(rows: np.ndarray) -> float:
        sums = quantity[rows].groupby(period[rows]).sum()
        return float(np.sqrt(max(0, (sums**2).sum() / periods - (sums.sum() / periods) ** 2)))

    return (
        f"{history.source.at(row)}: {figure(quantity[row])} of '{item}' may be a one-off, as its usual lines are up to "
        f"{figure(quantity[own & ~found].max())}. It raises the spread of demand, which sets the safety stock, from "
        f"{figure(spread(own & ~found))} to {figure(spread(own))}."
    )


def _without(history: Table, rows: np.ndarray) -> Table:
    """Their periods stay in the history."""
    if rows.any():
        items = some(history.text("item")[rows].unique())
        history.findings.notice(f"{history.source.name}: left out {counted(int(rows.sum()), 'one-off')}, of {items}.")
        history.frame["quantity"] = history.frame["quantity"].mask(rows, 0)
        if history.frame.index.dtype.kind == "i":  # a row of a wide table has other cells too
            history.leave_out(history.frame.index[rows], "of one-off orders")
    return history
