"""ABC classes, and a fill-rate target for each."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError, some
from ..options.reading import rates_by_class

_SHARES = 0.8, 0.95  # of the value of use: the items of class A, and those of A and B


def classes_of(
    given: np.ndarray, is_sold: np.ndarray, use: np.ndarray, unit_cost: np.ndarray, holding_cost: np.ndarray
) -> np.ndarray:
    """Each item's class: the one `given`, or else A, B or C by its value of use, which is use x cost.

    What is sold is ranked by itself, or the products would crowd out their parts.

    >>> cost = np.ones(4)
    >>> classes_of(np.array(["", "", "", "x"]), np.ones(4, bool), np.array([90, 7, 3, 0]), cost, cost).tolist()
    ['A', 'B', 'C', 'X']
    """
    value = use * (holding_cost if np.isnan(unit_cost).any() else unit_cost)
    classes = np.full(len(given), "C", dtype=object)
    for group in (np.flatnonzero(is_sold), np.flatnonzero(~is_sold)):
        ranked = group[np.argsort(-value[group], kind="stable")]
        value_before = np.cumsum(value[ranked]) - value[ranked]
        ends_of_classes = np.multiply(_SHARES, value[group].sum())
        classes[ranked] = np.array(["A", "B", "C"])[np.searchsorted(ends_of_classes, value_before, "right")]
    named = np.flatnonzero(given != "")
    classes[named] = [name.upper() for name in given[named]]
    return classes


def targets_by_class(fill_rate: str | Mapping[str, float], classes: np.ndarray, needs_one: np.ndarray) -> np.ndarray:
    """Each item's fill-rate target, from the option `fill_rate`.

    >>> targets_by_class("A=0.99,B=0.9", np.array(["B", "A"]), np.ones(2, bool)).tolist()
    [0.9, 0.99]
    """
    rates = rates_by_class(fill_rate)
    targets = np.full(len(classes), rates.pop("", np.nan))
    unknown = sorted(rates.keys() - {*classes, "A", "B", "C"})
    if unknown:
        raise InputError(f"--fill-rate names the class {some(unknown)}, which no item has. Correct it.")
    for name, rate in rates.items():
        targets[classes == name] = rate
    lacking = sorted(set(classes[needs_one & np.isnan(targets)]))
    if lacking:
        raise InputError(f"--fill-rate has no target for the class {some(lacking)}. Add one, as in {lacking[0]}=0.9.")
    return targets
