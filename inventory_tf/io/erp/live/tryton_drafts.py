"""Today's orders as Tryton's draft purchases and productions."""

import datetime
import hashlib
from functools import cached_property
from typing import Any, NamedTuple

from ....errors import InputError, figure
from ....notices import Topic, warning
from .tryton_records import Record, Records, decimal

PURCHASE = "purchase.purchase"
WORK = "production"
# What a draft is for. One that a person has taken over stands in for any other with these.
PURPOSE = {PURCHASE: ("party", "warehouse"), WORK: ("product", "warehouse")}
# What a person may change in it: the fields of its head, the name of its lines, and their fields.
_CONTENT = {
    PURCHASE: ("description comment payment_term currency", "lines", "product quantity delivery_date_store unit_price"),
    WORK: ("quantity planned_start_date planned_date bom", "inputs", "product quantity"),
}


class DraftOrder(NamedTuple):
    model: str
    text: str
    values: Record  # with its lines as plain lists

    @property
    def to_create(self) -> Record:
        values = dict(self.values)
        for name in values.keys() & {"lines", "inputs", "outputs"}:
            values[name] = [("create", [_with_decimal_price(line) for line in values[name]])]
        return values


def _with_decimal_price(line: Record) -> Record:
    return line | {"unit_price": decimal(line["unit_price"])} if "unit_price" in line else line


def content_fields(model: str) -> str:
    head, lines, of_a_line = _CONTENT[model]
    return " ".join([*PURPOSE[model], head, *(f"{lines}.{name}" for name in of_a_line.split())])


def fingerprint(model: str, record: Record) -> str:
    """The same for the values that create a draft and for the record, until someone changes that."""

    def comparable(value: object) -> object:
        if not value:
            return None
        return round(float(value), 4) if isinstance(value, int | float) else value

    def cells(one: Record, names: list[str]) -> str:
        return repr([comparable(one.get(name)) for name in names])

    of_the_head, lines_field, of_a_line = _CONTENT[model]
    head = cells(record, [*PURPOSE[model], *of_the_head.split()])
    lines = sorted(cells(line, of_a_line.split()) for line in record[lines_field])
    return hashlib.sha256(repr([head, lines]).encode()).hexdigest()[:8]


