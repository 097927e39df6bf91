"""Finds a network's tables and reads them; also levels and demand paths."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..demand.series import history_series
from ..demand.spreading import spread_history
from ..errors import InputError, Reported, some
from ..network.core import Network
from ..network.sites import at_sites
from ..notices import Notice, Remedy, Topic, warning
from ..options.commands import READING
from ..options.declaring import takes
from ..options.keywords import ReadNetworkKeywords
from ..options.reading import FILES, PLAN_FLAGS, STATE, PathLike, ReadOptions, fill_rate_of
from ..table import Table
from .deriving import NetworkTables, network_from
from .finding import Paths, ask_about_unread_files, further_tables, locate, main_tables, state_tables
from .formats.willems import read_willems
from .settings_file import settings_path, with_settings_file
from .tables import filling
from .tables.bom import read_bom
from .tables.calendar import periods_of
from .tables.history import read_history
from .tables.items import item_rows
from .tables.overrides import read_overrides
from .tables.reading import TableReader
from .tables.state import with_calendar


@takes(READING)
def read_network(source: PathLike | None = None, **given: Unpack[ReadNetworkKeywords]) -> Network:
    """Read a folder, a workbook, a Willems XML file or "example:NAME"; or name the tables one by one.

    What was assumed is in the network's `notices`.

    >>> read_network("example:kodak")
    Network(10 items, 9 links, 6 layers)
    """
    reader, paths = open_reader(source, given)
    network = load_network(reader, source, paths)
    reader.require_columns_used()
    return network


def open_reader(
    source: PathLike | None, given: Mapping[str, Any], planned: Mapping[str, Any] | None = None
) -> tuple[TableReader, Paths]:
    """The options that are `given` come first, then the flags that a plan was made with, then any settings file."""
    given = {name: value for name, value in given.items() if name in READING and value is not None}
    folder = settings_path(source, given.get("items")).parent
    inherited, notices = _inherited(given, planned or {}, folder)
    given |= inherited
    flags = {name: given[name] for name in PLAN_FLAGS if name in given}
    if "fill_rate" in flags:
        flags["fill_rate"] = fill_rate_of(flags["fill_rate"])
    if "forecast" in flags:
        flags["forecast"] = _relative(Path(flags["forecast"]), folder)
    merged, from_file = with_settings_file(source, given)
    reader = TableReader(ReadOptions.among(merged), flags=flags, stored_options=merged.keys() - given.keys())
    reader.findings.notice(*from_file, *notices, topic=Topic.OPTIONS)
    return reader, {table: merged[table] for table in FILES if merged.get(table) is not None}


def _inherited(
    given: Mapping[str, Any], planned: Mapping[str, Any], folder: Path
) -> tuple[dict[str, Any], list[Notice]]:
    """Those of a plan's flags that the user has not overruled, and what to tell them."""
    overruled = set(given)
    for together in ({"fill_rate", "service_level"}, {"period", "periods_per_year"}):
        if overruled & together:
            overruled |= together
    inherited = {name: value for name, value in planned.items() if name not in overruled}
    if "forecast" in inherited:
        inherited["forecast"] = folder / inherited["forecast"]
        if not inherited["forecast"].is_file():
            del inherited["forecast"]
    others = {name: value for name, value in planned.items() if name in overruled and given.get(name) != value}
    others.pop("forecast", None)

    notices = []
    if inherited:
        flags = " ".join(f"{READING[name].flag} {value}" for name, value in inherited.items())
        notices.append(Notice(f"As the plan was made: {flags}.", Topic.OPTIONS))
    if others:
        settings = ", ".join(f"{name.replace('_', ' ')} = {value}" for name, value in others.items())
        remedy = Remedy(", ".join(others), "Leave yours out to run it as it was made")
        notices.append(warning(f"the plan was made with {settings}, and this run is not.", Topic.PLAN, remedy))
    return inherited, notices


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return str(path.resolve())


def load_network(reader: TableReader, source: PathLike | None, named: Paths) -> Network:
    """`named` are the files that stand in for those of `source`."""
    files = {table: Path(path) for table, path in named.items() if table not in STATE}
    network = _load_network(reader, source, files, "customer_orders" in named)
    closed_days = state_tables(reader, source, named, ["calendar"]).get("calendar")
    told = len(reader.findings.notices)
    network = with_calendar(reader, closed_days, network)
    network = replace(network, notices=(*network.notices, *reader.findings.notices[told:]))
    title = Path(source or files["items"]).resolve().name.removeprefix("example:")
    read: dict[str, Any] = {"period": reader.options.period, "currency": reader.currency, "flags": reader.flags}
    read["as_of"] = str(reader.options.as_of_day)
    return replace(network, provenance=replace(network.provenance, title=title, files=tuple(reader.files), **read))


