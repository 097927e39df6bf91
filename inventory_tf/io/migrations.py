"""Brings what earlier releases stored up to today's formats, as it is read. No other code asks how old a file is.

Nothing is written back. CHANGELOG.md says what each format changed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.core import Network
from ..network.order_policy import CONSTANT, FOLLOWING, NETTING
from ..table import Table

FORMAT = 2  # of summary.json and run.json
_WHOLE_NETTING = "netting in whole units"


def upgraded_summary(summary: Mapping[str, Any], name: str) -> dict[str, Any]:
    """`name` is that of its file."""
    if not _is_older(summary, name):
        return dict(summary)
    upgraded = {"warnings": [], **summary, "format": FORMAT}
    if summary.get("command") == "orders":
        return upgraded
    # A switch was off unless it was typed, so only those that were on had been decided.
    names = "integer", "budget", "max_locations", "erp", "warehouse"
    upgraded["choices"] = {key: summary[key] for key in names if summary.get(key) not in (None, False)}
    upgraded["level_rule"] = CONSTANT if summary.get("constant_levels") else FOLLOWING if "forecast" in summary else ""
    upgraded["whole_lots"] = None
    upgraded["model"] = "Worked out by an earlier release, in which work could start in part."
    upgraded.pop("in_whole_lots", None)
    return upgraded


def upgraded_run(run: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The content of a run.json, without its format. `name` is that of its folder."""
    upgraded = {key: value for key, value in run.items() if key != "format"}
    if _is_older(run, name) and not name.endswith("orders"):  # without that switch, a plan had reorder points
        upgraded["options"] = {"mrp": False} | dict(run.get("options", {}))
    return upgraded


def upgraded_levels(table: Table, network: Network, position: np.ndarray) -> Table:
    """A base_stock.csv, which may have come without its folder. `position` has each row's item in the network."""
    frame = table.frame.copy()
    is_whole = table.text("order_rule").str.lower() == _WHOLE_NETTING
    if is_whole.any():
        frame["order_rule"] = table.text("order_rule").mask(is_whole, NETTING)
        frame["whole_units"] = "yes"
    if "lead_time_demand" in table or not all(x in table for x in ("base_stock", "safety_stock", "periods_of_cover")):
        return replace(table, frame=frame)

    # Lead-time demand had no column. It follows from the mean demand of that day.
    level = table.numbers("base_stock")
    safety = table.numbers("safety_stock", signed=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = level / table.numbers("periods_of_cover")
    mean = np.where(np.isfinite(mean), mean, network.exploded_mean[position])
    then = mean * network.cover_time[position]
    if is_whole.any():
        then = np.ceil(then - 1e-6)
    frame["lead_time_demand"] = then
    if "order_rule" not in table:
        # The first releases left out the review period, and wrote 0 for an item made to order.
        without_review = mean * np.maximum(0, network.lead_time - network.service_time)[position]
        is_as_written = np.isclose(safety + without_review, level, rtol=1e-6) | ((level == 0) & (safety == 0))
        frame["safety_stock"] = np.where(is_as_written, level - then, safety)
    return replace(table, frame=frame)


def _is_older(content: Mapping[str, Any], name: str) -> bool:
    stored = content.get("format", 1)
    if isinstance(stored, int) and stored > FORMAT:
        raise InputError(f"{name} was written by a later release. Upgrade to open it.")
    return stored != FORMAT
