"""What a simulation returns, and how a planner reads it: the columns of base_stock.csv."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from ..engines.model import RECORDED, Model
from ..errors import some
from ..network.core import Network
from ..network.plan import Plan
from ..network.textbook import safety_stock_of
from .policies import Job
from .runner import Batch

_OVERDRAWN = 1e-4  # of an item's mean demand; less is rounding


def standard_error(samples: np.ndarray) -> float:
    """Of the mean; NaN for a single sample."""
    return float(np.std(samples, ddof=1) / np.sqrt(len(samples))) if len(samples) > 1 else float("nan")


def half_width(samples: np.ndarray) -> float:
    """Of the mean's 95% confidence interval."""
    return float(special.stdtrit(max(1, len(samples) - 1), 0.975)) * standard_error(samples)


def fill_rates(service: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each item's share of demand served when due, and its standard error; NaN where none fell due.

    `service` is [(missed, due), item, replication]. The rate is a ratio of sums, so large replications weigh more:

    >>> fill_rates(np.array([[[0.0, 10.0]], [[50.0, 150.0]]]))[0].tolist()
    [0.95]
    """
    missed, due = service
    with np.errstate(divide="ignore", invalid="ignore"):
        share_missed = missed.sum(axis=1) / due.sum(axis=1)
        count = due.shape[1]
        squares = ((missed - share_missed[:, None] * due) ** 2).sum(axis=1)
        error_of_total = np.sqrt(squares * count / np.float64(count - 1))
        return np.clip(1 - share_missed, 0, 1), error_of_total / due.sum(axis=1)


@dataclass(frozen=True, eq=False)
class _Costs:
    cost: float  # total over the counted periods, averaged over replications
    cost_stderr: float
    costs: np.ndarray = field(repr=False)  # of each replication


@dataclass(frozen=True, eq=False)
class GradientResult(_Costs):
    gradient: pd.Series = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        return self.gradient.to_frame()


@dataclass(frozen=True, eq=False)
class SimulationResult(_Costs):
    """Series are by item. Quantities are means a period; costs are totals, like `cost`."""

    periods: int  # that count
    plan: Plan = field(repr=False)  # as it was run
    base_stock: pd.Series = field(repr=False)
    on_hand: pd.Series = field(repr=False)
    backlog: pd.Series = field(repr=False)
    demand: pd.Series = field(repr=False)  # outside demand that fell due
    fill_rate: pd.Series = field(repr=False)
    fill_rate_stderr: pd.Series = field(repr=False)
    holding_cost: pd.Series = field(repr=False)
    stockout_cost: pd.Series = field(repr=False)
    lost_sales: pd.Series = field(repr=False)
    utilization: pd.Series = field(repr=False)  # NaN without a capacity
    # Name -> [period, item, replication], warm-up included; empty unless asked for.
    trajectories: Mapping[str, np.ndarray] = field(repr=False)
    times_short: np.ndarray = field(repr=False)  # by item: the replications in which some demand was late
    index: pd.Index = field(repr=False)  # of `to_frame`: by item, and by site too where an item has several
    network: Network = field(repr=False)
    # None unless some item orders in lots.
    min_max_gap: pd.Series | None = field(default=None, repr=False)
    orders_placed: pd.Series | None = field(default=None, repr=False)  # a period
    order_cost: pd.Series | None = field(default=None, repr=False)
    resources: pd.DataFrame | None = field(default=None, repr=False)  # `capacity`, `load` a period, and `utilization`

    @property
    def safety_stock(self) -> pd.Series:
        """The level less mean demand over the item's cover. Under netting, an item made to order has none."""
        policy = self.plan.policy
        safety = safety_stock_of(self.network, self.base_stock.to_numpy())
        return pd.Series(safety.clip(0) if policy.mrp else safety, self.network.items, name="safety_stock")

    @property
    def locations(self) -> int:
        """The number of items with a level above zero; under netting, with a safety stock."""
        return int(((self.safety_stock if self.plan.policy.mrp else self.base_stock) > 0).sum())

    @property
    def inventory_value(self) -> float:
        """Of the mean stock on hand, over the items that have a unit cost; NaN if none has."""
        return float((self.on_hand * self.network.unit_cost).sum(min_count=1))

    @property
    def overall_fill_rate(self) -> float:
        """Units served when due, over all units that fell due."""
        total = self.demand.sum()
        return float((self.fill_rate * self.demand).sum() / total) if total else float("nan")

    def to_frame(self, full: bool = False, **extras: pd.Series | None) -> pd.DataFrame:
        """The Series above; if `full`, followed by the other columns of base_stock.csv."""
        series = {name: value.to_numpy() for name, value in vars(self).items() if isinstance(value, pd.Series)}
        frame = pd.DataFrame(series, self.index)
        if not full:
            return frame
        table = self.item_table(**extras).set_axis(self.index)
        return pd.concat([frame, table.drop(columns=frame.columns, errors="ignore")], axis=1)

    def item_table(self, **extras: pd.Series | None) -> pd.DataFrame:
        """base_stock.csv, with the `extras` that an analysis adds. Columns that apply to no item are left out."""
        network = self.network
        levels = self.plan.levels
        mean = np.where(network.exploded_mean > 0, network.exploded_mean, np.nan)
        columns = {
            "base_stock": levels,
            "reorder_point": levels,
            **self._lot_columns(),
            "safety_stock": self.safety_stock,
            "planning": pd.Series(np.where(levels > 0, "to stock", "to order"), network.items, "str"),
            **self.plan.columns(),
            "periods_of_cover": levels / mean,
            "on_hand": self.on_hand,
            "backlog": self.backlog,
            "fill_rate": self.fill_rate,
            "promised_fill_rate": None,
            "replay_fill_rate": None,
            "periods_with_demand": _periods_with_demand(network),
            "fill_rate_target": network.fill_rate_target,
            "holding_cost": self.holding_cost,
            "stockout_cost": self.stockout_cost,
            "utilization": self.utilization,
            "order_cost": self.order_cost if network.order_cost.any() else None,
            "lost_sales": self.lost_sales.where(network.lost_sales),
            "inventory_value": self.on_hand * network.unit_cost,
            "change_from_today": self._change_from_today(),
            "change_from_plan": None,
            "opening_stock_periods": network.initial_inventory / mean,
            **extras,
            **_forecast_columns(network),
            "class": pd.Series(network.classes, network.items, "str"),
            "supplier": pd.Series(network.supplier, network.items, dtype="str").replace("", None),
            "description": pd.Series(network.description, network.items, dtype="str").replace("", None),
        }
        table = pd.DataFrame({name: values for name, values in columns.items() if values is not None}, network.items)
        return table[[name for name in table if name == "fill_rate" or table[name].notna().any()]]

    def _change_from_today(self) -> np.ndarray | None:
        """Of the number that is entered: under netting, the safety stock."""
        network = self.network
        today = network.todays_levels()
        if today is None:
            return None
        if not self.plan.policy.mrp:
            return self.base_stock.to_numpy() - today.to_numpy()
        implied = np.maximum(0, safety_stock_of(network, today.to_numpy()))
        return self.safety_stock.to_numpy() - np.where(network.netted_today, network.safety_today, implied)

    def _lot_columns(self) -> dict[str, pd.Series | np.ndarray]:
        network = self.network
        if network.lots is None or self.min_max_gap is None or self.orders_placed is None:
            return {}
        # The cycle stock is what lots and waits for a review add to the mean stock: about half of each.
        gap = self.min_max_gap.where(network.orders_in_lots)
        fills_up = (gap > 0) | (network.min_order + network.order_multiple == 0)
        between_reviews = network.exploded_mean * (network.review_period - 1) / 2
        cycle = network.lots.cycles(self.min_max_gap.to_numpy()).mean_excess + between_reviews
        return {
            "order_up_to": (self.plan.levels + gap).where(fills_up),
            "min_max_gap": gap,
            "orders_per_year": self.orders_placed * network.periods_per_year,
            "cycle_stock": np.minimum(cycle, self.on_hand),
        }


def _periods_with_demand(network: Network) -> np.ndarray:
    """In the history: how many orders an item's figures rest on, counting those of one period as one."""
    count = np.full(len(network), np.nan)
    if network.history is not None:
        count[network.history.items] = (network.history.usable > 0).sum(axis=0)
    return count


def _forecast_columns(network: Network) -> dict[str, pd.Series]:
    """How the forecaster did on the history, if there is one."""
    if network.forecast is None or network.forecast.model is None:
        return {}
    model = network.forecast.model
    names = "forecast_error", "forecast_bias", "naive_error", "naive_bias"
    items = network.items[network.forecast.table.items]
    return {name: pd.Series(values, items) for name, values in zip(names, model.by_item, strict=True)}


def gradient_result(network: Network, batch: Batch) -> GradientResult:
    gradient = pd.Series(batch.gradient / len(batch.cost), network.items, name="gradient")
    return GradientResult(float(batch.cost.mean()), standard_error(batch.cost), batch.cost, gradient)


def simulation_result(network: Network, plan: Plan, job: Job, model: Model, batch: Batch) -> SimulationResult:
    """The totals of a batch, as means and costs by item."""
    periods = model.horizon - model.warmup
    mean = dict(zip(RECORDED, batch.totals / (periods * len(batch.cost)), strict=True))
    _, due = batch.service
    fill_rate, fill_rate_stderr = fill_rates(batch.service)

    def by_item(values: np.ndarray, without_demand: float) -> np.ndarray:
        of_all = np.full(len(network), without_demand)
        of_all[network.demand_items] = values
        return of_all

    limited = np.isfinite(network.capacity) & (network.capacity > 0)
    columns = {
        "on_hand": mean["on_hand"],
        "backlog": mean["backlog"],
        "demand": by_item(due.mean(axis=1) / periods, 0.0),
        "fill_rate": by_item(fill_rate, np.nan),
        "fill_rate_stderr": by_item(fill_rate_stderr, np.nan),
        "holding_cost": periods * network.holding_cost * mean["on_hand"],
        "stockout_cost": periods * network.stockout_cost * (mean["backlog"] + mean["lost"]),
        "lost_sales": mean["lost"],
        "utilization": mean["started"] / np.where(limited, network.capacity, np.nan),
    }
    if job.gap is not None:
        placed = mean["placed"]
        columns |= {
            "min_max_gap": job.gap,
            "orders_placed": placed,
            "order_cost": periods * network.order_cost * placed,
        }
    load = network.on_resources(mean["started"])
    if model.working_days is not None:  # a capacity is that of a working day
        open_share = _share_of_working_days(model)
        load = network.load_on_resources(mean["started"] / open_share, mean["placed"] / open_share)
        columns["utilization"] = columns["utilization"] / open_share
    resources = network.resource_capacity.to_frame("capacity").assign(load=load)
    resources["utilization"] = resources["load"] / resources["capacity"]
    return SimulationResult(
        float(batch.cost.mean()),
        standard_error(batch.cost),
        batch.cost,
        periods=periods,
        plan=plan,
        base_stock=plan.base_stock,
        network=network,
        resources=resources if len(resources) else None,
        index=network.items if network.nodes is None else network.keys,
        times_short=np.bincount(network.demand_items, (batch.service[0] > 0).sum(axis=1), len(network)),
        trajectories={} if batch.trajectories is None else dict(zip(RECORDED, batch.trajectories, strict=True)),
        **{name: pd.Series(values, network.items, name=name) for name, values in columns.items()},
    )


def _share_of_working_days(model: Model) -> np.ndarray:
    """By item, among the counted periods; at least one."""
    assert model.working_days is not None
    counted = np.arange(model.warmup, model.horizon)
    is_open = model.working_days.next_open[:, counted] == counted
    return (np.maximum(1, is_open.sum(axis=1)) / len(counted))[model.working_days.calendar]


def item_costs(network: Network, totals: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Each item's share of the standard cost, from a batch's `totals`, with stockouts at these prices."""
    total = dict(zip(RECORDED, totals, strict=True))
    stock = network.holding_cost * total["on_hand"] + prices * (total["backlog"] + total["lost"])
    return stock + network.order_cost * total["placed"]


def faults_of_rules(network: Network, is_random: bool, overdrawn: np.ndarray | float) -> list[str]:
    """`overdrawn` is each item's mean stock below zero."""
    faults = []
    if is_random:
        faults.append(
            "a rule draws random numbers of its own, so costs, intervals and plans are wrong: batches repeat or "
            "change its draws. Pass Rules(noise=1), and read period.noise[0]."
        )
    below = overdrawn > _OVERDRAWN * (network.exploded_mean + 1e-3)
    if below.any():
        faults.append(
            f"a rule drives the stock of {some(network.items[below])} below zero, which the holding cost rewards. "
            "Discard or use no more than there is; for a loss on arrival, use Rules(receive=...)."
        )
    return faults
