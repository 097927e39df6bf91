"""`orders`: what to order today, what that leads to, and what to look at."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require_whole
from ..io.finding import state_tables
from ..io.options import ReadOptions
from ..io.reader import load_network, open_reader, require_columns_used
from ..io.settings_file import FILES
from ..io.tables.levels import load_levels
from ..io.tables.reading import TableReader
from ..io.tables.state import load_state
from ..network.core import Levels, Network
from ..network.state import State
from ..notices import as_notices
from ..optimizer.api import prepare, solve
from ..optimizer.outcome import OptimizationResult
from ..simulation.simulator import Simulator
from .actions import actions
from .outlook import Outlook, look_ahead
from .quantities import reasons, todays_quantities
from .today import Today


class OrdersResult:
    """`orders`, `outlook` and `actions` are the content of the files of those names. The last two are worked out when
    first asked for. `quantity` and `by_rule` are by item, and `saving` is over the rule's quantities."""

    def __init__(
        self, steady: Simulator, levels: Levels, state: State, periods: int | None, seed: int, whole: bool
    ) -> None:
        values = steady.network.align(levels)
        self._today = today = Today(steady, levels, state, periods, seed)
        self.network, self.base_stock, self.as_of = today.network, levels, state.calendar.today
        self.is_whole = whole or bool((values % 1 == 0).all() and (steady.network.bom.data % 1 == 0).all())
        self._quantities = found = todays_quantities(today, self.is_whole)
        self.quantity, self.by_rule = (pd.Series(x, self.network.items) for x in (found.best, found.by_rule))
        self.saving, self.periods = found.saving, today.periods
        self.plan: OptimizationResult | None = None
        self.notices = as_notices([*today.notices, *steady.notices])
        today.simulator.close()

    @cached_property
    def orders(self) -> pd.DataFrame:
        network, found = self.network, self._quantities
        moved = np.zeros(len(network), dtype=bool)
        supplier = network.supplier.copy()
        if network.nodes is not None:
            part, parent = network.bom.nonzero()
            same = network.nodes["item"].to_numpy()[part] == network.nodes["item"].to_numpy()[parent]
            moved[parent[same]], supplier[parent[same]] = True, network.site[part[same]]
        columns = {
            "kind": np.select([moved, network.made], ["move", "make"], "buy"),
            "supplier": np.where(network.made & ~moved, "", supplier),
            "quantity": found.best,
            "unit_cost": network.unit_cost,
            "value": found.best * network.unit_cost,
            "due": self._dates(network.lead_time),
            "by_rule": found.by_rule,
            "reason": reasons(self._today, found),
            "description": network.description,
        }
        table = self._named(np.arange(len(network))).assign(**columns)[(found.best > 0) | (found.by_rule > 0)]
        return table.sort_values(["kind", "supplier", "value"], ascending=[True, True, False]).reset_index(drop=True)

    @cached_property
    def outlook(self) -> pd.DataFrame:
        seen, periods = self._outlook, np.arange(1, self.periods + 1)
        columns = {"on_hand": seen.on_hand, "backlog": seen.backlog, "on_hand_low": seen.low, "on_hand_high": seen.high}
        columns |= {"chance_short": seen.chance_short} | (
            {"lost_sales": seen.lost} if self.network.lost_sales.any() else {}
        )
        table, periods = (
            self._named(np.arange(len(self.network)).repeat(self.periods)),
            np.tile(periods, len(self.network)),
        )
        figures = {name: values[1 : self.periods + 1].T.ravel() for name, values in columns.items()}
        return table.assign(period=periods, date=self._dates(periods), **figures)

    @cached_property
    def actions(self) -> pd.DataFrame:
        found = actions(self._today, self._quantities.best, self._outlook).reset_index(drop=True)
        self._today.simulator.close()
        position, part = (found[name].fillna(-1).to_numpy(int) for name in ("position", "part"))
        table = pd.concat([found["action"], self._named(position), found[["worth", "quantity", "period"]]], axis=1)
        return table.astype({"period": "Int64"}).assign(
            date=self._dates(found["period"].to_numpy(float)),
            value=found["quantity"] * self.network.unit_cost[position],
            chance=found["chance"],
            part=np.where(part < 0, "", self.network.items[part]),
            order=found["order"].astype("str").fillna(""),
            order_due=self._due(found["due_period"].to_numpy(float)),
            description=self.network.description[position],
            part_description=np.where(part < 0, "", self.network.description[part]),
        )

    @property
    def scenarios(self) -> int:
        """Those behind the outlook."""
        return self._outlook.scenarios

    @cached_property
    def _outlook(self) -> Outlook:
        outlook = look_ahead(self._today, self._quantities.best)
        self._today.simulator.close()
        return outlook

    def _named(self, positions: np.ndarray) -> pd.DataFrame:
        return self.network.keys[positions].to_frame(index=False)

    def _dates(self, periods: np.ndarray) -> pd.DatetimeIndex:
        return self._today.state.calendar.dates(np.nan_to_num(periods).astype(int)).where(~np.isnan(periods))

    def _due(self, periods: np.ndarray) -> np.ndarray:
        dates = self._dates(periods.clip(0)).strftime("%Y-%m-%d").fillna("")
        return np.where(periods <= 0, "overdue", dates)


