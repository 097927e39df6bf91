"""Which rows of a list of orders or stock movements are demand, and with which sign."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import some
from ...network.table import Table
from ..columns.knowledge import KNOWN, WORDS

_RETURNS = 0.5  # of the positive quantities; more than that are no returns


def as_demand(table: Table, sign: str | None, picked_by: set[str]) -> Table:
    """`picked_by` are the headers by which the user chose rows."""
    if "quantity" not in table or not pd.api.types.is_numeric_dtype(table.frame["quantity"]):
        return table
    headers, quantity = table.source.headers, table.frame["quantity"].fillna(0)
    void = table.text("status")[table.text("status").str.fullmatch(WORDS["void"])].unique()
    if len(void) and headers["status"] not in picked_by:
        table.findings.problem(
            f"{table.source.at(None, 'status')}: rows that are {some(void)} would count as demand. Leave them out "
            f'with --where "demand.{headers["status"]}!={",".join(void)}", or pass --ignore "{headers["status"]}".'
        )
    kinds = table.text("movement_type")
    all_issues = bool(kinds.isin(KNOWN["issues"]).all())
    negative = -quantity[quantity < 0].sum() > _RETURNS * quantity[quantity > 0].sum()
    negative |= (quantity < 0).sum() > (quantity > 0).sum()
    chosen = headers.get("movement_type") in picked_by
    if kinds.nunique() > 1 and not all_issues and not chosen and sign is None:
        _ask_for_kinds(table, kinds, quantity)
        return table
    if all_issues and not (quantity < 0).any() and sign is None:  # unsigned: the even types are reversals
        quantity, sign = quantity.where(kinds.astype(int) % 2 == 0, -quantity), "negative"
    if sign is None and negative:
        if (quantity > 0).any() and not all_issues and not chosen:
            table.findings.problem(
                f"{table.source.at((quantity < 0).idxmax(), 'quantity')}: too much is negative for returns. If issues "
                "are negative, pass --demand-sign negative (positive rows are reversals) or --demand-sign "
                "negative-only (they are receipts, and left out); else --demand-sign positive."
            )
            return table
        sign = "negative"
    if sign in (None, "positive"):
        return table
    rest = "left out" if sign == "negative-only" else "taken off the demand before them"
    table.findings.notice(
        f"{table.source.name}: issues are demand, and rows of the other sign are {rest} (--demand-sign)."
    )
    table.frame["quantity"] = np.maximum(-quantity, 0) if sign == "negative-only" else -quantity
    return replace(table, is_movements=True)


def _ask_for_kinds(table: Table, kinds: pd.Series, quantity: pd.Series) -> None:
    header, totals = table.source.headers["movement_type"], quantity.groupby(kinds, sort=False).sum()
    likely = [kind for kind in totals.index if kind in KNOWN["issues"] or "sale" in kind.lower()]
    likely = likely or list(totals.index[totals < 0]) or [totals.idxmax()]
    table.findings.problem(
        f"{table.source.at(None, 'movement_type')}: it has {some(totals.index, 9)}, and not all may be demand. "
        f'Choose with --where "demand.{header}={",".join(likely)}", or pass --ignore "{header}".'
    )
