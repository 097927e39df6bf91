"""Stock, open orders and customer orders: from their exports to what is really on hand, awaited and owed."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, Source, counted, some
from ...network.core import Network
from ...network.sites import at_sites
from ...network.state import Calendar, PlantState
from ...notices import answer
from ...table import NO, Table
from ..columns.headers import WORDS, fields_of
from ..formats.dates import parse_dates
from .calendar import read_calendar
from .lines import in_own_units, of_known_items, without
from .reading import TableReader

_DATES = ("date", "promised_date", "requested_date")  # the first that is filled in counts
_NO_DATE = datetime.date(1901, 1, 1).toordinal()  # systems write an earlier one for none


def load_state(reader: TableReader, given: Mapping[str, Any], network: Network, needed: bool = True) -> PlantState:
    """`given` has a file or a data frame for each table that there is."""
    reader.ids = network.keys.get_level_values(0).unique()
    tables = {kind: _table(reader, kind, source) for kind, source in given.items() if source is not None}
    if needed and "stock" not in tables and np.isnan(network.initial_inventory).all():
        raise InputError("There is no stock to start from. Pass --stock FILE, or give the items an initial_inventory.")
    closed_days = tables.pop("calendar", None)
    has_dates = any(name in table for table in tables.values() for name in _DATES)
    calendar = read_calendar(reader, network, closed_days, has_dates)
    on_hand = _stock(reader, tables.get("stock"), network)
    supply, demand = (_orders(reader, tables.get(x), network, calendar) for x in ("open_orders", "customer_orders"))
    reader.findings.raise_problems()
    if "open_orders" not in tables:
        reader.findings.warn("there are no open orders, so nothing is taken to be on its way. Pass --open-orders FILE.")
    return PlantState(on_hand, supply, demand, calendar)


def _table(reader: TableReader, kind: str, source: Any) -> Table:
    if not isinstance(source, pd.DataFrame | pd.Series):
        return reader.read(Path(source), kind)
    frame = source.rename("quantity").to_frame() if isinstance(source, pd.Series) else source
    if "item" not in frame and kind != "calendar":
        frame = frame.rename_axis(["item", "site"][: frame.index.nlevels]).reset_index()
    if unused := [name for name in frame if name not in fields_of(kind)]:
        reader.findings.notice(f"{kind}: columns not used: {some(unused, 20)}.")
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), Source(kind, kind=kind), reader.findings)


def _stock(reader: TableReader, table: Table | None, network: Network) -> np.ndarray:
    if table is None:
        reader.findings.notice("The stock is the items' initial_inventory, and 0 where that is blank.")
        return np.nan_to_num(network.initial_inventory)
    name, notice = table.source.name, table.findings.notice
    column = "total" if "total" in table and "quantity" not in table else "quantity"
    if not table.require("item", column):
        return np.zeros(len(network))
    places = table.text("bin") + " " + table.text("status") + " " + table.text("site")
    unusable = places.str.contains(WORDS["unusable"]) & ~table.text("site").isin(set(network.site) - {""})
    table = without(table, unusable, f"of stock that cannot be used ({some(places[unusable].str.strip().unique())})")
    if column == "total":
        table = without(table, table.frame.filter(["item", "site", "total"]).duplicated(), "repeating an item's total")
    table = in_own_units(of_known_items(at_sites(table, network.nodes), network), network, reader.options.other_units)
    figures = {name: table.numbers(name, signed=True) for name in ("inspection", "blocked", column)}
    for other, fate in (("inspection", "counts as on hand"), ("blocked", "does not count")):
        if rows := int((figures[other] > 0).sum()):
            notice(f"{table.source.at(None, other)}: this stock, on {counted(rows, 'row')}, {fate}.")
    if blank := int(np.isnan(figures[column]).sum()):
        notice(f"{table.source.at(None, column)}: no figure on {counted(blank, 'row')}; taken as 0.")
    quantity = np.nansum([figures[column], figures["inspection"]], axis=0)
    on_hand = np.bincount(table.frame["position"], quantity * table.frame["factor"], len(network))
    if (negative := on_hand < -1e-9).any():
        table.findings.warn(
            f"{name}: the stock of {counted(int(negative.sum()), 'item')} is negative, and is taken as 0: "
            f"{some(network.items[negative])}. What customers wait for belongs in --customer-orders."
        )
    if absent := len(network) - table.frame["position"].nunique():
        notice(f"{name}: no row for {counted(absent, 'item')}; taken as 0.")
    return on_hand.clip(0)


def _orders(reader: TableReader, table: Table | None, network: Network, calendar: Calendar) -> pd.DataFrame:
    types = {"position": int, "quantity": float, "period": int, "started": bool, "order": "str", "supplier": "str"}
    types["day"] = float
    if table is None or not table.require("item", *["quantity"] * ("outstanding" not in table)):
        return pd.DataFrame(columns=list(types)).astype(types)
    table = of_known_items(at_sites(_outstanding(table), network.nodes), network)
    table = _timed(reader, in_own_units(table, network, reader.options.other_units), calendar)
    position, name = table.frame["position"].to_numpy(), table.source.name
    # Only a work order needs parts. One that does not say has taken them.
    silent = network.made[position] & ~table.given("started")
    if table.source.kind == "open_orders" and silent.any():
        table.findings.notice(
            f"{name}: {counted(int(silent.sum()), 'work order')} taken as started, with parts issued."
        )
    frame = table.frame.assign(
        quantity=table.frame["open"] * table.frame["factor"],
        started=~network.made[position] | silent | table.flags("started"),
        order=table.text("order").mask(table.text("order") == "", "row " + table.frame.index.astype(str)),
        supplier=table.text("supplier"),
    )
    if not frame["started"].all():
        table.findings.notice(f"{name}: work that has not started needs its parts a lead time before its date.")
    return frame[list(types)].astype(types).reset_index(drop=True)


def _outstanding(table: Table) -> Table:
    """The lines of which something is still to come, with that as the column `open`."""
    status = table.text("status")
    for kind, word in (("void", "draft or cancelled"), ("closed", "not yet placed, or closed")):
        rows = (status := status[table.frame.index]).str.fullmatch(WORDS[kind])
        table = without(table, rows, f"marked as {word} ({some(status[rows].unique())})")
    table = without(table, ~table.text("closed").str.lower().isin(NO), "marked as complete")
    ordered, received, left = (table.numbers(x, signed=True) for x in ("quantity", "received", "outstanding"))
    left = np.where(np.isnan(left), ordered - np.nan_to_num(received), left)
    if partly := int(((left > 0) & (left < ordered)).sum()):
        table.findings.notice(f"{table.source.name}: {counted(partly, 'line')} partly delivered; the rest counts.")
    table.frame["open"] = left
    return without(table, ~(left > 0), "with nothing outstanding")


def _timed(reader: TableReader, table: Table, calendar: Calendar) -> Table:
    """With each line's `period`: 0 or less if that has passed, or is not known."""
    days, today = np.full(len(table), np.nan), calendar.today.toordinal()
    for column in filter(table.__contains__, _DATES):
        given = parse_dates(table, column, reader.options.date_order)
        days = np.where(np.isnan(days) & (given > _NO_DATE), given, days)
    is_supply, period = table.source.kind == "open_orders", np.ceil(table.numbers("period", signed=True))
    dated = calendar.periods(np.nan_to_num(days + is_supply * (days == today), nan=today))  # today's may yet come
    table.frame["period"] = np.where(np.isnan(days), np.nan_to_num(period), dated)
    table.frame["day"] = days
    unknown, ancient = np.isnan(days) & np.isnan(period), days < today - 365
    if ancient.any() and reader.options.very_late is None:
        text = f"{counted(int(ancient.sum()), 'line')} should have been delivered over a year before {calendar.today}."
        answers = [
            answer("they are dead", very_late="drop"),
            answer(very_late="keep"),
            answer(as_of="DATE", blank="DATE"),
        ]
        table.ask_at_first(next(x for x in _DATES if x in table), ancient, text, answers)
    dropped = ancient & (reader.options.very_late != "keep")
    fate = "each is taken to arrive in a random period within its item's lead time" if is_supply else "that is backlog"
    for rows, what in ((unknown, "without a date"), ((table.frame["period"] <= 0) & ~unknown & ~dropped, "overdue")):
        if rows.any():
            table.findings.notice(f"{table.source.name}: {counted(int(rows.sum()), 'line')} {what}; {fate}.")
    return without(table, dropped, "over a year late")
