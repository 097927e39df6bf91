"""Who goes when, for the kernels of `allocation_forward.py`."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model import Model
from .layout import as_records


class AllocationOrder(NamedTuple):
    """Items are numbered as in the layout. A claim is what the members of one step need of one component."""

    rounds: int
    early_steps: int  # those that a round before the last needs
    items: np.ndarray  # [item] records; see `allocation_order_of`
    steps: np.ndarray  # [step, and one more] records: where its members and claims start
    members: np.ndarray
    claimed: np.ndarray  # [claim]: the component
    first_link: np.ndarray  # [claim, and one more]: where its links start in the next two
    parent: np.ndarray
    quantity: np.ndarray
    capacity: np.ndarray  # [resource]
    first_turn: np.ndarray  # [resource, and one more]: in the next
    first_user: np.ndarray  # [turn on a resource, and one more]: in the next
    users: np.ndarray


class Work(NamedTuple):
    """Arrays of vectors by item that last one period. The backward pass has the derivatives by the same."""

    free: np.ndarray  # after outside demand; before it, for an item that may arrive at once
    left: np.ndarray  # of that, after the steps so far
    released: np.ndarray
    started: np.ndarray


def allocation_order_of(model: Model, order: np.ndarray) -> AllocationOrder:
    position = np.argsort(order)
    bom = model.bom[order][:, order].tocsc()
    steps = [np.flatnonzero((members & model.made)[order]) for members in model.classes]
    steps = [members for members in steps if len(members)]
    step_of = np.full(model.size, -1)
    none = np.zeros(0, int)
    claimed = [none]
    claims = [sparse.csr_array((0, model.size), dtype=model.dtype)]
    for number, members in enumerate(steps):
        step_of[members] = number
        links = (bom @ sparse.diags_array(step_of == number, dtype=model.dtype)).tocsr()
        links.eliminate_zeros()
        claimed.append(np.flatnonzero(np.diff(links.indptr)))
        claims.append(links[claimed[-1]])
    links = sparse.vstack(claims, format="csr")
    at_once = model.is_made_at_once[order]
    last_at_once = step_of[at_once].max(initial=-1)
    held_back = bom @ (1.0 * model.is_limited[order]) > 0
    items = {
        "capacity": model.capacity[order].astype(model.dtype),
        "use": model.resource_use[order].astype(model.dtype),
        "limited": model.is_limited[order],
        "loses": model.lost_sales[order],
        "instant": model.shortest_lead[order] == 0,  # whether what it starts may arrive at once
        "early": at_once | (step_of < last_at_once),  # whether what it starts bears on the next round
        # Whether its parents claim their whole queues at once, so that need and use follow as in `forward.py`.
        "plain": ~held_back & (np.bincount(np.concatenate(claimed), minlength=model.size) <= 1),
    }
    starts = {
        "first_member": np.cumsum([0, *map(len, steps)]),
        "first_claim": np.cumsum([len(components) for components in claimed]),
    }
    users, turn = model.resource_order
    first_user = np.flatnonzero(np.diff(turn, prepend=-1) | np.diff(model.resource[users], prepend=-1))
    return AllocationOrder(
        model.rounds,
        int(last_at_once) + 1,
        as_records(items),
        as_records(starts),
        np.concatenate([none, *steps]),
        np.concatenate(claimed),
        links.indptr.astype(int),
        links.indices.astype(np.uint32),
        links.data,
        model.resource_capacity.astype(model.dtype),
        np.searchsorted(model.resource[users[first_user]], np.arange(len(model.resource_capacity) + 1)),
        np.append(first_user, len(users)),
        position[users],
    )
