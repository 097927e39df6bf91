"""Which rows of a list of orders or stock movements are demand, and with which sign."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...notices import Remedy, answer
from ...table import Table
from ..columns.headers import KNOWN
from ..columns.statuses import known_meaning

_RETURNS = 0.5  # of the positive quantities; more than that are no returns


def as_demand(table: Table, sign: str | None, picked_by: set[str]) -> Table:
    """The table with demand as positive quantities.

    `sign` is `--demand-sign`, and `picked_by` are the headers by which the user chose rows.
    """
    if not table.is_numeric("quantity"):
        return table
    if table.source.headers.get("status") not in picked_by:
        _ask_about_void_rows(table)
    quantity = table.frame["quantity"].fillna(0)
    if sign is not None:
        return table if sign == "positive" else _from_issues(table, quantity, sign)

    kinds = table.text("movement_type")
    all_issues = bool(kinds.isin(KNOWN["issues"]).all())
    only_demand = all_issues or table.source.headers.get("movement_type") in picked_by
    has_no_issue = kinds.str.fullmatch(r"\d{3}").all() and not kinds.isin(KNOWN["issues"]).any()
    if has_no_issue and kinds.isin(KNOWN["other_movements"]).any() and not only_demand:
        text = "these are receipts or transfers, and none is demand."
        issues = answer("an export of the goods issues", "FILE", demand="FILE")
        table.ask(
            "movement_type",
            text,
            [issues, answer("if they are demand", ignore=table.source.headers["movement_type"])],
            cells=kinds,
        )
    elif kinds.nunique() > 1 and not only_demand:
        _ask_for_kinds(table, kinds, quantity)
    elif only_demand and kinds.isin(KNOWN["issues"]).any() and not (quantity < 0).any():
        is_reversal = kinds.str.fullmatch(r"\d\d[02468]")
        return _from_issues(table, quantity.where(is_reversal, -quantity), "negative")
    elif _is_mostly_negative(quantity):
        if only_demand or not (quantity > 0).any():
            return _from_issues(table, quantity, "negative")
        _ask_for_sign(table, quantity)
    return table


def _is_mostly_negative(quantity: pd.Series) -> bool:
    """Too much so for returns, by volume or by rows."""
    negative = quantity[quantity < 0]
    positive = quantity[quantity > 0]
    return -negative.sum() > _RETURNS * positive.sum() or len(negative) > len(positive)


def _from_issues(table: Table, quantity: pd.Series, sign: str) -> Table:
    """From quantities in which issues are negative."""
    rest = "left out" if sign == "negative-only" else "taken off the demand before them"
    table.findings.notice(
        f"{table.source.name}: issues are demand, and rows of the other sign are {rest}.", remedy=Remedy("demand_sign")
    )
    if sign == "negative-only" and table.frame.index.dtype.kind == "i":
        table.leave_out(table.frame.index[quantity > 0], "of receipts")
    demand = np.maximum(-quantity, 0) if sign == "negative-only" else -quantity
    return replace(table.with_columns(quantity=demand), is_movements=True)


def _ask_about_void_rows(table: Table) -> None:
    status = table.text("status")
    void = [one for one in status.unique() if known_meaning("demand", one) in ("draft", "cancelled")]
    if void:
        header = table.source.headers["status"]
        answers = [answer("to leave them out", where=f"demand.{header}!={','.join(void)}"), answer(ignore=header)]
        table.ask("status", "rows that are no orders would count as demand.", answers, cells=void)


def _ask_for_kinds(table: Table, kinds: pd.Series, quantity: pd.Series) -> None:
    header = table.source.headers["movement_type"]
    totals = quantity.groupby(kinds, sort=False).sum()
    likely = [kind for kind in totals.index if kind in KNOWN["issues"] or "sale" in kind.lower()]
    likely = likely or list(totals.index[totals < 0]) or [totals.idxmax()]
    answers = [answer(where=f"demand.{header}={','.join(likely)}"), answer(ignore=header)]
    table.ask("movement_type", f"not all of its {len(totals)} kinds may be demand.", answers, cells=totals.index)


def _ask_for_sign(table: Table, quantity: pd.Series) -> None:
    answers = [
        answer("issues are negative, and positive rows are reversals", demand_sign="negative"),
        answer("positive rows are receipts, and left out", demand_sign="negative-only"),
        answer(demand_sign="positive"),
    ]
    table.ask_at_first("quantity", quantity < 0, "too much is negative for returns.", answers)
