"""The common names of our columns, and what a header says about units."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import tomlkit

from ...network.columns import ITEM_COLUMNS, Column
from ...network.frames import COLUMNS


def data_file(name: str) -> dict[str, Any]:
    return tomlkit.parse(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8")).unwrap()


KNOWN = data_file("knowledge")
WORDS: dict[str, str] = KNOWN["words"]
_NAMES = data_file("names")
_LESS_CERTAIN = data_file("other_names")
TABLES = tuple(_NAMES)
_TAGS = ("", "number", "no", "nr", "num", "code", "id")
# Item columns that only files have. The reader turns them into those of the network.
_FILE_COLUMNS = (
    Column("purchase_time", time_power=1),
    Column("production_time", time_power=1),
    Column("procurement", "text"),
    Column("price_unit"),
    Column("lead_time_unit", "text"),
    Column("currency", "text"),
    Column("purchase_unit", "text"),
    Column("replaced_by", "text"),
    Column("ends", "text"),
)
DECLARED = ITEM_COLUMNS | {column.name: column for column in _FILE_COLUMNS}
SUPPLIED = ("lead_time_std", "unit_cost", "min_order", "order_multiple", "max_order")  # beside the lead time
SUPPLIER_TERMS = ("order_day", "min_order_value")  # they serve today's orders, and no plan
# Columns that only label a row. Files often have several of a kind, and mean no choice by it.
LABELS = (
    "site",
    "resource",
    "item_class",
    "order",
    "bin",
    "supplier",
    "supplier_name",
    "customer",
    "status",
    "currency",
    "unit",
    "version",
    "year",
    "month",
    "week",
    "day",
)
_TEXT = (
    *("parent", "component", "level", "version", "base_unit", "valid_from", "valid_to"),
    *("until", "period", "date", "year", "month", "week", "day", "movement_type", "status", "planning"),
    *("order", "started", "closed", "bin", "promised_date", "requested_date", "order_date", "receipt_date"),
    *("order_rule", "level_rule", "whole_units", "at_or_below", "policy", "lot_procedure"),
    *("customer", "supplier_name", "is_fixed", "by_product", "drop_shipment", "shipped_date", "start_date"),
    *("restricted", "expiry", "counted_on", "field", "value", "from", "note"),
)
_TIME_UNITS = {
    "hour": "h hr hrs hour hours hourly",
    "day": "d day days daily",
    "week": "w wk wks week weeks weekly",
    "month": "mo mos month months monthly",
    "year": "yr year years yearly annual",
}
_UNIT_OF = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}
_WORKING = ("work", "working", "business")
_IN_WORKDAYS = [name.replace("In-", "") for name in KNOWN["in_workdays"]]  # "in" is a filler
_PERCENT = ("%", "pct", "percent", "percentage")
_FILLER = {
    *_UNIT_OF, *_WORKING, *_PERCENT, "in", "per", "calendar", "period", "periods", "workdays",
    "usd", "eur", "gbp", "chf", "jpy", "cad", "aud", "cny", "inr", "sek", "pcs", "ea", "unit", "units",
}  # fmt: skip


def _words(header: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)", " ", header))
    return re.findall(r"[^\W_]+|%", plain.lower())


@lru_cache(10_000)
def spelling(header: str) -> str:
    return unaccented("".join(_words(header)))


def unaccented(text: str) -> str:
    return text if text.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))


def says(header: str, pattern: str) -> bool:
    """Whether the header's words, in lower case and between spaces, match."""
    return bool(re.search(pattern, " ".join(_words(header))))


def is_among(header: str, headers: Iterable[str]) -> bool:
    return spelling(header) in map(spelling, headers)


def is_number(field: str) -> bool:
    if field in DECLARED:
        return DECLARED[field].kind in ("number", "share")
    return field not in _TEXT and not field.endswith("_code")  # as adapters name their own fields of text


