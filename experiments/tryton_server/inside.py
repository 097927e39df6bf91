"""Runs in Tryton's environment: as its server, or as a clerk who takes one task a line. Both read today's date from a
file."""

import datetime
import json
import runpy
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any

import trytond.config

CONFIG = Path(sys.argv[1])
trytond.config.update_etc(str(CONFIG))

from trytond.ir.date import Date  # noqa: E402
from trytond.pool import Pool  # noqa: E402
from trytond.transaction import Transaction, TransactionError  # noqa: E402


def today(timezone: Any = None) -> datetime.date:
    return datetime.date.fromisoformat(CONFIG.with_name("today").read_text())


Date.today = staticmethod(today)


def model(name: str) -> Any:
    return Pool().get(name)


def new(kind: str, **values: Any) -> Any:
    return model(kind).create([{name: getattr(value, "id", value) for name, value in values.items()}])[0]


def one(kind: str, **values: Any) -> Any:
    return model(kind).search([(name, "=", value) for name, value in values.items()], order=[("id", "ASC")])[0]


def move(item: str, site: str, quantity: float, day: Any, kind: str = "customer") -> Any:
    """To a customer; or of the kind "lost_found", into stock."""
    product = one("product.product", code=item)
    places = [one("stock.location", code=site).storage_location, one("stock.location", type=kind)]
    source, target = places if kind == "customer" else places[::-1]
    values = {"product": product.id, "unit": product.default_uom.id, "quantity": quantity}
    values |= {
        "from_location": source.id,
        "to_location": target.id,
        "planned_date": datetime.date.fromisoformat(str(day)),
    }
    return values | ({"unit_price": Decimal(20), "currency": one("currency.currency").id} if kind == "customer" else {})


def book(moves: list[dict[str, Any]]) -> None:
    model("stock.move").do(model("stock.move").create([x | {"effective_date": x["planned_date"]} for x in moves]))


def on_hand(product: Any) -> float:
    with Transaction().set_context(locations=[one("stock.location", code="WH").id], stock_date_end=today()):
        return model("product.product")(product.id).quantity


def key_for(user: Any) -> str:
    application = new("res.user.application", user=user, application="rest")
    model("res.user.application").validate_([application])
    return application.key


def build(products: dict[str, Any], sales: list[Any], stock: list[Any]) -> dict[str, str]:
    """Returns the administrator's `key`, and that of a user without rights."""
    currency = new("currency.currency", name="Euro", code="EUR", symbol="E")
    company = new("company.company", party=new("party.party", name="Lamps"), currency=currency)
    admin = one("res.user", login="admin")
    model("res.user").write([admin], {"companies": [("add", [company.id])], "company": company.id})
    guest = new("res.user", name="Guest", login="guest", companies=[("add", [company.id])], company=company, groups=[])
    with Transaction().set_context(company=company.id):
        new(
            "product.uom",
            name="Box",
            symbol="box",
            category=one("product.uom", name="Unit").category,
            factor=50,
            rate=0.02,
            rounding=1,
            digits=0,
        )
        zone = new("stock.location", name="Shop floor", type="storage")
        zones = dict.fromkeys(("input_location", "output_location", "storage_location"), zone)
        new(
            "stock.location",
            name="Shop",
            code="SHOP",
            type="warehouse",
            production_location=one("stock.location", type="production"),
            **zones,
        )
        for name in ("Lux", "Chem", "Customer"):
            new("party.party", name=name, addresses=[("create", [{}])])
        for code, about in products.items():
            _add_product(code, about, company)
        sold = Counter[tuple[str, str]]()
        for item, site, quantity, _ in sales:
            sold[item, site] += quantity
        opening: list[Any] = [[*key, quantity] for key, quantity in sold.items()] + stock
        book(
            [
                move(item, site, quantity, today() - datetime.timedelta(2000), "lost_found")
                for item, site, quantity in opening
            ]
        )
        book([move(*line) for line in sales])
    return {"key": key_for(admin), "guest": key_for(guest)}


def _add_product(code: str, about: dict[str, Any], company: Any) -> None:
    unit = one("product.uom", name=about["unit"])
    days = datetime.timedelta(about["days"])
    is_made = "lines" in about
    kinds = {"producible": is_made, "purchasable": not is_made, "salable": True, "sale_uom": unit}
    kinds["purchase_uom"] = one("product.uom", name=about.get("buy_in", about["unit"]))
    template = new("product.template", name=code.capitalize(), code=code, type="goods", default_uom=unit, **kinds)
    product = new("product.product", template=template, cost_price=Decimal(str(about["cost"])))
    if not is_made:
        offer = {"party": one("party.party", name=about["supplier"]), "company": company, "currency": company.currency}
        new("purchase.product_supplier", template=template, lead_time=days, **offer)
        return
    lines = [
        {
            "product": one("product.product", code=part).id,
            "quantity": quantity,
            "unit": one("product.uom", name=name).id,
        }
        for part, quantity, name in about["lines"]
    ]
    output = {"product": product.id, "quantity": about["batch"], "unit": unit.id}
    bom = new("production.bom", name=code, inputs=[("create", lines)], outputs=[("create", [output])])
    new("product.product-production.bom", product=product, bom=bom)
    new("production.lead_time", product=product, lead_time=days)


