"""Fill-rate targets: find the stockout prices at which the cheapest levels just meet them.

The prices are the constraints' multipliers. They need only what every engine gives: the gradient under
other stockout costs, and the demand missed.
"""

from __future__ import annotations

import numpy as np

from ...network.core import Network
from ...simulation.scenarios import CALIBRATION
from ..search.descent import move
from ..search.loop import Search, Step
from ..search.schedule import Pace
from ..search.space import Space
from ..search.updates import State, cosine

_PRICE_RANGE = np.log(1e3)  # a target that cannot be met must not drive its price to infinity
_NEARLY = 0.5  # of what may be missed
_MOST_BOOST = 12
_PACE = Pace(0.1, (0.9, 0.97), tail=2)  # a short memory, as the prices change the gradient's size


def first_prices(network: Network) -> np.ndarray:
    """Stockout costs under which a lone item would have its target as its service level."""
    holding, target = network.holding_cost, network.fill_rate_target
    cheapest = holding[holding > 0].min() if holding.any() else 1.0
    return np.where(np.isnan(target), network.stockout_cost, np.maximum(holding, cheapest) * target / (1 - target))


def _with_boost(state: State, excess: np.ndarray, may_grow: bool) -> State:
    """An item that waits long for its components needs far more stock than its own spread suggests. So its steps
    grow while it keeps erring to one side by more than the noise."""
    drift = 0.9 * state.get("drift", 0) + 0.1 * excess
    noise = 0.98 * state.get("noise", 1) + 0.02 * (excess - drift) ** 2
    astray = abs(drift) > 0.4 * np.sqrt(noise)
    boost = state.get("boost", 1) * np.where(astray, 1.15 if may_grow else 1, 0.998)
    return state | {"drift": drift, "noise": noise, "boost": boost.clip(1, _MOST_BOOST)}


class Targets:
    def __init__(self, search: Search) -> None:
        network = search.simulator.network
        self._search, self._base = search, first_prices(network)
        self._columns = np.flatnonzero(~np.isnan(network.fill_rate_target[network.demand_items]))
        self._items = network.demand_items[self._columns]
        self._allowed = 1 - network.fill_rate_target[self._items]
        self._markup = np.zeros(len(self._items))  # log of price over first price

    def reprice(self, space: Space, levels: np.ndarray, steps: int) -> np.ndarray:
        """Descend on the levels while each price rises if its item misses too much, and falls if too little."""
        hopeless = (space.essential & (space.high == 0))[self._items]

        def update(state: State, step: Step) -> State:
            state, excess = self._excess(state, step)
            share = cosine(step.progress)
            markup = state["markup"] + np.where(hopeless, 0, 0.1 * share * np.clip(excess, -1, 3))
            state["markup"] = np.clip(markup, -_PRICE_RANGE, _PRICE_RANGE)
            return move(
                state, step, step.gradient(state["levels"], self._prices(markup)), space, _PACE, share**_PACE.tail
            )

        start = {"levels": space.clip(levels), "markup": self._markup}
        end = self._search.descend("pricing the targets", start, steps, update)
        self._search.best, self._markup = end["levels"], end["markup"]
        self._search.stockout_cost = self._prices(self._markup)
        return end["levels"]

    def calibrate(self, space: Space, levels: np.ndarray, steps: int) -> np.ndarray:
        """Move each target item's own level until it misses just what it may (Robbins-Monro, averaged)."""

        def update(state: State, step: Step) -> State:
            state, excess = self._excess(state, step)
            moved = state["levels"].copy()
            state = _with_boost(state, excess, may_grow=step.number < steps // 3)
            gain = 0.25 / (1 + step.number / 10) ** 0.6 * state["boost"]
            moved[self._items] += gain * space.spread[self._items] * np.clip(excess, -1, 20)
            moved = space.clip(moved)
            weight = 1 / max(1, step.number + 1 - steps // 3)
            return state | {"levels": moved, "mean": state["mean"] + weight * (moved - state["mean"])}

        end = self._search.descend(
            "meeting the targets", {"levels": levels, "mean": levels}, steps, update, CALIBRATION
        )
        return space.clip(end["mean"])

    def missing(self, levels: np.ndarray) -> np.ndarray:
        """Which items miss more than they may, or nearly so."""
        search, missing = self._search, np.zeros(len(levels), dtype=bool)
        missed, due = search.remember("service", lambda: {"service": search.service(levels)})["service"][
            :, self._columns
        ]
        missing[self._items] = missed > self._allowed * due * _NEARLY
        return missing

    def forget_prices(self, items: np.ndarray) -> None:
        """For items whose price rose in vain."""
        self._markup = np.where(items[self._items], 0, self._markup)
        self._search.stockout_cost = self._prices(self._markup)

    def _excess(self, state: State, step: Step) -> tuple[State, np.ndarray]:
        """Demand missed over what may be missed, less 1. Demand due is a running mean, to keep this unbiased."""
        missed, due = step.service(state["levels"])[:, self._columns]
        due = state.get("due", due) + (due - state.get("due", due)) / (step.number + 1)
        excess = np.divide(missed, self._allowed * due, out=np.ones_like(missed), where=due > 0) - 1
        return state | {"due": due}, excess

    def _prices(self, markup: np.ndarray) -> np.ndarray:
        prices = self._base.copy()
        prices[self._items] *= np.exp(markup)
        return prices
