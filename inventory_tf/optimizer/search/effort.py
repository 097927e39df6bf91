"""How much work a network gets. It depends on the size alone, never on the clock, so a seed repeats exactly."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import limits
from ...network.core import Network
from ...notices import Notice, Remedy, Topic
from ...options.commands import Settings
from ...simulation.simulator import Simulator, backend_of, variant_of
from . import schedule

REPLICATIONS = 16
_LARGE = 0.12  # seconds a step: about 7,000 items with ten links each, or 12,000 with one
_MEDIUM = 0.03  # about 1,500 items
_FEWEST_STEPS = 80
_FEWEST_PLAIN = 60  # without targets or lots
_SHORTENING = 0.25  # the power of the size by which the counted periods fall
_SHORTEST = 0.55  # of those
_LONG_WARMUP = 3  # times the counted periods
_WINDOW = 2  # counted periods of a training scenario, in warm-ups
# On the floor. Thirty times a history of two years leaves a noise that is small beside the doubt in that history.
_POOL_PERIODS = 22_000  # that count in the search's scenarios; a small plant gets more, as they cost it little
_PLANT = 1000  # items; with fewer, the pool grows
_SMALL_PLANT = 60  # with fewer, it grows no more
_FLOOR_STEPS = 150  # with more items than `_PLANT`, they fall
_LONG_SCENARIO = 6  # counted periods of the search's scenarios, in warm-ups
_STEPS_A_ROUND = 16  # after which the descent has met each of them once


class Effort(NamedTuple):
    steps: int  # of the paper's method
    validation: int  # replications on which candidates are compared
    evaluation: int  # fresh replications behind the reported cost
    cap: float  # on the steps of the default method's descent, before `default_steps`


def _step_seconds(simulator: Simulator) -> float:
    """Roughly, for 16 replications of 100 periods on two cores with the `numba` engine."""
    model = backend_of(simulator).model
    return 0.0025 + 1e-7 * (75 * model.size + 8 * model.bom.nnz + 400 * len(model.demand_items))


def _pool_periods(simulator: Simulator) -> float:
    size = np.clip(len(simulator.network), _SMALL_PLANT, _PLANT)
    return float(_POOL_PERIODS * (size / _PLANT) ** -0.4)


def _floor_effort(simulator: Simulator) -> Effort:
    """Netting takes most of the time. So one pool of scenarios is netted for the whole search, and one for the report.

    The report's scenarios are short, and it gets as many periods with its warm-ups as the pool has without.
    """
    periods = _pool_periods(simulator)
    pool = REPLICATIONS * int(np.clip(round(periods / simulator.periods / REPLICATIONS), 1, 64))
    horizon = simulator.warmup + simulator.periods
    times_as_large = max(1, len(simulator.network) / _PLANT)  # the more items, the more their errors average out
    evaluation = REPLICATIONS * int(np.clip(round(periods * times_as_large**-0.35 / horizon / REPLICATIONS), 1, 64))
    steps = max(_FEWEST_STEPS, int(_FLOOR_STEPS * times_as_large**-0.25))
    return Effort(steps, pool, evaluation, steps)


def _searched_periods_on_floor(simulator: Simulator) -> int:
    """Long scenarios waste little on their warm-up. A forecast or a calendar is for certain dates, and stays."""
    if simulator.warmup_was_given or simulator.network.forecast is not None or simulator.network.has_calendar:
        return simulator.periods
    longest = min(_pool_periods(simulator) / (2 * REPLICATIONS), limits.HORIZON - simulator.warmup)
    return max(simulator.periods, int(min(_LONG_SCENARIO * simulator.warmup, longest)))


def is_large(simulator: Simulator) -> bool:
    """Such a network gets so few steps that their number limits the answer, not their noise."""
    return _step_seconds(simulator) > _LARGE


def default_replications(simulator: Simulator, settings: Settings) -> int:
    """For each step. Targets keep the full number, as each product's fill rate is measured on them.

    So do lots and given steps: there, noise is the limit again.
    """
    if simulator.on_floor:
        wanted = _pool_periods(simulator) / _STEPS_A_ROUND / _searched_periods_on_floor(simulator)
        return int(np.clip(2 ** round(np.log2(wanted)), 2, REPLICATIONS))
    is_default = settings.method == "auto" and settings.steps is None
    halved = is_large(simulator) and is_default and _is_plain(simulator.network)
    return REPLICATIONS // 2 if halved else REPLICATIONS


def telling_periods(simulator: Simulator) -> int:
    """How many counted periods tell enough of the long run. The items of a huge network average out their noise."""
    if simulator.on_floor or simulator.warmup_was_given:
        return simulator.periods
    if simulator.network.forecast is not None or not _is_plain(simulator.network):
        return simulator.periods
    share = np.clip((_LARGE / _step_seconds(simulator)) ** _SHORTENING, _SHORTEST, 1)
    return max(round(share * simulator.periods), min(simulator.warmup, simulator.periods))


def _is_plain(network: Network) -> bool:
    return bool(np.isnan(network.fill_rate_target).all() and not network.orders_in_lots.any())


def fresh_share(simulator: Simulator) -> float:
    """Of the full number of scenarios that are used only once. To net one takes longer than to run it."""
    return 0.6 if backend_of(simulator).model.netting_bytes else 1


def default_effort(simulator: Simulator) -> Effort:
    """Small networks get thousands of steps. Huge ones need fewer, as their errors average out over items."""
    if simulator.on_floor:
        return _floor_effort(simulator)
    seconds = _step_seconds(simulator)
    length = backend_of(simulator).model.horizon / 100

    # Long lead times make a step slower but no more telling, so they hardly lower the number of steps.
    scale = (seconds * length**0.25 / 0.1) ** -0.6
    steps = _bounded((420 if is_large(simulator) else 550) * scale)
    cap = (300 + 250 / (1 + seconds / (3 * _LARGE))) * scale

    def replications(budget: float, share_of_steps: float, most: int) -> int:
        batches = max(budget / (seconds * length), share_of_steps * steps) * fresh_share(simulator)
        return 16 * int(np.clip(batches, 1, most // 16))

    most = 1024 if simulator.network.orders_in_lots.mean() > schedule.IN_LOTS else 4096  # cycle stock hardly varies
    return Effort(steps, replications(0.5, 0.005, 384), replications(2, 0.02, most), cap)


def _bounded(steps: float, fewest: int = _FEWEST_STEPS) -> int:
    return int(np.clip(steps, fewest, 1600))


def default_steps(simulator: Simulator, settings: Settings) -> int:
    """Lots smooth the cost, so fewer steps do, unless they or the locations are to be chosen. Targets take more, for
    their prices; but the more products there are, the less that adds to solving each one's level."""
    effort = default_effort(simulator)
    network = simulator.network
    if settings.method != "auto" or simulator.on_floor:
        return effort.steps
    has_targets = not np.isnan(network.fill_rate_target).all()
    seconds = _step_seconds(simulator)
    eased = max(network.orders_in_lots.mean() * (1 if has_targets else 0.7), has_targets / (1 + _MEDIUM / seconds))
    eased *= settings.max_locations is None and not network.gap_is_open.any()
    fewer = schedule.EASED_STEPS * (seconds / _LARGE) ** -schedule.EASED_POWER
    steps = _bounded(_bounded(effort.cap, 1) ** (1 - eased) * fewer**eased, _FEWEST_STEPS if eased else _FEWEST_PLAIN)
    return round(steps / (1 - schedule.PRICING_SHARE * has_targets * (1 - eased)))


