"""What an adapter consists of: the layouts of a system's exports, and the order rule that a plan is entered under.

Only Tryton was run; the others are modelled from their documentation and source. docs/erp.md states each rule.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...errors import InputError, counted
from ...network.core import Network
from ...network.cycles import Cycles
from ...network.multiples import round_up
from ...network.order_policy import with_lots
from ...network.plan import Plan
from ...network.textbook import mean_requirement
from ...notices import Notice, Remedy, Topic, as_notices, warning
from ...options.reading import ReadOptions
from ...table import Table
from ..columns.picking import Picker

_DECIMALS = 3  # that all of these systems keep
LEAST = 10.0**-_DECIMALS
FieldNames = dict[str, str]
Columns = dict[str, np.ndarray]  # by our names


class CallingReader(Protocol):
    """What an adapter may use of the `TableReader` that calls it."""

    options: ReadOptions
    picker: Picker
    items: Table | None


@dataclass(frozen=True)
class Layout:
    """A standard export. It applies to a table that has one of the headers in `when`."""

    name: str = ""
    table: str = ""
    when: str = ""  # between commas
    # A column's name -> its headers, of which the first present wins, and its meaning. Beside our own columns, an
    # adapter may name others for `interpret`; those of text end in "_code".
    fields: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    options: Mapping[str, str] = field(default_factory=dict)  # reading options, where the user gives none
    # For a column whose meaning depends on other cells.
    interpret: Callable[[Table, CallingReader], Table] = lambda table, reader: table

    @property
    def headers(self) -> dict[str, list[str]]:
        return {name: headers.split(", ") for name, (headers, _) in self.fields.items()}


def taken(table: Table, ours: str, other: str, rows: ArrayLike, why: str) -> Table:
    """The table with the numbers of the `other` column in these rows of ours."""
    rows = np.asarray(rows, bool) & (table.numbers(other) > 0)
    if not rows.any():
        return table
    table.findings.notice(f"{table.source.at(None, other)}: the {ours} of {counted(int(rows.sum()), 'item')}, {why}.")
    return table.with_columns(**{ours: np.where(rows, table.numbers(other), table.numbers(ours))})


def cleared(table: Table, ours: str, rows: ArrayLike, deciding: str) -> Table:
    """The table without the cells that the system does not use under the value of the `deciding` column."""
    rows = np.asarray(rows, bool) & (table.numbers(ours, signed=True) > 0)
    if not rows.any():
        return table
    why = f"as their '{table.source.headers[deciding]}' says"
    table.findings.notice(f"{table.source.at(None, ours)}: not used for {counted(int(rows.sum()), 'item')}, {why}.")
    return table.with_columns(**{ours: table.frame[ours].mask(rows)})


def renamed(table: Table, other: str, ours: str) -> Table:
    """With the `other` column, if there is one, in place of ours."""
    if other not in table:
        return table
    frame = table.frame.assign(**{ours: table.frame[other]}).drop(columns=other)
    source = replace(table.source, headers={**table.source.headers, ours: table.source.headers[other]})
    return replace(table, frame=frame, source=source)


class System:
    """One that orders as the simulator does: strictly below a reorder point, up to a maximum, rounding up."""

    name: str
    reordering: ClassVar[FieldNames]  # our names and its own, for a plan of reorder points
    netting: ClassVar[FieldNames | None] = None  # and for one of safety stocks, if it can net
    at_or_below = False
    basis = "as modelled from its documentation"
    settings = ""  # what must be set in the system for its rule to be this one
    needs_warehouse = False
    optional: ClassVar[tuple[str, ...]] = ("site",)  # of its columns; earlier releases lacked the others

    def require_fit(self, network: Network, levels_move: bool) -> None:
        if levels_move:
            remedy = "Add --mrp" if self.netting else "Drop --erp"
            raise InputError(
                f"A reorder point in {self.name} is one number, and these levels move. {remedy}, or hold them "
                "with --constant-levels."
            )

    def network_under(self, network: Network, cycles: Cycles | None, mrp: bool) -> tuple[Network, list[Notice]]:
        """With the lots of `cycles` as this system can hold them, and what to tell the user."""
        whole = network.in_whole_units
        gap, lot = np.zeros((2, len(network))) if cycles is None else (cycles.gap, cycles.lot)
        lot = np.maximum(network.min_order, rounded_up(lot, network.order_multiple, whole) * (gap > 0))
        notices = [f"The plan is made under the rule of {self.name}, {self.basis}.", *filter(None, [self.settings])]
        if mrp and self.netting:
            changed = self._changed(network, gap=0 * gap, min_order=lot)
            notices.append("Every item is planned from the forecast, as erp.csv cannot say 'to order'.")
        else:
            changed = self._reordering(network, gap, lot, np.where(whole, 1.0, LEAST))
            changed = replace(changed, at_or_below=np.full(len(network), float(self.at_or_below)))
            if mrp:
                notices.append(
                    warning(
                        f"erp.csv holds reorder points for {self.name}, so netting is not applied.",
                        Topic.ERP,
                        Remedy("mrp"),
                    )
                )
        dropped = changed.order_multiple != network.order_multiple
        if dropped.any():
            notices.append(
                f"{self.name} has no multiples: {counted(int(dropped.sum()), 'item')} get theirs as a fixed quantity, "
                "and a larger order need not be a multiple of it."
            )
        reviewed = int((network.review_period > 1).sum())
        if reviewed:
            notices.append(
                warning(
                    f"erp.csv has no review periods: order {counted(reviewed, 'item')} only on their days.", Topic.ERP
                )
            )
        if not whole.all():
            notices.append(
                Notice(
                    f"erp.csv has fractions of a unit for {counted(int((~whole).sum()), 'item')}.",
                    Topic.ERP,
                    Remedy("integer"),
                )
            )
        return changed, list(as_notices(notices, Topic.ERP))

    def require_places(self, network: Network, warehouse: str | None) -> None:
        if self.needs_warehouse and not warehouse and (network.site == "").any():
            raise InputError(f"{self.name} refuses a row without a warehouse. Pass --warehouse NAME.")

    def place_of(self, site: str) -> str:
        """As the system's file names a site."""
        return site

    def table(self, network: Network, plan: Plan, warehouse: str | None = None) -> pd.DataFrame:
        """erp.csv, for a plan that was made under `network_under`."""
        policy = plan.policy
        level = plan.levels_in(network)
        ours = {
            name: network.keys.get_level_values(k).to_numpy()
            for k, name in enumerate(("item", "site")[: network.keys.nlevels])
        }
        if warehouse or self.needs_warehouse:
            ours["site"] = np.where(network.site == "", warehouse or "", network.site)
        ours |= {"min_order": network.min_order, "order_multiple": network.order_multiple}
        ours |= {"reorder_point": level, "order_up_to": level + plan.gaps_in(network)}
        ours["safety_stock"] = np.maximum(0, level - mean_requirement(network))
        ours |= self._written(network, ours, bool(policy.mrp))
        if "site" in ours:
            ours["site"] = pd.Series(ours["site"]).map(self.place_of).to_numpy()
        fields = self.netting if policy.mrp and self.netting else self.reordering
        table = pd.DataFrame({theirs: _plain(ours[name]) for name, theirs in fields.items() if name in ours})
        return self._arranged(network, table)

    def _arranged(self, network: Network, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        """The policy that these rows of its table give, in our terms."""
        return theirs | {"at_or_below": np.full(len(position), float(self.at_or_below))}

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: np.ndarray) -> Network:
        return self._changed(network, gap)

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        return {}

    @staticmethod
    def _changed(network: Network, gap: np.ndarray, **columns: np.ndarray) -> Network:
        columns = {name: new for name, new in columns.items() if not np.array_equal(new, getattr(network, name))}
        return with_lots(network, min_max_gap=np.where(network.orders_in_lots, gap, np.nan), **columns)


def rounded_up(amount: np.ndarray, multiple: np.ndarray, whole: np.ndarray) -> np.ndarray:
    step = np.where(multiple > 0, multiple, np.where(whole, 1, LEAST))
    return round_up(amount, step)


def _plain(values: Any) -> Any:
    """Whole numbers without a decimal point."""
    if values.dtype.kind != "f":
        return values
    values = values.round(_DECIMALS)
    return values.astype(np.int64) if (values == values.round()).all() else values
