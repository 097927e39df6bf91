"""SAP ERP and S/4HANA."""

from typing import ClassVar

import numpy as np

from ...network.core import Network
from ...network.cycles import Cycles
from ...notices import Notice, Remedy, Topic, answer, one_of
from ...periods import DAYS
from ...table import Table
from ..columns.headers import is_among
from .adapter import CallingReader, Columns, FieldNames, Layout, System, cleared, renamed, taken

_DAYS_A_LOT = {"WB": DAYS["week"], "MB": DAYS["month"]}  # lot procedures that gather a week's or a month's requirements
_CUSTOMIZING = Notice(
    "Check two settings in SAP's customizing: MRP type V1 must count order reservations and dependent requirements, "
    "and lot procedure HB must add the requirements (variant 1).",
    Topic.ERP,
    Remedy("mrp", "Otherwise plan for an MRP run"),
)
_IN_ENTRY_UNITS = "ERFMG, Qty in unit of entry, Qty in Un. of Entry, Quantity in UnE, Qty in UnE"


def _materials(table: Table, reader: CallingReader) -> Table:
    if "unit_cost" not in table:
        table = renamed(table, "moving_price", "unit_cost")
    control = table.text("price_code").str.upper()
    table = taken(table, "unit_cost", "moving_price", control == "V", "whose price control is V")
    table = taken(table, "unit_cost", "moving_price", ~(table.numbers("unit_cost") > 0), "which have no standard price")
    lots = table.text("lot_code").str.upper()
    planning = table.text("planning_code").str.upper()
    table = cleared(table, "fixed_lot", ~lots.isin(("", "FX", "FS")), "lot_code")
    table = cleared(table, "order_up_to", ~lots.isin(("", "HB")), "lot_code")
    table = cleared(
        table, "reorder_point", planning.isin(("PD", "P1", "P2", "P3", "P4", "M0", "VV", "ND")), "planning_code"
    )
    days = lots.map(_DAYS_A_LOT).astype(float)
    if days.notna().any():
        periods = (days / reader.options.days_per_period).round().clip(1)
        review_period = np.where(table.given("review_period"), table.numbers("review_period"), periods)
        table = table.with_columns(review_period=review_period)
        table.findings.notice(f"{table.source.at(None, 'lot_code')}: weekly and monthly lots are review periods.")
    if "special_code" in table:
        special = table.text("special_code")
        table = table.with_columns(subcontracted=special == "30", phantom=(special == "50") | table.flags("phantom"))
    return table


def _alternative_items(table: Table, reader: CallingReader) -> Table:
    grouped = table.given("group_code")
    if not grouped.any():
        return table
    share = np.nan_to_num(table.numbers("usage")) / 100
    if "usage" not in table:
        group = table.frame[grouped].filter(["parent", "version", "site", "group_code"])
        order = reader.picker.by_order("bom")
        share = np.ones(len(table))
        share[grouped] = ~group.duplicated(keep=order or "first")
        if order is None:
            answers = [
                *one_of("prefer", "first", "last"),
                answer("to use all", ignore=table.source.headers["group_code"]),
            ]
            table.ask_at_first(
                "group_code", share == 0, "lines of one group are alternatives, and EWAHR is missing.", answers
            )
    if table.is_numeric("quantity"):
        table = table.with_columns(quantity=table.frame["quantity"] * np.where(grouped, share, 1))
    table.findings.notice(f"{table.source.at(None, 'group_code')}: alternative items count by how often they are used.")
    return table


def _documents(table: Table, reader: CallingReader) -> Table:
    header = table.source.headers.get("quantity", "")
    if is_among(header, _IN_ENTRY_UNITS.split(", ")) or ("unit" not in table and header.upper() != "MENGE"):
        table = renamed(table, "entry_unit_code", "unit")
    side = table.text("side_code").str.upper()
    if table.is_numeric("quantity") and reader.options.demand_sign != "positive" and side.isin(("H", "S")).all():
        table = table.with_columns(quantity=table.frame["quantity"].abs() * np.where(side == "H", -1, 1))
    return table


