"""From Tryton's records to the ordinary tables."""

import datetime
from typing import Any

import pandas as pd

from ....errors import InputError, counted, some
from .connection import DRAFT, MARK
from .tryton_records import Record, Records

_YEARS = 3  # of history
_LINE = ["item", "site", "quantity", "date"]
_MOVE = "product internal_quantity from_location to_location"


def tables(erp: Records) -> dict[str, pd.DataFrame]:
    if not erp.products or not erp.warehouses:
        raise InputError("The key's user sees no goods, or no warehouse. Check the company and the user's rights.")
    ours, to_customers = ("company", "=", erp.company), ("to_location.type", "=", "customer")
    since = erp.today - datetime.timedelta(365 * _YEARS)
    sold = erp.search(
        "stock.move",
        f"{_MOVE} effective_date",
        ours,
        to_customers,
        ("state", "=", "done"),
        ("effective_date", ">=", since),
    )
    owed = erp.search(
        "stock.move", f"{_MOVE} planned_date sale.number", ours, to_customers, ("state", "in", ["draft", "assigned"])
    )
    lines = {
        "demand": _table(erp, [_line(erp, move, "from_location", "effective_date") for move in sold]),
        "customer_orders": _table(
            erp,
            [_line(erp, move, "from_location") | {"order": (move["sale"] or {}).get("number")} for move in owed],
            "order",
        ),
        "open_orders": _table(erp, [*_on_their_way(erp), *_without_moves(erp)], "order", "supplier", "started"),
        "stock": _table(erp, _stock(erp)).drop(columns="date"),
    }
    bom = _bom(erp)
    nodes = _nodes(erp, pd.concat(lines.values())[["item", "site"]], bom)
    return {"items": nodes.merge(_items(erp), on="item"), "suppliers": _suppliers(erp), "bom": bom} | lines


def draft_name(model: str, record: Record) -> str:
    return f"{DRAFT}{model.partition('.')[0]} {record['id']}"


def _name(model: str, record: Record) -> str:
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


def _on_their_way(erp: Records) -> list[Record]:
    """Moves, not purchase lines: a part delivery leaves a move for the rest. The scheduler's requests are no orders."""
    fields = f"{_MOVE} planned_date purchase.number purchase.party.name"
    fields += "".join(f" production_output.{name}" for name in ("number", "state", "reference"))
    coming = ("from_location.type", "in", ["supplier", "production"]), ("state", "=", "draft")
    lines = []
    for move in erp.search("stock.move", fields, ("company", "=", erp.company), *coming):
        line, work, purchase = _line(erp, move, "to_location"), move["production_output"], move["purchase"]
        if purchase:
            lines.append(line | {"order": f"purchase {purchase['number']}", "supplier": purchase["party"]["name"]})
        elif work and work["state"] != "request":
            lines.append(
                line | {"order": _name("production", work), "started": "yes" if work["state"] == "running" else "no"}
            )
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
        if (product := erp.products.get(line["product"])) and line["quantity"] > 0:
            purchase, quantity = line["purchase"], erp.converted(line["quantity"], line["unit"], product["default_uom"])
            lines.append(
                {
                    "item": product["id"],
                    "site": purchase["warehouse"],
                    "quantity": quantity,
                    "date": line["delivery_date"],
                }
                | {"order": _name("purchase", purchase), "supplier": purchase["party"]["name"]}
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
            if part := erp.products.get(component):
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
            row["lead_time"] = (times and times[0]) or 0
        elif offers := erp.suppliers[one["id"]]:
            row["supplier"] = offers[0]["party"]["name"]
        if (
            not one["bom"]
            and (pack := erp.converted(1, one["purchase_uom"] or one["default_uom"], one["default_uom"])) > 1
        ):
            row["order_multiple"] = pack * erp.units[one["purchase_uom"]]["rounding"]
        rows.append(row)
    return pd.DataFrame(
        rows, columns=["item", "description", "unit", "unit_cost", "lead_time", "supplier", "order_multiple"]
    )


def _suppliers(erp: Records) -> pd.DataFrame:
    """Price breaks are no minimums."""
    rows = [
        (product["code"], offer["party"]["name"], offer["lead_time_used"])
        for key, product in erp.products.items()
        for offer in erp.suppliers[key]
    ]
    return pd.DataFrame(rows, columns=["item", "supplier", "lead_time"]).drop_duplicates(["item", "supplier"])
