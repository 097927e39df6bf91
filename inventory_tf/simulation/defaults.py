"""What a network needs by default: its periods, a warm-up, and a precision.

After the warm-up, the periods look like the long run. The precision is float64 where float32 would lose a small
quantity beside a huge one.
"""

import numpy as np

from ..engines.model import TOLERANCE
from ..errors import some
from ..network import graph
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.textbook import economic_cycles
from ..notices import Notice, Remedy, Topic, unused_option, warning

_PERIODS = 100
_VISIBLE = 100  # times the kink tolerance that a customer's typical order must be
_SPORADIC = 3  # a typical withdrawal over the mean, from which an item has periods without any
_RELAXATIONS = 5  # a queue that starts empty then has its long-run mean to within about 1%
_LONGEST_QUEUE = 10_000  # periods


def default_periods(network: Network) -> int:
    """100, or those of a given forecast. Under a yearly season or a calendar, the nearest whole years."""
    forecast = network.forecast
    if forecast is not None and forecast.model is None:
        return len(forecast.table)
    if forecast is not None and forecast.model and forecast.model.has_year.any():
        year = len(forecast.table)
    elif network.has_calendar:
        year = round(network.periods_per_year)
    else:
        return _PERIODS
    return year * max(1, round(_PERIODS / year))


def default_warmup(network: Network) -> int:
    """The longest path through the BOM, in lead times, waits for a review and the time for queues to build up.

    The first review orders only a part of a cycle's demand, so one more wait is added. A product of 2 days that is
    made of a part of 10 days, ordered weekly, gets 2 + 10 + 6 + 6 = 24. It is never below a service time.
    """
    next_run = network.calendar.next_run if network.calendar else 1
    waits = np.maximum(network.review_period, next_run) - 1
    longest = graph.longest_path(network.bom, network.layer, network.lead_time + waits).max()
    queues = np.minimum(_queue_times(network), _LONGEST_QUEUE).astype(int)
    if queues.any():
        with_queues = graph.longest_path(network.bom, network.layer, network.lead_time + waits + queues).max()
        longest = min(with_queues, longest + _LONGEST_QUEUE)
    return int(max(longest + waits.max(), network.service_time[network.demand_items].max()))


def _queue_times(network: Network) -> np.ndarray:
    """By item: the periods until the queue at its capacity, or at its resource, has built up."""
    if not network.is_limited.any():
        return np.zeros(len(network))
    mean = network.exploded_mean
    correlation = max(0, network.demand_autocorrelation.max())
    variance = network.exploded_std**2 * (1 + correlation) / (1 - correlation)  # a period's share in the long run
    cycles = economic_cycles(network)
    lot = np.zeros(len(network)) if cycles is None else cycles.lot
    lots_a_period = np.divide(mean, lot, out=(mean > 0).astype(float), where=lot > 0)
    orders_a_period = np.minimum(1 / network.review_period, lots_a_period)

    by_resource = _relaxation(
        capacity=network.resource_capacity.to_numpy() * network.share_of_working_periods,
        mean=network.load_on_resources(mean, orders_a_period),
        variance=network.on_resources(variance * network.resource_use),
        lot=network.on_resources(lot),
    )
    at_resource = np.append(by_resource, 0)[network.resource_of]  # -1, for no resource, takes the 0
    return np.maximum(_relaxation(network.capacity, mean, variance, lot), at_resource)


def _relaxation(capacity: np.ndarray, mean: np.ndarray, variance: np.ndarray, lot: np.ndarray) -> np.ndarray:
    """The periods until a queue that starts empty is as long as in the long run; 0 if it never settles.

    With spare capacity d and a variance v a period, it relaxes in v / d^2 periods. The time to make a lot is added.
    So 90 +- 20 a period on a capacity of 100 take 5 x 400 / 10^2 periods:

    >>> _relaxation(np.array([100.0]), np.array([90.0]), np.array([400.0]), np.zeros(1)).tolist()
    [20.0]
    """
    capacity = np.where(capacity > mean * (1 + ROUNDING), capacity, np.inf)
    periods = _RELAXATIONS * variance / (capacity - mean) ** 2
    return np.where(periods < 1, 0, np.ceil(periods)) + np.floor(lot / capacity)


def warmup_warnings(network: Network, warmup: int) -> list[Notice]:
    needed = _queue_times(network)
    is_slow = needed > max(warmup, 10)
    if not is_slow.any():
        return []
    names = some(network.items[is_slow])
    text = f"the queue at {names} takes about {needed.max():,.0f} {network.period}s to build up, and the warm-up is "
    text += f"{warmup:,}. In the long run the fill rate will be lower than reported."
    return [warning(text, Topic.STEADY_STATE, Remedy("warmup", "Raise the capacity, or the warm-up"), names)]


def choose_dtype(network: Network, asked: str | None, on_floor: bool) -> tuple[str, list[Notice]]:
    """The precision, and what to tell the user."""
    if on_floor:  # a whole order must not wait for a part that rounding has taken
        return "float64", [unused_option("dtype", "the shop floor counts in float64")] if asked == "float32" else []
    if asked == "float64":
        return asked, []
    is_lost = _too_fine(network)
    if not is_lost.any():
        return "float32", []
    names = some(network.items[is_lost])
    fault = f"float32 cannot tell the small demands on {names} from rounding, beside the large ones"
    if asked is None:
        return "float64", [Notice(f"The simulation is in float64, as {fault}.", Topic.METHOD)]
    return asked, [warning(f"{fault}, so fill rates may be far too high.", Topic.PRECISION, Remedy("dtype float64"))]


def _too_fine(network: Network) -> np.ndarray:
    """By item: whether some of the demand on it is so small, beside the rest, that float32 takes it for rounding."""
    mean = network.exploded_mean
    outside = network.demand_mean
    lot = np.fmax(np.maximum(network.min_order, network.order_multiple), network.min_max_gap)
    typical_order = outside + np.divide(network.demand_std**2, outside, out=np.zeros(len(mean)), where=outside > 0)
    is_lost = (outside > 0) & (_VISIBLE * TOLERANCE["float32"] * (mean + lot) > typical_order)

    # A small parent's need is lost only in the periods in which the large ones need nothing.
    links = network.bom.tocoo()
    need = links.data * mean[links.col]
    is_small = (need > 0) & (need < 3 * TOLERANCE["float32"] * mean[links.row])
    if is_small.any():
        squares = network.bom.power(2)
        variance = graph.explode(squares, network.layer, network.demand_std**2)
        variance += squares @ (mean * np.maximum(lot, (network.review_period - 1) * mean))
        is_sporadic = variance > (_SPORADIC - 1) * mean**2
        components = links.row[is_small]
        is_lost[components] |= is_sporadic[components]
    return is_lost
