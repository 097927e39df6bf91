"""Outside demand: each item's distribution, from the items' columns, history and a forecast."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Findings, counted, some
from ..notices import Topic
from ..table import Fields, Table
from .forecast import Forecast, continued, past_errors, spreads
from .resampling import whole_step
from .series import Series

DISTRIBUTIONS = ("normal", "gamma", "poisson", "negative_binomial", "history")
_NEARLY_POISSON = 0.7  # a variance over its mean


@dataclass(frozen=True, eq=False)
class DemandSources:
    """What the user gave. A backtest works out the demand again from a part of the history."""

    mean: np.ndarray
    std: np.ndarray
    kind: np.ndarray
    history: Series | None
    forecast: Series | None
    forecast_error: float | None  # as a share of it, where nothing else tells
    is_counted: np.ndarray  # by item: whether its unit is a piece
    resamplers: dict[Any, Any] = field(default_factory=dict, init=False)  # which take a while to make


def demand_sources(
    items: Table,
    given: Fields,
    history: Series | None,
    forecast: Series | None,
    forecast_error: float | None,
    is_counted: np.ndarray,
) -> DemandSources:
    mean = given["demand_mean"]
    std = given["demand_std"]
    kind = items.text("demand_distribution").str.lower().str.replace(r"[\s-]+", "_", regex=True).to_numpy(object)
    has_history, has_forecast = (np.isin(np.arange(len(items)), s.items if s else []) for s in (history, forecast))
    items.refuse(
        "demand_distribution",
        ~np.isin(kind, ("", *DISTRIBUTIONS)),
        lambda v: f"'{v}' is no known distribution. Use one of: {', '.join(DISTRIBUTIONS)}.",
    )
    items.refuse(
        "demand_distribution",
        (kind == "history") & ~has_history,
        lambda _: "this item has no demand history. Add its rows to the demand table, or clear the cell.",
    )
    items.refuse(
        "demand_std",
        (std > 0) & (~items.given("demand_mean") | (mean == 0)) & ~has_history & ~has_forecast,
        lambda _: "there is a spread but no demand_mean. Enter the mean, or clear the cell.",
    )
    return DemandSources(mean, std, kind, history, forecast, forecast_error, is_counted)


def demand_fields(items: Table, ids: pd.Index, sources: DemandSources, periods_per_year: float) -> dict[str, Any]:
    """The fields of a network that describe its demand."""
    mean = sources.mean.copy()
    std = sources.std.copy()
    kind = sources.kind.copy()
    forecast = None
    if sources.history is not None:
        _adopt_history(items.findings, sources.history, mean, std, kind)
    if sources.forecast is not None:
        table = sources.forecast
        bias, errors, doubt = past_errors(items.findings, ids, table, sources.history)
        spread = spreads(items.findings, ids, table, mean, std, kind, errors, sources.forecast_error)
        table = replace(table, std=spread, common_error=doubt if table.common_error is None else table.common_error)
        forecast = replace(continued(items.findings, table, periods_per_year), bias=bias)
        _adopt_forecast(items.findings, ids, forecast, mean, std, kind)
    mean = np.nan_to_num(mean)
    kind[mean == 0] = ""
    _count_pieces(items.findings, ids, mean, std, kind, sources.is_counted & (sources.forecast is None))
    std = _settle_distributions(items, ids, mean, std, kind)
    history = np.zeros((0, 0))
    if sources.history is not None:
        history = _without_blanks(sources.history.usable[:, kind[sources.history.items] == "history"])
        if history.size:
            items.findings.notice(
                f"Demand of {counted(history.shape[1], 'item')} is resampled from "
                f"{counted(len(history), 'period')} of history, the same periods for all items.",
                topic=Topic.METHOD,
            )
    return {
        "demand_mean": mean,
        "demand_std": std,
        "demand_distribution": kind,
        "demand_history": history,
        "demand_sources": sources,
        "forecast": forecast,
    }


def _adopt_history(findings: Findings, history: Series, mean: np.ndarray, std: np.ndarray, kind: np.ndarray) -> None:
    columns = history.items
    resampled = np.isin(kind[columns], ("", "history"))
    overruled = int((resampled & ~np.isnan(mean[columns])).sum())
    if overruled:
        findings.notice(f"History is used in place of demand_mean for {counted(overruled, 'item')}.")
    named = int((~resampled).sum())
    if named:
        findings.notice(
            f"For {counted(named, 'item')} with a demand_distribution, history only fills a blank mean or std."
        )
    known = np.where(np.isnan(history.usable).all(axis=0), 0, history.usable)
    for values, measured in ((mean, np.nanmean(known, axis=0)), (std, np.nanstd(known, axis=0))):
        values[columns] = np.where(resampled | np.isnan(values[columns]), measured, values[columns])
    kind[columns[resampled]] = "history"


def _without_blanks(history: np.ndarray) -> np.ndarray:
    """Periods before an item's launch and after its end repeat those of its life, in whole weeks if it is long."""
    history = history.copy()
    for column in np.flatnonzero(np.isnan(history).any(axis=0)):
        life = np.flatnonzero(~np.isnan(history[:, column]))
        blank = np.flatnonzero(np.isnan(history[:, column]))
        length = len(life) - len(life) % 7 * (len(life) >= 56)
        history[blank, column] = history[life[(blank - life[0]) % length], column]
    return history


