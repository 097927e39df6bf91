"""Finds a network's tables and reads them; also levels and demand paths."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, some
from ..network import Network
from ..network.build import network_fields
from ..network.series import history_series
from ..network.table import Table
from . import workbook
from .bom import dissolve_phantoms, plain_lines
from .history import read_history
from .levels import load_levels
from .options import ReadOptions
from .tables import SUFFIXES, TableReader
from .willems import read_willems

EXAMPLES = Path(__file__).parent.parent / "examples"
PathLike = str | os.PathLike[str]
_TABLES = ("items", "bom", "demand", "forecast")


def read_network(
    source: PathLike | None = None,
    *,
    items: PathLike | None = None,
    bom: PathLike | None = None,
    demand: PathLike | None = None,
    forecast: PathLike | None = None,
    **options: Any,
) -> Network:
    """Read a folder, a workbook, a Willems XML file or "example:NAME"; or name the tables one by one.

    Options are the command line's reading flags, such as `service_level=0.95`, `period="week"` or
    `columns={"item": "Part"}`. What was assumed is in the network's `notices`.
    """
    reader = TableReader(ReadOptions(**options))
    network = load_network(reader, source, items, bom, demand, forecast)
    require_columns_used(reader)
    return network


def read_levels(path: PathLike, network: Network, **options: Any) -> pd.Series:
    """Read a table of items and their base stock. Items left out get 0; `.attrs["notices"]` says so."""
    reader = TableReader(ReadOptions(**options))
    levels = load_levels(reader, Path(path), network)
    require_columns_used(reader)
    levels.attrs["notices"] = tuple(reader.findings.notices)
    return levels


def load_network(reader: TableReader, source: PathLike | None, *named: PathLike | None) -> Network:
    """`named` are the items, BOM, demand and forecast files that stand in for those of `source`."""
    findings, options = reader.findings, reader.options
    paths = {table: Path(path) for table, path in zip(_TABLES, named, strict=False) if path is not None}
    location = None if source is None else _locate(str(source))
    if location is not None and location.suffix.lower() == ".xml" and location.is_file():
        if "items" in paths or "bom" in paths:
            raise InputError(f"{location}: a Willems file holds both items and BOM. Leave out --items and --bom.")
        reader.files.append(location)
        demand = read_history(reader, paths["demand"]) if "demand" in paths else None
        forecast = read_history(reader, paths["forecast"], "forecast") if "forecast" in paths else None
        return read_willems(location, options.defaults, findings, demand, forecast)
    if location is not None:
        for table in _TABLES:
            if table not in paths and (found := _find(reader, location, table)):
                if table == "forecast":  # it changes what a level means, so it is used only when asked for
                    findings.notice(f"The forecast in {found} is not used. Pass it as --forecast.")
                else:
                    paths[table] = found
    if "items" not in paths:
        raise InputError("There are no items. Give a NETWORK, or name the tables with --items and --bom.")

    def attempt(table: str, read: Callable[[Path], Table]) -> Table | None:
        try:
            return read(paths[table]) if table in paths else None
        except InputError as error:  # go on, so that one run lists the faults of every file
            findings.problem(str(error))
            return None

    items = attempt("items", lambda path: reader.read(path, "items"))
    bom = attempt("bom", lambda path: plain_lines(reader.read(path, "bom"), options))
    demand = attempt("demand", lambda path: read_history(reader, path))
    forecast = attempt("forecast", lambda path: read_history(reader, path, "forecast"))
    if items is None or ("demand" in paths and demand is None) or ("forecast" in paths and forecast is None):
        findings.raise_problems()
    assert items is not None
    if bom is None:
        findings.notice("There is no BOM, so every item stands alone.")
    elif "item" in items:
        sold = [table.text("item") for table in (demand, forecast) if table is not None]
        items, bom = dissolve_phantoms(items, bom, pd.concat([items.text("item")[items.given("demand_mean")], *sold]))
    return Network(**network_fields(items, bom, demand, {}, options.defaults, forecast))


def load_demand_path(reader: TableReader, path: Path, network: Network) -> pd.DataFrame:
    """[period, item], for `Simulator.replay`."""
    series = history_series(read_history(reader, path), network.items)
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
        remedy = f"{table}.csv. Add it"
    elif location.suffix.lower() in workbook.SUFFIXES:
        found, remedy = (
            [location] if reader.sheet(location, table) else [],
            f"sheet '{table}'. Add or rename one",
        )
    else:
        raise InputError(
            f"{location}: a network is a folder, a workbook or a Willems XML file. "
            "For single tables use --items and --bom."
        )
    if not found and table in ("items", "bom"):
        raise InputError(f"{location}: there is no {remedy}, or name the file with --{table}.")
    return found[0] if found else None
