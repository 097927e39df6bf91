"""The XML format of Willems (2008), "Real-World Multiechelon Supply Chains Used for Inventory Optimization"."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from ...errors import Findings, InputError, Source, some
from ...network import graph
from ...network.build import network_fields, structure_of
from ...network.core import Network
from ...options.reading import Defaults
from ...table import Table
from .files import read_bytes

_ATTRIBUTES = {
    "item": "stageName",
    "lead_time": "stageTime",
    "lead_time_std": "stDevStageTime",
    "unit_cost": "stageCost",
    "demand_mean": "avgDemand",
    "demand_std": "stDevDemand",
    "service_time": "maxServiceTime",
    "service_level": "serviceLevel",
    "description": "stageClassification",
}
_ARC_ATTRIBUTES = {"component": "from", "parent": "to"}
_TABLE_ENTRY = re.compile(r"StageTime_(\d+)_[vp]")


def read_willems(
    path: Path, defaults: Defaults, findings: Findings, demand: Table | None, forecast: Table | None
) -> Network:
    try:
        root = ElementTree.fromstring(read_bytes(path))
    except DefusedXmlException:
        raise InputError(f"{path}: XML entities are not expanded. Remove the DOCTYPE and its entities.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: this is not well-formed XML ({error}). Mend it, or export it again.") from None
    stages = [node.attrib for node in root.iterfind(".//{*}stage")]
    arcs = [node.attrib for node in root.iterfind(".//{*}arc")]
    if not stages:
        raise InputError(f"{path}: there is no <stage> element. Give a chain in Willems' format.")
    items = _table(stages, _ATTRIBUTES, f"{path} (stages)", findings)
    bom = _table(arcs, _ARC_ATTRIBUTES, f"{path} (arcs)", findings).with_columns(quantity=1.0)
    known = {*_ATTRIBUTES.values(), "relDepth", "xPos", "yPos"}
    attributes = {name for stage in stages for name in stage}
    unused = sorted(name for name in attributes - known if not _TABLE_ENTRY.fullmatch(name))
    if unused:
        findings.notice(f"{path.name}: attributes not used: {some(unused, 20)}.")

    # Faults of the structure are reported by `network_fields`; here they only stop the roll-up.
    ids = pd.Index(items.text("item"))
    trial = Findings()
    if ids.is_unique:
        matrix, layer = structure_of(Table(bom.frame, bom.source, trial), ids)
        added = Table(items.frame, items.source, trial).numbers("unit_cost", required=True)
        if not trial.count:
            items = items.with_columns(unit_cost=graph.roll_up(matrix, layer, added))
            findings.notice("Unit cost is stageCost added up over everything that goes into an item.")
    of_each = {stage.get("stageName", "").strip(): _lead_times(stage) for stage in stages}
    tables = {name: table for name, table in of_each.items() if table}
    return Network(**network_fields(items, bom, demand, tables, defaults, forecast))


def _table(nodes: list[dict[str, str]], attributes: dict[str, str], name: str, findings: Findings) -> Table:
    columns = {ours: [node.get(theirs, "") for node in nodes] for ours, theirs in attributes.items()}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(1, len(nodes) + 1), dtype="str")
    return Table(frame, Source(name, attributes), findings)


def _lead_times(stage: dict[str, str]) -> Any:
    entries = sorted({match[1] for match in map(_TABLE_ENTRY.fullmatch, stage) if match})
    cells = [[stage.get(f"StageTime_{k}_{part}", "") for k in entries] for part in "vp"]
    return tuple(pd.to_numeric(np.array(part, dtype=object), errors="coerce") for part in cells) if entries else None