class Drafting:
    """Fills in what Tryton's client would, as a request runs none of its on_change methods."""

    def __init__(self, erp: Records) -> None:
        self._erp = erp
        self._purchases: dict[tuple[int, int], DraftOrder] = {}
        self._productions: list[DraftOrder] = []

    @property
    def drafts(self) -> list[DraftOrder]:
        return [*self._purchases.values(), *self._productions]

    def buy(self, line: Any, product: Record, site: Record) -> None:
        """Adds a line of orders.csv to the one purchase from its supplier for its warehouse."""
        erp = self._erp
        offers = erp.suppliers[product["id"]]
        offer = next((one for one in offers if line.supplier in ("", one["party"]["name"])), None)
        if offer is None or not self._parties[offer["party"]["id"]]["addresses"]:
            raise InputError(
                f"In Tryton, {product['code']} has no supplier {line.supplier!r} with an address. Add one."
            )
        key = offer["party"]["id"], site["id"]
        draft = self._purchases.get(key) or self._purchase(self._parties[key[0]], offer, site, _day(line.start))
        unit = product["purchase_uom"] or product["default_uom"]
        quantity = erp.rounded_up(erp.converted(line.quantity, product["default_uom"], unit), unit)
        draft.values["lines"].append(
            {
                "product": product["id"],
                "product_supplier": offer["id"],
                "quantity": quantity,
                "unit": unit,
                "unit_price": self._price(product, offer, quantity, unit, draft.values["currency"]),
                "taxes": [("add", self._taxes.get(product["account_category"], []))],
                "delivery_date_edit": True,
                "delivery_date_store": _day(line.due),
            }
        )
        text = f"{draft.text} {figure(quantity)} {erp.units[unit]['symbol']} of {product['code']};"
        self._purchases[key] = draft._replace(text=text)

    def _purchase(self, party: Record, offer: Record, site: Record, day: datetime.date) -> DraftOrder:
        if party["supplier_tax_rule"]:
            self._erp.notices.append(
                warning(f"the tax rule of {party['name']} is not applied. Check the taxes.", Topic.ERP)
            )
        values = {
            "party": party["id"],
            "warehouse": site["id"],
            "invoice_address": min(party["addresses"], key=lambda address: not address["invoice"])["id"],
            "currency": party["supplier_currency"] or offer["currency"] or self._erp.currency,
            "payment_term": party["supplier_payment_term"],
            "purchase_date": day,
            "lines": [],
        }
        return DraftOrder(PURCHASE, f"purchase from {party['name']} for {site['code']}:", values)

    def _price(self, product: Record, offer: Record, quantity: float, unit: int, currency: int) -> float:
        """Of one `unit`, in the `currency`: that of the last break which the quantity reaches, or else the cost."""
        erp = self._erp
        prices = [one["unit_price"] for one in offer["prices"] if one["quantity"] <= quantity]
        price = prices[-1] if prices else erp.converted(product["cost_price"] or 0, unit, product["default_uom"])
        its_currency = offer["currency"] if prices else erp.currency
        if its_currency != currency:
            if not (self._rates[currency] and self._rates[its_currency]):
                raise InputError(f"Tryton has no rate to convert the price of {product['code']}. Enter one there.")
            price *= self._rates[currency] / self._rates[its_currency]
        return round(price, 4)

    def make(self, line: Any, product: Record, site: Record) -> None:
        """Adds a production with its moves."""
        erp = self._erp
        floor = site["production_location"]
        quantity = erp.rounded_up(line.quantity, product["default_uom"])
        picking = site["production_picking_location"] or site["storage_location"]
        output = site["production_output_location"] or site["storage_location"]
        sides = {
            "inputs": {"from_location": picking, "to_location": floor},
            "outputs": {"from_location": floor, "to_location": output, "unit_price": 0, "currency": erp.currency},
        }
        values: Record = {
            "product": product["id"],
            "bom": product["bom"],
            "quantity": quantity,
            "unit": product["default_uom"],
            "warehouse": site["id"],
            "location": floor,
            "planned_start_date": _day(line.start),
            "planned_date": _day(line.due),
        }
        for side, common in sides.items():
            values[side] = [
                {"product": part, "quantity": erp.rounded_up(amount, unit), "unit": unit, "company": erp.company}
                | common
                for part, amount, unit in erp.lines(product["bom"], side, quantity / erp.batch(product))
            ]
        text = f"production of {figure(quantity)} {product['code']} at {site['code']}, due {_day(line.due)}"
        self._productions.append(DraftOrder(WORK, text, values))

    @cached_property
    def _parties(self) -> dict[int, Record]:
        ids = sorted({one["party"]["id"] for offers in self._erp.suppliers.values() for one in offers})
        fields = "name addresses.invoice supplier_currency supplier_payment_term supplier_tax_rule"
        found = self._erp.search("party.party", fields, ("id", "in", ids), ("active", "in", [True, False]))
        return {one["id"]: one for one in found}

    @cached_property
    def _taxes(self) -> dict[int, list[int]]:
        """Those on purchases, by the products' account category."""
        found = self._erp.search("product.category", "supplier_taxes_used.company", ("accounting", "=", True))
        return {
            one["id"]: [tax["id"] for tax in one["supplier_taxes_used"] if tax["company"] == self._erp.company]
            for one in found
        }

    @cached_property
    def _rates(self) -> dict[int, float]:
        return {one["id"]: one["rate"] for one in self._erp.search("currency.currency", "rate")}


def _day(text: str) -> datetime.date:
    return datetime.date.fromisoformat(text)
