"""`--follow-demand`: a network whose forecast is made from its own history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..demand.dated import in_forecast
from ..demand.forecast import Forecast
from ..demand.forecaster import fit
from ..demand.series import Series
from ..errors import InputError, counted
from ..notices import Notice, Topic
from .core import Network

_SMALL = 20  # units a period, up to which whole demand is drawn in whole units


def following(network: Network) -> Network:
    """With the latest level as its mean demand, and a forecast of the coming year."""
    followed = np.flatnonzero(network.demand_distribution == "history")
    history = network.history
    if network.smoothing is not None:
        return network
    if network.forecast is not None:
        raise InputError("--follow-demand is for history without a forecast. Drop it, or drop --forecast.")
    if history is None or not len(followed):
        raise InputError("--follow-demand needs history. Pass --demand FILE, and leave demand_distribution blank.")
    seen = history.usable[:, np.searchsorted(history.items, followed)]
    year = round(network.periods_per_year)
    lead_time = np.quantile(network.cumulative_cover[followed], 0.75)
    model = fit(seen, year, round(lead_time))
    cycle = len(model.season)
    coming = len(history) + np.arange(max(cycle, year))
    stated = network.stated_demand[followed]
    level = np.where(np.isnan(stated), model.level, stated / model.season.mean(axis=0))
    values = level * model.season[coming % cycle]
    variance = model.variance[coming % len(model.variance)] * values**model.power
    counted_in_units = ~(seen > np.floor(seen)).any(axis=0) & (model.level < _SMALL)
    usual = model.variance.min(axis=0) * model.level**model.power
    counted_in_units &= usual > model.level / 2  # as orders that come by chance are
    variance = np.where(counted_in_units, np.maximum(variance, values), variance)
    table = Series(values, followed, history.first + len(history), history.unit, np.sqrt(variance), model.common)
    table = in_forecast(table, network.period, network.dated_demand)

    mean = network.demand_mean.copy()
    std = network.demand_std.copy()
    kind = network.demand_distribution.copy()
    mean[followed] = values[:cycle].mean(axis=0)
    std[followed] = np.sqrt(variance[:cycle].mean(axis=0))
    kind[followed] = np.where(counted_in_units, "negative_binomial", "gamma")
    network = replace(
        network, demand_mean=mean, demand_std=std, demand_distribution=kind, demand_history=np.zeros((0, 0))
    )
    return replace(network, smoothing=float(np.median(model.smoothing)), forecast=Forecast(table, cycle, model=model))


def forecast(network: Network) -> pd.DataFrame:
    """The coming year's demand, from the network's history: the content of forecast.csv.

    `attrs` has the `notices`, and the forecast's past `error` beside the `moving_average_error`.

    >>> history = pd.DataFrame({"period": range(36), "item": "A", "quantity": [10, 10, 10, 30] * 9})
    >>> items = pd.DataFrame([{"item": "A", "lead_time": 1, "holding_cost": 1, "stockout_cost": 9}])
    >>> forecast(Network.from_frames(items, demand=history, periods_per_year=4))["quantity"].round().tolist()
    [10.0, 10.0, 10.0, 30.0]
    """
    network = following(network)
    assert network.forecast is not None and network.forecast.model is not None
    table = network.forecast.table
    model = network.forecast.model
    rows = network.keys[table.items].to_frame(index=False).iloc[np.arange(len(table.items)).repeat(len(table))]
    dates = table.dates(0, len(table))
    name, times = ("period", table.first + np.arange(len(table))) if dates is None else ("date", dates.to_numpy())
    columns = {name: np.tile(times, len(table.items)), "quantity": table.values.T.ravel()}
    columns |= {"std": network.forecast.std.T.ravel(), "common_error": model.common.repeat(len(table))}
    frame = rows.reset_index(drop=True).assign(**columns)
    frame.attrs = {
        "error": model.error,
        "moving_average_error": model.moving_average_error,
        "notices": tuple(notices(network)),
    }
    return frame


def notices(network: Network) -> list[Notice]:
    """What to say of a forecast that was made from the history."""
    model = None if network.forecast is None else network.forecast.model
    if model is None:
        return []
    method = f"Demand is forecast from its history, with smoothing {network.smoothing:g} for the typical item. "
    method += "The figures are for the latest forecast, and hold if the plan is renewed as demand comes in."
    seasonal = int(model.has_year.sum())
    if model.too_short:
        season = "The history is too short for a yearly season, which takes a year and a half, so none is used."
    elif seasonal:
        season = f"A yearly season helped on the past, and is used, for {seasonal:,} of {len(model.has_year):,} items."
    else:
        season = "A yearly season did not help on the past, so none is used."
    found = [Notice(method, Topic.METHOD), Notice(season, Topic.PATTERN)]
    if np.isfinite(model.error):
        errors = f"Over {counted(model.ahead, network.period)} ahead, the forecast's past error is {model.error:.1%} "
        errors += f"of demand, against {model.moving_average_error:.1%} for the best moving average."
        found.append(Notice(errors, Topic.DEMAND))
    return found
