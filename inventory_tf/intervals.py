"""What a cost's 95% interval covers, and when it cannot be trusted."""

from __future__ import annotations

import numpy as np

from .errors import counted, some
from .network import Network
from .results import SimulationResult, half_width

_ENOUGH = 20  # replications with a stockout, from which their mean is about normal


def interval_covers(network: Network) -> str:
    if network.demand_history.size:
        periods = counted(len(network.demand_history), "period")
        return f"the noise of the simulation only, not how the future may differ from these {periods} of history"
    return "the noise of the simulation only, taking the demand and lead times as given"


def interval_warnings(network: Network, result: SimulationResult) -> list[str]:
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
        f"Warning: few of the {count:,} scenarios saw a stockout of {some(worst)}, so the interval cannot be "
        "trusted and the cost may be too low. Raise --replications, or for optimize --evaluation-replications."
    ]
