"""Dates in their common spellings."""

import datetime
import re

import numpy as np
import pandas as pd

from ...notices import one_of
from ...table import Table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMES = (
    *("january januar", "february februar", "march märz mrz", "april", "may mai", "june juni", "july juli", "august"),
    *("september", "october oktober", "november", "december dezember"),
)
_CLOCK = re.compile(r"(?:[T ]|, )\d{1,2}:\d\d.*$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
NO_DATE = datetime.date(1901, 1, 1).toordinal()  # systems write an earlier one for none
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30).toordinal()


def month_number(text: str) -> int:
    """1 to 12 for a month's name alone, whole or cut short; else 0."""
    word = text.strip().rstrip(".").lower()
    if len(word) < 3:
        return 0
    for number, names in enumerate(_NAMES, 1):
        if f" {word}" in f" {names}":  # one of them starts with it
            return number
    return 0


def _year(digits: str) -> int:
    """Two digits stand for a year from 1970 to 2069."""
    year = int(digits)
    if len(digits) > 2:
        return year
    return year + (2000 if year < 70 else 1900)


def _parts(text: str, day_first: bool) -> tuple[int, int, int]:
    """Year, month and day; raises ValueError for anything else. A month alone stands for its first day."""
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)  # 20250331
    match = match or re.fullmatch(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?", text)  # 2025-03-31, 2025-03
    if match:
        year, month, day = match.groups()
        return int(year), int(month), int(day or 1)
    match = re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})", text)  # 31.03.25, 3/31/2025
    if match:
        first, separator, second, year = match.groups()
        if day_first or separator == ".":
            return _year(year), int(second), int(first)
        return _year(year), int(first), int(second)
    match = re.fullmatch(r"(\d\d?)[-/.](\d{4})", text)  # 03/2025
    if match:
        month, year = match.groups()
        return int(year), int(month), 1

    (name,) = re.findall(r"[a-z]{3,}", text)  # 31 mar 2025, 2025 mar 31, mar 25
    numbers = re.findall(r"\d+", text)
    if len(numbers) not in (1, 2):
        raise ValueError(text)
    if len(numbers[0]) == 4:
        numbers.reverse()
    day_of_month = int(numbers[0]) if len(numbers) == 2 else 1
    return _year(numbers[-1]), _MONTHS.index(name[:3]) + 1, day_of_month


def day_number(text: str, day_first: bool) -> float:
    """The date's ordinal; NaN if it is none."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", text).lower())
    try:
        match = re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text)
        if match:
            return datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1).toordinal()
        if re.fullmatch(r"[2-7]\d{4}(?:\.\d+)?|2958465", text):  # a spreadsheet's count of days
            return _SPREADSHEET_ZERO + int(float(text))
        return datetime.date(*_parts(text, day_first)).toordinal()
    except ValueError:
        return np.nan


def parse_dates(
    table: Table, column: str, order: str | None, *, required: bool = False, strict: bool = True
) -> np.ndarray:
    """Ordinals; NaN where blank, or unless `strict` no date.

    One date that can only be day-first, or month-first, decides the column.
    """
    codes, distinct = pd.factorize(table.text(column))
    day_first = np.array([day_number(text, day_first=True) for text in distinct])
    month_first = np.array([day_number(text, day_first=False) for text in distinct])
    if order is None:
        faults = np.isnan(day_first).sum(), np.isnan(month_first).sum()
        order = "mdy" if faults[1] < faults[0] else "dmy"
        differs = (np.nan_to_num(day_first) != np.nan_to_num(month_first))[codes]
        if faults[0] == faults[1]:
            text = "the dates could be day first or month first."
            table.ask_at_first(column, differs, text, one_of("date_order", "dmy", "mdy"))
        elif differs.any():
            table.findings.notice(f"{table.source.at(None, column)}: dates are read in the order {order}.")
    days = (day_first if order == "dmy" else month_first)[codes].astype(float)
    bad = strict & np.isnan(days) & (required | np.asarray(distinct != "")[codes])
    table.refuse(column, bad, lambda v: f"'{v}' is not a date. Write it like 2025-03-31.")
    return days
