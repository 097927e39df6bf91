"""The files of `orders`, all or none."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from markupsafe import Markup
from pyarrow import csv

from ..io.erp.live.connection import DRAFT
from ..io.formats.files import all_or_none
from ..io.formats.text import for_spreadsheets
from ..io.outputs import DATES
from ..network.sites import node_ids
from ..network.state import PlantState
from ..planning.actions import CANCEL, EXCESS, HASTEN, PUT_OFF, REDUCE, SHORT
from ..planning.orders import TodaysOrders
from .formats import Words
from .page import templates
from .summary import SUMMARY_FORMAT, known_of, plain, told, units_of, versions
from .write import write_csv, write_summary, write_workbook

_WORKBOOK = "orders.xlsx"
ORDER_FILES: tuple[str, ...] = ("orders.csv", "outlook.csv", "actions.csv", "summary.json", "report.html", _WORKBOOK)
ORDER_FILES += ("record.csv", "planned_orders.csv", "late_orders.csv", "supplier_orders.csv")
_MOST_ORDERS, _MOST_ACTIONS = 1000, 50  # rows of the page's tables
_SECTIONS = {"at risk": [SHORT], "open orders": [HASTEN, PUT_OFF, REDUCE, CANCEL], "excess": [EXCESS]}
_WIDTH, _HEIGHT, _POINTS = 180, 36, 60  # of a picture


def orders_summary(result: TodaysOrders) -> dict[str, Any]:
    """The content of summary.json."""
    orders, actions = result.orders, result.actions
    figures = {
        "format": SUMMARY_FORMAT,
        "command": "orders",
        "as_of": str(result.as_of),
        **_state_figures(result.state),
        "periods": result.periods,
        "scenarios": result.scenarios,
        "orders": (orders["quantity"] > 0).sum(),
        "value": orders.groupby("kind")["value"].sum(min_count=1).to_dict(),
        "differ_from_rule": (orders["quantity"] != orders["by_rule"]).sum(),
        "saving_over_rule": result.saving,
        "actions": actions["action"].value_counts().to_dict(),
        "late_orders": len(result.late_orders),
        "cannot_start": (orders["can_start"] > orders["start"]).sum(),
        "excess_value": actions["value"][actions["action"] == EXCESS].sum(min_count=1),
    }
    return plain(
        figures
        | {"versions": versions(), **told(result.notices), **units_of(result.network), **known_of(result.network)}
    )


def _state_figures(state: PlantState) -> dict[str, Any]:
    """By these, `push` knows which of its drafts the orders replace, and which they allow for."""
    names = state.open_orders["order"]
    digest = hashlib.sha256(
        pd.util.hash_pandas_object(state.open_orders[["order", "quantity"]], index=False).to_numpy()
    )
    return {"state": digest.hexdigest()[:8], "drafts": list(names[names.str.startswith(DRAFT)].unique())}


def write_orders(result: TodaysOrders, figures: dict[str, Any], folder: Path, workbook: bool) -> None:
    sections = sections_of(result.actions)
    shown = page_of(result.orders, result.actions, result.outlook, figures, result.late_orders, result.supplier_orders)
    page = templates().get_template("today.html").render(title=result.network.provenance.title, **shown)
    stale = [folder / _WORKBOOK] * (
        not workbook and (folder / _WORKBOOK).is_file() and (folder / "actions.csv").is_file()
    )
    with all_or_none(folder, stale) as draft:
        for name in ("orders", "late_orders", "supplier_orders", "actions"):
            table = getattr(result, name)
            digits = "%.7g" if name == "actions" else "%.12g"
            write_csv(table.set_index(table.columns[0]), draft / f"{name}.csv", float_format=digits)
        figures_in_brief = dict.fromkeys(result.outlook.select_dtypes(float), "float32")
        _write_long(result.outlook.astype(figures_in_brief), draft / "outlook.csv")
        _write_long(result.record, draft / "record.csv")
        _write_long(result.planned_orders.round({"quantity": 6, "value": 6}), draft / "planned_orders.csv")
        write_summary(figures, page, draft)
        if workbook:
            sheets = {
                name: table.dropna(axis=1, how="all") if len(table) else table for name, table in sections.items()
            }
            more = {"late orders": result.late_orders, "minimums": result.supplier_orders.dropna(subset="missing")}
            more = {name: table for name, table in more.items() if len(table)}
            write_workbook({"orders": result.orders, **sheets, **more}, result.notices, draft / _WORKBOOK)


def _write_long(table: pd.DataFrame, path: Path) -> None:
    """Pandas would take longer over its many rows than the simulation did."""
    columns = {}
    is_ascii = True
    for name, values in table.items():
        if isinstance(values.dtype, pd.StringDtype):
            codes, texts = pd.factorize(values)
            beside = pd.DataFrame({name: texts} if name == table.columns[0] else {"": 0, name: texts})
            safe, encoding, _ = for_spreadsheets(beside)
            is_ascii &= encoding == "utf-8"
            columns[name] = pa.array(safe[name].str.encode("utf-8", "replace"), pa.string()).take(codes)
        else:
            columns[name] = pa.array(values.to_numpy("datetime64[D]") if name in DATES else values, from_pandas=True)
    with path.open("wb") as file:
        file.write(",".join(table).encode("utf-8" if is_ascii else "utf-8-sig") + b"\n")
        csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=False))


def sections_of(actions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: actions[actions["action"].isin(kinds)] for name, kinds in _SECTIONS.items()}


def page_of(
    orders: pd.DataFrame,
    actions: pd.DataFrame,
    outlook: pd.DataFrame,
    summary: Any,
    late: pd.DataFrame | None,
    suppliers: pd.DataFrame | None,
) -> dict[str, Any]:
    """What orders.html shows, from the content of the files. Earlier releases wrote the first four."""
    names = pd.Index(names_of(outlook[:: summary["periods"]]))
    stock, low, high, backlog = (
        outlook[name].to_numpy().reshape(len(names), -1)
        for name in ("on_hand", "on_hand_low", "on_hand_high", "backlog")
    )

    def shown(table: pd.DataFrame) -> list[dict[Any, Any]]:
        dates = {name: table[name].dt.strftime("%Y-%m-%d").fillna("") for name in DATES if name in table}
        pictures = [_picture(stock[k], low[k], high[k], backlog[k]) for k in names.get_indexer(names_of(table))]
        more = {"line": table.index, "name": names_of(table), "picture": pd.Series(pictures, table.index, object)}
        return table.assign(**more, **dates).to_dict("records")

    largest = orders.sort_values("value", ascending=False, kind="stable")[:_MOST_ORDERS].sort_index()
    totals = orders.groupby(["kind", "supplier"])["value"].sum(min_count=1)
    return {
        "summary": summary,
        "words": Words(summary),
        "suppliers": [(*key, totals[key], shown(rows)) for key, rows in largest.groupby(["kind", "supplier"])],
        "late": ([], 0) if late is None else (shown(late[:_MOST_ACTIONS]), len(late)),
        "minimums": {}
        if suppliers is None
        else suppliers.dropna(subset="missing").set_index("supplier").to_dict("index"),
        "hidden": len(orders) - len(largest),
        "sections": {name: (shown(rows[:_MOST_ACTIONS]), len(rows)) for name, rows in sections_of(actions).items()},
        "last_day": str(outlook["date"].iloc[-1].date()),
    }


def names_of(table: pd.DataFrame) -> pd.Series:
    return node_ids(table["item"], table["site"]) if "site" in table else table["item"]


def _picture(stock: np.ndarray, low: np.ndarray, high: np.ndarray, backlog: np.ndarray) -> Markup:
    """Stock above the line, in its band; backlog beneath."""
    at = np.unique(np.linspace(0, len(stock) - 1, _POINTS).round().astype(int))
    top, x = max(high.max(), stock.max()), at * _WIDTH / max(1, at[-1])
    scale = (_HEIGHT - 2) / (top + backlog.max() or 1)

    def points(values: np.ndarray) -> list[str]:
        return [
            f"{a},{b}"
            for a, b in zip(
                x.astype(int).tolist(), (1.5 + (top - values[at]) * scale).astype(int).tolist(), strict=True
            )
        ]

    zero = points(0 * stock)
    shapes = {
        "band": points(high) + points(low)[::-1],
        "owed": [zero[0], *points(-backlog), zero[-1]],
        "mean": points(stock),
    }
    drawn = "".join(f'<polyline class="{name}" points="{" ".join(shape)}"/>' for name, shape in shapes.items())
    label = f"Stock goes from {stock[0]:,.4g} to {stock[-1]:,.4g}"
    return Markup(
        f'<svg class="picture" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img"><title>{label}</title>{drawn}</svg>'
    )
