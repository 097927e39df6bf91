"""Runs the NumPy step through time, forward and backward."""

import numpy as np

from ..model import RECORDED, BatchPlan, Draws, Model, Outcome, Policy, Slopes, reverse_in_segments
from .backward import step_back
from .bom import NumpyBom
from .forward import NumpyState, Record, Simulation
from .ipa import ipa_gradient


class NumpyEngine:
    def __init__(self, model: Model, dense: bool) -> None:
        self._model = model
        self._bom = NumpyBom(model, dense)

    @np.errstate(all="ignore")  # the caller reports a cost that is not finite
    def simulate(self, policy: Policy, draws: Draws, rows: int, plan: BatchPlan) -> Outcome:
        run = Simulation(self._model, self._bom, policy, draws, self._model.stockout_cost)
        state = run.start()
        cost = np.zeros(run.shape[1])
        records = run.zeros(len(RECORDED), rows)
        for t in range(self._model.horizon):
            state, _, flows = run.step(state, t)
            counted = t >= self._model.warmup
            cost += counted * run.cost(state, flows["orders"])
            if rows:
                seen = state._asdict() | flows
                seen |= {"missed": np.minimum(state.backlog, flows["due"]), "lost": run.zeros()}
                seen["placed"] = flows["orders"] > 0
                values = np.stack([seen[name] for name in RECORDED])
                records[:, 0] += counted * values
                if rows > 1:
                    records[:, 1 + t] = values
        return Outcome(cost, records)

    @np.errstate(all="ignore")
    def gradient(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, plan: BatchPlan) -> Slopes:
        run = Simulation(self._model, self._bom, policy, draws, stockout_cost)
        cost = np.zeros(run.shape[1])
        by_rises = run.zeros()

        def advance(state: NumpyState, start: int, stop: int) -> NumpyState:
            state = state._replace(pipeline=state.pipeline.copy())
            for t in range(start, stop):
                state = run.step(state, t)[0]
            return state

        def retreat(state: NumpyState, adjoint: NumpyState, start: int, stop: int) -> NumpyState:
            tape = _record(run, state, start, stop, cost)
            for t in reversed(range(start, stop)):
                adjoint = step_back(run, adjoint, tape.pop(), t)
                if policy.path is not None:
                    by_rises[:] -= adjoint.excess * run.rise(t).slope
            return adjoint

        adjoint = NumpyState(run.zeros(), run.zeros(), run.zeros(), run.zeros(), run.zeros(run.slots))
        adjoint = reverse_in_segments(self._model.horizon, plan.segment, run.start(), adjoint, advance, retreat)
        # A level is the opening stock, or else what the opening position is measured against.
        gradient = np.where(self._model.starts_at_level[:, None], adjoint.on_hand, -adjoint.excess)
        return Slopes(cost, (gradient * policy.opening().slope + by_rises).sum(axis=1, dtype=float))

    @np.errstate(all="ignore")
    def ipa(self, policy: Policy, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        """What `gradient` gives, by Algorithm 2."""
        cost = np.zeros(draws.demand.shape[-1])
        gradient = np.zeros(self._model.size)
        for k in range(len(cost)):
            of_replication = policy.of_replications(np.array([k]))
            run = Simulation(self._model, self._bom, of_replication, draws.cut(k, k + 1), self._model.stockout_cost)
            gradient += ipa_gradient(run, _record(run, run.start(), 0, self._model.horizon, cost[k : k + 1]))
        return cost, gradient


def _record(run: Simulation, state: NumpyState, start: int, stop: int, cost: np.ndarray) -> list[Record]:
    """Algorithm 3: simulate, adding to `cost`, and keep each period's local derivatives."""
    tape = []
    for t in range(start, stop):
        state, record, flows = run.step(state, t)
        tape.append(record)
        if t >= run.model.warmup:
            cost += run.cost(state, flows["orders"])
    return tape
