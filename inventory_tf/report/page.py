"""The self-contained HTML report."""

from __future__ import annotations

import io
import json
import warnings
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from ..notices import as_notices
from . import drawing, plots
from .formats import number, percent, shorten, yardsticks
from .plan import Plan

_MOST_ROWS, _MOST_BYTES, _MOST_CHARACTERS = 20_000, 6_000_000, 200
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
    "periods_of_cover": "Periods of cover",
    "on_hand": "On hand",
    "fill_rate": "Fill rate",
    "promised_fill_rate": "Promised",
    "replay_fill_rate": "On replay",
    "periods_with_demand": "Orders in history",
    "fill_rate_target": "Target",
    "utilization": "Utilization",
    "lost_sales": "Lost sales",
    "holding_cost": "Holding cost",
    "stockout_cost": "Stockout cost",
    "order_cost": "Order cost",
    "opening_stock_periods": "Opening stock lasts",
    "held_up_by": "Held up by",
    "gradient": "Gradient",
}


def template(name: str) -> jinja2.Template:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "assets"), autoescape=True, trim_blocks=True
    )
    pages.filters |= {"number": number, "percent": percent, "shorten": shorten}
    return pages.get_template(name)


def render(plan: Plan) -> str:
    network, table = plan.network, plan.table.reset_index()
    large = len(network) > drawing.MOST_DRAWN
    data, rows = _item_data(table)
    table["item"] = network.items
    served = table[table["fill_rate"] < 1]

    def first(frame: pd.DataFrame, column: str, ascending: bool = False) -> list[dict[Any, Any]]:
        if column not in frame:
            return []
        return frame.dropna(subset=column).sort_values(column, ascending=ascending).head(_SHOWN).to_dict("records")

    return template("report.html").render(
        title=plan.title,
        summary=plan.summary,
        settings=plan.settings,
        warnings=[notice for notice in as_notices(plan.notices) if notice.severity == "warning"],
        unvalued=int(np.isnan(network.unit_cost).sum()),
        layers=_svg(plots.layers(network, plan.result)) if large else None,
        drawing=_svg(plots.network(network, plan.result)),
        convergence=_svg(plots.convergence(plan)) if len(plan.history) else None,
        through_time=_svg(plots.backtest(plan.network, plan.backtest)) if plan.backtest else None,
        by_period=_svg(plots.levels(plan.levels_by_period, plan.result)) if _has_path(plan) else None,
        forecast=_svg(plots.forecast(network)) if plan.model is not None else None,
        yardsticks=yardsticks(plan.summary["comparisons"]),
        held_up=_held_up(plan),
        sooner=[row for row in first(table, "lead_time_saving") if row["lead_time_saving"] > 0],
        data=data,
        rows=rows,
        at_risk=first(served, "fill_rate", ascending=True),
        targets=first(table.assign(gap=table.get("fill_rate_target", np.nan) - table["fill_rate"]), "gap"),
        unmet=set(plan.summary["unmet_targets"]),
        busiest=first(table, "utilization"),
        losing=first(table, "lost_sales"),
    )


def _held_up(plan: Plan) -> list[tuple[str, list[tuple[str, float]]]]:
    """For the costliest products."""
    if plan.causes is None or plan.causes.held_up_by is None:
        return []
    table, cost = plan.causes.held_up_by, plan.result.holding_cost + plan.result.stockout_cost
    products = cost[table["product"].unique()].nlargest(2 * _SHOWN).index
    return [(name, table.loc[table["product"] == name, ["part", "share"]].to_numpy().tolist()) for name in products]


def _has_path(plan: Plan) -> bool:
    return plan.backtest is None and plan.levels_by_period is not None and len(plan.levels_by_period) > 1


def _item_data(table: pd.DataFrame) -> tuple[Markup, int]:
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
    columns = json.dumps([[name, _HEADINGS[name]] for name in table])
    return Markup(f'{{"columns": {columns}, "rows": [{",".join(rows)}]}}'), len(rows)


def _svg(figure: Any) -> Markup:
    import matplotlib

    text = io.StringIO()
    # Labels stay text, so the browser's fonts draw any script that Matplotlib's own lacks.
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "report"}
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])
