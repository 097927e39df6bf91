"""Questions that change no file: a promise, and a late supplier. They run in the worker that reads."""

from functools import lru_cache
from typing import Any

import pandas as pd

from ..errors import InputError
from ..io.outputs import edits_in
from ..report.ahead import records_of
from ..workflows.orders import OrdersResult, orders
from . import keeping
from .runs import finished, run_named

_SHOWN = 100  # late orders


def _orders(run_name: str, **more: Any) -> OrdersResult:
    run = run_named(run_name, finished("orders"))
    options = {name: value for name, value in run.keywords.items() if name not in ("since", "xlsx")}
    return orders(".", **options, quantities=edits_in(run.path) or None, **more)


@lru_cache(1)
def _as_it_is(run_name: str, _stamp: str) -> OrdersResult:
    return _orders(run_name)


def get_ready(run_name: str, stamp: str) -> int:
    """While the planner fills in the form. Returns the number of late orders."""
    return len(_as_it_is(run_name, stamp).late_orders)


def promise(run_name: str, stamp: str, item: str, quantity: float, due: str) -> dict[str, Any]:
    today = _as_it_is(run_name, stamp)
    if item not in today.network.items:
        raise InputError(f"There is no item '{item}'. Give its id, as the list of items shows it.")
    order = today.network.keys[today.network.items == item].to_frame(index=False)
    order = order.assign(order="new", quantity=quantity, date=due or str(today.as_of))
    return {"promises": records_of(today.promises_for(order))}


def late_supplier(run_name: str, stamp: str, supplier: str, days: float) -> dict[str, Any]:
    """The customer orders that get later, each with the date that it `was` expected on."""
    before = _as_it_is(run_name, stamp).late_orders
    with keeping.on_trial([keeping.delay_of(supplier, days)]) as overrides:
        after = _orders(run_name, overrides=overrides).late_orders
    keys = [name for name in ("order", "item", "site", "due", "quantity") if name in after]
    was = before.drop_duplicates(keys).set_index(keys)["expected"].fillna(pd.Timestamp.max)
    after = after.join(was.rename("was"), on=keys)
    later = after[~(after["expected"].fillna(pd.Timestamp.max) <= after["was"])]
    later = later.assign(was=later["was"].fillna(later["due"]).dt.strftime("%Y-%m-%d"))
    waiting = later[later["waits_for"] != ""]
    to_expedite = waiting.groupby("waits_for").agg(count=("due", "size"), part=("part", "first"))
    return {
        "suffering": records_of(later[:_SHOWN]),
        "count": len(later),
        "customers": later["customer"][later["customer"] != ""].nunique(),
        "to_expedite": to_expedite.sort_values("count", ascending=False).reset_index().to_dict("records"),
    }