LAYOUTS = (
    Layout(
        "SAP material master (MARC)",
        "items",
        "MATNR, PLIFZ, DZEIT, MRP Type, In-house production time, GR processing time",
        {
            "item": ("MATNR, Material, Material Number", "the material"),
            "description": ("MAKTX, Material Description", "its short text"),
            "purchase_time": ("PLIFZ", "planned delivery time, in calendar days"),
            "production_time": ("DZEIT", "in-house production time, in working days"),
            "receiving_time": ("WEBAZ", "goods receipt processing time, in working days"),
            "unit_cost": ("STPRS, Standard price", "for PEINH units"),
            "moving_price": ("VERPR, Moving price, Moving average price", "counts under price control V"),
            "price_code": ("VPRSV, Price control", "S: standard price, V: moving average"),
            "lot_code": ("DISLS, Lot Sizing Procedure, Lot Size Key", "FX uses BSTFE, HB uses MABST, and EX neither"),
            "planning_code": ("DISMM, MRP Type", "only reorder point planning uses MINBE"),
            "special_code": ("SOBSL, Special procurement", "30: subcontracting, which consumes parts; 50: a phantom"),
        },
        interpret=_materials,
    ),
    Layout(
        "SAP bill of materials (STPO)",
        "bom",
        "IDNRK, STLNR, Component number, Alternative BOM",
        {
            "parent": ("MATNR, Material", "the material of the BOM's header"),
            "component": ("IDNRK, Component number, Component", "the line's material"),
            "quantity": ("MENGE, Component quantity, Comp. Qty (CUn), Quantity", "for the base quantity"),
            "unit": ("MEINS, Component unit, Component UoM", "of that quantity"),
            "base_quantity": ("BMENG, Base quantity", "of the parent"),
            "base_unit": ("BMEIN", "of the base quantity"),
            "scrap": ("AUSCH, Component scrap (%), Component scrap", "percent on top of the quantity"),
            "valid_from": ("DATUV", "the line's first day"),
            "level": ("STUFE, Explosion level", "in a multi-level listing"),
            "group_code": ("ALPGR, AltItemGroup, Alternative item group", "lines of one group replace each other"),
            "usage": ("EWAHR, Usage probability, Usage prob.", "percent of the time that an alternative is used"),
        },
        {"scrap_unit": "percent"},
        _alternative_items,
    ),
    Layout(
        "SAP material documents (MB51)",
        "demand",
        "BWART, MvT, Movement Type, Material Document, SHKZG",
        {
            "item": ("MATNR, Material", "the material"),
            "date": ("BUDAT, BUDAT_MKPF, Posting Date, Pstng Date", "the posting date"),
            "quantity": (f"MENGE, Quantity, {_IN_ENTRY_UNITS}", "MENGE is in the base unit, ERFMG in that of entry"),
            "unit": ("MEINS, Base Unit of Measure, BUn", "the base unit"),
            "entry_unit_code": ("ERFME, Unit of Entry, EUn", "the unit of entry"),
            "side_code": ("SHKZG, Debit/Credit Ind., Debit/Credit, D/C", "H: out of stock, S: into it"),
        },
        interpret=_documents,
    ),
)


class Sap(System):
    name = "SAP"
    _both: ClassVar[FieldNames] = {"item": "MATNR", "site": "WERKS", "policy": "DISMM", "lot_procedure": "DISLS"}
    _lots: ClassVar[FieldNames] = {"min_order": "BSTMI", "order_multiple": "BSTRF"}
    reordering = _both | {"reorder_point": "MINBE", "order_up_to": "MABST"} | _lots
    netting = _both | {"safety_stock": "EISBE"} | _lots

    def network_under(self, network: Network, cycles: Cycles | None, mrp: bool) -> tuple[Network, list[Notice]]:
        changed, notices = super().network_under(network, cycles, mrp)
        return changed, notices if mrp else [*notices, _CUSTOMIZING]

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
