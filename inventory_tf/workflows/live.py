"""`pull` and `push`: the round trip with a running ERP system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..errors import InputError, counted
from ..io.erp.live import pulled_files
from ..io.erp.live.connection import MARK, Connection, Write
from ..io.erp.live.http import Server
from ..io.erp.live.tryton import TrytonConnection
from ..io.erp.systems import SYSTEMS
from ..io.formats.files import all_or_none, locked, prepare_folder
from ..io.outputs import edited_orders, read_output
from ..io.plans import summary_beside
from ..io.settings_file import NAME, connection_in, saved_answers
from ..notices import Notice, Topic, as_notices, warning
from ..options.commands import COMMANDS, LiveOptions
from ..options.declaring import takes
from ..options.keywords import PullKeywords, PushKeywords
from ..options.reading import PathLike
from ..report.write import write_csv

_CONNECTIONS: dict[str, Callable[[Server, str | None], Connection]] = {"tryton": TrytonConnection}
_LISTED = 20  # changes in a message


@dataclass(frozen=True)
class Exchange:
    """The `tables` that were pulled, or the `changes` of a push and whether they `were_written`."""

    notices: tuple[Notice, ...]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    changes: tuple[str, ...] = ()
    were_written: bool = False


@takes(COMMANDS["pull"])
def pull(out: PathLike, **given: Unpack[PullKeywords]) -> Exchange:
    """Replace the tables in the folder `out` with those of a running ERP system, all at once or not at all.

    The key is in the environment variable INVENTORY_TF_KEY. The result has the `tables` and `notices`.

    >>> pull("plant", erp="tryton", url="https://erp.example.com/plant").tables["items"]  # doctest: +SKIP
    """
    folder = Path(out)
    erp = _connect(given, [folder])
    tables = erp.tables(given.get("progress") or (lambda text: None))
    files = pulled_files.files_to_write(folder, tables)
    prepare_folder(folder, files)
    with locked(folder), all_or_none(folder) as draft:
        for name, table in files.items():
            write_csv(table.set_index(table.columns[0]), draft / name, float_format="%.12g")
        pulled_files.write_record(draft)
        for copy in pulled_files.keep_copies(folder, list(files)):
            erp.notices.append(warning(f"a file that no pull wrote is replaced, and kept as {copy}.", Topic.ERP))
    for name, value in saved_answers(folder / NAME):
        if name == "as_of" or (name in tables and value != f"{name}.csv"):
            erp.notices.append(
                warning(f"{folder / NAME} says {name} = {value}, which overrules the pull. Remove that.", Topic.OPTIONS)
            )
    return Exchange(as_notices(erp.notices, Topic.ERP), tables)


@takes(COMMANDS["push"])
def push(folder: PathLike, **given: Unpack[PushKeywords]) -> Exchange:
    """Write a plan's folder as order points, or a folder of today's orders as drafts. Without `yes`, only list that.

    The result has the `changes` and `notices`. Pushing twice is the same as once.

    >>> push("today", erp="tryton", url="https://erp.example.com/plant", yes=True).changes  # doctest: +SKIP
    """
    folder = Path(folder)
    summary = summary_beside(folder)
    if not summary or (summary.get("command") == "orders") != (folder / "orders.csv").is_file():
        raise InputError(f"{folder} holds no plan and no orders. Name the folder that optimize or orders wrote.")
    erp = _connect(given, list(folder.resolve().parents[:2]))
    if summary.get("command") == "orders":
        changes = _drafts(erp, folder, summary)
    else:
        changes = erp.order_points(_levels(folder, summary, given.get("erp") or "tryton"))
    progress = given.get("progress")
    for done, change in enumerate(changes if given.get("yes") else []):
        if progress:
            progress(change.text)
        try:
            change.write()
        except (InputError, KeyboardInterrupt) as error:
            raise InputError(_broken_off(str(error) or "Interrupted.", changes, done)) from None
    return Exchange(
        as_notices(erp.notices, Topic.ERP), {}, tuple(change.text for change in changes), bool(given.get("yes"))
    )


def _connect(given: Mapping[str, Any], folders: list[Path]) -> Connection:
    """What is not given comes from the first of the folders that has it in its settings."""
    saved = next(filter(None, (connection_in(folder / NAME) for folder in folders)), {})
    options = LiveOptions.among(saved | {name: value for name, value in given.items() if value is not None})
    if options.url is None:
        raise InputError(f'There is no address. Pass --url, or add url = "..." to {folders[0] / NAME}.')
    return _CONNECTIONS[options.erp](Server(options.url, options.allow_http), options.company)


def _drafts(erp: Connection, folder: Path, summary: dict[str, Any]) -> list[Write]:
    if not summary["state"]:
        raise InputError(f"{folder} is from an earlier release. Work the orders out again.")
    orders = edited_orders(folder)
    orders = orders.assign(
        site=orders.get("site", ""), **{name: orders[name].dt.strftime("%Y-%m-%d") for name in ("start", "due")}
    )
    return erp.drafts(
        orders.astype({"site": "str"}), f"{MARK} {summary['as_of']} {summary['state']}", summary["drafts"]
    )


def _levels(folder: Path, summary: dict[str, Any], system: str) -> pd.DataFrame:
    if summary.get("mrp") or (folder / "levels_by_period.csv").exists():
        raise InputError(f"{folder} has safety stocks or moving levels, and no order points. Plan with --erp {system}.")
    if summary.get("erp") != system:
        raise InputError(f"{folder} was not made for the rule of {SYSTEMS[system].name}. Plan with --erp {system}.")
    table = read_output(folder / "base_stock.csv")
    gap = table["min_max_gap"].fillna(0) if "min_max_gap" in table else 0
    levels = {
        "item": table["item"],
        "site": table.get("site", ""),
        "reorder_point": table["base_stock"],
        "order_up_to": table["base_stock"] + gap,
        "has_demand": np.isfinite(table["periods_of_cover"]),
    }
    return pd.DataFrame(levels).astype({"site": "str"})


def _broken_off(why: str, changes: list[Write], done: int) -> str:
    def listed(some: list[Write]) -> str:
        texts = [change.text for change in some[:_LISTED]]
        if len(some) > _LISTED:
            texts.append(f"and {len(some) - _LISTED:,} more")
        return "".join(f"\n- {text}" for text in texts)

    return (
        f"{why}\nWritten: {counted(done, 'change')}.{listed(changes[:done])}\n"
        f"Not written, though the first may be in part:{listed(changes[done:])}\nPush again to finish."
    )
