"""The table of what the planner knows better than the exports. See "Overrides" in docs/demand.md."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...demand.dated import NEVER, DatedDemand
from ...errors import Findings, counted, some
from ...network.columns import Column
from ...table import Table
from ..columns.headers import DECLARED, is_number, recognize, spelling
from ..formats.dates import parse_dates
from ..formats.grid import Grid
from ..formats.text import unprotect
from .reading import TableReader

IN_FORCE, TO_COME, EXPIRED = "in force", "to come", "expired"
_KEYS = ("item", "site", "supplier", "item_class")
_PINS = {"base_stock": "pinned_base_stock", "safety_stock": "pinned_safety_stock"}
_DEMAND = {"demand": "equal to", "demand_factor": "times"}
_FIXED = (
    "item",
    "site",
    "source_site",
    "phantom",
    "procurement",
    "price_unit",
    "lead_time_unit",
    "currency",
    "purchase_unit",
    "purchase_time",
    "production_time",
    "receiving_time",
)
_LIFE_CYCLE = ("replaced_by", "ends")
_LISTED = 5  # in a notice


@dataclass(frozen=True)
class Override:
    row: Any
    keys: dict[str, str]  # those of `_KEYS` that it gives
    field: str
    text: str
    value: Any
    first: int  # the ordinals of days, which both count
    last: int
    note: str
    state: str

    @property
    def is_dated_demand(self) -> bool:
        return self.field in _DEMAND and (self.state == TO_COME or self.last < NEVER)

    @property
    def subject(self) -> str:
        """Two rows about one subject must agree."""
        if self.field in _DEMAND:
            return "dated demand" if self.is_dated_demand else "demand"
        return "stock" if self.field in _PINS else self.field

    @property
    def target(self) -> str:
        words = {"item": "{}", "site": "at {}", "supplier": "supplier {}", "item_class": "class {}"}
        return " ".join(words[key].format(value) for key, value in self.keys.items())

    def listed(self) -> dict[str, Any]:
        days = {"from": self.first if self.first > 1 else 0, "until": self.last if self.last < NEVER else 0}
        dates = {name: str(datetime.date.fromordinal(day)) if day else "" for name, day in days.items()}
        about = {"row": self.row, "for": self.target, "keys": self.keys, "field": self.field, "value": self.text}
        return about | dates | {"note": self.note, "state": self.state}


class Overrides:
    def __init__(self, reader: TableReader, table: Table) -> None:
        self._reader, self._table, self._today = reader, table, reader.options.as_of_day.toordinal()
        self._reached: dict[Any, np.ndarray] = {}  # by row: the rows of the items

    @cached_property
    def rows(self) -> list[Override]:
        table, order = self._table, self._reader.options.date_order
        if not len(table) or not table.require("field", "value"):
            return []
        first, last = (parse_dates(table, name, order) for name in ("from", "until"))
        table.refuse("until", last < first, lambda v: f"{v} is before 'from'. Correct the dates.")
        texts = {name: unprotect(table.text(name), False) for name in (*_KEYS, "field", "note")}
        frame = pd.DataFrame(texts | {"value": table.text("value")})
        frame = frame.assign(first=np.nan_to_num(first, nan=1), last=np.nan_to_num(last, nan=NEVER).clip(1, NEVER))
        return [one for row, cells in frame.iterrows() if (one := self._read(row, cells))]

    @property
    def name_classes(self) -> bool:
        return any("item_class" in one.keys for one in self.rows if one.state != EXPIRED)

    @property
    def items_with_demand(self) -> list[str]:
        """Those whose demand the planner vouches for."""
        return [one.keys.get("item", "") for one in self.rows if one.subject == "demand" and one.state == IN_FORCE]

    def life_cycles(self, items: Table) -> None:
        """These come before all else, as they move the history."""
        for one in self.rows:
            if one.field in _LIFE_CYCLE and one.state == IN_FORCE:
                _put(items, one.field, self._matches(one, items, items.text("item_class")), one.value)

    def apply(self, items: Table, classes: Any, demands: list[Table | None]) -> None:
        """To the items' columns, and to the tables of `demands`. `classes` is by row of the items."""
        rows = [one for one in self.rows if one.state != EXPIRED]
        self._reached = {one.row: self._matches(one, items, classes) for one in rows}
        for one in rows:
            if not self._reached[one.row].any():
                self._refuse(
                    one.row, next(iter(one.keys)), f"no item matches '{one.target}'. Correct or remove the row."
                )
        for subject in {one.subject for one in rows}:
            self._settle([one for one in rows if one.subject == subject], items)
        for one in rows:
            if one.state == IN_FORCE and one.field in _DEMAND and not one.is_dated_demand:
                _change_demand(one, items, self._reached[one.row], demands)
            elif one.state == IN_FORCE and one.field not in _DEMAND:
                _put(items, _PINS.get(one.field, one.field), self._reached[one.row], one.value)
        self._tell()

    def dated_demand(self, is_sold: np.ndarray) -> list[DatedDemand]:
        """`is_sold` is by item. A row for a supplier or class passes over those that are not."""
        found = []
        for one in filter(lambda one: one.is_dated_demand and one.state != EXPIRED, self.rows):
            reached = self._reached[one.row] & (is_sold | (one.field == "demand" and "item" in one.keys))
            if self._reached[one.row].any() and not reached.any():
                self._refuse(one.row, "field", f"customers do not order '{one.target}'. Name a product that uses it.")
            how: Any = _DEMAND[one.field]
            found += [
                DatedDemand(int(k), one.first, one.last, how, one.value, self._today) for k in np.flatnonzero(reached)
            ]
        return found

    def _read(self, row: Any, cells: pd.Series) -> Override | None:
        keys, field = {key: cells[key] for key in _KEYS if cells[key]}, _field(cells["field"])
        state = EXPIRED if cells["last"] < self._today else TO_COME if cells["first"] > self._today else IN_FORCE
        if not keys.keys() - {"site"}:
            self._refuse(row, "item", "it names no item, supplier or class. Fill in one.")
        elif field is None:
            usual = "safety_stock, base_stock, demand, demand_factor, lead_time or another item column"
            self._refuse(row, "field", f"'{cells['field']}' cannot be overridden. Use {usual}.")
        elif not cells["value"]:
            self._refuse(row, "value", "the cell is blank. Enter a value, or remove the row.")
        elif (value := self._value(row, field, cells["value"])) is not None:
            days = int(cells["first"]), int(cells["last"])
            return Override(row, keys, field, cells["value"], value, *days, cells["note"], state)
        return None

    def _value(self, row: Any, field: str, text: str) -> Any:
        """As a cell of the items would be read, so that 10 weeks or 99% will do."""
        column = Column(field) if field in _DEMAND else DECLARED[field]
        if field not in _DEMAND and not is_number(field):
            return text
        before = self._table.findings.count
        header = self._table.source.headers.get("value", "value")
        grid = Grid(self._table.source.name, [header], pd.DataFrame({0: [text]}, [row], dtype="str"))
        cell = self._reader.parsed(grid, field)
        if not cell.given(field)[0]:
            self._refuse(row, "value", f"'{text}' is no value. Enter a number, or remove the row.")
        value = float(column.read(cell)[0])
        return value if self._table.findings.count == before else None

    @staticmethod
    def _matches(one: Override, items: Table, classes: Any) -> np.ndarray:
        reached = np.ones(len(items), dtype=bool)
        for key, value in one.keys.items():
            if key == "item_class":
                reached &= pd.Series(classes, dtype="str").str.upper().to_numpy() == value.upper()
            else:
                reached &= (items.text(key) == value).to_numpy()
        return reached

    def _settle(self, rows: list[Override], items: Table) -> None:
        """A row that names the item goes before one that names a group. Others must not disagree on any day."""
        by_item: dict[int, list[Override]] = {}
        for one in sorted(rows, key=lambda one: ("item" not in one.keys, "site" not in one.keys)):
            reached, refused = self._reached[one.row], set()
            for k in np.flatnonzero(reached).tolist():
                for other in by_item.setdefault(k, []):
                    if max(one.first, other.first, self._today) > min(one.last, other.last):
                        continue
                    is_closer = any(key in other.keys and key not in one.keys for key in ("item", "site"))
                    if (
                        not is_closer
                        and (one.field, one.value) != (other.field, other.value)
                        and other.row not in refused
                    ):
                        refused.add(other.row)
                        text = f"it contradicts row {other.row} on '{items.text('item').iloc[k]}'. Remove or end one."
                        self._refuse(one.row, "value", text)
                    reached[k] &= other.state == TO_COME and not one.is_dated_demand
                if reached[k]:
                    by_item[k].append(one)

    def _refuse(self, row: Any, column: str, text: str) -> None:
        self._table.findings.problem(f"{self._table.source.at(row, column)}: {text}")

    def _tell(self) -> None:
        for state in (IN_FORCE, TO_COME, EXPIRED):
            if rows := [f"{one.field} of {one.target} = {one.text}" for one in self.rows if one.state == state]:
                self._table.findings.notice(f"{counted(len(rows), 'override')} {state}: {some(rows, _LISTED)}.")


