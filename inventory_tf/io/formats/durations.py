"""Lengths of time that carry their own unit."""

import math
import re

from ...periods import DAYS

_NUMBER = r"\d+(?:[.,]\d+)?"
_UNITS = {
    "workday": "wd|(?:working|work|business) ?days?|arbeitstage?|at|jours? ouvr[ée]s?|d[ií]as? (?:h[aá]biles|[uú]teis)",
    "day": "d|days?|tage?|d[ií]as?|j|jours?",
    "week": "w|wks?|weeks?|wochen?|semanas?|semaines?",
    "month": "m|months?|monate?|mes|meses|mois",
    "year": "y|years?",
    "hour": "h|hrs?|hours?",
}
_PART = "|".join(f"(?P<{unit}>{_NUMBER}) ?(?:{words})" for unit, words in _UNITS.items())
_PART = rf"(?:{_PART}|(?P<hours>\d+):(?P<minutes>\d\d)(?::[\d.]+)?)(?![a-z])[, +]*"


def days_in(text: str) -> float:
    """NaN if it is no duration.

    >>> [days_in(text) for text in ("<2W>", "21 days, 0:00:00", "504:00", "P21D", "1w 2d", "12")]
    [14.0, 21.0, 21.0, 21.0, 9.0, nan]
    """
    text = text.lower().strip("<>+")
    iso = re.fullmatch(r"p(\d[\dymwd.]*)?(?:t(\d+h)?(?:0m)?(?:0s)?)?", text)
    if iso:
        text = f"{iso[1] or ''}{iso[2] or ''}"
    if not text or re.sub(_PART, "", text):
        return math.nan
    days = 0.0
    for part in re.finditer(_PART, text):
        for unit in _UNITS:
            if part[unit]:
                days += float(part[unit].replace(",", ".")) * DAYS[unit]
        if part["hours"]:
            hours = int(part["hours"]) + int(part["minutes"]) / 60
            days += hours / 24
    return days
