"""The planner's own quantities in a run of today's orders, and the files that are sent out with them."""

import io
import re
import zipfile
from collections.abc import Mapping

import pandas as pd

from ..errors import InputError, figure
from ..io.formats.text import for_spreadsheets
from ..io.outputs import edited_orders, edits_in, names_of
from ..report import suppliers
from .runs import Run, carry_edits
from .tables import cached, if_written, number_in, table_of

Typed = dict[str, tuple[float | None, float]]  # by item: the new quantity or None for the proposed, and the one shown


def orders_of(run: Run) -> pd.DataFrame:
    return edited_orders(run.path, cached)


def typed_in(run: Run, form: Mapping[str, str]) -> Typed:
    """Only what differs from what that tab showed, so that it undoes nothing of another's.

    An item that is split into several orders has a box for each, and their sum counts.
    """
    current = _by_item(orders_of(run))
    boxes: dict[str, list[str]] = {}
    for key in form:
        match = re.fullmatch(r"item\d* (.*)", key, re.DOTALL)
        if match:
            boxes.setdefault(match[1], []).append(key)
    typed: Typed = {}
    for name, keys in boxes.items():
        what = f"The quantity of '{name}'"
        shown = current.get(name, 0)
        if all(f"was {key}" in form for key in keys):
            shown = sum(number_in(form[f"was {key}"], what) for key in keys)
        filled = [number_in(form[key], what, 0) for key in keys if form[key].strip()]
        quantity = sum(filled) if filled else None
        if quantity not in (shown, round(shown, 2)):
            typed[name] = quantity, shown
    return typed


def _by_item(orders: pd.DataFrame) -> pd.Series:
    return orders["quantity"].groupby(names_of(orders)).sum()


def save(run: Run, typed: Typed) -> list[str]:
    """Adds to the edits. Returns what to tell the user."""
    carry_edits(run)
    edits = edits_in(run.path)
    proposed = _by_item(cached(run.path / "orders.csv"))
    told = []
    for name, (quantity, shown) in typed.items():
        if name in edits and edits[name] not in (shown, quantity):
            told.append(f"Another tab had made '{name}' {figure(edits[name])}. Your later change replaces that.")
        if quantity is None or (name in edits and quantity == round(proposed.get(name, 0), 2)):
            edits.pop(name, None)
        else:
            edits[name] = quantity
    run.save_edits(edits)
    return told


def orders_file(run: Run, like: str | None) -> bytes:
    """The orders to place; if `like` is the key of a line, only those of its kind and supplier."""
    table = orders_of(run)
    if (table["key"] == like).any():
        group = table[["kind", "supplier"]]
        table = table[(group == group[table["key"] == like].iloc[0]).all(axis=1)]
    table, encoding, quoting = for_spreadsheets(table[table["quantity"] > 0].drop(columns=["key", "is_edited"]))
    return table.to_csv(index=False, quoting=quoting, float_format="%.12g").encode(encoding)


def sheets(run: Run, supplier: str | None) -> tuple[str, bytes]:
    """A file's name and content: one supplier's workbook, or all of them in an archive."""
    actions = table_of(run, "actions.csv")
    lines = suppliers.supplier_lines(orders_of(run), actions)
    day = run.summary["as_of"]
    terms = if_written(run, "supplier_orders.csv")
    names = list(lines["supplier"].unique())
    if supplier is not None:
        if supplier not in names:
            raise InputError(f"There is nothing to send to '{supplier}' any more. Go back, and load the page again.")
        return suppliers.workbook(supplier, lines, terms, day)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for number, one in enumerate(names):
            name, book = suppliers.workbook(one, lines, terms, day)
            is_taken = name.lower() in map(str.lower, archive.namelist())
            archive.writestr(f"{number} {name}" if is_taken else name, book)
    return f"Suppliers {day}.zip", content.getvalue()
