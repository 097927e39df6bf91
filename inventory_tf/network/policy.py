"""Levels carry their gaps, so that a plan stays whole when it is passed on as one Series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, some
from .sites import node_ids
from .table import as_text

GAP = "min_max_gap"


class _Gaps(dict[str, float]):
    def __deepcopy__(self, _: Any) -> _Gaps:
        return self  # pandas copies `attrs` in every operation


def with_gaps(items: pd.Index, levels: np.ndarray, gap: np.ndarray | None, where: np.ndarray) -> pd.Series:
    series = pd.Series(levels, items, name="base_stock")
    if gap is not None:
        series.attrs[GAP] = _Gaps(zip(items[where], gap[where].tolist(), strict=True))
    return series


def by_node(levels: Any, has_sites: bool) -> Any:
    """A Series or data frame that names items and sites, in its index or in columns, indexed by the nodes' ids."""
    if isinstance(levels, pd.DataFrame) and "item" in levels:
        levels = levels.set_index([name for name in ("item", "site") if name in levels])
    if levels.index.nlevels != 2:
        return levels
    item, site = (as_text(levels.index.get_level_values(k).to_series()) for k in (0, 1))
    return levels.set_axis(node_ids(item.reset_index(drop=True), site.reset_index(drop=True)) if has_sites else item)


def gaps_of(levels: Any, network: Any) -> np.ndarray:
    """The gaps in a data frame's column or a Series' `attrs`; for other items the network's, or 0."""
    items, otherwise = network.items, network.min_max_gap
    in_column = isinstance(levels, pd.DataFrame) and GAP in levels
    given = pd.Series(
        by_node(levels, network.nodes is not None)[GAP] if in_column else getattr(levels, "attrs", {}).get(GAP, {}),
        dtype=float,
    )
    gap = given.set_axis(given.index.astype(str)).reindex(items).to_numpy() if len(given) else otherwise
    if (bad := (gap < 0) | np.isinf(gap)).any():
        raise InputError(f"The {GAP} of {some(items[bad])} is negative or not finite. Give 0 or more.")
    return np.nan_to_num(np.where(np.isnan(gap), otherwise, gap))
