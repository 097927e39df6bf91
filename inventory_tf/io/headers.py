"""Matches a file's headers to our columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ..errors import Findings, InputError, some
from ..network.columns import ID_HEADERS, ITEM_COLUMNS
from ..network.frames import COLUMNS


def _ids(*roles: str) -> str:
    names = ("", "number", "no", "nr", "num", "code", *ID_HEADERS.split(","))
    return ", ".join(f"{role} {name}" for role in roles for name in names)


# Besides our own names, between commas. Case, spaces, signs and units do not count.
_OTHER_NAMES = {
    "items": {name: column.headers for name, column in ITEM_COLUMNS.items()},
    "bom": {
        "parent": _ids("parent", "assembly"),
        "component": _ids("component", "child"),
        "item": ID_HEADERS,  # stands for whichever of the two is missing
        "quantity": "qty, qty per, quantity per, qty per parent, quantity per parent, qty per assembly, "
        "quantity per assembly, component quantity, component qty, comp qty, usage, cumulative quantity, "
        "cumulative qty, extended quantity, extended qty",
        "level": "lvl, BOM level, explosion level, indent, indent level",
        "base_quantity": "base qty, batch size, batch quantity, batch qty",
        "scrap": "component scrap, scrap rate, scrap factor",
        "phantom": ITEM_COLUMNS["phantom"].headers,
        "valid_from": "effective from, effective date, effectivity date, start date, date from, from date",
        "valid_to": "valid until, effective to, effective until, expiry date, end date, date to, to date",
    },
    "demand": {
        "item": ID_HEADERS,
        "period": "t, period number, period no, bucket, day, week, month",
        "date": "order date, ship date, delivery date, posting date, invoice date, sales date, requested date, "
        "due date, timestamp",
        "quantity": "qty, demand, order quantity, order qty, ordered quantity, ordered qty, quantity ordered, "
        "qty ordered, units, sales, qty sold, quantity sold, units sold",
    },
    "levels": {
        "item": ID_HEADERS,
        "base_stock": ITEM_COLUMNS["base_stock"].headers + ", level",
        **{name: ITEM_COLUMNS[name].headers for name in ("reorder_point", "order_up_to", "min_max_gap")},
    },
}
_OTHER_NAMES["forecast"] = _OTHER_NAMES["demand"] | {
    "quantity": _OTHER_NAMES["demand"]["quantity"] + ", forecast, forecast quantity, forecast qty, mean, demand mean",
    "std": "std dev, stdev, SD, sigma, standard deviation, forecast std, demand std",
}
_TIME_UNITS = {
    "hour": "h hr hrs hour hours hourly",
    "day": "d day days daily",
    "week": "w wk wks week weeks weekly",
    "month": "mo mos month months monthly",
    "year": "yr year years yearly annual",
}
_UNIT_OF = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}
_WORKING = ("work", "working", "business")
_PERCENT = ("%", "pct", "percent", "percentage")
_FILLER = {
    *_UNIT_OF, *_WORKING, *_PERCENT, "in", "per", "calendar", "period", "periods", "workdays",
    "usd", "eur", "gbp", "chf", "jpy", "cad", "aud", "cny", "inr", "sek", "pcs", "ea", "unit", "units",
}  # fmt: skip


def _words(header: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header))
    return re.findall(r"[^\W_]+|%", plain.lower())


def spelling(header: str) -> str:
    return "".join(_words(header))


def time_unit(header: str) -> str | None:
    words = _words(header)
    unit = next((_UNIT_OF[word] for word in words if word in _UNIT_OF), None)
    return "workday" if "workdays" in words or (unit == "day" and set(words) & set(_WORKING)) else unit


def says_percent(header: str) -> bool:
    return bool(set(_words(header)) & set(_PERCENT))


def fields_of(table: str) -> list[str]:
    return list(dict.fromkeys([*COLUMNS.get(table, ()), *_OTHER_NAMES[table]]))


@lru_cache
def _vocabulary(table: str) -> dict[str, str]:
    names = {
        spelling(name): field for field, others in _OTHER_NAMES[table].items() for name in others.split(",") if name
    }
    return names | {spelling(field): field for field in fields_of(table)}


def recognize(table: str, header: str) -> str | None:
    """Our column for a header, with or without its units."""
    words, known = _words(header), _vocabulary(table)
    while words and "".join(words) not in known and words[-1] in _FILLER:
        words.pop()
    return known.get("".join(words)) or known.get("".join(word for word in words if word not in _FILLER))


class Matcher:
    """Applies the usual names and the user's `--column` choices, and remembers which of those were used."""

    def __init__(self, chosen: Mapping[str, str], findings: Findings) -> None:
        self._chosen, self._findings = chosen, findings
        self.unused = {ours for ours, theirs in chosen.items() if theirs}
        for ours in chosen:
            table, _, field = ours.rpartition(".")
            if not any(field in fields_of(name) for name in _OTHER_NAMES if table in ("", name)):
                known = ", ".join(dict.fromkeys(field for name in _OTHER_NAMES for field in fields_of(name)))
                raise InputError(f"--column {ours}=...: there is no such column. Ours are: {known}.")

    def score(self, table: str, row: Sequence[str]) -> int:
        theirs = {spelling(header) for header in self._chosen.values()} - {""}
        return len({spelling(cell) for cell in row if spelling(cell) in theirs or recognize(table, cell)})

    def match(self, table: str, headers: Sequence[str], place: str) -> dict[str, int]:
        """Our column -> position among `headers`."""
        candidates: dict[str, list[int]] = {}
        for ours, theirs in sorted(self._chosen.items(), key=lambda choice: "." in choice[0]):
            scope, _, field = ours.rpartition(".")
            if scope in ("", table) and field in fields_of(table):
                found = [k for k, header in enumerate(headers) if theirs and header == theirs.strip()] or [
                    k for k, header in enumerate(headers) if theirs and spelling(header) == spelling(theirs)
                ]
                if found or not theirs:
                    candidates[field] = found
                    self.unused.discard(ours)
        settled, taken = set(candidates), {k for found in candidates.values() for k in found}
        for k, header in enumerate(headers):
            if k not in taken and (usual := recognize(table, header)) and usual not in settled:
                candidates.setdefault(usual, []).append(k)
        if table == "bom" and (plain := candidates.pop("item", None)):
            if "component" not in candidates:
                candidates["component"] = plain
            elif "parent" not in candidates and "level" not in candidates:
                candidates["parent"] = plain
        for field, found in candidates.items():
            if len(found) > 1:
                self._findings.problem(
                    f"{place}: columns {some([headers[k] for k in found], 9)} could each be '{field}'. "
                    f'Choose with --column "{table}.{field}={headers[found[0]]}", or rename the others.'
                )
        return {field: found[0] for field, found in candidates.items() if found}
