"""Figures of stock and orders, to tick off against the system that they came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import Source, figure
from ...network.core import Network

_LARGEST = 5


@dataclass(frozen=True)
class Tally:
    source: Source
    quantity: float  # in the items' own units
    value: float  # at unit cost
    largest: list[str]

    @classmethod
    def of(cls, source: Source, lines: pd.DataFrame, network: Network) -> "Tally":
        """`lines` have a `position` and a `quantity`, by their row in the file."""
        lines = lines.assign(value=lines["quantity"] * network.unit_cost[lines["position"]])
        largest = [
            f"row {line.Index}: {figure(line.quantity)} {network.unit[line.position] or 'of'} "
            f"{network.items[line.position]}" + ("" if np.isnan(line.value) else f", worth {figure(line.value)}")
            for line in lines.fillna({"quantity": 0}).nlargest(_LARGEST, ["value", "quantity"]).itertuples()
        ]
        return cls(source, lines["quantity"].sum(), lines["value"].sum(min_count=1), largest)

    def lines(self) -> list[str]:
        worth = "" if np.isnan(self.value) else f", worth {figure(self.value)} at unit cost"
        title = f"{self.source.kind.replace('_', ' ').capitalize()} in {self.source.name}"
        rows = [] if self.source.row_report is None else [str(self.source.row_report)]
        return [f"{title}: {figure(self.quantity)} in all{worth}", *(f"  {line}" for line in (*rows, *self.largest))]
