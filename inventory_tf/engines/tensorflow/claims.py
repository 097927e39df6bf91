"""What parents claim from their components and what they take, with one BOM product a period in place of three."""

from __future__ import annotations

from ...rules import Period, Tensor
from .decisions import Decisions


class Claims:
    """The queue is new orders plus waiting ones, and `A @` each of those is known already."""

    def __init__(self, decide: Decisions) -> None:
        self._whole_queue = not decide.changes("release")

    def need(self, p: Period, owed_before: Tensor) -> Tensor:
        """A @ released."""
        return p.internal_demand + owed_before if self._whole_queue else p.bom.product(p.released)

    def used(self, p: Period, owed_after: Tensor) -> Tensor:
        """A @ started."""
        return p.need - owed_after if self._whole_queue else p.bom.product(p.started)