def trade(kind: str, party: str, item: str, quantity: float, unit: str, site: str = "WH") -> None:
    """Enters and confirms a "purchase" or a "sale"."""
    other = one("party.party", name=party)
    product = one("product.product", code=item)
    line = {"product": product.id, "quantity": quantity, "unit_price": Decimal(1)}
    line["unit"] = one("product.uom", name=unit).id
    head = {"party": other, "warehouse": one("stock.location", code=site), "invoice_address": other.addresses[0]}
    if kind == "sale":
        head["shipment_address"] = other.addresses[0]
    else:
        line["product_supplier"] = one("purchase.product_supplier", template=product.template.id).id
    _confirm(kind, [new(f"{kind}.{kind}", lines=[("create", [line])], **head)])


def _confirm(kind: str, orders: list[Any]) -> None:
    orders_of = model(f"{kind}.{kind}")
    if orders:
        orders_of.write(orders, {"invoice_method": "manual"})
        for step in (orders_of.quote, orders_of.confirm, orders_of.process):
            step(orders_of.browse(orders))


def deliver_part(item: str, quantity: float) -> None:
    """Of its open purchase, in that one's unit."""
    waiting = one("stock.move", **{"product.code": item, "state": "draft", "from_location.type": "supplier"})
    model("stock.move").write([waiting], {"quantity": quantity})
    model("stock.move").do([waiting])
    model("purchase.purchase").process([waiting.purchase])


def steps(program: str) -> Any:
    """Runs Python, with the functions of this file. Returns its `out`."""
    names = dict(globals())
    exec(program, names)
    return names.get("out")


def import_points(rows: list[list[str]]) -> None:
    model("stock.order_point").import_data(rows[0], rows[1:])


def schedule() -> list[Any]:
    """The requests of Tryton's own scheduler, in stock units."""
    wizard = Pool().get("stock.supply", type="wizard")
    supply = wizard(wizard.create()[0])
    supply.start.warehouses = []
    supply.transition_create_()
    return [
        [x.product.code, x.warehouse.code, model("product.uom").compute_qty(x.unit, x.quantity, x.product.default_uom)]
        for x in model("purchase.request").search([])
    ]


def count(kinds: list[str]) -> list[int]:
    return [model(kind).search_count([]) for kind in kinds]


def morning(demand: dict[str, float]) -> dict[str, float]:
    """What is due arrives, and customers are served, the oldest first. Returns what today's orders missed."""
    moves = model("stock.move")
    work = model("production")
    moves.do(
        moves.search(
            [("from_location.type", "=", "supplier"), ("state", "=", "draft"), ("planned_date", "<=", today())]
        )
    )
    work.do(work.search([("state", "=", "running"), ("planned_date", "<=", today())]))
    moves.create([move(item, "WH", quantity, today()) for item, quantity in demand.items() if quantity])
    missed = dict.fromkeys(demand, 0.0)
    for owed in moves.search([("to_location.type", "=", "customer"), ("state", "=", "draft")], order=[("id", "ASC")]):
        served = min(owed.quantity, on_hand(owed.product))
        missed[owed.product.code] += (owed.quantity - served) * (owed.planned_date == today())
        if served == owed.quantity:
            moves.do([owed])
        elif served > 0:
            moves.write([owed], {"quantity": owed.quantity - served})
            book([move(owed.product.code, "WH", served, today())])
    return missed


def evening() -> dict[str, float]:
    """Confirms the drafts, and starts the work that has all its parts, the oldest first. Returns the stock."""
    work = model("production")
    _confirm("purchase", model("purchase.purchase").search([("state", "=", "draft")]))
    work.wait(work.search([("state", "=", "draft")]))
    for order in work.search([("state", "=", "waiting")], order=[("id", "ASC")]):
        if all(on_hand(line.product) >= line.internal_quantity - 1e-6 for line in order.inputs):
            work.write([order], {"planned_start_date": today(), "planned_date": today() + order.compute_lead_time()})
            work.assign_force([order])
            work.run([work(order.id)])
    return {product.code: on_hand(product) for product in model("product.product").search([])}


def _done(task: str, given: dict[str, Any]) -> Any:
    """A transaction that needs a lock asks to be started again with it."""
    locks: dict[str, Any] = {}
    while True:
        try:
            with Transaction().start("plant", 1, context={"_skip_warnings": True}, **locks) as transaction:
                companies = model("company.company").search([])
                with transaction.set_context(company=companies[0].id if companies else None):
                    return globals()[task](**given)
        except TransactionError as error:
            error.fix(locks)


if sys.argv[2:] == ["serve"]:
    sys.argv = ["trytond", "-c", str(CONFIG), "-d", "plant"]
    runpy.run_path(str(Path(sys.executable).with_name("trytond")), run_name="__main__")
else:
    Pool("plant").init()
    for asked in sys.stdin:
        print(json.dumps(_done(*json.loads(asked))), flush=True)
