"""What a method answers, and why it stopped."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ...network.plan import Plan
from ...notices import Notice
from .problem import Problem


class Stop(StrEnum):
    """Each is also the text that summary.json has."""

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


class Baseline(NamedTuple):
    """The best simple rule."""

    name: str
    safety_factor: float
    plan: Plan


@dataclass(frozen=True, eq=False)
class Found:
    problem: Problem  # as the method left it, with the lots and prices that go with the levels
    levels: np.ndarray  # in full, as a simulator takes them
    stop_reason: Stop
    notices: tuple[Notice, ...] = ()
    stages: Mapping[str, np.ndarray] = field(default_factory=dict)  # other levels on the way, by name
    steps_each: float = 0  # of a phase with share 1, if the method has such
    baseline: Baseline | None = None
    change: np.ndarray | None = None  # from an earlier plan
    is_adjusted: bool = False  # whether it is that plan with a few changes; no rule is tuned for it then

    def telling(self, *notices: Notice) -> "Found":
        return replace(self, notices=(*self.notices, *notices))
