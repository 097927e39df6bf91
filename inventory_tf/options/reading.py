"""What a user can say about their files. See docs/files.md."""

import codecs
import datetime
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .. import limits
from ..errors import InputError, require_between
from ..periods import DAYS, PERIODS_PER_YEAR
from .declaring import Group, option

if TYPE_CHECKING:  # --help does without it
    import pandas as pd

PathLike = str | os.PathLike[str]
TableSource: TypeAlias = "PathLike | pd.DataFrame | pd.Series"
TableSources: TypeAlias = "TableSource | Sequence[TableSource]"
FillRates = float | str | Mapping[str, float]  # one for all, or by class
ABOVE_ZERO = (0, math.inf)
CHANGING_DEMAND = "Demand that changes"
_TODAY = "Today's state"
_CALENDAR = "Calendar"


def fill_rate_of(given: FillRates) -> float | str:
    """A number, or the text that gives one for each class.

    >>> fill_rate_of("0.98"), fill_rate_of({"A": 0.99, "B": 0.9})
    (0.98, 'A=0.99,B=0.9')
    """
    rates = rates_by_class(given)
    if list(rates) == [""]:
        return rates[""]
    return ",".join(f"{name}={rate}".lstrip("=") for name, rate in rates.items())


def rates_by_class(given: FillRates) -> dict[str, float]:
    """A number without a class is for all the others, and has a blank one."""
    typed = pairs(given) if isinstance(given, Mapping) else str(given).split(",")
    entries = [entry.rpartition("=") for entry in typed]
    try:
        rates = {name.strip().upper(): float(rate) for name, _, rate in entries}
    except ValueError:
        rates = {}
    if not rates or len(rates) < len(entries):
        raise InputError(f"--fill-rate is {given!r}. Give a number such as 0.98, or one for each class: A=0.99,B=0.9.")
    for rate in rates.values():
        require_between("--fill-rate", rate, 0, 1)
    return rates


def _table(help: str, **about: Any) -> Any:
    return option(help, typed=list[Path], metavar="FILE", **about)


def _many(help: str, metavar: str, **about: Any) -> Any:
    """A flag that can be repeated. Python also takes a mapping, such as {"Plant": 1000}."""
    return option(help, (), typed=list[str], metavar=metavar, **about)


@dataclass(frozen=True)
class Tables(Group):
    panel = "Reading files"

    items: PathLike | None = _table("The items table.")
    bom: PathLike | None = _table("The bill of materials.")
    demand: PathLike | None = _table("Demand history.")
    forecast: PathLike | None = _table("Expected demand by period, for levels that follow it.", panel=CHANGING_DEMAND)
    suppliers: PathLike | None = _table("Lead times by item or by supplier.")
    in_stock: PathLike | None = _table("Yes or no by item and period: was there stock?", panel=CHANGING_DEMAND)
    resources: PathLike | None = _table("The capacity of each machine that items share.")
    overrides: PathLike | None = _table("What you know better: item, field, value, and from, until, note.")
    receipts: PathLike | None = _table("Past order and receipt dates, for measured lead times.")


@dataclass(frozen=True)
class StateTables(Group):
    """Each may be several files, whose rows add up. In Python, it may also be a data frame, or a list of either."""

    panel = _TODAY

    stock: "TableSources | None" = _table("What is on hand.", several=True)
    open_orders: "TableSources | None" = _table(
        "Purchase, work and transfer orders; repeat it for several files.", several=True
    )
    customer_orders: "TableSources | None" = _table("What customers still wait for.", several=True)
    calendar: "TableSources | None" = _table(
        "Closed days: date, and optionally until, site and supplier.", several=True, panel=_CALENDAR
    )


