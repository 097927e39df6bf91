"""A plan at today's state: its MRP run, and a simulation that goes on from there."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.by_month import rise_by_month
from ..engines.model import BLOCK, RECORDED, Draws
from ..errors import some
from ..network import graph
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.order_days import OrderDays, calendar_notices
from ..network.plan import Plan
from ..network.state import Calendar, PlantState
from ..network.textbook import usual_requirement
from ..optimizer.goals.targets import implied_prices
from ..options.reading import DAYS
from ..simulation.moving import moving_levels
from ..simulation.policies import Job
from ..simulation.runner import Batch
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, job_for, variant_of
from ..simulation.today import Situation
from .record import DatedRecord
from .requirements import TRACE, PlanRule, Requirements, by_period, outside_demand

_AFTERMATH = 10  # periods beyond the longest lead time, in which today's orders still tell
_PLANNED_DAYS = 91
_DRAW = 4  # an item with demand takes as long as so many more
_USUAL_ODDS = 19  # of service, for an item that has only customer orders and no stockout cost
_SINGLE_LINES = 16  # of an item's open orders, and of its overdue ones; the others are simulated in lumps


class Today:
    """`periods` is the length of the outlook; by default, until today's orders have had their effect."""

    def __init__(
        self, steady: Simulator, plan: Plan, state: PlantState, periods: int | None, whole: np.ndarray
    ) -> None:
        steady, self.job = job_for(steady, plan)
        self.state = state
        self.notices: list[str] = []
        self._last: DatedRecord | None = None
        network = self._from_now(self._priced(steady, plan))
        reach = int(graph.longest_path(network.bom, network.layer, network.lead_time + network.review_period - 1).max())
        self.near = 1 + reach + _AFTERMATH
        self.periods = periods or reach + _AFTERMATH
        self.horizon = max(1 + self.periods, self.near + state.calendar.next_run - 1)
        self.planned_periods = max(state.calendar.next_run, math.ceil(_PLANNED_DAYS / DAYS[state.calendar.unit]))

        self.days = OrderDays(network, state.calendar, max(self.planned_periods, self.horizon - reach))
        self.notices += calendar_notices(network, state.calendar, self.days, plan.policy)
        self.demand = outside_demand(network, state, self.days.horizon, self.near)
        self.rule = _rule(steady, network, self.job, self.days.horizon, whole)
        if (
            rise := rise_by_month(plan, network, self.rule.safety_stock, state.calendar, self.days.horizon)
        ) is not None:
            self.job = replace(self.job, safety_rise=rise)
            level = self.rule.level + rise
            self.rule = replace(self.rule, level=level, safety_stock=level[:, 0])
        self.rule = _running_out(self.rule, network, state.calendar)
        self.by_rule = Requirements(network, state, self.days, self.demand, self.rule)
        if (sooner := self._as_early_as_a_new_order()) is not None:
            self.state = replace(state, open_orders=sooner)
            self.by_rule = Requirements(network, self.state, self.days, self.demand, self.rule)
            del self.rule_record

        situation = self._situation(network)
        self.network = replace(network, initial_inventory=situation.position)
        engine = "numba" if steady.engine.startswith("numpy") else steady.engine
        from_today = {"network": self.network, "periods": self.horizon, "warmup": 0}
        self.simulator = variant_of(steady, **from_today, engine=engine, whole_lots=False)
        self.situation = replace(situation, lift=self._lift(network, self.simulator.dtype))
        self.backend = backend_of(self.simulator)
        if self.situation.lift is not None:  # it holds the review days too
            self.backend = self.backend.with_model(levels_move=True, review_period=np.ones(len(network), dtype=int))
        if (netting := self.backend.model.netting) is not None:
            forecast = netting.forecast[: self.horizon]
            forecast[:] = forecast * self.situation.unbooked + self.situation.booked
            netting.opens_with = self.situation.position - self._too_far()[:, 0]

    @cached_property
    def rule_record(self) -> DatedRecord:
        return DatedRecord(self.by_rule)

    def record(self, orders: np.ndarray) -> DatedRecord:
        """With these quantities until the next run. The last one is kept."""
        quantity, start = self.by_rule.todays_orders
        if np.array_equal(orders, quantity):
            return self.rule_record
        if self._last is None or not np.array_equal(self._last.requirements.todays_orders[0], orders):
            run = Requirements(self.by_rule.network, self.state, self.days, self.demand, self.rule, (orders, start))
            self._last = DatedRecord(run)
        return self._last

    def run(self, orders: np.ndarray | None, scenarios: Scenarios, **job: Any) -> Batch:
        """Orders that start on a later day before the next run are left to the rule."""
        if orders is not None:
            orders = orders * (self.by_rule.todays_orders[1] == 0)
        changes: dict[str, Any] = {"today": self.situation, "orders": orders} | job
        return self.backend.run(replace(self.job, **changes), scenarios)

    def trajectories(self, orders: np.ndarray | None, scenarios: Scenarios) -> dict[str, np.ndarray]:
        return dict(zip(RECORDED, self.run(orders, scenarios, rows=1 + self.horizon).trajectories, strict=True))

    def count(self, cells: float, most: int) -> int:
        """The replications that have about so many items and periods in all; an item with demand counts more."""
        each = (len(self.network) + _DRAW * len(self.network.demand_items)) * self.horizon * 2 * BLOCK
        return 2 * BLOCK * int(np.clip(cells / each, 1, most // (2 * BLOCK)))

    def close(self) -> None:
        self.backend.close()
        self.simulator.close()

    def _as_early_as_a_new_order(self) -> pd.DataFrame | None:
        """Work that was dated by a late part is due too late to count, yet a new order would come no sooner. It is
        taken to wait for its parts from today. Returns the open orders so dated, if there are any."""
        run, orders = self.by_rule, self.state.open_orders
        item, arrival = run.open_orders["position"].to_numpy(), run.open_orders["arrival"].to_numpy()
        is_far = ~orders["started"].to_numpy() & (arrival > run.until[item, 0])
        if not is_far.any():
            return None
        is_as_early = is_far & (arrival <= self.rule_record.todays_orders["due"].reindex(item).to_numpy(float))
        if not is_as_early.any():
            return None
        return orders.assign(period=np.where(is_as_early, run.network.lead_time[item].clip(1), orders["period"]))

    def _situation(self, network: Network) -> Situation:
        size, horizon, sold = len(network), self.horizon, network.demand_items
        supply, customers = self.state.open_orders, self.state.customer_orders
        waiting = np.bincount(supply["position"], supply["quantity"] * ~supply["started"], size)
        item, amount, when = (customers[name].to_numpy() for name in ("position", "quantity", "period"))
        is_seen = (when > 0) & (when < network.service_time[item])
        due = by_period(item, when, amount * is_seen, (size, horizon))[sold].T
        stock = self.state.on_hand - np.bincount(item, amount * (when <= 0), size)
        position = self.state.on_hand - self.demand.seen_before + self.by_rule.on_order - network.bom @ waiting
        forecast, left, booked = (values[sold, :horizon].T for values in self.demand[:3])
        receipts = _receipts(supply[supply["started"]], network)
        return Situation(
            stock,
            waiting,
            position,
            item=receipts["position"].to_numpy(),
            **{name: receipts[name].to_numpy() for name in ("quantity", "first", "last", "line")},
            due=due[: min(horizon, network.service_time.max())],
            booked=booked + left * (forecast == 0),
            unbooked=np.divide(left, forecast, out=np.zeros_like(left), where=forecast > 0),
            lift=None,
        )

    def _too_far(self) -> np.ndarray:
        """[item, period]: the open orders that the rule does not count yet. A position does."""
        rule = self.by_rule
        until = np.maximum(rule.until, np.arange(self.days.horizon) + rule.cover[:, None])[:, : self.horizon]
        far = rule.on_order[:, None] - np.take_along_axis(rule.received, until.clip(0, self.days.horizon - 1), axis=1)
        return np.where(far > ROUNDING * rule.on_order[:, None], far, 0)

    def _lift(self, network: Network, dtype: str) -> np.ndarray | None:
        """Engines know no dates. They order as the record would under levels that are higher by what it adds, and far
        lower on the days without orders. None if that changes nothing."""
        rule, horizon = self.by_rule, self.horizon
        periods = np.arange(horizon)
        lift = self._too_far() + (rule.for_booked + rule.for_waiting)[:, :horizon]
        can_order = self.days.of(self.days.can_order, np.arange(len(network)))[:, :horizon].copy()
        run = self.state.calendar.next_run
        for first in range(0, horizon, run) if run > 1 else ():
            within = can_order[:, first : first + run]
            last = first + within.shape[1] - 1 - within[:, ::-1].argmax(axis=1)
            chosen = rule.todays_orders[1] if first == 0 else first + within.argmax(axis=1)
            rows = np.flatnonzero(within.any(axis=1))
            more = (rule.required[rows, last[rows]] - rule.required[rows, chosen[rows]]).clip(0)
            within[:] = False
            can_order[rows, chosen[rows]] = True
            lift[rows, chosen[rows]] += more
        if not (lift[:, 1:] > ROUNDING * network.exploded_mean[:, None]).any() and np.array_equal(
            can_order, periods % network.review_period[:, None] == 0
        ):
            return None
        lot = np.maximum(network.min_order, self.rule.gap) + network.order_multiple
        plenty = 2 * (self.job.levels + lot + lift.max(axis=1) + network.exploded_mean * (self.by_rule.cover + 7))
        return np.where(can_order, lift, -plenty[:, None]).astype(dtype)

    def _priced(self, steady: Simulator, plan: Plan) -> Network:
        """With a stockout cost for each item that has a target or customer orders."""
        network = steady.network
        prices = network.stockout_cost
        on_a_budget = plan.goal is not None and plan.goal.budget is not None
        if (has_goal := ~np.isnan(network.fill_rate_target) | (on_a_budget & (network.demand_mean > TRACE))).any():
            own = plan.prices_in(network)
            if np.isnan(own[has_goal]).any():
                own = np.where(np.isnan(own), implied_prices(steady, plan, on_a_budget), own)
            prices = np.where(has_goal, own, prices)
            goal = "the plan's budget" if on_a_budget else "fill-rate targets"
            self.notices.append(f"Under {goal}, a stockout is valued at what it costs the plan to avoid one.")
        network = with_customers(network, self.state)
        if (unforeseen := network.demand_mean == TRACE).any():
            self.notices.append(
                f"Customers have ordered {some(network.items[unforeseen])}, for which no demand is planned."
            )
        return replace(
            network, stockout_cost=np.where(unforeseen & (prices == 0), _USUAL_ODDS * network.holding_cost, prices)
        )

    def _from_now(self, network: Network) -> Network:
        """With a forecast whose first counted period is today."""
        if (forecast := network.forecast) is None:
            return network
        calendar, table = self.state.calendar, forecast.table
        start = calendar.now - table.first if calendar.is_dated and table.unit == calendar.unit else -1
        if not -1 <= start < len(table):
            self.notices.append(f"The forecast is from {table.label(0)}, and does not cover today; it is repeated.")
        return replace(network, forecast=replace(forecast, start=start))


def with_customers(network: Network, state: PlantState) -> Network:
    """Items that have only customer orders get a trace of demand, so that a simulation has room for those."""
    named = [*state.customer_orders["position"].unique(), *(one.item for one in network.dated_demand)]
    unforeseen = np.isin(np.arange(len(network)), named) & (network.demand_mean == 0)
    return replace(
        network,
        demand_mean=np.where(unforeseen, TRACE, network.demand_mean),
        demand_distribution=np.where(unforeseen, "normal", network.demand_distribution),
    )


def _rule(steady: Simulator, network: Network, job: Job, horizon: int, whole: np.ndarray) -> PlanRule:
    """An item that no forecast reaches is netted under any plan: its level is all safety stock."""
    usual = usual_requirement(network)
    is_forecast = network.exploded_mean > 1e4 * TRACE
    nets = ~is_forecast | (steady.mrp & (job.levels > 0))
    level = np.repeat((job.levels - usual * (nets & is_forecast))[:, None], horizon, axis=1)
    safety = level[:, 0] - network.lead_time_demand * ~nets
    if steady.levels_move and not steady.mrp:
        moving = moving_levels(network, "float64", 0, horizon)
        level = moving.path(job.levels, Draws(*np.zeros((3, 0))), 0, horizon).level[:, 1:, 0]
    gap = np.zeros(len(network)) if job.gap is None else job.gap
    return PlanRule(nets, level, safety.round(6), gap, ~nets & steady.mrp, whole)


def _running_out(rule: PlanRule, network: Network, calendar: Calendar) -> PlanRule:
    """No stock is kept for the time after a product's end, nor after that of all the products that use a part."""
    if not (ends := [one for one in network.dated_demand if one.is_the_end]):
        return rule
    last = np.where(network.demand_mean > 0, np.inf, -np.inf)  # the period in which each item is last needed
    for one in ends:
        last[one.item] = calendar.periods(np.array([one.first]))[0] - 1
    links = network.bom.tocoo()
    for _ in range(network.layers):
        np.maximum.at(last, links.row, (last - network.lead_time)[links.col])
    arrival = np.arange(rule.level.shape[1]) + network.lead_time[:, None]
    level = np.where((arrival >= last[:, None]) & np.isfinite(last)[:, None], 0, rule.level)
    return replace(rule, level=level, safety_stock=np.minimum(rule.safety_stock, level[:, 0]))


def _receipts(orders: pd.DataFrame, network: Network) -> pd.DataFrame:
    """An overdue order comes within its item's lead time."""
    is_overdue = orders["period"] <= 0
    orders = orders.assign(
        first=orders["period"].clip(1),
        last=orders["period"].mask(is_overdue, np.maximum(1, network.lead_time[orders["position"]])),
        line=orders.index,
    )
    rank = orders.sort_values("period", kind="stable").groupby(["position", is_overdue]).cumcount().sort_index()
    lumps = orders[rank >= _SINGLE_LINES].assign(lump=rank % _SINGLE_LINES * is_overdue)
    lumps = lumps.groupby(["position", "first", "last", "lump"], as_index=False)["quantity"].sum()
    receipts = pd.concat([orders[rank < _SINGLE_LINES], lumps.assign(line=-1)])
    return receipts.astype(dict.fromkeys(("position", "first", "last", "line"), int))
