"""Outside demand: each item's distribution, and history as a matrix of periods by items."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..errors import counted, some
from .columns import Fields
from .table import Table

DISTRIBUTIONS = ("normal", "gamma", "poisson", "negative_binomial", "history")


def history_matrix(table: Table, items: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Sum a (period, item, quantity) table into [period, item]; return it with the items' positions."""
    nothing = np.zeros((0, 0)), np.zeros(0, dtype=int)
    findings, name = table.findings, table.source.name
    if not table.require("period", "item", "quantity"):
        return nothing
    period = table.numbers("period", required=True, signed=True)
    table.refuse("period", period % 1 > 0, lambda v: f"{v} is not a whole period. Number the periods 1, 2, 3.")
    quantity = table.numbers("quantity", signed=True)
    ids = table.ids("item")
    position = items.get_indexer(ids)
    if len(unknown := ids[(position < 0) & (ids != "")].unique()):
        _refuse_near_misses(table, pd.Index(unknown), items)
        if (position < 0).all():
            findings.problem(f"{name}: none of its items ({some(unknown)}) is in the items. Correct the ids.")
        findings.notice(f"{name}: left out {counted(len(unknown), 'item')} not in the items ({some(unknown)}).")
    usable = (position >= 0) & np.isfinite(period)
    if not usable.any():
        return nothing
    if blank := int(np.isnan(quantity).sum()):
        findings.notice(f"{name}: {counted(blank, 'row')} without a quantity counted as zero.")
    first, periods = np.nanmin(period), int(np.nanmax(period) - np.nanmin(period)) + 1
    columns, column = np.unique(position[usable], return_inverse=True)
    if periods > limits.HORIZON or periods * len(columns) > limits.HISTORY_CELLS:
        findings.problem(
            f"{name}: the history spans {periods:,} periods, beyond the limit. "
            "Look for a mistyped date or period, or use a longer --period."
        )
        return nothing
    matrix = np.zeros((periods, len(columns)))
    np.add.at(matrix, ((period[usable] - first).astype(int), column), np.nan_to_num(quantity[usable]))
    if empty := periods - len(np.unique(period[usable])):
        findings.notice(f"{name}: {empty:,} of {periods:,} periods have no row and count as zero demand.")
    if returns := int((quantity[usable] < 0).sum()):
        findings.notice(
            f"{name}: {counted(returns, 'return')} (negative quantity) netted against the same item and "
            "period; a period that ends below zero counts as zero."
        )
    return np.maximum(matrix, 0), columns


def _refuse_near_misses(table: Table, unknown: pd.Index, items: pd.Index) -> None:
    """An id that lost its leading zeros, or its letter case, is no other item: dropping it would lose demand."""

    def loosely(ids: pd.Index) -> pd.Index:
        return ids.str.normalize("NFKC").str.lower().str.strip(". ").str.lstrip("0")

    meant = dict(zip(loosely(items), items, strict=True))
    near = {typed: meant[key] for typed, key in zip(unknown, loosely(unknown), strict=True) if key in meant}
    ids = table.text("item")
    first = ids.isin(list(near)) & ~ids.duplicated()
    table.refuse("item", first, lambda v: f"'{v}' is unknown, but '{near[v]}' is an item. Spell them alike.", ids)


def demand_fields(items: Table, ids: pd.Index, given: Fields, demand: Table | None) -> dict[str, Any]:
    """The `demand_*` fields of a network."""
    mean, std = given["demand_mean"], given["demand_std"]
    kind = items.text("demand_distribution").str.lower().str.replace(r"[\s-]+", "_", regex=True).to_numpy(object)
    items.refuse(
        "demand_distribution",
        ~np.isin(kind, ("", *DISTRIBUTIONS)),
        lambda v: f"'{v}' is no known distribution. Use one of: {', '.join(DISTRIBUTIONS)}.",
    )
    history, columns = np.zeros((0, 0)), np.zeros(0, dtype=int)
    if demand is not None:
        history, columns = history_matrix(demand, ids)
    if columns.size:
        history = _adopt_history(items, history, columns, mean, std, kind)
    items.refuse(
        "demand_distribution",
        (kind == "history") & ~np.isin(np.arange(len(ids)), columns),
        lambda _: "this item has no demand history. Add its rows to the demand table, or clear the cell.",
    )
    items.refuse(
        "demand_std",
        (std > 0) & (~items.given("demand_mean") & np.isnan(mean) | (mean == 0)),
        lambda _: "there is a spread but no demand_mean. Enter the mean, or clear the cell.",
    )
    mean = np.nan_to_num(mean)
    kind[mean == 0] = ""
    std = _settle_distributions(items, ids, mean, std, kind)
    return {"demand_mean": mean, "demand_std": std, "demand_distribution": kind, "demand_history": history}


