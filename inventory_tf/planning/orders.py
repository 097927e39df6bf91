"""What to order today, what that leads to, and what to look at."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..network.plan import Plan
from ..network.state import PlantState
from ..notices import as_notices
from ..simulation.simulator import Simulator
from .actions import actions
from .outlook import Outlook, look_ahead
from .quantities import reasons, todays_quantities
from .today import Today


class TodaysOrders:
    """`orders`, `outlook` and `actions` are the content of the files of those names. The last two are worked out when
    first asked for. `quantity` and `by_rule` are by item, and `saving` is over the rule's quantities."""

    def __init__(
        self, steady: Simulator, plan: Plan, state: PlantState, periods: int | None, seed: int, whole: bool
    ) -> None:
        values = plan.levels_in(steady.network)
        self._today = today = Today(steady, plan, state, periods, seed)
        self.network, self.base_stock, self.as_of = today.network, plan.base_stock, state.calendar.today
        self.is_whole = whole or bool((values % 1 == 0).all() and (steady.network.bom.data % 1 == 0).all())
        self._quantities = found = todays_quantities(today, self.is_whole)
        self.quantity, self.by_rule = (pd.Series(x, self.network.items) for x in (found.best, found.by_rule))
        self.saving, self.periods = found.saving, today.periods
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
