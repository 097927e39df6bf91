"""Each ERP system's order rule, and the fields that hold a plan in it. The rules are modelled from the systems'
documentation, not from running them; "Entering the plan" in docs/outputs.md states each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...errors import InputError, counted, some
from ...network.columns import ROUNDING
from ...network.core import Network
from ...network.cycles import Cycles
from ...network.policy import gaps_of, terms_of, with_lots
from ...network.textbook import usual_requirement
from ...notices import warning

_DECIMALS = 3  # that all of these systems keep
_LEAST = 10.0**-_DECIMALS
Fields = dict[str, str]
Columns = dict[str, np.ndarray]  # by our names


class System:
    """One that orders as the simulator does: strictly below a reorder point, up to a maximum, rounding up."""

    name: str
    reordering: ClassVar[Fields]  # our names and its own, for a plan of reorder points
    netting: ClassVar[Fields | None] = None  # and for one of safety stocks, if it can net
    at_or_below = False

    def require_fit(self, network: Network, levels_move: bool) -> None:
        if levels_move:
            remedy = "Add --mrp" if self.netting else "Drop --erp"
            raise InputError(
                f"A reorder point in {self.name} is one number, and these levels move. {remedy}, or hold them: "
                "--constant-levels under a forecast, and no --follow-demand."
            )

    def network_under(
        self, network: Network, cycles: Cycles | None, whole: bool, mrp: bool
    ) -> tuple[Network, list[str]]:
        """With the lots of `cycles` as this system can hold them, and what to tell the user."""
        gap, lot = np.zeros((2, len(network))) if cycles is None else (cycles.gap, cycles.lot)
        lot = np.maximum(network.min_order, _rounded_up(lot, network.order_multiple, whole) * (gap > 0))
        notices = [f"The plan is made under the rule of {self.name}, as modelled from its documentation."]
        if mrp and self.netting:
            changed = self._changed(network, gap=0 * gap, min_order=lot)
            notices.append("Every item is planned from the forecast, as erp.csv cannot say 'to order'.")
        else:
            changed = self._reordering(network, gap, lot, 1.0 if whole else _LEAST)
            changed = replace(changed, at_or_below=np.full(len(network), float(self.at_or_below)))
            if mrp:
                notices.append(warning(f"erp.csv holds reorder points for {self.name}, so --mrp is not applied."))
        if (dropped := changed.order_multiple != network.order_multiple).any():
            notices.append(
                f"{self.name} has no multiples: {counted(int(dropped.sum()), 'item')} get theirs as a fixed quantity, "
                "and a larger order need not be a multiple of it."
            )
        if reviewed := int((network.review_period > 1).sum()):
            notices.append(
                warning(f"erp.csv has no review periods: order {counted(reviewed, 'item')} only on their days.")
            )
        return changed, notices + ["erp.csv has fractions of a unit; --integer gives whole ones."] * (not whole)

    def table(self, network: Network, levels: pd.Series) -> pd.DataFrame:
        """erp.csv, for levels that were planned under `network_under`."""
        terms, level = terms_of(levels, network), levels.to_numpy()
        ours = {
            name: network.keys.get_level_values(k).to_numpy()
            for k, name in enumerate(("item", "site")[: network.keys.nlevels])
        }
        ours |= {"min_order": network.min_order, "order_multiple": network.order_multiple}
        ours |= {"reorder_point": level, "order_up_to": level + gaps_of(levels, network)}
        ours["safety_stock"] = np.maximum(0, level - usual_requirement(network, terms.integer))
        ours |= self._written(network, ours, terms.mrp)
        fields = self.netting if terms.mrp and self.netting else self.reordering
        return pd.DataFrame({theirs: _plain(ours[name]) for name, theirs in fields.items() if name in ours})

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        """The policy that these rows of its table give, in our terms."""
        return theirs | {"at_or_below": np.full(len(position), float(self.at_or_below))}

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: float) -> Network:
        return self._changed(network, gap)

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        return {}

    @staticmethod
    def _changed(network: Network, gap: np.ndarray, **columns: np.ndarray) -> Network:
        columns = {name: new for name, new in columns.items() if not np.array_equal(new, getattr(network, name))}
        return with_lots(network, min_max_gap=np.where(network.orders_in_lots, gap, np.nan), **columns)


class Sap(System):
    name = "SAP"
    _both: ClassVar[Fields] = {"item": "MATNR", "site": "WERKS", "policy": "DISMM", "lot_procedure": "DISLS"}
    _lots: ClassVar[Fields] = {"min_order": "BSTMI", "order_multiple": "BSTRF"}
    reordering = _both | {"reorder_point": "MINBE", "order_up_to": "MABST"} | _lots
    netting = _both | {"safety_stock": "EISBE"} | _lots

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        """V1 counts what is owed to customers and parents, as a position does. HB fills up to the maximum."""
        fills = ours["order_up_to"] > ours["reorder_point"]
        codes = {
            "policy": np.full(len(network), "PD" if netted else "V1"),
            "lot_procedure": np.where(fills, "HB", "EX"),
        }
        return codes | {"order_up_to": ours["order_up_to"] * fills}

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        if "order_up_to" in theirs:
            top = theirs["order_up_to"]
            theirs = theirs | {"order_up_to": np.where(top > 0, top, theirs["reorder_point"])}
        return super().as_ours(network, position, theirs)


class BusinessCentral(System):
    name, at_or_below = "Business Central", True
    _both: ClassVar[Fields] = {"item": "Item No.", "site": "Location Code", "policy": "Reordering Policy"}
    _lots: ClassVar[Fields] = {"min_order": "Minimum Order Quantity", "order_multiple": "Order Multiple"}
    reordering = _both | {"reorder_point": "Reorder Point", "order_up_to": "Maximum Inventory"} | _lots
    netting = _both | {"safety_stock": "Safety Stock Quantity"} | _lots

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: float) -> Network:
        """The maximum lies above the reorder point, so that there is something to order at that point."""
        return self._changed(network, np.maximum(gap, unit * (network.min_order + network.order_multiple > 0)))

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        return {"policy": np.full(len(network), "Lot-for-Lot" if netted else "Maximum Qty.")}


class OdooRoundingUp(System):
    name = "Odoo up to 17.1"
    reordering: ClassVar[Fields] = {
        "item": "Product",
        "site": "Location",
        "reorder_point": "Min Quantity",
        "order_up_to": "Max Quantity",
        "order_multiple": "Multiple Quantity",
    }

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: float) -> Network:
        """A reordering rule has no minimum order, so the gap sees to that."""
        multiple = network.order_multiple
        return self._changed(network, np.maximum(gap, _rounded_up(network.min_order, multiple, unit == 1) - multiple))


class Odoo(OdooRoundingUp):
    """Rounding down from a maximum that is almost a multiple higher gives the order that rounding up would."""

    name = "Odoo 17.2 to 18"
    reordering: ClassVar[Fields] = {
        "item": "product_id",
        "site": "location_id",
        "reorder_point": "product_min_qty",
        "order_up_to": "product_max_qty",
        "order_multiple": "qty_multiple",
    }

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        return {"order_up_to": ours["order_up_to"] + self._almost(network, np.arange(len(network)), ours)}

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        top = np.maximum(0, theirs["order_up_to"] - self._almost(network, position, theirs))
        point = np.where(top < theirs["reorder_point"] - 2 * _LEAST, top, theirs["reorder_point"])
        return super().as_ours(
            network, position, theirs | {"reorder_point": point, "order_up_to": np.maximum(top, point)}
        )

    @staticmethod
    def _almost(network: Network, position: np.ndarray, columns: Columns) -> np.ndarray:
        """The multiple, less the smallest amount by which a position can differ from the maximum."""
        multiple = np.nan_to_num(columns["order_multiple"])
        step = np.nan if network.lots is None else network.lots.cycles(np.zeros(len(network))).step[position]
        amounts = np.broadcast_arrays(step, multiple, columns["reorder_point"], columns["order_up_to"])
        whole = (abs(np.round(amounts) - amounts) < ROUNDING).all(axis=0)
        return np.maximum(0, multiple - np.where(whole, 1, _LEAST * ~np.isnan(step)))


class ErpNext(System):
    """It orders a fixed quantity, or what is short of the level if that is more."""

    name, at_or_below = "ERPNext", True
    reordering: ClassVar[Fields] = {
        "item": "item_code",
        "site": "reorder_levels.warehouse",
        "reorder_point": "reorder_levels.warehouse_reorder_level",
        "min_order": "reorder_levels.warehouse_reorder_qty",
        "policy": "reorder_levels.material_request_type",
    }

    def require_fit(self, network: Network, levels_move: bool) -> None:
        super().require_fit(network, levels_move)
        if network.starts_whole_lots.any():
            raise InputError(
                f"{self.name} orders no multiples, so {some(network.items[network.starts_whole_lots])} cannot keep to "
                "whole lots. Drop those, or --erp."
            )

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: float) -> Network:
        quantity = _rounded_up(np.maximum(lot, unit), network.order_multiple, unit == 1)
        return self._changed(network, 0 * gap, min_order=quantity, order_multiple=0 * gap)

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        item, links = ours["item"], network.bom.tocoo()
        moved = np.isin(np.arange(len(item)), links.col[item[links.row] == item[links.col]])
        return {"policy": np.select([moved, network.made], ["Transfer", "Manufacture"], "Purchase")}

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        none = {"order_up_to": theirs["reorder_point"], "order_multiple": np.zeros(len(position))}
        return super().as_ours(network, position, theirs | none)


SYSTEMS: dict[str, System] = {
    "sap": Sap(),
    "odoo": Odoo(),
    "odoo-round-up": OdooRoundingUp(),
    "business-central": BusinessCentral(),
    "erpnext": ErpNext(),
}


def written_for(headers: Sequence[str]) -> tuple[System, dict[str, int]] | None:
    """The system whose erp.csv has these headers, and where each of our columns is."""
    for system in SYSTEMS.values():
        for fields in filter(None, (system.reordering, system.netting)):
            if all(theirs in headers for name, theirs in fields.items() if name != "site"):
                return system, {name: headers.index(theirs) for name, theirs in fields.items() if theirs in headers}
    return None


def _rounded_up(amount: np.ndarray, multiple: np.ndarray, whole: bool) -> np.ndarray:
    step = np.where(multiple > 0, multiple, 1 if whole else _LEAST)
    return np.ceil(amount / step - ROUNDING) * step


def _plain(values: Any) -> Any:
    """Whole numbers without a decimal point."""
    if values.dtype.kind != "f":
        return values
    values = values.round(_DECIMALS)
    return values.astype(np.int64) if (values == values.round()).all() else values