def _field(text: str) -> str | None:
    own = {spelling(name): name for name in _DEMAND} | {spelling("fill rate"): "fill_rate_target"}
    own[spelling("reorder_point")] = "base_stock"
    field = own.get(spelling(text)) or recognize("items", text)
    return None if field in _FIXED else field


def _put(items: Table, field: str, rows: np.ndarray, value: Any) -> None:
    own = items.numbers(field, signed=True) if is_number(field) else items.text(field).to_numpy(object)
    items.frame[field] = np.where(rows, value, own)


def _change_demand(one: Override, items: Table, rows: np.ndarray, demands: list[Table | None]) -> None:
    """For good. A history or forecast keeps its pattern."""
    quiet = replace(items, findings=Findings())
    mean, std = quiet.numbers("demand_mean"), quiet.numbers("demand_std")
    for k in np.flatnonzero(rows):
        scaled = [
            _scale(one, table, items.text("item").iloc[k], items.text("site").iloc[k]) for table in demands if table
        ]
        if mean[k] > 0:
            factor = one.value / (mean[k] if one.field == "demand" else 1)
            mean[k], std[k] = mean[k] * factor, std[k] * factor
        elif one.field == "demand" and "item" in one.keys and not any(scaled):
            mean[k] = one.value
    if not np.isnan(mean).all():
        items.frame["demand_mean"], items.frame["demand_std"] = mean, std


def _scale(one: Override, table: Table, item: str, site: str) -> bool:
    """Whether the table has demand for the item."""
    own = (table.text("item") == item) & (table.text("site").isin(["", site]) | (site == ""))
    if not pd.api.types.is_numeric_dtype(table.frame["quantity"]) or not table.frame["quantity"][own].sum() > 0:
        return False
    mean = table.frame["quantity"][own].sum() / (np.ptp(table.frame["period"]) + 1)
    for name in table.frame.columns.intersection(["quantity", "std"]):
        table.frame[name] = table.frame[name].mask(
            own, table.frame[name] * one.value / (mean if one.field == "demand" else 1)
        )
    return True
