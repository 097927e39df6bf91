"""What in a history would make fixed levels miss their promise."""

import numpy as np

from ..errors import counted, some
from ..notices import Notice, Remedy, Topic, warning
from ..periods import weekly_cycle
from .core import Network

_SHARE = 0.2  # of all demand; a pattern in fewer items than make this up may be chance
_SPANS = 10  # lead times that a history should cover
_FEWEST, _FEW_ORDERS = 30, 10  # periods, and those with demand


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
    if len(history) < max(_FEWEST, _SPANS * lead_time):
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

    patterns = {
        "a trend": _trending(history),
        "a yearly season": _seasonal(history, round(network.periods_per_year)),
    }
    has_either = patterns["a trend"] | patterns["a yearly season"]
    if not any(map(is_common, patterns.values())):
        patterns = {"a level that shifts": has_either | _shifting(history)}
    found = []
    for pattern, has_it in patterns.items():
        if is_common(has_it):
            largest = names[has_it][np.argsort(-volume[has_it], kind="stable")]
            found.append(f"{pattern} in {some(largest)}")
    return ", and ".join(found) or None


def _in_parts(history: np.ndarray, length: int) -> np.ndarray:
    """Means over the last whole stretches of so many periods."""
    return history[len(history) % length :].reshape(-1, length, history.shape[1]).mean(axis=1)


def _line(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each column's slope, what is left over, and the time from the middle."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = time @ values / (time @ time)
    return slope, values - values.mean(axis=0) - time[:, None] * slope, time


def _a_twelfth(history: np.ndarray) -> int:
    """Of its periods; in whole sevens where that is longer, so that a pattern of weekdays cancels out."""
    length = max(1, len(history) // 12)
    return length - length % 7 * (length > 7)


def _shifting(history: np.ndarray) -> np.ndarray:
    """A dozen stretches differ by a tenth, and with thrice the variance that the noise within them explains.

    Steady demand passes this F test for about one item in a thousand.
    """
    length = _a_twelfth(history)
    if length < 3:
        return np.zeros(history.shape[1], dtype=bool)
    stretches = history[len(history) % length :].reshape(-1, length, history.shape[1])
    between = stretches.mean(axis=1).var(axis=0, ddof=1)
    by_noise = stretches.var(axis=1, ddof=1).mean(axis=0) / length
    return (between > 3 * by_noise) & (between - by_noise > (0.1 * history.mean(axis=0)) ** 2)


def _trending(history: np.ndarray) -> np.ndarray:
    """A change of a tenth from end to end, and of three standard errors among a dozen stretches."""
    parts = _in_parts(history, _a_twelfth(history))
    if len(parts) < 8:
        return np.zeros(history.shape[1], dtype=bool)
    slope, rest, time = _line(parts)
    error = np.sqrt((rest**2).sum(axis=0) / (len(parts) - 2) / (time @ time))
    return (abs(slope) > 3 * error) & (abs(slope) * len(parts) > 0.1 * parts.mean(axis=0))


def _seasonal(history: np.ndarray, year: int) -> np.ndarray:
    """Departures from the trend, of a twentieth of demand or more, that come back a year later."""
    length = weekly_cycle(year)
    lag = year // length
    if lag < 2 or len(history) // length < 1.5 * lag:
        return np.zeros(history.shape[1], dtype=bool)
    parts = _in_parts(history, length)
    rest = _line(parts)[1]
    again = (rest[lag:] * rest[:-lag]).mean(axis=0)
    variance = rest.var(axis=0)
    sure = np.clip(2.5 / np.sqrt(len(rest) - lag), 0.3, 0.8)
    return (again > sure * variance) & (again > (0.05 * parts.mean(axis=0)) ** 2)


def is_lumpy(network: Network) -> np.ndarray:
    """By item: whether its outside demand comes in about a tenth of the periods, or fewer."""
    return (network.demand_mean > 0) & (network.demand_std > 3 * network.demand_mean)
