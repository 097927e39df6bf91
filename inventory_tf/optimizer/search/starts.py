"""Where the loop starts, and how it finishes.

The cost has many local minima, so where there are steps enough, short descents from two starts are compared, and a
third is tried if they disagree.
"""

from collections.abc import Mapping

import numpy as np

from . import quasi_newton, schedule
from .descent import Descent, Multipliers, descend
from .driver import Search
from .effort import is_large
from .outcome import Stop
from .problem import Problem
from .pruning import LocationPrice
from .schedule import Stepping, Trial

Starts = Mapping[str, np.ndarray]  # levels by name


def from_best_start(
    search: Search, problem: Problem, starts: Starts, steps: int, spare: int, *constraints: Multipliers
) -> tuple[str, Descent]:
    """The name of the start that won, and where it led. L-BFGS-B may take `spare` steps more."""
    starts = {name: problem.space.clip(levels) for name, levels in starts.items()}
    costs = dict(zip(starts, search.compare(problem, list(starts.values())), strict=True))
    cheapest = min(costs, key=costs.__getitem__)
    search.fall_back_on(problem, starts[cheapest])
    if problem.simulator.on_floor:
        rate = min(schedule.ON_FLOOR.rate, schedule.TRAVEL_ON_FLOOR / max(1, steps))
        stepping = schedule.ON_FLOOR._replace(rate=rate)
        return cheapest, refine(search, problem, starts[cheapest], steps, stepping, *constraints)

    hopeless = set()
    if steps < schedule.SCARCE_STEPS:
        hopeless = {name for name in starts if costs[name] > schedule.HOPELESS * costs[cheapest]}
    is_smooth = problem.network.orders_in_lots.mean() > schedule.IN_LOTS
    if steps < schedule.TRIAL_STEPS or is_smooth or {schedule.TEXTBOOK, schedule.LEAD_TIME} <= hopeless:
        return cheapest, _one_descent(search, problem, starts[cheapest], steps, *constraints)

    pricing_steps = round(schedule.PRICING_SHARE * steps) if constraints else 0
    steps -= pricing_steps
    end = search.steps_done + steps
    trials = [
        trial._replace(start=cheapest) if trial.start is None or trial.start in hopeless else trial
        for trial in schedule.TRIALS.values()
    ]
    winner, levels = _best_trial(search, problem, starts, cheapest, trials, steps)
    found = _finish(search, problem, levels, end - search.steps_done, spare, winner.stepping)
    if constraints:  # the starts were compared at the first prices
        phase = "pricing the targets"
        found = descend(search, problem, phase, found.levels, pricing_steps, schedule.PRICING, *constraints)
    return str(winner.start), found


def _one_descent(search: Search, problem: Problem, start: np.ndarray, steps: int, *constraints: Multipliers) -> Descent:
    """Without targets, it puts a slight price on each location, so that those which save nothing close."""
    if constraints:
        return refine(search, problem, start, steps, schedule.PRICING, *constraints)
    stepping = schedule.STEADY
    if is_large(problem.simulator) and steps < schedule.TRIAL_STEPS:
        stepping = schedule.BRISK if steps > schedule.FEW_STEPS else schedule.HASTY
    price = schedule.LOCATIONS_COST * search.compare(problem, [start])[0] / max(1, np.count_nonzero(start))
    return refine(search, problem, start, steps, stepping, LocationPrice(problem.space, price))


def _best_trial(
    search: Search, problem: Problem, starts: Starts, cheapest: str, trials: list[Trial], steps: int
) -> tuple[Trial, np.ndarray]:
    """And where it ended. The cheapest start competes as it is."""
    ends: list[np.ndarray] = []
    for trial in trials:
        start = starts[str(trial.start)]
        count = round(trial.share * steps)
        ends.append(descend(search, problem, f"trying {trial.start}", start, count, trial.stepping).levels)
        search.fall_back_on(problem, starts[cheapest], *ends)
        if len(ends) == 2:
            costs = search.compare(problem, ends)
            if np.ptp(costs) < schedule.AGREE * costs.min():
                break
    tried = [*trials[: len(ends)], Trial(cheapest, schedule.FINE)]
    ends.append(starts[cheapest])
    winner = int(search.compare(problem, ends).argmin())
    return tried[winner], ends[winner]


def _better(search: Search, problem: Problem, levels: np.ndarray, trial: np.ndarray) -> tuple[np.ndarray, float]:
    """The cheaper of the two, and the share of the cost that the `trial` gains."""
    before, after = search.compare(problem, [levels, trial])
    better = trial if after < before else levels
    search.fall_back_on(problem, better)
    return better, float((before - after) / (before or 1))


def refine(
    search: Search, problem: Problem, levels: np.ndarray, steps: int, stepping: Stepping, *constraints: Multipliers
) -> Descent:
    """A descent that is kept only if it gains, at the prices that it ends with."""
    search.fall_back_on(problem, levels)
    descent = descend(search, problem, "refining", levels, steps, stepping, *constraints)
    return descent._replace(levels=_better(search, descent.problem, levels, descent.levels)[0])


def _finish(
    search: Search, problem: Problem, levels: np.ndarray, steps: int, spare: int, stepping: Stepping
) -> Descent:
    """If tiny steps gain much, the cost is ill-conditioned, and L-BFGS-B takes over. Otherwise the loop goes on."""
    end = search.steps_done + steps
    search.fall_back_on(problem, levels)

    def fine_tuned(start: np.ndarray, count: int) -> np.ndarray:
        return descend(search, problem, "fine-tuning", start, count, schedule.FINE_TUNING).levels

    tuning_steps = max(schedule.SHORTEST_ROUND, int(steps * schedule.TUNING_SHARE))
    levels, gain = _better(search, problem, levels, fine_tuned(levels, tuning_steps))
    if gain < schedule.ILL_CONDITIONED:
        return refine(search, problem, levels, end - search.steps_done, stepping)

    tuning_steps = round(schedule.TUNING_AFTERWARDS * tuning_steps)
    first_round = end + spare - search.steps_done - tuning_steps
    further_rounds = [int(schedule.FURTHER_ROUND * spare)] * schedule.FURTHER_ROUNDS
    for count in (first_round, *further_rounds):  # one can stall on its own scenarios, and so proves little
        if count > 0:
            followed = quasi_newton.follow(search, problem, levels, count)
            levels, gain = _better(search, problem, levels, fine_tuned(followed, tuning_steps))
    return Descent(problem, levels, Stop.CONVERGED if abs(gain) < schedule.GAIN else Stop.STEPS, {})
