"""Outside demand: each item's distribution, from the items' columns, history and a forecast."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Findings, counted, some
from ..notices import Topic
from ..periods import WEEK
from ..table import Fields, Table
from .forecast import Forecast, continued, past_errors, spreads
from .resampling import Resampler, whole_step
from .series import Series

DISTRIBUTIONS = ("normal", "gamma", "poisson", "negative_binomial", "history")
_NEARLY_POISSON = 0.7  # a variance over its mean
_LONG_LIFE = 8 * WEEK  # periods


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
    resamplers: dict[Hashable, tuple[np.ndarray, Resampler]] = field(
        default_factory=dict, init=False
    )  # with the history


def demand_sources(
    items: Table,
    given: Fields,
    history: Series | None,
    forecast: Series | None,
    forecast_error: float | None,
    is_counted: np.ndarray,
) -> DemandSources:
    """Checks that the items' columns on demand fit each other and the history."""
    mean = given["demand_mean"]
    std = given["demand_std"]
    kind = items.text("demand_distribution").str.lower().str.replace(r"[\s-]+", "_", regex=True).to_numpy(object)
    has_history = _is_in(history, len(items))
    has_forecast = _is_in(forecast, len(items))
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


def _is_in(series: Series | None, size: int) -> np.ndarray:
    """For each of so many items: whether the series has a column for it."""
    return np.isin(np.arange(size), series.items if series else [])


def demand_fields(items: Table, ids: pd.Index, sources: DemandSources, periods_per_year: float) -> dict[str, Any]:
    """The fields of a network that describe its demand. A forecast goes before a history, and that before a mean."""
    findings = items.findings
    # Each step below fills in or overwrites these three, in place.
    mean = sources.mean.copy()
    std = sources.std.copy()
    kind = sources.kind.copy()
    forecast = None
    if sources.history is not None:
        _adopt_history(findings, sources.history, mean, std, kind)
    if sources.forecast is not None:
        table = sources.forecast
        errors = past_errors(findings, ids, table, sources.history)
        spread = spreads(findings, ids, table, mean, std, kind, errors.spread, sources.forecast_error)
        common_error = errors.doubt if table.common_error is None else table.common_error
        table = replace(table, std=spread, common_error=common_error)
        forecast = replace(continued(findings, table, periods_per_year), bias=errors.bias)
        _adopt_forecast(findings, ids, forecast, mean, std, kind)
    mean = np.nan_to_num(mean)
    kind[mean == 0] = ""
    if sources.forecast is None:
        _count_pieces(findings, ids, mean, std, kind, sources.is_counted)
    std = _settle_distributions(items, ids, mean, std, kind)
    return {
        "demand_mean": mean,
        "demand_std": std,
        "demand_distribution": kind,
        "demand_history": _to_resample(findings, sources.history, kind),
        "demand_sources": sources,
        "forecast": forecast,
    }


def _to_resample(findings: Findings, history: Series | None, kind: np.ndarray) -> np.ndarray:
    """[past period, item whose distribution is "history"]"""
    if history is None:
        return np.zeros((0, 0))
    values = _without_blanks(history.usable[:, kind[history.items] == "history"])
    if values.size:
        findings.notice(
            f"Demand of {counted(values.shape[1], 'item')} is resampled from "
            f"{counted(len(values), 'period')} of history, the same periods for all items.",
            topic=Topic.METHOD,
        )
    return values


def _adopt_history(findings: Findings, history: Series, mean: np.ndarray, std: np.ndarray, kind: np.ndarray) -> None:
    """Items with a history are resampled from it, unless they name a distribution. Then it only fills their blanks."""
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
        length = len(life) - len(life) % WEEK if len(life) >= _LONG_LIFE else len(life)
        history[blank, column] = history[life[(blank - life[0]) % length], column]
    return history


def _adopt_forecast(
    findings: Findings, ids: pd.Index, forecast: Forecast, mean: np.ndarray, std: np.ndarray, kind: np.ndarray
) -> None:
    """Items with a forecast get its mean and its root mean square spread, and are not resampled."""
    table = forecast.table
    others = np.setdiff1d(np.flatnonzero(mean > 0), table.items)
    if len(others):
        findings.notice(f"There is no forecast for {some(ids[others])}: that demand stays level.")
    mean[table.items] = table.values.mean(axis=0)
    std[table.items] = np.sqrt(np.square(forecast.std).mean(axis=0))
    kind[table.items[kind[table.items] == "history"]] = ""


def autocorrelation_field(items: Table, ids: pd.Index, fields: dict[str, Any]) -> Fields:
    """The correlation of each period's demand with that of the period before; 0 where it cannot be simulated."""
    correlation = fields["demand_autocorrelation"]
    kind = fields["demand_distribution"]
    may_be_negative = np.isin(kind, ("normal", "history", ""))
    is_out_of_range = (abs(correlation) >= 1) | ((correlation < 0) & ~may_be_negative)
    message = "{} is out of range. Enter a number from 0 to below 1; normal demand may have one above -1."
    items.refuse("demand_autocorrelation", is_out_of_range, message.format)

    has_forecast = _is_in(fields["forecast"].table if fields["forecast"] else None, len(ids))
    cannot_have_one = np.isin(kind, ("history", "")) | (has_forecast & (kind != "normal"))
    has_no_effect = (correlation != 0) & cannot_have_one
    if has_no_effect.any():
        items.findings.notice(
            f"demand_autocorrelation is not used for {some(ids[has_no_effect])}: it needs demand given by mean and "
            "std, or normal demand around a forecast."
        )
    return {"demand_autocorrelation": np.where(has_no_effect, 0, correlation)}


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
    steps = np.where(std == 0, mean, np.nan)
    steps[np.isin(kind, ("poisson", "negative_binomial"))] = 1
    if history.size:
        steps[kind == "history"] = whole_step(history)
    return steps
