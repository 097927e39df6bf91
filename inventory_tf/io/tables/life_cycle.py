"""Products that have been replaced, have ended, or have gone silent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...demand.dated import NEVER, DatedDemand
from ...errors import figure, some
from ...network.core import Network
from ...network.sites import node_ids
from ...notices import Topic
from ...options.reading import ReadOptions
from ...table import Table
from ..formats.dates import parse_dates
from .overriding import rows_of_items

_FEWEST_PERIODS = 30  # with sales, for those to be steady
_SILENCE = 3  # times the longest pause so far
_MEAN_PAUSES = 20  # and so many of the mean one
_UNLIKE = 1.25  # by this factor, a successor sells unlike the item before it
_SURE = 3  # standard errors, by which it must too


def with_life_cycles(items: Table, history: Table | None, options: ReadOptions) -> tuple[Table, Table | None]:
    """The items and the history, where a successor has the demand of what it replaces, and an ended item has none."""
    names = _names(items)
    ends = _ends(items, options)
    is_later = ends > options.as_of_day.toordinal()
    items = items.with_columns(replaced_on=np.where(is_later, ends, np.nan))  # for parts
    if is_later.any():
        items.findings.notice(f"{some(names[is_later])} will end: from that day, no demand is expected.")
    is_over = (~np.isnan(ends) | items.given("replaced_by")) & ~is_later
    heir = _last_successors(items, is_over)
    items = _with_means_handed_on(items, is_over, heir)
    if history is None:
        return items, None

    position = rows_of_items(items, history)
    is_over &= np.isin(np.arange(len(items)), position)
    is_handed_on = is_over & (heir >= 0)
    has_ended = is_over & (heir < 0)
    is_vouched_for = items.flags("is_vouched_for")
    if has_ended.any():
        items.findings.notice(f"{some(names[has_ended])} have ended, so their history is not used (ends).")
        history = _without_demand(history, np.append(has_ended, False)[position])
    if is_handed_on.any():
        pairs = [f"{old} to {new}" for old, new in zip(names[is_handed_on], names[heir[is_handed_on]], strict=True)]
        items.findings.notice(f"History is handed to the successor (replaced_by): {some(pairs)}.")
        new_position = np.append(np.where(is_handed_on, heir, -1), -1)[position]
        _warn_of_unlike_successors(history, position, np.where(is_vouched_for[new_position], -1, new_position), names)
        history = _moved_to(history, items, new_position)
        position = np.where(new_position < 0, position, new_position)
    is_kept = is_later | items.given("demand_mean") | is_vouched_for
    return items, _without_the_silent(history, position, is_kept, names)


def _without_demand(history: Table, rows: np.ndarray) -> Table:
    return history.with_columns(quantity=history.frame["quantity"].mask(rows, 0))


def _moved_to(history: Table, items: Table, position: np.ndarray) -> Table:
    """Each row is for the item at this position. Where that is -1, it stays as it is."""
    keys = {}
    for key in ("item", "site"):
        if key in history:
            is_moved = (position >= 0) & items.given(key)[position]
            keys[key] = history.text(key).mask(is_moved, items.text(key).to_numpy()[position])
    return history.with_columns(**keys)


def _names(items: Table) -> np.ndarray:
    """With the site, where an item is at several."""
    ids = items.text("item")
    return (node_ids(ids, items.text("site")) if ids.duplicated().any() else ids).to_numpy()


def _successors(items: Table) -> np.ndarray:
    """By item, the position of its successor: at the same site, or else at any. -1 for none."""
    named = replace(items, frame=pd.DataFrame({"item": items.text("replaced_by"), "site": items.text("site")}))
    at_site = rows_of_items(items, named)
    anywhere = rows_of_items(items, replace(named, frame=named.frame[["item"]]))
    return np.where(at_site < 0, anywhere, at_site)


def _with_means_handed_on(items: Table, is_over: np.ndarray, heir: np.ndarray) -> Table:
    """An item that is over has no `demand_mean` any more. A successor without one takes it."""
    mean = items.numbers("demand_mean")
    old = np.flatnonzero(is_over & (mean > 0))
    if not len(old):
        return items
    variance = items.numbers("demand_std") ** 2
    giving = old[(heir[old] >= 0) & ~(mean[heir[old]] > 0)]
    for values in (mean, variance):
        taken = np.bincount(heir[giving], np.nan_to_num(values[giving]), len(items))
        values[heir[giving]] = taken[heir[giving]]
        values[old] = np.nan
    items.findings.notice(
        f"{some(_names(items)[old])} have ended or been replaced. Their demand_mean goes to a successor that has none."
    )
    return items.with_columns(demand_mean=mean, demand_std=np.sqrt(variance))


def coming_ends(items: Table, network: Network, options: ReadOptions) -> list[DatedDemand]:
    """`items` are in the network's order. A successor at the same site takes over the mean demand."""
    ends = _ends(items, options)
    today = options.as_of_day.toordinal()
    found = []
    for k in np.flatnonzero((ends > today) & (ends < NEVER) & (network.demand_mean > 0)).tolist():
        found.append(DatedDemand(k, int(ends[k]), NEVER, "times", 0, today))
        is_heir = (items.text("item") == items.text("replaced_by").iloc[k]) & (network.site == network.site[k])
        for heir in np.flatnonzero(is_heir).tolist():
            found.insert(0, DatedDemand(heir, int(ends[k]), NEVER, "plus", float(network.demand_mean[k]), today))
    return found


