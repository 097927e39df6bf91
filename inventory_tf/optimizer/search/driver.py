"""What drives every method: fresh scenarios, the clock, progress and checkpoints.

A method is ordinary code that calls `iterate` and `remember`. Each call makes an entry in the log, under its
name and its count, such as "refining 2". To resume, the method runs again from the top: finished entries answer at
once, and the unfinished one goes on from its saved step. Scenarios depend only on the seed and the step's number.
"""

from __future__ import annotations

import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from ...engines.model import RECORDED
from ...errors import InputError
from ...network.cycles import Cycles
from ...network.plan import Plan
from ...simulation.policies import Job
from ...simulation.results import item_costs
from ...simulation.runner import Batch
from ...simulation.scenarios import KEPT_BYTES, TRAINING, VALIDATION, Scenarios
from ...simulation.simulator import Simulator, backend_of, variant_of
from . import schedule
from .backlog import with_backlog
from .checkpoint import BUDGET, CheckpointLog
from .updates import SearchState

_SAVE_EVERY = 5.0  # seconds
_REMEMBERED = 5  # runs on the common scenarios


@dataclass(frozen=True)
class Progress:
    phase: str
    step: int
    steps: int  # planned; the stopping rule may end the run sooner
    cost: float  # on the last step's scenarios


class Stop(StrEnum):
    """Why a search ended. Each is also the text that summary.json has."""

    CONVERGED = "converged: lower rates gained nothing"
    STEPS = "step budget used"
    TIME = "time limit"
    INTERRUPTED = "interrupted"
    CLUSTER_LOST = "cluster lost"
    ADJUSTED = "the earlier plan was adjusted"
    TOLERANCE = "the cost changed by less than the tolerance"
    EXACT = "exact on a tree"
    HEURISTIC = "heuristic: the BOM is not a tree"

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def is_early(self) -> bool:
        return self in (Stop.TIME, Stop.INTERRUPTED, Stop.CLUSTER_LOST)


class OutOfTime(Exception):
    pass


class SearchStep:
    """One step of a phase, with its own fresh scenarios."""

    def __init__(self, search: Search, scenarios: Scenarios, number: int, steps: int) -> None:
        self._search, self.scenarios = search, scenarios
        self.number, self.progress, self.cost = number, number / steps, math.nan
        self.steps = steps
        self.service: Any = None  # [(missed, due), item with demand], if the last gradient counted it

    def gradient(self, levels: np.ndarray, counts_service: bool = False) -> np.ndarray:
        """At the search's prices."""
        batch = self._run(Job("gradient", levels, self._search.stockout_cost, rows=int(counts_service)))
        self.service = batch.service.mean(axis=-1) if counts_service else None
        return batch.gradient / self.scenarios.replications

    def cost_of(self, levels: np.ndarray) -> float:
        self._run(Job("simulate", levels))
        return self.cost

    def _run(self, job: Job) -> Batch:
        batch = self._search.run(job, self.scenarios)
        self.cost = float(batch.cost.mean())
        return batch


Slope = Callable[[np.ndarray], tuple[float, np.ndarray]]  # from levels to the cost and its gradient
Shared = dict[Any, Any]  # what several searches on one simulator need to work out only once


