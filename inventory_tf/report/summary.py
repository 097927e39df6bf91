"""Everything that the outputs say, gathered once."""

from __future__ import annotations

import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..analysis import by_month
from ..analysis.comparisons import unmet_targets
from ..analysis.evaluation import Evaluation
from ..analysis.intervals import interval_covers
from ..analysis.replay import what_the_model_misses
from ..demand.forecaster import Forecaster
from ..io.migrations import FORMAT
from ..network.core import Network
from ..notices import Notice, as_notices
from ..planning.backtest import Backtest
from ..simulation.results import SimulationResult, half_width


def versions() -> dict[str, str]:
    found = {"inventory-tf": __version__, "python": platform.python_version()}
    for package in ("tensorflow", "numpy", "scipy", "pandas", "numba"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


@dataclass(frozen=True, eq=False)
class Report:
    network: Network
    evaluation: Evaluation
    used: Mapping[str, Any]  # the command and its settings
    backtest: Backtest | None = None
    inputs: pd.DataFrame | None = None  # what a search rested on
    causes: pd.Series | None = None  # of the changes from an earlier plan

    def backtested(self, test: Backtest) -> Report:
        """The same levels, with the figures of the holdout in place of the promised ones."""
        missing = what_the_model_misses(test.achieved_fill_rate, test.today, test.holdout)
        evaluation = replace(
            self.evaluation,
            notices=as_notices([*missing, *self.evaluation.notices]),
            simulation=replace(test.replay.simulation, network=self.network),  # a replay's has no opening stock
            levels_by_period=test.levels_by_period,
            comparisons={},
            replay=None,
            causes=None,
            by_month=None,
        )
        used = {**self.used, "command": "backtest", "periods": test.holdout, "holdout": test.holdout}
        return Report(self.network, evaluation, used, test, self.inputs)

    @property
    def result(self) -> SimulationResult:
        return self.evaluation.simulation

    @property
    def settings(self) -> dict[str, Any]:
        return {**self.used, **units_of(self.network)}

    @property
    def notices(self) -> tuple[Notice, ...]:
        return as_notices([*self.evaluation.notices, *self.network.notices])

    @property
    def model(self) -> Forecaster | None:
        """Of a forecast that was made from the history."""
        return self.network.forecast.model if self.network.forecast else None

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """Of the rows of `levels_by_period`."""
        history = self.network.history
        forecast = self.network.forecast
        count = 0 if self.evaluation.levels_by_period is None else len(self.evaluation.levels_by_period)
        if self.backtest is None and forecast is not None:
            return forecast.table.dates(0, count)
        return history.dates(0 if self.backtest else len(history), count) if history else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """The content of base_stock.csv."""
        promised = self.backtest.plan.simulation.fill_rate if self.backtest else None
        table = self.result.item_table(**self.evaluation.extra_columns(), promised_fill_rate=promised)
        if self.causes is not None:
            table["cause"] = self.causes.reindex(table.index, fill_value="")
        return table.set_axis(self.network.keys)

    @cached_property
    def by_month(self) -> pd.DataFrame | None:
        return None if self.result.plan.by_month is None else by_month.table_of(self.result.plan, self.network)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        result = self.result
        value = self.table.get("inventory_value")
        width = half_width(result.costs)
        return plain(
            {
                "format": FORMAT,
                "cost": result.cost,
                "cost_stderr": result.cost_stderr,
                "cost_interval": [result.cost - width, result.cost + width],
                "interval_covers": interval_covers(self.network),
                "holding_cost": result.holding_cost.sum(),
                "stockout_cost": result.stockout_cost.sum(),
                **self._lot_figures(),
                "fill_rate": result.overall_fill_rate,
                **self._history_figures(),
                **self._forecast_figures(),
                "inventory_value": None if value is None else value.sum(),
                "items_without_value": np.isnan(self.network.unit_cost).sum(),
                "locations": result.locations,
                **self._change_figures(),
                "items": len(self.network),
                **self._site_figures(),
                **self._resource_figures(),
                "links": self.network.links,
                "comparisons": {
                    name: asdict(c) | {"share": c.share} for name, c in self.evaluation.comparisons.items()
                },
                "unmet_targets": list(unmet_targets(self.network, result)),
                **self.settings,
                **known_of(self.network),
                **self._monthly_figures(),
                "flags": dict(self.network.provenance.flags),
                "choices": dict((self.backtest.plan if self.backtest else self.evaluation).plan.choices),
                "level_rule": result.plan.policy.level_rule,
                "versions": versions(),
                **told(self.notices),
            }
        )

    def _monthly_figures(self) -> dict[str, Any]:
        other = self.evaluation.by_month
        table = self.result.plan.by_month
        if other is None or table is None:
            return {}
        figures = {name: getattr(other, name) for name in ("cost", "fill_rate", "inventory_value", "unmet_targets")}
        return {"by_month": figures | {"items": len(table)}}

    def _change_figures(self) -> dict[str, Any]:
        change = self.table.get("change_from_today")
        if change is None:
            return {}
        return {"levels_raised": (change > 0).sum(), "levels_lowered": (change < 0).sum()}

    def _site_figures(self) -> dict[str, Any]:
        if self.table.index.nlevels == 1:
            return {}
        demand = self.result.demand.to_numpy()
        sums = ["holding_cost", "stockout_cost", "order_cost", "inventory_value"]
        stocked = self.table["safety_stock" if "order_rule" in self.table else "base_stock"] > 0
        table = self.table.filter(sums).assign(items=1, locations=stocked, demand=demand)
        totals = table.assign(served=demand * self.table["fill_rate"]).groupby("site", sort=False).sum()
        totals["fill_rate"] = totals.pop("served") / totals["demand"]
        return {"sites": totals.to_dict("index")}

    def _resource_figures(self) -> dict[str, Any]:
        table = self.result.resources
        if table is None:
            return {}
        table = table.assign(saving=self.evaluation.causes.capacity_saving if self.evaluation.causes else np.nan)
        return {"resources": table.sort_values("utilization", ascending=False).to_dict("index")}

    def _history_figures(self) -> dict[str, Any]:
        test = self.backtest
        if test is not None:
            return {
                "promised_fill_rate": test.promised_fill_rate,
                "promised_cost": test.promised_cost,
                "stock_periods": test.stock_periods,
                "proof": test.proof.to_dict(),
            }
        replay = self.evaluation.replay
        if replay is None:
            return {}
        figures = {"cost": replay.simulation.cost, "fill_rate": replay.simulation.overall_fill_rate}
        return {"replay": {"periods": replay.periods, **figures, "stock_periods": replay.stock_periods}}

    def _forecast_figures(self) -> dict[str, Any]:
        model = self.model
        if model is None:
            return {}
        errors = {"error": model.error, "moving_average_error": model.moving_average_error}
        return {"forecast": errors | {"periods_ahead": model.ahead, "seasonal_items": model.has_year.sum()}}

    def _lot_figures(self) -> dict[str, Any]:
        if self.result.order_cost is None:
            return {}
        cycle = self.settings["periods"] * self.network.holding_cost @ self.table["cycle_stock"]
        return {"order_cost": self.result.order_cost.sum(), "cycle_stock_cost": cycle}


def units_of(network: Network) -> dict[str, Any]:
    currency = network.provenance.currency
    return {"period": network.period, "periods_per_year": network.periods_per_year, "currency": currency}


def known_of(network: Network) -> dict[str, Any]:
    """The planner's overrides, if there are any."""
    rows = [dict(row) for row in network.provenance.overrides]
    return {"overrides": rows} if rows else {}


def told(notices: Sequence[Notice]) -> dict[str, object]:
    """All notices as text, those of them that are warnings, and all as data."""
    return {
        "notices": list(map(str, notices)),
        "warnings": [str(notice) for notice in notices if notice.severity == "warning"],
        "notice_data": [notice.as_data() for notice in notices],
    }


def plain(value: Any) -> Any:
    """Strict JSON has no NaN, and no NumPy types."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
