"""The variance of exploded demand."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .graph import explode

_EXACT_WORK = 1e9  # multiplications that an exact answer may take
_PROBES = 256  # beyond that, random projections: each standard deviation is within about 4%
_BLOCK = 64


def exploded_variance(
    bom: sparse.csr_array, layer: np.ndarray, std: np.ndarray, from_history: np.ndarray, history: np.ndarray
) -> np.ndarray:
    """Write demand as `factors @ unit noise`, explode each factor, and add the squares."""
    factors = sparse.diags_array(std).tocsc()[:, (std > 0) & ~from_history]
    if from_history.any():  # one factor for each past period keeps the correlation between items
        centred = (history - history.mean(axis=0)).T / np.sqrt(len(history))
        place = sparse.eye_array(len(layer), format="csc")[:, from_history]
        factors = sparse.hstack([factors, place @ sparse.csc_array(centred)], format="csc")
    count = factors.shape[1]
    if count > _PROBES and count * (bom.nnz + len(layer)) > _EXACT_WORK:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], size=(count, _PROBES))
        factors = factors @ sparse.csc_array(signs / np.sqrt(_PROBES))
    variance = np.zeros(len(layer))
    for start in range(0, factors.shape[1], _BLOCK):
        block = explode(bom, layer, factors[:, start : start + _BLOCK].toarray(order="C"))
        variance += np.einsum("ij,ij->i", block, block)
    return variance
