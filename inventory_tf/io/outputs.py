"""Tables that this package wrote, read back."""

import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from ..errors import InputError
from ..network.sites import node_ids
from .formats.text import unprotect
from .migrations import upgraded_output

DATES = ("due", "date", "start", "can_start", "needed_by", "expected", "deliver_by", "last_use", "week")
INPUTS = "inputs.csv"
EDITS = "edits.json"  # the quantities that were changed on the page
EDITED = "edited"  # the folder of the orders that follow from those
_TEXT = ["item", "site", "description", "planning", "held_up_by", "kind", "supplier", "reason", "action", "order"]
_TEXT += ["order_due", "part", "part_description", "unit", "waits_for", "fill_with", "class", "reference", "cause"]
_TEXT += ["supplier_name", "customer", "resource", "advice", "group", "name"]


def read_output(path: Path) -> pd.DataFrame:
    types = dict.fromkeys(_TEXT, pa.string()) | dict.fromkeys(DATES, pa.timestamp("s"))
    try:
        table = csv.read_csv(
            path, None, csv.ParseOptions(newlines_in_values=True), csv.ConvertOptions(column_types=types)
        )
    except (OSError, pa.ArrowInvalid):
        raise InputError(f"{path} is missing, or not as it was written. Run its command again.") from None
    blank = [column.name for column in table.schema if pa.types.is_null(column.type)]
    frame = upgraded_output(table.to_pandas().astype(dict.fromkeys(blank, float)))
    first_column = frame.columns[0]
    texts = {name: unprotect(frame[name], name == first_column) for name in _TEXT if name in frame}
    return frame.assign(**texts)


def names_of(table: pd.DataFrame) -> pd.Series:
    """The ids of its items, with their sites."""
    return node_ids(table["item"], table["site"]) if "site" in table else table["item"]


def read_inputs(folder: Path) -> pd.DataFrame | None:
    if not (folder / INPUTS).is_file():
        return None
    table = read_output(folder / INPUTS)
    return table.set_axis(pd.Index(names_of(table))).drop(columns=["item", "site"], errors="ignore")


def as_placed(folder: Path) -> Path:
    """The folder of today's orders that has the page's edits worked in, if there is one."""
    return folder / EDITED if (folder / EDITED / "summary.json").is_file() else folder


def edits_in(folder: Path) -> dict[str, float]:
    """Today's whole quantity, by item. The file has "item ID" as its keys, or lines of the proposed orders."""
    if not (folder / EDITS).is_file():
        return {}
    try:
        edits = dict(json.loads((folder / EDITS).read_text(encoding="utf-8")))
    except (ValueError, TypeError):
        raise InputError(f"{folder / EDITS} is damaged. Work the orders out again.") from None
    if any(key.isdecimal() for key in edits):
        names = names_of(read_output(folder / "orders.csv"))
        edits = {f"item {names[int(key)]}" if key.isdecimal() else key: value for key, value in edits.items()}
    return {key.removeprefix("item "): value for key, value in edits.items()}


def edited_orders(folder: Path, read: Callable[[Path], pd.DataFrame] = read_output) -> pd.DataFrame:
    """With the planner's own quantities, the `proposed` ones beside them, and each line's `key` in a form.

    Until an edit is worked in, it stands in the item's first line.
    """
    orders = read(as_placed(folder) / "orders.csv")
    names = names_of(orders)
    edits = edits_in(folder)
    line = names.groupby(names).cumcount()
    quantity = orders["quantity"]
    if as_placed(folder) == folder:
        quantity = (names.map(edits).astype(float) * (line == 0)).fillna(quantity)
    return orders.assign(
        quantity=quantity,
        value=orders["value"].mask(quantity != orders["quantity"], quantity * orders["unit_cost"]),
        proposed=orders.get("proposed", orders["quantity"]),
        is_edited=names.isin(edits),
        key="item" + line.astype("str").mask(line == 0, "") + " " + names,
    )
