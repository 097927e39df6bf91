"""What drives every method: the scenarios, the clock, progress and checkpoints.

A method is ordinary code that calls `iterate` and `remember`. Each call makes an entry in the log, under its
name and its count, such as "refining 2". To resume, the method runs again from the top: finished entries answer at
once, and the unfinished one goes on from its saved step. Scenarios depend only on the seed and the step's number.
"""

from __future__ import annotations

import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...engines.model import RECORDED
from ...errors import InputError
from ...simulation.policies import Job
from ...simulation.results import item_costs
from ...simulation.runner import Batch
from ...simulation.simulator import Simulator, backend_of, variant_of
from .backlog import with_backlog
from .checkpoint import BUDGET, CheckpointLog
from .problem import Problem
from .samples import Samples
from .updates import SearchState

_SAVE_EVERY = 5.0  # seconds
# Under a time limit, as shares of the time that is left:
_FOR_A_COMPARISON = 0.02
_FOR_THE_STEPS = 0.8
# and as numbers of comparisons:
_KEPT_FOR_THE_REPORT = 5
_KEPT_FOR_COMPARING = 10

Slope = Callable[[np.ndarray], tuple[float, np.ndarray]]  # from levels to the cost and its gradient
Update = Callable[[SearchState, "SearchStep"], SearchState]
Shared = dict[Hashable, Any]  # what several searches on one simulator need to work out only once


@dataclass(frozen=True)
class Progress:
    phase: str
    step: int
    steps: int  # planned; the stopping rule may end the run sooner
    cost: float  # on the last step's scenarios


class OutOfTime(Exception):
    pass


class Fallback(NamedTuple):
    """What an early end chooses among."""

    problem: Problem
    candidates: tuple[np.ndarray, ...]


class SearchStep:
    """Step `number` of so many `steps` of a phase, with its scenarios."""

    def __init__(self, search: Search, problem: Problem, in_all: int, number: int, steps: int) -> None:
        """`in_all` is its number among all steps of the search."""
        self._samples = search.samples
        self._problem = problem
        self.scenarios = search.samples.of_step(problem.simulator, in_all)
        self.number = number
        self.steps = steps
        self.progress = number / steps
        self.cost = math.nan  # of the last levels that it ran
        self.service = np.zeros((2, 0))  # [(missed, due), item with demand], if the last gradient counted it

    def gradient(
        self, levels: np.ndarray, prices: np.ndarray | None = None, counts_service: bool = False
    ) -> np.ndarray:
        """Money for a unit of each level, as the mean of a scenario. By default, at the problem's prices."""
        prices = self._problem.stockout_cost if prices is None else prices
        batch = self._run(Job("gradient", levels, prices, rows=int(counts_service)))
        if counts_service:
            self.service = batch.service.mean(axis=-1)
        return batch.gradient / self.scenarios.replications

    def cost_of(self, levels: np.ndarray) -> float:
        self._run(Job("simulate", levels))
        return self.cost

    def _run(self, job: Job) -> Batch:
        batch = self._samples.run(self._problem, job, self.scenarios)
        self.cost = float(batch.cost.mean())
        return batch