def _adopt_history(
    items: Table,
    history: np.ndarray,
    columns: np.ndarray,
    mean: np.ndarray,
    std: np.ndarray,
    kind: np.ndarray,
) -> np.ndarray:
    """Fill `mean`, `std` and `kind` from history; return the columns that are to be resampled."""
    resampled = np.isin(kind[columns], ("", "history"))
    if overruled := int((resampled & ~np.isnan(mean[columns])).sum()):
        items.findings.notice(f"History is used in place of demand_mean for {counted(overruled, 'item')}.")
    if named := int((~resampled).sum()):
        items.findings.notice(
            f"For {counted(named, 'item')} with a demand_distribution, history only fills a blank mean or std."
        )
    for values, measured in ((mean, history.mean(axis=0)), (std, history.std(axis=0))):
        values[columns] = np.where(resampled | np.isnan(values[columns]), measured, values[columns])
    kind[columns[resampled]] = "history"
    if resampled.any():
        items.findings.notice(
            f"Demand of {counted(int(resampled.sum()), 'item')} is resampled from "
            f"{counted(len(history), 'period')} of history, whole periods at a time."
        )
    return history[:, resampled & (mean[columns] > 0)]


def _settle_distributions(
    items: Table, ids: pd.Index, mean: np.ndarray, std: np.ndarray, kind: np.ndarray
) -> np.ndarray:
    """Fill in `kind` where it is blank, and return the standard deviations that will be simulated."""
    notice = items.findings.notice
    poisson = kind == "poisson"
    if (differs := poisson & (np.abs(std - np.sqrt(mean)) > 0.01 * std)).any():
        notice(f"Poisson demand fixes its own spread: demand_std is not used for {some(ids[differs])}.")
    std = np.where(poisson, np.sqrt(mean), std)
    if (constant := (mean > 0) & np.isnan(std)).any():
        notice(f"No demand_std for {some(ids[constant])}: that demand is taken as constant.")
    std = np.where(mean > 0, np.nan_to_num(std), 0)
    items.refuse(
        "demand_distribution",
        (kind == "negative_binomial") & (std**2 <= mean),
        lambda _: "negative_binomial needs demand_std squared above demand_mean. Raise it, or use poisson.",
    )
    if (clipped := (kind == "normal") & (std > mean / 2)).any():
        notice(f"Normal demand is cut off at zero, which raises the mean of {some(ids[clipped])}.")
    unset = (mean > 0) & (kind == "")
    kind[unset] = np.where(std <= mean / 2, "normal", "gamma")[unset]
    if unset.any():
        gamma = int((kind[unset] == "gamma").sum())
        notice(
            f"No demand distribution given: normal for {counted(int(unset.sum()) - gamma, 'item')}"
            + (f", gamma for {gamma:,} whose std is above half the mean." if gamma else ".")
        )
    return std


def demand_steps(kind: np.ndarray, mean: np.ndarray, std: np.ndarray, history: np.ndarray) -> np.ndarray:
    """Outside demand comes in multiples of this: 0 where there is none, NaN where any amount can come."""
    steps = np.where(np.isin(kind, ("poisson", "negative_binomial")), 1, np.where(std == 0, mean, np.nan))
    if history.size:
        whole = (history % 1 == 0).all(axis=0) & (history < 2**53).all(axis=0)
        steps[kind == "history"] = np.where(whole, np.gcd.reduce((history * whole).astype(np.int64)), np.nan)
    return steps
