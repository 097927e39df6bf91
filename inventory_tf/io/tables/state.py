"""Today's state, and in it the open orders and customer orders: from their exports to what is awaited and owed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from ...errors import InputError, Reported, Source, counted, some
from ...network.core import Network
from ...network.dated import empty_frame
from ...network.sites import at_sites
from ...network.state import Calendar, PlantState
from ...notices import Remedy, Topic, answer
from ...options.reading import TableSource, TableSources
from ...periods import DAYS, YEAR
from ...table import NO, Table
from ..columns.advice import holds_dates
from ..columns.headers import fields_of, is_among
from ..formats.dates import NO_DATE, parse_dates
from ..formats.text import unprotect
from .calendar import from_today, read_calendar
from .lines import by_status, carried_down, in_the_items_units, of_known_items, without
from .reading import TableReader
from .repeats import each_order_once
from .stock import read_stock
from .tally import Tally

_DATES = ("date", "promised_date", "requested_date")  # the first that is filled in counts
_TYPES = {
    "position": int,
    "quantity": float,
    "period": int,
    "started": bool,
    "order": "str",
    "supplier": "str",
    "day": float,
    "start_day": float,
    "customer": "str",
}
_FAR_YEARS = 20
_KINDS = ("stock", "open_orders", "customer_orders")


def load_state(reader: TableReader, given: Mapping[str, Any], network: Network, needed: bool = True) -> PlantState:
    """`given` has a file, a data frame or a list of them for each table that there is."""
    reader.ids = network.keys.get_level_values(0).unique()
    try:
        tables = {kind: [_table(reader, kind, one) for one in _each(given.get(kind))] for kind in _KINDS}
    except Reported:
        reader.findings.raise_problems()
    if needed and not tables["stock"] and np.isnan(network.initial_inventory).all():
        raise InputError("There is no stock to start from. Pass --stock FILE, or give the items an initial_inventory.")
    has_dates = any(name in table for table in chain(*tables.values()) for name in _DATES)
    calendar = from_today(reader, network, has_dates)
    stock = read_stock(reader, tables["stock"], network, calendar.today)
    supply = _orders(reader, tables["open_orders"], network, calendar)
    demand = _orders(reader, tables["customer_orders"], network, calendar)
    supply, demand = _with_returns_as_needs(supply, demand)
    reader.findings.raise_problems()
    idle = reader.statuses.unused
    if idle:
        reader.findings.notice(f"--status: no row has {some(idle)}.", topic=Topic.OPTIONS)
    if not tables["open_orders"]:
        reader.findings.warn(
            "there are no open orders, so nothing is taken to be on its way.",
            Topic.TODAY,
            Remedy("open_orders", "Add them to the files"),
        )
    return PlantState(open_orders=supply, customer_orders=demand, calendar=calendar, **stock)


def read_for_questions(reader: TableReader, given: Mapping[str, Any]) -> None:
    """Where the network cannot be read yet, the columns of these tables can still be asked about in the same step."""
    for kind in _KINDS:
        for source in _each(given.get(kind)):
            with suppress(InputError, Reported):
                _table(reader, kind, source)


def _with_returns_as_needs(supply: pd.DataFrame, demand: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A negative open order is a return to its supplier, which takes stock as a customer does."""
    is_return = supply["quantity"] < 0
    returns = supply[is_return].assign(quantity=-supply["quantity"][is_return], is_return=True)
    demand = pd.concat([demand.assign(is_return=False), returns], ignore_index=True)
    return supply[~is_return].reset_index(drop=True), demand


def with_calendar(reader: TableReader, closed_days: TableSources | None, network: Network) -> Network:
    """`closed_days` is a file, a data frame, a list of them, or None."""
    try:
        tables = [_table(reader, "calendar", one) for one in _each(closed_days)]
    except Reported:
        reader.findings.raise_problems()
    calendar = read_calendar(reader, network, tables)
    reader.findings.raise_problems()
    return replace(network, calendar=calendar)


