"""Odoo. Its exports have labels or technical names, and further lines of a record on rows of their own."""

import hashlib
import re
from typing import ClassVar

import numpy as np
import pandas as pd

from ...network.columns import ROUNDING
from ...network.core import Network
from ...table import Table
from ..columns.picking import filled_down
from ..tables.units import unit_factors
from .adapter import LEAST, CallingReader, Columns, FieldNames, Layout, System, rounded_up


def _products(table: Table, reader: CallingReader) -> Table:
    table = _without_price_breaks(table)
    if "purchase_unit_code" in table and "unit" in table and "min_order" in table:
        ids = filled_down(table.text("item"), np.ones(len(table), bool))
        least = table.numbers("min_order")
        units = filled_down(table.text("purchase_unit_code"), ~table.given("item")).where(least > 0, "")
        table = table.with_columns(min_order=least * unit_factors(table, "purchase_unit_code", ids, units, table))
    return table


def _without_price_breaks(table: Table) -> Table:
    """A vendor has a row for each break, the largest first. Its minimum is the smallest."""
    if "supplier" not in table or "min_order" not in table:
        return table
    offer = [filled_down(table.text("item"), np.ones(len(table), bool)), table.text("supplier")]
    breaks = pd.Series(table.numbers("min_order"), table.frame.index).fillna(0)
    table = table.with_columns(min_order=breaks.groupby(offer).transform("min"))
    further = pd.concat(offer, axis=1).duplicated() & table.given("supplier") & ~table.given("item")
    if further.any():
        table.findings.notice(f"{table.source.name}: of a vendor's price breaks, the smallest is the minimum order.")
        table.leave_out(table.frame.index[further], "of further price breaks")
    return table.rows(~further)


def _boms(table: Table, reader: CallingReader) -> Table:
    """Recent versions keep a product's manufacturing time on its BOM."""
    if "production_time" in table and reader.items is not None and "item" in reader.items:
        items = reader.items
        days = table.numbers("production_time") + np.nan_to_num(table.numbers("receiving_time"))
        times = pd.Series(days, table.text("parent"))[table.given("parent")].groupby(level=0)
        found = items.text("item").map(times.last() if reader.picker.by_order("bom") == "last" else times.first())
        stated = items.numbers("production_time")
        reader.items = items.with_columns(production_time=np.where(stated > 0, stated, found.astype(float)))
        table.findings.notice(f"{table.source.name}: it gives the lead times of made items, with any days to prepare.")
    return _kits(table, reader)


def _kits(table: Table, reader: CallingReader) -> Table:
    kits = table.text("parent")[table.text("type_code").str.lower().isin(("kit", "phantom"))]
    if len(kits):
        table = table.with_columns(phantom=table.text("component").isin(kits) | table.flags("phantom"))
    return table


LAYOUTS = (
    Layout(
        "Odoo products",
        "items",
        "Internal Reference, default_code",
        {
            "item": ("Internal Reference, default_code", "the product's code"),
            "description": ("Name, Display Name", "by which BOMs may name it"),
            "unit_cost": ("Cost, standard_price", "for one of its unit"),
            "unit": ("Unit of Measure, uom_id, Unit", "in which stock is kept"),
            "purchase_unit_code": ("Purchase UoM, Purchase Unit of Measure, Purchase Unit, uom_po_id", "the vendor's"),
            "supplier": ("Vendors/Vendor, seller_ids/partner_id, Vendors", "one a row"),
            "purchase_time": ("Vendors/Delivery Lead Time, Vendors/Lead Time, seller_ids/delay", "in calendar days"),
            "min_order": ("Vendors/Quantity, seller_ids/min_qty", "in the purchase unit"),
        },
        interpret=_products,
    ),
    Layout(
        "Odoo bills of materials",
        "bom",
        "BoM Lines/Component, BoM Lines/Component/Internal Reference, BoM Lines/Product, BoM Lines/Quantity, "
        "bom_line_ids/product_id, bom_line_ids/product_qty",
        {
            "parent": (
                "Product/Internal Reference, product_tmpl_id/default_code, Product, product_tmpl_id, "
                "product_tmpl_id/id",
                "on a BOM's first row only",
            ),
            "component": (
                "BoM Lines/Component/Internal Reference, bom_line_ids/product_id/default_code, BoM Lines/Component, "
                "BoM Lines/Product, bom_line_ids/product_id, bom_line_ids/product_id/id",
                "by code, by name, or as [code] name",
            ),
            "quantity": ("BoM Lines/Quantity, bom_line_ids/product_qty", "for the BOM's own quantity"),
            "unit": (
                "BoM Lines/Product Unit of Measure, BoM Lines/Unit of Measure, BoM Lines/Unit, "
                "bom_line_ids/product_uom_id",
                "of the line's quantity",
            ),
            "base_quantity": ("Quantity, product_qty", "what the BOM makes"),
            "base_unit": ("Unit of Measure, Unit, product_uom_id", "of that"),
            "version": ("Reference, code", "tells a product's BOMs apart"),
            "type_code": ("BoM Type, type", "a kit is never made or stocked: its parts go straight into its parents"),
            "production_time": ("Manufacturing Lead Time, Manuf. Lead Time, produce_delay", "in calendar days"),
            "receiving_time": ("Days to prepare Manufacturing Order, days_to_prepare_mo", "which come on top"),
        },
        {"blank_parent": "above"},
        _boms,
    ),
)


