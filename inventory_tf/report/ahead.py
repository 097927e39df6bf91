"""What ahead.html shows, from the content of the files."""

from typing import Any

import pandas as pd

from ..io.outputs import DATES, names_of
from .charts import load_chart, months_chart

_MOST_RESOURCES = 20  # the most loaded
_MOST_ORDERS = 15  # of a week, the largest


def records_of(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """With each item's `name`, and dates as text."""
    dates = {name: table[name].dt.strftime("%Y-%m-%d").fillna("") for name in DATES if name in table}
    return table.assign(name=names_of(table), **dates).to_dict("records")


def months_shown(months: pd.DataFrame | None) -> dict[str, Any]:
    if months is None or not len(months):
        return {}
    return {"months": months.to_dict("records"), "months_chart": months_chart(months)}


def resources_shown(load: pd.DataFrame | None, orders: pd.DataFrame | None) -> list[dict[str, Any]]:
    if load is None or orders is None or not len(load):
        return []
    totals = load.groupby("resource")[["load", "capacity"]].sum()
    shown = []
    for name in (totals["load"] / totals["capacity"]).nlargest(_MOST_RESOURCES).index:
        weeks = load[load["resource"] == name]
        on_resource = orders[orders["resource"] == name]
        overloaded = [
            {
                "monday": f"{week.week:%Y-%m-%d}",
                "load": week.load,
                "capacity": week.capacity,
                "orders": records_of(on_resource[on_resource["week"] == week.week].nlargest(_MOST_ORDERS, "load")),
            }
            for week in weeks[weeks["load"] > weeks["capacity"]].itertuples()
        ]
        shown.append({"name": name, "chart": load_chart(weeks), "overloaded": overloaded})
    return shown