def _each(sources: TableSources | None) -> list[TableSource]:
    if sources is None:
        return []
    listed = list(sources) if isinstance(sources, list | tuple) else [cast("TableSource", sources)]
    files = [Path(one).resolve() for one in listed if isinstance(one, str | os.PathLike)]
    twice = [path.name for path in files if files.count(path) > 1]
    if twice:
        raise InputError(f"{twice[0]} is given twice for one table, and would count twice. Give it once.")
    return listed


def _table(reader: TableReader, kind: str, source: TableSource) -> Table:
    if not isinstance(source, pd.DataFrame | pd.Series):
        return reader.read(Path(source), kind)
    frame = source.rename("quantity").to_frame() if isinstance(source, pd.Series) else source
    if "item" not in frame and kind != "calendar":
        frame = frame.rename_axis(["item", "site"][: frame.index.nlevels]).reset_index()
    unused = [name for name in frame if name not in fields_of(kind)]
    if unused:
        reader.findings.notice(f"{kind}: columns not used: {some(unused, 20)}.")
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), Source(kind, kind=kind), reader.findings)


def _orders(reader: TableReader, tables: list[Table], network: Network, calendar: Calendar) -> pd.DataFrame:
    files = []
    for table in tables:
        if table.require("item", "outstanding" if "outstanding" in table else "quantity"):
            place = f" of {Path(table.source.name).name}" if len(tables) > 1 else ""
            files.append((table, _lines(reader, table, network, calendar, place)))
    files = each_order_once(files, reader.options.repeated_orders)
    reader.tallies += [Tally.of(table.source, lines, network) for table, lines in files]
    return pd.concat([empty_frame(_TYPES), *(lines for _, lines in files)], ignore_index=True)


def _lines(reader: TableReader, table: Table, network: Network, calendar: Calendar, place: str) -> pd.DataFrame:
    """A line without an order's number is named by its row, and the `place` of that."""
    today = calendar.today.toordinal()
    table = carried_down(table)
    table = _outstanding(table, reader.options.blank_orders)
    table = at_sites(table, network.nodes)
    table = of_known_items(table, network)
    table = table.with_columns(day=_due_days(table, reader.options.date_order, today))
    table = by_status(table, reader.statuses, table.frame["open"].to_numpy(), (table.frame["day"] < today).to_numpy())
    if table.source.kind == "open_orders":
        delay = _delays(table, network)
        table = table.with_columns(delay=delay, day=table.frame["day"] + np.rint(delay * DAYS[calendar.unit]))
    table = in_the_items_units(table, network, reader.options.other_units)
    table = _timed(reader, table, calendar)
    start_day = np.full(len(table), np.nan)
    if "start_date" in table:
        start_day = parse_dates(table, "start_date", reader.options.date_order)
        start_day[start_day <= NO_DATE] = np.nan
    frame = table.frame.assign(
        quantity=table.frame["open"] * table.frame["factor"],
        started=_has_started(table, network, start_day, calendar),
        start_day=start_day,
        order=table.text("order").mask(table.text("order") == "", "row " + table.frame.index.astype(str) + place),
        supplier=table.text("supplier"),
        customer=table.text("customer"),
    )
    return frame[list(_TYPES)].astype(_TYPES)


def _delays(table: Table, network: Network) -> np.ndarray:
    """By line, in periods: how late the overrides say that its item or its supplier is."""
    position = table.frame["position"].to_numpy()
    supplier = table.text("supplier")
    of_supplier = supplier.map(dict(network.dated.supplier_delays)).to_numpy(float)
    is_anothers = (supplier != "").to_numpy() & (supplier.to_numpy() != network.supplier[position])
    is_for_the_supplier = np.isin(network.supplier[position], list(network.dated.supplier_delays))
    of_item = np.where(is_anothers & is_for_the_supplier, 0, network.supplier_delay[position])
    return np.where(is_anothers, np.fmax(of_item, of_supplier), of_item)


