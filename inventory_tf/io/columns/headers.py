"""The usual names of our columns, and what a header says about units."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...network.build import COLUMNS
from ...network.columns import ID_HEADERS, ITEM_COLUMNS, SITE_HEADERS, Column
from ...network.plan import OWN_COLUMNS

KNOWN: dict[str, Any] = tomllib.loads(Path(__file__).with_name("knowledge.toml").read_text(encoding="utf-8"))
WORDS: dict[str, str] = KNOWN["words"]


def _ids(*roles: str) -> str:
    names = ("", "number", "no", "nr", "num", "code", *ID_HEADERS.split(","))
    return ", ".join(f"{role} {name}" for role in roles for name in names)


_UNIT, _SUPPLIER = (ITEM_COLUMNS[name].headers for name in ("unit", "supplier"))
# Item columns that only files have. The reader turns them into those of the network.
_FILE_COLUMNS = (
    Column(
        "purchase_time",
        "planned delivery time, planned deliv time, pl deliv time, PLIFZ, purchase lead time, purchasing lead time, "
        "supplier lead time, vendor lead time, delivery lead time",
        time_power=1,
    ),
    Column(
        "production_time",
        "in-house production time, in-house production, DZEIT, manufacturing lead time, manuf lead time, "
        "production lead time, produce delay",
        time_power=1,
    ),
    Column("receiving_time", "GR processing time, goods receipt processing time, WEBAZ", time_power=1),
    Column("procurement", "procurement type, BESKZ, replenishment system, make or buy, make buy", "text"),
    Column("price_unit", "PEINH, price per quantity"),
    Column("lead_time_unit", "lead time UoM, LT unit, time unit", "text"),
    Column("currency", "currency code, WAERS", "text"),
)
DECLARED = ITEM_COLUMNS | {column.name: column for column in _FILE_COLUMNS}
SUPPLIED = ("lead_time_std", "unit_cost", "min_order", "order_multiple")  # by a supplier table, beside the lead time
SUPPLIER_TERMS = ("order_day", "min_order_value")  # they serve today's orders, and no plan
# Columns that only label a row. Files often have several of a kind, and mean no choice by it.
LABELS = (
    "site",
    "resource",
    "order",
    "bin",
    "supplier",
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
)

# Besides our own names, between commas. Case, spaces, signs and units do not count.
_OTHER_NAMES = {
    "items": {name: column.headers for name, column in DECLARED.items()},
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
        "version": "BOM version, version code, alternative, alternative BOM, alt BOM, STLAL, BOM id, BOM no, "
        "production version, recipe version",
        "site": SITE_HEADERS,
        "unit": _UNIT,
        "base_unit": "batch unit",
    },
    "demand": {
        "item": ID_HEADERS,
        "period": "t, period number, period no, bucket, year month, year week",
        **{
            name: f"{name} number, {name} no, calendar {name}, fiscal {name}"
            for name in ("year", "month", "week", "day")
        },
        "site": SITE_HEADERS,
        "unit": _UNIT,
        "movement_type": "MvT, BWART, entry type, transaction type",
        "status": "order status, line status, state",
        "date": "order date, ship date, delivery date, posting date, invoice date, sales date, requested date, "
        "due date, timestamp",
        "quantity": "qty, demand, order quantity, order qty, ordered quantity, ordered qty, quantity ordered, "
        "qty ordered, units, sales, qty sold, quantity sold, units sold",
    },
    "suppliers": {
        "lead_time": ", ".join([DECLARED["lead_time"].headers, DECLARED["purchase_time"].headers, "delay"]),
        **{
            name: DECLARED[name].headers
            for name in ("item", "supplier", "site", "unit", "price_unit", "currency", *SUPPLIED, *SUPPLIER_TERMS)
        },
    },
    "calendar": {
        "date": "from, first, first day, start, start date, from date, date from, holiday, closed from",
        "until": "to, last, last day, end, end date, to date, date to, through, closed until, closed to",
        "site": SITE_HEADERS,
        "supplier": _SUPPLIER,
    },
    "resources": {
        "resource": ", ".join([ITEM_COLUMNS["resource"].headers, _ids("resource", "work center", "machine"), "line"]),
        "capacity": "available capacity, available",
    },
    "levels": {
        "item": ID_HEADERS,
        "site": SITE_HEADERS,
        "base_stock": ITEM_COLUMNS["base_stock"].headers + ", level",
        **{
            name: ITEM_COLUMNS[name].headers for name in ("reorder_point", "order_up_to", "min_max_gap", "safety_stock")
        },
        **dict.fromkeys(("planning", "periods_of_cover", "order_rule", "level_rule", "whole_units", *OWN_COLUMNS), ""),
        **dict.fromkeys(("lead_time_demand", "fill_rate_target", "stockout_price"), ""),
    },
}
_OTHER_NAMES["join"] = _OTHER_NAMES["items"]
_OTHER_NAMES["forecast"] = _OTHER_NAMES["demand"] | {
    "quantity": _OTHER_NAMES["demand"]["quantity"] + ", forecast, forecast quantity, forecast qty, mean, demand mean",
    "std": "std dev, stdev, SD, sigma, standard deviation, forecast std, demand std",
    "common_error": "",
}
_OTHER_NAMES["in_stock"] = _OTHER_NAMES["demand"] | {"quantity": "in stock, available, availability, on hand, stock"}
_OF_A_LINE = {
    "item": f"{ID_HEADERS}, No., MATNR, default code, internal reference, product tmpl id default code, "
    "product id default code",
    "site": SITE_HEADERS,
    "unit": f"{_UNIT}, order unit, OUn, product UoM",
    "status": "order status, line status, state, stock type, stock status",
}
_OTHER_NAMES["stock"] = _OF_A_LINE | {
    "quantity": "qty, on hand, stock, in stock, quantity on hand, qty on hand, on hand qty, on hand quantity, "
    "inventory, stock qty, unrestricted, unrestricted use, unrestricted stock, LABST, qty in bin, actual qty, "
    "balance qty",
    "total": "total on hand, total stock",  # of an item, repeated on each of its bins
    "inspection": "in inspection, quality inspection, in quality insp, in quality inspection, INSME",
    "blocked": "blocked stock, blocked qty, SPEME",
    "bin": "bin code, storage location, store, SLoc, LGORT, location id display name, location id, location name",
}
_OTHER_NAMES["customer_orders"] = _OF_A_LINE | {
    "quantity": "qty, order quantity, order qty, qty order, ordered quantity, ordered qty, quantity ordered, "
    "qty ordered, initial demand, product qty, MENGE",
    "outstanding": "outstanding quantity, outstanding qty, open quantity, open qty, remaining quantity, remaining qty, "
    "pending qty, balance qty, still to be delivered, still to be delivered qty",
    "received": "received qty, received quantity, qty received, quantity received, qty receipt, WEMNG, delivered, "
    "delivered qty, delivered quantity, qty delivered, shipped qty, qty shipped, quantity shipped, finished quantity",
    "per_unit": "qty per unit of measure, conversion factor, UoM conversion factor",
    "closed": "compl delv, delivery completed, delivery complete, deliv compl, ELIKZ",
    "date": "due, due date, delivery date, deliv date, expected date, expected receipt date, receipt date, "
    "expected delivery date, expected arrival, estimated arrival date, arrival date, ETA, date planned, "
    "scheduled date, schedule date, finish date, EINDT, shipment date, ship date",
    "promised_date": "promised receipt date, promised delivery date, confirmed date",
    "requested_date": "requested receipt date, requested delivery date, required date, required by",
    "period": "due period, arrival period",
    "order": "order no, order number, order id, document no, document, PO, PO number, PO no, purchase order, "
    "purch order, purchasing document, EBELN, sales order, work order, production order",
}
_OTHER_NAMES["open_orders"] = _OTHER_NAMES["customer_orders"] | {
    "started": "has started, is started, in progress",
    "supplier": f"{_SUPPLIER}, buy from vendor no, vendor name, supplier name",
}
_OTHER_NAMES["receipts"] = {
    **{name: _OTHER_NAMES["open_orders"][name] for name in ("item", "site", "supplier")},
    "order_date": "ordered, PO date, purch date, purchase date, release date, date order, PO sent date",
    "receipt_date": "received, received date, date received, actual date, actual delivery date, delivered date, "
    "actual receipt date, goods receipt date, GR date, posting date",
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
    return "".join(_words(header))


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
    words = _words(header)
    unit = next((_UNIT_OF[word] for word in words if word in _UNIT_OF), None)
    if (
        unit in (None, "day")
        and "calendar" not in words
        and is_among(" ".join(w for w in words if w not in _FILLER), _IN_WORKDAYS)
    ):
        return "workday"
    unit = unit or ("day" if is_among(header, KNOWN["in_days"]) else None)
    return "workday" if "workdays" in words or (unit == "day" and set(words) & set(_WORKING)) else unit


def says_percent(header: str) -> bool:
    return bool(set(_words(header)) & set(_PERCENT))


TABLES = tuple(_OTHER_NAMES)


def fields_of(table: str) -> list[str]:
    return list(dict.fromkeys([*COLUMNS.get(table, ()), *_OTHER_NAMES[table]]))


@lru_cache
def _vocabulary(table: str) -> dict[str, str]:
    names = {
        spelling(name): field for field, others in _OTHER_NAMES[table].items() for name in others.split(",") if name
    }
    return names | {spelling(field): field for field in fields_of(table)}


def preference(table: str, header: str) -> int:
    """Lower for a name that is listed earlier; our own name comes first."""
    names = list(_vocabulary(table))
    return (
        -1
        if spelling(header) in map(spelling, fields_of(table))
        else [*names, spelling(header)].index(spelling(header))
    )


@lru_cache(10_000)
def recognize(table: str, header: str) -> str | None:
    """Our column for a header, with or without its units."""
    words, known = _words(header), _vocabulary(table)
    if "".join(words) not in known and says(header, "cost|price|value"):  # any currency's code
        words = _words(re.sub(r"(?<=\w)\W+(?:in )?[A-Z]{3}\W*$", "", header)) if not header.isupper() else words
    while words and "".join(words) not in known and words[-1] in _FILLER:
        words.pop()
    field = known.get("".join(words)) or known.get("".join(word for word in words if word not in _FILLER))
    return None if field in LABELS and spelling(header) not in known else field  # "Vendor days" is no vendor
