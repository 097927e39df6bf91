"""Which file or sheet holds which table."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, Reported, Source, some
from ..notices import answer
from ..options.reading import STATE
from ..table import Table
from .columns.headers import SUPPLIER_TERMS, says
from .formats import workbook
from .tables.items import lacks_lead_times
from .tables.periods import is_time
from .tables.reading import SUFFIXES, TableReader

EXAMPLES = Path(__file__).parent.parent / "examples"
Paths = dict[str, Path]  # by table
BOM_WORDS = r"\bboms?\b|bill|structure|recipe|stpo|ckliste|component"
_FEWEST_MONTHS = 3  # headers in the items that are taken as history


def main_tables(reader: TableReader, location: Path | None, named: Paths) -> Paths:
    """The `named` files, and the items, BOM and demand at `location` that they do not stand in for."""
    paths = dict(named)
    for table in ("items", "bom", "demand"):
        if location is not None and table not in paths and (found := _find(reader, location, table)):
            paths[table] = found
    if "items" not in paths:
        raise InputError("There are no items. Give a NETWORK, or name the tables with --items and --bom.")
    return paths


def further_tables(reader: TableReader, location: Path | None, paths: Paths, items: Table) -> Paths:
    """Those that are used without being named only where the items need them."""
    found: Paths = {}
    has_demand = "demand" in paths or "forecast" in paths or items.given("demand_mean").any()
    if not has_demand and sum(map(is_time, items.unused)) >= _FEWEST_MONTHS:
        found["demand"] = paths["items"]
        reader.sheets.share("items", "demand")
        reader.findings.notice(f"{items.source.name}: its columns of periods are read as demand history.")
    needed = {
        "suppliers": lacks_lead_times(items),
        "forecast": False,  # it changes what a level means
        "in_stock": "demand" in paths,
        "resources": "resource" in items,
        "receipts": False,
    }
    for table in needed:
        with suppress(InputError):
            if location is not None and table not in paths and (path := _find(reader, location, table)):
                if needed[table]:
                    found[table] = path
                elif table == "suppliers" and reader.reads_state and _has_terms(reader, path):
                    found["supplier_terms"] = path
                else:
                    reader.findings.notice(
                        f"The {table} table in {path} is not used. Pass it as --{table.replace('_', '-')}."
                    )
    return found


def _has_terms(reader: TableReader, path: Path) -> bool:
    with suppress(InputError, Reported):
        return bool(TableReader(reader.options).grid(path, "suppliers")[1].keys() & SUPPLIER_TERMS)
    return False


def state_tables(reader: TableReader, source: str | os.PathLike[str] | None, named: Paths) -> Paths:
    """Those that are `named`, and the others that lie at the `source`."""
    location = None if source is None or str(source).lower().endswith(".xml") else locate(str(source))
    found = {table: named[table] if table in named else location and _find(reader, location, table) for table in STATE}
    return {table: path for table, path in found.items() if path is not None}


def example_names() -> list[str]:
    return sorted(folder.name for folder in EXAMPLES.iterdir() if (folder / "items.csv").exists())


def locate(source: str) -> Path:
    if source.startswith("example:"):
        if (name := source.removeprefix("example:")) not in (names := example_names()):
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
        found = [
            path
            for path in files
            if re.sub("[ -]", "_", path.stem.strip().lower()) == table and path.suffix.lower() in SUFFIXES
        ]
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
    if not found and table == "bom" and (likely := [name for name in others if says(name, BOM_WORDS)]):
        named = answer(bom=str(location / likely[0])) if location.is_dir() else answer(sheet=f"bom={likely[0]}")
        text = f"'{likely[0]}' may be the BOM. If it is not, name only the items, with --items."
        raise InputError(Source(str(location), kind="bom").question(None, text, [named]))
    return found[0] if found else None
