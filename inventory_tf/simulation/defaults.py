"""What a network needs by default: a warm-up after which its periods look like the long run, and float64 where
float32 would lose a small quantity beside a huge one."""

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
_LUMPY = 3  # a typical withdrawal over the mean, from which an item has periods without any
_RELAXATIONS = 5  # a queue that starts empty then has its long-run mean to within about 1%
_LONGEST_QUEUE = 10_000  # periods


def default_periods(network: Network) -> int:
    """100, or those of a given forecast. Under a yearly season or a calendar, the nearest whole years."""
    forecast = network.forecast
    if forecast is not None and forecast.model is None:
        return len(forecast.table)
    if forecast is not None and forecast.model is not None and forecast.model.has_year.any():
        year = len(forecast.table)
    elif network.has_calendar:
        year = round(network.periods_per_year)
    else:
        return _PERIODS
    return year * max(1, round(_PERIODS / year))


def default_warmup(network: Network) -> int:
    """The longest path through the BOM in lead times, waits for a review and the time for queues to build up; and
    no less than any service time. The first review orders only a part of a cycle's demand, so one more is added."""
    waits = np.maximum(network.review_period, network.calendar.next_run if network.calendar else 1) - 1
    queues = np.minimum(_queue_times(network), _LONGEST_QUEUE).astype(int)
    path = graph.longest_path(network.bom, network.layer, network.lead_time + waits + queues).max()
    plain = graph.longest_path(network.bom, network.layer, network.lead_time + waits).max() if queues.any() else path
    return int(max(min(path, plain + _LONGEST_QUEUE) + waits.max(), network.service_time[network.demand_items].max()))


def _queue_times(network: Network) -> np.ndarray:
    """By item, at its own capacity or at its resource."""
    if not network.is_limited.any():
        return np.zeros(len(network))
    memory = max(0, network.demand_autocorrelation.max())
    variance = network.exploded_std**2 * (1 + memory) / (1 - memory)
    cycles = economic_cycles(network)
    mean = network.exploded_mean
    lot = np.zeros(len(network)) if cycles is None else cycles.lot
    orders = np.minimum(1 / network.review_period, np.divide(mean, lot, out=1.0 * (mean > 0), where=lot > 0))
    load = network.load_on_resources(mean, orders)
    shared = load, network.on_resources(variance * network.resource_use), network.on_resources(lot)
    capacity = network.resource_capacity.to_numpy() * network.share_of_working_periods
    at_resource = np.append(_relaxation(capacity, *shared), 0)[network.resource_of]
    return np.maximum(_relaxation(network.capacity, mean, variance, lot), at_resource)


def _relaxation(capacity: np.ndarray, mean: np.ndarray, variance: np.ndarray, lot: np.ndarray) -> np.ndarray:
    """A queue with spare capacity d and a variance v a period relaxes in v / d^2 periods. 0 if it never does."""
    capacity = np.where(capacity > mean * (1 + ROUNDING), capacity, np.inf)
    times = _RELAXATIONS * variance / (capacity - mean) ** 2
    return np.where(times < 1, 0, np.ceil(times)) + np.floor(lot / capacity)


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
    mean = network.exploded_mean
    outside = network.demand_mean
    lot = np.fmax(np.maximum(network.min_order, network.order_multiple), network.min_max_gap)
    order = outside + np.divide(network.demand_std**2, outside, out=np.zeros(len(mean)), where=outside > 0)
    lost = (outside > 0) & (_VISIBLE * TOLERANCE["float32"] * (mean + lot) > order)

    # A small parent's need is lost only in the periods in which the large ones need nothing.
    links = network.bom.tocoo()
    small = links.data * mean[links.col] < 3 * TOLERANCE["float32"] * mean[links.row]
    if small.any():
        variance = graph.explode(network.bom.power(2), network.layer, network.demand_std**2)
        variance += network.bom.power(2) @ (mean * np.maximum(lot, (network.review_period - 1) * mean))
        component = links.row[small & (mean[links.col] > 0)]
        lost[component] |= (variance > (_LUMPY - 1) * mean**2)[component]
    return lost
