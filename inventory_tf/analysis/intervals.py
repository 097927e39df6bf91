"""What a cost's 95% interval covers, and when the cost cannot be trusted."""

import numpy as np

from .. import limits
from ..errors import counted, some
from ..network.core import Network
from ..network.textbook import normal_loss
from ..notices import Notice, Remedy, Topic, warning
from ..simulation.results import SimulationResult, half_width
from ..simulation.simulator import Simulator, variant_of

_ENOUGH = 20  # replications with a stockout, from which their mean is about normal
MORE_SCENARIOS = Remedy("evaluation_replications, replications", "Take more, for a search or for a simulation")
_MATTERS = 0.01  # of the cost


def interval_covers(network: Network) -> str:
    if network.history is not None and (network.demand_history.size or network.smoothing):
        periods = counted(len(network.history), "period")
        return f"the noise of the simulation only, not how the future may differ from these {periods} of history"
    return "the noise of the simulation only, taking the demand and lead times as given"


def _holding_cost_of_late_supply(network: Network, warmup: int) -> float:
    """Money a period. A scenario opens with all supply on hand, and it takes the longest lead time until as much is on
    its way as in the long run. After the warm-up that leaves mean demand x E[max(0, lead time - warm-up)] too much."""
    spread = np.maximum(network.lead_time_std, 1e-9)
    periods_late = spread * normal_loss((warmup - network.lead_time_mean) / spread)
    return float(network.holding_cost @ (network.exploded_mean * periods_late))


def drift_warnings(simulator: Simulator, result: SimulationResult, seed: int) -> list[Notice]:
    """Checks a default warm-up against a far longer one, wherever no formula shows that it is enough."""
    network = simulator.network
    warmup = simulator.warmup
    is_still_filling = _holding_cost_of_late_supply(network, warmup) > _MATTERS * result.cost / simulator.periods
    doubtful = simulator.rules or network.is_limited.any() or is_still_filling
    settled = network.forecast is None and np.isnan(network.initial_inventory).all() and len(result.costs) > 1
    longer = min(3 * warmup + 3 * simulator.periods, limits.HORIZON - simulator.periods)
    if simulator.warmup_was_given or not doubtful or not settled or longer <= warmup:
        return []
    precise = len(result.costs) * (result.cost_stderr / (0.005 * result.cost or 1)) ** 2  # to half a percent
    with variant_of(simulator, warmup=longer) as patient:
        later = patient.simulate(
            result.plan, patient.sample(min(len(result.costs), int(np.clip(precise, 16, 256))), seed)
        )
    if abs(later.cost - result.cost) <= max(0.03 * result.cost, 4 * np.hypot(later.cost_stderr, result.cost_stderr)):
        return []
    return [
        warning(
            f"there is no steady state after {warmup:,} {network.period}s of warm-up. After {longer:,} the cost is "
            f"{later.cost:.4g} and the fill rate {later.overall_fill_rate:.1%}.",
            Topic.STEADY_STATE,
            Remedy("warmup", "Look for a queue that grows, or raise the warm-up"),
            about="",
        )
    ]


def interval_warnings(network: Network, result: SimulationResult) -> list[Notice]:
    """Stockouts that are rare and dear make up much of the true cost, while most samples hold none of them.

    An event unseen in n replications may still have odds of 3 / n, and costs at least one period's spread.
    """
    count = len(result.costs)
    rare = (result.times_short < min(_ENOUGH, count / 2)) & (network.demand_std > 0)
    size = np.fmax(network.demand_std, np.isin(network.demand_distribution, ("poisson", "negative_binomial")))
    doubt = rare * (result.stockout_cost.to_numpy() + 3 / count * network.stockout_cost * size)
    # Errors of many items partly cancel, as those within the interval do.
    if count < 2 or not np.linalg.norm(doubt) > half_width(result.costs) / 2:
        return []
    worst = network.items[np.argsort(-doubt, kind="stable")[: np.count_nonzero(doubt)]]
    return [
        warning(
            f"few of the {count:,} scenarios saw a stockout of {some(worst)}, so the interval cannot be "
            "trusted and the cost may be too low.",
            Topic.PRECISION,
            MORE_SCENARIOS,
            about=some(worst),
        )
    ]
