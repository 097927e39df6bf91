"""What a method is asked for, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError, require_between, require_choice, require_whole
from ..io.erp.systems import SYSTEMS
from .paper import stages as paper
from .paper.recipe import Recipe

if TYPE_CHECKING:
    from .goals.budget import Budget

METHODS = ("auto", "paper", "gs")
_OWN_OPTIONS = {
    "auto": ("max_locations", "mrp", "budget", "steps"),
    "paper": ("l1_weight", "step_size", "optimizer", "recipe", "steps"),
    "gs": ("safety_factor",),
}


@dataclass(frozen=True)
class Settings:
    """What decides the answer, besides the network and the simulator."""

    method: str = "auto"
    max_locations: int | None = None
    integer: bool = False
    steps: int | None = None
    l1_weight: float | None = None
    step_size: float | None = None
    optimizer: str | None = None
    safety_factor: float | None = None
    mrp: bool = False
    recipe: Any = None  # a Recipe, or what `Recipe.read` takes
    budget: float | None = None
    erp: str | None = None

    @property
    def netted(self) -> bool:
        """Some ERP systems cannot net, so a plan for them has reorder points even under `mrp`."""
        return self.mrp and (self.erp is None or SYSTEMS[self.erp].netting is not None)

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        for owner, names in _OWN_OPTIONS.items():
            for name in names:
                if (
                    getattr(self, name) is not None
                    and getattr(self, name) is not False
                    and name not in _OWN_OPTIONS[self.method]
                ):
                    flag = name.replace("_", "-")
                    raise InputError(f"--{flag} belongs to --method {owner}. Drop it, or change the method.")
        if self.recipe is not None:
            object.__setattr__(self, "recipe", Recipe.read(self.recipe))
            if self.steps and None not in (self.recipe.steps, self.recipe.second_steps):
                raise InputError("The recipe sets the steps of both stages. Drop --steps, or those settings.")
        require_whole("--max-locations", self.max_locations or 0, 0)
        require_whole("--steps", 1 if self.steps is None else self.steps, 1)
        require_choice("--optimizer", self.optimizer or "fista", paper.OPTIMIZERS)
        require_choice("--erp", self.erp or "sap", SYSTEMS)
        require_between("--budget", self.budget, 0)
        require_between("--step-size", self.step_size, 0)
        require_between("--l1-weight", self.l1_weight or None, 0)
        require_between("--safety-factor", self.safety_factor or None, 0)


@dataclass
class Found:
    levels: np.ndarray
    stop_reason: str
    notices: list[str] = field(default_factory=list)
    stages: dict[str, np.ndarray] = field(default_factory=dict)
    steps_each: float = 0  # of a phase with share 1, if the method has such
    budget: Budget | None = None
    rule: tuple[str, float, pd.Series] | None = None  # the best simple one: its name, safety factor and levels
    change: np.ndarray | None = None  # from an earlier plan
    is_adjusted: bool = False  # whether it is that plan with a few changes; no rule is tuned for it then
