"""The runs of the paper's method that Figure 6 and Tables 7 and 8 share."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np

import inventory_tf as itf
from inventory_tf.optimizer.paper import stages
from inventory_tf.optimizer.paper.recipe import Recipe
from inventory_tf.optimizer.search.checkpoint import CheckpointLog
from inventory_tf.optimizer.search.driver import Search
from inventory_tf.optimizer.search.problem import Problem
from inventory_tf.optimizer.search.samples import Samples
from inventory_tf.optimizer.search.space import Space

from . import networks
from .cells import Cell, Session

_SIZES = (1_000, 10_000, 50_000, 100_000, 500_000)
_FINISHED_UP_TO = 100_000  # items; a larger network would take hours on two cores
_BATCH = 10
_BY_RULE = {"steps": 1500, "second_steps": 500}


def procedure(network: str, recipe: str, changes: dict[str, Any], optimizer: str, evaluation: int) -> Cell:
    """The two stages of `--method paper`, without the comparisons and the report that follow them."""
    net, source = networks.load(network)
    settings = replace(Recipe.read(recipe), **changes)
    with itf.Simulator(net, warmup=0) as simulator:
        search = Search(simulator, Samples(simulator, 0, _BATCH, _BATCH, are_fresh=True), CheckpointLog())
        problem = Problem.of(simulator, Space.of(net, simulator.periods, None))
        fresh = simulator.sample(evaluation)

        def outcome(stage: str, levels: np.ndarray, started: float) -> dict[str, Any]:
            return {
                "seconds": time.perf_counter() - started,
                "cost": simulator.simulate(levels, fresh).cost,
                "locations": int((levels > 0).sum()),
                "penalty": settings.l1_weight * float(levels.sum()),
                "curve": [figures for phase, *figures in search.log.history if phase == stage],
            }

        started = time.perf_counter()
        start = stages.start_of(net, settings)
        chosen = stages.first_stage(search, problem, start, changes["steps"], optimizer, settings)
        result = {"stage 1": outcome("stage 1", chosen, started)}
        if changes["second_steps"]:
            started = time.perf_counter()
            refitted = stages.second_stage(search, problem, chosen, changes["second_steps"], settings)
            result["stage 2"] = outcome("stage 2", refitted, started)
    return {"source": source, "seconds": sum(stage["seconds"] for stage in result.values()), **result}


def sizes(session: Session) -> list[int]:
    return session.sizes(_SIZES, (300,))


def fixed(steps: int, second_steps: int) -> dict[str, float]:
    """The changes to a recipe for so many steps, without the stopping rule."""
    return {"steps": steps, "second_steps": second_steps, "tolerance": 0}


def capped(session: Session) -> dict[str, float]:
    return fixed(session.capped_steps, session.capped_steps // 3)


def note(session: Session) -> str:
    cap = capped(session)
    return (
        f"`--method paper --recipe layered` (`layered-large` from 100,000 items), in mini-batches of {_BATCH}. Up to "
        f"{_FINISHED_UP_TO:,} items each stage ends by the authors' rule, within {_BY_RULE['steps']:,} and "
        f"{_BY_RULE['second_steps']} steps. **Larger networks are not finished**: they get {cap['steps']} and "
        f"{cap['second_steps']} steps, without that rule and the extra simulation that it needs in each step of FISTA."
    )


def run_of(session: Session, size: int, changes: dict[str, Any], optimizer: str = "fista") -> Cell:
    if session.quick:
        changes = changes | {name: min(changes[name], 10) for name in ("steps", "second_steps")}
    return session.cell(
        procedure,
        limit=6 * session.seconds,
        network="bom-1000" if size == 1000 else f"layered-{size}",
        recipe="layered" if size < 100_000 else "layered-large",
        changes=changes,
        optimizer=optimizer,
        evaluation=128 if 300 < size <= 10_000 else 16,
    )


def runs(session: Session, optimizer: str = "fista") -> dict[int, Cell]:
    """Any other optimizer takes as many steps as FISTA did, and has no second stage."""
    cap = capped(session)
    cells = {size: run_of(session, size, _BY_RULE if size <= _FINISHED_UP_TO else cap) for size in sizes(session)}
    for size, cell in cells.items():
        if optimizer != "fista" and "status" not in cell:
            cells[size] = run_of(session, size, fixed(len(cell["stage 1"]["curve"]), 0), optimizer)
    return cells