def _has_started(table: Table, network: Network, start_day: np.ndarray, calendar: Calendar) -> np.ndarray:
    """By line: whether it has taken its parts, or needs none. Unless it says, it has if its start has passed."""
    position = table.frame["position"].to_numpy()
    has_parts = ~network.is_bought[position] | network.subcontracted[position]
    if table.source.kind != "open_orders" or not has_parts.any():
        return np.ones(len(table), dtype=bool)
    meaning = table.frame["meaning"].to_numpy()
    days_left = table.frame["day"].to_numpy() - calendar.today.toordinal()
    periods_left = np.where(np.isnan(days_left), table.frame["period"], days_left / DAYS[calendar.unit])
    lead_time = np.where(np.isnan(days_left), network.lead_time[position], network.lead_time_mean[position])
    lies_ahead = np.where(np.isnan(start_day), periods_left > lead_time, start_day >= calendar.today.toordinal())
    lies_ahead &= ~(table.numbers("received", signed=True) > 0)

    is_stated = table.given("started") | np.isin(meaning, ["started", "not-started"])
    stated = np.where(table.given("started"), table.flags("started"), meaning == "started")
    taken = has_parts & ~is_stated & ~lies_ahead
    if taken.any():
        count = counted(int(taken.sum()), "work order")
        table.findings.notice(
            f"{table.source.name}: {count} taken as started, with parts issued, as the start has passed."
        )
    return ~has_parts | np.where(is_stated, stated, ~lies_ahead)


def _due_days(table: Table, date_order: str | None, today: int) -> np.ndarray:
    """Ordinals, or NaN."""
    days = np.full(len(table), np.nan)
    columns = {name: parse_dates(table, name, date_order) for name in _DATES if name in table}
    if len(columns) > 1 and is_among(table.source.headers.get("date", ""), ["date"]):
        later = np.fmax.reduce([given for name, given in columns.items() if name != "date"])
        if not (columns["date"] > today).any() and (later > columns["date"]).any():
            table.findings.notice(f"{table.source.at(None, 'date')}: taken as the day of ordering, as all have passed.")
            columns["date"] = columns.pop("date")
    for given in columns.values():
        days = np.where(np.isnan(days) & (given > NO_DATE), given, days)
    return days


def _without_far_dates(reader: TableReader, table: Table, calendar: Calendar) -> Table:
    """With each line's `given_period`. A date that is decades away is a placeholder, or a slip."""
    delayed = table.numbers("period", signed=True) + table.frame.get("delay", 0)
    table = table.with_columns(given_period=np.ceil(delayed))
    day = table.frame["day"]
    period = table.frame["given_period"]
    days_ahead = (day - calendar.today.toordinal()).fillna(period * DAYS[calendar.unit])
    is_far = (days_ahead > _FAR_YEARS * YEAR).to_numpy()
    if not is_far.any():
        return table
    if reader.options.far_off is None:
        is_period = table.frame["day"][is_far].isna().all()
        column = "period" if is_period else next(name for name in _DATES if name in table)
        answers = [answer("they have no date", far_off="undated"), answer(far_off="drop")]
        if is_period and holds_dates(table.text("period")):
            answers.insert(0, table.naming("date", table.source.headers.get("period", "period")))
        text = f"{counted(int(is_far.sum()), 'line')} would be due in over {_FAR_YEARS} years."
        table.ask_at_first(column, is_far, text, answers)
    table = table.with_columns(day=day.mask(is_far), given_period=period.mask(is_far))
    return without(table, is_far & (reader.options.far_off == "drop"), "due in decades")


def _outstanding(table: Table, blank_orders: str | None) -> Table:
    """The lines of which something is still to come, with that as the column `open`."""
    table = without(table, ~table.text("closed").str.lower().isin(NO), "marked as complete")
    table = without(table, table.flags("drop_shipment"), "of drop shipments, which never touch the stock")
    ordered = table.numbers("quantity", signed=True)
    received = table.numbers("received", signed=True)
    left = table.numbers("outstanding", signed=True)
    left = np.where(np.isnan(left), ordered - np.nan_to_num(received), left)
    partly = int(((left > 0) & (left < ordered)).sum())
    if partly:
        table.findings.notice(f"{table.source.name}: {counted(partly, 'line')} partly delivered; the rest counts.")
    is_blank = ~table.given("quantity") & ~table.given("outstanding") & table.given("item")
    if is_blank.any() and blank_orders is None:
        text = f"{counted(int(is_blank.sum()), 'line')} without a quantity. Fill it in."
        answers = [answer("to leave them out", blank_orders="drop")]
        table.ask("quantity", text, answers, table.frame.index[is_blank][0], table.text("item")[is_blank])
    table = table.with_columns(open=left)
    is_return = (left < 0) & ~(ordered >= 0)
    if table.source.kind != "open_orders":
        table = without(table, is_return, "of returns from customers, which count once they are in stock")
        return without(table, ~(table.frame["open"] > 0), "with nothing outstanding")
    is_return &= (ordered < 0) | np.isnan(received)
    if is_return.any():
        table.findings.notice(
            f"{table.source.name}: {counted(int(is_return.sum()), 'negative line')} taken as returns."
        )
    return without(table, ~(left > 0) & ~is_return, "with nothing outstanding")


