"""Outside demand: its history, its distribution and its forecast.

In come the demand and forecast tables, and the items' columns on demand. Out come each item's mean, standard deviation
and distribution, a history to resample, and a `Forecast`. Quantities are in the item's unit, for one period.

Read `series.py` first, which turns a table into a matrix of periods by items. Then:

- `distributions.py` decides what each item's demand is drawn from, and `resampling.py` draws it from a history.
- `forecast.py` takes the user's forecast, and `dated.py` the promotions and ends that the planner knows of.
- `forecaster.py` makes a forecast from a history, with `seasons.py`, `smoothing.py` and `forecast_errors.py`.
"""
