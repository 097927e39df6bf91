"""From exports of stock to what is really on hand."""

import datetime

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...network.core import Network
from ...network.sites import at_sites
from ...table import NO, Table
from ..columns.headers import WORDS
from ..formats.dates import NO_DATE, parse_dates
from .clues import ask_about_content
from .lines import by_status, in_own_units, of_known_items, without
from .reading import TableReader
from .tally import Tally


def on_hand_of(reader: TableReader, tables: list[Table], network: Network, today: datetime.date) -> np.ndarray:
    """By item. The rows of all tables add up."""
    findings = reader.findings
    if not tables:
        findings.notice("The stock is the items' initial_inventory, and 0 where that is blank.")
        return np.nan_to_num(network.initial_inventory)
    on_hand, is_listed = np.zeros(len(network)), np.zeros(len(network), dtype=bool)
    for table in tables:
        column = "total" if "total" in table and "quantity" not in table else "quantity"
        if table.require("item", column):
            lines = _lines(reader, table, column, network, today.toordinal())
            reader.tallies.append(Tally.of(table.source, lines, network))
            on_hand += np.bincount(lines["position"], lines["quantity"], len(network))
            is_listed[lines["position"]] = True
    name = ", ".join(table.source.name for table in tables)
    if (negative := on_hand < -1e-9).any():
        findings.warn(
            f"{name}: the stock of {counted(int(negative.sum()), 'item')} is negative, and is taken as 0: "
            f"{some(network.items[negative])}. What customers wait for belongs in --customer-orders."
        )
    if not is_listed.all():
        findings.notice(f"{name}: no row for {counted(int((~is_listed).sum()), 'item')}; taken as 0.")
    return on_hand.clip(0)


def _lines(reader: TableReader, table: Table, column: str, network: Network, today: int) -> pd.DataFrame:
    notice = table.findings.notice
    places = table.text("bin") + " " + table.text("site")
    unusable = places.str.contains(WORDS["unusable"]) & ~table.text("site").isin(set(network.site) - {""})
    table = without(table, unusable, f"of stock that cannot be used ({some(places[unusable].str.strip().unique())})")
    table = without(table, ~table.text("restricted").str.lower().isin(NO), "of restricted stock")
    table = _latest_counts(_unexpired(table, reader.options.date_order, today), reader.options.date_order)
    status = table.text("status")
    counts = status.value_counts()
    is_rare = (status.map(counts) < counts.max()).to_numpy()
    table = by_status(table, reader.statuses, table.numbers(column, signed=True), is_rare)
    if column == "total":
        table = without(table, table.frame.filter(["item", "site", "total"]).duplicated(), "repeating an item's total")
    table = of_known_items(at_sites(table, network.nodes), network)
    ask_about_content(table, network, table.numbers(column, signed=True), np.zeros(0), today, reader.picked_by("stock"))
    table = in_own_units(table, network, reader.options.other_units)
    figures = {name: table.numbers(name, signed=True) for name in ("inspection", "blocked", column)}
    for other, fate in (("inspection", "counts as on hand"), ("blocked", "does not count")):
        if rows := int((figures[other] > 0).sum()):
            notice(f"{table.source.at(None, other)}: this stock, on {counted(rows, 'row')}, {fate}.")
    if blank := int(np.isnan(figures[column]).sum()):
        notice(f"{table.source.at(None, column)}: no figure on {counted(blank, 'row')}; taken as 0.")
    quantity = np.nansum([figures[column], figures["inspection"]], axis=0)
    return table.frame[["position"]].assign(quantity=quantity * table.frame["factor"])


def _unexpired(table: Table, date_order: str | None, today: int) -> Table:
    """The order of day and month is asked about only if it matters."""
    if "expiry" not in table:
        return table

    def expired(order: str | None) -> np.ndarray:
        days = parse_dates(table, "expiry", order, strict=False)
        return (days < today) & (days > NO_DATE)

    rows = expired(date_order or "dmy")
    if date_order is None and (rows != expired("mdy")).any():
        rows = expired(None)
    return without(table, rows, f"of expired stock ({some(table.text('item')[rows].unique())})")


def _latest_counts(table: Table, date_order: str | None) -> Table:
    if "counted_on" not in table:
        return table
    days = pd.Series(parse_dates(table, "counted_on", date_order), table.frame.index)
    latest = days.groupby([table.text("item"), table.text("site")]).transform("max")
    return without(table, days < latest, "of earlier counts")
