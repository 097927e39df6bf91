"""Where a larger order would cost less in all, and where a second supplier would be in time."""

import numpy as np
import pandas as pd

from ..errors import figure
from ..network.columns import ROUNDING
from .open_orders import receiving_periods
from .sources import Sources, at_their_breaks
from .today import Today


def buying_advice(today: Today, sources: Sources, lines: pd.DataFrame) -> np.ndarray:
    """A sentence or two, or a blank, for each of today's `lines`.

    They have `item`, `quantity` and `value`, and the periods `start`, `due` and `needed_by`.
    """
    advice = np.full(len(lines), "", object)
    offers = sources.valid_offers(lines["item"].to_numpy(), lines["start"].to_numpy())
    offers = offers.join(lines.reset_index(drop=True)[["quantity", "value", "start", "due", "needed_by"]], on="order")
    offers = offers[(offers["quantity"] > 0) & (sources.kind[offers["position"]] == "buy")]
    for offer in _cheaper_breaks(today, offers).itertuples():
        more = f"{figure(offer.larger)} would cost less in all: {figure(offer.total)} for {figure(offer.value)}."
        advice[offer.order] = more
    for offer in _in_time(today, offers, lines["quantity"].to_numpy()).itertuples():
        price = f", at {figure(offer.price)} each" if offer.price > 0 else ""
        least = f", from {figure(offer.min_order)} on" if offer.min_order > offer.quantity else ""
        day = f"{offer.date.day} {offer.date:%B}"
        other = f"{offer.supplier} would be in time, by {day}{price}{least}."
        advice[offer.order] = f"{advice[offer.order]} {other}".strip()
    return advice


def _cheaper_breaks(today: Today, offers: pd.DataFrame) -> pd.DataFrame:
    """With 90 at 5.00 and a break of 4.00 from 100, the `larger` order of 100 has a `total` of 400 for 450."""
    above = offers[offers["is_chosen"] & (offers["from_quantity"] > offers["quantity"]) & (offers["price"] > 0)]
    item = above["position"].to_numpy()
    good_share = today.network.good_share[item]
    wanted = above["from_quantity"].to_numpy() * good_share
    larger = today.lot_sized(item, above["start"].to_numpy(), wanted) / good_share
    above = above.assign(larger=larger, total=larger * above["price"])
    return above[above["total"] < above["value"]].sort_values("total").drop_duplicates("order")


def _in_time(today: Today, offers: pd.DataFrame, quantity: np.ndarray) -> pd.DataFrame:
    """For each order that comes after it is needed: the cheapest other supplier that would not, with its `date`."""
    is_late = offers["due"] > offers["needed_by"]
    others = at_their_breaks(offers[is_late & ~offers["is_chosen"] & offers["lead_time"].notna()], quantity)
    item = others["position"].to_numpy()
    delay = others["supplier"].map(dict(today.network.dated.supplier_delays)).astype(float).fillna(0)
    periods = np.ceil(others["lead_time"] + delay - ROUNDING).to_numpy(int) + receiving_periods(today.terms)[item]
    arrival = today.days.next_open(item, (others["start"].to_numpy(int) + periods).clip(max=today.days.horizon - 1))
    others = others.assign(date=today.days.dates(arrival))[arrival <= others["needed_by"].to_numpy()]
    return others.sort_values("price").drop_duplicates("order")
