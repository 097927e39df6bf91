"""Trains the variables of a user's rules together with the levels. The default search then settles the levels."""

import numpy as np

from ..errors import InputError, SimulationError, counted
from ..network.textbook import SAFETY_FACTOR
from ..notices import Notice, Topic
from ..options.commands import Settings
from ..simulation.simulator import Simulator
from .baselines.simple_rules import GUARANTEED, SimpleRules
from .phases import run_auto
from .search import schedule
from .search.descent import move
from .search.driver import Search, SearchStep
from .search.outcome import Found
from .search.problem import Problem
from .search.updates import SearchState, adam, cosine

_MEMORY = (0.9, 0.99)  # of Adam's two moments, for the variables
_FLOOR = np.array(1e-12)  # of the size by which it divides
_THE_SAME = 0.02  # levels that differ by a smaller share count as the trained ones
_TRAINING = 0.9  # the share of given steps


def require_trainable(simulator: Simulator, settings: Settings, from_plan: bool) -> None:
    if settings.method != "auto" or from_plan or simulator.options.client is not None:
        raise InputError("Variables are trained by method 'auto', without from_plan or a client. Drop those.")
    if settings.budget is not None or not np.isnan(simulator.network.fill_rate_target).all():
        raise InputError("Variables are trained on cost, without fill-rate targets or a budget. Give stockout costs.")


def run_training(search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    """Trains the variables with the levels, and then searches for the levels under the trained rules."""
    training_steps = round(_TRAINING * steps) if settings.steps else steps
    search.expect(training_steps)
    free = search.on_model(problem, mrp=False, exact=False).under_its_lots()
    starts = [free.network.textbook_levels().to_numpy()]
    if GUARANTEED in rules.periods:
        starts.append(rules.levels(free, GUARANTEED, SAFETY_FACTOR))
    start = search.cheapest(free, list(map(free.space.clip, starts)))
    levels = _train(search, free, "training", start, training_steps, moves_levels=True)
    search.shared["trained"] = levels, training_steps
    search.fall_back_on(free, levels)

    steps_left = max(1, steps - training_steps) if settings.steps else steps
    found = run_auto(search, problem, settings, steps_left, rules, {"the trained levels": levels})
    assert search.home.rules is not None
    variables = counted(len(search.home.rules.variables), "variable")
    return found.telling(Notice(f"{variables} of the rules trained in place, in {training_steps} steps.", Topic.RULES))


def match_variables(search: Search, found: Found) -> Found:
    """Where other levels have won since the training, the variables are trained again for those."""
    trained, steps = search.shared["trained"]
    problem = search.on_model(found.problem, mrp=False, exact=False)
    levels = problem.as_searched(found.levels)
    if abs(levels - trained).sum() <= _THE_SAME * (trained + problem.network.exploded_mean).sum():
        return found
    search.expect(steps)
    _train(search, problem, "training the variables again", levels, steps, moves_levels=False)
    text = f"Other levels won, so the variables were trained again for those, in {steps} steps more."
    return found.telling(Notice(text, Topic.RULES))


def _train(
    search: Search, problem: Problem, phase: str, levels: np.ndarray, steps: int, moves_levels: bool
) -> np.ndarray:
    """Adam steps on the variables, which are changed in place. Returns the levels."""
    import tensorflow as tf

    simulator = problem.simulator
    rules = simulator.rules
    assert rules is not None
    variables = list(rules.variables)
    ends = np.cumsum([np.prod(variable.shape, dtype=int) for variable in variables])

    def flat(tensors: list) -> np.ndarray:
        return np.concatenate([np.ravel(tf.convert_to_tensor(variable)) for variable in tensors]).astype(float)

    def assign(weights: np.ndarray) -> None:
        for variable, values in zip(variables, np.split(weights, ends[:-1]), strict=True):
            variable.assign(tf.cast(values.reshape(variable.shape), variable.dtype))

    def update(state: SearchState, step: SearchStep) -> SearchState:
        assign(state["weights"])
        with tf.GradientTape() as tape:
            levels = tf.constant(state["levels"])
            tape.watch(levels)
            cost = simulator.tf_cost(levels, step.scenarios)
        by_level, *by_variable = tape.gradient(cost, [levels, *variables])
        if any(slope is None for slope in by_variable):
            raise InputError("No rule uses one of the variables. Use it inside a rule, or leave it out.")
        step.cost = float(cost)
        share = cosine(step.progress)
        slope = flat(by_variable)
        if not np.isfinite(slope).all():
            raise SimulationError("The gradient by the variables is not finite. Look for a division by zero.")
        moments = {name: state[f"{name} of weights"] for name in ("first", "second") if step.number}
        moments, mean, size = adam(moments, slope, step.number, _FLOOR, _MEMORY)
        if moves_levels:
            state = move(state, step, by_level.numpy(), problem.space, schedule.FINE, share)
        weights = state["weights"] - rules.step_size * share * mean / size
        return state | {f"{name} of weights": value for name, value in moments.items()} | {"weights": weights}

    end = search.iterate(problem, phase, {"levels": levels, "weights": flat(variables)}, steps, update)
    assign(end["weights"])
    return end["levels"]
