"""Internal demand of all periods at once, for models whose orders simply pass demand on."""

from __future__ import annotations

import numpy as np
import tensorflow as tf
from scipy import sparse

from ...network.graph import split_layers
from ...rules import Tensor
from ..model import Model
from .matrices import Matrix


class Explosion:
    """With a column for every period and replication, a product reads each link once and adds whole rows."""

    def __init__(self, model: Model, matrix: type[Matrix]) -> None:
        # Orders are outside plus internal demand, so the known rows are: outside demand, then the internal
        # demand of the made items, layer after layer. One last product gives that of every item.
        blocks = [rows[model.made[rows]] for rows in split_layers(model.layer)[1:]]
        blocks = [rows for rows in blocks if rows.size]
        known = np.concatenate([model.demand_items, *blocks])
        columns = sparse.csr_array(model.bom.tocsc()[:, known])
        self._blocks, width = [], len(model.demand_items)
        for rows in blocks:
            self._blocks.append(matrix(columns[rows][:, :width]))
            width += len(rows)
        self._all = matrix(columns)

    def __call__(self, demand: Tensor) -> Tensor:
        """From [period, item with demand, replication] to [period, item, replication]."""
        periods, _, replications = demand.shape
        known = tf.reshape(tf.transpose(demand, [1, 0, 2]), [-1, periods * replications])
        for block in self._blocks:
            known = tf.concat([known, block.times(known)], 0)
        return tf.transpose(tf.reshape(self._all.times(known), [-1, periods, replications]), [1, 0, 2])