def _load_network(reader: TableReader, source: PathLike | None, named: Paths, has_customers: bool) -> Network:
    location = None if source is None else locate(str(source))
    if location is not None and location.suffix.lower() == ".xml" and location.is_file():
        return _load_willems(reader, location, named)

    files = _Files(reader, main_tables(reader, location, named))
    items = files.read("items", _read_items)
    if items is not None:
        with suppress(InputError):  # `orders` says what is wrong with those tables
            has_customers = has_customers or "customer_orders" in state_tables(TableReader(reader.options), source, {})
        files.paths |= further_tables(reader, location, files.paths, items)
    bom = files.read("bom", read_bom)
    if items is not None:
        items = reader.items  # with what the BOM has told of them
    offered = files.read("suppliers", TableReader.read, "suppliers")
    demand = files.read("demand", read_history, "demand", items)
    forecast = files.read("forecast", read_history, "forecast", items)
    in_stock = files.read("in_stock", read_history, "in_stock", items, None if demand is None else demand.grain)
    resources = files.read("resources", TableReader.read, "resources")
    receipts = files.read("receipts", TableReader.read, "receipts")
    overrides = files.read("overrides", read_overrides)
    if items is not None and "item" in items:
        ask_about_unread_files(reader, location, ["demand", "forecast", "suppliers", "receipts", "join"], files.paths)
    tables = NetworkTables(
        items, bom, demand, forecast, in_stock, offered, resources, receipts, overrides, has_customers
    )
    if "bom" not in files.paths and items is not None:
        alone = "no item is made of others" if items.given("source_site").any() else "every item stands alone"
        reader.findings.notice(f"There is no BOM, so {alone}.")
    _notice_idle_flags(reader, demand)
    return network_from(reader, tables, can_be_built=not files.failed - {"bom"})


class _Files:
    """Reads one table after another, and goes on past a bad one, so that one run lists the faults of all."""

    def __init__(self, reader: TableReader, paths: Paths) -> None:
        self._reader = reader
        self.paths = paths
        self.failed = set[str]()

    def read(self, table: str, read: Callable[..., Table], *arguments: Any) -> Table | None:
        try:
            return read(self._reader, self.paths[table], *arguments) if table in self.paths else None
        except InputError as error:
            for problem in error.problems:
                self._reader.findings.problem(problem)
        except Reported:
            pass
        self.failed.add(table)
        return None


def _load_willems(reader: TableReader, path: Path, named: Paths) -> Network:
    if named.keys() & {"items", "bom", "suppliers"}:
        raise InputError(f"{path}: a Willems file holds both items and BOM. Leave out --items and --bom.")
    reader.files.append(path)
    demand = _Files(reader, named).read("demand", read_history, "demand")
    forecast = _Files(reader, named).read("forecast", read_history, "forecast")
    reader.findings.raise_problems()
    if (
        reader.options.default
        or reader.options.join
        or named.keys() & {"in_stock", "resources", "receipts", "overrides"}
    ):
        raise InputError(
            f"{path}: a Willems file is complete. Leave out --default, --join, --in-stock, --resources, --receipts "
            "and --overrides."
        )
    _notice_idle_flags(reader, demand)
    return read_willems(path, reader.options.defaults, reader.findings, demand, forecast)


def _notice_idle_flags(reader: TableReader, demand: Table | None) -> None:
    found = {f"{source.kind}.{field}" for source in reader.sources for field in source.headers}
    found |= {source.kind for source in reader.sources}
    if "bom" in found and ("bom.parent" not in found or "bom.level" in found):
        found.add("bom without parents")
    if demand is not None and demand.period_unit:
        found.add("demand with dates")
    if reader.reads_state:
        found.add("state")
    for name, one in ReadOptions.declared().items():
        if not one.about.needs or getattr(reader.options, name) is None:
            continue
        is_for_orders = name in reader.stored_options and "state" in one.about.needs  # one file serves all commands
        if not is_for_orders and not found.intersection(one.about.needs):
            reader.findings.notice(f"{one.flag} is not used: no table has what it applies to.", topic=Topic.OPTIONS)


def _read_items(reader: TableReader, path: Path) -> Table:
    items = item_rows(reader.read(path, "items"), reader.picker.by_order("items"))
    reader.items = items
    reader.ids = pd.Index(items.text("item").unique()).drop("", errors="ignore")
    for other in reader.options.join:
        items = filling.joined(items, item_rows(reader.read(Path(other), "join"), reader.picker.by_order("join")))
        reader.items = items
    return items


def load_demand_path(reader: TableReader, path: Path, network: Network) -> pd.DataFrame:
    """[period, item], for `Simulator.replay`."""
    series = None
    with suppress(Reported):
        series = history_series(at_sites(read_history(reader, path, items=reader.items), network.nodes), network.items)
    reader.findings.raise_problems()
    assert series is not None
    series = spread_history(series, periods_of(reader), network.items)
    matrix = np.nan_to_num(series.values)
    columns = series.items
    absent = np.setdiff1d(network.demand_items, columns)
    if len(absent):
        reader.findings.notice(f"{path}: no rows for {some(network.items[absent])}; replayed with zero demand.")
    return pd.DataFrame(matrix, columns=network.items[columns])