@contextmanager
def training_ground(simulator: Simulator, settings: Settings) -> Iterator[tuple[Simulator, int, list[Notice]]]:
    """The simulator that the search runs on, its number of steps, and what to tell the user."""
    network = simulator.network
    periods = simulator.periods
    steps = settings.steps or default_steps(simulator, settings)
    notices = []
    if not simulator.warmup_was_given and settings.method != "gs":
        periods, steps = _searched_periods(simulator, settings, steps)
        if not np.isnan(network.initial_inventory).all():
            notices.append(_about_opening_stock(network))
            network = replace(network, initial_inventory=np.full(len(network), np.nan))
    if network is simulator.network and periods == simulator.periods:
        yield simulator, steps, notices
    else:
        with variant_of(simulator, network=network, periods=periods) as trainer:
            yield trainer, steps, notices


def _searched_periods(simulator: Simulator, settings: Settings, steps: int) -> tuple[int, int]:
    """The counted periods of the search's scenarios, and the steps that go with those."""
    warmup = simulator.warmup
    if simulator.on_floor:
        return _searched_periods_on_floor(simulator), steps
    if settings.method != "auto" or settings.steps is not None:
        return simulator.periods, steps
    if warmup > _LONG_WARMUP * simulator.periods and simulator.network.forecast is None:
        # Most of a step would not count. Fewer steps, each with more periods, use the same time better.
        periods = min(_WINDOW * warmup, limits.HORIZON - warmup)
        return periods, max(_FEWEST_STEPS, round(steps * (warmup + simulator.periods) / (warmup + periods)))
    return telling_periods(simulator), steps


def _about_opening_stock(network: Network) -> Notice:
    mean = np.where(network.exploded_mean > 0, network.exploded_mean, np.nan)
    lasts = np.nan_to_num(network.initial_inventory / mean)
    text = "Levels are for the long run, so the search left out the opening stock; the reported cost has it. "
    text += f"It lasts longest for '{network.items[lasts.argmax()]}': {lasts.max():,.0f} {network.period}s."
    return Notice(text, Topic.SEARCH, Remedy("warmup", "To plan with it, give the warm-up"))
