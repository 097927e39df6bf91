"""`--mrp`: under netting the search moves safety stocks. What is left to choose is which items are made to order."""

import numpy as np

from ...errors import InputError, counted, some
from ...network.core import Network
from ...network.textbook import usual_requirement
from ...notices import warning
from ...simulation.netting import to_order
from ..search import schedule
from ..search.descent import descend
from ..search.driver import Search
from ..search.space import Space


def require_room(network: Network, space: Space) -> None:
    stuck = (space.low > 0) & (space.high < usual_requirement(network))
    if stuck.any():
        raise InputError(
            f"min_stock and max_stock, or a pin, keep {some(network.items[stuck])} between 0 and lead-time demand, "
            "which --mrp forbids. Widen them, or pass --no-mrp."
        )


def netted(network: Network, space: Space, wanted: np.ndarray) -> tuple[np.ndarray, Space]:
    """The origin and the space of safety stocks, with the `wanted` items made to order where they can be."""
    usual = usual_requirement(network)
    waiting = to_order(network, (wanted | (space.high < usual)) & (space.low == 0) & space.may_wait) & (usual > 0)
    return usual * ~waiting, space.above(usual * ~waiting, waiting)


def choose_to_order(search: Search, space: Space, free: np.ndarray, steps: int) -> tuple[Space, np.ndarray]:
    """Tries what the `free` plan suggests, and sets the search's origin."""
    network, trials = search.simulator.network, []
    usual = usual_requirement(network)
    options = [netted(network, space, wanted) for wanted in (usual < 0, free == 0, free <= usual / 2)]
    options = list({origin.tobytes(): (origin, own) for origin, own in options}.values())
    for origin, own in options:
        with search.under(search.cycles, origin):
            levels = own.clip(search.as_searched(free))
            if len(options) > 1:
                levels = descend(search, own, "choosing what to stock", levels, steps // len(options), schedule.STEADY)[
                    0
                ]
            trials.append((search.compare([levels])[0], origin, own, levels))
    _, search.origin, own, search.best = min(trials, key=lambda trial: trial[0])
    return own, search.best


def try_to_order(
    search: Search, space: Space, within: Space, levels: np.ndarray, steps: int
) -> tuple[Space, np.ndarray]:
    """A product that wants no safety stock may want no planning ahead either. `levels` are safety stocks `within` a
    space, and `space` is that of full levels."""
    network = search.simulator.network
    origin, own = netted(network, space, (levels == 0) & np.isnan(network.fill_rate_target))
    if (origin == search.origin).all():
        return within, levels
    planned_ahead = search.compare([levels])[0]
    with search.under(search.cycles, origin):
        trial = descend(search, own, "choosing what to stock", own.clip(levels), steps, schedule.STEADY).levels
        if search.compare([trial])[0] >= planned_ahead:
            return within, levels
    search.origin = origin
    return own, trial


def limit_notices(network: Network, levels: np.ndarray) -> list[str]:
    if not (over := levels > network.max_stock * (1 + 1e-9)).any():
        return []
    return [
        warning(
            f"under netting, {counted(int(over.sum()), 'item')} cannot keep to max_stock even with no safety stock: "
            f"{some(network.items[over])}. An MRP run plans them ahead for their parents."
        )
    ]
