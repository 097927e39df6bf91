"""Microsoft Dynamics 365 Business Central, and NAV."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from ...errors import counted
from ...network.core import Network
from ...table import Table
from ..columns.headers import says
from .adapter import CallingReader, Columns, FieldNames, Layout, System, cleared, renamed, taken


def _items(table: Table, reader: CallingReader) -> Table:
    if "unit_cost" not in table:
        table = renamed(table, "standard_cost", "unit_cost")
    for other in ("standard_cost", "last_cost"):
        table = taken(table, "unit_cost", other, ~(table.numbers("unit_cost") > 0), "whose unit cost is 0")
    policy = table.text("policy_code").str.lower()
    fixed = policy.str.startswith("fixed")
    fills = policy.str.startswith("maximum")
    to_order = policy.str.startswith("order")
    netted = policy.str.startswith("lot") | to_order
    table = cleared(table, "fixed_lot", fills | netted, "policy_code")
    table = cleared(table, "order_up_to", fixed | netted, "policy_code")
    table = cleared(table, "reorder_point", netted, "policy_code")
    for ours in ("min_order", "order_multiple", "safety_stock"):
        table = cleared(table, ours, to_order, "policy_code")
    return table


def with_items_as_parents(table: Table, items: Table | None) -> Table:
    """BOM lines are for each item that names their BOM's number. A line of type Production BOM brings in another."""
    if items is None or "bom_code" not in items or not says(table.source.headers.get("parent", ""), "bom no"):
        return table
    users = pd.DataFrame({"number": items.text("bom_code"), "item": items.text("item")}).drop_duplicates()
    lines = table.frame
    nested = table.frame.loc[table.frame["phantom"], "component"]
    # Without a number of its own, an item has the BOM that bears its id; a nested BOM passes through as a phantom.
    plain = pd.Index(users.loc[users["number"] == "", "item"]).difference(users["number"]).union(nested.unique())
    users = pd.concat([users[users["number"] != ""], pd.DataFrame({"number": plain, "item": plain})])
    idle = lines.index[~lines["parent"].isin(users["number"])]
    if len(idle):
        table.findings.notice(f"{table.source.name}: left out {counted(len(idle), 'line')} of BOMs that no item names.")
        table.leave_out(idle, "of BOMs that no item names")
    lines = lines.join(users.set_index("number")["item"], on="parent", how="inner")
    return replace(table, frame=lines.assign(parent=lines["item"]).drop(columns="item"))


def _lines(table: Table, reader: CallingReader) -> Table:
    nested = table.text("type_code").str.lower() == "production bom"
    if nested.any():
        table = table.with_columns(phantom=nested | table.flags("phantom"))
    return table


LAYOUTS = (
    Layout(
        "Business Central items",
        "items",
        "Lead Time Calculation, Replenishment System, Production BOM No., Reordering Policy, No.",
        {
            "item": ("Item No., No.", "the item"),
            "description": ("Description", "its name"),
            "unit_cost": ("Unit Cost", "by the item's costing method; 0 before the first receipt"),
            "standard_cost": ("Standard Cost", "stands in for a unit cost of 0"),
            "last_cost": ("Last Direct Cost", "stands in for both"),
            "lead_time": ("Lead Time Calculation", "a date formula such as 2W"),
            "policy_code": ("Reordering Policy", "which of the planning fields count"),
            "bom_code": ("Production BOM No.", "the BOM by which the item is made"),
        },
        interpret=_items,
    ),
    Layout(
        "Business Central BOM lines",
        "bom",
        "Production BOM No., Parent Item No.",
        {
            "parent": ("Production BOM No., Parent Item No.", "the first is a BOM's number, which items refer to"),
            "component": ("No.", "an item, or another BOM"),
            "type_code": ("Type", "Item or Production BOM"),
            "quantity": ("Quantity per", "for one of the parent"),
            "valid_from": ("Starting Date", "the line's first day"),
            "valid_to": ("Ending Date", "its last"),
        },
        interpret=_lines,
    ),
    Layout(
        "Business Central item ledger",
        "demand",
        "Entry Type",
        {
            "item": ("Item No.", "the item"),
            "date": ("Posting Date", "of the movement"),
            "quantity": ("Quantity", "negative out of stock"),
        },
    ),
)


class BusinessCentral(System):
    name = "Business Central"
    at_or_below = True
    _both: ClassVar[FieldNames] = {"item": "Item No.", "site": "Location Code", "policy": "Reordering Policy"}
    _lots: ClassVar[FieldNames] = {"min_order": "Minimum Order Quantity", "order_multiple": "Order Multiple"}
    reordering = _both | {"reorder_point": "Reorder Point", "order_up_to": "Maximum Inventory"} | _lots
    reordering["none"] = "Safety Stock Quantity"  # a reorder point below the old one would be raised to it
    optional = ("site", "none")
    settings = "A configuration package imports only its own workbook: paste the columns of erp.csv into that."
    netting = _both | {"safety_stock": "Safety Stock Quantity"} | _lots

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: np.ndarray) -> Network:
        """The maximum lies above the reorder point, so that there is something to order at that point."""
        return self._changed(network, np.maximum(gap, unit * (network.min_order + network.order_multiple > 0)))

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        return {"policy": np.full(len(network), "Lot-for-Lot" if netted else "Maximum Qty."), "none": 0 * network.layer}

    def _arranged(self, network: Network, table: pd.DataFrame) -> pd.DataFrame:
        """Without sites it is for the item table, and not for stockkeeping units."""
        return table if "Location Code" in table else table.rename(columns={"Item No.": "No."})
