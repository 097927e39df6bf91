"""A run's journal on disk: a NumPy archive of plain arrays, with no pickle."""

from __future__ import annotations

import hashlib
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError
from ..io.files import atomic
from ..network import Network
from ..network.columns import reaching
from .updates import State

FORMAT = 1
# Released checkpoints depend on these and their order.
_ALWAYS = (
    *("lead_time_mean", "lead_time_std", "service_time", "holding_cost", "stockout_cost", "demand_mean"),
    *("demand_std", "demand_history", "min_stock", "max_stock", "capacity", "lost_sales"),
    *("initial_inventory", "base_stock", "fill_rate_target"),
)
_NEVER = ("lead_time", "unit_cost")  # they count through lead_time_mean and holding_cost


@dataclass
class Journal:
    """What each finished phase gave, and the state of the one under way."""

    finished: list[State] = field(default_factory=list)
    running: State = field(default_factory=dict)
    history: list[tuple[str, float, int]] = field(default_factory=list)  # phase, cost, locations; one a step


def fingerprint(network: Network) -> str:
    """A digest of all that bears on the answer. A column outside `_ALWAYS` counts only where it is used."""
    digest = hashlib.sha256("\0".join([*network.items, *network.demand_distribution]).encode())

    def take(values: Any) -> None:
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
    if network.forecast is not None:
        for part in (network.forecast.table.values, network.forecast.table.std, [network.forecast.cycle]):
            take(part)
    return digest.hexdigest()


def save(path: Path, inputs: Mapping[str, Any], journal: Journal) -> None:
    header = {"format": FORMAT, "version": __version__, "inputs": inputs, "phases": len(journal.finished)}
    arrays: dict[str, Any] = {
        f"{number}.{name}": values
        for number, state in enumerate([*journal.finished, journal.running])
        for name, values in state.items()
    }
    with atomic(path) as draft, draft.open("wb") as file:
        np.savez(file, header=json.dumps(header | {"history": journal.history}), **arrays)


def load(path: Path, inputs: Mapping[str, Any]) -> Journal:
    try:
        with np.load(path, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] > FORMAT:
                raise InputError(f"{path} was written by a later release ({header['version']}). Upgrade to resume it.")
            states: list[State] = [{} for _ in range(header["phases"] + 1)]
            for key in set(archive.files) - {"header"}:
                number, name = key.split(".")
                states[int(number)][name] = archive[key]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a readable checkpoint. Run again without --resume.") from None
    if changed := [name for name, value in inputs.items() if header["inputs"].get(name) != value]:
        raise InputError(
            f"{path} is the checkpoint of other inputs (changed: {', '.join(changed)}). "
            "Give the same ones, or run again without --resume."
        )
    return Journal(states[:-1], states[-1], [tuple(row) for row in header["history"]])
