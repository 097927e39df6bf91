"""`orders`: from stock and open orders to what to order today."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from ..errors import InputError, SimulationError
from ..io.formats.files import locked, prepare_folder
from ..io.tables.state import load_quantities
from ..network.core import Levels, Network
from ..network.plan import Plan
from ..network.state import PlantState
from ..notices import as_notices
from ..options.commands import COMMANDS, ModelOptions, RunOptions, Sampling, Settings
from ..options.declaring import takes
from ..options.keywords import OrdersKeywords
from ..options.reading import PathLike
from ..planning.changes import inputs_of, todays_inputs
from ..planning.orders import TodaysOrders
from ..planning.today import with_customers
from ..report.today import ORDER_FILES, changes_summary, orders_summary, write_orders
from .planning import OptimizationResult, finish, search
from .since import EarlierOrders, renewal
from .workspace import Workspace

_PLAN = "plan"  # the folder within `out` for a plan that is made on the way
_WITH_A_PLAN = ("integer", "mrp", "seed", "progress")


class OrdersResult(TodaysOrders):
    plan: OptimizationResult | None = None  # if one was given or made
    inputs: pd.DataFrame
    changes: pd.DataFrame | None = None  # `since` an earlier day
    since: str | None = None
    renewal: str | None = None  # why the plan is due for that

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return orders_summary(self) | changes_summary(self.changes, self.since, self.renewal)

    def save(self, folder: PathLike, xlsx: bool = False) -> None:
        """Write what the command writes."""
        _require_no_plan(Path(folder))
        prepare_folder(Path(folder), ORDER_FILES, self.network.provenance.files)
        with locked(Path(folder)):
            self._write(Path(folder), xlsx)

    def _write(self, folder: Path, xlsx: bool) -> None:
        write_orders(self, self.summary, self.inputs, self.changes, folder, xlsx)


@takes(COMMANDS["orders"])
def orders(
    network: Network | PathLike | None = None, base_stock: Levels = None, **given: Unpack[OrdersKeywords]
) -> OrdersResult:
    """What to order today under a plan. By default one is made, with the options of `optimize`.

    The tables of today's state are files or data frames. If `network` is what `read_network` takes, they are also
    found there. `periods` is the length of the outlook. The result has the data frames `orders`, `record`,
    `planned_orders`, `late_orders`, `supplier_orders`, `outlook` and `actions`; the Series `quantity` and `by_rule`,
    the `saving` over the latter, `notices`, and `save(folder)`. With `since` it has the data frame `changes`, and
    `renewal` says why the plan is due for that. `quantities` may be a Series or a mapping.

    >>> import pandas as pd
    >>> item = {"item": "A", "lead_time": 2, "holding_cost": 1, "stockout_cost": 9, "demand_mean": 10, "demand_std": 0}
    >>> coming = pd.DataFrame([{"item": "A", "quantity": 7, "period": 1}])
    >>> network = Network.from_frames(pd.DataFrame([item]))
    >>> orders(network, {"A": 20}, stock=pd.Series({"A": 5}), open_orders=coming).quantity.to_dict()
    {'A': 8.0}
    """
    periods = ModelOptions.among(given).periods
    given.pop("periods", None)
    if base_stock is not None:
        _require_no_search(given, "--base-stock gives one")
    with Workspace(network, given, given.get("from_plan") if base_stock is None else base_stock) as work:
        read, state = work.read_with_state()
        assert state is not None
        if work.out is not None:
            _require_no_plan(work.out)
        own = None if given.get("quantities") is None else load_quantities(work.reader, given["quantities"], read)
        since = given.get("since")
        earlier = None if since is None else EarlierOrders(Path(since))
        inputs = inputs_of(read)
        if not len(read.demand_items):
            read, base_stock = _for_customers_alone(work, read, state, base_stock)
        if base_stock is None:
            work.begin(ORDER_FILES)
            base_stock = _new_plan(work, read)
            plan, read, switches = work.under(base_stock.plan, read, is_new=True)
        else:
            plan, read, switches = work.under(base_stock, read)
            work.begin(ORDER_FILES)

        if given.get("erp"):  # not every system can net
            switches["mrp"] = bool(plan.policy.mrp)
        simulator = work.simulator(read, **switches)
        seed = Sampling.among(given).seed
        result = OrdersResult(simulator, plan, state, periods, seed, bool(given.get("by_rule")), own)
        result.inputs = inputs.assign(**todays_inputs(result.network, state))
        result.renewal = renewal(base_stock, read, inputs, result.as_of)
        if earlier is not None:
            result.since = earlier.summary["as_of"]
            result.changes = earlier.differences(result, result.inputs)
            if earlier.inputs is None:
                work.reader.findings.notice("The earlier orders kept no inputs, so only the exceptions are compared.")
        result.plan = base_stock if isinstance(base_stock, OptimizationResult) else None
        result.notices = as_notices([*read.notices, *work.notices, *result.notices])
        if work.out is not None:
            result._write(work.out, work.output.xlsx)
        work.tell(result.notices)
        return result


def _for_customers_alone(
    work: Workspace, network: Network, state: PlantState, levels: Levels
) -> tuple[Network, Levels]:
    """Without any demand to plan for, the levels are those given, today's, or 0."""
    if not len(state.customer_orders):
        raise InputError("No item has demand, and no customer order is open. Add either, or check their rows.")
    if levels is None:
        _require_no_search(work.given, "there are only customer orders to go by")
        today = network.todays_plan()
        levels = Plan(pd.Series(0.0, network.items)) if today is None else today
        kept = "nothing is kept in stock" if today is None else "today's levels are kept in stock"
        work.reader.findings.notice(f"There are only customer orders, so no plan is made, and {kept}.")
    return with_customers(network, state), levels


def _new_plan(work: Workspace, network: Network) -> OptimizationResult:
    with work.within(_PLAN) as inner:
        result = search(inner, network)[1]
        finish(inner, result)
    if work.out is not None and result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if work.out is not None and result.stop_reason == "cluster lost":
        raise SimulationError("The cluster was lost, so no orders were worked out. Add --resume to go on.")
    return result


def _require_no_plan(folder: Path) -> None:
    if (folder / "base_stock.csv").exists():
        raise InputError(f"{folder} holds a plan, whose report would be overwritten. Choose another --out.")


def _require_no_search(given: Mapping[str, Any], why: str) -> None:
    for name in Settings.among(given).changed() | RunOptions.among(given).changed():
        if name not in _WITH_A_PLAN:
            flag = COMMANDS["orders"][name].flag
            raise InputError(f"{flag} is for making a plan, and {why}. Drop it.")
