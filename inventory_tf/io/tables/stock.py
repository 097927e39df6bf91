"""From exports of stock to what is really on hand."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...network.core import Network
from ...network.sites import at_sites
from ...network.state import LOT_COLUMNS
from ...notices import Remedy, Topic
from ...table import NO, Table
from ..columns.headers import WORDS
from ..formats.dates import NO_DATE, parse_dates
from .lines import by_status, in_the_items_units, of_known_items, without
from .reading import TableReader
from .tally import Tally


def read_stock(reader: TableReader, tables: list[Table], network: Network, today: datetime.date) -> dict[str, Any]:
    """The fields of a `PlantState`. The rows of all tables add up."""
    findings = reader.findings
    if not tables:
        findings.notice("The stock is the items' initial_inventory, and 0 where that is blank.")
        return {"on_hand": np.nan_to_num(network.initial_inventory)}
    parts = [pd.DataFrame(columns=list(LOT_COLUMNS)).astype(LOT_COLUMNS)]
    unusable = np.zeros(len(network))
    for table in tables:
        column = "total" if "total" in table and "quantity" not in table else "quantity"
        if table.require("item", column):
            lines, blocked = _lines(reader, table, column, network, today.toordinal())
            reader.tallies.append(Tally.of(table.source, lines, network))
            parts.append(lines)
            unusable += blocked
    lots = pd.concat(parts, ignore_index=True)
    on_hand = np.bincount(lots["position"], lots["quantity"], len(network)).astype(float)
    name = ", ".join(table.source.name for table in tables)
    negative = on_hand < -1e-9
    if negative.any():
        findings.warn(
            f"{name}: the stock of {counted(int(negative.sum()), 'item')} is negative, and is taken as 0: "
            f"{some(network.items[negative])}.",
            Topic.TODAY,
            Remedy("customer_orders", "What customers wait for belongs in the customer orders"),
        )
    unlisted = len(network) - lots["position"].nunique()
    if unlisted:
        findings.notice(f"{name}: no row for {counted(unlisted, 'item')}; taken as 0.")
    return {"on_hand": on_hand.clip(0), "lots": lots, "unusable": unusable}


def _lines(
    reader: TableReader, table: Table, column: str, network: Network, today: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows that count; and by item what is blocked or has expired, in the units of the rows."""
    notice = table.findings.notice
    table = table.with_columns(amount=table.numbers(column, signed=True))
    table = _latest_counts(table, reader.options.date_order)
    listed = table
    places = table.text("bin") + " " + table.text("site")
    unusable = places.str.contains(WORDS["unusable"]) & ~table.text("site").isin(set(network.site) - {""})
    table = without(table, unusable, f"of stock that cannot be used ({some(places[unusable].str.strip().unique())})")
    table = without(table, ~table.text("restricted").str.lower().isin(NO), "of restricted stock")
    table = _unexpired(table, reader.options.date_order, today)
    status = table.text("status")
    counts = status.value_counts()
    is_rare = (status.map(counts) < counts.max()).to_numpy()
    table = by_status(table, reader.statuses, table.frame["amount"].to_numpy(), is_rare)
    blocked = _blocked(listed, table.frame.index, network)
    if column == "total":
        table = without(table, table.frame.filter(["item", "site", "total"]).duplicated(), "repeating an item's total")
    table = of_known_items(at_sites(table, network.nodes), network)
    table = in_the_items_units(table, network, reader.options.other_units)
    for other, fate in (("inspection", "counts as on hand"), ("blocked", "does not count")):
        rows = int((table.numbers(other, signed=True) > 0).sum())
        if rows:
            notice(f"{table.source.at(None, other)}: this stock, on {counted(rows, 'row')}, {fate}.")
    blank = int(table.frame["amount"].isna().sum())
    if blank:
        notice(f"{table.source.at(None, column)}: no figure on {counted(blank, 'row')}; taken as 0.")
    quantity = np.nansum([table.frame["amount"], table.numbers("inspection", signed=True)], axis=0)
    return table.frame.assign(quantity=quantity * table.frame["factor"]).reindex(columns=list(LOT_COLUMNS)), blocked


def _blocked(table: Table, usable: pd.Index, network: Network) -> np.ndarray:
    amount = np.nansum(
        [table.frame["amount"] * ~table.frame.index.isin(usable), table.numbers("blocked", signed=True)], 0
    )
    position = network.items.get_indexer(at_sites(table, network.nodes).text("item"))
    return np.bincount(position + 1, amount.clip(0), len(network) + 1)[1:]


def _unexpired(table: Table, date_order: str | None, today: int) -> Table:
    """With the `day` of each row's expiry. The order of day and month is asked about only if it matters today."""
    if "expiry" not in table:
        return table

    def expiry(order: str | None) -> np.ndarray:
        days = parse_dates(table, "expiry", order, strict=False)
        return np.where(days > NO_DATE, days, np.nan)

    days = expiry(date_order or "dmy")
    other = expiry(date_order or "mdy")
    order_matters = ((days < today) != (other < today)).any()
    table = table.with_columns(day=expiry(None) if order_matters else np.fmax(days, other))
    rows = (table.frame["day"] < today).to_numpy()
    return without(table, rows, f"of expired stock ({some(table.text('item')[rows].unique())})")


def _latest_counts(table: Table, date_order: str | None) -> Table:
    if "counted_on" not in table:
        return table
    days = pd.Series(parse_dates(table, "counted_on", date_order), table.frame.index)
    latest = days.groupby([table.text("item"), table.text("site")]).transform("max")
    return without(table, days < latest, "of earlier counts")
