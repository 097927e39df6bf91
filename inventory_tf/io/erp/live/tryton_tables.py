"""From Tryton's records to the ordinary tables."""

import datetime
from collections import Counter
from typing import Any

import pandas as pd

from ....errors import InputError, counted, some
from ....notices import Topic, warning
from .connection import DRAFT, MARK
from .tryton_records import Record, Records

_YEARS = 3  # of history
_LINE = ["item", "site", "quantity", "date"]
_NOT_DONE = ("state", "in", ["draft", "assigned"])
_MOVE = "product internal_quantity from_location to_location"


def tables(erp: Records) -> dict[str, pd.DataFrame]:
    if not erp.products or not erp.warehouses:
        raise InputError("The key's user sees no goods, or no warehouse. Check the company and the user's rights.")
    further_needs, works_apart = _needs_of_unusual_work(erp)
    coming = [*_on_their_way(erp, works_apart), *_without_moves(erp), *_in_transit(erp), *_to_be_returned(erp)]
    lines = {
        "demand": _table(erp, _sold(erp)),
        "customer_orders": _table(erp, [*_owed(erp), *_sales_without_moves(erp), *further_needs], "order", "customer"),
        "open_orders": _table(erp, coming, "order", "supplier", "started"),
        "stock": _table(erp, _stock(erp)).drop(columns="date"),
    }
    _name_purchases_left_out(erp)
    bom = _bom(erp)
    points = _table(erp, _order_points(erp), "reorder_point", "order_up_to").drop(columns=["quantity", "date"])
    nodes = _nodes(erp, pd.concat([*lines.values(), points])[["item", "site"]], bom)
    items = nodes.merge(_items(erp), on="item")
    if len(points):
        items = items.merge(points, "left", ["item", "site"])
    return {"items": items, "suppliers": _suppliers(erp), "bom": bom} | lines


def _moves(erp: Records, fields: str, *domain: Any) -> list[Record]:
    return erp.search("stock.move", f"{_MOVE} {fields}", ("company", "=", erp.company), *domain)


def _sold(erp: Records) -> list[Record]:
    """What customers sent back counts against it."""
    done = ("state", "=", "done"), ("effective_date", ">=", erp.today - datetime.timedelta(365 * _YEARS))
    shipped = _moves(erp, "effective_date", ("to_location.type", "=", "customer"), *done)
    returned = _moves(erp, "effective_date", ("from_location.type", "=", "customer"), *done)
    lines = [_line(erp, move, "from_location", "effective_date") for move in shipped]
    return lines + [_negative(_line(erp, move, "to_location", "effective_date")) for move in returned]


def _negative(line: Record) -> Record:
    return line | {"quantity": -line["quantity"]}


def _owed(erp: Records) -> list[Record]:
    moves = _moves(erp, "planned_date sale.number sale.party.name", ("to_location.type", "=", "customer"), _NOT_DONE)
    return [_line(erp, move, "from_location") | _of_the_sale(move["sale"]) for move in moves]


def _of_the_sale(sale: Record | None) -> Record:
    return {} if sale is None else {"order": sale["number"], "customer": sale["party"]["name"]}


def _sales_without_moves(erp: Records) -> list[Record]:
    """A sale has none before it is processed, nor while it waits for a payment or for a shipment by hand."""
    fields = "product quantity unit warehouse shipping_date moves.internal_quantity sale.number sale.party.name"
    confirmed = ("sale.company", "=", erp.company), ("sale.state", "in", ["confirmed", "processing"])
    lines = []
    for line in erp.search("sale.line", fields, *confirmed, ("product", "!=", None), ("quantity", ">", 0)):
        if line["product"] not in erp.products:
            continue
        ordered = erp.converted(line["quantity"], line["unit"], erp.products[line["product"]]["default_uom"])
        left = round(ordered - sum(move["internal_quantity"] for move in line["moves"]), 9)
        if left > 0:
            common = {
                "item": line["product"],
                "site": line["warehouse"],
                "quantity": left,
                "date": line["shipping_date"],
            }
            lines.append(common | _of_the_sale(line["sale"]))
    return lines


def _needs_of_unusual_work(erp: Records) -> tuple[list[Record], set[int]]:
    """The input moves of productions that have not started and do not follow the product's BOM; and their ids."""
    fields = "number state reference product quantity unit warehouse planned_start_date"
    fields += " inputs.product inputs.internal_quantity inputs.state"
    waiting = ("company", "=", erp.company), ("state", "in", ["draft", "waiting", "assigned"])
    lines = []
    works = set()
    for work in erp.search("production", fields, *waiting):
        needs = Counter[int]()
        for move in work["inputs"]:
            if move["state"] in ("draft", "assigned") and move["product"] in erp.products:
                needs[move["product"]] += move["internal_quantity"]
        if not _follows_the_bom(erp, work, needs):
            works.add(work["id"])
            common = {"site": work["warehouse"], "date": work["planned_start_date"]}
            common["order"] = order_name("production", work)
            lines += [common | {"item": part, "quantity": quantity} for part, quantity in needs.items()]
    return lines, works


