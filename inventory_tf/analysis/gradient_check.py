"""Compares a model's gradient with finite differences."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, some
from ..io.plans import as_plan
from ..network.core import Levels
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, job_for, variant_of

_STEP = 1e-6  # of an item's level plus its mean demand
_COLUMNS = ["gradient", "finite_difference", "kink", "error"]
_ROUNDING = 1e-14  # of the cost: differences below it mean nothing


@dataclass(frozen=True)
class GradientCheck:
    ok: bool
    max_error: float  # relative
    table: pd.DataFrame = field(repr=False)  # gradient, finite_difference, kink and error, by item
    reason: str = ""  # why it fails

    def __bool__(self) -> bool:
        return self.ok


def check_gradient(
    simulator: Simulator,
    levels: Levels | None = None,
    scenarios: Scenarios | None = None,
    *,
    items: int = 20,
    tolerance: float = 1e-4,
) -> GradientCheck:
    """Check up to `items` derivatives in float64, whatever the simulator's own precision.

    The default levels are the textbook's, each moved at random so that none sits on a kink. At a kink, any value
    between the two one-sided differences passes. Each variable of the rules is checked along a random direction.
    The result is true if all agree; otherwise it has a `reason`.

    >>> import inventory_tf as itf
    >>> check_gradient(itf.Simulator(itf.read_network("example:kodak"), 20, engine="numpy")).ok
    True
    """
    network = simulator.network
    rng = np.random.default_rng(0)
    if simulator.options.whole_lots:
        raise InputError("On the shop floor only the expected cost has a derivative. Check the paper's model.")
    exact = variant_of(simulator, dtype="float64", integer=False, whole_lots=False, client=None)
    scenarios = scenarios or exact.sample(2)
    if levels is None:
        textbook = network.textbook_plan()
        moved = (textbook.levels_in(network) + network.exploded_mean / 2) * rng.uniform(0.6, 1.1, len(network))
        levels = textbook.with_levels(moved)
    plan = as_plan(levels, network)
    first = exact
    exact, job = job_for(first, plan)
    scenarios = first._handed_to(exact, scenarios)
    point = job.levels
    result = exact.gradient(plan, scenarios)

    again = exact.gradient(plan, scenarios).cost
    if not np.isclose(again, result.cost, rtol=1e-12, atol=0):
        reason = (
            f"The same scenarios cost {result.cost:.8g} and then {again:.8g}, so differences mean nothing. "
            "For random numbers in a rule, pass Rules(noise=1) and read period.noise[0]."
        )
        return GradientCheck(False, np.inf, pd.DataFrame(columns=_COLUMNS), reason)

    def slope(item: int, step: float) -> float:
        moved = point.copy()
        moved[item] += step
        return (backend_of(exact).run(replace(job, levels=moved), scenarios).cost.mean() - result.cost) / step

    chosen = np.sort(rng.permutation(len(network))[:items])
    steps = _STEP * (point + network.exploded_mean)[chosen]
    steps[steps == 0] = _STEP
    right = np.array([slope(item, step) for item, step in zip(chosen, steps, strict=True)])
    left = right.copy()
    for k in np.flatnonzero(point[chosen] >= steps):  # a level cannot fall below 0
        left[k] = slope(chosen[k], -steps[k])
    gradient = result.gradient.to_numpy()[chosen]
    names = network.items[chosen]
    for number, variable in enumerate(exact.rules.variables if exact.rules else ()):
        derivative, from_left, from_right = _along_one_direction(variable, exact, point, scenarios, rng)
        gradient = np.append(gradient, derivative)
        left = np.append(left, from_left)
        right = np.append(right, from_right)
        steps = np.append(steps, _STEP)
        names = names.append(pd.Index([f"variable {number}"]))
    rounding_noise = _ROUNDING * abs(result.cost) / steps  # of a finite difference
    size = np.max([abs(gradient), abs(left), abs(right), rounding_noise / tolerance], axis=0)
    size[size == 0] = 1
    nearest_that_passes = gradient.clip(np.minimum(left, right), np.maximum(left, right))
    error = abs(gradient - nearest_that_passes) / size
    is_kink = abs(left - right) > tolerance * size
    columns = {"gradient": gradient, "finite_difference": (left + right) / 2, "kink": is_kink, "error": error}
    table = pd.DataFrame(columns, index=names)
    wrong = names[~(error <= tolerance)]
    reason = f"The gradient by {some(wrong)} differs from finite differences." if len(wrong) else ""
    return GradientCheck(not reason, float(error.max()), table, reason)


def _along_one_direction(
    variable: Any, exact: Simulator, levels: np.ndarray, scenarios: Scenarios, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The derivative, and the left and right differences."""
    import tensorflow as tf

    with tf.GradientTape() as tape:
        cost = exact.tf_cost(levels, scenarios)
    gradient = np.asarray(tape.gradient(cost, variable, unconnected_gradients="zero"), float)
    before = variable.numpy()
    direction = rng.normal(size=tuple(variable.shape))
    costs = []
    try:
        variable.assign((before + _STEP * direction).astype(before.dtype))
        change = variable.numpy() - before  # as the variable's precision allows
        for values in (before - change, before + change):
            variable.assign(values)
            costs.append(float(exact.tf_cost(levels, scenarios)))
    finally:
        variable.assign(before)
    below, above = costs
    derivative = (gradient * change).sum() / _STEP
    return derivative, (float(cost) - below) / _STEP, (above - float(cost)) / _STEP