def _ends(items: Table, options: ReadOptions) -> np.ndarray:
    return parse_dates(items, "ends", options.date_order) if "ends" in items else np.full(len(items), np.nan)


def _last_successors(items: Table, is_over: np.ndarray) -> np.ndarray:
    """By item that is over, the position of the one that goes on in its place; -1 for none."""
    if "replaced_by" not in items:
        return np.full(len(items), -1)
    successor = _successors(items)
    is_unknown = is_over & items.given("replaced_by") & (successor < 0)
    items.refuse("replaced_by", is_unknown, lambda v: f"unknown item '{v}'. Add it to the items, or clear the cell.")
    heir = np.where(is_over, successor, -1)
    for _ in range(int((heir >= 0).sum())):
        is_over_too = (heir >= 0) & is_over[heir]
        if not is_over_too.any():
            break
        heir = np.where(is_over_too, successor[heir], heir)
    is_circular = (heir >= 0) & is_over[heir]
    items.refuse("replaced_by", is_circular, lambda v: f"'{v}' leads back to this item. Clear one of the cells.")
    return np.where(is_circular, -1, heir)


def _warn_of_unlike_successors(history: Table, position: np.ndarray, heir: np.ndarray, names: np.ndarray) -> None:
    """The history that is handed on is the longer one, and so sets the forecast. Both arrays are by its rows."""
    if not history.is_numeric("quantity"):
        return
    sales = history.frame.assign(item=position, heir=heir)[history.frame["quantity"] > 0]
    handed_on = sales[sales["heir"] >= 0].groupby("heir")
    old = handed_on.agg(total=("quantity", "sum"), first=("period", "min"), last=("period", "max"))
    since = sales[sales["period"] > sales["item"].map(old["last"])].groupby("item")["quantity"]
    new_rate = since.sum() / (sales["period"].max() - old["last"])
    old_rate = old["total"] / (old["last"] - old["first"] + 1)
    doubt = since.apply(np.linalg.norm) / since.sum()  # of a sum of lines that come by chance
    apart = abs(np.log(new_rate / old_rate))
    for item in apart.index[apart > np.maximum(np.log(_UNLIKE), _SURE * doubt).reindex(apart.index)]:
        history.findings.warn(
            f"'{names[item]}' has sold {figure(new_rate[item])} a period, and is planned mostly from the "
            f"{figure(old_rate[item])} of what it replaces. If it will go on so, override its demand.",
            Topic.DEMAND,
            about=str(names[item]),
        )


def _without_the_silent(history: Table, position: np.ndarray, is_kept: np.ndarray, names: np.ndarray) -> Table:
    """The history without the items that sold steadily, and then not for far longer than ever before."""
    if not history.is_numeric("quantity") or history.blanks_are_missing:
        return history
    has_sold = (history.frame["quantity"] > 0).to_numpy() & (position >= 0)
    sales = pd.DataFrame({"item": position, "period": history.frame["period"].to_numpy()})[has_sold]
    sales = sales.drop_duplicates().sort_values("period")
    pauses = sales.groupby("item")["period"].diff().groupby(sales["item"]).agg(["max", "mean", "size"])
    silence = history.frame["period"].max() - sales.groupby("item")["period"].max()
    is_silent = (silence > _SILENCE * pauses["max"]) & (silence > _MEAN_PAUSES * pauses["mean"])
    is_silent &= (pauses["size"] >= _FEWEST_PERIODS) & ~is_kept[pauses.index]
    silent = pauses.index[is_silent]
    if len(silent):
        history = _without_demand(history, np.isin(position, silent))
        history.findings.warn(
            f"{some(names[silent])} sold steadily, and then not for {int(silence[silent].min()):,} periods or more. "
            "No demand is planned for them. If they go on, override their demand; if not, give them a replaced_by or "
            "an ends date.",
            Topic.DEMAND,
            about=some(names[silent]),
        )
    return history
