"""`--where` and `--prefer`: which rows of a table count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import Findings, InputError, counted, some
from ...notices import Answer, Topic, answer, one_of
from ...options.reading import STATE
from ...table import as_text
from ..formats.grid import Grid
from .headers import TABLES, is_among

BY_ORDER = ("first", "last")


@dataclass(frozen=True)
class Condition:
    flag: str  # "--where" or "--prefer"
    table: str  # "" for any
    column: str
    values: tuple[str, ...]
    unless: bool

    def __str__(self) -> str:
        return f"{self.flag} {self.column}{'!' * self.unless}={','.join(self.values)}"


def conditions(flag: str, given: Sequence[str]) -> list[Condition]:
    """Those on one column are joined: any of their values will do."""
    values: dict[tuple[str, str, bool], list[str]] = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals or not name.strip("! "):
            raise InputError(f"{flag} is '{text}'. Write COLUMN=VALUE, such as Plant=1000.")
        table, dot, column = name.partition(".")
        table, column = (table, column) if dot and table in TABLES else ("", name)
        values.setdefault((table, column.rstrip("!").strip(), column.endswith("!")), []).append(value)
    return [Condition(flag, table, column, tuple(found), unless) for (table, column, unless), found in values.items()]


def _alike(text: pd.Series) -> pd.Series:
    return text.str.strip().str.lower().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def filled_down(text: pd.Series, continues: np.ndarray) -> pd.Series:
    """In a row that `continues` the one above, a blank cell has that row's value."""
    return text.mask(continues & (text == "").to_numpy()).ffill().fillna("")


class Picker:
    def __init__(self, where: Sequence[str], prefer: Sequence[str], findings: Findings) -> None:
        for_one_table = [f"{table}.{order}" for table in TABLES for order in BY_ORDER]
        self._orders = [choice for choice in prefer if choice in BY_ORDER or choice in for_one_table]
        preferred_values = [choice for choice in prefer if choice not in self._orders]
        self._conditions = conditions("--where", where) + conditions("--prefer", preferred_values)
        self.unused = list(self._conditions)
        self._findings = findings
        self.columns: set[tuple[str, str]] = set()  # the tables and headers that rows were picked by

    def by_order(self, table: str) -> str | None:
        """Either "first" or "last", if that was chosen for this table, or else for all. The later choice wins."""
        for prefix in (f"{table}.", ""):
            for choice in reversed(self._orders):
                if choice.startswith(prefix) and choice.removeprefix(prefix) in BY_ORDER:
                    return choice.removeprefix(prefix)
        return None

    def pick(self, table: str, grid: Grid, columns: Mapping[str, int]) -> np.ndarray:
        """A blank cell passes: it belongs to no version, plant or supplier in particular."""
        picked = np.ones(len(grid.cells), dtype=bool)
        for condition in self._conditions:
            named = (k for k, header in enumerate(grid.headers) if is_among(header, [condition.column]))
            position = next(named, columns.get(condition.column.lower()))
            prefers = condition.flag == "--prefer"
            if (
                position is None
                or condition.table not in ("", table)
                or (prefers and table in ("demand", "forecast", "in_stock", "resources", "receipts", *STATE))
            ):
                continue
            self.unused = [other for other in self.unused if other != condition]
            self.columns.add((table, grid.headers[position]))
            owner = _owner(grid, columns)
            text = filled_down(as_text(grid.cells[position]), (owner == "").to_numpy())
            wanted = [part for value in condition.values for part in (value, *value.split(","))]
            passes = _alike(text).isin(_alike(pd.Series(wanted, dtype="str"))) != condition.unless
            if not passes.any() and not condition.unless and (text != "").any():
                raise InputError(
                    f"{grid.name}, column '{grid.headers[position]}': no row fits {condition}. It has "
                    f"{some(text[text != ''].unique(), 9)}. Choose among those, or name one table, as in bom.Status=A."
                )
            if prefers:
                owner = filled_down(owner, np.ones(len(owner), dtype=bool))
                passes |= ~(passes & picked).groupby(owner.to_numpy()).transform("any")
            else:
                passes |= (text == "") & (not condition.unless)
            self._findings.notice(
                f"{grid.name}: {condition} leaves out {counted(int((picked & ~passes).sum()), 'row')}.",
                topic=Topic.OPTIONS,
            )
            grid.row_report.leave_out(grid.cells.index[~passes], f"not chosen by {condition.flag}")
            picked &= passes.to_numpy(bool)
        return picked


def _owner(grid: Grid, columns: Mapping[str, int]) -> pd.Series:
    """What each row is an alternative for."""
    position = next((columns[field] for field in ("parent", "item", "component") if field in columns), 0)
    return as_text(grid.cells[position])


def how_to_choose(header: str, owners: pd.Series, values: pd.Series, table: str) -> list[Answer]:
    """Those that pick one alternative for each owner. `--where` would empty the owners that lack its value."""
    filled = values != ""
    cover = owners[filled].groupby(values[filled].to_numpy(), sort=False).nunique()
    if len(cover) and cover.max() == owners[filled].nunique():
        return [answer(where=f"{table}.{header}={cover.idxmax()}"), answer(prefer="first")]
    return [*one_of("prefer", *BY_ORDER), answer(prefer=f"{table}.{header}=VALUE", blank="VALUE")]
