"""The tables of a run, read back from its files."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.outputs import as_placed, names_of, read_output
from ..report.formats import Words
from ..report.page import by_the_year
from .runs import Run

PAGE = 50  # rows
GROUPS = {"supplier": "All suppliers", "class": "All classes"}  # to filter by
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


def cached(path: Path) -> pd.DataFrame:
    """Not to be changed: it is kept for the next call."""
    return _read(path.absolute(), path.stat().st_mtime_ns)


def table_of(run: Run, file: str) -> pd.DataFrame:
    """With any edits worked in."""
    return cached(as_placed(run.path) / file)


def if_written(run: Run, file: str) -> pd.DataFrame | None:
    """Earlier releases wrote fewer files."""
    return table_of(run, file) if (as_placed(run.path) / file).is_file() else None


def narrowed(table: pd.DataFrame, query: Mapping[str, str]) -> pd.DataFrame:
    for name in GROUPS:
        if query.get(name) and name in table:
            table = table[table[name] == query[name]]
    return table


def groups_in(table: pd.DataFrame) -> dict[str, list[str]]:
    found = {name: sorted(set(table[name].unique()) - {""}) for name in GROUPS if name in table}
    return {name: values for name, values in found.items() if values}


@lru_cache(16)
def _read(path: Path, _modified: int) -> pd.DataFrame:
    return read_output(path)


def items_of(run: Run) -> pd.DataFrame:
    """base_stock.csv with each item's `name`, and costs by the year."""
    table = table_of(run, "base_stock.csv")
    return by_the_year(table, Words(run.summary)).assign(name=names_of(table), description=table.get("description", ""))


def listed(run: Run, query: Mapping[str, str]) -> dict[str, Any]:
    """One page of the items that `query` asks for. Under netting, only the safety stock is entered."""
    table = items_of(run)
    unused = ("base_stock", "order_up_to", "periods_of_cover") if "order_rule" in table else ()
    columns = [name for name in _LISTED if name in table and name not in unused]
    groups = groups_in(table)
    table = narrowed(table, query)
    filters = {name: label for name, (label, condition) in FILTERS.items() if condition.split()[0] in table}
    for word in query.get("q", "").lower().split():
        table = table[(table["name"] + " " + table["description"]).str.lower().str.contains(word, regex=False)]
    if query.get("only") in filters:
        table = table.query(FILTERS[query["only"]][1])
    sort = query["sort"] if query.get("sort", "").lstrip("-") in ("name", *columns, "base_stock") else "-holding_cost"
    order = table[sort.lstrip("-")].sort_values(ascending=not sort.startswith("-"), kind="stable").index
    pages = max(1, math.ceil(len(table) / PAGE))
    page = min(max(1, int(query["page"])), pages) if query.get("page", "").isdecimal() else 1
    rows = table.loc[order[(page - 1) * PAGE : page * PAGE]].to_dict("records")
    shown = {"rows": rows, "columns": columns, "filters": filters, "groups": groups}
    return shown | {"count": len(table), "sort": sort, "page": page, "pages": pages}


def differences(first: Run, second: Run) -> tuple[list[dict[Any, Any]], int]:
    """The items whose stock differs most in cost, and the number whose level differs."""
    both = items_of(first).merge(items_of(second), "outer", "name", suffixes=("", "_2"))
    both = both[~np.isclose(both["base_stock"], both["base_stock_2"], rtol=1e-3)]
    change = (both["holding_cost_2"].fillna(0) - both["holding_cost"].fillna(0)).abs()
    return both.loc[change.nlargest(PAGE).index].fillna({"description": ""}).to_dict("records"), len(both)


def curve_of(run: Run, curve: Run) -> pd.DataFrame:
    """The table of frontier.csv, with the plan as one more point."""
    summary = run.summary
    of_plan = {f"plan_{key}": [summary[key]] for key in ("fill_rate", "inventory_value", "holding_cost")}
    table = table_of(curve, "frontier.csv").join(pd.DataFrame(of_plan, dtype=float))
    return table.assign(**table.filter(like="holding_cost") * Words(summary).yearly)


def number_in(text: str, what: str, least: float = -math.inf) -> float:
    try:
        number = float(text)
        if math.isfinite(number) and number >= least:
            return number
    except ValueError:
        pass
    raise InputError(f"{what} is '{text}'. Give a number" + ("." if least == -math.inf else f" of {least:g} or more."))
