"""ERPNext."""

from typing import ClassVar

import numpy as np
import pandas as pd

from ...network.core import Network
from ...table import Table
from ..columns.headers import says
from ..columns.picking import filled_down
from .adapter import CallingReader, Columns, FieldNames, Layout, System, renamed, rounded_up, taken


def _items(table: Table, reader: CallingReader) -> Table:
    if "unit_cost" not in table:
        table = renamed(table, "last_cost", "unit_cost")
    table = taken(table, "unit_cost", "last_cost", ~(table.numbers("unit_cost") > 0), "whose valuation rate is 0")
    return table


def _boms(table: Table, reader: CallingReader) -> Table:
    if not says(table.source.headers.get("quantity", ""), "stock"):
        table = renamed(table, "line_unit_code", "unit")
    chosen = any(name == "bom" for name, _ in reader.picker.columns) or reader.picker.by_order("bom")
    if "default_code" in table and "parent" in table and not chosen:
        continues = ~table.given("parent")
        default = filled_down(table.text("default_code"), continues).str.lower().isin(("1", "yes", "true"))
        has_one = default.groupby(filled_down(table.text("parent"), continues)).transform("any")
        table = table.with_columns(superseded=has_one & ~default)
    return table


LAYOUTS = (
    Layout(
        "ERPNext items",
        "items",
        "Valuation Rate, Default Unit of Measure, stock_uom",
        {
            "item": ("Item Code, ID, name", "the item"),
            "description": ("Item Name, Description", "its name"),
            "unit_cost": ("Valuation Rate", "only an opening value, and often 0"),
            "last_cost": ("Last Purchase Rate", "stands in for a valuation rate of 0"),
        },
        interpret=_items,
    ),
    Layout(
        "ERPNext bills of materials",
        "bom",
        "Item Code (Items), Item Code (BOM Item), items.item_code",
        {
            "parent": ("Item, Item To Manufacture", "on a BOM's first row only"),
            "component": ("Item Code (Items), Item Code (BOM Item), items.item_code", "the line's item"),
            "quantity": ("Stock Qty (Items), Qty (Items), Qty (BOM Item), items.qty", "for the BOM's own quantity"),
            "unit": ("Stock UOM (Items)", "of Stock Qty"),
            "line_unit_code": ("UOM (Items), UOM (BOM Item), items.uom", "of Qty"),
            "base_quantity": ("Quantity", "what the BOM makes"),
            "base_unit": ("Item UOM, UOM", "of that"),
            "version": ("ID, name", "tells an item's BOMs apart"),
            "default_code": ("Is Default", "the BOM that planning uses"),
        },
        {"blank_parent": "above"},
        _boms,
    ),
)


class ErpNext(System):
    """It orders a fixed quantity, or what is short of the level if that is more."""

    name = "ERPNext"
    at_or_below = True
    needs_warehouse = True
    settings = (
        "ERPNext orders only if automatic reordering is on in Stock Settings. An import replaces all of an item's rows."
    )
    reordering: ClassVar[FieldNames] = {
        "item": "item_code",
        "site": "reorder_levels.warehouse",
        "reorder_point": "reorder_levels.warehouse_reorder_level",
        "min_order": "reorder_levels.warehouse_reorder_qty",
        "policy": "reorder_levels.material_request_type",
    }

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: np.ndarray) -> Network:
        quantity = rounded_up(np.maximum(lot, unit), network.order_multiple, unit == 1)
        quantity = np.where(network.exploded_mean > 0, quantity, 0)  # any other would keep one of a dead item
        return self._changed(network, 0 * gap, min_order=quantity, order_multiple=0 * gap)

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        item = ours["item"]
        links = network.bom.tocoo()
        moved = np.isin(np.arange(len(item)), links.col[item[links.row] == item[links.col]])
        return {"policy": np.select([moved, network.made], ["Transfer", "Manufacture"], "Purchase")}

    def _arranged(self, network: Network, table: pd.DataFrame) -> pd.DataFrame:
        """Each row with an item's code would replace that item's earlier rows."""
        table = table.iloc[np.argsort(pd.factorize(table["item_code"])[0], kind="stable")].reset_index(drop=True)
        return table.assign(item_code=table["item_code"].mask(table["item_code"].duplicated(), ""))

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        none = {"order_up_to": theirs["reorder_point"], "order_multiple": np.zeros(len(position))}
        return super().as_ours(network, position, theirs | none)
