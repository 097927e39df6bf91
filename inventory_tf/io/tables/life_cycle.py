"""Products that have been replaced, have ended, or have gone silent."""

import numpy as np
import pandas as pd

from ...demand.dated import NEVER, DatedDemand
from ...errors import figure, some
from ...network.core import Network
from ...options.reading import ReadOptions
from ...table import Table
from ..formats.dates import parse_dates

_FEWEST_PERIODS = 30  # with sales, for those to be steady
_SILENCE = 3  # times the longest pause so far
_USUAL_PAUSES = 20  # and so many of the mean one
_UNLIKE, _SURE = 1.25, 3  # by this factor, and so many standard errors, a successor sells unlike the item before


def with_life_cycles(items: Table, history: Table | None, options: ReadOptions, kept: list[str]) -> Table | None:
    """The history, in which a successor has that of the item it replaces, and an ended item none.

    The `kept` items are planned for even if they are silent.
    """
    ids, successor = items.text("item"), items.text("replaced_by")
    ends, today = _ends(items, options), options.as_of_day.toordinal()
    items.frame["replaced_on"] = np.where(ends > today, ends, np.nan)  # for parts
    if (later := ends > today).any():
        items.findings.notice(f"{some(ids[later].unique())} will end: from that day, no demand is expected.")
    is_over = (ends <= today) | ((successor != "").to_numpy() & ~later)
    if (stated := is_over & (items.numbers("demand_mean") > 0)).any():
        items.findings.warn(
            f"{some(ids[stated].unique())} have ended or been replaced, and are still planned for their demand_mean. "
            "Clear it, or move it to the successor."
        )
    if history is None:
        return None
    is_over &= ids.isin(history.text("item").unique()).to_numpy()
    heirs = _last_successors(items, is_over)
    if len(handed := heirs[heirs != ""]):
        pairs = [f"{old} to {new}" for old, new in handed.items()]
        items.findings.notice(f"History is handed to the successor (replaced_by): {some(pairs)}.")
    if len(ended := heirs.index[heirs == ""]):
        items.findings.notice(f"{some(ended)} have ended, so their history is not used (ends).")
        history.frame["quantity"] = history.frame["quantity"].mask(history.text("item").isin(ended), 0)
    if len(handed):
        _warn_of_unlike_successors(history, handed[~handed.isin(kept)])
        history.frame["item"] = history.text("item").map(handed).fillna(history.text("item"))
    is_vouched_for = later | items.given("demand_mean") | ids.isin(kept).to_numpy()
    _without_the_silent(history, ids[is_vouched_for])
    return history


def coming_ends(items: Table, network: Network, options: ReadOptions) -> list[DatedDemand]:
    """`items` are in the network's order. A successor at the same site takes over the mean demand."""
    ends, today, found = _ends(items, options), options.as_of_day.toordinal(), []
    for k in np.flatnonzero((ends > today) & (ends < NEVER) & (network.demand_mean > 0)).tolist():
        found.append(DatedDemand(k, int(ends[k]), NEVER, "times", 0, today))
        is_heir = (items.text("item") == items.text("replaced_by").iloc[k]) & (network.site == network.site[k])
        for heir in np.flatnonzero(is_heir).tolist():
            found.insert(0, DatedDemand(heir, int(ends[k]), NEVER, "plus", float(network.demand_mean[k]), today))
    return found


def _ends(items: Table, options: ReadOptions) -> np.ndarray:
    return parse_dates(items, "ends", options.date_order) if "ends" in items else np.full(len(items), np.nan)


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


def _warn_of_unlike_successors(history: Table, handed: pd.Series) -> None:
    """The history that is handed on is the longer one, and so sets the forecast."""
    if not pd.api.types.is_numeric_dtype(history.frame["quantity"]):
        return
    sales = history.frame.assign(item=history.text("item"))[history.frame["quantity"] > 0]
    old = sales.groupby(sales["item"].map(handed)).agg(
        total=("quantity", "sum"), first=("period", "min"), last=("period", "max")
    )
    since = sales[sales["period"] > sales["item"].map(old["last"])].groupby("item")["quantity"]
    new_rate = since.sum() / (sales["period"].max() - old["last"])
    old_rate = old["total"] / (old["last"] - old["first"] + 1)
    doubt = since.apply(np.linalg.norm) / since.sum()  # of a sum of lines that come by chance
    apart = abs(np.log(new_rate / old_rate))
    for item in apart.index[apart > np.maximum(np.log(_UNLIKE), _SURE * doubt).reindex(apart.index)]:
        history.findings.warn(
            f"'{item}' has sold {figure(new_rate[item])} a period, and is planned mostly from the "
            f"{figure(old_rate[item])} of what it replaces. If it will go on so, override its demand."
        )


def _without_the_silent(history: Table, kept: pd.Series) -> None:
    if not pd.api.types.is_numeric_dtype(history.frame["quantity"]) or history.blanks_are_missing:
        return
    item, names = pd.factorize(history.text("item"))
    sales = pd.DataFrame({"item": item, "period": history.frame["period"]})[history.frame["quantity"] > 0]
    sales = sales.drop_duplicates().sort_values("period")
    pauses = sales.groupby("item")["period"].diff().groupby(sales["item"]).agg(["max", "mean", "size"])
    silence = history.frame["period"].max() - sales.groupby("item")["period"].max()
    is_silent = (silence > _SILENCE * pauses["max"]) & (silence > _USUAL_PAUSES * pauses["mean"])
    is_silent &= (pauses["size"] >= _FEWEST_PERIODS) & ~names[pauses.index].isin(kept)
    if len(silent := pauses.index[is_silent]):
        history.frame["quantity"] = history.frame["quantity"].mask(np.isin(item, silent), 0)
        history.findings.warn(
            f"{some(names[silent])} sold steadily, and then not for {int(silence[silent].min()):,} periods or more. "
            "No demand is planned for them. If they go on, override their demand; if not, give them a replaced_by or "
            "an ends date."
        )