class Search:
    def __init__(
        self,
        simulator: Simulator,
        seed: int,
        replications: int,
        validation: int,
        log: CheckpointLog,
        save: Callable[[CheckpointLog], None] | None = None,
        deadline: float = math.inf,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.simulator, self.log, self.seed, self.deadline = simulator, log, seed, deadline
        self.backend, self.home = backend_of(simulator), simulator
        self.origin: np.ndarray | None = None  # under netting, the search's levels are safety stocks on top of this
        self.targets = simulator.network.fill_rate_target  # a budget moves them
        self._pool: dict[int, Scenarios] = {}
        self.pools_lots = False  # the paper's method has fresh scenarios at each step
        self.planned = 0  # steps, for the progress display
        self.steps_done = log.earlier_steps
        self.stockout_cost: np.ndarray | None = None  # in place of the network's, to meet fill-rate targets
        self.cycles: Cycles | None = None  # under the gaps in force, where there are lots
        self.cost_scale = 1.0  # from the periods that are trained on to those that are reported
        self.shared: Shared = {}
        self.save_failure: str | None = None  # why the last checkpoint was not saved
        # What an early end falls back on: the best levels so far, others not yet compared, and the latest.
        self.best: np.ndarray | None = None
        self.contenders: list[np.ndarray] = []
        self.latest: np.ndarray | None = None
        self.replications, self._calls = replications, Counter[str]()
        self.validation = validation
        self._share_scenarios()
        self._save, self._saved_at, self._progress = save, -math.inf, progress

    def _share_scenarios(self) -> None:
        """Candidates are compared on `common`, and a descent's rounds on the first of them."""
        self.common = self.backend.scenarios(self.validation, self.seed, VALIDATION)
        self._judged: dict[Any, Batch] = {}
        self._netted_under: object = None
        few = min(self.validation, 16 * max(1, self.validation // 64))
        self.few = self.backend.scenarios(few, self.seed, VALIDATION)
        if self.home.on_floor:
            self.few = self.common._part(0, max(min(4, self.validation), self.validation // 8))
        self.judging = self.few if self.home.on_floor else self.common

    def inherited(self) -> np.ndarray:
        """The best levels of an earlier search that this one goes on from."""
        levels = list(self.log.inherited)
        if self.origin is not None:  # they may be safety stocks, or full levels
            levels += map(self.as_searched, self.log.inherited)
        return self.cheapest(levels)

    @property
    def gap(self) -> np.ndarray | None:
        return None if self.cycles is None else self.cycles.gap

    def run(self, job: Job, scenarios: Scenarios) -> Batch:
        job = replace(job, levels=self.in_full(job.levels), gap=self.gap)
        if self.simulator.on_floor:
            self._net_the_pool(job)
        if scenarios is not self.judging or job.kind != "simulate" or job.bin_scale is not None or self.simulator.rules:
            return self.backend.run(job, scenarios)
        # The best levels so far meet one candidate after another.
        key = job.rows, job.levels.tobytes(), None if job.gap is None else job.gap.tobytes()
        batch = self._judged.pop(key, None) or self.backend.run(job, scenarios)
        self._judged = dict([*self._judged.items(), (key, batch)][-_REMEMBERED:])
        return batch

    def _net_the_pool(self, job: Job) -> None:
        """All at once, a block on each core. The threads of a step share a block, and would each net it."""
        rule = (
            self.simulator,
            None if job.gap is None else job.gap.tobytes(),
            (job.levels > 0).tobytes() * self.simulator.mrp,
        )
        if rule != self._netted_under:
            self.backend.run(replace(job, kind="net"), self.common)
            self._netted_under = rule

    def in_full(self, levels: np.ndarray) -> np.ndarray:
        """The search's levels as a simulator takes them."""
        return levels if self.origin is None else self.origin + levels

    def as_searched(self, levels: np.ndarray) -> np.ndarray:
        return levels if self.origin is None else np.maximum(0, levels - self.origin)

    def move_to(self, *, mrp: bool, exact: bool) -> None:
        """Go on under the home simulator's rules, or without its netting. Unless `exact`, the floor loses no sales."""
        home, left = self.home, self.simulator
        network = with_backlog(home.network) if home.on_floor and not exact else home.network
        same = network is home.network and mrp >= home.mrp
        self.simulator = home if same else variant_of(home, network=network, mrp=mrp and home.mrp)
        self.backend, self._pool, self._judged = backend_of(self.simulator), {}, {}
        self.backend.deadline = backend_of(left).deadline
        if left is not home:
            left.close()

    @contextmanager
    def under(self, cycles: Cycles | None, origin: np.ndarray | None) -> Iterator[None]:
        """For a trial. An early end falls back on the best levels, which go with the lots and origin from before."""
        before, self.cycles, self.origin = (self.cycles, self.origin), cycles, origin
        try:
            yield
        except BaseException:
            self.latest = None
            raise
        finally:
            self.cycles, self.origin = before

    def remember(self, name: str, work: Callable[[], SearchState]) -> SearchState:
        """Do `work`, unless the run that this one resumes has done it."""
        self._calls[name] += 1
        entry = f"{name} {self._calls[name]}"
        if entry not in self.log.finished:
            self.log.finish(entry, work())
            self.save()
        return self.log.finished[entry]

    def iterate(
        self, phase: str, start: SearchState, steps: int, update: Callable[[SearchState, SearchStep], SearchState]
    ) -> SearchState:
        """Apply `update` so many times, or until its state is "done".

        Returns the entries of the last state that `start` has.
        """

        def work() -> SearchState:
            state = self.log.running or start | {"step": np.array(0)}
            for number in range(int(state["step"]), steps):
                if state.get("done"):
                    break
                self.latest = state["levels"]
                self.check_clock()
                step = SearchStep(self, self._training(self.steps_done + number), number, steps)
                self.log.running = state = update(state, step) | {"step": np.array(number + 1)}
                self._log(phase, number, step.cost, state["levels"])
            return {name: state[name] for name in (*start, "step")}

        result = self.remember(phase, work)
        self.steps_done, self.latest = self.steps_done + int(result["step"]), None
        return result

    def on_one_sample(self, phase: str, solver: Callable[[Slope], np.ndarray]) -> np.ndarray:
        """A phase whose steps all meet the same scenarios. After a break it starts over."""
        step, count = SearchStep(self, self._training(self.steps_done), 0, 1), itertools.count()

        def slope(levels: np.ndarray) -> tuple[float, np.ndarray]:
            self.check_clock()
            gradient = step.gradient(levels)
            self._log(phase, next(count), step.cost, levels)
            return step.cost, gradient

        end = self.remember(phase, lambda: {"levels": solver(slope), "steps": np.array(next(count))})
        self.steps_done += int(end["steps"])
        return end["levels"]

    @contextmanager
    def sharing(self, key: Any) -> Iterator[None]:
        """The first phases, which are taken from another search if that ran them under the same `key`."""
        if key in self.shared:
            self.log.finished, self.log.history = dict(self.shared[key][0]), list(self.shared[key][1])
        yield
        self.shared[key] = dict(self.log.finished), self.log.history[: self.steps_done]

    def check_clock(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def _log(self, phase: str, number: int, cost: float, levels: np.ndarray) -> None:
        self.log.history[self.steps_done + number :] = [(phase, self.cost_scale * cost, int((levels > 0).sum()))]
        self.save()
        self.announce(phase, self.cost_scale * cost)

    def service(self, levels: np.ndarray) -> np.ndarray:
        """[(missed, due), item with demand], on the scenarios that all candidates share."""
        return self.run(Job("simulate", levels, rows=1), self.common).service.mean(axis=-1)

    def cost_and_shortage(self, levels: np.ndarray, scenarios: Scenarios) -> tuple[float, np.ndarray]:
        """The mean cost without stockouts, and each item's units short: together, the cost at any prices."""
        batch = self.run(Job("simulate", levels, rows=1), scenarios)
        short = batch.totals[[RECORDED.index("backlog"), RECORDED.index("lost")]].sum(axis=0) / len(batch.cost)
        return float(batch.cost.mean() - self.simulator.network.stockout_cost @ short), short

    @property
    def prices(self) -> np.ndarray:
        return self.simulator.network.stockout_cost if self.stockout_cost is None else self.stockout_cost

    def cost(self, levels: np.ndarray) -> float:
        """At the search's prices, on the scenarios that all candidates share."""
        if self.stockout_cost is None:
            return float(self.run(Job("simulate", levels), self.judging).cost.mean())
        cost, short = self.cost_and_shortage(levels, self.judging)
        return cost + float(self.prices @ short)

    def item_costs(self, levels: np.ndarray) -> np.ndarray:
        """Summed over the same scenarios."""
        network = self.simulator.network
        totals = self.run(Job("simulate", levels, rows=1), self.common).totals
        return item_costs(network, totals, self.prices)

    def compare(self, candidates: Sequence[np.ndarray]) -> np.ndarray:
        """Each one's cost, as a phase."""

        def cost(levels: np.ndarray) -> float:
            self.check_clock()
            return self.cost(levels)

        return self.remember("comparing", lambda: {"costs": np.array(list(map(cost, candidates)))})["costs"]

    def cheapest(self, candidates: Sequence[np.ndarray]) -> np.ndarray:
        return candidates[int(self.compare(candidates).argmin())]

    def affordable(self, steps: int, levels: np.ndarray) -> int:
        """`steps`, or as many as fit before the deadline, which is moved up to leave time for the evaluation."""
        fitting = steps
        timed = not math.isinf(self.deadline)
        if timed and not self.log.finished:  # a resumed search keeps its schedule
            for _ in range(2):  # the first call may compile
                started = time.monotonic()
                SearchStep(self, self._training(0), 0, 1).gradient(levels)
            seconds = time.monotonic() - started
            # Comparing candidates must not take the time of the search.
            room = 0.02 * (self.deadline - started) / seconds
            self.validation = int(min(self.validation, self.replications * max(1, room // 1)))
            self._share_scenarios()
            comparison = 0.5 * seconds * self.validation / self.replications
            self.deadline -= 5 * comparison
            fitting = max(0, int(0.8 * (self.deadline - time.monotonic() - 10 * comparison) / seconds))
        plan = {"steps": np.array(min(steps, fitting)), "timed": np.array(timed)}
        return int(self.remember(BUDGET, lambda: plan)["steps"])

    def announce(self, phase: str, cost: float = math.nan) -> None:
        if self._progress is not None:
            done = len(self.log.history)
            self._progress(Progress(phase, done, max(done, self.planned), cost))

    def save(self, *, now: bool = False) -> None:
        if self._save is not None and (now or time.monotonic() > self._saved_at + _SAVE_EVERY):
            try:
                self._save(self.log)
                self.save_failure = None
            except InputError as error:  # a sync client or a virus scanner may hold the file; the plan matters more
                self.save_failure = str(error)
            self._saved_at = time.monotonic()

    def _training(self, step: int) -> Scenarios:
        """To net a scenario, to draw it around a forecaster's errors, or to open its lots takes about as long as its
        gradient. So then a pool of them is used several times, and on the floor throughout."""
        count, netting = self.replications, self.backend.model.netting
        if self.simulator.on_floor:
            return self.common._part(count * (step % max(1, self.validation // count)), count)
        netted = netting.bytes_per_replication if netting else 0
        fitting = KEPT_BYTES // (count * (netted + self.backend.sampler.bytes_per_replication))
        fitting *= bool(netted or self.simulator.network.smoothing or (self.pools_lots and self.backend.model.has_lots))
        if (size := min(fitting, schedule.POOL)) < 2:
            return self.backend.scenarios(count, self.seed, TRAINING, step * count)
        first = step - step % (size * schedule.POOL_USES)
        if not all(first <= number < first + size for number in self._pool):
            self._pool = {}
        number = first + step % size
        return self._pool.setdefault(number, self.backend.scenarios(count, self.seed, TRAINING, number * count))


@dataclass
class Found:
    """What a method answers."""

    levels: np.ndarray
    stop_reason: Stop
    notices: list[str] = field(default_factory=list)
    stages: dict[str, np.ndarray] = field(default_factory=dict)
    steps_each: float = 0  # of a phase with share 1, if the method has such
    budget: Any = None  # the `Budget` that the levels were fitted to
    rule: tuple[str, float, Plan] | None = None  # the best simple one: its name, safety factor and plan
    change: np.ndarray | None = None  # from an earlier plan
    is_adjusted: bool = False  # whether it is that plan with a few changes; no rule is tuned for it then
