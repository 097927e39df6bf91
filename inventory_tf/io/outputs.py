"""Tables that this package wrote, read back."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from ..errors import InputError
from .formats.text import unprotect

DATES = ("due", "date", "start", "can_start", "needed_by", "expected")
EDITS = "edits.json"  # the quantities that were changed on the page, by line of orders.csv
_TEXT = ["item", "site", "description", "planning", "held_up_by", "kind", "supplier", "reason", "action", "order"]
_TEXT += ["order_due", "part", "part_description", "unit", "waits_for", "fill_with", "class", "reference", "cause"]


def read_output(path: Path) -> pd.DataFrame:
    types = dict.fromkeys(_TEXT, pa.string()) | dict.fromkeys(DATES, pa.timestamp("s"))
    try:
        table = csv.read_csv(
            path, None, csv.ParseOptions(newlines_in_values=True), csv.ConvertOptions(column_types=types)
        )
    except (OSError, pa.ArrowInvalid):
        raise InputError(f"{path} is missing, or not as it was written. Run its command again.") from None
    blank = [name for name, kind in zip(table.column_names, table.schema.types, strict=True) if pa.types.is_null(kind)]
    frame = table.to_pandas().astype(dict.fromkeys(blank, float))
    return frame.assign(**{name: unprotect(frame[name], name == frame.columns[0]) for name in _TEXT if name in frame})


def with_edits(orders: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """With the planner's own quantities, and the `proposed` ones beside them."""
    edits = json.loads((folder / EDITS).read_text(encoding="utf-8")) if (folder / EDITS).is_file() else {}
    own = pd.Series({int(line): value for line, value in edits.items()}, dtype=float)
    quantity = own.reindex(orders.index).fillna(orders["quantity"])
    value = orders["value"].mask(quantity != orders["quantity"], quantity * orders["unit_cost"])
    return orders.assign(quantity=quantity, value=value, proposed=orders.get("proposed", orders["quantity"]))
