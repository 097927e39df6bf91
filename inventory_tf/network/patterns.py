"""What in a history would make fixed levels miss their promise. A history is [period, item]."""

import numpy as np

from ..errors import counted, some
from ..notices import Notice, Remedy, Topic, warning
from ..periods import WEEK, weekly_cycle
from .core import Network

_SHARE = 0.2  # of all demand; a pattern in fewer items than make this up may be chance
_SPANS = 10  # lead times that a history should cover
_FEWEST_PERIODS = 30
_FEW_ORDERS = 10  # periods with demand
_STRETCHES = 12  # into which a history is cut, to look for a trend or a shift
_MATTERS = 0.1  # of mean demand: a smaller trend or shift is left alone
_SEASON_MATTERS = 0.05  # likewise
_SPORADIC = 3  # a standard deviation over its mean: that of equal orders in one period of ten


def history_warnings(network: Network) -> list[Notice]:
    """Where the history that is resampled says too little, or says more than the plan uses."""
    history = network.demand_history
    if not history.size:
        return []
    is_resampled = network.demand_distribution == "history"
    warnings = []

    has_few_orders = (history > 0).sum(axis=0) < _FEW_ORDERS
    if has_few_orders.any():
        names = some(network.items[is_resampled][has_few_orders])
        text = f"{names} had demand in under {_FEW_ORDERS} {network.period}s. The plan allows for that doubt, so its "
        text += "fill rates hold on average over such items, but each one's can be far off."
        warnings.append(warning(text, Topic.FEW_ORDERS, about=names))

    lead_time = int(network.cumulative_lead_time[is_resampled].max())
    if len(history) < max(_FEWEST_PERIODS, _SPANS * lead_time):
        text = f"{counted(len(history), network.period)} of history are short for a cumulative lead time of "
        text += f"{lead_time}: they hold few of the bad runs to come, so the true cost may be far higher and the fill "
        text += "rate lower. Add history if there is more; a backtest tests it."
        warnings.append(warning(text, Topic.SHORT_HISTORY, about=""))

    pattern = pattern_in(network)
    if pattern is not None:
        text = f"the history shows {pattern}, which these levels do not foresee."
        warnings.append(warning(text, Topic.PATTERN, Remedy("follow_demand", "Plan again, and follow a forecast"), ""))
    return warnings


def pattern_in(network: Network) -> str | None:
    """In words, if a fifth of demand or more has a trend, a yearly season or a level that shifts."""
    history = network.demand_history
    if not history.size:
        return None
    names = network.items[network.demand_distribution == "history"]
    volume = history.sum(axis=0)

    def is_common(has_it: np.ndarray) -> bool:
        return bool(volume[has_it].sum() >= _SHARE * volume.sum() > 0)

    has_trend = _trending(history)
    has_season = _seasonal(history, round(network.periods_per_year))
    if is_common(has_trend) or is_common(has_season):
        patterns = {"a trend": has_trend, "a yearly season": has_season}
    else:
        patterns = {"a level that shifts": has_trend | has_season | _shifting(history)}
    found = []
    for pattern, has_it in patterns.items():
        if is_common(has_it):
            largest = names[has_it][np.argsort(-volume[has_it], kind="stable")]
            found.append(f"{pattern} in {some(largest)}")
    return ", and ".join(found) or None


def _in_stretches(history: np.ndarray, length: int) -> np.ndarray:
    """[stretch, period, item]: the last whole stretches of so many periods."""
    return history[len(history) % length :].reshape(-1, length, history.shape[1])


def _line(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A straight line through each column: its slope, the residuals, and each row's time from the middle."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = time @ values / (time @ time)
    return slope, values - values.mean(axis=0) - time[:, None] * slope, time


def _stretch_length(history: np.ndarray) -> int:
    """A twelfth of its periods; in whole weeks where that is longer, so that a pattern of weekdays cancels out."""
    length = max(1, len(history) // _STRETCHES)
    return length - length % WEEK if length > WEEK else length


def _shifting(history: np.ndarray) -> np.ndarray:
    """By item: whether the stretches differ by a tenth, and with thrice the variance that their noise explains.

    Steady demand passes this F test for about one item in a thousand.
    """
    length = _stretch_length(history)
    if length < 3:
        return np.zeros(history.shape[1], dtype=bool)
    stretches = _in_stretches(history, length)
    between_stretches = stretches.mean(axis=1).var(axis=0, ddof=1)
    by_noise = stretches.var(axis=1, ddof=1).mean(axis=0) / length
    is_sure = between_stretches > 3 * by_noise
    matters = between_stretches - by_noise > (_MATTERS * history.mean(axis=0)) ** 2
    return is_sure & matters


def _trending(history: np.ndarray) -> np.ndarray:
    """By item: whether demand changes by a tenth from end to end, with a slope of three standard errors."""
    means = _in_stretches(history, _stretch_length(history)).mean(axis=1)
    if len(means) < 8:
        return np.zeros(history.shape[1], dtype=bool)
    slope, residuals, time = _line(means)
    standard_error = np.sqrt((residuals**2).sum(axis=0) / (len(means) - 2) / (time @ time))
    is_sure = abs(slope) > 3 * standard_error
    matters = abs(slope) * len(means) > _MATTERS * means.mean(axis=0)
    return is_sure & matters


def _seasonal(history: np.ndarray, year: int) -> np.ndarray:
    """By item: whether departures from the trend, of a twentieth of demand or more, come back a year later."""
    length = weekly_cycle(year)
    lag = year // length
    if lag < 2 or len(history) // length < 1.5 * lag:
        return np.zeros(history.shape[1], dtype=bool)
    means = _in_stretches(history, length).mean(axis=1)
    _, residuals, _ = _line(means)
    covariance = (residuals[lag:] * residuals[:-lag]).mean(axis=0)  # with the year before
    least_correlation = np.clip(2.5 / np.sqrt(len(residuals) - lag), 0.3, 0.8)  # 2.5 standard errors
    is_sure = covariance > least_correlation * residuals.var(axis=0)
    matters = covariance > (_SEASON_MATTERS * means.mean(axis=0)) ** 2
    return is_sure & matters


def is_sporadic(network: Network) -> np.ndarray:
    """By item: whether its outside demand comes in about a tenth of the periods, or fewer."""
    return (network.demand_mean > 0) & (network.demand_std > _SPORADIC * network.demand_mean)