def _follows_the_bom(erp: Records, work: Record, needs: Counter[int]) -> bool:
    """But for rounding."""
    product = erp.products.get(work["product"])
    if product is None or not product["bom"] or not work["quantity"]:
        return False
    batches = erp.converted(work["quantity"], work["unit"], product["default_uom"]) / erp.batch(product)
    surplus = {part: float(quantity) for part, quantity in needs.items()}
    steps = dict.fromkeys(surplus, 0.0)
    for part, quantity, unit in erp.lines(product["bom"], "inputs", batches):
        if part in erp.products:
            kept_in = erp.products[part]["default_uom"]
            surplus[part] = surplus.get(part, 0) - erp.converted(quantity, unit, kept_in)
            step = erp.converted(erp.units[unit]["rounding"], unit, kept_in)
            steps[part] = steps.get(part, 0) + step + erp.units[kept_in]["rounding"]
    return all(abs(surplus[part]) < steps[part] for part in surplus)


def _in_transit(erp: Records) -> list[Record]:
    """Between warehouses. The goods lie in neither, and have a draft move to the second."""
    fields = " ".join(f"incoming_moves.{name}" for name in f"{_MOVE} planned_date state".split())
    shipped = ("company", "=", erp.company), ("state", "=", "shipped")
    return [
        _line(erp, move, "to_location") | {"order": f"transfer {shipment['number']}", "started": "yes"}
        for shipment in erp.search("stock.shipment.internal", f"number {fields}", *shipped)
        for move in shipment["incoming_moves"]
        if move["state"] == "draft"
    ]


def _to_be_returned(erp: Records) -> list[Record]:
    moves = _moves(erp, "planned_date", ("to_location.type", "=", "supplier"), _NOT_DONE)
    return [_negative(_line(erp, move, "from_location")) | {"order": f"return {move['id']}"} for move in moves]


def _name_purchases_left_out(erp: Records) -> None:
    unconfirmed = ("company", "=", erp.company), ("state", "in", ["draft", "quotation"])
    found = erp.search("purchase.purchase", "number reference party.name", *unconfirmed)
    others = [one for one in found if not (one["reference"] or "").startswith(MARK)]
    if others:
        names = some([f"{one['number'] or one['id']} from {one['party']['name']}" for one in others])
        erp.notices.append(
            warning(f"purchases that are not confirmed do not count as open orders: {names}.", Topic.ERP)
        )


def _order_points(erp: Records) -> list[Record]:
    """They are today's levels."""
    return [
        {"item": product, "site": site, "reorder_point": one["min_quantity"], "order_up_to": one["target_quantity"]}
        for (product, site), one in erp.order_points.items()
        if one["type"] != "internal"
    ]


def draft_name(model: str, record: Record) -> str:
    return f"{DRAFT}{model.partition('.')[0]} {record['id']}"


def order_name(model: str, record: Record) -> str:
    is_ours = record["state"] in ("draft", "quotation") and (record["reference"] or "").startswith(MARK)
    return draft_name(model, record) if is_ours else f"{model.partition('.')[0]} {record['number'] or record['id']}"


def _line(erp: Records, move: Record, place: str, date: str = "planned_date") -> Record:
    warehouse = erp.warehouse_of(move[place])
    return {"item": move["product"], "site": warehouse, "quantity": move["internal_quantity"], "date": move[date]}


def _table(erp: Records, lines: list[Record], *more: str) -> pd.DataFrame:
    """With codes for ids, and without what is not kept in a warehouse."""
    kept = [line for line in lines if line["item"] in erp.products and line["site"] in erp.warehouses]
    if len(kept) < len(lines):
        erp.notices.append(f"Left out {counted(len(lines) - len(kept), 'line')} of goods or places that hold no stock.")
    named = [
        line | {"item": erp.products[line["item"]]["code"], "site": erp.warehouses[line["site"]]["code"]}
        for line in kept
    ]
    return pd.DataFrame(named, columns=[*_LINE, *more])


def _on_their_way(erp: Records, works_apart: set[int]) -> list[Record]:
    """Moves, not purchase lines: a part delivery leaves a move for the rest. The scheduler's requests are no orders.

    Work whose needs are listed apart counts as started, so that it is not charged the parts of the BOM as well.
    """
    fields = f"{_MOVE} planned_date purchase.number purchase.party.name"
    fields += "".join(f" production_output.{name}" for name in ("number", "state", "reference"))
    coming = ("from_location.type", "in", ["supplier", "production"]), ("state", "=", "draft")
    lines = []
    for move in erp.search("stock.move", fields, ("company", "=", erp.company), *coming):
        line = _line(erp, move, "to_location")
        work = move["production_output"]
        purchase = move["purchase"]
        if purchase:
            lines.append(line | {"order": f"purchase {purchase['number']}", "supplier": purchase["party"]["name"]})
        elif work and work["state"] != "request":
            has_started = work["state"] == "running" or work["id"] in works_apart
            lines.append(line | {"order": order_name("production", work), "started": "yes" if has_started else "no"})
        elif not work:
            lines.append(line)
    return lines


