"""`orders`: from stock and open orders to what to order today."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..errors import InputError, SimulationError
from ..io.formats.files import locked, prepare_folder
from ..io.tables.reading import TableReader
from ..io.tables.state import load_quantities, load_trial_orders
from ..network.core import Levels, Network
from ..network.plan import Plan
from ..network.state import PlantState
from ..notices import Notice, Topic, as_notices
from ..optimizer.goals.targets import implied_prices
from ..options.commands import COMMANDS, ModelOptions, RunOptions, Sampling, Settings
from ..options.declaring import takes
from ..options.keywords import OrdersKeywords
from ..options.reading import PathLike
from ..planning.changes import inputs_of, todays_inputs
from ..planning.memory import require_memory
from ..planning.orders import TodaysOrders
from ..planning.proposal import Proposal, propose
from ..planning.review_days import with_review_days
from ..planning.rule import PlanAsRun
from ..planning.today import Today
from ..report.today import ORDER_FILES, changes_summary, orders_summary, write_orders
from ..simulation.model_notices import model_in_words
from .planning import OptimizationResult, finish, search
from .since import EarlierOrders, renewal
from .workspace import Workspace

_PLAN = "plan"  # the folder within `out` for a plan that is made on the way
_OF_THE_ENGINES = {"warmup", "engine", "dtype", "client", "block_length", "rules", "device"}
_MANY_ITEMS = 5000  # with more, the prices that given levels imply are found in fewer periods than a year
_PRICING_PERIODS = 91
_WITH_A_PLAN = ("integer", "mrp", "seed", "progress")


@dataclass(frozen=True, eq=False)
class Day:
    """All that has been read and netted for one day. The planner's quantities change none of it."""

    proposal: Proposal
    seed: int
    base_stock: pd.Series
    plan: OptimizationResult | None
    inputs: pd.DataFrame
    renewal: str | None
    earlier: EarlierOrders | None
    period: str  # of the plan
    notices: tuple[Notice, ...]  # of the reading


class OrdersResult(TodaysOrders):
    def __init__(self, day: Day, quantities: np.ndarray | None = None) -> None:
        super().__init__(day.proposal, day.seed, quantities)
        self.day = day
        self.plan = day.plan  # if one was given or made
        self.base_stock = day.base_stock
        self.inputs = day.inputs
        self.renewal = day.renewal  # why the plan is due for that
        self.since: str | None = None if day.earlier is None else day.earlier.summary["as_of"]
        self.promises: pd.DataFrame | None = None  # of `try_orders`
        self.notices = as_notices([*day.notices, *self.notices])

    @cached_property
    def changes(self) -> pd.DataFrame | None:
        """`since` an earlier day."""
        earlier = self.day.earlier
        return None if earlier is None else earlier.differences(self, self.inputs, self.day.period)

    def with_quantities(self, quantities: Mapping[str, float] | pd.Series | PathLike) -> OrdersResult:
        """The same day with your own quantities for some items, in place of any earlier ones. Nothing is read again."""
        return OrdersResult(self.day, load_quantities(TableReader(), quantities, self.network))

    def promises_for(self, orders: PathLike | pd.DataFrame, reader: TableReader | None = None) -> pd.DataFrame:
        """When each of these customer orders can be promised. Nothing else changes."""
        return self._promises(load_trial_orders(reader or TableReader(), orders, self.network, self.state.calendar))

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
        self.work_out_all()
        write_orders(self, self.summary, self.inputs, self.changes, self.promises, folder, xlsx)


