"""Fill-rate targets: find the stockout prices at which the cheapest levels just meet them.

The prices are the constraints' multipliers. They need only what every engine gives: the gradient under
other stockout costs, and the demand missed. `products.py` then makes the fit exact.
"""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...network.plan import Plan
from ...simulation.policies import Job
from ...simulation.simulator import Simulator, job_for, variant_of
from ..search import schedule
from ..search.backlog import with_backlog
from ..search.checkpoint import CheckpointLog
from ..search.descent import Multipliers, descend
from ..search.driver import Search, SearchStep
from ..search.effort import default_effort
from ..search.schedule import Pace
from ..search.space import Space
from ..search.updates import SearchState

_PRICING_SCENARIOS = 8, 32  # on the floor, for the prices that a plan implies: at least and at most
_PRICING_CELLS = 160_000  # items times those scenarios


class Targets:
    """Keeps the search's prices in step with its targets."""

    def __init__(self, search: Search) -> None:
        self._search, self._network = search, search.simulator.network
        self._columns = np.flatnonzero(~np.isnan(search.targets[self._network.demand_items]))
        self._items = self._network.demand_items[self._columns]
        self._markup = np.zeros(len(self._items))  # log of price over first price
        self._others, self._hopeless = self._network.stockout_cost, np.zeros(len(self._items), bool)
        if not np.isnan(search.targets).all():
            search.stockout_cost = self._prices(self._markup)

    def aim_at(self, targets: np.ndarray, price_factor: float) -> None:
        """`price_factor` scales the stockout costs of the items without a target."""
        self._search.targets, self._others = targets, price_factor * self._network.stockout_cost
        self._search.stockout_cost = self._prices(self._markup)

    def price_as_given(self) -> None:
        """After a descent in which lost sales were waited for, at prices to suit."""
        self._network = self._search.simulator.network
        self.aim_at(self._search.targets, 1)

    def within(self, space: Space) -> tuple[Multipliers, ...]:
        """For `descend`. An item that needs a place, and has none, keeps its price."""
        self._hopeless = (space.essential & (space.high == 0))[self._items]
        return (self,) if len(self._items) else ()

    def reprice(self, space: Space, levels: np.ndarray, steps: int, pace: Pace = schedule.PRICING) -> np.ndarray:
        search = self._search
        search.best = descend(search, space, "pricing the targets", levels, steps, pace, *self.within(space)).levels
        return search.best

    def opening(self, levels: np.ndarray) -> SearchState:
        return {"markup": self._markup}

    def penalty(self, state: SearchState) -> float:
        return 0

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        """Each price rises if its item misses too much, and falls if too little."""
        missed, due = step.service[:, self._columns]
        due = state.get("due", due) + (due - state.get("due", due)) / (step.number + 1)  # a mean keeps this unbiased
        excess = np.divide(missed, self._allowed * due, out=np.ones_like(missed), where=due > 0) - 1
        travel = schedule.PRICE_TRAVEL_ON_FLOOR if self._search.simulator.on_floor else schedule.PRICE_TRAVEL
        rate, most = min(schedule.PRICE_RATE, travel / step.steps), np.log(schedule.PRICE_RANGE)
        excess = np.where(self._hopeless, 0, np.clip(excess, -1, 3))
        markup = np.clip(state["markup"] + rate * share * excess, -most, most)
        of_late = 0.95 * state.get("excess", 0) + 0.05 * np.mean(excess * (markup < most))
        return {"markup": markup, "due": due, "excess": np.array(of_late)}

    def adopt(self, state: SearchState) -> None:
        self._markup = state["markup"]
        self._search.stockout_cost = self._prices(self._markup)

    def hold(self, state: SearchState) -> bool:
        return bool(state["excess"] < schedule.EXCESS)

    def price_as_at(self, levels: np.ndarray) -> None:
        """Sets the prices under which products at their targets would be at their best.

        One more unit is held in some periods and saves a stockout in the others, so a gradient counts the latter.
        """
        search, items = self._search, self._items

        def measure() -> SearchState:
            batch = search.run(Job("gradient", levels, search.stockout_cost, rows=1), search.common)
            return {"slope": batch.gradient / len(batch.cost), "service": batch.service.mean(axis=-1)}

        if len(items):
            seen, first = search.remember("pricing", measure), self._prices(0 * self._markup)[items]
            holding, (missed, due) = self._network.holding_cost[items], seen["service"][:, self._columns]
            with np.errstate(divide="ignore", invalid="ignore"):
                short = (holding - seen["slope"][items] / search.simulator.periods) / (holding + first)
                short *= self._allowed * due / missed
                markup = np.log(holding * (1 - short) / short / first)
            is_product = np.diff(self._network.bom.indptr)[items] == 0
            self._markup = np.where(np.isfinite(markup) & is_product, markup, 0).clip(-3, 3)
            search.stockout_cost = self._prices(self._markup)

    def missing(self, levels: np.ndarray) -> np.ndarray:
        """Which items miss more than they may, or nearly so."""
        search, missing = self._search, np.zeros(len(levels), dtype=bool)
        service = search.remember("service", lambda: {"service": search.service(levels)})["service"]
        missed, due = service[:, self._columns]
        missing[self._items] = missed > self._allowed * due * schedule.NEARLY
        return missing

    def forget_prices(self, items: np.ndarray) -> None:
        """For items whose price rose in vain."""
        self._markup = np.where(items[self._items], 0, self._markup)
        self._search.stockout_cost = self._prices(self._markup)

    @property
    def _allowed(self) -> np.ndarray:
        return 1 - self._search.targets[self._items]

    def _prices(self, markup: np.ndarray) -> np.ndarray:
        """Without a markup, those under which a lone item would have its target as its service level."""
        holding, target = self._network.holding_cost, self._search.targets
        cheapest = holding[holding > 0].min() if holding.any() else 1.0
        prices = np.where(np.isnan(target), self._others, np.maximum(holding, cheapest) * target / (1 - target))
        prices[self._items] *= np.exp(markup)
        return prices


def implied_prices(simulator: Simulator, plan: Plan, on_a_budget: bool) -> np.ndarray:
    """The stockout costs under which a plan is at its best: for items with a target, and on a budget for all products.

    NaN for the others. The scenarios are always the same, so a plan has one set of prices.
    """
    own, job = job_for(simulator, plan)
    network = own.network
    if own.on_floor:
        network = with_backlog(network)
    is_steady = network is own.network and np.isnan(network.initial_inventory).all()
    network = replace(network, initial_inventory=np.full(len(network), np.nan))
    with nullcontext(own) if is_steady else variant_of(own, network=network) as steady:
        search = Search(steady, 0, 0, max(16, default_effort(steady).validation // 32 * 16), CheckpointLog())
        if steady.on_floor:  # a report has netted these already
            search.common = steady.sample(int(np.clip(_PRICING_CELLS // len(network), *_PRICING_SCENARIOS)), seed=0)
        search.cycles = None if network.lots is None or job.gap is None else network.lots.cycles(job.gap)
        if on_a_budget:  # what it gives is what it can afford
            missed, due = search.service(job.levels)
            search.targets = np.full(len(network), np.nan)
            search.targets[network.demand_items] = np.clip(1 - missed / np.maximum(due, 1e-12), 0.01, 0.999)
        Targets(search).price_as_at(job.levels)
    assert search.stockout_cost is not None
    return np.where(np.isnan(search.targets), np.nan, search.stockout_cost)
