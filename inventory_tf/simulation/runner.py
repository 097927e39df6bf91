"""Runs a job batch by batch on the cores of this machine."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engines.model import RECORDED, BatchPlan, Draws, Outcome, Policy
from ..errors import InputError, SimulationError
from ..options.commands import TENSORFLOW_ENGINES
from ..rules import Rules
from ..runtime import startup
from ..runtime.batching import footprint, plan_batches
from ..runtime.choice import device_memory, make_engine, runs_on_gpu
from ..runtime.machine import machine_cores
from .level_curves import histograms
from .policies import FullModel, Job, Policies
from .scenarios import Scenarios

if TYPE_CHECKING:
    from ..engines.floor.engine import FloorPolicy


class Batch(NamedTuple):
    """What one batch of replications gives. Fields that the job did not ask for are None."""

    cost: np.ndarray  # [replication]
    gradient: Any = None  # [item], summed over replications
    totals: Any = None  # [RECORDED, item], summed over replications and counted periods
    service: Any = None  # [(missed, due), item with demand, replication]
    trajectories: Any = None  # [RECORDED, period, item, replication]
    by_stock: Any = None  # [period, item, replication]
    # What a user's rules did that they should not:
    overdrawn: Any = None  # [item]: stock below zero, summed like `totals`
    is_random: bool = False
    shortages: Any = None  # histograms, for `LevelCurves`


class Runner:
    def __init__(self, name: str, model: FullModel, rules: Rules | None, device: str | None, budget: int) -> None:
        self.name = name
        self.model = model
        self.rules = rules
        self.device = device
        self._on_gpu = runs_on_gpu(name, device)
        self._noise = rules.noise if rules else 0
        self.budget = int(min(budget, device_memory() if self._on_gpu else math.inf))
        self.policies = Policies(model)
        self._engine: Any = None
        self._plans: dict[tuple[int, int, bool, int], BatchPlan] = {}
        self._pools: dict[int, ThreadPoolExecutor] = {}
        self._lock = threading.Lock()
        self._process = os.getpid()

    @property
    def engine(self) -> Any:
        """Built on first use, so that a job which cannot fit is refused before anything is allocated."""
        with self._lock:
            if self._engine is None:
                self._engine = make_engine(self.name, self.model, self.rules, self.device)
            return self._engine

    def plan(self, job: Job, replications: int, cores: int | None = None) -> BatchPlan:
        """How the job is cut into batches and shared among threads, within the budget of memory."""
        noise = math.ceil(self._noise * self.model.horizon / len(RECORDED))  # it takes the memory of so many rows
        rows = self._rows(job) + noise
        cores = cores or machine_cores()
        has_tape = job.kind != "simulate"
        key = replications, cores, has_tape, rows
        if key not in self._plans:
            self._plans[key] = plan_batches(
                self.name, self.model, replications, self.budget, cores, has_tape, rows, self._on_gpu
            )
        return self._plans[key]

    def _rows(self, job: Job) -> int:
        """Only `numba` gives the net stock without all trajectories."""
        return 1 + self.model.horizon if job.bin_scale is not None and self.name != "numba" else job.rows

    def run(self, job: Job, scenarios: Scenarios, cores: int | None = None) -> Batch:
        """If the device runs out of memory all the same, the job is done again in half as much."""
        while True:
            plan = self.plan(job, scenarios.replications, cores)
            try:
                batch = merge(self._batches(job, scenarios, plan))
                return batch._replace(is_random=self.engine.is_random) if self.rules else batch
            except Exception as error:
                startup.blame_cache(error)
                if not startup.is_out_of_memory(error):
                    raise
            self.budget = int(footprint(self.name, self.model, plan, job.rows) / 2)
            self._plans = {}
            try:
                self.plan(job, scenarios.replications, cores)
            except InputError:
                raise SimulationError(
                    "The device is out of memory even for the smallest batch. Shorten --periods or --warmup, use "
                    "--engine tf in place of a dense one, or run on the CPU (CUDA_VISIBLE_DEVICES=-1)."
                ) from None

    def _batches(self, job: Job, scenarios: Scenarios, plan: BatchPlan) -> Iterator[Batch]:
        """Results in the order of the replications, whichever thread ends first."""
        self._notice_fork()
        count = scenarios.replications

        def run(start: int) -> Batch:
            return self._run(job, scenarios, start, min(start + plan.batch, count), plan)

        if plan.threads == plan.team == 1:
            return map(run, range(0, count, plan.batch))
        if plan.threads not in self._pools:
            self._pools[plan.threads] = ThreadPoolExecutor(plan.threads)
        return self._pools[plan.threads].map(run, range(0, count, plan.batch))

    def _notice_fork(self) -> None:
        """A forked child has none of its parent's threads. Ours are made anew; TensorFlow's cannot be."""
        if self._process != os.getpid():
            self._pools = {}
            self._lock = threading.Lock()
            self._process = os.getpid()
        if self.name in TENSORFLOW_ENGINES:
            startup.require_same_process()

    def close(self) -> None:
        while self._pools:
            _, pool = self._pools.popitem()
            pool.shutdown(wait=False, cancel_futures=True)

    def draws(self, scenarios: Scenarios, start: int, stop: int) -> Draws:
        """These replications, with the random numbers that a user's rules ask for."""
        draws = scenarios._draw(start, stop)
        if not self._noise:
            return draws
        return draws._replace(noise=scenarios._noise(self._noise, self.model.size, start, stop))

    def _run(self, job: Job, scenarios: Scenarios, start: int, stop: int, plan: BatchPlan) -> Batch:
        """One batch."""
        engine = self.engine  # before the policy, which nets with kernels that the engine loads from the cache
        policy: Policy | FloorPolicy
        if self.model.working_days is None:
            chosen = slice(None)
            draws = self.draws(scenarios, start, stop)
            policy = self.policies(job, scenarios, draws, start, stop)
        else:
            block, chosen = scenarios._in_its_block(start, stop)
            draws = self.draws(block, 0, block.replications)
            policy = self.policies.on_floor(job, block, draws, chosen)
        demand = draws.demand[..., chosen]

        if job.kind == "net":
            return Batch(np.zeros(stop - start))
        if job.kind == "ipa":
            return Batch(*engine.ipa(policy, draws))
        if job.kind == "simulate":
            return self._simulated(job, engine.simulate(policy, draws, self._rows(job), plan), demand)
        stockout_cost = self.model.stockout_cost if job.stockout_cost is None else job.stockout_cost
        cost, gradient, missed, by_stock = engine.gradient(policy, draws, stockout_cost, plan)
        if job.rows and missed is None:
            missed = self._missed(engine.simulate(policy, draws, 1, plan).records)
        service = self._service(missed, demand) if job.rows else None
        return Batch(cost, gradient, service=service, by_stock=by_stock)

    def _simulated(self, job: Job, outcome: Outcome, demand: np.ndarray) -> Batch:
        """What the job asks for of an engine's records."""
        model = self.model
        cost, records, net_stock = outcome
        if not job.rows:
            return Batch(cost)
        totals = np.einsum("wik->wi", records[:, 0]).astype(float)  # over the replications
        kinds = len(RECORDED)  # a TensorFlow engine with rules adds one more
        batch = Batch(
            cost,
            totals=totals[:kinds],
            service=self._service(self._missed(records), demand),
            trajectories=records[:kinds, 1:] if job.rows > 1 else None,
            overdrawn=totals[kinds:].sum(axis=0),
        )
        if job.bin_scale is None:
            return batch
        if net_stock is None:
            on_hand = records[RECORDED.index("on_hand"), 1:]
            backlog = records[RECORDED.index("backlog"), 1:]
            net_stock = on_hand[:, model.demand_items] - backlog[:, model.demand_items]
        return batch._replace(shortages=histograms(model, net_stock, demand, job.bin_scale))

    def _missed(self, records: np.ndarray) -> np.ndarray:
        return records[RECORDED.index("missed"), 0, self.model.demand_items]

    def _service(self, missed: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """[(missed, due), item with demand, replication], as totals over the counted periods."""
        model = self.model
        if model.service_time.any():
            return np.stack([missed, np.einsum("ti,tik->ik", model.falls_due, demand)])
        return np.stack([missed, demand[model.warmup :].sum(axis=0)])


_SUMMED = ("gradient", "totals", "overdrawn", "shortages")  # the fields of a `Batch`
_JOINED = ("cost", "service", "trajectories", "by_stock")


def merge(batches: Iterator[Batch]) -> Batch:
    """One batch of several: the sums are added up as they come, and the rest is joined along the replications."""
    sums: dict[str, np.ndarray] = {}
    parts: dict[str, list[np.ndarray]] = {}
    for batch in batches:
        for name, values in batch._asdict().items():
            if values is not None and name in _SUMMED:
                sums[name] = sums[name] + values if name in sums else values
            elif values is not None and name in _JOINED:
                parts.setdefault(name, []).append(values)
    joined = {name: arrays[0] if len(arrays) == 1 else np.concatenate(arrays, -1) for name, arrays in parts.items()}
    merged: dict[str, Any] = sums | joined
    return batch._replace(**merged)
