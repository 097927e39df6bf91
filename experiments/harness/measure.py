"""The measurements that cells make. All are at the paper's setting: 100 periods and no warm-up."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import inventory_tf as itf
from inventory_tf.runtime.choice import has_gpu
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of

from . import networks, traditional
from .cells import Cell

_LONG = 5  # seconds; a call that takes longer is not repeated unless it includes XLA's or Numba's compiling


def timed(call: Callable[[], Any]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def gpu_present() -> Cell:
    return {"present": has_gpu()}


def _warm_up(engine: str, job: Job, device: str | None) -> None:
    """A device loads its libraries in its first call, whatever the size."""
    tiny = itf.Simulator(itf.read_network("example:kodak"), 2, 0, engine, device=device)
    backend_of(tiny).run(Job(job.kind, np.ones(len(tiny.network))), tiny.sample(1))


def timing(
    network: str,
    engine: str,
    task: str,
    replications: int = 1,
    device: str | None = None,
) -> Cell:
    """Seconds of one call at lead-time demand levels, scenarios drawn beforehand.

    `task` is "simulate" (the cost alone), "gradient" or "ipa". Results come back as NumPy arrays, so the clock
    stops only when the device has finished.
    """
    net, source = networks.load(network)
    levels = net.exploded_mean * net.lead_time
    simulator = itf.Simulator(net, warmup=0, engine="numpy" if engine == "traditional" else engine, device=device)
    backend = backend_of(simulator)
    scenarios = simulator.sample(replications)
    job = Job(task, levels)  # type: ignore[arg-type]
    call: Callable[[], Any] = partial(backend.run, job, scenarios)
    if engine == "traditional":
        call = partial(traditional.simulate, net, levels, scenarios.demand[..., 0])
    else:
        backend.require_fit(job.kind, replications)
    if engine in ("tf-dense", "tf-sparse"):  # a slow first call of theirs is not repeated
        _warm_up(engine, job, device)
    set_up = timed(lambda: backend.runner.engine)
    first = timed(call)
    repeats = int(np.clip(10 / first, engine in ("tf", "numba") or first < _LONG, 5))
    times = [timed(call) for _ in range(repeats)]
    if times and times[0] < 2:
        times += [timed(call) for _ in range(5 - repeats)]
    seconds = statistics.median(times or [first])
    result: Cell = {
        "seconds": seconds,
        "set_up": set_up,
        "source": source,
        "items": len(net),
        "links": net.links,
    }
    if times and engine.startswith(("tf", "numba")):
        result["compile"] = max(0, first - seconds)
    if device is not None and not (ran_on := backend.runner.engine.result_device).endswith(device.strip("/")):
        raise RuntimeError(f"The work was meant for {device} and ran on {ran_on}.")
    return result


def solution(network: str, warmup: int | None = 0, levels_of: str | None = None, **options: Any) -> Cell:
    """Optimize, and report the cost on fresh scenarios. `levels_of` finds the levels on another network."""
    net, source = networks.load(network)
    started = time.perf_counter()
    result = itf.optimize(networks.load(levels_of)[0] if levels_of else net, warmup=warmup, **options)
    seconds = time.perf_counter() - started
    outcome = result.simulation
    if levels_of:
        simulator = itf.Simulator(net, warmup=warmup, engine=result.engine)
        outcome = simulator.simulate(result, simulator.sample(len(outcome.costs), options.get("seed", 0)))
    return {
        "cost": outcome.cost,
        "stderr": outcome.cost_stderr,
        "locations": result.locations,
        "seconds": seconds,
        "source": source,
        "steps": len(result.history),
        "stop": result.stop_reason,
        "saving": result.comparisons["simple_rule"].share,
        "against textbook": result.comparisons["textbook"].share,
        "levels": result.base_stock.to_dict() if len(net) <= 20 else None,
    }


def authors_gs(network: str) -> Cell:
    """The cost of the guaranteed-service levels that come with one of the authors' networks."""
    net, source = networks.load(network)
    simulator = itf.Simulator(net, warmup=0)
    levels = itf.read_plan(str(networks.data_path("paper", network, "gs_base_stock.csv")), net).base_stock
    outcome = simulator.simulate(levels, simulator.sample(256))
    return {"cost": outcome.cost, "stderr": outcome.cost_stderr, "locations": outcome.locations, "source": source}