def orders(
    network: Network | str | os.PathLike[str],
    base_stock: Any = None,
    *,
    stock: Any = None,
    open_orders: Any = None,
    customer_orders: Any = None,
    periods: int | None = None,
    **options: Any,
) -> OrdersResult:
    """What to order today, under a plan: a result of `optimize`, its folder, or levels. By default one is made.

    The tables are files or data frames. If `network` is what `read_network` takes, they are also found there.
    `periods` is the length of the outlook. Options are those of `read_network`, such as `as_of`, and of `optimize`.

    >>> item = {"item": "A", "lead_time": 2, "holding_cost": 1, "stockout_cost": 9, "demand_mean": 10, "demand_std": 0}
    >>> coming = pd.DataFrame([{"item": "A", "quantity": 7, "period": 1}])
    >>> network = Network.from_frames(pd.DataFrame([item]))
    >>> orders(network, {"A": 20}, stock=pd.Series({"A": 5}), open_orders=coming).quantity.to_dict()
    {'A': 8.0}
    """
    tables = {"stock": stock, "open_orders": open_orders, "customer_orders": customer_orders}
    names = {*FILES, *ReadOptions.__dataclass_fields__} - ({"fill_rate"} if isinstance(network, Network) else set())
    source = None if isinstance(network, Network) else network
    reader, paths = open_reader(
        source, {name: options.pop(name) for name in names & options.keys()}, source is not None
    )
    reader.reads_state = True
    if not isinstance(network, Network):
        network = load_network(reader, source, paths)
    elif paths:
        raise InputError(f"{', '.join(paths)}: the network is read already. Give that table to read_network.")
    given = state_tables(reader, source, paths) | {name: table for name, table in tables.items() if table is not None}
    state = load_state(reader, given, network)
    require_whole("--periods", 1 if periods is None else periods, 1)
    plan = base_stock if isinstance(base_stock, OptimizationResult) else None
    if plan is not None and plan.simulation.network.smoothing is not None:
        options.setdefault("follow_demand", True)
    simulator, settings, run = prepare(network, **options)
    with simulator:
        plan = solve(simulator, settings, run) if base_stock is None else plan
        levels = base_stock if plan is None else plan.base_stock
        if isinstance(levels, str | os.PathLike):
            levels = read_plan(reader, Path(levels), simulator.network)
        require_columns_used(reader)
        result = OrdersResult(simulator, levels, state, periods, run.seed, settings.integer)
    result.plan, result.notices = plan, as_notices([*reader.findings.notices, *result.notices])
    return result


def read_plan(reader: TableReader, path: Path, network: Network) -> pd.Series:
    return load_levels(reader, path / "base_stock.csv" if path.is_dir() else path, network)