def _adopt_forecast(
    findings: Findings, ids: pd.Index, forecast: Forecast, mean: np.ndarray, std: np.ndarray, kind: np.ndarray
) -> None:
    table = forecast.table
    others = np.setdiff1d(np.flatnonzero(mean > 0), table.items)
    if len(others):
        findings.notice(f"There is no forecast for {some(ids[others])}: that demand stays level.")
    mean[table.items] = table.values.mean(axis=0)
    std[table.items] = np.sqrt(np.square(forecast.std).mean(axis=0))
    kind[table.items[kind[table.items] == "history"]] = ""


def autocorrelation_field(items: Table, ids: pd.Index, fields: dict[str, Any]) -> Fields:
    value = fields["demand_autocorrelation"]
    kind = fields["demand_distribution"]
    items.refuse(
        "demand_autocorrelation",
        (abs(value) >= 1) | ((value < 0) & ~np.isin(kind, ("normal", "history", ""))),
        lambda v: f"{v} is out of range. Enter a number from 0 to below 1; normal demand may have one above -1.",
    )
    planned = np.isin(np.arange(len(ids)), fields["forecast"].table.items if fields["forecast"] else [])
    idle = (value != 0) & (np.isin(kind, ("history", "")) | (planned & (kind != "normal")))
    if idle.any():
        items.findings.notice(
            f"demand_autocorrelation is not used for {some(ids[idle])}: it needs demand given by mean and std, "
            "or normal demand around a forecast."
        )
    return {"demand_autocorrelation": np.where(idle, 0, value)}


def _count_pieces(
    findings: Findings, ids: pd.Index, mean: np.ndarray, std: np.ndarray, kind: np.ndarray, is_counted: np.ndarray
) -> None:
    """Nobody sells a hundredth of a valve. So slow pieces are sold in whole numbers, if their spread allows that."""
    is_slow = is_counted & (kind == "") & (mean > 0) & (std > mean / 2) & (std**2 > _NEARLY_POISSON * mean)
    kind[is_slow] = np.where(std**2 > mean, "negative_binomial", "poisson")[is_slow]
    std[is_slow] = np.maximum(std, np.sqrt(mean))[is_slow]
    if is_slow.any():
        findings.notice(
            f"Demand comes in whole pieces, as Poisson or negative binomial, for {some(ids[is_slow])}.",
            topic=Topic.METHOD,
        )


def _settle_distributions(
    items: Table, ids: pd.Index, mean: np.ndarray, std: np.ndarray, kind: np.ndarray
) -> np.ndarray:
    """Fill in `kind` where it is blank, and return the standard deviations that will be simulated."""
    notice = items.findings.notice
    poisson = kind == "poisson"
    differs = poisson & (np.abs(std - np.sqrt(mean)) > 0.01 * std)
    if differs.any():
        notice(
            f"Poisson demand fixes its own spread: demand_std is not used for {some(ids[differs])}.", topic=Topic.METHOD
        )
    std = np.where(poisson, np.sqrt(mean), std)
    constant = (mean > 0) & np.isnan(std)
    if constant.any():
        notice(f"No demand_std for {some(ids[constant])}: that demand is taken as constant.")
    std = np.where(mean > 0, np.nan_to_num(std), 0)
    items.refuse(
        "demand_distribution",
        (kind == "negative_binomial") & (std**2 <= mean),
        lambda _: "negative_binomial needs demand_std squared above demand_mean. Raise it, or use poisson.",
    )
    clipped = (kind == "normal") & (std > mean / 2)
    if clipped.any():
        notice(f"Normal demand is cut off at zero, which raises the mean of {some(ids[clipped])}.", topic=Topic.METHOD)
    unset = (mean > 0) & (kind == "")
    kind[unset] = np.where(std <= mean / 2, "normal", "gamma")[unset]
    if unset.any():
        gamma = int((kind[unset] == "gamma").sum())
        notice(
            f"No demand distribution given: normal for {counted(int(unset.sum()) - gamma, 'item')}"
            + (f", gamma for {gamma:,} whose std is above half the mean." if gamma else "."),
            topic=Topic.METHOD,
        )
    return std


def demand_steps(kind: np.ndarray, mean: np.ndarray, std: np.ndarray, history: np.ndarray) -> np.ndarray:
    """Outside demand comes in multiples of this: 0 where there is none, NaN where any amount can come."""
    steps = np.where(np.isin(kind, ("poisson", "negative_binomial")), 1, np.where(std == 0, mean, np.nan))
    if history.size:
        steps[kind == "history"] = whole_step(history)
    return steps
