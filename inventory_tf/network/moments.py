"""The variance of exploded demand."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .core import Network
from .graph import explode

_EXACT_WORK = 1e9  # multiplications that an exact answer may take
_PROBES = 256  # beyond that, random projections: each standard deviation is within about 4%
_BLOCK = 64


def exploded_variance(network: Network) -> np.ndarray:
    """Write demand as `factors @ unit noise`, explode each factor, and add the squares."""
    from_history = network.demand_distribution == "history"
    factors = sparse.diags_array(network.demand_std).tocsc()[:, (network.demand_std > 0) & ~from_history]
    if from_history.any():  # one factor for each past period keeps the correlation between items
        history = network.demand_history
        centred = (history - history.mean(axis=0)).T / np.sqrt(len(history))
        place = sparse.eye_array(len(network), format="csc")[:, from_history]
        factors = sparse.hstack([factors, place @ sparse.csc_array(centred)], format="csc")
    count = factors.shape[1]
    if count > _PROBES and count * (network.links + len(network)) > _EXACT_WORK:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], size=(count, _PROBES))
        factors = factors @ sparse.csc_array(signs / np.sqrt(_PROBES))
    variance = np.zeros(len(network))
    for start in range(0, factors.shape[1], _BLOCK):
        block = explode(network.bom, network.layer, factors[:, start : start + _BLOCK].toarray(order="C"))
        variance += np.einsum("ij,ij->i", block, block)
    return variance
