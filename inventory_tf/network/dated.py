"""What the files say of later dates: BOM lines that begin or end, parts that are replaced, and suppliers' rows.

A plan rests on what holds today. Today's orders respect all of these. Days are ordinals, and both ends count.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..demand.dated import NEVER
from ..table import Table

ALWAYS = 0  # as a first day
LINE_COLUMNS = {"parent": int, "component": int, "quantity": float, "first": int, "last": int}
SUCCESSOR_COLUMNS = {"item": int, "successor": int, "first": int}
OFFER_COLUMNS = {
    "position": int,
    "supplier": "str",
    "lead_time": float,  # in periods, without the receiving time
    "min_order": float,
    "order_multiple": float,
    "max_order": float,
    "price": float,  # of one unit
    "from_quantity": float,  # for which that holds
    "first": int,
    "last": int,
}
PIN_COLUMNS = {"item": int, "is_safety_stock": bool, "value": float, "first": int, "last": int}


def empty_frame(columns: Mapping[str, object]) -> pd.DataFrame:
    return pd.DataFrame(columns=list(columns)).astype(columns)


@dataclass(frozen=True, eq=False)
class Dated:
    """The changes that are to come. Items are given by their positions."""

    # All lines of each parent that has a dated line or a replaced part, as the export has them.
    bom_lines: pd.DataFrame = field(default_factory=lambda: empty_frame(LINE_COLUMNS))
    successors: pd.DataFrame = field(default_factory=lambda: empty_frame(SUCCESSOR_COLUMNS))  # of parts
    offers: pd.DataFrame = field(default_factory=lambda: empty_frame(OFFER_COLUMNS))  # the preferred ones first
    pins: pd.DataFrame = field(default_factory=lambda: empty_frame(PIN_COLUMNS))  # overrides that are to come
    supplier_delays: Mapping[str, float] = field(default_factory=dict)  # in periods


def successors_of(items: Table, ids: pd.Index, lines: pd.DataFrame) -> pd.DataFrame:
    """Of the items that BOM `lines` name as parts. A successor is at the same site, or at none."""
    named = items.text("replaced_by")
    is_part = np.isin(np.arange(len(ids)), lines["component"])
    at_site = named + " @ " + items.text("site")
    at_the_same_site = ids.get_indexer(at_site)
    successor = np.where(at_the_same_site >= 0, at_the_same_site, ids.get_indexer(named))
    is_replaced = is_part & (named != "").to_numpy()
    remedy = "Add it to the items, or clear the cell."
    items.refuse("replaced_by", is_replaced & (successor < 0), lambda name: f"unknown item '{name}'. {remedy}")
    first = np.nan_to_num(items.numbers("replaced_on"), nan=ALWAYS)
    table = pd.DataFrame({"item": np.arange(len(ids)), "successor": successor, "first": first})
    table = table[is_replaced & (successor >= 0)].astype(SUCCESSOR_COLUMNS)
    reworked = table.reset_index().merge(lines, left_on=["item", "successor"], right_on=["component", "parent"])
    return table.drop(reworked["index"].unique())  # a successor that is made of the old part goes on using it


def todays_lines(lines: pd.DataFrame, successors: pd.DataFrame) -> pd.DataFrame:
    """Those that are valid today, with the last successor in place of each part that is replaced already."""
    lines = lines[lines["first"] == ALWAYS]
    successor = successors[successors["first"] == ALWAYS].set_index("item")["successor"]
    component = lines["component"]
    for _ in range(len(successor)):
        if not component.isin(successor.index).any():
            break
        component = component.map(successor).fillna(component).astype(int)
    return lines.assign(component=component)


def changing_lines(lines: pd.DataFrame, successors: pd.DataFrame) -> pd.DataFrame:
    """All lines of each parent whose recipe will change, for `Dated.bom_lines`."""
    changes = (lines["first"] != ALWAYS) | (lines["last"] < NEVER) | lines["component"].isin(successors["item"])
    return lines[lines["parent"].isin(lines["parent"][changes])].reset_index(drop=True)
