"""What `pull` and `push` need of an ERP system."""

from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

import pandas as pd

MARK = "inventory-tf"  # on all that is written
DRAFT = "draft "  # starts the name of an open order that was pushed, and has not been confirmed
PULLED = (DRAFT, "purchase ", "production ")  # start the names of all open orders that may have been pushed
Tell = Callable[[str], None]


class Write(NamedTuple):
    """One write, which succeeds or fails as a whole."""

    text: str
    write: Callable[[], object]


class Connection(Protocol):
    """Changes are what is left to do, so a second push finds none. `notices` gathers what the user should know."""

    notices: list[str]

    def tables(self, progress: Tell) -> dict[str, pd.DataFrame]:
        """The ordinary ones, by name, in the items' own units."""

    def order_points(self, levels: pd.DataFrame) -> list[Write]:
        """`levels` has `item`, `site`, `reorder_point`, `order_up_to` and `has_demand`."""

    def drafts(self, orders: pd.DataFrame, reference: str, known: Collection[str]) -> list[Write]:
        """`orders` is orders.csv. They replace untouched drafts of that `reference`, and allow for those `known`."""
