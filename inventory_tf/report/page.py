"""The self-contained HTML report."""

import io
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from ..optimizer.solution import Solution
from . import drawing, plots
from .formats import Words, amount, baselines, is_unlike, labelled, number, percent, shorten
from .summary import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 20_000
_MOST_BYTES = 6_000_000
_MOST_CHARACTERS = 200
_MOST_CHANGED = 100
_SHOWN = 15  # rows of each short table
_HEADINGS = {
    "item": "Item",
    "site": "Site",
    "description": "Description",
    "base_stock": "Base stock",
    "order_up_to": "Order up to",
    "orders_per_year": "Orders a year",
    "cycle_stock": "Cycle stock",
    "change_from_today": "Change from today",
    "change_from_plan": "Change from plan",
    "safety_stock": "Safety stock",
    "planning": "Planning",
    "periods_of_cover": "{periods} of cover",
    "on_hand": "On hand",
    "inventory_value": "Stock value",
    "fill_rate": "Fill rate",
    "promised_fill_rate": "Promised",
    "replay_fill_rate": "On replay",
    "periods_with_demand": "Orders in history",
    "fill_rate_target": "Target",
    "utilization": "Utilization",
    "lost_sales": "Lost sales",
    "holding_cost": "Holding cost a year",
    "stockout_cost": "Stockout cost a year",
    "order_cost": "Order cost a year",
    "opening_stock_periods": "{periods} of opening stock",
    "held_up_by": "Held up by",
    "gradient": "Gradient",
    "class": "Class",
    "forecast_error": "Forecast error",
    "forecast_bias": "Forecast bias",
    "naive_error": "Naive error",
    "naive_bias": "Naive bias",
}
_COSTS = ["holding_cost", "stockout_cost", "order_cost", "lead_time_saving"]


def templates(*folders: Path) -> jinja2.Environment:
    """Those of the reports, and those in `folders`."""
    loader = jinja2.FileSystemLoader([*folders, Path(__file__).parent / "assets"])
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    pages.filters |= {"number": number, "amount": amount, "percent": percent, "shorten": shorten}
    pages.globals |= {"baselines": baselines, "labelled": labelled, "is_unlike": is_unlike}
    return pages


def by_the_year(table: pd.DataFrame, words: Words) -> pd.DataFrame:
    """The table of base_stock.csv, with costs as `heading` names them."""
    return table.assign(**{name: table[name] * words.yearly for name in _COSTS if name in table})


def heading(column: str, words: Words) -> str:
    return _HEADINGS[column].format(periods=f"{words.period}s").capitalize()


def render(report: Report) -> str:
    network = report.network
    words = Words(report.summary)
    table = by_the_year(report.table.reset_index(), words)
    large = len(network) > drawing.MOST_DRAWN
    data, rows = _item_data(table, words)
    table["item"] = network.items
    served = table[table["fill_rate"] < 1]

    def first(frame: pd.DataFrame, column: str, ascending: bool = False) -> list[dict[Any, Any]]:
        if column not in frame:
            return []
        return frame.dropna(subset=column).sort_values(column, ascending=ascending).head(_SHOWN).to_dict("records")

    page = templates().get_template("report.html")
    return page.render(
        words=words,
        title=network.provenance.title,
        summary=report.summary,
        settings=report.settings,
        layers=svg(plots.layers(network, report.result)) if large else None,
        drawing=svg(plots.network(network, report.result)),
        convergence=_convergence(report),
        through_time=svg(plots.backtest(report.network, report.backtest)) if report.backtest else None,
        by_period=svg(plots.levels(report.evaluation.levels_by_period, report.result)) if _has_path(report) else None,
        forecast=svg(plots.forecast(network)) if report.model is not None else None,
        held_up=_held_up(report),
        **changed_levels(table.assign(name=table["item"]), report.summary["mrp"]),
        sooner=[row for row in first(table, "lead_time_saving") if row["lead_time_saving"] > 0],
        data=data,
        rows=rows,
        at_risk=first(served, "fill_rate", ascending=True),
        targets=first(table.assign(gap=table.get("fill_rate_target", np.nan) - table["fill_rate"]), "gap"),
        unmet=set(report.summary["unmet_targets"]),
        busiest=first(table, "utilization"),
        losing=first(table, "lost_sales"),
    )


def changed_levels(table: pd.DataFrame, netted: bool) -> dict[str, Any]:
    """From an earlier plan, the costliest first. `table` is base_stock.csv with each item's `name`."""
    if "change_from_plan" not in table:
        return {}
    changed = table[table["change_from_plan"] != 0]
    now = changed["safety_stock" if netted else "base_stock"]
    changed = changed.assign(now=now, was=now - changed["change_from_plan"])
    return {"changed": (changed.nlargest(_MOST_CHANGED, "holding_cost").to_dict("records"), len(changed))}


def _held_up(report: Report) -> list[tuple[str, list[tuple[str, float]]]]:
    """For the costliest products."""
    if report.evaluation.causes is None or report.evaluation.causes.held_up_by is None:
        return []
    table = report.evaluation.causes.held_up_by
    cost = report.result.holding_cost + report.result.stockout_cost
    products = cost[table["product"].unique()].nlargest(2 * _SHOWN).index
    about = pd.Series(report.network.description, report.network.items)
    table = table.assign(part=[labelled(part, about[part]) for part in table["part"]])
    parts = [table.loc[table["product"] == name, ["part", "share"]].to_numpy().tolist() for name in products]
    return [(labelled(name, about[name]), its_parts) for name, its_parts in zip(products, parts, strict=True)]


def _has_path(report: Report) -> bool:
    return (
        report.backtest is None
        and report.evaluation.levels_by_period is not None
        and len(report.evaluation.levels_by_period) > 1
    )


def _item_data(table: pd.DataFrame, words: Words) -> tuple[Markup, int]:
    """The costliest rows as JSON that is safe inside a script element, and how many there are."""
    order = np.argsort(
        -(table["holding_cost"] + table["stockout_cost"] + table.get("order_cost", 0)).to_numpy(), kind="stable"
    )
    table = table.iloc[order[:_MOST_ROWS]][[name for name in _HEADINGS if name in table]]

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return shorten(value, _MOST_CHARACTERS)
        return None if pd.isna(value) else float(f"{value:.7g}")

    rows = [json.dumps([cell(v) for v in row]).replace("<", "\\u003c") for row in table.itertuples(index=False)]
    rows = rows[: np.searchsorted(np.cumsum([len(row) for row in rows]), _MOST_BYTES)]
    columns = json.dumps([[name, heading(name, words)] for name in table])
    return Markup(f'{{"columns": {columns}, "rows": [{",".join(rows)}]}}'), len(rows)


def _convergence(report: Report) -> Markup | None:
    if not isinstance(report.evaluation, Solution) or not report.used.get("steps"):
        return None
    return svg(plots.convergence(report.evaluation))


def svg(figure: "Figure") -> Markup:
    import matplotlib

    text = io.StringIO()
    # Labels stay text, so the browser's fonts draw any script that Matplotlib's own lacks.
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "report"}
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])
