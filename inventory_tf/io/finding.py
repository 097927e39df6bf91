"""Which file or sheet holds which table."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from ..errors import InputError, Source, some
from ..notices import Answer, answer
from ..options.reading import STATE, PathLike
from ..table import Table
from .columns.headers import KNOWN, is_among, says
from .formats import workbook
from .tables.periods import is_time
from .tables.reading import SUFFIXES, TableReader

EXAMPLES = Path(__file__).parent.parent / "examples"
Paths = dict[str, Path]  # by table
_OUTPUTS = (
    "orders",
    "planned_orders",
    "late_orders",
    "supplier_orders",
    "load_orders",
    "promises",
    "base_stock",
    "safety_stock_by_month",
)
_CONTENTS = {"join": "more columns of the items"}
_FEWEST_MONTHS = 3  # headers in the items that are taken as history


def main_tables(reader: TableReader, location: Path | None, named: Paths) -> Paths:
    """The `named` files, and the items, BOM and demand at `location` that they do not stand in for."""
    paths = dict(named)
    for table in ("items", "bom", "demand"):
        found = [] if location is None or table in paths else _find(reader, location, table)
        if found:
            paths[table] = found[0]
    if "items" not in paths:
        raise InputError("There are no items. Give a NETWORK, or name the tables with --items and --bom.")
    return paths


def further_tables(reader: TableReader, location: Path | None, paths: Paths, items: Table) -> Paths:
    """Those that lie at the `location`. A forecast changes what a level means, and is never taken unasked."""
    found: Paths = {}
    has_demand = "demand" in paths or "forecast" in paths or items.given("demand_mean").any()
    if not has_demand and sum(map(is_time, items.unused)) >= _FEWEST_MONTHS:
        found["demand"] = paths["items"]
        reader.sheets.share("items", "demand")
        reader.findings.notice(f"{items.source.name}: its columns of periods are read as demand history.")
    for table in ("suppliers", "in_stock", "resources", "receipts", "overrides"):
        if location is not None and table not in paths and (table != "in_stock" or "demand" in paths):
            unskipped = [path for path in _find(reader, location, table) if path.name not in reader.options.skip]
            if unskipped:
                found[table] = unskipped[0]
    return found


def state_tables(
    reader: TableReader, source: PathLike | None, named: Mapping[str, Any], kinds: Sequence[str] = STATE
) -> dict[str, Any]:
    """Those that are `named`, and the others that lie at the `source`."""
    found = {}
    if source is not None and not str(source).lower().endswith(".xml"):
        location = locate(str(source))
        for table in kinds:
            if table in named:
                continue
            paths = [path for path in _find(reader, location, table) if path.name not in reader.options.skip]
            if paths:
                found[table] = paths
    return found | {table: named[table] for table in kinds if table in named}


def example_names() -> list[str]:
    return sorted(folder.name for folder in EXAMPLES.iterdir() if (folder / "items.csv").exists())


def locate(source: str) -> Path:
    if source.startswith("example:"):
        name = source.removeprefix("example:")
        names = example_names()
        if name not in names:
            raise InputError(f"There is no example '{name}'. Choose one of: {', '.join(names)}.")
        return EXAMPLES / name
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file or folder. Check the path, or try example:kodak.")
    return Path(source)


def _stem(path: Path) -> str:
    return re.sub("[ -]", "_", path.stem.strip().lower())


def named_after(table: str, files: Sequence[Path]) -> list[Path]:
    """Those with the table's name, or else a common one. Beside an items.csv, history must be called demand."""
    files = [path for path in files if path.suffix.lower() in SUFFIXES]
    named_so = [path for path in files if _stem(path) == table]
    if named_so or (table == "demand" and "items" in map(_stem, files)):
        return named_so
    return [path for path in files if re.fullmatch(KNOWN["stand_ins"].get(table, table), _stem(path))]


def table_by_name(path: Path) -> str | None:
    """A blank for a table that is never guessed."""
    return next((table for table, words in KNOWN["files"].items() if says(path.stem, words)), None)


def ask_about_unread_files(
    reader: TableReader, folder: Path | None, kinds: Sequence[str], found: Mapping[str, Any]
) -> None:
    """Those whose names suggest a table of these `kinds`. `found` has the files that are read for each."""
    if folder is None or not folder.is_dir():
        return
    chosen = {table: _files_among(sources) for table, sources in found.items()}
    read = {path.resolve() for path in (*reader.files, *chain(*chosen.values()))}
    skipped = {Path(name).name for name in reader.options.skip}
    has_a_plan = (folder / "summary.json").is_file()  # which writes a forecast.csv of its own
    for path in sorted(folder.iterdir()):
        if (
            path.suffix.lower() not in SUFFIXES
            or path.name[0] in ".~"
            or path.resolve() in read
            or path.name in skipped
        ):
            continue
        table = "forecast" if says(path.stem, "forecast") and not has_a_plan else table_by_name(path) or ""
        is_replaced = table in found and (table not in STATE or path in named_after(table, [path]))
        if table in kinds and not is_replaced and not is_among(path.stem, _OUTPUTS):
            together = [str(one) for one in (*chosen.get(table, []), path)]
            answers = [Answer(tuple((table, name) for name in together)), answer(skip=path.name)]
            text = f"it is not read, and may hold {_CONTENTS.get(table, 'the ' + table.replace('_', ' '))}."
            reader.findings.problem(Source(str(path)).question(None, text, answers))


def _files_among(sources: Any) -> list[Path]:
    listed = sources if isinstance(sources, list | tuple) else [sources]
    return [Path(one) for one in listed if isinstance(one, str | os.PathLike)]


def _find(reader: TableReader, location: Path, table: str) -> list[Path]:
    if location.is_dir():
        try:
            files = sorted(location.iterdir())
        except OSError as error:
            raise InputError(f"{location}: cannot be read ({error.strerror}). Check its permissions.") from None
        found = named_after(table, files)
        are_copies = len(set(map(_stem, found))) < len(found)  # such as stock.csv and stock.xlsx
        may_add_up = table in STATE and not are_copies
        if len(found) > 1 and not may_add_up:
            names = some([path.name for path in found])
            raise InputError(f"{location}: it has {names}. Choose with --{table.replace('_', '-')}.")
        remedy = f"{table}.csv. Add it"
        others = [path.name for path in files if path.suffix.lower() in SUFFIXES]
    elif location.suffix.lower() in workbook.SUFFIXES:
        found = [location] if reader.sheets.find(location, table) else []
        others = reader.sheets.names(location)
        remedy = f"sheet '{table}'. Choose one with --sheet {table}=NAME"
    else:
        raise InputError(
            f"{location}: a network is a folder, a workbook or a Willems XML file. "
            "For single tables use --items and --bom."
        )
    if not found and table == "items":
        raise InputError(f"{location}: there is no {remedy}, or name the file with --{table}.")
    likely = [name for name in others if says(name, KNOWN["files"]["bom"])]
    if not found and table == "bom" and likely:
        named = answer(sheet=f"bom={likely[0]}")
        if location.is_dir():
            named = answer(bom=str(location / likely[0]))
        text = f"'{likely[0]}' may be the BOM. If it is not, name only the items, with --items."
        raise InputError(Source(str(location), kind="bom").question(None, text, [named]))
    return found
