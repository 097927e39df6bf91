"""The constants of the paper's two-stage procedure."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from tomlkit.exceptions import TOMLKitError

from ...errors import InputError
from ...io.formats.files import read_bytes


@dataclass(frozen=True)
class Recipe:
    """Step k of stage 1, from 1, has the size `step_size * 51 / (k^decay + 50)`.

    >>> Recipe.read("kodak").l1_weight
    12000
    """

    step_size: float
    l1_weight: float
    decay: float = 1
    start: float | None = None  # every level at first; None is lead-time demand
    start_with_demand: float | np.ndarray | None = None  # in its place, for items with outside demand
    # A stage stops when the costs of two iterates in a row differ by less than this share. 0 is never.
    tolerance: float = 0
    second_tolerance: float = 1  # as a multiple of the first
    second_step: float = 1  # stage 2's step size, as a multiple of the first
    # (a, b): in one step a level changes by at most max(a, b * level).
    move_limit: Sequence[float] | None = None
    second_move_limit: Sequence[float] | None = None
    # The most steps of each stage; by default two thirds and one third of `--steps`.
    steps: int | None = None
    second_steps: int | None = None

    @staticmethod
    def read(given: Recipe | Mapping[str, Any] | str | os.PathLike[str]) -> Recipe:
        """From the name of one of the authors' settings, a TOML file, or a mapping."""
        if isinstance(given, Recipe):
            return _checked("recipe", vars(given))
        if isinstance(given, Mapping):
            return _checked("recipe", given)
        shipped = tomlkit.parse(Path(__file__).with_name("recipes.toml").read_text()).unwrap()
        if str(given) in shipped:
            return _checked(str(given), shipped[str(given)])
        if not Path(given).is_file():
            raise InputError(f"--recipe is '{given}'. Give a TOML file, or one of: {', '.join(shipped)}.")
        try:
            return _checked(str(given), tomlkit.parse(read_bytes(Path(given)).decode("utf-8-sig")).unwrap())
        except (TOMLKitError, UnicodeDecodeError) as error:
            raise InputError(f"{given}: this is not valid TOML ({error}). Write lines like decay = 2.") from None


def _checked(place: str, given: Mapping[str, Any]) -> Recipe:
    known = [field.name for field in fields(Recipe)]
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"{place}: there is no setting '{name}'. Use these: {', '.join(known)}.")
        if name.endswith("move_limit"):
            wanted = "two numbers"
            is_right = isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_amount, value))
        elif name.endswith("steps"):
            wanted = "a whole number"
            is_right = isinstance(value, int) and value >= 0
        else:
            wanted = "a number"
            is_right = _is_amount(value)
        if not is_right:
            raise InputError(f"{place}: {name} is {value!r}. Give {wanted} of 0 or more.")
    if not given.get("step_size") or "l1_weight" not in given:
        raise InputError(f"{place}: it needs a step_size above 0, and an l1_weight. Add them.")
    return Recipe(**given)


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf
