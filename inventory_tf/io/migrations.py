"""Brings what earlier releases stored up to today's formats, as it is read. No other code asks how old a file is.

Nothing is written back. CHANGELOG.md says what each format changed.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..network.core import Network
from ..network.order_policy import CONSTANT, FOLLOWING, NETTING
from ..notices import Notice, Remedy, Topic
from ..table import Table

FORMAT = 2  # of summary.json and run.json
_OF_THE_METHOD = re.compile("--|The best start|History is drawn|Demand is forecast from|No demand distribution|From ")
_ACTIONS = {"hasten": "expedite", "put off": "postpone"}
_WHOLE_NETTING = "netting in whole units"


def upgraded_summary(summary: Mapping[str, Any], name: str) -> dict[str, Any]:
    """`name` is that of its file."""
    if "notice_data" not in summary:
        summary = {**summary, "notice_data": [upgraded_notice(text) for text in summary.get("notices", ())]}
    if "actions" in summary:
        summary = {**summary, "actions": {_ACTIONS.get(key, key): count for key, count in summary["actions"].items()}}
    if not _is_older(summary, name):
        return dict(summary)
    upgraded = {"warnings": [], **summary, "format": FORMAT}
    if summary.get("command") == "orders":
        return {"state": "", "drafts": [], **upgraded}
    # A switch was off unless it was typed, so only those that were on had been decided.
    names = "integer", "budget", "max_locations", "erp", "warehouse"
    upgraded["choices"] = {key: summary[key] for key in names if summary.get(key) not in (None, False)}
    if summary.get("constant_levels"):
        upgraded["level_rule"] = CONSTANT
    else:
        upgraded["level_rule"] = FOLLOWING if "forecast" in summary else ""
    upgraded["whole_lots"] = None
    upgraded["model"] = "Worked out by an earlier release, in which work could start in part."
    upgraded.pop("in_whole_lots", None)
    return upgraded


def upgraded_notice(stored: str | Mapping[str, str]) -> dict[str, str]:
    """Earlier releases stored only the text, flags and all.

    >>> upgraded_notice("Today is 2026-01-05 (--as-of).")
    {'text': 'Today is 2026-01-05.', 'topic': 'files', 'severity': 'info', 'option': 'as_of', 'advice': ''}
    """
    if not isinstance(stored, str):
        return dict(stored)
    text = stored.removeprefix("Warning: ")
    if text != stored:
        return Notice(text, severity="warning").as_data()
    if _OF_THE_METHOD.match(text):
        return Notice(text, Topic.METHOD).as_data()
    ending = re.fullmatch(r"(.*) \(--([a-z-]+)\)\.", text)
    if ending is None:
        return Notice(text).as_data()
    return Notice(f"{ending[1]}.", remedy=Remedy(ending[2].replace("-", "_"))).as_data()


def upgraded_output(table: pd.DataFrame) -> pd.DataFrame:
    """A table of `orders`. Two of the actions had other names."""
    return table.assign(action=table["action"].replace(_ACTIONS)) if "action" in table else table


def upgraded_run(run: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The content of a run.json, without its format. `name` is that of its folder."""
    upgraded = {key: value for key, value in run.items() if key != "format"}
    if _is_older(run, name) and not name.endswith("orders"):  # without that switch, a plan had reorder points
        upgraded["options"] = {"mrp": False} | dict(run.get("options", {}))
    return upgraded


def upgraded_levels(table: Table, network: Network, position: np.ndarray) -> Table:
    """A base_stock.csv, which may have come without its folder. `position` has each row's item in the network."""
    is_whole = table.text("order_rule").str.lower() == _WHOLE_NETTING
    if is_whole.any():
        table = table.with_columns(order_rule=table.text("order_rule").mask(is_whole, NETTING), whole_units="yes")
    is_of_a_plan = all(name in table for name in ("base_stock", "safety_stock", "periods_of_cover"))
    if "lead_time_demand" in table or not is_of_a_plan:
        return table
    lead_time_demand, safety_stock = _lead_time_demand(table, network, position, is_whole.any())
    return table.with_columns(lead_time_demand=lead_time_demand, safety_stock=safety_stock)


def _lead_time_demand(
    table: Table, network: Network, position: np.ndarray, is_whole: bool
) -> tuple[np.ndarray, np.ndarray]:
    """That of the day on which the table was written, and the safety stock on top of it. The first had no column.

    In a row as it was written, it is the mean demand of a whole number of periods. An edited row gets today's, so
    that its figures stand as they were typed.
    """

    def as_planned(demand: np.ndarray) -> np.ndarray:
        return np.ceil(demand - 1e-6) if is_whole else demand

    level = table.numbers("base_stock")
    safety = table.numbers("safety_stock", signed=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = level / table.numbers("periods_of_cover")
        periods = np.floor((level - safety) / mean + 1e-3)
    is_as_written = np.isclose(as_planned(mean * periods) + safety, level, rtol=1e-6)
    today = as_planned(network.lead_time_demand[position])
    if "order_rule" in table:
        return np.where(is_as_written, level - safety, today), safety

    # The first releases left out the review period, and wrote 0 for an item made to order.
    without_review = np.maximum(0, network.lead_time - network.service_time)[position]
    periods = np.where(periods == without_review, network.cover_time[position], periods)
    then = np.where(is_as_written, mean * periods, today)
    is_to_order = (level == 0) & (safety == 0)
    return then, np.where(is_as_written | is_to_order, level - then, safety)


def _is_older(content: Mapping[str, Any], name: str) -> bool:
    stored = content.get("format", 1)
    if isinstance(stored, int) and stored > FORMAT:
        raise InputError(f"{name} was written by a later release. Upgrade to open it.")
    return stored != FORMAT
