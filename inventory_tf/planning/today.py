"""Runs a plan from today's state."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engines.model import BLOCK, RECORDED
from ..errors import some
from ..network import graph
from ..network.core import Network
from ..network.plan import Plan
from ..network.state import PlantState
from ..optimizer.goals.targets import implied_prices
from ..simulation.runner import Batch
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, job_for, variant_of
from ..simulation.today import Situation

_AFTERMATH = 10  # periods beyond the longest lead time, in which today's orders still tell
_DRAW = 4
_TRACE = 1e-9  # the mean demand of an item that has only customer orders
_USUAL_ODDS = 19  # of service, for such an item without a stockout cost


class Today:
    """`periods` is the length of the outlook; by default, until today's orders have had their effect."""

    def __init__(self, steady: Simulator, plan: Plan, state: PlantState, periods: int | None, seed: int) -> None:
        steady, self.job = job_for(steady, plan)
        self.state, self.seed, self.notices = state, seed, list[str]()
        network = self._from_now(self._priced(steady, plan))
        reach = int(graph.longest_path(network.bom, network.layer, network.lead_time + network.review_period - 1).max())
        self.periods = periods or reach + _AFTERMATH
        self.horizon = 1 + max(self.periods, reach + _AFTERMATH)
        forecast = _expected_demand(network, self.horizon)
        self.situation = situation = Situation.of(network, state, forecast)
        self.network = replace(network, initial_inventory=situation.position)
        engine = "numba" if steady.engine.startswith("numpy") else steady.engine
        self.simulator = variant_of(steady, network=self.network, periods=self.horizon, warmup=0, engine=engine)
        self.backend = backend_of(self.simulator)
        if (netting := self.backend.model.netting) is not None:
            netting.forecast[: self.horizon] = netting.forecast[: self.horizon] * situation.unbooked + situation.booked
        if (network.review_period > 1).any():
            self.notices.append("Today is taken to be a review day of every item.")

    def run(self, orders: np.ndarray | None, scenarios: Scenarios, **job: Any) -> Batch:
        changes: dict[str, Any] = {"today": self.situation, "orders": orders} | job
        return self.backend.run(replace(self.job, **changes), scenarios)

    def trajectories(self, orders: np.ndarray | None, scenarios: Scenarios) -> dict[str, np.ndarray]:
        return dict(zip(RECORDED, self.run(orders, scenarios, rows=1 + self.horizon).trajectories, strict=True))

    def count(self, cells: float, most: int) -> int:
        """The replications that have about so many items and periods in all; an item with demand counts more."""
        each = (len(self.network) + _DRAW * len(self.network.demand_items)) * self.horizon * 2 * BLOCK
        return 2 * BLOCK * int(np.clip(cells / each, 1, most // (2 * BLOCK)))

    def _priced(self, steady: Simulator, plan: Plan) -> Network:
        """With a stockout cost for each item that has a target or customer orders."""
        network, prices = steady.network, steady.network.stockout_cost
        on_a_budget = plan.goal is not None and plan.goal.budget is not None
        if (has_goal := ~np.isnan(network.fill_rate_target) | (on_a_budget & (network.demand_mean > 0))).any():
            own = plan.prices_in(network)
            if np.isnan(own[has_goal]).any():
                own = np.where(np.isnan(own), implied_prices(steady, plan, on_a_budget), own)
            prices = np.where(has_goal, own, prices)
            goal = "the plan's budget" if on_a_budget else "fill-rate targets"
            self.notices.append(f"Under {goal}, a stockout is valued at what it costs the plan to avoid one.")
        ordered = np.isin(np.arange(len(network)), self.state.customer_orders["position"]) | (self.state.on_hand < 0)
        if (unforeseen := ordered & (network.demand_mean == 0)).any():
            self.notices.append(
                f"Customers have ordered {some(network.items[unforeseen])}, for which no demand is planned."
            )
        return replace(
            network,
            stockout_cost=np.where(unforeseen & (prices == 0), _USUAL_ODDS * network.holding_cost, prices),
            demand_mean=np.where(unforeseen, _TRACE, network.demand_mean),
            demand_distribution=np.where(unforeseen, "normal", network.demand_distribution),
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


def _expected_demand(network: Network, horizon: int) -> np.ndarray:
    """[period, item with demand]"""
    demand = np.tile(network.demand_mean, (horizon, 1))
    if (forecast := network.forecast) is not None:
        demand[:, forecast.table.items] = forecast.table.values[forecast.rows(0, horizon)] * forecast.bias
    return demand[:, network.demand_items]
