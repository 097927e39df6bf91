"""Tryton's REST interface (8.2), and the master data that both reading and writing need."""

import base64
import datetime
import json
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from ....errors import InputError, counted, some
from .connection import Tell
from .http import Server

PAGE = 500  # rows
Record = dict[str, Any]
_LINE = "product quantity unit phantom_bom"


class Records:
    def __init__(self, server: Server, company: str | None) -> None:
        self._server = server
        self._context = dict[str, Any]()
        self.progress: Tell = lambda text: None
        self.notices: list[str] = []
        found = [
            one for one in self.search("company.company", "rec_name currency") if company in (None, one["rec_name"])
        ]
        if len(found) != 1:
            names = some([one["rec_name"] for one in self.search("company.company", "rec_name")], 10)
            raise InputError(f"{server.name} has the companies {names}. Name one of them with --company.")
        self.company = found[0]["id"]
        self.currency = found[0]["currency"]
        self._context["company"] = self.company  # without it, costs come back blank
        if len(self.search("company.company", "id")) > 1:
            self._require_sight_of(found[0]["rec_name"])

    def _require_sight_of(self, company: str) -> None:
        """Record rules go by the user's own current company, and not by that of the request."""
        user = self._server.read("/rest/model/res.user/get_preferences", [], {}, "POST")
        if user.get("company_filter") != "all" and user.get("company") != self.company:
            raise InputError(
                f"The key's user works in another company, and does not see the records of {company}. "
                "Make that the user's current company in Tryton, or use another key."
            )

    def search(self, model: str, fields: str, *domain: Any, **context: Any) -> list[Record]:
        """Pages go by id, so a record that is added meanwhile shifts none."""
        found: list[Record] = []
        while True:
            after = [*domain, ("id", ">", found[-1]["id"] if found else 0)]
            query = [*(("f", name) for name in fields.split()), ("d", _packed(after)), ("o", _packed([("id", "ASC")]))]
            page = self._server.read(f"/rest/model/{model}", [*query, ("s", PAGE)], self._headers(**context))
            if not isinstance(page, list):
                raise InputError(f"{self._server.name} does not answer as Tryton does. Check the address.")
            if not page:
                return found
            # Tryton leaves out a field that the user may not read.
            hidden = sorted({name.partition(".")[0] for name in fields.split()} - page[0].keys())
            if hidden:
                raise InputError(f"The key's user may not read {some(hidden)} of {model}. Give that user the rights.")
            found += map(_plain, page)
            self.progress(f"{model}: {counted(len(found), 'row')}")

    def write(self, method: str, model: str, values: Record | None, record: int | None = None) -> Any:
        path = f"/rest/model/{model}" + ("" if record is None else f"/{record}")
        return self._server.write(method, path, _typed(values), self._headers())

    def _headers(self, **context: Any) -> dict[str, str]:
        return {"X-Tryton-Context": _packed(self._context | context)}

    @cached_property
    def today(self) -> datetime.date:
        return _plain(self._server.read("/rest/model/ir.date/today", [], self._headers(), "POST"))

    @cached_property
    def units(self) -> dict[int, Record]:
        return _by_id(self.search("product.uom", "symbol factor rounding digits", ("active", "in", [True, False])))

    @cached_property
    def products(self) -> dict[int, Record]:
        """Those that are kept in stock. One without a code is known by its number."""
        fields = "code name template default_uom purchase_uom cost_price purchasable producible boms.bom"
        fields += " account_category production_lead_times.bom production_lead_times.lead_time"
        found = self.search("product.product", fields, ("type", "=", "goods"), ("consumable", "=", False))
        for one in found:
            one["code"] = one["code"] or f"product {one['id']}"
            active = [link["bom"] for link in one["boms"] if link["bom"] in self.boms]
            one["bom"] = active[0] if one["producible"] and active else None  # the first is in use
        return _by_id(found)

    @cached_property
    def suppliers(self) -> dict[int, list[Record]]:
        """By product, in the order of preference."""
        fields = "template product party.name lead_time_used sequence currency prices.quantity prices.unit_price"
        found = self.search("purchase.product_supplier", fields, ("company", "=", self.company))
        by_template: dict[int, list[Record]] = {}
        for one in sorted(found, key=lambda one: (one["product"] is None, one["sequence"] or 0)):
            by_template.setdefault(one["template"], []).append(one)
        return {
            key: [one for one in by_template.get(product["template"], []) if one["product"] in (None, key)]
            for key, product in self.products.items()
        }

    @cached_property
    def order_points(self) -> dict[tuple[int, int], Record]:
        """By product and location."""
        fields = "product location type min_quantity target_quantity"
        found = self.search("stock.order_point", fields, ("company", "=", self.company))
        return {(one["product"], one["location"]): one for one in found}

    @cached_property
    def locations(self) -> dict[int, Record]:
        fields = "code name type parent production_location storage_location production_picking_location"
        found = self.search("stock.location", fields + " production_output_location")
        return _by_id([one | {"code": one["code"] or one["name"]} for one in found])

    @cached_property
    def warehouses(self) -> dict[int, Record]:
        return {key: one for key, one in self.locations.items() if one["type"] == "warehouse"}

    def warehouse_of(self, location: int | None) -> int | None:
        while location in self.locations and location not in self.warehouses:
            location = self.locations[location]["parent"]
        return location

    @cached_property
    def boms(self) -> dict[int, Record]:
        lines = " ".join(f"{side}.{name}" for side in ("inputs", "outputs") for name in _LINE.split())
        return _by_id(self.search("production.bom", f"name phantom_quantity phantom_unit {lines}"))

    def lines(self, bom: int, side: str, times: float = 1) -> Iterator[tuple[int, float, int]]:
        """The product, quantity and unit of each of a BOM's "inputs" or "outputs", with phantoms taken apart."""
        for line in self.boms[bom][side]:
            if line["product"] is not None:
                yield line["product"], times * line["quantity"], line["unit"]
            elif line["phantom_bom"] not in self.boms:
                raise InputError(f"The BOM {self.boms[bom]['name']} uses an archived phantom. Mend it in Tryton.")
            else:
                phantom = self.boms[line["phantom_bom"]]
                share = self.converted(line["quantity"], line["unit"], phantom["phantom_unit"])
                yield from self.lines(phantom["id"], side, times * share / phantom["phantom_quantity"])

    def batch(self, product: Record) -> float:
        """What its BOM makes of it, in its own unit."""
        outputs = self.lines(product["bom"], "outputs")
        made = [(quantity, unit) for output, quantity, unit in outputs if output == product["id"]]
        return sum(self.converted(quantity, unit, product["default_uom"]) for quantity, unit in made)

    def converted(self, quantity: float, unit: int, to: int) -> float:
        return round(quantity * self.units[unit]["factor"] / self.units[to]["factor"], 10)

    def rounded_up(self, quantity: float, unit: int) -> float:
        step = self.units[unit]["rounding"]
        return round(math.ceil(quantity / step - 1e-6) * step, self.units[unit]["digits"])


def _by_id(records: list[Record]) -> dict[int, Record]:
    return {one["id"]: one for one in records}


def _packed(value: Any) -> str:
    return base64.urlsafe_b64encode(json.dumps(_typed(value)).encode()).decode()


def _typed(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}
    if isinstance(value, dict):
        return {key: _typed(entry) for key, entry in value.items()}
    return [_typed(entry) for entry in value] if isinstance(value, list | tuple) else value


def decimal(number: float) -> Record:
    return {"__class__": "Decimal", "decimal": f"{number:.4f}"}


def _plain(value: Any) -> Any:
    """Durations become days."""
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if value.get("__class__") == "date":
        return datetime.date(value["year"], value["month"], value["day"])
    if "__class__" in value:
        return float(value["decimal"]) if value["__class__"] == "Decimal" else value["seconds"] / 86_400
    return {key: _plain(entry) for key, entry in value.items()}
