"""Holding costs, stockout costs and targets, from whichever columns and options give them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import counted, some
from ..notices import Remedy, answer, unused_option
from ..options.reading import Defaults
from ..periods import YEAR
from ..table import Fields, Table
from .classes import classes_of, targets_by_class

_HOLDING_RATE = 0.25  # of the unit cost, a year


def ask_for_a_goal(items: Table, defaults: Defaults) -> None:
    if not _has_a_goal(items, defaults):
        text = "no stockout cost. Add a column stockout_cost, service_level or fill_rate_target, or set one for all."
        answers = [answer("of demand served on time", fill_rate="0.98"), answer("of periods", service_level="0.95")]
        items.ask(None, text, answers)


def _has_a_goal(items: Table, defaults: Defaults) -> bool:
    is_given_for_all = defaults.service_level is not None or defaults.fill_rate is not None
    return is_given_for_all or any(name in items for name in ("stockout_cost", "service_level", "fill_rate_target"))


def cost_fields(items: Table, ids: pd.Index, given: Fields, defaults: Defaults, load: np.ndarray) -> Fields:
    """Costs are in money for one unit and one period. `load` is each item's mean gross requirement."""
    notice = items.findings.notice
    has_demand = given["demand_mean"] > 0
    holding_cost = _holding_costs(items, ids, given, defaults)
    _notice_unused_defaults(items, given, defaults)

    service_level = _or_default(given["service_level"], defaults.service_level)
    has_goal = items.given("stockout_cost") | items.given("service_level") | items.given("fill_rate_target")
    needs_target = has_demand & ~has_goal & np.isnan(service_level)
    target = _targets(items, given, defaults.fill_rate, load, holding_cost, needs_target)
    if _has_a_goal(items, defaults):  # if not, `ask_for_a_goal` has asked once for all items
        message = "item '{}' has demand but no stockout cost. Enter a stockout_cost, service_level or "
        message += "fill_rate_target, or pass --service-level 0.95 or --fill-rate 0.98."
        items.refuse("stockout_cost", needs_target & np.isnan(target), message.format, ids)
    stockout_cost = _stockout_costs(items, ids, given, holding_cost, service_level)

    is_free = has_demand & (stockout_cost == 0) & np.isnan(target)
    if is_free.any():
        notice(f"Running out of {some(ids[is_free])} costs nothing, so no stock is held for that demand.")
    has_no_effect = ~has_demand & items.given("fill_rate_target")
    if has_no_effect.any():
        notice(f"fill_rate_target has no effect without outside demand: {some(ids[has_no_effect])}.")
    return {
        "holding_cost": holding_cost,
        "stockout_cost": np.nan_to_num(stockout_cost),
        "fill_rate_target": np.where(has_demand, target, np.nan),
    }


def _holding_costs(items: Table, ids: pd.Index, given: Fields, defaults: Defaults) -> np.ndarray:
    """As given, or else unit cost x holding rate / periods a year: 73 x 0.25 / 365 = 0.05 a unit and day."""
    column = "holding_cost" if "holding_cost" in items else "unit_cost"
    has_no_cost = ~items.given("holding_cost") & ~items.given("unit_cost")
    message = "item '{}' has no cost. Enter a holding_cost or a unit_cost, or pass --default unit_cost=NUMBER."
    items.refuse(column, has_no_cost, message.format, ids)

    is_blank = np.isnan(given["holding_cost"])
    if not is_blank.any():
        if defaults.holding_rate is not None:
            items.findings.notice(unused_option("holding_rate", "every item has a holding_cost"))
        return given["holding_cost"]
    rate = defaults.holding_rate or _HOLDING_RATE
    periods = defaults.periods_per_year or YEAR
    items.findings.notice(
        f"Holding cost of {counted(int(is_blank.sum()), 'item')} = unit cost x {rate:g} a year "
        f"/ {periods:g} periods a year.",
        remedy=Remedy("holding_rate, periods_per_year"),
    )
    return np.where(is_blank, given["unit_cost"] * rate / periods, given["holding_cost"])


def _notice_unused_defaults(items: Table, given: Fields, defaults: Defaults) -> None:
    notice = items.findings.notice
    has_demand = given["demand_mean"] > 0
    takes_service_level = has_demand & np.isnan(given["stockout_cost"]) & np.isnan(given["service_level"])
    if defaults.service_level is not None and not takes_service_level.any():
        notice(unused_option("service_level", "every item with demand has a stockout_cost or a service_level"))
    takes_fill_rate = has_demand & np.isnan(given["fill_rate_target"])
    if defaults.fill_rate is not None and not takes_fill_rate.any():
        notice(unused_option("fill_rate", "every item with demand has a fill_rate_target"))


def _targets(
    items: Table,
    given: Fields,
    fill_rate: float | str | Mapping[str, float] | None,
    load: np.ndarray,
    holding_cost: np.ndarray,
    needs_target: np.ndarray,
) -> np.ndarray:
    """Each item's fill-rate target: that of its row, or else the option's, which may go by class. NaN for none."""
    if not isinstance(fill_rate, str | Mapping):
        return _or_default(given["fill_rate_target"], fill_rate)
    has_demand = given["demand_mean"] > 0
    classes = classes_of(given["item_class"], has_demand, load, given["unit_cost"], holding_cost)
    by_class = targets_by_class(fill_rate, classes, needs_target)
    if (given["item_class"] == "")[has_demand].any():
        text = "Items without a class are A, B or C by their value of use: 80%, 15% and 5% of that of all."
        items.findings.notice(text)
    return _or_default(given["fill_rate_target"], by_class)


def _stockout_costs(
    items: Table, ids: pd.Index, given: Fields, holding_cost: np.ndarray, service_level: np.ndarray
) -> np.ndarray:
    """As given, or else the one at which a newsvendor would choose the service level.

    That is holding cost x level / (1 - level): 19 times the holding cost for 95%.
    """
    notice = items.findings.notice
    has_demand = given["demand_mean"] > 0
    stockout_cost = given["stockout_cost"]
    has_both = has_demand & ~np.isnan(stockout_cost) & items.given("service_level")
    if has_both.any():
        notice(f"stockout_cost is used in place of service_level for {some(ids[has_both])}.")
    from_level = has_demand & np.isnan(stockout_cost) & ~np.isnan(service_level)
    if not from_level.any():
        return stockout_cost
    formula = "holding cost x service level / (1 - service level)"
    notice(f"Stockout cost of {counted(int(from_level.sum()), 'item')} = {formula}.")
    return np.where(from_level, holding_cost * service_level / (1 - service_level), stockout_cost)


def _or_default(values: np.ndarray, default: np.ndarray | float | None) -> np.ndarray:
    return values if default is None else np.where(np.isnan(values), default, values)