def _without_moves(erp: Records) -> list[Record]:
    """Purchases get their moves once they are processed. Until then, our drafts count, and all confirmed ones."""
    fields = "product quantity unit delivery_date"
    fields += "".join(f" purchase.{name}" for name in ("number", "state", "reference", "warehouse", "party.name"))
    ours = [("purchase.state", "in", ["draft", "quotation"]), ("purchase.reference", "like", f"{MARK}%")]
    counts = ["OR", ours, ("purchase.state", "=", "confirmed")]
    lines = []
    for line in erp.search(
        "purchase.line", fields, ("purchase.company", "=", erp.company), counts, ("moves", "=", None)
    ):
        product = erp.products.get(line["product"])
        if product and line["quantity"] > 0:
            purchase = line["purchase"]
            quantity = erp.converted(line["quantity"], line["unit"], product["default_uom"])
            lines.append(
                {
                    "item": product["id"],
                    "site": purchase["warehouse"],
                    "quantity": quantity,
                    "date": line["delivery_date"],
                }
                | {"order": order_name("purchase", purchase), "supplier": purchase["party"]["name"]}
            )
    return lines


def _stock(erp: Records) -> list[Record]:
    return [
        {"item": one["id"], "site": site, "quantity": one["quantity"]}
        for site in erp.warehouses
        for one in erp.search(
            "product.product", "quantity", ("type", "=", "goods"), locations=[site], stock_date_end=erp.today
        )
        if one["quantity"] and one["id"] in erp.products
    ]


def _bom(erp: Records) -> pd.DataFrame:
    rows = []
    for parent in filter(lambda product: product["bom"], erp.products.values()):
        for component, quantity, unit in erp.lines(parent["bom"], "inputs"):
            part = erp.products.get(component)
            if part:
                rows.append(
                    (
                        parent["code"],
                        part["code"],
                        erp.converted(quantity, unit, part["default_uom"]),
                        erp.batch(parent),
                    )
                )
    return pd.DataFrame(rows, columns=["parent", "component", "quantity", "base_quantity"])


def _nodes(erp: Records, seen: pd.DataFrame, bom: pd.DataFrame) -> pd.DataFrame:
    """An item is where it has stock, sales or orders, and where it is needed for one that is; else at the first."""
    codes = pd.Series([one["code"] for one in erp.products.values()], dtype="str")
    if codes.duplicated().any():
        raise InputError(
            f"Several products have the code {some(codes[codes.duplicated()].unique())}. Give each its own."
        )
    first = next(iter(erp.warehouses.values()))["code"]

    def with_parts(nodes: pd.DataFrame) -> pd.DataFrame:
        parts = nodes.merge(bom, left_on="item", right_on="parent")[["component", "site"]]
        more = pd.concat([nodes, parts.rename(columns={"component": "item"})]).drop_duplicates()
        return nodes if len(more) == len(nodes) else with_parts(more)

    nodes = with_parts(seen.drop_duplicates().astype("str"))
    nodes = with_parts(pd.concat([nodes, pd.DataFrame({"item": codes[~codes.isin(nodes["item"])], "site": first})]))
    if nodes["item"].duplicated().any():
        erp.notices.append("Each warehouse is taken to buy and make for itself. For transfers, join a source_site.")
    return nodes.sort_values(["item", "site"])


def _items(erp: Records) -> pd.DataFrame:
    rows = []
    for one in erp.products.values():
        row: dict[str, Any] = {
            "item": one["code"],
            "description": one["name"],
            "unit": erp.units[one["default_uom"]]["symbol"],
        }
        row["unit_cost"] = one["cost_price"]
        if one["bom"]:
            times = [line["lead_time"] for line in one["production_lead_times"] if line["bom"] in (None, one["bom"])]
            row["lead_time"] = _in_days((times and times[0]) or 0)
        else:
            offers = erp.suppliers[one["id"]]
            if offers:
                row["supplier"] = offers[0]["party"]["name"]
            pack = erp.converted(1, one["purchase_uom"] or one["default_uom"], one["default_uom"])
            if pack > 1:
                row["order_multiple"] = pack * erp.units[one["purchase_uom"]]["rounding"]
        rows.append(row)
    return pd.DataFrame(
        rows, columns=["item", "description", "unit", "unit_cost", "lead_time", "supplier", "order_multiple"]
    )


def _in_days(lead_time: float | None) -> str:
    """With its unit, as a plan may be by week."""
    return "" if lead_time is None else f"{lead_time:g} days"


def _suppliers(erp: Records) -> pd.DataFrame:
    """Price breaks are no minimums."""
    rows = [
        (product["code"], offer["party"]["name"], _in_days(offer["lead_time_used"]))
        for key, product in erp.products.items()
        for offer in erp.suppliers[key]
    ]
    return pd.DataFrame(rows, columns=["item", "supplier", "lead_time"]).drop_duplicates(["item", "supplier"])
