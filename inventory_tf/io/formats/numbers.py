"""Numbers as people write them: decimal commas, thousands separators, currency signs, percentages."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from ...errors import Findings, Source, some
from ...notices import one_of
from .workbook import Percent

_SIGN = r"(?:[A-Z]{1,3})?[$€£¥₹₩₽₺₱₪₫฿₴₦]|kr\.?|zł|Kč"
CURRENCY = _SIGN + "|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN"
_ANY_CURRENCY = _SIGN + r"|^[A-Z]{3}|[A-Z]{3}$|^Rs\.?|^Rp\.?|^RM|Ft$|lei$"  # only in a cost: elsewhere it may be a unit
_GAP = "[ \xa0\u202f\u2009'\u2019]"
_PLACEHOLDERS = ("-", "--", "\u2013", "\u2014", "n/a", "na", "null", "none")


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{thousands}|{_GAP})\d{{3}})+|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    return rf"[+-]?(?:(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?".replace(r"\d", "[0-9]")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class _Column:
    """The distinct text cells of a column, each read with a decimal point and with a decimal comma."""

    def __init__(self, cells: pd.Series, currency: str) -> None:
        self.cells = cells
        self.native = np.full(len(cells), np.nan)
        self.native_percent = np.zeros(len(cells), dtype=bool)
        if pd.api.types.is_numeric_dtype(cells):
            self.native = cells.to_numpy(float, na_value=np.nan)
            cells = pd.Series("", cells.index)
        elif not isinstance(cells.dtype, pd.StringDtype):
            numeric = np.array(
                [isinstance(c, int | float | Decimal) and not isinstance(c, bool) for c in cells], dtype=bool
            )
            self.native[numeric] = cells[numeric]
            self.native_percent = np.array([isinstance(cell, Percent) for cell in cells], dtype=bool)
            cells = cells.where(~numeric, "").astype("str")
        self.codes, distinct = pd.factorize(cells.fillna(""))
        text = pd.Series(distinct, dtype="str").str.strip()
        text = text if text.str.isascii().all() else text.str.translate(_FULL_WIDTH)
        self.placeholder = text.str.lower().isin(_PLACEHOLDERS).to_numpy()
        self.blank = (text == "").to_numpy() | self.placeholder
        self.percent = text.str.endswith("%").to_numpy()
        self.currencies: set[str] = set()
        if text.str.contains("[^0-9.,]").any():
            priced = text[text.str.contains(currency) & text.str.contains(r"\d")]
            self.currencies = set(priced.str.extract(r"([A-Z]{3})")[0].dropna())
            text = _without_signs(text, currency)
        self.read = {mark: self._read(text, mark) for mark in _PATTERNS}
        valid = {mark: ~np.isnan(values) for mark, values in self.read.items()}
        self.ambiguous = valid["."] & valid[","] & (self.read["."] != self.read[","])
        self.marks = {mark for mark, other in (".,", ",.") if (valid[mark] & ~valid[other]).any()}
        self.has_comma = bool(text[self.ambiguous].str.contains(",").any())

    @staticmethod
    def _read(text: pd.Series, mark: str) -> np.ndarray:
        valid = text.str.fullmatch(_PATTERNS[mark]).to_numpy(bool)
        digits = text[valid].str.replace(f"[^0-9eE+{mark}-]", "", regex=True).str.replace(",", ".")
        values = np.full(len(text), np.nan)
        values[valid] = digits.to_numpy(object).astype(float)
        return values


def _without_signs(text: pd.Series, currency: str) -> pd.Series:
    """Without currency and percent signs, and with any minus in front."""
    text = text.str.replace(rf"\s*(?:{currency}|%$)\s*", "", regex=True).str.strip().str.removeprefix("'")
    text = text.str.replace("\u2212", "-").str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    text = text.str.replace(r"^(.*\d)-$", r"-\1", regex=True)
    return text


def numbers_in(cells: pd.Series) -> pd.Series:
    """For judging a column, so nothing is asked. NaN where a cell is no number."""
    column = _Column(cells, CURRENCY)
    mark, other = ",." if column.marks == {","} else ".,"
    distinct = np.where(np.isnan(column.read[mark]), column.read[other], column.read[mark])
    return pd.Series(np.where(np.isnan(column.native), distinct[column.codes], column.native), cells.index)


def parse_numbers(
    columns: Mapping[str, pd.Series],
    source: Source,
    delimiter: str,
    decimal: str | None,
    findings: Findings,
    elsewhere: set[str],
) -> dict[str, tuple[pd.Series, np.ndarray]]:
    """Each column's numbers, and which were written as percentages. What is no number is left as it is.

    `elsewhere` has the decimal marks that other files with this delimiter have shown, and gets this one's.
    """
    parsed = {
        name: _Column(cells, _ANY_CURRENCY if name.endswith("_cost") else CURRENCY) for name, cells in columns.items()
    }
    table_marks = set().union(*(column.marks for column in parsed.values()))
    elsewhere |= table_marks
    result = {}
    for name, column in parsed.items():
        if len(column.currencies) > 1:
            findings.problem(
                f"{source.at(None, name)}: it mixes {some(sorted(column.currencies))}. Convert to one currency."
            )
        # A cell such as 1,234 follows its column, or else its table. Any other speaks for itself.
        marks = {{"point": ".", "comma": ","}.get(decimal, decimal)} if decimal else column.marks or table_marks
        if not marks and delimiter != ";" and not column.has_comma:
            marks = {"."}
        if not marks and delimiter == ";" and elsewhere == {","}:  # as the same system wrote them all
            marks = {","}
        if len(marks) != 1 and column.ambiguous.any():
            cells = column.cells[column.ambiguous[column.codes]]
            text = "the numbers could have a decimal mark or a thousands separator. Say which mark is the decimal one."
            findings.problem(source.question(name, text, one_of("decimal", "point", "comma"), cells.index[0], cells))
        mark, other = ",." if marks == {","} else ".,"
        if mark == "," and (column.marks | table_marks or column.ambiguous.any()):
            findings.notice(f"{source.name}: read with decimal commas.")
        distinct = np.where(np.isnan(column.read[mark]), column.read[other], column.read[mark])
        values = np.where(column.percent, distinct / 100, distinct)[column.codes]
        values = np.where(np.isnan(column.native), values, column.native)
        if column.placeholder.any():
            findings.notice(f"{source.at(None, name)}: cells such as '-' or 'n/a' are taken as blank.")
        numbers = pd.Series(values, column.cells.index)
        unread = np.isnan(values) & ~column.blank[column.codes]
        if unread.any():
            numbers = numbers.astype(object).mask(unread, column.cells.astype("str"))
        result[name] = numbers, column.percent[column.codes] | column.native_percent
    return result
