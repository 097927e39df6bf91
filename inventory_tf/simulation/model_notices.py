"""What a simulator tells its user about the model that it runs."""

from ..errors import counted
from ..network.core import Network
from ..network.following import notices as forecast_notices
from ..notices import Notice, Remedy, Topic, unused_option, warning
from ..options.commands import ModelOptions


def model_in_words(on_floor: bool, mrp: bool) -> str:
    """The line that every report has."""
    orders = "MRP netting on safety stocks" if mrp else "reorder points"
    if on_floor:
        return f"A shop floor under {orders}: work orders start whole, and a short part goes to the oldest."
    return f"The paper's model under {orders}: work may start in part, and a short part is shared in proportion."


def demand_notices(network: Network, options: ModelOptions, block_length: int, on_floor: bool) -> list[Notice]:
    notices = forecast_notices(network)
    if network.smoothing is not None and options.block_length:
        notices.append(unused_option("block_length", "demand is drawn around the forecast, and not resampled"))
    if network.demand_history.size:
        text = f"History is drawn in blocks of {counted(block_length, 'period')}."
        notices.append(Notice(text, Topic.METHOD, Remedy("block_length")))

    if options.mrp:
        text = "Orders are netted as in an MRP run: the number to enter there is safety_stock."
        notices.append(Notice(text, Topic.MODEL))
        if not on_floor and network.lost_sales.any() and (network.made & network.orders_in_lots).any():
            text = "netting plans the parts as if no sale were lost, so its figures are approximate."
            notices.append(warning(text, Topic.MODEL))

    levels_move = network.forecast is not None and not options.constant_levels
    if levels_move and network.is_limited.any():
        text = "Work that will not fit into a capacity is planned earlier."
        if options.mrp:
            text = "An MRP run builds nothing ahead of a peak, so safety stock makes up for capacity."
        notices.append(Notice(text, Topic.CAPACITY))
    if levels_move and not options.mrp:
        text = "Levels follow the forecast: base_stock is that of an average period. Load levels_by_period.csv."
        notices.append(Notice(text, Topic.MODEL))
    return notices


def left_out_notices(network: Network) -> list[Notice]:
    """What the data say, and the paper's model does not know."""
    given = {
        "the calendar": network.has_calendar,
        "setup times": network.setup_time.any(),
        "the items' whole_lots": (network.whole_lots == 1).any(),
    }
    left_out = [name for name, is_given in given.items() if is_given]
    if not left_out:
        return []
    text = f"the paper's model leaves out {' and '.join(left_out)}."
    return [warning(text, Topic.MODEL, Remedy("whole_lots", "The shop floor has them"))]
