"""The tables of a run, read back from its files."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.formats.files import atomic
from ..io.formats.text import for_spreadsheets
from ..io.outputs import read_output, with_edits
from ..report.formats import Words
from ..report.page import by_the_year
from ..report.today import names_of
from .runs import Run

PAGE = 50  # rows
_LISTED = ["base_stock", "change_from_today", "safety_stock", "order_up_to", "periods_of_cover", "inventory_value"]
_LISTED += ["fill_rate", "holding_cost"]
# The filters of the list of items: a label, and a condition for `DataFrame.query`.
FILTERS = {
    "raise": ("To raise", "change_from_today > 0"),
    "lower": ("To lower", "change_from_today < 0"),
    "stock": ("To stock", "base_stock > 0"),
    "order": ("To order", "base_stock == 0"),
    "sold": ("Sold to customers", "fill_rate >= 0"),
}


def table_of(run: Run, file: str) -> pd.DataFrame:
    """Not to be changed: it is kept for the next call."""
    return _read(run.path / file, (run.path / file).stat().st_mtime_ns)


@lru_cache(12)
def _read(path: Path, _modified: int) -> pd.DataFrame:
    return read_output(path)


def items_of(run: Run) -> pd.DataFrame:
    """base_stock.csv with each item's `name`, and costs by the year."""
    table = table_of(run, "base_stock.csv")
    return by_the_year(table, Words(run.summary)).assign(name=names_of(table), description=table.get("description", ""))


def listed(table: pd.DataFrame, query: Mapping[str, str]) -> dict[str, Any]:
    """One page of the items that `query` asks for."""
    columns = [name for name in _LISTED if name in table]
    filters = {name: label for name, (label, condition) in FILTERS.items() if condition.split()[0] in table}
    for word in query.get("q", "").lower().split():
        table = table[(table["name"] + " " + table["description"]).str.lower().str.contains(word, regex=False)]
    if query.get("only") in filters:
        table = table.query(FILTERS[query["only"]][1])
    sort = query["sort"] if query.get("sort", "").lstrip("-") in ("name", *columns) else "-holding_cost"
    order = table[sort.lstrip("-")].sort_values(ascending=not sort.startswith("-"), kind="stable").index
    pages = max(1, math.ceil(len(table) / PAGE))
    page = min(max(1, int(query["page"])), pages) if query.get("page", "").isdecimal() else 1
    rows = table.loc[order[(page - 1) * PAGE : page * PAGE]].to_dict("records")
    return {"rows": rows, "columns": columns, "filters": filters, "count": len(table)} | {
        "sort": sort,
        "page": page,
        "pages": pages,
    }


def differences(first: Run, second: Run) -> tuple[list[dict[Any, Any]], int]:
    """The items whose stock differs most in cost, and the number whose level differs."""
    both = items_of(first).merge(items_of(second), "outer", "name", suffixes=("", "_2"))
    both = both[~np.isclose(both["base_stock"], both["base_stock_2"], rtol=1e-3)]
    change = (both["holding_cost_2"].fillna(0) - both["holding_cost"].fillna(0)).abs()
    return both.loc[change.nlargest(PAGE).index].fillna({"description": ""}).to_dict("records"), len(both)


def curve_of(run: Run, curve: Run | None) -> pd.DataFrame:
    """The table of frontier.csv, with the plan as one more point; without a `curve`, its comparisons are the others."""
    summary = run.summary
    points = {"plan": summary} | {k: v for k, v in summary["comparisons"].items() if k in ("today", "simple_rule")}
    figures = ("fill_rate", "inventory_value", "holding_cost")
    own = pd.DataFrame(
        [{f"{name}_{key}": point[key] for name, point in points.items() for key in figures}], dtype=float
    )
    table = own if curve is None else table_of(curve, "frontier.csv").join(own.filter(like="plan_"))
    return table.assign(**table.filter(like="holding_cost") * Words(summary).yearly)


def orders_of(run: Run) -> pd.DataFrame:
    return with_edits(table_of(run, "orders.csv"), run.path)


def save_edits(run: Run, typed: Mapping[str, str]) -> None:
    table = orders_of(run)
    quantity = table["quantity"].astype(float)
    for line in filter(lambda line: str(line) in typed, table.index):
        quantity[line] = number_in(typed[str(line)], f"The quantity of '{table['item'][line]}'", 0)
    changed = quantity[(quantity != table["proposed"]) & (quantity != table["proposed"].round(2))]  # as it is shown
    with atomic(run.path / "edits.json") as draft:
        draft.write_text(changed.to_json(double_precision=15), encoding="utf-8")


def orders_file(run: Run, like: str | None) -> bytes:
    """The orders to place; if `like` is a line, only those of its supplier."""
    table = orders_of(run)
    if like is not None and like in table.index.astype(str):
        group = table[["kind", "supplier"]]
        table = table[(group == group.loc[int(like)]).all(axis=1)]
    table, encoding, quoting = for_spreadsheets(table[table["quantity"] > 0])
    return table.to_csv(index=False, quoting=quoting, float_format="%.12g").encode(encoding)


def number_in(text: str, what: str, least: float = -math.inf) -> float:
    try:
        if math.isfinite(number := float(text)) and number >= least:
            return number
    except ValueError:
        pass
    raise InputError(f"{what} is '{text}'. Give a number" + ("." if least == -math.inf else f" of {least:g} or more."))
