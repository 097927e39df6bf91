"""What a plan orders by, on each day from today on."""

from dataclasses import dataclass

import numpy as np

from ..analysis.by_month import rise_by_month
from ..engines.model import Draws
from ..network.core import Network
from ..network.plan import Plan
from ..network.state import Calendar
from ..network.textbook import mean_requirement
from ..simulation.moving import MovingLevels
from ..simulation.netting import as_netted
from .terms import FOR_GOOD, Terms, periods_from


@dataclass(frozen=True, eq=False)
class PlanRule:
    """Arrays are by item, in its unit."""

    nets: np.ndarray  # whether it keeps a safety stock by netting, and not a reorder point
    level: np.ndarray  # [item, period; or one column for all]: that safety stock or reorder point
    safety_stock: np.ndarray  # today
    gap: np.ndarray  # from the reorder point to the maximum
    cover: np.ndarray  # the periods that a reorder point provides for
    is_made_to_order: np.ndarray  # under netting, so that no forecast is provided for
    last_use: np.ndarray  # the period after which nothing needs it; infinite if it goes on

    def level_of(self, items: np.ndarray, horizon: int) -> np.ndarray:
        """[item, period]"""
        return np.broadcast_to(self.level[items], (len(items), horizon))


@dataclass(frozen=True, eq=False)
class PlanAsRun:
    """A plan with its switches, and the network that it is for. That has the periods in which the plan was made."""

    plan: Plan
    network: Network
    mrp: bool
    constant_levels: bool


def rule_of(run: PlanAsRun, terms: Terms, calendar: Calendar, horizon: int) -> PlanRule:
    """An item that no forecast reaches is netted under any plan: its level is all safety stock."""
    network = run.network
    levels = run.plan.levels_today(network)
    if run.mrp:
        levels = as_netted(network, levels)
    requirement = mean_requirement(network)
    is_forecast = network.exploded_mean > 0
    is_to_stock = (levels > 0) | (requirement == 0)
    nets = ~is_forecast | terms.is_used_up | (run.mrp & is_to_stock)

    safety_stock = levels - np.where(nets, requirement, network.lead_time_demand)
    safety_stock = _handed_on(terms, safety_stock.round(9))
    level = np.where(nets, safety_stock, levels)[:, None]
    if network.forecast is not None and not run.constant_levels and not run.mrp:
        level = np.where(nets[:, None], level, _moving(network, levels, terms.network, horizon))
    rise = rise_by_month(run.plan, terms.network, safety_stock, calendar, horizon)
    if rise is not None:
        level = level + rise * ~terms.is_used_up[:, None]
        safety_stock = np.where(nets, level[:, 0], safety_stock)

    cover = terms.network.cover
    if run.plan.policy.lead_time_demand is not None:  # on a coarser grid, a plan leaves out the wait within a period
        by_the_plan = network.cover * terms.network.periods_per_year / network.periods_per_year
        cover = np.minimum(cover, by_the_plan.round().astype(int))
    return PlanRule(
        nets=nets,
        level=_with_later_pins(level, terms, calendar, nets, horizon),
        safety_stock=safety_stock,
        gap=np.where(terms.is_used_up, 0, run.plan.gaps_in(network)),
        cover=cover,
        is_made_to_order=~nets & run.mrp,
        last_use=_last_use(terms, calendar),
    )


def _moving(network: Network, levels: np.ndarray, by_day: Network, horizon: int) -> np.ndarray:
    """[item, period of the record]: reorder points that follow the forecast."""
    period = (np.arange(horizon) * network.periods_per_year / by_day.periods_per_year).round().astype(int)
    count = int(period[-1]) + 1
    nothing_drawn = Draws(np.zeros(0), np.zeros(0), np.zeros(0))
    path = MovingLevels(network, "float64", 0, count).path(levels, nothing_drawn, 0, count)
    return path.level[:, 1 + period, 0]


def _with_later_pins(level: np.ndarray, terms: Terms, calendar: Calendar, nets: np.ndarray, horizon: int) -> np.ndarray:
    """A safety stock that is pinned from a later day is ordered for a lead time before."""
    network = terms.network
    pins = network.dated.pins
    if not len(pins):
        return level
    level = np.array(np.broadcast_to(level, (len(level), horizon)))
    first = periods_from(calendar, pins["first"].to_numpy())
    end = periods_from(calendar, pins["last"].to_numpy() + 1)
    for pin, start, stop in zip(pins.itertuples(), first, end, strict=True):
        ahead = network.lead_time[pin.item] if pin.is_safety_stock else 0
        periods = slice(max(0, start - ahead), max(0, stop - ahead))
        lead_time_demand = network.lead_time_demand[pin.item]
        safety_stock = pin.value if pin.is_safety_stock else pin.value - lead_time_demand
        level[pin.item, periods] = safety_stock if nets[pin.item] else safety_stock + lead_time_demand
    return level


def _handed_on(terms: Terms, safety_stock: np.ndarray) -> np.ndarray:
    """A new part without a safety stock takes over that of the part whose BOM line ends as its line begins.

    If the old part goes in twice and keeps 100, a new one that goes in once keeps 50. A part that is being used up
    keeps none.
    """
    links = terms.dated_links
    is_new = (terms.network.exploded_mean == 0) & (terms.first_use > 0) & (safety_stock <= 0)
    coming = links[is_new[links["component"]]]
    ending = links.groupby(["parent", "component"], as_index=False).agg(last=("last", "max"), per=("quantity", "max"))
    ending = ending[ending["last"] < FOR_GOOD].assign(first=ending["last"] + 1).rename(columns={"component": "old"})
    pairs = coming.merge(ending, on=["parent", "first"])
    safety_stock = safety_stock.copy()
    inherited = safety_stock[pairs["old"]] * pairs["quantity"] / pairs["per"]
    np.maximum.at(safety_stock, pairs["component"].to_numpy(), inherited.to_numpy())
    return np.where(terms.is_used_up, 0, safety_stock)


def _last_use(terms: Terms, calendar: Calendar) -> np.ndarray:
    """Finite only for a product that ends, and for a part whose BOM lines or products all do."""
    network = terms.network
    last_sale = np.where(network.demand_mean > 0, np.inf, -np.inf)
    for change in network.dated_demand:
        if change.how != "times" and change.value > 0:
            last_sale[change.item] = np.inf
    for change in network.dated_demand:
        if change.is_the_end:
            last_sale[change.item] = periods_from(calendar, np.array(change.first)) - 1
    last = terms.last_use(last_sale)
    return np.where(np.isfinite(last), last, np.inf)
