"""Plan on the early history, and see what that plan does in the periods that followed."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..analysis.replay import Replay, achieved_fill_rate, forecast_covers, replay_history, replay_today
from ..demand.distributions import demand_fields
from ..demand.series import Series
from ..errors import Findings, InputError, Source, counted, require_whole, some
from ..network.core import Network
from ..notices import Notice, Topic, as_notices
from ..optimizer.solution import Solution
from ..simulation.results import SimulationResult
from ..simulation.simulator import Simulator
from ..table import Table

_FEWEST = 8  # periods to plan on, and at least two lead times
_TRACE = 1e-9  # the mean demand of an item that the plan knows nothing of


@dataclass(frozen=True, eq=False)
class Backtest:
    """`fill_rate`, `cost` and `stock_periods` are those of the last `holdout` periods."""

    holdout: int
    promised_fill_rate: float
    promised_cost: float  # of as many periods
    fill_rate: float
    cost: float
    stock_periods: float  # mean stock on hand, in periods of outside demand
    plan: Solution = field(repr=False)
    replay: Replay = field(repr=False)
    today: SimulationResult | None = field(repr=False)  # of today's settings, in the same periods
    achieved_fill_rate: float  # by the plant itself; NaN without shipped dates

    @property
    def proof(self) -> pd.DataFrame:
        """The `fill_rate` and `stock_value` that the plant `achieved`, and those of `today` and the `plan`."""
        columns = {"achieved": [self.achieved_fill_rate, np.nan], "today": [np.nan, np.nan]}
        for name, result in (("today", self.today), ("plan", self.replay.simulation)):
            if result is not None:
                columns[name] = [result.overall_fill_rate, result.inventory_value]
        return pd.DataFrame(columns, ["fill_rate", "stock_value"])

    @property
    def levels_by_period(self) -> pd.DataFrame:
        """[period from 1, item], over the whole history."""
        return self.replay.levels_by_period


def before_holdout(network: Network, holdout: int) -> tuple[Network, list[Notice]]:
    """The network as it was known before the last `holdout` periods of its history, and what to tell the user."""
    sources = network.demand_sources
    history = network.history
    if sources is None or history is None:
        raise InputError("A backtest needs history. Pass --demand FILE.")
    _require_enough_history(network, history, holdout)
    known = len(history) - holdout

    findings = Findings()
    early = replace(sources, history=history.head(known))
    items = Table(pd.DataFrame({"demand_distribution": sources.kind}, network.items), Source("items"), findings)
    fields = demand_fields(items, network.items, early, network.periods_per_year)
    findings.raise_problems()
    if not fields["demand_mean"].any():
        raise InputError(f"There is no demand in the first {counted(known, 'period')}. Give a shorter --holdout.")

    is_new = (network.demand_mean > 0) & (fields["demand_mean"] == 0)
    fields["demand_mean"][is_new] = _TRACE
    fields["demand_distribution"][is_new] = "normal"
    fields["fill_rate_target"] = np.where(is_new, np.nan, network.fill_rate_target)
    fields["provenance"] = replace(network.provenance, shipments=None)  # the holdout is compared with those
    first_unseen = history.dates(known, 1)
    if network.calendar is not None and first_unseen is not None:
        fields["calendar"] = replace(network.calendar, today=first_unseen[0].date())

    texts = [f"The plan was made from the first {counted(known, network.period)} of history."]
    if is_new.any():
        texts.append(f"{some(network.items[is_new])} had no demand before the holdout, so no stock is planned for it.")
    return replace(network, **fields), list(as_notices(texts, Topic.DEMAND))


def _require_enough_history(network: Network, history: Series, holdout: int) -> None:
    require_whole("--holdout", holdout, 1)
    lead_time = int(network.cumulative_lead_time[history.items].max())
    left = len(history) - holdout
    needed = max(_FEWEST, 2 * lead_time)
    if left < needed:
        remedy = f"Give a --holdout of at most {len(history) - needed:,}" if len(history) > needed else "Add history"
        raise InputError(
            f"--holdout {holdout:,} leaves {max(0, left):,} of {len(history):,} periods to plan on, and a cumulative "
            f"lead time of {lead_time} needs at least {needed}. {remedy}."
        )
    if not forecast_covers(network, history):
        raise InputError(
            "A backtest needs the forecast for every period of the history. Add those, or drop --forecast."
        )


def judge(planner: Simulator, plan: Solution, network: Network, holdout: int, seed: int) -> Backtest:
    """Replays the whole history of the `network` under the plan, and counts its last `holdout` periods."""
    assert network.history is not None
    replay = replay_history(planner, plan.plan, network.history, seed, holdout, in_full=True)
    return Backtest(
        holdout,
        promised_fill_rate=plan.simulation.overall_fill_rate,
        promised_cost=plan.cost * holdout / planner.periods,
        fill_rate=replay.simulation.overall_fill_rate,
        cost=replay.simulation.cost,
        stock_periods=replay.stock_periods,
        plan=plan,
        replay=replay,
        today=replay_today(planner, network.history, seed, holdout),
        achieved_fill_rate=achieved_fill_rate(network, network.history, holdout),
    )
