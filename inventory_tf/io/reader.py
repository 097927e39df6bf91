"""Finds a network's tables and reads them; also levels and demand paths."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..demand.series import history_series
from ..errors import InputError, Reported, some
from ..network.build import has_its_columns, network_fields
from ..network.core import Network
from ..network.costs import ask_for_a_goal
from ..network.sites import at_sites
from ..network.table import Table
from .finding import Paths, further_tables, locate, main_tables
from .formats.willems import read_willems
from .options import NEEDS, ReadOptions
from .settings_file import FILES, STATE, with_settings_file
from .tables import filling
from .tables.bom import read_bom
from .tables.history import read_history
from .tables.items import ask_about_rival_costs, item_rows, with_lead_times, without_bought_parents
from .tables.levels import load_levels
from .tables.phantoms import dissolve_phantoms
from .tables.reading import TableReader
from .tables.receipts import measure_lead_times

PathLike = str | os.PathLike[str]


def read_network(
    source: PathLike | None = None,
    *,
    items: PathLike | None = None,
    bom: PathLike | None = None,
    demand: PathLike | None = None,
    **options: Any,
) -> Network:
    """Read a folder, a workbook, a Willems XML file or "example:NAME"; or name the tables one by one.

    Options are the command line's reading flags, such as `forecast=PATH`, `service_level=0.95`, `period="week"`,
    `columns={"item": "Part"}` or `where={"Plant": 1000}`. What was assumed is in the network's `notices`.

    >>> read_network("example:kodak")
    Network(10 items, 9 links, 6 layers)
    """
    reader, paths = open_reader(source, {"items": items, "bom": bom, "demand": demand, **options})
    network = load_network(reader, source, paths)
    require_columns_used(reader)
    return network


def read_levels(path: PathLike, network: Network, **options: Any) -> pd.Series:
    """Read a table of items and their base stock. Items left out get 0; `.attrs["notices"]` says so."""
    reader = TableReader(ReadOptions(**options))
    levels = load_levels(reader, Path(path), network)
    require_columns_used(reader)
    levels.attrs["notices"] = tuple(reader.findings.notices)
    return levels


def open_reader(
    source: PathLike | None, given: dict[str, Any], with_settings: bool = True
) -> tuple[TableReader, Paths]:
    """From the files and options that were given, and any settings file."""
    given, notices = with_settings_file(source, given) if with_settings else (given, [])
    reader = TableReader(ReadOptions(**{name: value for name, value in given.items() if name not in FILES}))
    reader.findings.notice(*notices)
    return reader, {table: Path(given[table]) for table in FILES if given.get(table) is not None}


def load_network(reader: TableReader, source: PathLike | None, named: Paths) -> Network:
    """`named` are the files that stand in for those of `source`."""
    location = None if source is None else locate(str(source))
    if location is not None and location.suffix.lower() == ".xml" and location.is_file():
        return _load_willems(reader, location, named)

    files = _Files(reader, main_tables(reader, location, named))
    items = files.read("items", _read_items)
    if items is not None:
        files.paths |= further_tables(reader, location, files.paths, items)
    bom = files.read("bom", read_bom, items)
    suppliers = files.read("suppliers", TableReader.read, "suppliers")
    demand = files.read("demand", read_history, "demand", items)
    forecast = files.read("forecast", read_history, "forecast", items)
    in_stock = files.read("in_stock", read_history, "in_stock", items)
    resources = files.read("resources", TableReader.read, "resources")
    receipts = files.read("receipts", TableReader.read, "receipts")
    if items is not None and "item" in items:
        items, bom = _completed(reader, items, bom, suppliers, receipts, [demand, forecast])
    if files.failed - {"bom"}:  # without the BOM, the items can still be checked
        if items is not None:
            has_its_columns(items)
            ask_for_a_goal(items, reader.options.defaults)
        reader.findings.raise_problems()
    assert items is not None
    if "bom" not in files.paths:
        alone = "no item is made of others" if items.given("source_site").any() else "every item stands alone"
        reader.findings.notice(f"There is no BOM, so {alone}.")
    _notice_idle_flags(reader, demand)
    return Network(**network_fields(items, bom, demand, {}, reader.options.defaults, forecast, in_stock, resources))


def _completed(
    reader: TableReader,
    items: Table,
    bom: Table | None,
    suppliers: Table | None,
    receipts: Table | None,
    demands: list[Table | None],
) -> tuple[Table, Table | None]:
    """The items and the BOM with what each says about the other, and with what was missing."""
    options, sold = reader.options, [table.text("item") for table in demands if table is not None]
    if bom is not None:
        bom = without_bought_parents(items, bom, options.bought_with_bom)
    items = with_lead_times(items, bom, suppliers, reader)
    if receipts is not None:
        measure_lead_times(items, receipts, options)
    if not any(field == "unit_cost" for _, field, _ in reader.matcher.choices("items")):
        ask_about_rival_costs(items)
    sold.append(items.text("item")[items.given("demand_mean")])
    if bom is not None:
        _warn_of_issues_to_production(demands[0], bom)
        items, bom = dissolve_phantoms(items, bom, pd.concat(sold))
    if options.zero_cost is None:
        filling.roll_up_costs(items, bom)
    filling.with_defaults(items, bom, reader)
    filling.ask_about_blank_lead_times(items, suppliers is not None or bool(options.join))
    if options.zero_cost is None and (items.frame.get("unit_cost", pd.Series()) == 0).any():
        filling.ask_about_free_items(items, pd.concat([*sold, *([] if bom is None else [bom.text("component")])]))
    return items, bom


class _Files:
    """Reads one table after another, and goes on past a bad one, so that one run lists the faults of all."""

    def __init__(self, reader: TableReader, paths: Paths) -> None:
        self._reader, self.paths, self.failed = reader, paths, set[str]()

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
    demand, forecast = (_Files(reader, named).read(kind, read_history, kind) for kind in ("demand", "forecast"))
    reader.findings.raise_problems()
    if reader.options.default or reader.options.join or named.keys() & {"in_stock", "resources", "receipts"}:
        raise InputError(
            f"{path}: a Willems file is complete. Leave out --default, --join, --in-stock, --resources and --receipts."
        )
    _notice_idle_flags(reader, demand)
    return read_willems(path, reader.options.defaults, reader.findings, demand, forecast)


def _warn_of_issues_to_production(demand: Table | None, bom: Table) -> None:
    if demand is None or not demand.is_movements:
        return
    if len(both := pd.Index(demand.text("item")).intersection(bom.text("component"))):
        bom.findings.warn(
            f"the issues of {some(both)} count as outside demand, on top of what their parents call for. "
            "Leave out issues to production with --where."
        )


def _notice_idle_flags(reader: TableReader, demand: Table | None) -> None:
    found = {f"{source.kind}.{field}" for source in reader.sources for field in source.headers}
    found |= {source.kind for source in reader.sources}
    found |= (
        {"bom without parents"} if "bom" in found and ("bom.parent" not in found or "bom.level" in found) else set()
    )
    found |= {"demand with dates"} if demand is not None and demand.period_unit else set()
    found |= {"state"} if reader.reads_state else set()
    for option, needs in NEEDS.items():
        if getattr(reader.options, option) is not None and not found.intersection(needs):
            reader.findings.notice(f"--{option.replace('_', '-')} is not used: no table has what it applies to.")


def _read_items(reader: TableReader, path: Path) -> Table:
    reader.items = items = item_rows(reader.read(path, "items"), reader.picker.by_order("items"))
    reader.ids = pd.Index(items.text("item").unique()).drop("", errors="ignore")
    for other in reader.options.join:
        filling.join(items, item_rows(reader.read(Path(other), "join"), reader.picker.by_order("join")))
    return items


def load_demand_path(reader: TableReader, path: Path, network: Network) -> pd.DataFrame:
    """[period, item], for `Simulator.replay`."""
    series = None
    with suppress(Reported):
        series = history_series(at_sites(read_history(reader, path), network.nodes), network.items)
    reader.findings.raise_problems()
    assert series is not None
    matrix, columns = np.nan_to_num(series.values), series.items
    if len(absent := np.setdiff1d(network.demand_items, columns)):
        reader.findings.notice(f"{path}: no rows for {some(network.items[absent])}; replayed with zero demand.")
    return pd.DataFrame(matrix, columns=network.items[columns])


def require_columns_used(reader: TableReader) -> None:
    """A choice for a table of today's state may be idle: one inventory.toml serves all commands."""
    read = {source.kind for source in reader.sources}
    idle = tuple(f"{table}{mark}" for table in STATE for mark in ".=" if table not in read and not reader.reads_state)
    for table in reader.options.row_ranges.keys() - read - {name[:-1] for name in idle}:
        reader.findings.problem(f"--rows {table}=...: no such table is read. Check its spelling.")
    for ours, theirs in sorted(choice for choice in reader.matcher.unused if not choice[0].startswith(idle)):
        reader.findings.problem(f"--column {ours}={theirs}: no table has that header. Check its spelling.")
    for condition in (one for one in reader.picker.unused if f"{one.table}." not in idle):
        reader.findings.problem(f"{condition}: no table that it applies to has that header. Check its spelling.")
    for header in sorted(name for name in reader.matcher.never_ignored if not name.startswith(idle)):
        reader.findings.problem(f"--ignore {header}: no table has that header. Check its spelling.")
    for choice in sorted(name for name in reader.sheets.unused if not name.startswith(idle)):
        reader.findings.problem(f"--sheet {choice}: no workbook has that sheet. Check its spelling.")
    reader.findings.raise_problems()
