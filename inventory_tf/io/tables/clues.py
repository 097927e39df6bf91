"""Questions from what the unused columns of stock and orders hold, whatever their headers say.

Each clue looks at one column, and returns the question that it raises. A column is asked about once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import figure
from ...network.core import Network
from ...notices import Answer, answer
from ...table import NO, YES, Table, as_text
from ..columns.advice import counts_rows, holds_dates, holds_numbers, is_familiar, sounds_like, telling_apart
from ..columns.headers import WORDS, says
from ..columns.statuses import COUNTING, known_meaning
from ..formats.dates import day_number
from .units import ratio

_FEW = 12  # codes
_SAME = 0.5  # of the lines


class Doubt(NamedTuple):
    text: str
    answers: list[Answer]  # besides passing the column over


@dataclass(frozen=True)
class Suspect:
    """An unused column, beside what is known of its rows."""

    table: Table
    header: str
    cells: pd.Series  # as text
    quantity: np.ndarray
    own_units: np.ndarray  # of each row's item
    days: np.ndarray  # the due dates in use
    today: int

    def taken_as(self, field: str, total: float | None = None) -> Answer:
        meaning = "" if total is None else f"the total is then {figure(total)}"
        return self.table.naming(field, self.header)._replace(meaning=meaning)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        if not holds_numbers(self.cells) or counts_rows(self.cells):
            return None
        text = self.cells.str.replace(r"[,' ](?=\d{3}(?:\D|$))", "", regex=True).str.replace(",", ".")
        return pd.to_numeric(text, errors="coerce").fillna(0).to_numpy(float)

    @cached_property
    def dates(self) -> np.ndarray | None:
        if not holds_dates(self.cells) or self.cells.str.fullmatch(r"[\d.]{0,7}").all():
            return None
        return self.cells.map({cell: day_number(cell, True) for cell in self.cells.unique()}).to_numpy(float)

    @cached_property
    def splits_stock(self) -> bool:
        """Whether it is all that tells apart rows that would be added up."""
        table = self.table
        if says(self.header, WORDS["a_batch"]):
            return False
        keys = {name: table.text(name) for name in ("item", "site", "bin", "status", "expiry", "counted_on")}
        keys |= {str(h): as_text(cells) for h, cells in table.unused.items() if says(str(h), WORDS["a_batch"])}
        return bool(telling_apart(pd.DataFrame(keys), self.cells.to_frame()))


def _statuses(column: Suspect) -> Doubt | None:
    kind = column.table.source.kind
    values = column.cells[column.cells != ""].unique()
    if "status" in column.table or not 0 < len(values) <= _FEW or column.numbers is not None:
        return None
    meanings = {value: known_meaning(kind, value) for value in values}
    left_out = [value for value, meaning in meanings.items() if meaning not in (None, *COUNTING)]
    if not left_out or 2 * sum(map(bool, meanings.values())) < len(values):
        return None
    total = np.nansum(column.quantity[~column.cells.isin(left_out)])
    return Doubt("it looks like a status, by which some rows do not count.", [column.taken_as("status", total)])


def _units(column: Suspect) -> Doubt | None:
    if "unit" in column.table or says(column.header, "weight|volume|price|time") or column.cells.nunique() > _FEW:
        return None
    pairs = column.cells + "\n" + column.own_units
    factors = pairs.map({pair: ratio(*pair.rsplit("\n", 1)) for pair in pairs.unique()}).to_numpy(float)
    if np.isnan(factors).mean() > _SAME or not (abs(factors - 1) > 0).any():
        return None
    total = np.nansum(column.quantity * factors)
    return Doubt("it looks like units, and not the items' own.", [column.taken_as("unit", total)])


def _deliveries(column: Suspect) -> Doubt | None:
    table, quantity, header = column.table, column.quantity, column.header
    is_hinted = says(header, f"{WORDS['received']}|{WORDS['outstanding']}") and sounds_like(header, "quantity", ".")
    if "received" in table or "outstanding" in table or (is_familiar(header) and not is_hinted):
        return None
    part = column.numbers
    if part is None or column.dates is not None or ((part > quantity) | (part < 0)).any():
        return None
    is_whole, is_none = part == quantity, part == 0
    if not is_hinted and (is_whole.all() or not (is_whole | is_none).any()):
        return None
    answers = [column.taken_as("received", np.nansum(quantity - part)), column.taken_as("outstanding", part.sum())]
    is_rest = says(header, WORDS["outstanding"]) if is_hinted else is_whole.sum() > is_none.sum()
    return Doubt("it never exceeds the quantity, like what has come or is left.", answers[:: -1 if is_rest else 1])


def _due_dates(column: Suspect) -> Doubt | None:
    dates, used = column.dates, column.days
    if dates is None or "period" in column.table:
        return None
    if np.isnan(used).all():
        is_past = not (dates >= column.today).any()
        if is_past and says(column.header, WORDS["an_order_date"]):
            return None
        return Doubt("it holds dates, and no line has a due date.", [column.taken_as("date")])
    if not (used > column.today).any() and (dates > column.today).any() and not (dates < used).any():
        return Doubt("it holds later dates than those in use, which have all passed.", [column.taken_as("date")])
    return None


def _counts(column: Suspect) -> Doubt | None:
    if (dates := column.dates) is None or not column.splits_stock:
        return None
    if (dates > column.today).any():
        total = np.nansum(column.quantity[~(dates < column.today)])
        return Doubt("it may say when stock expires.", [column.taken_as("expiry", total)])
    is_latest = dates == pd.Series(dates).groupby(column.table.text("item").to_numpy()).transform("max")
    total = np.nansum(column.quantity[is_latest])
    return Doubt("counts of several dates would be added up.", [column.taken_as("counted_on", total)])


def _places(column: Suspect) -> Doubt | None:
    cells, kind = column.cells, column.table.source.kind
    if is_familiar(column.header) and not says(column.header, WORDS["a_place"] + "|type|compan|owner"):
        return None
    is_a_figure = cells.str.contains(r"^-?\d*[.,]\d+$").any() or sounds_like(column.header, "quantity")
    if cells.nunique() > _FEW or is_a_figure or column.dates is not None or not column.splits_stock:
        return None
    if (cells != "").any() and cells.str.lower().isin(YES + NO).all():
        total = np.nansum(column.quantity[cells.str.lower().isin(NO)])
        return Doubt("it marks some of an item's rows.", [column.taken_as("restricted", total)])
    totals = pd.Series(column.quantity).groupby(cells.to_numpy(), sort=False).sum().drop("", errors="ignore")
    answers = [
        answer(f"the total is then {figure(total)}", where=f"{kind}.{column.header}={value}")
        for value, total in totals.head(3).items()
    ]
    return Doubt("rows that differ in it would be added up.", answers)


_OF_ORDERS = (_statuses, _units, _deliveries, _due_dates)
_CLUES = {"stock": (_statuses, _units, _counts, _places), "open_orders": _OF_ORDERS, "customer_orders": _OF_ORDERS}


def ask_about_content(
    table: Table, network: Network, quantity: np.ndarray, days: np.ndarray, today: int, picked_by: set[str]
) -> None:
    """`table` has each row's `position`."""
    if not len(table):
        return
    own_units = network.unit[table.frame["position"]]
    unchanged = f"the total stays {figure(np.nansum(quantity))}"
    for header in table.unused.columns.difference(list(picked_by), sort=False):
        column = Suspect(table, header, as_text(table.unused[header]), quantity, own_units, days, today)
        if doubt := next(filter(None, (clue(column) for clue in _CLUES[table.source.kind])), None):
            answers = [*doubt.answers, answer(unchanged, ignore=header)]
            table.ask(header, f"it is not used, but {doubt.text}", answers, cells=column.cells)
