"""What a simulator tells its user about the model that it runs."""

from ..errors import counted
from ..network.core import Network
from ..network.following import notices as forecast_notices
from ..notices import warning
from ..options.commands import ModelOptions


def model_in_words(on_floor: bool, mrp: bool) -> str:
    """The line that every report has."""
    orders = "MRP netting on safety stocks" if mrp else "reorder points"
    if on_floor:
        return f"A shop floor under {orders}: work orders start whole, and a short part goes to the oldest."
    return f"The paper's model under {orders}: work may start in part, and a short part is shared in proportion."


def demand_notices(network: Network, options: ModelOptions, block_length: int, on_floor: bool) -> list[str]:
    notices = forecast_notices(network)
    levels_move = network.forecast is not None and not options.constant_levels
    if network.smoothing is not None and options.block_length:
        notices.append("--block-length is not used: demand is drawn around the forecast, and not resampled.")
    if network.demand_history.size:
        notices.append(f"History is drawn in blocks of {counted(block_length, 'period')} (--block-length).")
    if options.mrp:
        notices.append("Orders are netted as in an MRP run: the number to enter there is safety_stock.")
        if not on_floor and network.lost_sales.any() and (network.made & network.orders_in_lots).any():
            notices.append(warning("netting plans the parts as if no sale were lost, so its figures are approximate."))
    if levels_move and network.is_limited.any() and options.mrp:
        notices.append("An MRP run builds nothing ahead of a peak, so safety stock makes up for capacity.")
    elif levels_move and network.is_limited.any():
        notices.append("Work that will not fit into a capacity is planned earlier.")
    if levels_move and not options.mrp:
        notices.append(
            "Levels follow the forecast: base_stock is that of an average period. Load levels_by_period.csv."
        )
    return notices


def left_out_notices(network: Network) -> list[str]:
    """What the data say, and the paper's model does not know."""
    given = {
        "the calendar": network.has_calendar,
        "setup times": network.setup_time.any(),
        "the items' whole_lots": (network.whole_lots == 1).any(),
    }
    left_out = [name for name, is_given in given.items() if is_given]
    if not left_out:
        return []
    return [warning(f"the paper's model leaves out {' and '.join(left_out)}. The shop floor has them (--whole-lots).")]
