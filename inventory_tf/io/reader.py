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
from ..network.build import network_fields
from ..network.core import Network
from ..network.sites import at_sites
from ..network.table import Table
from .columns.headers import says
from .formats import workbook
from .formats.willems import read_willems
from .options import NEEDS, ReadOptions
from .settings_file import FILES, with_settings_file
from .tables.bom import read_bom
from .tables.history import read_history
from .tables.items import item_rows, lacks_lead_times, with_lead_times
from .tables.levels import load_levels
from .tables.periods import is_time
from .tables.phantoms import dissolve_phantoms
from .tables.reading import SUFFIXES, TableReader

EXAMPLES = Path(__file__).parent.parent / "examples"
PathLike = str | os.PathLike[str]
Paths = dict[str, Path]  # by table
_BOM_WORDS = r"\bboms?\b|bill|structure|recipe|stpo|ckliste|component"
_FEWEST_MONTHS = 3  # headers in the items that are taken as history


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


def open_reader(source: PathLike | None, given: dict[str, Any]) -> tuple[TableReader, Paths]:
    """From the files and options that were given, and any settings file."""
    given, notices = with_settings_file(source, given)
    reader = TableReader(ReadOptions(**{name: value for name, value in given.items() if name not in FILES}))
    reader.findings.notices += notices
    return reader, {table: Path(given[table]) for table in FILES if given.get(table) is not None}


def load_network(reader: TableReader, source: PathLike | None, named: Paths) -> Network:
    """`named` are the files that stand in for those of `source`."""
    findings, options, paths = reader.findings, reader.options, dict(named)
    location = None if source is None else _locate(str(source))

    def attempt(table: str, read: Callable[..., Table], *arguments: Any) -> Table | None:
        try:
            return read(reader, paths[table], *arguments) if table in paths else None
        except InputError as error:  # go on, so that one run lists the faults of every file
            findings.problem(str(error))
        except Reported:
            pass
        failed.append(table)
        return None

    failed: list[str] = []
    if location is not None and location.suffix.lower() == ".xml" and location.is_file():
        if "items" in paths or "bom" in paths or "suppliers" in paths:
            raise InputError(f"{location}: a Willems file holds both items and BOM. Leave out --items and --bom.")
        reader.files.append(location)
        demand, forecast = (attempt(kind, read_history, kind) for kind in ("demand", "forecast"))
        findings.raise_problems()
        _notice_idle_flags(reader)
        return read_willems(location, options.defaults, findings, demand, forecast)
    for table in ("items", "bom", "demand") if location is not None else ():
        if table not in paths and location is not None and (found := _find(reader, location, table)):
            paths[table] = found
    if "items" not in paths:
        raise InputError("There are no items. Give a NETWORK, or name the tables with --items and --bom.")

    items = attempt("items", _read_items)
    if items is not None:
        paths |= _further_tables(reader, location, paths, items)
    bom, suppliers = attempt("bom", read_bom, items), attempt("suppliers", TableReader.read, "suppliers")
    demand, forecast = (attempt(kind, read_history, kind, items) for kind in ("demand", "forecast"))
    if items is None or set(failed) - {"bom"}:
        findings.raise_problems()
    assert items is not None
    items = with_lead_times(items, bom, suppliers, reader.picker.by_order)
    if "bom" not in paths:
        findings.notice("There is no BOM, so every item stands alone.")
    elif bom is not None and "item" in items:
        sold = [table.text("item") for table in (demand, forecast) if table is not None]
        if (
            demand is not None
            and demand.is_movements
            and len(both := pd.Index(sold[0]).intersection(bom.text("component")))
        ):
            findings.notice(
                f"Warning: the issues of {some(both)} count as outside demand, on top of what their parents call "
                "for. Leave out issues to production with --where."
            )
        items, bom = dissolve_phantoms(items, bom, pd.concat([items.text("item")[items.given("demand_mean")], *sold]))
    _notice_idle_flags(reader)
    return Network(**network_fields(items, bom, demand, {}, options.defaults, forecast))


