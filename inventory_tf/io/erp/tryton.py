"""Tryton's exports, whose other tables have the common headers, and its order points."""

from typing import ClassVar

import numpy as np
import pandas as pd

from ...network.core import Network
from ...network.multiples import round_up
from ..tables.units import ratio
from .adapter import Columns, FieldNames, Layout, System, rounded_up

WHY_NO_MADE_ITEMS = (
    "Made items get no order point: Tryton's scheduler leaves out work in progress, so it would order the same "
    "again each day. Push today's orders for them instead."
)

LAYOUTS = (
    Layout(
        "Tryton bills of materials",
        "bom",
        "Input Materials/Product",
        {
            "parent": ("Output Materials/Product", "on a BOM's first row only"),
            "base_quantity": ("Output Materials/Quantity", "what the BOM makes"),
            "base_unit": ("Output Materials/Unit", "of that"),
            "component": ("Input Materials/Product", "the line's product"),
            "quantity": ("Input Materials/Quantity", "for the BOM's own quantity"),
            "unit": ("Input Materials/Unit", "of that"),
            "version": ("Name", "tells a product's BOMs apart"),
        },
        {"blank_parent": "above"},
    ),
)


class Tryton(System):
    """It fills up to a target, in whole purchase units."""

    name = "Tryton"
    needs_warehouse = True
    basis = "as seen on version 8.2"
    settings = f"{WHY_NO_MADE_ITEMS} A multiple counts only if it is the item's purchase unit."
    reordering: ClassVar[FieldNames] = {
        "item": "product",
        "site": "location",
        "policy": "type",
        "reorder_point": "min_quantity",
        "order_up_to": "target_quantity",
    }

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: np.ndarray) -> Network:
        """An order point has no minimum order, so the gap sees to that."""
        multiple = network.order_multiple
        least = rounded_up(network.min_order, multiple, unit == 1) - multiple
        return self._changed(network, np.maximum(gap, least * ~network.made))

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        """It refuses more decimals than a unit has: none for pieces, and by default two for the others."""
        is_measured = [bool(unit) and np.isnan(ratio(unit, "u")) for unit in network.unit]
        step = np.where(is_measured, 0.01, 1)
        levels = {name: round_up(ours[name], step) for name in ("reorder_point", "order_up_to")}
        return levels | {"policy": np.full(len(network), "purchase")}

    def _arranged(self, network: Network, table: pd.DataFrame) -> pd.DataFrame:
        return table[~network.made].reset_index(drop=True)
