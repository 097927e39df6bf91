"""A plan put back into a simulator, for an item's page and for what-ifs. It runs in the worker that keeps it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..planning.what_if import Change, WhatIf
from ..report import plots
from ..report.formats import Words, labelled
from ..report.page import svg
from ..report.why import why
from ..simulation.results import SimulationResult, half_width
from ..workflows.planning import usual_replications
from ..workflows.workspace import Workspace
from .runs import Run, finished
from .tables import PAGE, items_of, table_of

_MOST_CELLS = 2e7  # items times periods times scenarios, of the stock that is kept for pictures
_open: dict[Any, PlanView] = {}


def ask(run: Run, stamp: str, method: str, *arguments: Any) -> dict[str, Any]:
    if (key := (run.name, stamp, (run.path / "base_stock.csv").stat().st_mtime_ns)) not in _open:
        while _open:
            _open.popitem()[1].simulator.close()
        _open[key] = PlanView(run, stamp)
    return dict(getattr(_open[key], method)(*arguments))


class PlanView:
    def __init__(self, run: Run, stamp: str) -> None:
        self._stamp = stamp
        self.run, self.summary, self.table = run, run.summary, items_of(run).set_index("name", drop=False)
        self.words = Words(self.summary)
        work = Workspace(".", {"fill_rate": run.options.get("fill-rate")}, run.path)
        self.plan, network, switches = work.under(run.path, work.read())
        self.simulator = work.simulator(
            network, periods=self.summary["periods"], warmup=self.summary["warmup"], **switches
        )
        self.network = self.simulator.network
        self.count = usual_replications(network)
        self._what_if = WhatIf(self.simulator, self.plan, self.count, self.summary["seed"])

    def item(self, name: str) -> dict[str, Any]:
        network = self.network
        if name not in self.table.index or name not in network.items:
            raise InputError(f"There is no item '{name}' in this plan. Choose one from its list.")
        k, row = int(network.items.get_indexer(pd.Index([name]))[0]), self.table.loc[name]

        def linked(quantities: np.ndarray) -> tuple[list[dict[Any, Any]], int]:
            found = np.flatnonzero(quantities)
            rows = self.table.reindex(network.items[found])
            rows = rows.assign(quantity=quantities[found], lead_time=network.lead_time[found]).dropna(subset="name")
            return rows.nlargest(PAGE, "holding_cost").to_dict("records"), len(found)

        return {
            "row": row.to_dict(),
            "why": why(network, k, self.table, self.words, self.summary["mrp"]),
            "lead_time": network.lead_time[k],
            "waits_for": labelled(part := row.get("held_up_by", ""), self.table["description"].get(part, "")),
            "sold": network.demand_mean[k] > 0,
            "parts": linked(network.bom[:, [k]].toarray()[:, 0]),
            "used_in": linked(network.bom[[k]].toarray()[0]),
            "demand": self._demand_picture(k),
            **self._stock_picture(k),
        }

    def what_if(self, changes: Sequence[Change]) -> dict[str, Any]:
        planned, changed = self._what_if(changes)
        rates = pd.DataFrame({"planned": planned.fill_rate, "changed": changed.fill_rate}).dropna()
        moved = (rates["changed"] - rates["planned"]).abs().nlargest(PAGE).index
        rates = rates.loc[moved].assign(name=moved, description=self.table["description"]).fillna("")
        both = [_figures(result) for result in (planned, changed)]
        spread = half_width(changed.costs - planned.costs)
        return {"both": both, "rates": rates.to_dict("records"), "spread": spread, "count": self.count}

    def _demand_picture(self, k: int) -> str:
        """A part's demand is what its products' demand calls for."""
        network, history = self.network, self.network.history
        if history is None:
            return ""
        weights = needed = 1.0 * (np.arange(len(network)) == k)
        for _ in range(network.layers):
            needed = network.bom.T @ needed
            weights = weights + needed
        past = np.nan_to_num(history.values) @ weights[history.items]
        coming, label = np.full(max(4, len(past) // 4), network.exploded_mean[k]), "mean that the plan expects"
        if network.forecast is not None:
            table = network.forecast.table
            coming = network.exploded_mean[k] + (table.values - network.demand_mean[table.items]) @ weights[table.items]
            coming, label = coming[: max(8, len(past) // 2)], "forecast"
        dates = history.dates(0, len(past) + len(coming))
        line = pd.Series([*past, *coming], np.arange(-len(past), len(coming)) + 1 if dates is None else dates)
        lines = {"history": line.iloc[: len(past)], label: line.iloc[len(past) :]}
        time = f"{self.words.period}s from now" if dates is None else ""
        return svg(plots.through_time(lines, None, f"units a {self.words.period}", time))

    def _stock_picture(self, k: int) -> dict[str, Any]:
        """From today's stock, if orders were worked out under this plan."""
        for run in finished("orders", self.run.name)[:1]:
            outlook, periods = table_of(run, "outlook.csv"), run.summary["periods"]
            if run.files == self._stamp:
                rows = outlook[k * periods : (k + 1) * periods].set_index("date")
                lines = {"on hand": rows["on_hand"], "owed": rows["backlog"]}
                figure = plots.through_time(lines, (rows["on_hand_low"], rows["on_hand_high"]), "units", "")
                return {"stock": svg(figure), "as_of": run.summary["as_of"]}
        stock = pd.DataFrame(self._trajectories[:, k], np.arange(self.simulator.periods) + 1)
        band = stock.quantile(0.1, axis=1), stock.quantile(0.9, axis=1)
        lines = {"on hand, on average": stock.mean(axis=1), "in one scenario": stock[0]}
        return {"stock": svg(plots.through_time(lines, band, "units", f"{self.words.period}s")), "as_of": None}

    @cached_property
    def _trajectories(self) -> np.ndarray:
        simulator = self.simulator
        count = int(np.clip(_MOST_CELLS / len(self.network) / (simulator.warmup + simulator.periods), 1, 64))
        result = simulator.simulate(self.plan, simulator.sample(count), trajectories=True)
        return result.trajectories["on_hand"][simulator.warmup :].copy()


def _figures(result: SimulationResult) -> dict[str, float]:
    """Named as in summary.json."""
    costs = {name: getattr(result, name) for name in ("holding_cost", "stockout_cost", "order_cost")}
    figures = {"cost": result.cost, "fill_rate": result.overall_fill_rate, "inventory_value": result.inventory_value}
    return figures | {name: 0 if cost is None else cost.sum() for name, cost in costs.items()}