def time_unit(header: str) -> str | None:
    """The unit that a header names, or that an ERP system's field is known to have."""
    words = _words(header)
    unit = next((_UNIT_OF[word] for word in words if word in _UNIT_OF), None)
    bare_header = " ".join(word for word in words if word not in _FILLER)
    if unit in (None, "day") and "calendar" not in words and is_among(bare_header, _IN_WORKDAYS):
        return "workday"
    if unit is None and is_among(header, KNOWN["in_days"]):
        unit = "day"
    says_working = any(word in _WORKING for word in words)
    if "workdays" in words or (unit == "day" and says_working):
        return "workday"
    return unit


def says_percent(header: str) -> bool:
    return bool(set(_words(header)) & set(_PERCENT))


def _listed(names: dict[str, Any], table: str) -> dict[str, str]:
    """A table's section of a file of names, after that of the table which it is like."""
    like = _NAMES[table].get("like")
    of_table = {field: text for field, text in names.get(table, {}).items() if field != "like"}
    return (_listed(names, like) if like else {}) | of_table


def _expanded(text: str) -> Iterator[str]:
    for name in filter(None, map(str.strip, text.split(","))):
        if name.startswith("@"):
            yield from _expanded(_NAMES["items"].get(name[1:], ""))
        elif name[-1] in "#*":
            further = _expanded("@item" if name[-1] == "*" else "")
            yield from (name[:-1] + tag for tag in (*_TAGS, *further))
        else:
            yield name


def fields_of(table: str) -> list[str]:
    declared = DECLARED if table in ("items", "join") else ()
    return list(dict.fromkeys([*COLUMNS.get(table, ()), *declared, *_listed(_NAMES, table)]))


@lru_cache
def _vocabulary(table: str) -> dict[str, str]:
    names = {spelling(name): field for field, text in _listed(_NAMES, table).items() for name in _expanded(text)}
    return names | {spelling(field): field for field in fields_of(table)}


@lru_cache
def _wider_vocabulary(table: str) -> dict[str, str]:
    """With the less certain names, in the order of preference."""
    names = dict(_vocabulary(table))
    fields = fields_of(table)
    for field, text in (*_listed(_LESS_CERTAIN, table).items(), *_LESS_CERTAIN["any"].items()):
        for name in _expanded(text) if field in fields else ():
            names.setdefault(spelling(name), field)
    return names


def preference(table: str, header: str) -> int:
    """Lower for a name that is listed earlier; our own name comes first."""
    if spelling(header) in map(spelling, fields_of(table)):
        return -1
    return [*_wider_vocabulary(table), spelling(header)].index(spelling(header))


@lru_cache
def _second_meanings(table: str) -> dict[str, str]:
    """ "ID" is an item, or else an order."""
    return {spelling(name): field for field, text in _listed(_LESS_CERTAIN, table).items() for name in _expanded(text)}


def may_be(table: str, header: str) -> list[str]:
    """Our columns for a header that is less certain, or has a system's wrapping around it."""
    bare = spelling(re.sub(_LESS_CERTAIN["wrappers"], "", header))
    return list(
        dict.fromkeys(filter(None, (names(table).get(bare) for names in (_wider_vocabulary, _second_meanings))))
    )


@lru_cache(10_000)
def recognize(table: str, header: str) -> str | None:
    """Our column for a header, with or without its units."""
    words = _words(header)
    known = _vocabulary(table)
    if "".join(words) not in known and says(header, "cost|price|value") and not header.isupper():
        without_currency = re.sub(r"(?<=\w)\W+(?:in )?[A-Z]{3}\W*$", "", header)
        words = _words(without_currency)
    while words and "".join(words) not in known and words[-1] in _FILLER:
        words.pop()
    telling_words = [word for word in words if word not in _FILLER]
    field = known.get("".join(words)) or known.get("".join(telling_words))
    if field in LABELS and spelling(header) not in known:  # "Vendor days" is no vendor
        return None
    return field
