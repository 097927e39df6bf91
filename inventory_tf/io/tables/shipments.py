"""What the plant really achieved, where its history has both the requested and the shipped dates."""

import pandas as pd

from ...table import Table
from ..formats.dates import parse_dates


def shipments_of(history: Table | None, date_order: str | None) -> pd.DataFrame | None:
    """By the ordinal of the requested day: the `quantity`, and how much of that was shipped `on_time`."""
    if history is None or "shipped_date" not in history or "date" not in history:
        return None
    requested = parse_dates(history, "date", date_order)
    shipped = parse_dates(history, "shipped_date", date_order)
    quantity = history.numbers("quantity", signed=True).clip(0)
    lines = pd.DataFrame({"quantity": quantity, "on_time": quantity * (shipped <= requested)})
    return lines.groupby(requested).sum()
