"""How the `numba` engine divides a job among cores and the lanes of their vectors."""

from __future__ import annotations

import math

import numpy as np

from ...engines.model import BLOCK, ITEM_IN_LINKS, LARGEST_TEAM, Model, Plan
from .machine import vector_bytes

# Work is counted in visits of a link.
_WORK_BETWEEN_MEETINGS = 4000
_WORK_OF_A_CALL = 150_000  # a batch with less spends its time in Python, where threads take turns
_OUT_OF_CACHE = 80_000  # items; from here on, filling each cache line pays with narrow vectors too


def with_all_cores(model: Model, plan: Plan, replications: int, cores: int) -> list[Plan]:
    """Ways to run a plan of eight lanes, the fastest first. The last needs no more memory."""
    narrow = plan._replace(team=_team(model, cores // plan.threads))
    if model.dtype != "float32":
        return [narrow]
    # Where threads can share a batch, two batches become one and keep both their threads.
    most = math.ceil(plan.threads / _team(model, 2))
    threads = min(most, math.ceil(replications / (2 * BLOCK)))
    wide = Plan(threads, 2 * BLOCK, plan.segment, _team(model, cores // threads))
    if _work(model) * model.horizon < _WORK_OF_A_CALL:
        return [wide, narrow]
    keeps_cores_busy = wide.threads * wide.team >= narrow.threads * narrow.team
    pays = vector_bytes() >= 64 or model.size >= _OUT_OF_CACHE
    return [wide, narrow] if replications > BLOCK and keeps_cores_busy and pays else [narrow]


def _work(model: Model) -> int:
    """Of one period."""
    return ITEM_IN_LINKS * model.size + 2 * model.bom.nnz


def _team(model: Model, cores: int) -> int:
    """Threads meet after every layer, so each needs enough to do in between."""
    per_layer = _work(model) // (model.layer.max() + 1)
    return int(np.clip(per_layer // _WORK_BETWEEN_MEETINGS, 1, min(cores, LARGEST_TEAM)))
