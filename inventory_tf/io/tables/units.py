"""Converts quantities to the unit of measure in which the items are kept."""

import re

import numpy as np
import pandas as pd

from ...errors import counted
from ...network.units import UNITS, plain_unit
from ...notices import answer
from ...table import Table
from ..columns.headers import WORDS


def ratio(given: str, kept: str) -> float:
    """How many of `kept` one of `given` is; NaN if that cannot be known.

    >>> ratio("kg", "g"), ratio("Box of 100", "pcs"), ratio("25 kg bag", "kg"), ratio("Box", "pcs")
    (1000.0, 100.0, 25.0, nan)
    """
    given = plain_unit(given)
    kept = plain_unit(kept)
    if not given or not kept or given == kept:
        return 1
    kind, size = _kind_and_size(given)
    other, base = _kind_and_size(kept)
    return size / base if kind == other else np.nan


def _kind_and_size(unit: str) -> tuple[str, float]:
    """A unit that is not known is a kind of its own."""
    return UNITS.get(unit) or _pack(unit) or (unit, 1)


def _pack(unit: str) -> tuple[str, float] | None:
    """The kind and size of a pack that names its content."""
    content, packs = re.subn(rf"(?<![a-z])(?:{WORDS['a_pack']})s?(?![a-z])", " ", unit)
    match = re.fullmatch(r"\W*(?:(?:of|de|à|a|x|zu|mit)\W*)?(\d+(?:\.\d\d?)?) ?(\w*)\W*", content)
    inner_unit = (match[2] or "ea") if match else ""
    if not packs or not match or inner_unit not in UNITS:
        return None
    kind, size = UNITS[inner_unit]
    return kind, float(match[1]) * size


def with_costs_per_unit(table: Table) -> Table:
    """A cost of 250 for a price unit of 100 becomes 2.50."""
    price_unit = table.numbers("price_unit")
    if "unit_cost" not in table or not (price_unit > 1).any():
        return table
    unit_cost = table.numbers("unit_cost") / np.where(price_unit > 0, price_unit, 1)
    table.findings.notice(f"{table.source.at(None, 'unit_cost')}: divided by the price unit.")
    return table.with_columns(unit_cost=unit_cost)


def ask_about_currencies(table: Table) -> None:
    currencies = table.text("currency")[table.given("currency")].str.upper().unique()
    if len(currencies) > 1:
        one_already = answer("if they are in one", ignore=table.source.headers["currency"])
        table.ask("currency", "costs are in several currencies. Convert them to one.", [one_already], cells=currencies)


def in_whole_packs(items: Table, packs: pd.Series, place: str) -> Table:
    """An item that is bought in a pack, and has no multiple yet, is ordered in whole packs."""
    pairs = packs + "\n" + items.text("unit").replace("", "ea")
    sizes = {}
    for pair in pairs.unique():
        pack, unit = pair.rsplit("\n", 1)
        if _pack(pack.lower()):
            sizes[pair] = ratio(pack, unit)
    size = pairs.map(sizes).to_numpy(float)
    has_lots = (items.numbers("order_multiple") > 0) | (items.numbers("fixed_lot") > 0)
    rows = (size > 1) & ~has_lots
    if not rows.any():
        return items
    items.findings.notice(f"{place}: the order_multiple of {counted(int(rows.sum()), 'item')} is a whole pack.")
    return items.with_columns(order_multiple=np.where(rows, size, items.numbers("order_multiple")))


def unit_factors(table: Table, column: str, ids: pd.Series, units: pd.Series, items: Table | None) -> np.ndarray:
    """What turns a quantity in `units` of the item in `ids` into the item's unit. Both have rows of `table`."""
    if column not in table or items is None:
        return np.ones(len(ids))
    kept = items.text("unit")[items.given("unit")].groupby(items.text("item")).first()
    kept = ids.map(kept).fillna("").astype("str") if len(kept) else pd.Series("", ids.index, "str")
    unstated = (kept == "") & (units != "")
    kept = kept.mask(unstated, units.mask(units == "").groupby(ids.to_numpy()).transform("first"))
    codes, pairs = pd.factorize(units + "\n" + kept)
    factors = np.array([ratio(*pair.rsplit("\n", 1)) for pair in pairs], dtype=float)[codes]
    bad = np.isnan(factors) | (unstated & (factors != 1))
    shown = ("'" + ids + "' is in '" + units + "' here and in '" + kept + "'")[bad].drop_duplicates()
    remedy = "Convert it, or give the items a unit column with a unit of the same kind."
    table.findings.cells(table.source, column, shown, lambda v: f"{v} elsewhere, which cannot be converted. {remedy}")
    converted = int((~bad & (factors != 1)).sum())
    if converted:
        table.findings.notice(
            f"{table.source.at(None, column)}: {counted(converted, 'row')} converted to the item's unit."
        )
    if unstated.any():
        table.findings.notice(
            f"{table.source.at(None, column)}: items without a unit are taken to be kept in this one."
        )
    return np.where(bad, 1, factors)
