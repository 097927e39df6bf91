"""Products that have been replaced, have ended, or have gone silent."""

import numpy as np
import pandas as pd

from ...errors import some
from ...options.reading import ReadOptions
from ...table import Table
from ..formats.dates import parse_dates

_FEWEST_PERIODS = 30  # with sales, for those to be steady
_SILENCE = 3  # times the longest pause so far
_USUAL_PAUSES = 20  # and so many of the mean one


def with_life_cycles(items: Table, history: Table | None, options: ReadOptions) -> Table | None:
    """The history, in which a successor has that of the item it replaces, and an ended item none."""
    ids, successor = items.text("item"), items.text("replaced_by")
    ends = parse_dates(items, "ends", options.date_order) if "ends" in items else np.full(len(items), np.nan)
    today = options.as_of_day.toordinal()
    if (later := ends > today).any():
        items.findings.notice(f"{some(ids[later].unique())} will end, and are planned as usual until that day.")
    is_over = (ends <= today) | ((successor != "").to_numpy() & ~later)
    if (stated := is_over & (items.numbers("demand_mean") > 0)).any():
        items.findings.warn(
            f"{some(ids[stated].unique())} have ended or been replaced, and are still planned for their demand_mean. "
            "Clear it, or move it to the successor."
        )
    if history is None:
        return None
    is_over &= ids.isin(history.text("item")).to_numpy()
    heirs = _last_successors(items, is_over)
    if len(handed := heirs[heirs != ""]):
        pairs = [f"{old} to {new}" for old, new in handed.items()]
        items.findings.notice(f"History is handed to the successor (replaced_by): {some(pairs)}.")
    if len(ended := heirs.index[heirs == ""]):
        items.findings.notice(f"{some(ended)} have ended, so their history is not used (ends).")
        history.frame["quantity"] = history.frame["quantity"].mask(history.text("item").isin(ended), 0)
    if len(handed):
        history.frame["item"] = history.text("item").map(handed).fillna(history.text("item"))
    _warn_of_silence(history)
    return history


def _last_successors(items: Table, is_over: np.ndarray) -> pd.Series:
    """By item that is over; a blank for none."""
    ids, successor = items.text("item"), items.text("replaced_by")
    unknown = is_over & (successor != "") & ~successor.isin(ids)
    items.refuse("replaced_by", unknown, lambda v: f"unknown item '{v}'. Add it to the items, or clear the cell.")
    following = dict(zip(ids[is_over & ~unknown], successor[is_over & ~unknown], strict=True))
    heirs = {}
    for item, heir in following.items():
        seen = {item}
        while heir in following and heir not in seen:
            seen.add(heir)
            heir = following[heir]
        if heir in seen:
            items.refuse(
                "replaced_by", ids == item, lambda v: f"'{v}' leads back to this item. Clear one of the cells."
            )
        heirs[item] = heir
    return pd.Series(heirs, dtype="str")


def _warn_of_silence(history: Table) -> None:
    if not pd.api.types.is_numeric_dtype(history.frame["quantity"]) or history.blanks_are_missing:
        return
    item, names = pd.factorize(history.text("item"))
    sales = pd.DataFrame({"item": item, "period": history.frame["period"]})[history.frame["quantity"] > 0]
    sales = sales.drop_duplicates().sort_values("period")
    pauses = sales.groupby("item")["period"].diff().groupby(sales["item"]).agg(["max", "mean", "size"])
    silence = history.frame["period"].max() - sales.groupby("item")["period"].max()
    is_silent = (silence > _SILENCE * pauses["max"]) & (silence > _USUAL_PAUSES * pauses["mean"])
    if len(silent := pauses.index[is_silent & (pauses["size"] >= _FEWEST_PERIODS)]):
        history.findings.warn(
            f"{some(names[silent])} sold steadily, and then not for {int(silence[silent].min()):,} periods or more. "
            "They are still planned for. If they are gone, give them a replaced_by or an ends date in the items."
        )
