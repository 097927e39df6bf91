"""Today's date, working days, public holidays and shutdowns."""

import datetime
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...demand.spreading import Periods
from ...errors import InputError, some
from ...network.core import Network
from ...network.state import CLOSED_COLUMNS, EVERY_DAY, WEEKDAYS, Calendar, weekdays_in
from ...notices import Remedy
from ...table import Table
from ..formats.dates import parse_dates
from .reading import TableReader

if TYPE_CHECKING:
    from holidays import HolidayBase

_YEARS = 4  # of holidays, before and after
_WHOLE_WEEKS = 364  # the days of a year that keeps the weekdays


def read_calendar(reader: TableReader, network: Network, tables: list[Table]) -> Calendar:
    """What the options and `tables` do not say stays as in the network's calendar, if it has one."""
    options = reader.options
    unit = {52: "week", 12: "month"}.get(round(network.periods_per_year), options.period or network.period)
    calendar = network.calendar or Calendar(_first_simulated_day(network, options.as_of_day), unit, False)
    closed = [calendar.closed.astype(CLOSED_COLUMNS), *(_closed_days(reader, network, table) for table in tables)]
    if options.holidays is not None:
        closed.append(_holidays(options.holidays, _years(network, calendar.today, options.as_of_day)))
    return replace(
        calendar,
        working_days=_working_days(reader, bool(network.skips_closed_days.any()), calendar.working_days),
        closed=pd.concat(closed, ignore_index=True).astype(CLOSED_COLUMNS),
        next_run=options.next_run or calendar.next_run,
    )


def periods_of(reader: TableReader) -> Periods:
    """Those that a history or forecast by week or month is spread over."""
    return Periods(reader.options.period or "day", _working_days(reader, False, EVERY_DAY))


def from_today(reader: TableReader, network: Network, has_dates: bool) -> Calendar:
    """That of today's state. Without any date to go by, now is where the history ends or the forecast begins."""
    calendar = network.calendar or read_calendar(reader, network, [])
    today = reader.options.as_of_day
    is_dated = has_dates or reader.options.as_of is not None
    first = _first_day_ahead(network)
    if not is_dated and first is not None:
        today = first - datetime.timedelta(1)
    reader.findings.notice(f"Today is {today}, and a period is a {calendar.unit}.", remedy=Remedy("as_of"))
    if calendar.working_days == EVERY_DAY and reader.options.working_days is None:
        reader.findings.notice(
            "Orders start and arrive on any day of the week.", remedy=Remedy("working_days, holidays")
        )
    return replace(calendar, today=today, is_dated=is_dated)


def _first_day_ahead(network: Network) -> datetime.date | None:
    """That of the forecast, or the one after the history, if those have dates."""
    series = network.forecast.table if network.forecast else network.history
    first = series.dates(0 if network.forecast else len(series), 1) if series else None
    return None if first is None else first[0].date()


def _first_simulated_day(network: Network, today: datetime.date) -> datetime.date:
    """Where the history ends or the forecast begins. An old history goes on by whole years, which keeps its seasons."""
    first = _first_day_ahead(network)
    if first is None:
        return today
    years_old = 0 if network.forecast else max(0, round((today - first).days / _WHOLE_WEEKS))
    return first + datetime.timedelta(years_old * _WHOLE_WEEKS)


def _years(network: Network, *days: datetime.date) -> range:
    """All that a simulation, a replay of the history or today's orders can reach."""
    past = network.history.dates(0, 1) if network.history else None
    years = [day.year for day in (*days, *([] if past is None else past))]
    return range(min(years) - _YEARS, max(years) + _YEARS)


def _working_days(reader: TableReader, counts_workdays: bool, otherwise: tuple[int, ...]) -> tuple[int, ...]:
    """As they are given; else without the country's weekend; else, if lead times count them, Monday to Friday."""
    options = reader.options
    if options.working_days is not None:
        days = weekdays_in(options.working_days)
        if days is None:
            raise InputError(f"--working-days is {options.working_days!r}. Give days such as mon-fri, or mon-thu,sat.")
        return days
    if otherwise != EVERY_DAY or (options.holidays is None and not counts_workdays):
        return otherwise
    weekend = {5, 6} if options.holidays is None else _country(options.holidays, [options.as_of_day.year]).weekend
    closed = " and ".join(WEEKDAYS[day].capitalize() for day in sorted(weekend))
    reader.findings.notice(f"The weekend is taken to be {closed}.", remedy=Remedy("working_days"))
    return tuple(day for day in EVERY_DAY if day not in weekend)


def _country(place: str, years: Iterable[int]) -> "HolidayBase":
    import holidays

    country, _, region = place.strip().partition("-")
    try:
        known = holidays.country_holidays(country.upper())
        regions = {name.casefold(): name for name in (*known.subdivisions, *known.subdivisions_aliases)}
        subdivision = regions.get(region.casefold(), region)
        return holidays.country_holidays(country.upper(), subdiv=subdivision or None, years=years)
    except (NotImplementedError, TypeError):
        remedy = "Give a country's code, such as DE, or with a region, DE-BY."
        raise InputError(f"--holidays is {place!r}. {remedy}") from None


def _holidays(place: str, years: range) -> pd.DataFrame:
    ordinals = [day.toordinal() for day in _country(place, years)]
    return pd.DataFrame({"first": ordinals, "last": ordinals, "site": "", "supplier": ""})


def _closed_days(reader: TableReader, network: Network, table: Table) -> pd.DataFrame:
    if not table.require("date"):
        return pd.DataFrame(columns=list(CLOSED_COLUMNS)).astype(CLOSED_COLUMNS)
    first = parse_dates(table, "date", reader.options.date_order, required=True)
    last = parse_dates(table, "until", reader.options.date_order) if "until" in table else first
    table.refuse("until", last < first, lambda v: f"{v} is before the date. Correct it, or clear the cell.")
    for name, known in (("site", network.site), ("supplier", network.supplier)):
        unknown = table.text(name)[~table.text(name).isin(["", *set(known)])].unique()
        if len(unknown):
            table.findings.warn(f"{table.source.at(None, name)}: no item has {some(unknown)}, so that closes nothing.")
    closed = {
        "first": first,
        "last": np.fmax(first, last),
        "site": table.text("site"),
        "supplier": table.text("supplier"),
    }
    return pd.DataFrame(closed).dropna().astype(CLOSED_COLUMNS)
