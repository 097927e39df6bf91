"""A table with standard column names that knows where each of its rows came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .errors import Findings, Source
from .notices import Answer, answer

USED = "used"
UNEXPLAINED = "unexplained"
Fields = dict[str, np.ndarray]  # a column's values by its name
_HUGE = 1e100  # squares and products of anything larger overflow
YES = ("1", "1.0", "true", "yes", "y", "x", "ja", "oui", "wahr")
NO = ("", "0", "0.0", "false", "no", "n", "nein", "non", "falsch")
_STAND_INS = {"period": ("date",), "lead_time": ("production_time", "purchase_time")}


def by_default(column: str) -> Answer:
    return answer("for the items without one", "NUMBER", default=f"{column}=NUMBER")


def as_text(values: pd.Series) -> pd.Series:
    """Cells as trimmed text, "" where blank. A whole number loses its ".0", so 1001.0 matches "1001"."""
    if not isinstance(values.dtype, pd.StringDtype):
        if pd.api.types.is_integer_dtype(values) and not values.hasnans:
            return values.astype("str")
        values = values.astype(object).map(cell_text, na_action="ignore").astype("str")
    return (values.fillna("") if values.hasnans else values).astype("str").str.strip()


def cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass(frozen=True)
class Table:
    """The index of `frame` holds row numbers. Each accessor reports bad cells to `findings`.

    Nobody writes into the frame. A step of reading returns another table, made by `rows` or `with_columns`.
    """

    frame: pd.DataFrame
    source: Source
    findings: Findings
    # For history and forecasts:
    period_unit: str | None = None  # what a period is, if the table had dates
    grain: str | None = None  # "week" or "month", if its periods are longer than the plan's
    blanks_are_missing: bool = False  # blank quantities before an item's first and after its last are no zeros
    is_movements: bool = False  # a negative quantity reverses earlier demand
    # The file's other columns, under their own headers.
    unused: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def __len__(self) -> int:
        return len(self.frame)

    def rows(self, keep: ArrayLike) -> Table:
        """The table with only the rows that are marked."""
        keep = np.asarray(keep, dtype=bool)
        return replace(self, frame=self.frame[keep], unused=self.unused[keep] if self.unused.shape[1] else self.unused)

    def with_columns(self, **columns: ArrayLike) -> Table:
        """The table with these columns added, or in place of those that it has."""
        return replace(self, frame=self.frame.assign(**columns))

    def is_numeric(self, column: str) -> bool:
        """Whether all its cells could be read as numbers. If not, it is about to be refused."""
        return column in self and pd.api.types.is_numeric_dtype(self.frame[column])

    def carried_down(self, columns: Iterable[str], follows: np.ndarray) -> Table:
        """In these columns, each row that `follows` gets the cells of the last row above it that does not."""
        above = np.maximum.accumulate(np.where(follows, 0, np.arange(len(self))))
        return self.with_columns(**{name: self.frame[name].iloc[above].set_axis(self.frame.index) for name in columns})

    def leave_out(self, rows: ArrayLike, reason: str) -> None:
        """Enters these row numbers in the file's row_report."""
        if self.source.row_report is not None:
            self.source.row_report.leave_out(rows, reason)

    def refuse(
        self, column: str, bad: ArrayLike, explain: Callable[[Any], str], shown: ArrayLike | None = None
    ) -> None:
        """Report the rows marked in `bad`; `explain` receives their entry of `shown`, by default the cell."""
        bad = np.asarray(bad)
        if not bad.any():
            return
        values = self.frame[column] if shown is None else shown
        cells = pd.Series(np.asarray(values)[bad], index=self.frame.index[bad])
        if bad.all() and len(cells) > 1:
            place = self.source.at(cells.index[0], column)
            self.findings.problem(f"{place}: {explain(cells.iloc[0])} All {len(cells):,} rows have this fault.")
        else:
            self.findings.cells(self.source, column, cells, explain)

    def require(self, *columns: str) -> bool:
        missing = [column for column in columns if column not in self]
        likely = self.source.likely(missing) if missing else {}
        for column in missing:
            ours = next((other for other in _STAND_INS.get(column, ()) if other in likely), column)
            header = likely.get(ours)
            text = f"no column for '{column}'. Add one, or name yours" + (f": it may be '{header}'." if header else ".")
            others = [other for other in self.source.candidates(ours) if other != header]
            named = [header, *others] if header else [*others, None]
            answers = [self.naming(ours, one) for one in named]
            if self.source.kind == "items" and column != "item":
                answers += [by_default(column), answer("another table by item", "FILE", join="FILE")]
            self.ask(None, text, answers, cells=self.unused.get(header, ()))
        return not missing

    def naming(self, column: str, header: str | None) -> Answer:
        """The answer that takes a header as our column; without one, the user has to name it."""
        return answer(column=self.source.naming(column, header or "HEADER"), blank="" if header else "HEADER")

    def ask(
        self, column: str | None, text: str, answers: Sequence[Answer], row: object = None, cells: Iterable[object] = ()
    ) -> None:
        self.findings.problem(self.source.question(column, text, answers, row, cells))

    def ask_at_first(self, column: str, rows: ArrayLike, text: str, answers: Sequence[Answer]) -> None:
        """About the marked rows of a column, if there are any."""
        cells = self.text(column)[np.asarray(rows)]
        if len(cells):
            self.ask(column, text, answers, cells.index[0], cells)

    def text(self, column: str) -> pd.Series:
        return as_text(self.frame[column]) if column in self else pd.Series("", self.frame.index, "str")

    def ids(self, column: str) -> pd.Series:
        ids = self.text(column)
        self.refuse(column, ids == "", lambda _: "the id is blank. Fill it in or remove the row.")
        return ids

    def positions(self, column: str, items: pd.Index) -> np.ndarray:
        """Where each id of `column` stands in `items`; -1, reported, for an unknown one."""
        codes, ids = pd.factorize(self.ids(column))
        found = items.get_indexer(ids)[codes]
        unknown = (found < 0) & np.asarray(ids != "")[codes]
        self.refuse(column, unknown, lambda v: f"unknown item '{v}'. Add it to the items, or correct the id.")
        return found

    def numbers(self, column: str, *, required: bool = False, signed: bool = False) -> np.ndarray:
        """The column as floats: NaN where it is absent, blank or refused."""
        if column not in self:
            return np.full(len(self), np.nan)
        cells = self.frame[column]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan, copy=True)
        blank = np.isnan(values) if pd.api.types.is_numeric_dtype(cells) else (as_text(cells) == "").to_numpy()
        unusable = ~blank & ~(abs(values) < _HUGE)
        negative = (values < 0) & ~unusable & (not signed)
        if self.source.row_report is not None and unusable.sum() > 1 and (unusable | blank).all():
            header = self.source.headers.get(column, column)
            other = self.source.likely([column]).get(column)
            answers = [answer(ignore=header)]
            if other:
                answers.insert(0, self.naming(column, other))
            self.ask_at_first(
                column, unusable, f"it is taken for the {column}, but none of its cells is a number.", answers
            )
        else:
            self.refuse(column, unusable, lambda v: f"'{v}' is not a finite number. Enter one.")
        self.refuse(column, negative, lambda v: f"{v} is negative. Enter 0 or more.")
        instead = f", or pass {by_default(column).flags}" if self.source.kind == "items" else ""
        self.refuse(column, blank & required, lambda _: f"the cell is blank. Enter a number{instead}.")
        values[unusable | negative] = np.nan
        return values

    def given(self, column: str) -> np.ndarray:
        """Where the column has an entry, good or bad."""
        if column not in self:
            return np.zeros(len(self), dtype=bool)
        if pd.api.types.is_numeric_dtype(self.frame[column]):
            return self.frame[column].notna().to_numpy()
        return (self.text(column) != "").to_numpy()

    def flags(self, column: str) -> np.ndarray:
        if column not in self:
            return np.zeros(len(self), dtype=bool)
        words = self.text(column).str.lower()
        self.refuse(column, ~words.isin(YES + NO), lambda v: f"'{v}' is neither yes nor no. Enter one of them.")
        return words.isin(YES).to_numpy()


