"""Levels carry their gaps and their order rule, so that a plan stays whole when it is passed on as one Series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, some
from .sites import node_ids
from .table import as_text
from .textbook import usual_requirement

GAP, _TERMS = "min_max_gap", "terms"
NETTING, WHOLE_NETTING = "netting", "netting in whole units"  # the values of a plan's `order_rule`
# The columns of a plan that stand in for the network's.
SWITCHES = ("whole_lots", "at_or_below")
OWN_COLUMNS = {name: name for name in SWITCHES} | {"erp_min_order": "min_order", "erp_order_multiple": "order_multiple"}


class _Gaps(dict[str, float]):
    def __deepcopy__(self, _: Any) -> _Gaps:
        return self  # pandas copies `attrs` in every operation


@dataclass(frozen=True, eq=False)
class Terms:
    """What levels are run under, beyond what the network says."""

    mrp: bool = False
    integer: bool = False
    columns: Mapping[str, pd.Series] = field(default_factory=dict)  # by the network's name; NaN keeps its value
    usual: pd.Series | None = None  # under netting: what the levels hold beside their safety stocks

    def __deepcopy__(self, _: Any) -> Terms:
        return self

    @staticmethod
    def under(network: Any, mrp: bool, integer: bool) -> Terms:
        """Of a plan for this network."""
        names = ["whole_lots"] * bool(network.starts_whole_lots.any()) + list(network.lots_today or ())
        names += ["at_or_below"] * bool(network.at_or_below.any())
        columns = {name: pd.Series(getattr(network, name), network.items) for name in names}
        usual = pd.Series(usual_requirement(network, integer), network.items) if mrp else None
        return Terms(mrp, integer and mrp, columns, usual)

    def applied_to(self, network: Any) -> Any:
        """The network itself if they change nothing."""
        changes = {}
        for name, column in self.columns.items():
            own, given = getattr(network, name), column.reindex(network.items).to_numpy(float)
            if not np.array_equal(values := np.where(np.isnan(given), own, given), own, equal_nan=True):
                changes[name] = values
        return with_lots(network, **changes) if changes else network


def with_lots(network: Any, **changes: np.ndarray) -> Any:
    """The network under another lot rule. Today's levels keep theirs."""
    before = {name: getattr(network, name) for name in ("min_order", "order_multiple") if name in changes}
    return replace(network, **changes, lots_today=before | dict(network.lots_today or {}) or None)


def with_gaps(
    items: pd.Index, levels: np.ndarray, gap: np.ndarray | None, where: np.ndarray, terms: Terms | None = None
) -> pd.Series:
    series = pd.Series(levels, items, name="base_stock")
    if gap is not None:
        series.attrs[GAP] = _Gaps(zip(items[where], gap[where].tolist(), strict=True))
    if terms is not None and (terms.mrp or terms.columns):
        series.attrs[_TERMS] = terms
    return series


def terms_of(levels: Any, network: Any) -> Terms:
    """From a data frame's columns or a Series' `attrs`."""
    if not isinstance(levels, pd.DataFrame):
        return getattr(levels, "attrs", {}).get(_TERMS, Terms())
    frame = by_node(levels, network.nodes is not None)
    frame = frame.set_axis(frame.index.astype(str))
    rules = set(frame.get("order_rule", ())) & {NETTING, WHOLE_NETTING}
    columns = {name: frame[ours] for ours, name in OWN_COLUMNS.items() if ours in frame}
    columns |= {
        name: columns[name].map({"yes": 1.0, "no": 0.0, 1: 1.0, 0: 0.0}) for name in SWITCHES if name in columns
    }
    usual = frame["base_stock"] - frame["safety_stock"] if rules and "safety_stock" in frame else None
    return Terms(bool(rules), WHOLE_NETTING in rules, columns, usual)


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


def under_plan(network: Any, levels: Any) -> tuple[Any, Terms]:
    """The network with the lots that these levels bring, and the rest of their terms."""
    terms, gap = terms_of(levels, network), gaps_of(levels, network)
    network = terms.applied_to(network)
    if (added := (gap > 0) & ~network.orders_in_lots).any():
        network = replace(network, min_max_gap=np.where(added, gap, network.min_max_gap))
    return network, terms
