"""The files of `orders`, all or none."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ..io.erp.live.connection import PULLED
from ..io.formats.files import all_or_none
from ..io.migrations import FORMAT
from ..io.outputs import INPUTS, names_of
from ..io.plans import summary_beside
from ..network.state import PlantState
from ..planning.actions import CANCEL, CHASE, EXCESS, EXPEDITE, POSTPONE, REDUCE, SHORT
from ..planning.changes import NEW, RESOLVED, large_orders
from ..planning.orders import TodaysOrders
from .ahead import months_shown, records_of, resources_shown
from .formats import Words
from .page import templates
from .summary import known_of, plain, told, units_of, versions
from .suppliers import supplier_lines, totals
from .write import write_csv, write_inputs, write_long, write_summary, write_workbook

_WORKBOOK = "orders.xlsx"
_CHANGES = "changes.csv"
ORDER_FILES: tuple[str, ...] = ("orders.csv", "outlook.csv", "actions.csv", "summary.json", "report.html", _WORKBOOK)
ORDER_FILES += ("record.csv", "planned_orders.csv", "late_orders.csv", "supplier_orders.csv", INPUTS, _CHANGES)
_PROMISES = "promises.csv"
ORDER_FILES += ("load.csv", "load_orders.csv", "months.csv", "months_by_group.csv", _PROMISES)
_ESTIMATES = ("actions", "months", "months_by_group")
_MOST_ORDERS = 1000  # rows of the page's tables
_MOST_ACTIONS = 50
_SECTIONS = {"at risk": [SHORT], "open orders": [EXPEDITE, CHASE, POSTPONE, REDUCE, CANCEL], "excess": [EXCESS]}
_MOST_CHANGES = 8  # lines of one kind, and items in a line
_WIDTH = 180  # of a picture, in pixels
_HEIGHT = 36
_POINTS = 60


def orders_summary(result: TodaysOrders) -> dict[str, Any]:
    """The content of summary.json."""
    orders = result.orders
    actions = result.actions
    figures = {
        "format": FORMAT,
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
        "large_orders": large_orders(result.network, result.state),
    }
    if result.edit is not None:
        figures["own_quantities"] = result.own_quantities
    return plain(
        figures
        | {"versions": versions(), **told(result.notices), **units_of(result.network), **known_of(result.network)}
    )


def changes_summary(changes: pd.DataFrame | None, since: str | None, renewal: str | None) -> dict[str, Any]:
    """Changes of the same words are one line, with their first items."""
    if changes is None:
        return {"renewal": renewal}
    figures: dict[str, Any] = {"since": since}
    for name, rows in changes.groupby(changes["kind"].where(changes["kind"].isin([NEW, RESOLVED]), "inputs")):
        lines = rows.groupby("text", sort=False)["item"].agg(list).reset_index()
        lines = lines.assign(kind=rows.drop_duplicates("text")["kind"].to_numpy(), count=lines["item"].map(len))
        lines = lines.groupby("kind", sort=False).head(_MOST_CHANGES if name == "inputs" else _MOST_ACTIONS)
        shown = [{"text": x.text, "items": x.item[:_MOST_CHANGES], "count": x.count} for x in lines.itertuples()]
        figures[str(name)] = {"lines": shown, "count": len(rows), "hidden": len(rows) - lines["count"].sum()}
    return plain({"renewal": renewal, "changes": figures})


def _state_figures(state: PlantState) -> dict[str, Any]:
    """By these, `push` knows which of its drafts the orders replace, and which they allow for."""
    names = state.open_orders["order"]
    digest = hashlib.sha256(
        pd.util.hash_pandas_object(state.open_orders[["order", "quantity"]], index=False).to_numpy()
    )
    return {"state": digest.hexdigest()[:8], "drafts": list(names[names.str.startswith(PULLED)].unique())}


def write_orders(
    result: TodaysOrders,
    figures: dict[str, Any],
    inputs: pd.DataFrame,
    changes: pd.DataFrame | None,
    promises: pd.DataFrame | None,
    folder: Path,
    workbook: bool,
) -> None:
    is_unused = {
        _WORKBOOK: not workbook,
        _CHANGES: changes is None and "changes" in summary_beside(folder),
        _PROMISES: promises is None,
    }
    stale = [folder / name for name in is_unused if is_unused[name] and (folder / name).is_file()]
    in_brief = dict.fromkeys(result.outlook.select_dtypes(float), "float32")
    long_tables = {
        "outlook.csv": result.outlook.astype(in_brief),
        "record.csv": result.record,
        "planned_orders.csv": result.planned_orders.round({"quantity": 6, "value": 6}),
    }
    with all_or_none(folder, stale if (folder / "actions.csv").is_file() else []) as draft:
        with ThreadPoolExecutor(1) as background:  # Arrow writes those without the interpreter
            writing = [background.submit(write_long, table, draft / name) for name, table in long_tables.items()]
            write_inputs(inputs, result.network, draft)
            _write_short_tables(result, changes, promises, draft)
            write_summary(figures, _report(result, figures, promises), draft)
            if workbook:
                write_workbook(_sheets(result), result.notices, draft / _WORKBOOK)
        for one in writing:
            one.result()


def _write_short_tables(
    result: TodaysOrders, changes: pd.DataFrame | None, promises: pd.DataFrame | None, folder: Path
) -> None:
    if changes is not None:
        write_csv(changes.set_index("kind"), folder / _CHANGES)
    if promises is not None:
        write_csv(promises.set_index("order"), folder / _PROMISES, float_format="%.12g")
    for name in ("orders", "late_orders", "supplier_orders", "load", "load_orders", *_ESTIMATES):
        table = getattr(result, name)
        digits = "%.7g" if name in _ESTIMATES else "%.12g"
        write_csv(table.set_index(table.columns[0]), folder / f"{name}.csv", float_format=digits)


def _report(result: TodaysOrders, figures: dict[str, Any], promises: pd.DataFrame | None) -> str:
    shown = page_of(result.orders, result.actions, result.outlook, figures, result.late_orders, result.supplier_orders)
    shown |= months_shown(result.months)
    shown["resources"] = resources_shown(result.load, result.load_orders)
    shown["promises"] = [] if promises is None else records_of(promises)
    return templates().get_template("today.html").render(title=result.network.provenance.title, **shown)


def _sheets(result: TodaysOrders) -> dict[str, pd.DataFrame]:
    """Of the workbook. The orders and the sections are always there, and the others where they have rows."""
    sheets = {"orders": result.orders}
    for name, table in sections_of(result.actions).items():
        sheets[name] = table.dropna(axis=1, how="all") if len(table) else table
    others = {
        "late orders": result.late_orders,
        "minimums": result.supplier_orders.dropna(subset="missing"),
        "months": result.months,
        "load": result.load,
        "by supplier": supplier_lines(result.orders, result.actions),
    }
    return sheets | {name: table for name, table in others.items() if len(table)}


def sections_of(actions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: actions[actions["action"].isin(kinds)] for name, kinds in _SECTIONS.items()}


def page_of(
    orders: pd.DataFrame,
    actions: pd.DataFrame,
    outlook: pd.DataFrame,
    summary: dict[str, Any],
    late: pd.DataFrame | None,
    suppliers: pd.DataFrame | None,
) -> dict[str, Any]:
    """What orders.html shows, from the content of the files. Earlier releases wrote the first four."""
    names = pd.Index(names_of(outlook[:: summary["periods"]]))
    columns = "on_hand", "on_hand_low", "on_hand_high", "backlog"
    curves = [outlook[name].to_numpy().reshape(len(names), -1) for name in columns]  # each is [item, period]

    def shown(table: pd.DataFrame) -> list[dict[Any, Any]]:
        """Its rows, each with a picture of its item's outlook."""
        pictures = []
        for item in names.get_indexer(names_of(table)):
            pictures.append(_picture(*(curve[item] for curve in curves)))
        return records_of(table.assign(picture=pd.Series(pictures, table.index, object)))

    orders = orders[(orders["quantity"] > 0) | (orders.get("proposed", 0) > 0)]
    largest = orders.sort_values("value", ascending=False, kind="stable")[:_MOST_ORDERS].sort_index()
    values = orders.groupby(["kind", "supplier"])["value"].sum(min_count=1)
    return {
        "summary": summary,
        "words": Words(summary),
        "suppliers": [(*key, values[key], shown(rows)) for key, rows in largest.groupby(["kind", "supplier"])],
        "late": ([], 0) if late is None else (shown(late[:_MOST_ACTIONS]), len(late)),
        "sheets": totals(supplier_lines(orders, actions), suppliers).to_dict("index"),
        "fill_with": {} if suppliers is None else suppliers.set_index("supplier")["fill_with"].to_dict(),
        "count": int((orders["quantity"] > 0).sum()),
        "to_buy": orders["value"][orders["kind"] == "buy"].sum(),
        "hidden": len(orders) - len(largest),
        "sections": {name: (shown(rows[:_MOST_ACTIONS]), len(rows)) for name, rows in sections_of(actions).items()},
        "last_day": str(outlook["date"].iloc[-1].date()),
    }