class OdooRoundingUp(System):
    name = "Odoo up to 17.1"
    reordering: ClassVar[FieldNames] = {
        "item": "Product",
        "site": "Location",
        "reorder_point": "Min Quantity",
        "order_up_to": "Max Quantity",
        "order_multiple": "Multiple Quantity",
        "id": "External ID",
    }
    optional = ("site", "id")
    settings = (
        "Odoo refuses a second rule for a product and location. Next month's erp.csv updates this one's rules by their "
        "ids. For rules that exist already, export their External ID, and join it to the items as erp_id."
    )

    def place_of(self, site: str) -> str:
        """A warehouse's short name is that of a view, on which no rule orders. Its goods lie in WH/Stock."""
        return site if not site or "/" in site else f"{site}/Stock"

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        keys = zip(network.erp_id, ours["item"], ours.get("site", network.site), strict=True)
        return {"id": np.array([given or _external_id(item, site) for given, item, site in keys])}

    def _reordering(self, network: Network, gap: np.ndarray, lot: np.ndarray, unit: np.ndarray) -> Network:
        """A reordering rule has no minimum order, so the gap sees to that."""
        multiple = network.order_multiple
        return self._changed(network, np.maximum(gap, rounded_up(network.min_order, multiple, unit == 1) - multiple))


class Odoo(OdooRoundingUp):
    """Rounding down from a maximum that is almost a multiple higher gives the order that rounding up would."""

    name = "Odoo 17.2 to 18"
    reordering: ClassVar[FieldNames] = {
        "item": "product_id",
        "site": "location_id",
        "reorder_point": "product_min_qty",
        "order_up_to": "product_max_qty",
        "order_multiple": "qty_multiple",
        "id": "id",
    }

    def _written(self, network: Network, ours: Columns, netted: bool) -> Columns:
        top = ours["order_up_to"] + self._almost(network, np.arange(len(network)), ours)
        return super()._written(network, ours, netted) | {"order_up_to": top}

    def as_ours(self, network: Network, position: np.ndarray, theirs: Columns) -> Columns:
        top = np.maximum(0, theirs["order_up_to"] - self._almost(network, position, theirs))
        point = np.where(top < theirs["reorder_point"] - 2 * LEAST, top, theirs["reorder_point"])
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
        return np.maximum(0, multiple - np.where(whole, 1, LEAST * ~np.isnan(step)))


class Odoo19(OdooRoundingUp):
    """Its rules have no multiple, but a unit or pack to which they round up."""

    name = "Odoo 19"
    reordering: ClassVar[FieldNames] = {k: v for k, v in Odoo.reordering.items() if k != "order_multiple"}
    settings = (
        f"{OdooRoundingUp.settings} Where an item has a multiple, set its rule's Multiple to a pack of that size, and "
        "set the company's Replenishment Horizon to 0."
    )


def _external_id(item: str, site: str) -> str:
    """The same in each month's file."""
    digest = hashlib.sha256(f"{item}\0{site}".encode()).hexdigest()[:10]
    return f"inventory_tf.rule_{re.sub('[^a-z0-9]+', '_', item.lower())[:30]}_{digest}"
