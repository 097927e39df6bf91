"""Whether the record and its scenarios fit into the memory."""

from ..network.core import Network
from ..network.state import PlantState
from ..periods import DAYS
from ..runtime.batching import budget_of, too_large
from .in_days import stays_by_period

_BYTES_A_CELL = 200  # of one item in one period of the record, at the peak; measured on 2,000 and 20,000 items


def require_memory(network: Network, state: PlantState, memory: int | str | None) -> None:
    """Refuses before the work starts what would exceed the budget. The record covers a year and a lead time."""
    periods = network.periods_per_year + network.cumulative_lead_time.max()
    if not stays_by_period(network, state):
        periods *= DAYS[state.calendar.unit]
    needed = _BYTES_A_CELL * len(network) * periods
    budget = budget_of(memory)
    if needed > budget:
        job = f"The record of {len(network):,} items over {periods:,.0f} periods"
        raise too_large(job, needed, budget, "Work out the orders of one site or product family at a time")
