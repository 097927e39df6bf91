"""What a simulation returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..engines.model import RECORDED
from ..network.core import Network
from ..network.policy import Terms, terms_of, with_gaps
from ..network.textbook import usual_requirement
from .item_table import item_table
from .running.runner import Batch, Job


def standard_error(samples: np.ndarray) -> float:
    """Of the mean; NaN for a single sample."""
    return float(np.std(samples, ddof=1) / np.sqrt(len(samples))) if len(samples) > 1 else float("nan")


def half_width(samples: np.ndarray) -> float:
    """Of the mean's 95% confidence interval."""
    return float(special.stdtrit(max(1, len(samples) - 1), 0.975)) * standard_error(samples)


def fill_rates(service: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each item's share of demand served when due, and its standard error; NaN where none fell due."""
    missed, due = service
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = missed.sum(axis=1) / due.sum(axis=1)
        count = due.shape[1]
        spread = np.sqrt(((missed - rate[:, None] * due) ** 2).sum(axis=1) * count / np.float64(count - 1))
        return np.clip(1 - rate, 0, 1), spread / due.sum(axis=1)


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
        terms = terms_of(self.base_stock, self.network)
        safety = self.base_stock.to_numpy() - usual_requirement(self.network, terms.integer)
        return pd.Series(safety.clip(0) if terms.mrp else safety, self.network.items, name="safety_stock")

    @property
    def locations(self) -> int:
        """The number of items with a level above zero; under netting, with a safety stock."""
        return int(((self.safety_stock if terms_of(self.base_stock, self.network).mrp else self.base_stock) > 0).sum())

    @property
    def inventory_value(self) -> float:
        """Of the mean stock on hand, over the items that have a unit cost; NaN if none has."""
        return float((self.on_hand * self.network.unit_cost).sum(min_count=1))

    @property
    def overall_fill_rate(self) -> float:
        """Units served when due, over all units that fell due."""
        total = self.demand.sum()
        return float((self.fill_rate * self.demand).sum() / total) if total else float("nan")

    def to_frame(self, full: bool = False, **extras: Any) -> pd.DataFrame:
        """The Series above; if `full`, followed by the other columns of base_stock.csv."""
        series = {name: value.to_numpy() for name, value in vars(self).items() if isinstance(value, pd.Series)}
        frame = pd.DataFrame(series, self.index)
        if not full:
            return frame
        table = item_table(self, **extras).set_axis(self.index)
        return pd.concat([frame, table.drop(columns=frame.columns, errors="ignore")], axis=1)


def gradient_result(network: Network, batch: Batch) -> GradientResult:
    gradient = pd.Series(batch.gradient / len(batch.cost), network.items, name="gradient")
    return GradientResult(float(batch.cost.mean()), standard_error(batch.cost), batch.cost, gradient)


def simulation_result(network: Network, job: Job, periods: int, batch: Batch, terms: Terms) -> SimulationResult:
    mean = dict(zip(RECORDED, batch.totals / (periods * len(batch.cost)), strict=True))
    service = np.full((3, len(network)), np.nan)
    service[:, network.demand_items] = *fill_rates(batch.service), batch.service[1].mean(axis=1) / periods
    limited = np.isfinite(network.capacity) & (network.capacity > 0)
    columns = {
        "on_hand": mean["on_hand"],
        "backlog": mean["backlog"],
        "demand": np.nan_to_num(service[2]),
        "fill_rate": service[0],
        "fill_rate_stderr": service[1],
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
    resources = network.resource_capacity.to_frame("capacity").assign(load=network.on_resources(mean["started"]))
    resources["utilization"] = resources["load"] / resources["capacity"]
    return SimulationResult(
        float(batch.cost.mean()),
        standard_error(batch.cost),
        batch.cost,
        base_stock=with_gaps(network.items, job.levels, job.gap, network.orders_in_lots, terms),
        network=network,
        resources=resources if len(resources) else None,
        index=network.items if network.nodes is None else network.keys,
        times_short=np.bincount(network.demand_items, (batch.service[0] > 0).sum(axis=1), len(network)),
        trajectories={} if batch.trajectories is None else dict(zip(RECORDED, batch.trajectories, strict=True)),
        **{name: pd.Series(values, network.items, name=name) for name, values in columns.items()},
    )