def _notice_idle_flags(reader: TableReader) -> None:
    found = {f"{source.kind}.{field}" for source in reader.sources for field in source.headers}
    found |= {source.kind for source in reader.sources}
    found |= (
        {"bom without parents"} if "bom" in found and ("bom.parent" not in found or "bom.level" in found) else set()
    )
    for option, needs in NEEDS.items():
        if getattr(reader.options, option) is not None and not found.intersection(needs):
            reader.findings.notice(f"--{option.replace('_', '-')} is not used: no table has what it applies to.")


def _read_items(reader: TableReader, path: Path) -> Table:
    items = item_rows(reader.read(path, "items"), reader.picker.by_order)
    reader.ids = pd.Index(items.text("item").unique()).drop("", errors="ignore")
    return items


def _further_tables(reader: TableReader, location: Path | None, paths: Paths, items: Table) -> Paths:
    """Those that are used without being named only where the items need them."""
    found: Paths = {}
    has_demand = "demand" in paths or "forecast" in paths or items.given("demand_mean").any()
    if not has_demand and sum(map(is_time, items.unused)) >= _FEWEST_MONTHS:
        found["demand"] = paths["items"]
        reader.sheets.share("items", "demand")
        reader.findings.notice(f"{items.source.name}: its columns of periods are read as demand history.")
    for table in ("suppliers", "forecast"):
        with suppress(InputError):
            if location is not None and table not in paths and (path := _find(reader, location, table)):
                if table == "suppliers" and lacks_lead_times(items):
                    found[table] = path
                else:  # a forecast changes what a level means
                    reader.findings.notice(f"The {table} table in {path} is not used. Pass it as --{table}.")
    return found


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
    for ours in sorted(reader.matcher.unused):
        theirs = reader.options.columns[ours]
        reader.findings.problem(f"--column {ours}={theirs}: no table has that header. Check its spelling.")
    for condition in reader.picker.unused:
        reader.findings.problem(f"{condition}: no table that it applies to has that header. Check its spelling.")
    for header in sorted(reader.matcher.never_ignored):
        reader.findings.problem(f"--ignore {header}: no table has that header. Check its spelling.")
    for choice in sorted(reader.sheets.unused):
        reader.findings.problem(f"--sheet {choice}: no workbook has that sheet. Check its spelling.")
    reader.findings.raise_problems()


def _locate(source: str) -> Path:
    if source.startswith("example:"):
        names = sorted(folder.name for folder in EXAMPLES.iterdir() if (folder / "items.csv").exists())
        if (name := source.removeprefix("example:")) not in names:
            raise InputError(f"There is no example '{name}'. Choose one of: {', '.join(names)}.")
        return EXAMPLES / name
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file or folder. Check the path, or try example:kodak.")
    return Path(source)


def _find(reader: TableReader, location: Path, table: str) -> Path | None:
    if location.is_dir():
        try:
            files = sorted(location.iterdir())
        except OSError as error:
            raise InputError(f"{location}: cannot be read ({error.strerror}). Check its permissions.") from None
        found = [path for path in files if path.stem.strip().lower() == table and path.suffix.lower() in SUFFIXES]
        if len(found) > 1:
            raise InputError(f"{location}: it has {some([path.name for path in found])}. Choose with --{table}.")
        remedy, others = f"{table}.csv. Add it", [path.name for path in files if path.suffix.lower() in SUFFIXES]
    elif location.suffix.lower() in workbook.SUFFIXES:
        found, others = [location] if reader.sheets.find(location, table) else [], reader.sheets.names(location)
        remedy = f"sheet '{table}'. Choose one with --sheet {table}=NAME"
    else:
        raise InputError(
            f"{location}: a network is a folder, a workbook or a Willems XML file. "
            "For single tables use --items and --bom."
        )
    if not found and table == "items":
        raise InputError(f"{location}: there is no {remedy}, or name the file with --{table}.")
    if not found and table == "bom" and (likely := [name for name in others if says(name, _BOM_WORDS)]):
        flag = f'--bom "{location / likely[0]}"' if location.is_dir() else f'--sheet "bom={likely[0]}"'
        raise InputError(f"{location}: '{likely[0]}' may be the BOM. Pass {flag}, or name only the items with --items.")
    return found[0] if found else None
