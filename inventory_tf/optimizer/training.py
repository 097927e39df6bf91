"""Trains the variables of a user's rules together with the levels. The usual search then settles the levels."""

import numpy as np

from ..errors import InputError, SimulationError, counted
from ..network.textbook import SAFETY_FACTOR
from ..options.commands import Settings
from ..simulation.simulator import Simulator
from .baselines.simple_rules import GUARANTEED, SimpleRules
from .phases import run_auto
from .search import schedule
from .search.descent import move
from .search.driver import Found, Search, SearchStep
from .search.space import Space
from .search.updates import SearchState, adam, cosine

_MEMORY, _FLOOR = (0.9, 0.99), np.array(1e-12)  # of Adam, for the variables
_POLISHED = 0.02  # levels that differ by less are the trained ones, polished
_TRAINING = 0.9  # the share of given steps


def require_trainable(simulator: Simulator, settings: Settings, from_plan: bool) -> None:
    if settings.method != "auto" or from_plan or simulator.options.client is not None:
        raise InputError("Variables are trained by method 'auto', without from_plan or a client. Drop those.")
    if settings.budget is not None or not np.isnan(simulator.network.fill_rate_target).all():
        raise InputError("Variables are trained on cost, without fill-rate targets or a budget. Give stockout costs.")


def run_training(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    own = search.simulator.rules
    assert own is not None
    search.move_to(mrp=False, exact=False)
    search.planned = training = round(_TRAINING * steps) if settings.steps else steps
    space_now = space.under(search.simulator.network, search.cycles)
    starts = [search.simulator.network.textbook_levels().to_numpy()]
    if GUARANTEED in rules.periods:
        starts.append(rules.levels(search, GUARANTEED, SAFETY_FACTOR))
    levels = _train(search, "training", search.cheapest(list(map(space_now.clip, starts))), space_now, training)
    search.shared["trained"] = levels, training
    search.best, left = levels, max(1, steps - training) if settings.steps else steps
    found = run_auto(search, space, settings, left, rules, {"the trained levels": levels})
    found.notices.append(
        f"{counted(len(own.variables), 'variable')} of the rules trained in place, in {training} steps."
    )
    return found


def match_variables(search: Search, found: Found) -> None:
    """Where other levels have won since the training, the variables are trained again for those."""
    trained, steps = search.shared["trained"]
    search.move_to(mrp=False, exact=False)
    levels = search.as_searched(found.levels)
    if abs(levels - trained).sum() > _POLISHED * (trained + search.simulator.network.exploded_mean).sum():
        search.planned += steps
        _train(search, "training the variables again", levels, None, steps)
        found.notices.append(f"Other levels won, so the variables were trained again for those, in {steps} steps more.")


def _train(search: Search, phase: str, levels: np.ndarray, space: Space | None, steps: int) -> np.ndarray:
    """Without a `space`, the levels stay as they are."""
    import tensorflow as tf

    simulator, rules = search.simulator, search.simulator.rules
    assert rules is not None
    variables = list(rules.variables)
    ends = np.cumsum([np.prod(one.shape, dtype=int) for one in variables])

    def flat(tensors: list) -> np.ndarray:
        return np.concatenate([np.ravel(tf.convert_to_tensor(one)) for one in tensors]).astype(float)

    def assign(weights: np.ndarray) -> None:
        for one, values in zip(variables, np.split(weights, ends[:-1]), strict=True):
            one.assign(tf.cast(values.reshape(one.shape), one.dtype))

    def update(state: SearchState, step: SearchStep) -> SearchState:
        assign(state["weights"])
        with tf.GradientTape() as tape:
            tape.watch(levels := tf.constant(state["levels"]))
            cost = simulator.tf_cost(levels, step.scenarios)
        by_level, *by_variable = tape.gradient(cost, [levels, *variables])
        if any(slope is None for slope in by_variable):
            raise InputError("No rule uses one of the variables. Use it inside a rule, or leave it out.")
        step.cost, share, slope = float(cost), cosine(step.progress), flat(by_variable)
        if not np.isfinite(slope).all():
            raise SimulationError("The gradient by the variables is not finite. Look for a division by zero.")
        moments = {name: state[f"{name} of weights"] for name in ("first", "second") if step.number}
        moments, mean, size = adam(moments, slope, step.number, _FLOOR, _MEMORY)
        if space is not None:
            state = move(state, step, by_level.numpy(), space, schedule.FINE, share)
        weights = state["weights"] - rules.step_size * share * mean / size
        return state | {f"{name} of weights": value for name, value in moments.items()} | {"weights": weights}

    end = search.iterate(phase, {"levels": levels, "weights": flat(variables)}, steps, update)
    assign(end["weights"])
    return end["levels"]
