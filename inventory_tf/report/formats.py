"""Numbers for people."""

import math
from collections.abc import Mapping
from typing import Any

from ..notices import Notice

REQUESTS = "expedite", "chase", "postpone", "reduce", "cancel"  # the actions that ask something of an open order
_ALIKE = 0.01  # fill rates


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


def amount(value: float | None) -> str:
    """Units of stock, rounded as a planner would; blank where there is no figure.

    >>> [amount(x) for x in (1234.56, 12.345, 0.12345, -1e-9)]
    ['1,235', '12.3', '0.12', '0']
    """
    if value is None or not math.isfinite(value):
        return ""
    digits_from_size = {100: 0, 1: 1, 0.01: 2, 0: 4}
    digits = next(digits for size, digits in digits_from_size.items() if abs(value) >= size)
    return number(round(value, digits) + 0.0)  # the sum turns -0 into 0


def notices_in(summary: Mapping[str, Any]) -> list[Notice]:
    return [Notice.from_data(data) for data in summary.get("notice_data", ())]


class Words:
    """Time and money in the units of a summary.

    >>> words = Words({"period": "week", "periods": 104, "periods_per_year": 52, "currency": "€"})
    >>> words.span(3), words.a_year(24691), words.money(-7.5)
    ('3 weeks', '€12,300', '-€7.50')
    """

    def __init__(self, summary: Mapping[str, Any]) -> None:
        currency = summary["currency"] or ""
        self.period = summary["period"]
        notices = notices_in(summary)
        self.warnings = [notice for notice in notices if notice.severity == "warning"]
        self.assumptions = [notice for notice in notices if notice.severity == "info"]
        self.yearly = summary["periods_per_year"] / summary["periods"]  # times a cost of the counted periods
        self._sign = currency + "\N{NO-BREAK SPACE}" * currency.isalpha()

    def span(self, periods: float) -> str:
        return f"{amount(periods)} {self.period}" + ("" if periods == 1 else "s")

    def said(self, notice: Notice) -> str:
        """As its reader is to see it; blank for one that they need not."""
        return str(notice)

    def money(self, value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return "n/a"
        size = f"{abs(value):.2f}" if abs(value) < 100 else number(round(abs(value)))
        return ("-" if value <= -0.005 else "") + self._sign + size

    def about(self, value: float | None) -> str:
        """To three digits: a simulated figure has no more."""
        return self.money(None if value is None else float(f"{value:.3g}"))

    def a_year(self, cost: float | None) -> str:
        return self.about(None if cost is None else cost * self.yearly)


def percent(value: float | None) -> str:
    return "n/a" if value is None or not math.isfinite(value) else f"{value:.1%}"


def labelled(item: str, description: str) -> str:
    return f"{item} ({description})" if description else item


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def baselines(comparisons: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The comparisons that lead, each with its label. Plain textbook levels stand in only for a missing best rule."""
    given = {"today": "today's levels", "earlier_plan": "the earlier plan"}
    shown = [(label, comparisons[name]) for name, label in given.items() if name in comparisons]
    rule = comparisons.get("simple_rule")
    if rule:
        return [*shown, (f"the best simple rule ({rule['rule']}, safety factor {rule['safety_factor']:.2g})", rule)]
    if "textbook" in comparisons and "earlier_plan" not in comparisons:
        shown.append(("untuned textbook levels", comparisons["textbook"]))
    return shown


def is_unlike(summary: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Where shortages have no price, a saving means nothing against another fill rate."""
    return not summary["stockout_cost"] and abs((summary["fill_rate"] or 0) - (other["fill_rate"] or 0)) > _ALIKE
