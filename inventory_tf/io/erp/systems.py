"""The adapters, and which of them a table belongs to."""

from collections.abc import Sequence

from ..columns.headers import spelling
from . import business_central, erpnext, odoo, sap, tryton
from .adapter import Layout, System

SYSTEMS: dict[str, System] = {
    "sap": sap.Sap(),
    "odoo": odoo.Odoo(),
    "odoo-round-up": odoo.OdooRoundingUp(),
    "odoo-19": odoo.Odoo19(),
    "business-central": business_central.BusinessCentral(),
    "erpnext": erpnext.ErpNext(),
    "tryton": tryton.Tryton(),
}
_LAYOUTS = [*sap.LAYOUTS, *odoo.LAYOUTS, *business_central.LAYOUTS, *erpnext.LAYOUTS, *tryton.LAYOUTS]


def layout_of(table: str, headers: Sequence[str]) -> Layout:
    """The standard export that these headers belong to; one without a name or fields if none."""
    table = "items" if table == "join" else table
    present = set(map(spelling, headers))
    fits = (one for one in _LAYOUTS if one.table == table and present.intersection(map(spelling, one.when.split(","))))
    return next(fits, Layout())


def written_for(headers: Sequence[str]) -> tuple[System, dict[str, int]] | None:
    """The system whose erp.csv has these headers, and where each of our columns is."""
    for system in SYSTEMS.values():
        for fields in filter(None, (system.reordering, system.netting)):
            fields = fields | {"item": "No."} if "No." in headers and fields["item"] == "Item No." else fields
            if all(theirs in headers for name, theirs in fields.items() if name not in system.optional):
                fields = {
                    name: theirs for name, theirs in fields.items() if name == "site" or name not in system.optional
                }
                return system, {name: headers.index(theirs) for name, theirs in fields.items() if theirs in headers}
    return None
