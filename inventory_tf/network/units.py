"""Units of measure, and which items are counted in whole pieces."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit
from scipy import sparse

from ..demand.series import Series
from . import graph

_TABLE = tomlkit.parse(Path(__file__).with_name("units.toml").read_text(encoding="utf-8")).unwrap()
# By name: its kind, and its size in the kind's smallest common unit.
UNITS = {name: (kind, float(size)) for kind, sizes in _TABLE.items() for size, names in sizes.items() for name in names}


def plain_unit(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).lower().rstrip(".")


def kinds_of(units: np.ndarray) -> np.ndarray:
    """For each: "count", a measure such as "mass", "other" for a unit that is not known, or a blank.

    >>> kinds_of(np.array(["pcs", "KG", "Roll", ""])).tolist()
    ['count', 'mass', 'other', '']
    """
    codes, names = pd.factorize(units)
    return np.array([_kind_of(name) for name in names])[codes]


def _kind_of(unit: str) -> str:
    if not unit:
        return ""
    kind, _ = UNITS.get(plain_unit(unit), ("other", 1.0))
    return kind


def counted_in_pieces(
    units: np.ndarray,
    bom: sparse.csr_array,
    layer: np.ndarray,
    is_sold: np.ndarray,
    history: Series | None,
    lots: list[np.ndarray],
    whole_before_scrap: np.ndarray,
) -> np.ndarray:
    """By item. Pieces are whole; mass, volume and length are not.

    Any other item is whole if all the numbers that make up its orders are: its `lots`, and the histories and BOM
    quantities by which demand reaches it, scrap apart. Without any unit, all of its demand must come from histories.
    """
    kind = kinds_of(units)
    if history is None and (kind == "").all():
        return np.zeros(len(kind), bool)
    has_history = np.zeros(len(kind), bool)
    has_fractions = np.logical_or.reduce([~_are_whole(lot) for lot in lots])
    if history is not None:
        has_history[history.items] = True
        has_fractions[history.items] |= ~_are_whole(history.values).all(axis=0)
    links = bom.tocoo()
    has_fractions[links.row[~_are_whole(links.data) & ~whole_before_scrap[links.row]]] = True

    def reached_from(items: np.ndarray) -> np.ndarray:
        """The marked items, and all that goes into them."""
        return graph.explode(bom, layer, 1.0 * items) > 0

    is_measured = ~np.isin(kind, ("count", "other", ""))
    all_whole = ~reached_from(has_fractions | is_measured)
    by_history = reached_from(has_history) & ~reached_from(is_sold & ~has_history)
    return (kind == "count") | (all_whole & ((kind == "other") | by_history))


def _are_whole(values: np.ndarray) -> np.ndarray:
    """True for NaN too."""
    return ~(abs(values - np.round(values)) > 1e-9)
