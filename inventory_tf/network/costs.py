"""Holding costs, stockout costs and targets, from whichever columns and flags give them."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import counted, some
from ..notices import Remedy, answer, unused_option
from ..options.reading import Defaults
from ..periods import YEAR
from ..table import Fields, Table
from .classes import classes_of, targets_by_class


def ask_for_a_goal(items: Table, defaults: Defaults) -> None:
    if not _has_a_goal(items, defaults):
        text = "no stockout cost. Add a column stockout_cost, service_level or fill_rate_target, or set one for all."
        answers = [answer("of demand served on time", fill_rate="0.98"), answer("of periods", service_level="0.95")]
        items.ask(None, text, answers)


def _has_a_goal(items: Table, defaults: Defaults) -> bool:
    flagged = defaults.service_level is not None or defaults.fill_rate is not None
    return flagged or any(name in items for name in ("stockout_cost", "service_level", "fill_rate_target"))


def cost_fields(items: Table, ids: pd.Index, given: Fields, defaults: Defaults, load: np.ndarray) -> Fields:
    """`load` is each item's mean demand, from outside and from parents."""
    notice = items.findings.notice
    has_demand = given["demand_mean"] > 0
    unit, holding, stockout = (given[name] for name in ("unit_cost", "holding_cost", "stockout_cost"))
    items.refuse(
        "holding_cost" if "holding_cost" in items else "unit_cost",
        ~items.given("holding_cost") & ~items.given("unit_cost"),
        lambda v: f"item '{v}' has no cost. Enter a holding_cost or a unit_cost, or pass --default unit_cost=NUMBER.",
        ids,
    )
    derived = np.isnan(holding)
    if derived.any():
        yearly = defaults.holding_rate or 0.25
        periods = defaults.periods_per_year or YEAR
        holding = np.where(derived, unit * yearly / periods, holding)
        notice(
            f"Holding cost of {counted(int(derived.sum()), 'item')} = unit cost x {yearly:g} a year "
            f"/ {periods:g} periods a year.",
            remedy=Remedy("holding_rate, periods_per_year"),
        )
    elif defaults.holding_rate is not None:
        notice(unused_option("holding_rate", "every item has a holding_cost"))
    if (
        defaults.service_level is not None
        and not (has_demand & np.isnan(stockout) & np.isnan(given["service_level"])).any()
    ):
        notice(unused_option("service_level", "every item with demand has a stockout_cost or a service_level"))
    if defaults.fill_rate is not None and not (has_demand & np.isnan(given["fill_rate_target"])).any():
        notice(unused_option("fill_rate", "every item with demand has a fill_rate_target"))
    level = _or_default(given["service_level"], defaults.service_level)
    priced = items.given("stockout_cost") | items.given("service_level") | items.given("fill_rate_target")
    rate: Any = defaults.fill_rate
    if isinstance(rate, str):
        classes = classes_of(given["item_class"], has_demand, load, unit, holding)
        rate = targets_by_class(rate, classes, has_demand & ~priced & np.isnan(level))
        if (given["item_class"] == "")[has_demand].any():
            notice("Items without a class are A, B or C by their value of use: 80%, 15% and 5% of that of all.")
    target = _or_default(given["fill_rate_target"], rate)
    items.refuse(
        "stockout_cost",
        has_demand & ~priced & np.isnan(level) & np.isnan(target) & _has_a_goal(items, defaults),
        lambda v: (
            f"item '{v}' has demand but no stockout cost. Enter a stockout_cost, service_level or "
            "fill_rate_target, or pass --service-level 0.95 or --fill-rate 0.98."
        ),
        ids,
    )
    both = has_demand & ~np.isnan(stockout) & items.given("service_level")
    if both.any():
        notice(f"stockout_cost is used in place of service_level for {some(ids[both])}.")
    from_level = has_demand & np.isnan(stockout) & ~np.isnan(level)
    if from_level.any():
        stockout = np.where(from_level, holding * level / (1 - level), stockout)
        notice(
            f"Stockout cost of {counted(int(from_level.sum()), 'item')} = holding cost x service level "
            "/ (1 - service level)."
        )
    free = has_demand & (stockout == 0) & np.isnan(target)
    if free.any():
        notice(f"Running out of {some(ids[free])} costs nothing, so no stock is held for that demand.")
    idle = ~has_demand & items.given("fill_rate_target")
    if idle.any():
        notice(f"fill_rate_target has no effect without outside demand: {some(ids[idle])}.")
    return {
        "holding_cost": holding,
        "stockout_cost": np.nan_to_num(stockout),
        "fill_rate_target": np.where(has_demand, target, np.nan),
    }


def _or_default(values: np.ndarray, default: float | None) -> np.ndarray:
    return values if default is None else np.where(np.isnan(values), default, values)