@takes(COMMANDS["orders"])
def orders(
    network: Network | PathLike | None = None, base_stock: Levels = None, **given: Unpack[OrdersKeywords]
) -> OrdersResult:
    """What to order today under a plan. By default one is made, with the options of `optimize`.

    The tables of today's state are files or data frames. If `network` is what `read_network` takes, they are also
    found there. `periods` is the length of the outlook. The result has the data frames `orders`, `record`,
    `planned_orders`, `late_orders`, `supplier_orders`, `outlook`, `actions`, `load`, `load_orders`, `months` and
    `months_by_group`; the Series `quantity` and `by_rule`, the `saving` over the latter, `notices`, and `save(folder)`.
    With `try_orders` it has `promises`, which `promises_for(orders)` gives for any others. With `since` it has the
    data frame `changes`, and `renewal` says why the plan is due for that. `quantities` may be a Series or a mapping;
    `with_quantities(...)` works in others without reading again.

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
        require_memory(read, state, ModelOptions.among(given).memory)
        if work.out is not None:
            _require_no_plan(work.out)
        planners = None if given.get("quantities") is None else load_quantities(work.reader, given["quantities"], read)
        since = given.get("since")
        earlier = None if since is None else EarlierOrders(Path(since))
        inputs = inputs_of(read)
        reviewed = with_review_days(read, state, work.reader.options.review_day)
        if not len(read.demand_items):
            base_stock = _for_customers_alone(work, read, state, base_stock)
        if base_stock is None:
            work.begin(ORDER_FILES)
            base_stock = _new_plan(work, read)
            plan, read, switches = work.under(base_stock.plan, read, is_new=True)
        else:
            plan, read, switches = work.under(base_stock, read)
            _notice_idle_options(work)
            work.begin(ORDER_FILES)

        if given.get("erp"):  # not every system can net
            switches["mrp"] = bool(plan.policy.mrp)
        work.tell([Notice(model_in_words(on_floor=True, mrp=switches["mrp"]), Topic.MODEL)])
        priced = replace(_with_prices(work, plan, read, switches), order_day=reviewed.order_day)
        run = PlanAsRun(plan, priced, switches["mrp"], switches["constant_levels"])
        today = Today(run, state, periods, _in_pieces(read, plan, given.get("integer")))
        proposal = propose(today, by_rule=bool(given.get("by_rule")), may_split=given.get("whole_lots") is False)
        trials = None
        if given.get("try_orders") is not None:
            trials = load_trial_orders(work.reader, given["try_orders"], today.network, today.state.calendar)
        if earlier is not None and earlier.inputs is None:
            work.reader.findings.notice("The earlier orders kept no inputs, so only the exceptions are compared.")
        day = Day(
            proposal,
            seed=Sampling.among(given).seed,
            base_stock=plan.base_stock,
            plan=base_stock if isinstance(base_stock, OptimizationResult) else None,
            inputs=inputs.assign(**todays_inputs(read, state)),
            renewal=renewal(base_stock, read, inputs, today.state.calendar.today),
            earlier=earlier,
            period=read.period,
            notices=as_notices([*read.notices, *work.notices]),
        )
        result = OrdersResult(day, planners)
        if trials is not None:
            result.promises = result._promises(trials)
        if work.out is not None:
            result._write(work.out, work.output.xlsx)
        work.tell(result.notices)
        return result


def _for_customers_alone(work: Workspace, network: Network, state: PlantState, levels: Levels) -> Levels:
    """Without any demand to plan for, the levels are those given, today's, or 0."""
    if not len(state.customer_orders):
        raise InputError("No item has demand, and no customer order is open. Add either, or check their rows.")
    if levels is None:
        _require_no_search(work.given, "there are only customer orders to go by")
        today = network.todays_plan()
        levels = Plan(pd.Series(0.0, network.items)) if today is None else today
        kept = "nothing is kept in stock" if today is None else "today's levels are kept in stock"
        work.reader.findings.notice(f"There are only customer orders, so no plan is made, and {kept}.")
    return levels


def _with_prices(work: Workspace, plan: Plan, network: Network, switches: dict[str, bool]) -> Network:
    """With a stockout cost for each item that has a target, or a share of a budget.

    A plan knows those that it was made under. For other levels they are found in a simulation.
    """
    on_a_budget = plan.goal is not None and plan.goal.budget is not None
    has_goal = (~np.isnan(network.fill_rate_target) | on_a_budget) & (network.demand_mean > 0)
    prices = plan.prices_in(network)
    if np.isnan(prices[has_goal]).any():
        with work.within("") as inner:  # so that the simulator's scenarios are freed before the record is made
            shorter = {"periods": _PRICING_PERIODS} if len(network) > _MANY_ITEMS else {}
            implied = implied_prices(inner.simulator(network, **switches, **shorter), plan, on_a_budget)
        prices = np.where(np.isnan(prices), implied, prices)
    if not has_goal.any():
        return network
    goal = "the plan's budget" if on_a_budget else "fill-rate targets"
    work.reader.findings.notice(
        f"Under {goal}, a stockout is valued at what it costs the plan to avoid one.", topic=Topic.TARGETS
    )
    return replace(network, stockout_cost=np.where(has_goal, prices, network.stockout_cost))


def _in_pieces(network: Network, plan: Plan, integer: bool | None) -> np.ndarray:
    """By item. Levels and BOM quantities that are all whole show that items without a unit are counted too."""
    if integer is False:
        return network.in_whole_units
    all_whole = (plan.levels_in(network) % 1 == 0).all() and (network.bom.data % 1 == 0).all()
    return network.in_whole_units | (all_whole & (network.unit == ""))


def _new_plan(work: Workspace, network: Network) -> OptimizationResult:
    with work.within(_PLAN) as inner:
        result = search(inner, network)[1]
        finish(inner, result)
    if work.out is not None and result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if work.out is not None and result.stop_reason == "cluster lost":
        raise SimulationError("The cluster was lost, so no orders were worked out. Add --resume to go on.")
    return result


def _notice_idle_options(work: Workspace) -> None:
    for name in _OF_THE_ENGINES & ModelOptions.among(work.given).changed().keys():
        flag = name if COMMANDS["orders"][name].about.flag is None else COMMANDS["orders"][name].flag
        work.reader.findings.notice(
            f"{flag} does not bear on the orders or the outlook, which run on the floor.", topic=Topic.OPTIONS
        )


def _require_no_plan(folder: Path) -> None:
    if (folder / "base_stock.csv").exists():
        raise InputError(f"{folder} holds a plan, whose report would be overwritten. Choose another --out.")


def _require_no_search(given: Mapping[str, Any], why: str) -> None:
    for name in Settings.among(given).changed() | RunOptions.among(given).changed():
        if name not in _WITH_A_PLAN:
            flag = COMMANDS["orders"][name].flag
            raise InputError(f"{flag} is for making a plan, and {why}. Drop it.")
