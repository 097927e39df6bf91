"""Numbers for people."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any


def number(value: float | None) -> str:
    """At least four significant digits, with no exponent where a word will do."""
    if value is None or not math.isfinite(value):
        return "n/a"
    size = abs(value)
    if size >= 1e15 or 0 < size < 1e-4:
        return f"{value:.3e}"
    for scale, word in ((1e12, "trillion"), (1e9, "billion")):
        if size >= scale:
            return f"{value / scale:.4g} {word}"
    return f"{value:,.0f}" if size >= 1000 else f"{value:.4g}"


def percent(value: float | None) -> str:
    return "n/a" if value is None or not math.isfinite(value) else f"{value:.1%}"


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def yardsticks(comparisons: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The comparisons that lead, each with its label. Plain textbook levels stand in only for a missing best rule."""
    given = {"today": "today's levels", "earlier_plan": "the earlier plan"}
    shown = [(label, comparisons[name]) for name, label in given.items() if name in comparisons]
    if rule := comparisons.get("simple_rule"):
        return [*shown, (f"the best simple rule ({rule['rule']}, safety factor {rule['safety_factor']:.2g})", rule)]
    if "textbook" in comparisons and "earlier_plan" not in comparisons:
        shown.append(("untuned textbook levels", comparisons["textbook"]))
    return shown