@dataclass(frozen=True)
class Defaults(Group):
    """What stands in for blank cells. None means that the user did not say."""

    panel = "Costs and targets"

    holding_rate: float | None = option("Yearly holding cost over unit cost; 0.25 if not given.", between=ABOVE_ZERO)
    periods_per_year: float | None = option("By default 365, 52 or 12, after --period.", between=ABOVE_ZERO)
    service_level: float | None = option("For items without one, such as 0.95.", between=(0, 1))
    fill_rate: float | str | Mapping[str, float] | None = option(
        "The target of items without one: 0.98, or by class A=0.99,B=0.97,C=0.9.",
        typed=str,
        parse=fill_rate_of,
        metavar="RATE",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fill_rate is not None:
            object.__setattr__(self, "fill_rate", fill_rate_of(self.fill_rate))


@dataclass(frozen=True)
class ReadOptions(Defaults):
    """None leaves it to the file."""

    panel = "Reading files"

    columns: Any = _many("Match a column by header, or by #position.", "OURS=THEIRS", flag="--column")
    join: Any = _many("More columns for the items, by item.", "FILE")
    default: Any = _many("For the items that lack one.", "COLUMN=VALUE")
    where: Any = _many("Read only such rows.", "COLUMN=VALUE")
    prefer: Any = _many("Among alternatives: first, last or COLUMN=VALUE.", "CHOICE")
    ignore: Any = _many("A column that means nothing here.", "HEADER")
    ignore_others: bool | None = option("Pass over all columns that are not known.", typed=bool)
    skip: Any = _many("A file in the folder that is not to be read.", "FILE")
    unlimited: Any = _many("A resource that limits nothing, or all without a capacity.", "NAME|all")
    sheet: Any = _many("A workbook's sheet.", "TABLE=NAME")
    rows: Any = _many("Read only these rows of a file.", "TABLE=2-40")
    history: str | None = option("The dates of demand that count.", metavar="FIRST..LAST", needs=("demand with dates",))
    period: str | None = option(
        "The plan's grid, and the unit of a bare lead time; a day if not given.", choices="day|week|month"
    )
    encoding: str | None = option("Of text that is not Unicode, if it is misread: cp1250.", metavar="NAME")
    decimal: str | None = option("The decimal mark.", choices="point|comma|.|,", metavar="point|comma")
    date_order: str | None = option("The order of day and month.", choices="dmy|mdy")
    as_of: str | datetime.date | None = option(
        "The day for BOM lines and open orders, if not today.",
        typed=str,
        metavar="YYYY-MM-DD",
        needs=(
            "bom.valid_from",
            "bom.valid_to",
            "suppliers.valid_from",
            "suppliers.valid_to",
            "items.ends",
            "overrides",
            "state",
        ),
    )
    blank_parent: str | None = option("What a blank parent means.", choices="above|top", needs=("bom.parent",))
    indented_quantity: str | None = option(
        "What quantities are for.", choices="per-parent|cumulative", needs=("bom.level",)
    )
    top_item: str | None = option(
        "The top item that a parts list leaves out.", metavar="ID", needs=("bom without parents",)
    )
    scrap_unit: str | None = option("Of scrap without a sign.", choices="percent|fraction|factor", needs=("bom.scrap",))
    base_quantity: str | None = option(
        "Whose batch it is, in an indented BOM.", choices="own|line", needs=("bom.base_quantity",)
    )
    demand_sign: str | None = option(
        "The sign of demand.", choices="positive|negative|negative-only", needs=("demand",)
    )
    one_offs: str | None = option(
        "Lines far above their item's others; left out if not given.", metavar="keep|leave-out|ROWS", needs=("demand",)
    )
    forecast_error: float | None = option(
        "Of a forecast that has no other measure of it: a period's standard deviation over its mean, such as 0.3.",
        between=(-1e-12, math.inf),
        metavar="SHARE",
        needs=("forecast",),
        panel=CHANGING_DEMAND,
    )
    blank_demand: str | None = option("Blanks around an item's history.", choices="zero|missing", needs=("demand",))
    bought_with_bom: str | None = option(
        "Items said to be bought.", choices="bought|subcontracted", needs=("items.procurement",)
    )
    blank_quantity: str | None = option("A BOM line without one.", choices="one|leave-out", needs=("bom.quantity",))
    part_issues: str | None = option("Stock movements of parts.", choices="leave-out|keep", needs=("demand",))
    zero_cost: str | None = option("A unit cost of 0 is meant.", choices="free", needs=("items.unit_cost",))
    very_late: str | None = option("Orders that are over a year late.", choices="drop|keep", panel=_TODAY)
    blank_orders: str | None = option("Order lines without a quantity.", choices="drop", panel=_TODAY)
    repeated_orders: str | None = option("Orders in two files.", choices="first|last|both", panel=_TODAY)
    review_day: str | None = option(
        "A review day of the items that have a review period and no order_day.", metavar="DATE|today", panel=_TODAY
    )
    far_off: str | None = option("Orders that are due in decades.", choices="drop|undated", panel=_TODAY)
    status: Any = _many("What a status means: open, closed, not-started, blocked.", "VALUE=MEANING", panel=_TODAY)
    other_units: str | None = option("Lines whose unit cannot be converted.", choices="drop|same", panel=_TODAY)
    working_days: str | None = option("The days on which orders start and arrive.", metavar="mon-fri", panel=_CALENDAR)
    holidays: str | None = option(
        "A country's public holidays, such as DE or DE-BY.", metavar="COUNTRY", panel=_CALENDAR
    )
    next_run: int | None = option(
        "The periods until orders are worked out again; 1 if not given.", least=1, most=limits.NEXT_RUN, panel=_CALENDAR
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "columns", column_choices(self.columns))
        for name in LISTS:
            object.__setattr__(self, name, pairs(getattr(self, name)))
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--encoding is {self.encoding!r}. Give a name such as cp1252 or shift_jis.") from None
        for name in ("week", "month"):  # 52 or 12 periods a year say what a period is
            if self.period is None and self.periods_per_year == PERIODS_PER_YEAR[name]:
                object.__setattr__(self, "period", name)
        self.as_of_day, self.history_days, self.row_ranges  # noqa: B018  (each refuses a bad value now)

    @property
    def history_days(self) -> tuple[int, int] | None:
        """The first and the last, as ordinals."""
        if self.history is None:
            return None
        try:
            first, last = self.history.split("..")
            days = datetime.date.fromisoformat(first or "0001-01-01"), datetime.date.fromisoformat(last or "9999-12-31")
        except ValueError:
            raise InputError(f"--history is {self.history!r}. Give dates such as 2024-01-01..2025-12-31.") from None
        return days[0].toordinal(), days[1].toordinal()

    @property
    def row_ranges(self) -> dict[str, tuple[int, float]]:
        """By table."""
        ranges = {}
        for entry in self.rows:
            match = re.fullmatch(r"(\w+)=(\d+)-(\d*)", entry)
            if match is None:
                raise InputError(f"--rows is {entry!r}. Write TABLE=FIRST-LAST, such as bom=2-40.")
            table, first, last = match.groups()
            ranges[table] = int(first), float(last or "inf")
        return ranges

    @property
    def as_of_day(self) -> datetime.date:
        try:
            return datetime.date.fromisoformat(str(self.as_of)[:10]) if self.as_of else datetime.date.today()
        except ValueError:
            raise InputError(f"--as-of is {self.as_of!r}. Give a date such as 2025-03-31.") from None

    @property
    def days_per_period(self) -> float:
        return DAYS[self.period or "day"]

    @property
    def defaults(self) -> Defaults:
        per_year = self.periods_per_year or PERIODS_PER_YEAR[self.period or "day"]
        return Defaults(self.holding_rate, per_year, self.service_level, self.fill_rate)


# These only answer questions, which name them. `--help` leaves them out.
ANSWERS = (
    *("prefer", "skip", "unlimited", "rows", "history", "decimal", "date_order", "blank_parent", "indented_quantity"),
    *("top_item", "scrap_unit", "base_quantity", "demand_sign", "forecast_error", "blank_demand", "bought_with_bom"),
    *("blank_quantity", "part_issues", "zero_cost", "very_late", "blank_orders", "repeated_orders", "review_day"),
    *("far_off", "status", "other_units"),
)
OF_THE_STATE = [name for name, one in ReadOptions.declared().items() if one.panel == _TODAY]
STATE = tuple(StateTables.declared())
FILES = (*Tables.declared(), *STATE)
OF_THE_CALENDAR = [name for name, one in ReadOptions.declared().items() if one.panel == _CALENDAR]
PLAN_FLAGS = (
    "period",
    *Defaults.declared(),
    "forecast",
    "forecast_error",
    *OF_THE_CALENDAR,
)  # the options that a plan remembers
LISTS = tuple(name for name, one in ReadOptions.declared().items() if one.default == () and name != "columns")


def pairs(given: PathLike | Mapping[str, object] | Iterable[object] | None) -> list[str]:
    """A flag's values as the command line gives them.

    >>> pairs({"bom": {"Version": 2}, "Type": [261, 262]})
    ['bom.Version=2', 'Type=261', 'Type=262']
    """
    if isinstance(given, str | os.PathLike):
        return [str(given)]
    if not isinstance(given, Mapping):
        return [str(entry) for entry in given or ()]
    entries = []
    for name, value in given.items():
        if isinstance(value, Mapping):
            entries += [f"{name}.{entry}" for entry in pairs(value)]
        elif isinstance(value, list | tuple):
            entries += [f"{name}={entry}" for entry in pairs(value)]
        else:
            entries.append(f"{name}={value}")
    return entries


def column_choices(entries: Iterable[str] | Mapping[str, Any] | None) -> dict[str, Any]:
    """From the values of `--column`. One of ours may be named twice, for two tables.

    >>> column_choices(["item=Part", "lead_time=A", "lead_time=B"])
    {'item': 'Part', 'lead_time': ['A', 'B']}
    """
    if isinstance(entries, Mapping):
        return dict(entries)
    chosen: dict[str, list[str]] = {}
    for entry in pairs(entries):
        ours, equals, theirs = entry.partition("=")
        if not equals:
            raise InputError(f"--column is '{entry}'. Write OURS=THEIRS, such as item=Material.")
        chosen.setdefault(ours.strip().lower(), []).append(theirs)
    return {ours: names if len(names) > 1 else names[0] for ours, names in chosen.items()}