class RowReport:
    """What became of each row of a file, numbered from 1.

    One that is neither used nor left out stays unexplained, which tests forbid.

    >>> row_report = RowReport(4)
    >>> row_report.leave_out([1], "header"), row_report.use([2, 3]), row_report.leave_out([3], "not valid")
    (None, None, None)
    >>> str(row_report)
    '4 rows = 1 used + 1 header + 1 not valid + 1 unexplained'
    """

    def __init__(self, rows: int) -> None:
        self._fates = np.zeros(rows, dtype=np.int16)
        self._names = [UNEXPLAINED, USED]

    def use(self, rows: ArrayLike) -> None:
        self.leave_out(rows, USED)

    def leave_out(self, rows: ArrayLike, reason: str) -> None:
        """A row keeps its first reason. A cell of a wide table, such as "7, under 'May'", stands for its row."""
        rows = np.asarray(rows)
        if rows.dtype.kind not in "iu":
            rows = np.array([int(str(row).partition(",")[0]) for row in rows], dtype=int)
        if not len(rows):
            return
        if reason not in self._names:
            self._names.append(reason)
        places = rows - 1
        has_no_reason = self._fates[places] <= self._names.index(USED)
        self._fates[places[has_no_reason]] = self._names.index(reason)

    @property
    def counts(self) -> dict[str, int]:
        counts = dict(zip(self._names, np.bincount(self._fates, minlength=len(self._names)).tolist(), strict=True))
        return {name: counts[name] for name in (*self._names[1:], UNEXPLAINED) if counts[name] or name == USED}

    def __str__(self) -> str:
        return f"{len(self._fates):,} rows = " + " + ".join(f"{n:,} {name}" for name, n in self.counts.items())
