"""Numbers for people."""

from __future__ import annotations

import math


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