@cache
def _outline(periods: int) -> tuple[np.ndarray, str]:
    """The periods that a picture shows, and its polylines with a `%d` for each point's height."""
    shown = np.unique(np.linspace(0, periods - 1, _POINTS).round().astype(int))
    points = [f"{x},%d" for x in (shown * _WIDTH / max(1, shown[-1])).astype(int)]
    shapes = {"band": points + points[::-1], "owed": [points[0], *points, points[-1]], "mean": points}
    return shown, "".join(f'<polyline class="{name}" points="{" ".join(shape)}"/>' for name, shape in shapes.items())


def _picture(stock: np.ndarray, low: np.ndarray, high: np.ndarray, backlog: np.ndarray) -> Markup:
    """Stock above the line, in its band; backlog beneath."""
    shown, outline = _outline(len(stock))
    top = max(high.max(), stock.max())
    pixels_a_unit = (_HEIGHT - 2) / (top + backlog.max() or 1)
    quantities = np.concatenate([high[shown], low[shown][::-1], [0], -backlog[shown], [0], stock[shown]])
    heights = (1.5 + (top - quantities) * pixels_a_unit).astype(int)
    drawn = outline % tuple(heights.tolist())
    label = f"Stock goes from {stock[0]:,.4g} to {stock[-1]:,.4g}"
    return Markup(
        f'<svg class="picture" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img"><title>{label}</title>{drawn}</svg>'
    )
