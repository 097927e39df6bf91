"""Everything that the outputs say, gathered once."""

from __future__ import annotations

import math
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..network.core import Network
from ..optimizer.outcome import Comparison, unmet_targets
from ..planning.backtest import Backtest
from ..simulation.causes import Causes
from ..simulation.intervals import interval_covers
from ..simulation.replay import Replay
from ..simulation.results import SimulationResult, half_width

SUMMARY_FORMAT = 1


def versions() -> dict[str, str]:
    found = {"inventory-tf": __version__, "python": platform.python_version()}
    for package in ("tensorflow", "numpy", "scipy", "pandas", "numba"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


@dataclass(frozen=True, eq=False)
class Plan:
    title: str
    network: Network
    result: SimulationResult
    comparisons: Mapping[str, Comparison]
    settings: Mapping[str, Any]
    notices: tuple[str, ...]
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    gradient: pd.Series | None = None
    replay: Replay | None = None
    levels_by_period: pd.DataFrame | None = None
    backtest: Backtest | None = None
    causes: Causes | None = None

    def backtested(self, test: Backtest) -> Plan:
        """The same levels, with the figures of the holdout in place of the promised ones."""
        figures: dict[str, Any] = {"result": test.replay.simulation, "comparisons": {}, "replay": None, "causes": None}
        settings = {**self.settings, "periods": test.holdout, "holdout": test.holdout}
        return replace(self, **figures, settings=settings, levels_by_period=test.levels_by_period, backtest=test)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """Of the rows of `levels_by_period`."""
        history, forecast = self.network.history, self.network.forecast
        count = 0 if self.levels_by_period is None else len(self.levels_by_period)
        if self.backtest is None and forecast is not None:
            return forecast.table.dates(0, count)
        return history.dates(0 if self.backtest else len(history), count) if history else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row an item. Columns that apply to no item are left out."""
        network, frame = self.network, self.result.to_frame().set_axis(self.network.items)
        levels, mean = frame["base_stock"], network.exploded_mean
        columns = {
            "base_stock": levels,
            **self._lot_columns(frame),
            "safety_stock": (levels - network.lead_time_demand).where((levels > 0) | (not self.settings.get("mrp")), 0),
            "planning": pd.Series(np.where(levels > 0, "to stock", "to order"), network.items, "str"),
            "periods_of_cover": levels / np.where(mean > 0, mean, np.nan),
            **{name: frame[name] for name in ("on_hand", "backlog", "fill_rate")},
            "promised_fill_rate": self.backtest.plan.simulation.fill_rate if self.backtest else np.nan,
            "replay_fill_rate": self.replay.simulation.fill_rate if self.replay else np.nan,
            "fill_rate_target": network.fill_rate_target,
            **{name: frame[name] for name in ("holding_cost", "stockout_cost", "utilization")},
            "order_cost": frame["order_cost"] if network.order_cost.any() else np.nan,
            "lost_sales": frame["lost_sales"].where(network.lost_sales),
            "inventory_value": frame["on_hand"] * network.unit_cost,
            "change_from_today": levels - network.base_stock,
            "opening_stock_periods": network.initial_inventory / np.where(mean > 0, mean, np.nan),
            **self._cause_columns(),
            "gradient": np.nan if self.gradient is None else self.gradient,
            "description": pd.Series(network.description, network.items, dtype="str").replace("", None),
        }
        table = pd.DataFrame(columns, index=network.items)
        return table[[name for name in table if name in ("fill_rate",) or table[name].notna().any()]].set_axis(
            network.keys
        )

    def _cause_columns(self) -> dict[str, pd.Series]:
        if self.causes is None:
            return {}
        columns = {"lead_time_saving": self.causes.lead_time_saving}
        if (table := self.causes.held_up_by) is not None:
            columns["held_up_by"] = table.drop_duplicates("product").set_index("product")["part"].astype("str")
        return columns

    def _lot_columns(self, frame: pd.DataFrame) -> dict[str, Any]:
        network = self.network
        if network.lots is None:
            return {}
        point, gap = (frame[name].where(network.orders_in_lots) for name in ("base_stock", "min_max_gap"))
        fills_up = (gap > 0) | (network.min_order + network.order_multiple == 0)
        between_reviews = network.exploded_mean * (network.review_period - 1) / 2
        cycle = network.lots.cycles(frame["min_max_gap"].to_numpy()).mean_excess + between_reviews
        return {
            "reorder_point": point,
            "order_up_to": (point + gap).where(fills_up),
            "min_max_gap": gap,
            "orders_per_year": frame["orders_placed"] * network.periods_per_year,
            "cycle_stock": np.minimum(cycle, frame["on_hand"]),
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        result, value = self.result, self.table.get("inventory_value")
        width = half_width(result.costs)
        return _plain(
            {
                "format": SUMMARY_FORMAT,
                "cost": result.cost,
                "cost_stderr": result.cost_stderr,
                "cost_interval": [result.cost - width, result.cost + width],
                "interval_covers": interval_covers(self.network),
                "holding_cost": result.holding_cost.sum(),
                "stockout_cost": result.stockout_cost.sum(),
                **self._lot_figures(),
                "fill_rate": result.overall_fill_rate,
                **self._history_figures(),
                "inventory_value": None if value is None else value.sum(),
                "locations": result.locations,
                "items": len(self.network),
                **self._site_figures(),
                "links": self.network.links,
                "comparisons": {name: asdict(c) | {"share": c.share} for name, c in self.comparisons.items()},
                "unmet_targets": list(unmet_targets(self.network, result)),
                **self.settings,
                "versions": versions(),
                "notices": list(self.notices),
            }
        )

    def _site_figures(self) -> dict[str, Any]:
        if self.table.index.nlevels == 1:
            return {}
        demand, sums = self.result.demand.to_numpy(), ["holding_cost", "stockout_cost", "order_cost", "inventory_value"]
        table = self.table.filter(sums).assign(items=1, locations=self.table["base_stock"] > 0, demand=demand)
        totals = table.assign(served=demand * self.table["fill_rate"]).groupby("site", sort=False).sum()
        totals["fill_rate"] = totals.pop("served") / totals["demand"]
        return {"sites": totals.to_dict("index")}

    def _history_figures(self) -> dict[str, Any]:
        if (test := self.backtest) is not None:
            return {
                "promised_fill_rate": test.promised_fill_rate,
                "promised_cost": test.promised_cost,
                "stock_periods": test.stock_periods,
            }
        if (replay := self.replay) is None:
            return {}
        figures = {"cost": replay.simulation.cost, "fill_rate": replay.simulation.overall_fill_rate}
        return {"replay": {"periods": replay.periods, **figures, "stock_periods": replay.stock_periods}}

    def _lot_figures(self) -> dict[str, float]:
        if self.result.order_cost is None:
            return {}
        cycle = self.settings["periods"] * self.network.holding_cost @ self.table["cycle_stock"]
        return {"order_cost": self.result.order_cost.sum(), "cycle_stock_cost": cycle}


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN, and no NumPy types."""
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
