"""How the kernels are compiled, and how they reach an item's data."""

from typing import Any

import numpy as np
from numba import njit

from .lanes import fill, load, load_like, prefetch, store
from .layout import ITEMS_AHEAD, ItemLayout

# The kernels allocate nothing, so reference counting (_nrt) would only slow the loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
# Code that lets Python call a function takes longer to compile than most of the functions here.
_FROM_KERNELS_ONLY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inline = njit(forceinline=True, **_OPTIONS, **_FROM_KERNELS_ONLY)
subroutine = njit(**_OPTIONS, **_FROM_KERNELS_ONLY)  # too large to be copied into each caller
kernel = njit(**_OPTIONS, no_cfunc_wrapper=True)

Vector = Any  # a number for each replication; see lanes.py
Record = Any  # one row of an array with named fields
Array = np.ndarray


@inline
def add(array: Array, row: int, value: Vector) -> None:
    store(array, row, load(array, row) + value)


@inline
def item(net: ItemLayout, i: int) -> Any:
    return net.items[np.uintp(i)]  # an unsigned index spares the test for a negative one


@inline
def turn_of(net: ItemLayout, i: int, t: int) -> Any:
    """Which of item i's slots in the ring holds the arrivals of period t."""
    return np.uint32(np.uint32(t) % item(net, i).ring_length)


@inline
def slot_of(net: ItemLayout, i: int, turn: int) -> int:
    return item(net, i).ring_start + np.intp(turn) * item(net, i).ring_stride


@inline
def slot_ahead(net: ItemLayout, i: int, turn: int, lead: int) -> int:
    """For a drawn lead time. One that ends beyond the horizon is cut to the ring."""
    length: Any = np.intp(item(net, i).ring_length)
    later: Any = np.intp(turn) + min(lead, length - 1)
    return slot_of(net, i, later - length if later >= length else later)


@inline
def lead_column(net: ItemLayout, lead_times: Array, i: int, soon: int) -> Any:
    """Item i's column in the draws. They are in an order that no cache foresees, so period `soon` is fetched."""
    column = -1 - item(net, i).lead_time
    prefetch(lead_times, (soon * lead_times.shape[1] + column) * lead_times.shape[2])
    return np.uintp(column)


@inline
def parent_links(net: ItemLayout, i: int) -> range:
    return range(np.intp(item(net, i).first_link), np.intp(item(net, i).end_link))


@inline
def parent(net: ItemLayout, link: int) -> int:
    return net.parent[np.uintp(link)]


@inline
def component_links(net: ItemLayout, j: int) -> range:
    return range(np.intp(net.first_component[np.uintp(j)]), np.intp(net.first_component[np.uintp(j + 1)]))


@inline
def component(net: ItemLayout, link: int) -> int:
    return net.component[np.uintp(link)]


@inline
def rise(net: ItemLayout, path: Array, i: int, period: int, like: Array) -> Vector:
    position = item(net, i).position
    if path.shape[2] == 1:
        return fill(like, path[np.uintp(period + 1), position, 0] - path[np.uintp(period), position, 0])
    row = period * path.shape[1] + np.intp(position)
    soon = item(net, min(i + ITEMS_AHEAD, len(net.items) - 1)).position
    prefetch(path, ((period + 1) * path.shape[1] + np.intp(soon)) * path.shape[2])
    return load_like(path, row + path.shape[1], like) - load_like(path, row, like)
