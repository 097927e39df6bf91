"""What a user can say about their files."""

from __future__ import annotations

import codecs
import datetime
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError, require_choice
from ..network.costs import Defaults

DAYS = {"hour": 1 / 24, "day": 1, "workday": 7 / 5, "week": 7, "month": 365 / 12, "year": 365}
LISTS = ("where", "prefer", "ignore", "sheet", "rows", "default", "join")
_PERIODS_PER_YEAR = {"day": 365, "week": 52, "month": 12}
_CHOICES = {
    "period": tuple(_PERIODS_PER_YEAR),
    "decimal": ("point", "comma", ".", ","),
    "date_order": ("dmy", "mdy"),
    "blank_parent": ("above", "top"),
    "indented_quantity": ("per-parent", "cumulative"),
    "blank_demand": ("zero", "missing"),
    "demand_sign": ("positive", "negative", "negative-only"),
    "base_quantity": ("own", "line"),
    "scrap_unit": ("percent", "fraction", "factor"),
    "bought_with_bom": ("bought", "subcontracted"),
    "zero_cost": ("free",),
    "very_late": ("drop", "keep"),
    "other_units": ("drop", "same"),
}


# The tables or columns without which an option does nothing.
NEEDS = {
    "as_of": ("bom.valid_from", "bom.valid_to", "state"),
    "blank_parent": ("bom.parent",),
    "indented_quantity": ("bom.level",),
    "base_quantity": ("bom.base_quantity",),
    "top_item": ("bom without parents",),
    "scrap_unit": ("bom.scrap",),
    "blank_demand": ("demand",),
    "demand_sign": ("demand",),
    "history": ("demand with dates",),
    "bought_with_bom": ("items.procurement",),
    "zero_cost": ("items.unit_cost",),
}


def pairs(given: Any) -> list[str]:
    """A flag's values as the command line gives them.

    >>> pairs({"bom": {"Version": 2}, "Type": [261, 262]})
    ['bom.Version=2', 'Type=261', 'Type=262']
    """
    if not isinstance(given, Mapping):
        return [str(given)] if isinstance(given, str | os.PathLike) else [str(entry) for entry in given or ()]
    joint = {name: "." if isinstance(value, Mapping) else "=" for name, value in given.items()}
    values = {name: value if isinstance(value, Mapping | list | tuple) else [value] for name, value in given.items()}
    return [f"{name}{joint[name]}{entry}" for name in given for entry in pairs(values[name])]


def column_choices(entries: Iterable[str]) -> dict[str, Any]:
    """From the values of `--column`. One of ours may be named twice, for two tables.

    >>> column_choices(["item=Part", "lead_time=A", "lead_time=B"])
    {'item': 'Part', 'lead_time': ['A', 'B']}
    """
    chosen: dict[str, list[str]] = {}
    for entry in entries:
        ours, equals, theirs = entry.partition("=")
        if not equals:
            raise InputError(f"--column is '{entry}'. Write OURS=THEIRS, such as item=Material.")
        chosen.setdefault(ours.strip().lower(), []).append(theirs)
    return {ours: names if len(names) > 1 else names[0] for ours, names in chosen.items()}


@dataclass(frozen=True)
class ReadOptions:
    """Each is the flag of the same name; None leaves it to the file. See docs/files.md."""

    columns: Mapping[str, str | list[str]] = field(default_factory=dict)  # ours -> theirs, or one for each table
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    period: str | None = None
    as_of: str | datetime.date | None = None
    blank_parent: str | None = None
    indented_quantity: str | None = None
    top_item: str | None = None
    scrap_unit: str | None = None
    holding_rate: float | None = None
    periods_per_year: float | None = None
    service_level: float | None = None
    fill_rate: float | None = None
    blank_demand: str | None = None
    demand_sign: str | None = None
    base_quantity: str | None = None
    bought_with_bom: str | None = None
    zero_cost: str | None = None
    history: str | None = None
    very_late: str | None = None
    other_units: str | None = None
    # Each of these is a list of what the flag takes, or a mapping such as {"Plant": 1000}.
    where: Any = ()
    prefer: Any = ()
    ignore: Any = ()
    sheet: Any = ()
    rows: Any = ()
    default: Any = ()
    join: Any = ()

    def __post_init__(self) -> None:
        for name in LISTS:
            object.__setattr__(self, name, pairs(getattr(self, name)))
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                require_choice(f"--{name.replace('_', '-')}", value, choices)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--encoding is {self.encoding!r}. Give a name such as cp1252 or shift_jis.") from None
        for name in ("week", "month"):  # 52 or 12 periods a year say what a period is
            if self.period is None and self.periods_per_year == _PERIODS_PER_YEAR[name]:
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
        found = [re.fullmatch(r"(\w+)=(\d+)-(\d*)", entry) for entry in self.rows]
        if None in found:
            raise InputError(f"--rows is {self.rows[found.index(None)]!r}. Write TABLE=FIRST-LAST, such as bom=2-40.")
        return {one[1]: (int(one[2]), float(one[3] or "inf")) for one in found if one}

    @property
    def as_of_day(self) -> datetime.date:
        try:
            return datetime.date.fromisoformat(str(self.as_of)[:10]) if self.as_of else datetime.date.today()
        except ValueError:
            raise InputError(f"--as-of is {self.as_of!r}. Give a date such as 2025-03-31.") from None

    @property
    def defaults(self) -> Defaults:
        per_year = _PERIODS_PER_YEAR[self.period or "day"] if self.periods_per_year is None else self.periods_per_year
        return Defaults(self.holding_rate, per_year, self.service_level, self.fill_rate)

    @property
    def days_per_period(self) -> float:
        return DAYS[self.period or "day"]