class Search:
    """`home` is the simulator that the plan is for.

    `cost_scale` turns a cost of the periods that are searched on into one of those that are reported.
    """

    def __init__(
        self,
        home: Simulator,
        samples: Samples,
        log: CheckpointLog,
        save: Callable[[CheckpointLog], None] | None = None,
        deadline: float = math.inf,
        progress: Callable[[Progress], None] | None = None,
        shared: Shared | None = None,
        cost_scale: float = 1.0,
    ) -> None:
        self.home = home
        self.samples = samples
        self.log = log
        self.deadline = deadline  # of the monotonic clock
        self.shared = {} if shared is None else shared
        self.steps_done = log.earlier_steps
        self.save_failure: str | None = None  # why the last checkpoint was not saved
        self._save = save
        self._saved_at = -math.inf
        self._progress = progress
        self._cost_scale = cost_scale
        self._planned = 0  # steps, for the progress display
        self._calls = Counter[str]()
        self._variant = home  # the last simulator that was handed out
        self._fallback: Fallback | None = None
        self._latest: Fallback | None = None  # the levels of the step under way

    def on_model(self, problem: Problem, *, mrp: bool, exact: bool) -> Problem:
        """Under the home simulator's rules, or without its netting. Unless `exact`, the floor loses no sales."""
        home = self.home
        network = with_backlog(home.network) if home.on_floor and not exact else home.network
        nets = mrp and home.mrp
        self.close()
        if network is not home.network or nets != home.mrp:
            self._variant = variant_of(home, network=network, mrp=nets)
            backend_of(self._variant).deadline = backend_of(home).deadline
        return replace(problem, simulator=self._variant)

    def close(self) -> None:
        """Releases the simulator of `on_model`."""
        if self._variant is not self.home:
            self._variant.close()
        self._variant = self.home

    # The log.

    def remember(self, name: str, work: Callable[[], SearchState]) -> SearchState:
        """Do `work`, unless the run that this one resumes has done it."""
        self._calls[name] += 1
        entry = f"{name} {self._calls[name]}"
        if entry not in self.log.finished:
            self.log.finish(entry, work())
            self.save()
        return self.log.finished[entry]

    def iterate(self, problem: Problem, phase: str, start: SearchState, steps: int, update: Update) -> SearchState:
        """Apply `update` so many times, or until its state is "done".

        Returns the entries of the last state that `start` has.
        """

        def work() -> SearchState:
            state = self.log.running or start | {"step": np.array(0)}
            for number in range(int(state["step"]), steps):
                if state.get("done"):
                    break
                self._latest = Fallback(problem, (state["levels"],))
                self.check_clock()
                step = SearchStep(self, problem, self.steps_done + number, number, steps)
                state = update(state, step) | {"step": np.array(number + 1)}
                self.log.running = state
                self._log_step(phase, number, step.cost, state["levels"])
            return {name: state[name] for name in (*start, "step")}

        end = self.remember(phase, work)
        self.steps_done += int(end["step"])
        self._latest = None
        return end

    def on_one_sample(self, problem: Problem, phase: str, solver: Callable[[Slope], np.ndarray]) -> np.ndarray:
        """A phase whose steps all meet the same scenarios. After a break it starts over."""
        step = SearchStep(self, problem, self.steps_done, 0, 1)
        count = itertools.count()

        def slope(levels: np.ndarray) -> tuple[float, np.ndarray]:
            self.check_clock()
            gradient = step.gradient(levels)
            self._log_step(phase, next(count), step.cost, levels)
            return step.cost, gradient

        end = self.remember(phase, lambda: {"levels": solver(slope), "steps": np.array(next(count))})
        self.steps_done += int(end["steps"])
        return end["levels"]

    @contextmanager
    def sharing(self, key: Hashable) -> Iterator[None]:
        """The first phases, which are taken from another search if that ran them under the same `key`."""
        if key in self.shared:
            finished, history = self.shared[key]
            self.log.finished = dict(finished)
            self.log.history = list(history)
        yield
        self.shared[key] = dict(self.log.finished), self.log.history[: self.steps_done]

    def save(self, *, now: bool = False) -> None:
        is_due = now or time.monotonic() > self._saved_at + _SAVE_EVERY
        if self._save is None or not is_due:
            return
        try:
            self._save(self.log)
            self.save_failure = None
        except InputError as error:  # a sync client or a virus scanner may hold the file; the plan matters more
            self.save_failure = str(error)
        self._saved_at = time.monotonic()

    def announce(self, phase: str, cost: float = math.nan) -> None:
        if self._progress is not None:
            done = len(self.log.history)
            self._progress(Progress(phase, done, max(done, self._planned), cost))

    def _log_step(self, phase: str, number: int, cost: float, levels: np.ndarray) -> None:
        cost *= self._cost_scale
        locations = int((levels > 0).sum())
        self.log.history[self.steps_done + number :] = [(phase, cost, locations)]
        self.save()
        self.announce(phase, cost)

    def inherited(self, problem: Problem) -> np.ndarray:
        """The best levels of an earlier search that this one goes on from."""
        candidates = list(self.log.inherited)
        if problem.origin is not None:  # they may be safety stocks, or full levels
            candidates += map(problem.as_searched, self.log.inherited)
        return self.cheapest(problem, candidates)

    def fall_back_on(self, problem: Problem, *candidates: np.ndarray) -> None:
        """If the search ends early, the cheapest of these levels is its answer."""
        self._fallback = Fallback(problem, candidates)

    def fallback(self, first: Problem) -> Fallback:
        """With the levels of the last step too, unless that was a trial of other lots or another order rule."""
        problem, candidates = self._fallback or (first, ())
        latest = self._latest
        if latest is not None and latest.problem.cycles is problem.cycles and latest.problem.origin is problem.origin:
            candidates += latest.candidates
        return Fallback(problem, candidates)

    # Costs, on scenarios that all candidates share.

    def cost(self, problem: Problem, levels: np.ndarray) -> float:
        """The mean of a scenario, at the problem's prices."""
        samples = self.samples
        if problem.stockout_cost is None:
            return float(samples.run(problem, Job("simulate", levels), samples.judging).cost.mean())
        batch = samples.run(problem, Job("simulate", levels, rows=1), samples.judging)
        without_stockouts, short = cost_and_shortage(problem, batch)
        return without_stockouts + float(problem.prices @ short)

    def item_costs(self, problem: Problem, levels: np.ndarray) -> np.ndarray:
        """Each item's share of the cost, summed over the scenarios."""
        batch = self.samples.run(problem, Job("simulate", levels, rows=1), self.samples.common)
        return item_costs(problem.network, batch.totals, problem.prices)

    def compare(self, problem: Problem, candidates: Sequence[np.ndarray]) -> np.ndarray:
        """Each one's cost, as an entry of the log."""

        def work() -> SearchState:
            costs = []
            for levels in candidates:
                self.check_clock()
                costs.append(self.cost(problem, levels))
            return {"costs": np.array(costs)}

        return self.remember("comparing", work)["costs"]

    def cheapest(self, problem: Problem, candidates: Sequence[np.ndarray]) -> np.ndarray:
        return candidates[int(self.compare(problem, candidates).argmin())]

    # The clock.

    def check_clock(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def stop_the_clock(self) -> None:
        """What follows is needed for the report, however long it takes."""
        self.deadline = math.inf

    def expect(self, steps: int) -> None:
        """So many steps from now on, for the progress display."""
        self._planned = self.steps_done - self.log.earlier_steps + steps

    def affordable(self, problem: Problem, steps: int, levels: np.ndarray) -> int:
        """`steps`, or as many as fit before the deadline."""
        is_timed = not math.isinf(self.deadline)
        if is_timed and not self.log.finished:  # a resumed search keeps its schedule
            steps = min(steps, self._steps_in_time(problem, levels))
        budget = {"steps": np.array(steps), "timed": np.array(is_timed)}
        planned = int(self.remember(BUDGET, lambda: budget)["steps"])
        self.expect(planned)
        return planned

    def _steps_in_time(self, problem: Problem, levels: np.ndarray) -> int:
        """Times a step. Comparisons get fewer scenarios to suit, and the deadline moves up for the report."""
        for _ in range(2):  # the first call may compile
            started = time.monotonic()
            SearchStep(self, problem, 0, 0, 1).gradient(levels)
        step_seconds = time.monotonic() - started

        samples = self.samples
        steps_a_comparison = max(1, _FOR_A_COMPARISON * (self.deadline - started) // step_seconds)
        samples.validate_on(int(min(samples.validation, samples.replications * steps_a_comparison)))
        comparison_seconds = 0.5 * step_seconds * samples.validation / samples.replications  # it needs no gradient
        self.deadline -= _KEPT_FOR_THE_REPORT * comparison_seconds
        seconds_left = self.deadline - time.monotonic() - _KEPT_FOR_COMPARING * comparison_seconds
        return max(0, int(_FOR_THE_STEPS * seconds_left / step_seconds))


def cost_and_shortage(problem: Problem, batch: Batch) -> tuple[float, np.ndarray]:
    """Of a mean scenario: the cost without stockouts, and each item's units short times periods.

    Together they give the cost at any prices.
    """
    rows = [RECORDED.index("backlog"), RECORDED.index("lost")]
    short = batch.totals[rows].sum(axis=0) / len(batch.cost)
    return float(batch.cost.mean() - problem.network.stockout_cost @ short), short
