"""The columns of the order rule, and today's policy from whichever columns an ERP system keeps it in."""

import numpy as np
import pandas as pd

from ..errors import Findings, counted, some
from ..table import Fields, Table
from .multiples import round_up

_LONG_LOT = 2  # years


def lot_fields(findings: Findings, ids: pd.Index, given: Fields) -> Fields:
    fixed = given["fixed_lot"]
    multiple = given["order_multiple"]
    review = given["review_period"]
    if fixed.any():
        multiple = np.where(fixed > 0, np.maximum(fixed, round_up(fixed, multiple)), multiple)
        findings.notice(f"{counted(int((fixed > 0).sum()), 'item')} with a fixed lot order whole multiples of it.")
    if (review == 0).any():
        findings.notice(f"A review_period of 0 means every period: {some(ids[review == 0])}.")
    return {"order_multiple": multiple, "review_period": np.maximum(review, 1).astype(int)}


def today_fields(items: Table, ids: pd.Index, given: Fields, lead_time_demand: np.ndarray) -> Fields:
    """Today's level is the first of: base_stock, reorder_point, order_up_to, safety_stock on lead-time demand."""
    notice = items.findings.notice
    level, point, top, safety = (given[name] for name in ("base_stock", "reorder_point", "order_up_to", "safety_stock"))
    # ERP systems write 0 in the fields that an item's planning method does not use.
    top = np.where(top == 0, np.nan, top)
    point = np.where((point == 0) & np.isnan(top) & ~np.isnan(safety), np.nan, point)
    borrowed = ~np.isnan(point) & np.isnan(top) & np.isfinite(given["max_stock"])
    if borrowed.any():
        top = np.where(borrowed, np.fmax(given["max_stock"], point), top)
        notice(f"max_stock is also taken as today's maximum for {counted(int(borrowed.sum()), 'item')}.")
    items.refuse("order_up_to", top < point, lambda v: f"{v} is below the reorder point. Raise it, or clear the cell.")
    sources = {
        "the reorder point: an order is placed when the position is below it": point,
        "the order-up-to level": np.where(np.isnan(safety), given["order_up_to"], top),
        "its safety stock plus mean demand over its lead time and any wait for a review": np.maximum(
            0, safety + lead_time_demand
        ),
    }
    netted = np.isnan(level) & np.isnan(point) & np.isnan(top) & ~np.isnan(safety)
    for meaning, values in sources.items():
        used = np.isnan(level) & ~np.isnan(values)
        if used.any():
            level = np.where(used, values, level)
            notice(f"Today's level of {counted(int(used.sum()), 'item')} is {meaning}.")
    blank = int(np.isnan(level).sum())
    if 0 < blank < len(ids):
        notice(f"Today's base_stock is blank for {counted(blank, 'item')}; taken as 0.")
        level = np.nan_to_num(level)

    gap = given["min_max_gap"]
    today = np.maximum(0, top - np.where(np.isnan(point), np.nan, level))
    kept = np.isnan(gap) & (today > 0) & (given["order_cost"] == 0)
    if kept.any():
        gap = np.where(kept, today, gap)
        notice(
            f"The plan keeps today's maximum less reorder point for {counted(int(kept.sum()), 'item')}. "
            "Give an order_cost to have it chosen."
        )
    gap_today = np.nan_to_num(np.where(np.isnan(today), gap, today))
    return {
        "base_stock": level,
        "min_max_gap": gap,
        "gap_today": gap_today,
        "safety_today": np.where(netted, safety, np.nan),
    }


def notice_long_lots(findings: Findings, ids: pd.Index, given: Fields, load: np.ndarray, year: float) -> None:
    lot = np.maximum(given["min_order"], given["order_multiple"])
    long = (load > 0) & (lot > _LONG_LOT * year * load)
    if long.any():
        findings.notice(
            f"The smallest order of {counted(int(long.sum()), 'item')} lasts over two years ({some(ids[long])}). "
            "Check its unit."
        )
