"""A run beside the folder of an earlier one."""

import datetime
import os
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, figure
from ..io.outputs import as_placed, names_of, read_inputs, read_output
from ..io.plans import summary_beside
from ..network.core import Network
from ..planning import changes
from ..planning.actions import CANCEL, CHASE, EXPEDITE, POSTPONE, REDUCE, SHORT
from ..planning.changes import Difference
from ..planning.orders import TodaysOrders

_EXCEPTIONS = {
    SHORT: "At risk of running short.",
    EXPEDITE: "Expedite {}.",
    CHASE: "{} is overdue.",
    POSTPONE: "Postpone {}.",
    REDUCE: "Reduce {}.",
    CANCEL: "Cancel {}.",
}


class EarlierOrders:
    """It is read before the work starts, as today's may go to the same folder."""

    def __init__(self, folder: Path) -> None:
        folder = as_placed(folder)
        self.summary = summary_beside(folder)
        if self.summary.get("command") != "orders":
            raise InputError(f"--since: {folder} holds no orders. Name the folder that `orders` wrote last time.")
        self.inputs = read_inputs(folder)  # earlier releases wrote none
        late = read_output(folder / "late_orders.csv") if "late_orders" in self.summary else None
        self._exceptions = _exceptions(read_output(folder / "actions.csv"), late)

    def differences(self, today: TodaysOrders, inputs: pd.DataFrame, period: str) -> pd.DataFrame:
        """The content of changes.csv."""
        found: list[Difference] = []
        if self.inputs is not None:
            found += changes.in_the_inputs(self.inputs, inputs, period)
            large = changes.large_orders(today.network, today.state)
            found += changes.in_large_orders(self.summary["large_orders"], large)
            found += changes.in_the_state(self.inputs, inputs, period)
        if self.summary["as_of"] != str(today.as_of):
            for item, (planners, proposed) in self.summary.get("own_quantities", {}).items():
                text = f"You ordered {figure(planners)} then, where {figure(proposed)} were proposed."
                found.append(Difference("own quantity", item, text))
        found += changes.in_the_exceptions(self._exceptions, _exceptions(today.actions, today.late_orders))
        return pd.DataFrame(found, columns=list(Difference._fields), dtype="str")


def _exceptions(actions: pd.DataFrame, late: pd.DataFrame | None) -> pd.DataFrame:
    actions = actions[actions["action"].isin(_EXCEPTIONS)]
    order = actions["order"].mask(actions["action"] == SHORT, "")
    found = pd.DataFrame({"item": names_of(actions), "order": order, "what": actions["action"].map(_EXCEPTIONS)})
    if late is None:
        return found
    return pd.concat(
        [pd.DataFrame({"item": names_of(late), "order": late["order"], "what": "{} will be late."}), found]
    )


def planned_inputs(plan: Any) -> tuple[pd.DataFrame | None, dict[str, Any]]:
    """Those of a plan's folder or of a result, and its summary. Bare levels have neither."""
    if isinstance(plan, str | os.PathLike):
        summary = summary_beside(Path(plan))
        path = Path(plan)
        return read_inputs(path if path.is_dir() else path.parent) if summary else None, summary
    report = getattr(plan, "_report", None)
    return (None, {}) if report is None else (report.inputs, dict(report.used))


def renewal(plan: Any, network: Network, inputs: pd.DataFrame, today: datetime.date) -> str | None:
    """Why the plan is due for that."""
    planned, summary = planned_inputs(plan)
    if planned is None:
        return None
    days = (today - datetime.date.fromisoformat(summary.get("planned_on", str(today)))).days
    inputs = inputs.fillna({"fill_rate_target": planned["fill_rate_target"]})  # the plan's hold where none is given
    return changes.why_renew(network, planned, inputs, days)
