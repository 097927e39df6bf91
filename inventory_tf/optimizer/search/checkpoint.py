"""A run's log on disk: a NumPy archive of plain arrays, with no pickle."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._version import __version__
from ...errors import InputError
from ...io.formats.files import atomic
from ...network.columns import reaching
from ...network.core import Network
from ...notices import Notice, Topic
from .updates import SearchState

FORMAT = 1
SEARCH = 7  # raise it when the phases change: an older log no longer lines up with them
_INHERITED = 5
BUDGET = "budget"  # the name of a log's first entry
# These count even where they are blank.
_ALWAYS = (
    *("lead_time_mean", "lead_time_std", "service_time", "holding_cost", "stockout_cost", "demand_mean"),
    *("demand_std", "demand_history", "min_stock", "max_stock", "capacity", "lost_sales"),
    *("initial_inventory", "base_stock", "fill_rate_target"),
)
# These count through lead_time_mean, or bear only on today's orders.
_NEVER = (
    "receiving_time",
    "supplier_delay",
    "subcontracted",
    "max_order",
    "good_share",
    "lead_time",
    "min_order_value",
    "skips_closed_days",
    "shelf_life",
)


@dataclass
class CheckpointLog:
    """What each finished phase gave, and the state of the one under way."""

    finished: dict[str, SearchState] = field(default_factory=dict)  # by entry
    running: SearchState = field(default_factory=dict)
    history: list[tuple[str, float, int]] = field(default_factory=list)  # phase, cost, locations; one a step
    # Where a search cannot simply go on, a new one starts from its last levels, and its steps stay in the history.
    inherited: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    earlier_steps: int = 0

    @property
    def was_timed(self) -> bool:
        """Whether its schedule was fitted to a time limit."""
        return bool(self.finished.get(f"{BUDGET} 1", {}).get("timed"))

    def finish(self, entry: str, state: SearchState) -> None:
        self.finished = self.finished | {entry: state}
        self.running = {}

    def renewed(self) -> CheckpointLog:
        states = [*self.finished.values(), self.running]
        levels = [*self.inherited, *(state.get("mean", state["levels"]) for state in states if "levels" in state)]
        return CheckpointLog(
            history=self.history, inherited=np.array(levels[-_INHERITED:]), earlier_steps=len(self.history)
        )


def fingerprint(network: Network) -> str:
    """A digest of all that bears on the answer. A column outside `_ALWAYS` counts only where it is used."""
    digest = hashlib.sha256("\0".join([*network.items.tolist(), *network.demand_distribution]).encode())

    def take(values: ArrayLike) -> None:
        digest.update(np.ascontiguousarray(values, dtype=float).tobytes())

    tables = [part for item, table in sorted(network.lead_time_tables.items()) for part in ([item], *table)]
    bom = network.bom
    for values in (bom.indptr, bom.indices, bom.data, *(getattr(network, name) for name in _ALWAYS), *tables):
        take(values)
    for column in reaching("kept", "simulated"):
        values = getattr(network, column.name)
        if column.kind != "text" and column.name not in (*_ALWAYS, *_NEVER) and column.is_used(values):
            digest.update(column.name.encode())
            take(values)
    take(network.in_whole_units)
    if network.calendar is not None and network.has_calendar:
        calendar = network.calendar
        take([calendar.today.toordinal(), calendar.next_run, *calendar.working_days])
        digest.update("\0".join([*network.order_day, calendar.closed.to_csv()]).encode())
    if network.resources:
        take([*network.resource_of, *network.resource_capacity])
    if network.forecast is not None:
        for part in (network.forecast.table.values, network.forecast.std, [network.forecast.cycle]):
            take(part)
    if network.history is not None and network.history.sold_out is not None:
        take(network.history.sold_out)
    return digest.hexdigest()


def save(path: Path, inputs: Mapping[str, Any], log: CheckpointLog) -> None:
    """Raises InputError if the file cannot be written."""
    header = {"format": FORMAT, "version": __version__, "inputs": inputs, "phases": len(log.finished)}
    header |= {"search": SEARCH, "earlier_steps": log.earlier_steps, "entries": list(log.finished)}
    states = [*log.finished.values(), log.running | {"inherited": log.inherited}]
    arrays: dict[str, Any] = {
        f"{number}.{name}": values for number, state in enumerate(states) for name, values in state.items()
    }
    with atomic(path) as draft, draft.open("wb") as file:
        np.savez(file, header=json.dumps(header | {"history": log.history}), **arrays)


def load(path: Path, inputs: Mapping[str, Any], size: int) -> tuple[CheckpointLog, Notice]:
    """The log to go on with, and what to tell the user."""
    try:
        header, log = _read(path)
        older = header.get("search") != SEARCH
        theirs = dict(header["inputs"])
    except InputError:
        raise
    except Exception:  # the zip and array readers raise many kinds for a damaged file
        raise InputError(f"{path} is not a readable checkpoint. Run again without --resume.") from None
    # An older search only hands on its levels. Its defaults were others, so it need only be for as many items.
    compared = set(inputs)
    if older:
        compared = set() if log.renewed().inherited.shape[1:] in ((size,), ()) else {"network"}
    changed = [name for name, value in inputs.items() if name in compared and theirs.get(name) != value]
    if changed:
        raise InputError(
            f"{path} is the checkpoint of other inputs (changed: {', '.join(changed)}). "
            "Give the same ones, or run again without --resume."
        )
    notice = f"Resumed from the checkpoint after {len(log.history):,} steps"
    if older or log.was_timed:
        why = "The search has changed since it was written" if older else "Its schedule was fitted to a time limit"
        return log.renewed(), Notice(f"{notice}. {why}, so a new one starts from its best levels.", Topic.SEARCH)
    return log, Notice(f"{notice}.", Topic.SEARCH)


def _read(path: Path) -> tuple[dict[str, Any], CheckpointLog]:
    with np.load(path, allow_pickle=False) as archive:
        header = json.loads(str(archive["header"]))
        if header["format"] > FORMAT:
            raise InputError(f"{path} was written by a later release ({header['version']}). Upgrade to resume it.")
        states: list[SearchState] = [{} for _ in range(header["phases"] + 1)]
        for key in set(archive.files) - {"header"}:
            number, name = key.split(".")
            states[int(number)][name] = archive[key]
    inherited = states[-1].pop("inherited", np.zeros((0, 0)))
    history = [tuple(row) for row in header["history"]]
    finished = dict(zip(header.get("entries", map(str, range(header["phases"]))), states[:-1], strict=True))
    return header, CheckpointLog(finished, states[-1], history, inherited, header.get("earlier_steps", 0))