def _timed(reader: TableReader, table: Table, calendar: Calendar) -> Table:
    """With each line's `period`: 0 or less if that has passed, or is not known."""
    table = _without_far_dates(reader, table, calendar)
    days = table.frame["day"].to_numpy()
    period = table.frame["given_period"].to_numpy()
    today = calendar.today.toordinal()
    is_supply = table.source.kind == "open_orders"
    dated = calendar.periods(np.nan_to_num(days + is_supply * (days == today), nan=today))  # today's may yet come
    table = table.with_columns(period=np.where(np.isnan(days), np.nan_to_num(period), dated))
    unknown = np.isnan(days) & np.isnan(period)
    ancient = days < today - YEAR
    if ancient.any() and reader.options.very_late is None:
        text = f"{counted(int(ancient.sum()), 'line')} should have been delivered over a year before {calendar.today}."
        answers = [
            answer("they are dead", very_late="drop"),
            answer(very_late="keep"),
            answer(as_of="DATE", blank="DATE"),
        ]
        table.ask_at_first(next(x for x in _DATES if x in table), ancient, text, answers)
    dropped = ancient & (reader.options.very_late != "keep")
    fate = "each is taken to come on the next working day" if is_supply else "that is backlog"
    for rows, what in ((unknown, "without a date"), ((table.frame["period"] <= 0) & ~unknown & ~dropped, "overdue")):
        if rows.any():
            table.findings.notice(f"{table.source.name}: {counted(int(rows.sum()), 'line')} {what}; {fate}.")
    return without(table, dropped, "over a year late")


def load_trial_orders(reader: TableReader, source: TableSource, network: Network, calendar: Calendar) -> pd.DataFrame:
    """Customer orders that are not booked yet, from a file or a data frame."""
    table = _table(reader, "customer_orders", source)
    if table.require("item", "quantity"):
        at_sites(table, network.nodes).positions("item", network.items)
    reader.findings.raise_problems()
    orders = _lines(reader, table, network, calendar, "")
    reader.findings.raise_problems()
    return orders.reset_index(drop=True)


def load_quantities(reader: TableReader, source: TableSource | Mapping[str, float], network: Network) -> np.ndarray:
    """The planner's quantities for today, from a file, a Series or a mapping; NaN for the items that it leaves out."""
    if isinstance(source, str | os.PathLike):
        grid, columns = reader.grid(Path(source), "customer_orders")
        columns = {name: k for name, k in columns.items() if name in ("item", "site", "quantity")}
        table = reader.table(grid, columns, list_unused=False)
        grid.row_report.use(grid.cells.index)
        if not table.text("item").isin(reader.ids).all():
            table = table.with_columns(item=unprotect(table.text("item")))
    else:
        table = _table(reader, "customer_orders", source if isinstance(source, pd.DataFrame) else pd.Series(source))
        table = replace(table, source=Source("quantities"))
    if not table.require("item", "quantity"):
        reader.findings.raise_problems()
    table = at_sites(table, network.nodes)
    position = table.positions("item", network.items)
    repeated = pd.Index(position).duplicated() & (position >= 0)
    table.refuse("item", repeated, lambda v: f"item '{v}' is listed again. Keep one row for each item.")
    quantity = table.numbers("quantity", required=True)
    reader.findings.raise_problems()
    return pd.Series(quantity, position).reindex(range(len(network))).to_numpy()
