"""Step 1 for one layer of items: the paper's order, or that of an item with lots."""

import numpy as np

from ..model import PACK_SLACK, Model, Policy

Rows = np.ndarray | slice
Order = tuple[np.ndarray, np.ndarray, np.ndarray]  # the orders, the excess after them, and where dO/dS is 1


class OrderRule:
    def __init__(self, model: Model, policy: Policy) -> None:
        self._model = model
        self._lots = policy.lots
        self._scale = model.scale.astype(model.dtype)[:, None]
        if policy.lots is not None:
            amounts = policy.lots.gap, policy.lots.span, model.min_order, model.order_multiple
            self._amounts = np.array(amounts, model.dtype)[..., None]
            self._phase = policy.lots.phase

    def __call__(self, t: int, rows: Rows, shortfall: np.ndarray, excess: np.ndarray) -> Order:
        noise = self._model.tolerance * (shortfall + np.maximum(excess, 0) + self._scale[rows])
        ordered = (shortfall > noise) | (self._model.starts_at_level[rows, None] & (shortfall >= 0))
        plain = shortfall * ordered, -shortfall * ~ordered, ordered
        if self._lots is None:
            return plain
        in_lots = self._model.in_lots[rows, None]
        orders, after, follows = (
            np.where(in_lots, *pair) for pair in zip(self._in_lots(t, rows, shortfall), plain, strict=True)
        )
        return orders, after, follows

    def _in_lots(self, t: int, rows: Rows, shortfall: np.ndarray) -> Order:
        """See "Lots" in docs/model.md, also for the derivative."""
        gap, span, least, multiple = self._amounts[:, rows]
        noise = self._model.tolerance * (abs(shortfall) + span + self._scale[rows])
        review = (t + self._phase) % self._model.review_period[rows, None] == 0
        wanted = np.maximum(shortfall + gap, least)
        packs = np.ceil((wanted - np.minimum(noise, PACK_SLACK * multiple)) / np.where(multiple > 0, multiple, 1))
        orders = np.where(multiple > 0, packs * multiple, wanted) * (review & (shortfall > noise))
        return orders, (orders - shortfall) * (abs(shortfall) > noise), review & (shortfall + span + noise > 0)
