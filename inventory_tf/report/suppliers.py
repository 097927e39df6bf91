"""One sheet for each supplier: today's new orders, and the changes to its open ones."""

import io
import re

import pandas as pd

from ..planning.actions import CANCEL, CHASE, REDUCE
from .formats import REQUESTS
from .write import write_workbook

NEW_ORDER = "New order"
_GIVE_A_DATE = "Overdue: please give a date"
_HEADINGS = {
    "request": "Request",
    "order": "Order",
    "item": "Item",
    "site": "Site",
    "description": "Description",
    "quantity": "Quantity",
    "unit": "Unit",
    "date": "Wanted on",
    "order_due": "Due so far",
    "was": "Quantity so far",
    "value": "Value",
}


def supplier_lines(orders: pd.DataFrame, actions: pd.DataFrame) -> pd.DataFrame:
    """By `supplier`. Earlier releases wrote actions without `kind` and `supplier`."""
    new = orders[(orders["kind"] == "buy") & (orders["quantity"] > 0)]
    new = new.assign(request=NEW_ORDER, date=new.get("deliver_by", new["due"]))
    open_ones = actions[actions["action"].isin(REQUESTS) & (actions.get("kind", "") == "buy")]
    is_cut = open_ones["action"].isin([REDUCE, CANCEL])
    left = open_ones.reindex(columns=["reduce_to"])["reduce_to"].fillna(0)
    open_ones = open_ones.assign(
        request=open_ones["action"].str.capitalize().mask(open_ones["action"] == CHASE, _GIVE_A_DATE),
        quantity=left.where(is_cut, open_ones["quantity"]),
        was=(open_ones["quantity"] + left).where(is_cut),
    ).drop(columns="value")
    names = [name for name in _HEADINGS if name != "site" or name in orders]
    lines = pd.concat([new, open_ones], ignore_index=True).reindex(columns=["supplier", "supplier_name", *names])
    texts = lines.columns.intersection(["supplier", "supplier_name", "order", "unit", "order_due", "description"])
    lines[texts] = lines[texts].astype(object).fillna("").astype("str")
    return lines.sort_values("supplier", kind="stable")


def totals(lines: pd.DataFrame, terms: pd.DataFrame | None) -> pd.DataFrame:
    """By supplier: the number of `new` orders and `changes`, the `value` of the former, and any `minimum`."""
    is_new = lines["request"] == NEW_ORDER
    table = lines.assign(new=is_new, changes=~is_new).groupby("supplier")[["new", "changes", "value"]].sum()
    minimum = None if terms is None else terms.set_index("supplier")["min_order_value"].reindex(table.index)
    table["minimum"] = pd.Series(minimum, table.index, float).where(table["new"] > 0)
    return table.assign(missing=(table["minimum"] - table["value"]).clip(0))


def workbook(supplier: str, lines: pd.DataFrame, terms: pd.DataFrame | None, day: str) -> tuple[str, bytes]:
    """The file's name, and its content."""
    theirs = lines[lines["supplier"] == supplier]
    total = totals(theirs, terms).iloc[0]
    figures = {"New orders": total["value"], "Minimum value": total["minimum"], "Below the minimum": total["missing"]}
    foot = pd.DataFrame([{}, *({"request": name, "value": x} for name, x in figures.items() if x > 0)])
    sheet = pd.concat(
        [theirs.drop(columns=["supplier", "supplier_name"]).assign(order_due=_as_dates(theirs["order_due"])), foot]
    )
    content = io.BytesIO()
    write_workbook({day: sheet.round({"quantity": 3, "value": 2}).rename(columns=_HEADINGS)}, [], content)
    title = f"{supplier} {theirs['supplier_name'].max()}"
    name = re.sub(r"[^\w&() -]+", " ", title).strip(" -")[:80] or "No supplier"
    return f"{name} {day}.xlsx", content.getvalue()


def _as_dates(texts: pd.Series) -> pd.Series:
    """Beside dates, there is "overdue"."""
    dates = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")
    return dates.astype(object).where(dates.notna(), texts)
