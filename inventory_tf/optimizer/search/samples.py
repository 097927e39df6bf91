"""The scenarios of a search: those of each step, and those on which candidates are compared."""

from collections.abc import Hashable
from dataclasses import replace

from ...simulation.policies import Job
from ...simulation.runner import Batch
from ...simulation.sampler import TRAINING, VALIDATION
from ...simulation.scenarios import KEPT_BYTES, Scenarios
from ...simulation.simulator import Simulator, backend_of
from . import schedule
from .problem import Problem

_REMEMBERED = 5  # runs of candidates


class Samples:
    """A step gets so many `replications`, and all candidates share so many as `validation`.

    Those are `common`, and `few` are the first of them. On the floor, netting a scenario takes far longer than working
    it off. So there `common` is the only pool: the steps take turns through it, and candidates meet only the `few`.
    With `are_fresh`, as the paper's method has them, lots alone are no reason to use a scenario again.
    """

    def __init__(self, home: Simulator, seed: int, replications: int, validation: int, are_fresh: bool = False) -> None:
        self.seed = seed
        self.replications = replications
        self._home = home
        self._are_fresh = are_fresh
        self._simulator = home  # that the next three belong to
        self._pool: dict[int, Scenarios] = {}  # by the number of the step that drew them
        self._judged: dict[Hashable, Batch] = {}
        self._netted_under: Hashable = None
        self.validate_on(validation)

    def validate_on(self, count: int) -> None:
        backend = backend_of(self._home)
        self.validation = count
        self.common = backend.scenarios(count, self.seed, VALIDATION)
        if self._home.on_floor:
            self.few = self.common._part(0, max(min(4, count), count // 8))
            self.judging = self.few
        else:
            self.few = backend.scenarios(min(count, 16 * max(1, count // 64)), self.seed, VALIDATION)
            self.judging = self.common
        self._judged = {}
        self._netted_under = None

    def run(self, problem: Problem, job: Job, scenarios: Scenarios) -> Batch:
        """The `job` has levels as the problem has them."""
        self._turn_to(problem.simulator)
        backend = backend_of(problem.simulator)
        job = replace(job, levels=problem.in_full(job.levels), gap=problem.gap)
        gaps = None if job.gap is None else job.gap.tobytes()
        if problem.simulator.on_floor:
            self._net_the_pool(job, gaps)
        is_a_candidate = scenarios is self.judging and job.kind == "simulate" and job.bin_scale is None
        if not is_a_candidate or problem.simulator.rules:  # the variables of rules may have changed
            return backend.run(job, scenarios)

        # The best levels so far meet one candidate after another.
        key = job.rows, job.levels.tobytes(), gaps
        batch = self._judged.pop(key, None) or backend.run(job, scenarios)
        self._judged[key] = batch
        if len(self._judged) > _REMEMBERED:
            del self._judged[next(iter(self._judged))]
        return batch

    def of_step(self, simulator: Simulator, step: int) -> Scenarios:
        self._turn_to(simulator)
        count = self.replications
        if simulator.on_floor:
            parts = max(1, self.validation // count)
            return self.common._part(count * (step % parts), count)

        backend = backend_of(simulator)
        size = self._pool_size(simulator)
        if size < 2:
            return backend.scenarios(count, self.seed, TRAINING, step * count)
        first = step - step % (size * schedule.POOL_USES)
        if not all(first <= number < first + size for number in self._pool):
            self._pool = {}
        number = first + step % size
        return self._pool.setdefault(number, backend.scenarios(count, self.seed, TRAINING, number * count))

    def _pool_size(self, simulator: Simulator) -> int:
        """In steps' worth of scenarios, each of which is used several times; 0 if every step draws its own.

        To net a scenario, to draw it around a forecaster's errors, or to open its lots takes about as long as its
        gradient.
        """
        backend = backend_of(simulator)
        model = backend.model
        if not (model.netting_bytes or simulator.network.smoothing or (model.has_lots and not self._are_fresh)):
            return 0
        bytes_a_step = self.replications * (model.netting_bytes + backend.sampler.bytes_per_replication)
        return min(KEPT_BYTES // bytes_a_step, schedule.POOL)

    def _turn_to(self, simulator: Simulator) -> None:
        if simulator is not self._simulator:
            self._simulator = simulator
            self._pool = {}
            self._judged = {}
            self._netted_under = None

    def _net_the_pool(self, job: Job, gaps: bytes | None) -> None:
        """All at once, a block on each core. The threads of a step share a block, and would each net it."""
        planned_ahead = (job.levels > 0).tobytes() if self._simulator.mrp else None
        if (gaps, planned_ahead) != self._netted_under:
            backend_of(self._simulator).run(replace(job, kind="net"), self.common)
            self._netted_under = gaps, planned_ahead
