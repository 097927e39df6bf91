"""The option `follow_demand`: a network whose forecast is made from its history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..demand.dated import in_forecast
from ..demand.forecast import Forecast
from ..demand.forecaster import Forecaster, fit
from ..demand.series import Series
from ..errors import InputError, counted
from ..notices import Notice, Topic
from .core import Network

_SMALL = 20  # units a period, up to which whole demand is drawn in whole units
_COVER_QUANTILE = 0.75  # the forecaster is fitted to the cumulative cover that this share of the products is within


def following(network: Network) -> Network:
    """The network with the latest level as its mean demand, and a forecast of the coming year."""
    followed = np.flatnonzero(network.demand_distribution == "history")
    history = network.history
    if network.smoothing is not None:
        return network
    if network.forecast is not None:
        raise InputError("--follow-demand is for history without a forecast. Drop it, or drop --forecast.")
    if history is None or not len(followed):
        raise InputError("--follow-demand needs history. Pass --demand FILE, and leave demand_distribution blank.")

    past = history.usable[:, np.searchsorted(history.items, followed)]  # [period, followed item]
    year = round(network.periods_per_year)
    cover = np.quantile(network.cumulative_cover[followed], _COVER_QUANTILE)
    model = fit(past, year, round(cover))

    cycle = len(model.season)
    coming = len(history) + np.arange(max(cycle, year))
    stated = network.stated_demand[followed]
    level = np.where(np.isnan(stated), model.level, stated / model.season.mean(axis=0))
    expected = level * model.season[coming % cycle]  # [coming period, followed item]
    variance = model.variance[coming % len(model.variance)] * expected**model.power
    in_whole_units = _is_sold_by_the_piece(past, model)
    variance = np.where(in_whole_units, np.maximum(variance, expected), variance)
    table = Series(expected, followed, history.first + len(history), history.unit, np.sqrt(variance), model.common)
    table = in_forecast(table, network.period, network.dated_demand)

    mean = network.demand_mean.copy()
    std = network.demand_std.copy()
    distribution = network.demand_distribution.copy()
    mean[followed] = expected[:cycle].mean(axis=0)
    std[followed] = np.sqrt(variance[:cycle].mean(axis=0))
    distribution[followed] = np.where(in_whole_units, "negative_binomial", "gamma")
    return replace(
        network,
        demand_mean=mean,
        demand_std=std,
        demand_distribution=distribution,
        demand_history=np.zeros((0, 0)),
        smoothing=float(np.median(model.smoothing)),
        forecast=Forecast(table, cycle, model=model),
    )


def _is_sold_by_the_piece(past: np.ndarray, model: Forecaster) -> np.ndarray:
    """By item: whether its demand is small, always whole, and varies as orders that come by chance do."""
    is_whole = ~(past > np.floor(past)).any(axis=0)
    variance_off_peak = model.variance.min(axis=0) * model.level**model.power
    return is_whole & (model.level < _SMALL) & (variance_off_peak > model.level / 2)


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
    frame = network.keys[table.items].repeat(len(table)).to_frame(index=False)
    dates = table.dates(0, len(table))
    if dates is None:
        frame["period"] = np.tile(table.first + np.arange(len(table)), len(table.items))
    else:
        frame["date"] = np.tile(dates.to_numpy(), len(table.items))
    frame["quantity"] = table.values.T.ravel()
    frame["std"] = network.forecast.std.T.ravel()
    frame["common_error"] = model.common.repeat(len(table))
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
