"""The columns of the order rule, and today's policy from whichever columns an ERP system keeps it in."""

import numpy as np
import pandas as pd

from ..errors import Findings, counted, some
from ..table import Fields, Table
from .multiples import round_up

_LONG_LOT = 2  # years


def lot_fields(findings: Findings, ids: pd.Index, given: Fields) -> Fields:
    """The multiple and the review period as they are simulated. A fixed lot of 120 in packs of 50 becomes 150."""
    fixed_lot = given["fixed_lot"]
    multiple = given["order_multiple"]
    if fixed_lot.any():
        in_multiples = np.maximum(fixed_lot, round_up(fixed_lot, multiple))
        multiple = np.where(fixed_lot > 0, in_multiples, multiple)
        findings.notice(f"{counted(int((fixed_lot > 0).sum()), 'item')} with a fixed lot order whole multiples of it.")
    review_period = given["review_period"]
    if (review_period == 0).any():
        findings.notice(f"A review_period of 0 means every period: {some(ids[review_period == 0])}.")
    return {"order_multiple": multiple, "review_period": np.maximum(review_period, 1).astype(int)}


def today_fields(items: Table, ids: pd.Index, given: Fields, lead_time_demand: np.ndarray) -> Fields:
    """Today's level is the first of: base_stock, reorder_point, order_up_to, safety_stock on lead-time demand."""
    notice = items.findings.notice
    level = given["base_stock"]
    safety_stock = given["safety_stock"]
    reorder_point, maximum = _reorder_point_and_maximum(items, given)
    is_netted = np.isnan(level) & np.isnan(reorder_point) & np.isnan(maximum) & ~np.isnan(safety_stock)

    order_up_to = np.where(np.isnan(safety_stock), given["order_up_to"], maximum)
    by_safety_stock = np.maximum(0, safety_stock + lead_time_demand)
    sources = {
        "the reorder point: an order is placed when the position is below it": reorder_point,
        "the order-up-to level": order_up_to,
        "its safety stock plus mean demand over its lead time and any wait for a review": by_safety_stock,
    }
    for meaning, values in sources.items():
        is_used = np.isnan(level) & ~np.isnan(values)
        if is_used.any():
            level = np.where(is_used, values, level)
            notice(f"Today's level of {counted(int(is_used.sum()), 'item')} is {meaning}.")
    blank = int(np.isnan(level).sum())
    if 0 < blank < len(ids):
        notice(f"Today's base_stock is blank for {counted(blank, 'item')}; taken as 0.")
        level = np.nan_to_num(level)

    gap = given["min_max_gap"]
    gap_today = np.where(np.isnan(reorder_point), np.nan, np.maximum(0, maximum - level))
    is_kept = np.isnan(gap) & (gap_today > 0) & (given["order_cost"] == 0)
    if is_kept.any():
        gap = np.where(is_kept, gap_today, gap)
        notice(
            f"The plan keeps today's maximum less reorder point for {counted(int(is_kept.sum()), 'item')}. "
            "Give an order_cost to have it chosen."
        )
    return {
        "base_stock": level,
        "min_max_gap": gap,
        "gap_today": np.nan_to_num(np.where(np.isnan(gap_today), gap, gap_today)),
        "safety_today": np.where(is_netted, safety_stock, np.nan),
    }


def _reorder_point_and_maximum(items: Table, given: Fields) -> tuple[np.ndarray, np.ndarray]:
    """Today's, and NaN where an item has none. ERP systems write 0 in the fields that its method does not use."""
    maximum = np.where(given["order_up_to"] == 0, np.nan, given["order_up_to"])
    is_unused = (given["reorder_point"] == 0) & np.isnan(maximum) & ~np.isnan(given["safety_stock"])
    reorder_point = np.where(is_unused, np.nan, given["reorder_point"])
    from_max_stock = ~np.isnan(reorder_point) & np.isnan(maximum) & np.isfinite(given["max_stock"])
    if from_max_stock.any():
        maximum = np.where(from_max_stock, np.fmax(given["max_stock"], reorder_point), maximum)
        count = counted(int(from_max_stock.sum()), "item")
        items.findings.notice(f"max_stock is also taken as today's maximum for {count}.")
    message = "{} is below the reorder point. Raise it, or clear the cell."
    items.refuse("order_up_to", maximum < reorder_point, message.format)
    return reorder_point, maximum


def notice_long_lots(findings: Findings, ids: pd.Index, given: Fields, load: np.ndarray, year: float) -> None:
    lot = np.maximum(given["min_order"], given["order_multiple"])
    long = (load > 0) & (lot > _LONG_LOT * year * load)
    if long.any():
        findings.notice(
            f"The smallest order of {counted(int(long.sum()), 'item')} lasts over two years ({some(ids[long])}). "
            "Check its unit."
        )
