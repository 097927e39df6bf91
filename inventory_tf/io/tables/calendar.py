"""Today's date, working days, public holidays and shutdowns."""

import datetime

import numpy as np
import pandas as pd

from ...errors import InputError, some
from ...network.core import Network
from ...network.state import CLOSED_COLUMNS, EVERY_DAY, Calendar, weekdays_in
from ...table import Table
from ..formats.dates import parse_dates
from .reading import TableReader

_YEARS = 4  # of holidays


def read_calendar(reader: TableReader, network: Network, tables: list[Table], has_dates: bool) -> Calendar:
    """Without any date to go by, now is where the history ends or the forecast begins."""
    options = reader.options
    unit = {52: "week", 12: "month"}.get(round(network.periods_per_year), options.period or network.period)
    today = options.as_of_day
    is_dated = has_dates or options.as_of is not None
    series = network.forecast.table if network.forecast else network.history
    first = series.dates(0 if network.forecast else len(series), 1) if series else None
    if not is_dated and first is not None:
        today = first[0].date() - datetime.timedelta(1)
    reader.findings.notice(f"Today is {today} (--as-of), and a period is a {unit}.")

    closed = pd.concat([_closed_days(reader, network, table) for table in (None, *tables)], ignore_index=True)
    if options.holidays is not None:
        closed = pd.concat([closed, _holidays(options.holidays, today.year)], ignore_index=True)
    working_days = _working_days(reader, network)
    return Calendar(today, unit, is_dated, working_days, closed.astype(CLOSED_COLUMNS), options.next_run or 1)


def _working_days(reader: TableReader, network: Network) -> tuple[int, ...]:
    text = reader.options.working_days
    if text is None and (reader.options.holidays is not None or network.skips_closed_days.any()):
        text = "mon-fri"
        reader.findings.notice("Working days are taken to be Monday to Friday (--working-days).")
    if text is None:
        reader.findings.notice("Orders start and arrive on any day of the week (--working-days, --holidays).")
        return EVERY_DAY
    if (days := weekdays_in(text)) is None:
        raise InputError(f"--working-days is {text!r}. Give days such as mon-fri, or mon-thu,sat.")
    return days


def _holidays(place: str, year: int) -> pd.DataFrame:
    import holidays

    country, _, region = place.strip().upper().partition("-")
    try:
        days = holidays.country_holidays(country, subdiv=region or None, years=range(year, year + _YEARS))
    except (NotImplementedError, TypeError):
        raise InputError(
            f"--holidays is {place!r}. Give a country's code, such as DE, or with a region, DE-BY."
        ) from None
    ordinals = [day.toordinal() for day in days]
    return pd.DataFrame({"first": ordinals, "last": ordinals, "site": "", "supplier": ""})


def _closed_days(reader: TableReader, network: Network, table: Table | None) -> pd.DataFrame:
    if table is None or not table.require("date"):
        return pd.DataFrame(columns=list(CLOSED_COLUMNS)).astype(CLOSED_COLUMNS)
    first = parse_dates(table, "date", reader.options.date_order, required=True)
    last = parse_dates(table, "until", reader.options.date_order) if "until" in table else first
    table.refuse("until", last < first, lambda v: f"{v} is before the date. Correct it, or clear the cell.")
    for name, known in (("site", network.site), ("supplier", network.supplier)):
        if len(unknown := table.text(name)[~table.text(name).isin(["", *set(known)])].unique()):
            table.findings.warn(f"{table.source.at(None, name)}: no item has {some(unknown)}, so that closes nothing.")
    closed = {
        "first": first,
        "last": np.fmax(first, last),
        "site": table.text("site"),
        "supplier": table.text("supplier"),
    }
    return pd.DataFrame(closed).dropna().astype(CLOSED_COLUMNS)
