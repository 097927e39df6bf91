"""A plan put back into a simulator, for an item's page and for what-ifs. It runs in the worker that keeps it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..demand.dated import with_dates
from ..errors import InputError
from ..io.outputs import names_of
from ..network.core import Network
from ..planning.what_if import Change, WhatIf
from ..report import plots
from ..report.formats import Words, labelled
from ..report.page import svg
from ..report.why import why
from ..simulation.results import SimulationResult, half_width
from ..workflows.planning import default_replications
from ..workflows.workspace import Workspace
from .edits import orders_of
from .runs import Run, finished
from .tables import PAGE, if_written, items_of, table_of

_MOST_CELLS = 2e7  # items times periods times scenarios, of the stock that is kept for pictures
_MOST_DAYS = 120
_MOST_LINES = 1000
_HIGHEST_MARK = 1.3  # of the history: a one-off that was left out must not flatten it
_open: dict[Any, PlanView] = {}


def ask(run: Run, stamp: str, method: str, *arguments: Any) -> dict[str, Any]:
    key = (run.name, stamp, (run.path / "base_stock.csv").stat().st_mtime_ns)
    if key not in _open:
        while _open:
            _open.popitem()[1].simulator.close()
        _open[key] = PlanView(run, stamp)
    return dict(getattr(_open[key], method)(*arguments))


class PlanView:
    def __init__(self, run: Run, stamp: str) -> None:
        self._stamp = stamp
        self._is_ready = False
        self.run = run
        self.summary = run.summary
        self.table = items_of(run).set_index("name", drop=False)
        self.words = Words(self.summary)
        work = Workspace(".", {"fill_rate": run.options.get("fill-rate")}, run.path)
        self.plan, network, switches = work.under(run.path, work.read())
        self.simulator = work.simulator(
            network, periods=self.summary["periods"], warmup=self.summary["warmup"], **switches
        )
        self.network = self.simulator.network
        self.count = default_replications(network)
        self._what_if = WhatIf(self.simulator, self.plan, self.count, self.summary["seed"])

    def get_ready(self) -> dict[str, Any]:
        """Loads what an item's view needs, while the planner reads another screen. Only once, as views wait for it."""
        if not self._is_ready:
            self._is_ready = True
            self.item(self.table.index[0])
        return {}

    def item(self, name: str) -> dict[str, Any]:
        network = self.network
        if name not in self.table.index or name not in network.items:
            raise InputError(f"There is no item '{name}' in this plan. Choose one from its list, or renew the plan.")
        k = int(network.items.get_indexer(pd.Index([name]))[0])
        row = self.table.loc[name]

        def linked(quantities: np.ndarray) -> tuple[list[dict[Any, Any]], int]:
            found = np.flatnonzero(quantities)
            rows = self.table.reindex(network.items[found])
            rows = rows.assign(quantity=quantities[found], lead_time=network.lead_time[found]).dropna(subset="name")
            return rows.nlargest(PAGE, "holding_cost").to_dict("records"), len(found)

        awaited = row.get("held_up_by", "")
        return {
            "row": row.to_dict(),
            "why": why(network, k, self.table, self.words, self.summary["mrp"]),
            "lead_time": network.lead_time[k],
            "waits_for": labelled(awaited, self.table["description"].get(awaited, "")),
            "sold": network.demand_mean[k] > 0,
            "parts": linked(network.bom[:, [k]].toarray()[:, 0]),
            "used_in": linked(network.bom[[k]].toarray()[0]),
            "demand": self._demand_picture(k),
            "unit": network.unit[k],
            "overrides": [one for one in network.provenance.overrides if self._reaches(one["keys"], k)],
            "pinned": np.fmax(network.pinned_base_stock, network.pinned_safety_stock)[k],
            "one_offs": [one for one in network.provenance.one_offs if one["item"] == name],
            **self._today(k),
        }

    def _reaches(self, keys: Mapping[str, str], k: int) -> bool:
        network = self.network
        item = network.keys.get_level_values(0)[k]
        keys_of_item = {
            "item": item,
            "site": network.site[k],
            "supplier": network.supplier[k],
            "item_class": network.classes[k],
        }
        return all(keys_of_item[name].upper() == value.upper() for name, value in keys.items())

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
        network = self.network
        history = self.network.history
        if history is None:
            return ""
        weights = needed = 1.0 * (np.arange(len(network)) == k)
        for _ in range(network.layers):
            needed = network.bom.T @ needed
            weights = weights + needed
        past = np.nan_to_num(history.values) @ weights[history.items]
        coming = np.full(max(4, len(past) // 4), network.exploded_mean[k])
        label = "expected"
        if network.forecast is not None:
            table = network.forecast.table
            coming = network.exploded_mean[k] + (table.values - network.demand_mean[table.items]) @ weights[table.items]
            coming = coming[: max(8, len(past) // 2)]
            label = "forecast"
        if network.forecast is None and history.unit is not None:  # a forecast has them already
            rates = np.repeat(network.demand_mean[None], len(coming), axis=0)
            first = history.first + len(history)
            everything = np.arange(len(network))
            coming = with_dates(rates, everything, first, history.unit, network.dated_demand) @ weights
        one_offs = pd.DataFrame(network.provenance.one_offs, columns=["item", "period", "quantity", "is_kept"])
        one_offs = one_offs[one_offs["item"] == network.items[k]]
        at = (one_offs["period"].to_numpy(int) - history.first).clip(0, len(past) - 1)

        # A long daily history is added up by week, counted back from its end.
        days = 7 if history.unit == "day" and len(past) > _MOST_DAYS else 1
        dates = history.dates(0, len(past) + len(coming))
        skipped = len(past) % days
        times = pd.Index(np.arange(-len(past), len(coming)) + 1) if dates is None else dates
        weeks = (len(past) - skipped + len(coming)) // days
        sums = np.concatenate([past, coming])[skipped : skipped + weeks * days].reshape(weeks, days).sum(axis=1)
        line = pd.Series(sums, times[skipped::days][:weeks])
        now = len(past) // days
        marks = line.iloc[(at - skipped).clip(0) // days] + (one_offs["quantity"] * ~one_offs["is_kept"]).to_numpy(
            float
        )
        marks = marks.clip(upper=_HIGHEST_MARK * line.max())
        lines = {"history": line.iloc[:now], label: line.iloc[now:]}
        time = f"{self.words.period}s from now" if dates is None else ""
        return svg(plots.through_time(lines, None, f"units a {'week' if days > 1 else self.words.period}", time, marks))

    def _today(self, k: int) -> dict[str, Any]:
        """From today's stock, if orders were worked out under this plan."""
        name = self.network.items[k]
        for run in finished("orders", self.run.name)[:1]:
            rows = _rows_of(table_of(run, "outlook.csv"), self.network, k).set_index("date")
            if len(rows):
                lines = {"on hand": rows["on_hand"], "owed": rows["backlog"]}
                figure = plots.through_time(lines, (rows["on_hand_low"], rows["on_hand_high"]), "units", "")
                orders = orders_of(run)
                record = if_written(run, "record.csv")
                return {
                    "stock": svg(figure),
                    "as_of": run.summary["as_of"],
                    "is_stale": run.files != self._stamp,
                    "ordered": orders[names_of(orders) == name].to_dict("records"),
                    "record": [] if record is None else self._record(_rows_of(record, self.network, k)),
                }
        stock = pd.DataFrame(self._trajectories[:, k], np.arange(self.simulator.periods) + 1)
        band = stock.quantile(0.1, axis=1), stock.quantile(0.9, axis=1)
        lines = {"on hand, on average": stock.mean(axis=1), "in one scenario": stock[0]}
        return {"stock": svg(plots.through_time(lines, band, "units", f"{self.words.period}s")), "as_of": None}

    def _record(self, lines: pd.DataFrame) -> list[dict[Any, Any]]:
        """The forecasts between two other lines are one, dated by the last."""
        is_forecast = lines["kind"] == "forecast"
        stretch = (~(is_forecast & is_forecast.shift(fill_value=False))).cumsum()
        last = dict.fromkeys(("date", "kind", "reference", "balance"), "last")
        lines = lines.groupby(stretch).agg(last | {"quantity": "sum"})
        is_item = (lines["kind"] == "parent") & lines["reference"].isin(self.network.items)
        return lines.assign(date=lines["date"].dt.strftime("%Y-%m-%d"), is_item=is_item)[:_MOST_LINES].to_dict(
            "records"
        )

    @cached_property
    def _trajectories(self) -> np.ndarray:
        simulator = self.simulator
        count = int(np.clip(_MOST_CELLS / len(self.network) / (simulator.warmup + simulator.periods), 1, 64))
        result = simulator.simulate(self.plan, simulator.sample(count), trajectories=True)
        return result.trajectories["on_hand"][simulator.warmup :].copy()


def _rows_of(table: pd.DataFrame, network: Network, k: int) -> pd.DataFrame:
    rows = table[table["item"] == network.keys.get_level_values(0)[k]]
    return rows[names_of(rows) == network.items[k]]


def _figures(result: SimulationResult) -> dict[str, float]:
    """Named as in summary.json."""
    return {
        "cost": result.cost,
        "fill_rate": result.overall_fill_rate,
        "inventory_value": result.inventory_value,
        "holding_cost": result.holding_cost.sum(),
        "stockout_cost": result.stockout_cost.sum(),
        "order_cost": 0 if result.order_cost is None else result.order_cost.sum(),
    }
