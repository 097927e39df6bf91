"""Splits a job into batches of replications, and its tape into segments of time, to fit a memory budget.

The `numba` engine then divides each batch among cores and the lanes of their vectors.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ..engines.model import BLOCK, ITEM_IN_LINKS, LARGEST_TEAM, PATH_PERIODS, RECORDED, SMALL_NETWORK, BatchPlan, Model
from ..errors import InputError
from ..options.commands import TENSORFLOW_ENGINES
from .machine import machine_memory, vector_bytes

# Work is counted in visits of a link.
_WORK_BETWEEN_MEETINGS = 60_000  # a thread with less would spend much of its time in being woken
_WORK_OF_A_CALL = 150_000  # a batch with less spends its time in Python, where threads take turns
_OUT_OF_CACHE = 80_000  # items; from here on, filling each cache line pays with narrow vectors too
_CELLS_FOR_THREADS = 30_000  # with smaller arrays, NumPy's threads mostly wait for the interpreter
# For TensorFlow on a small network. Each width is a program of its own, which takes seconds to compile.
_WIDTHS = 8, 16, 128, 512
_CELLS_OF_A_CALL = 1000  # items times replications that take as long as an empty call
_CELLS_IN_CACHE = 16_000
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


def parse_memory(memory: int | float | str) -> int:
    """Bytes from a number of bytes, or from text such as "8GB" or "512 MiB"."""
    size = _bytes_in(memory) if isinstance(memory, str) else memory
    if not 1 <= size < math.inf:
        raise InputError(f"--memory is {memory!r}. Give a size above 0 with its unit, such as 8GB or 500MB.")
    return int(size)


def _bytes_in(text: str) -> float:
    """0 if it is no size with a unit."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?)b?|b)", text.strip().lower())
    if match is None:
        return 0
    number, prefix, is_binary = match.groups()
    unit = 1024 ** list(_UNITS).index(prefix) if is_binary else _UNITS[prefix or ""]
    return float(number) * unit


def budget_of(memory: int | str | None) -> int:
    """In bytes: what was given, or else most of what is free."""
    return machine_memory() if memory is None else parse_memory(memory)


class _Footprint(NamedTuple):
    """What an engine holds. The first three are counts of numbers, for each replication."""

    state: float
    tape: float  # of one period
    passing: float  # while a period is worked out
    fixed: float  # bytes, whatever the batch


def _needs_of_numba(model: Model) -> _Footprint:
    size = model.size
    made = int(model.made.sum())
    state = 6 * size + 3 * made + (model.longest_lead + 1).sum()
    fixed = 60 * model.bom.nnz + 100 * size
    if not model.beyond_the_paper:
        return _Footprint(state, tape=2.1 * (size + made), passing=size, fixed=fixed)
    claims = min(model.bom.nnz, size * len(model.classes))
    users = int((model.resource >= 0).sum())
    tape = 2.2 * model.rounds * (claims + made) + 3 * users + 0.2 * size * model.rounds
    return _Footprint(state + 3 * size, tape, passing=9 * size, fixed=2 * fixed)


def _needs_of_tensorflow(model: Model, plan: BatchPlan) -> _Footprint:
    size = model.size
    slots = int(model.longest_lead.max()) + 1
    orders_are_demand = not model.orders_depend_on_levels and not model.lost_sales.any()
    arrays_on_tape = 13 if orders_are_demand else 16 + model.layer.max()
    arrays_on_tape += 5 * (model.rounds - 1)
    if len(model.classes) > 1:
        arrays_on_tape += 6 * len(model.classes) * model.rounds
    passing = 4 * model.bom.nnz + 30 * size
    if not plan.segment:
        passing += 3 * size * model.horizon  # the explosion of demand
    if model.has_lots:
        passing += 3 * int(model.made.sum()) * (plan.segment or model.horizon)
    return _Footprint(2 * (6 + slots) * size, arrays_on_tape * size, passing, fixed=200 * model.bom.nnz + 100 * size)


def _needs_of_numpy(model: Model) -> _Footprint:
    size = model.size
    links = model.bom.nnz
    slots = int(model.longest_lead.max()) + 1
    return _Footprint((4 + slots) * size, tape=4.5 * size, passing=5 * links + 30 * size, fixed=50 * links + 100 * size)


def footprint(engine: str, model: Model, plan: BatchPlan, rows: int = 0) -> float:
    """Bytes of arrays, estimated from above. A segment of 0 is a run without a gradient."""
    if model.working_days is not None:
        return _floor_footprint(model, plan, rows)
    size = model.size
    word = np.dtype(model.dtype).itemsize
    width = plan.batch
    if engine == "numba":
        state, tape, passing, fixed = _needs_of_numba(model)
        width = max(plan.batch, BLOCK)
    elif engine in TENSORFLOW_ENGINES:
        state, tape, passing, fixed = _needs_of_tensorflow(model, plan)
    else:
        state, tape, passing, fixed = _needs_of_numpy(model)

    if model.levels_move:  # the levels and their slopes, and copies on the way
        tape += 4 * size
        fixed += 32 * size * model.path_width
        passing += 2 * model.netting_bytes // word
        if not plan.segment:
            passing += 4 * size * (model.horizon if engine in TENSORFLOW_ENGINES else PATH_PERIODS)
    if model.has_lots:
        fixed += 150 * size
        passing += 20 * size
    if engine.endswith("dense"):
        fixed += (1.4 if engine == "tf-dense" else 1) * size * size * word

    kept_states = 2 + math.ceil(model.horizon / plan.segment) if plan.segment else 2
    records = 3 * len(RECORDED) * rows * size
    of_a_replication = word * (kept_states * state + plan.segment * tape + passing + records)
    bytes_a_demand = 16 if model.levels_move else 8
    drawn_a_period = bytes_a_demand * len(model.demand_items) + 2 * len(model.random_items)
    draws = 3 * model.horizon * drawn_a_period * max(width, BLOCK)
    return fixed + plan.threads * (draws + width * of_a_replication)


def _floor_footprint(model: Model, plan: BatchPlan, rows: int) -> float:
    """As if every item ordered as often as its lots and reviews allow, and one of its claims in ten had to wait."""
    lot = np.maximum(np.maximum(model.min_order, model.order_multiple), model.gap)
    lots_a_period = np.divide(model.scale, lot, out=np.ones(model.size), where=lot > 0)
    orders = model.horizon * np.minimum(lots_a_period, 1 / model.review_period).sum()
    claims = model.horizon * model.bom.nnz / 10
    at_once = BLOCK if model.lost_sales.any() else 1
    books = 24 * BLOCK * orders
    noise = 40 * BLOCK * model.horizon * (len(model.demand_items) + len(model.random_items) / 4)
    records = 4 * 8 * len(RECORDED) * BLOCK * (1 + rows) * model.size
    return 60 * model.bom.nnz + plan.threads * (books + at_once * (120 * orders + 80 * claims) + noise + records)


def plan_batches(
    engine: str,
    model: Model,
    replications: int,
    budget: int,
    cores: int,
    gradient: bool,
    rows: int = 0,
    on_gpu: bool = False,
) -> BatchPlan:
    """The fastest plan that fits. Recomputing costs about half as much again, so smaller batches come first."""
    if engine in TENSORFLOW_ENGINES and model.size < SMALL_NETWORK and replications > 1:
        plan = _padded_plan(model, replications, 1 if on_gpu else cores, gradient, on_gpu)
        if footprint(engine, model, plan, rows) <= budget:
            return plan
    batch = BLOCK
    if engine.endswith("dense") or on_gpu:
        batch = 8 * BLOCK
        cores = 1  # the device, or the matrix library, is parallel already
    elif engine == "numpy":
        batch = BLOCK * int(np.clip(10_000 // model.size, 1, 32))
        cores = cores if batch * model.size > _CELLS_FOR_THREADS else 1
    elif model.working_days is not None and replications <= BLOCK and not model.lost_sales.any():
        batch = math.ceil(replications / 2)  # the floor works off one scenario at a time, so two threads can share them
    if engine == "numba":
        batches = [batch]  # unused lanes cost the same
    else:
        batch = min(batch, replications)
        batches = [batch >> k for k in range(batch.bit_length())]
    pieces = range(1, math.isqrt(4 * model.horizon) + 2)
    segments = sorted({math.ceil(model.horizon / k) for k in pieces}, reverse=True) if gradient else [0]
    plans = [
        BatchPlan(threads, size, segment)
        for threads in range(min(cores, math.ceil(replications / batch)), 0, -1)
        for segment in segments
        for size in batches
    ]
    for plan in plans:
        if footprint(engine, model, plan, rows) <= budget:
            divides = engine == "numba" and model.working_days is None
            choices = with_all_cores(model, plan, replications, cores) if divides else [plan]
            return next(choice for choice in choices if footprint(engine, model, choice, rows) <= budget)
    least = min(footprint(engine, model, plan, rows) for plan in plans)
    remedy = "Use a sparse engine (--engine auto)" if engine.endswith("dense") else "Shorten --periods or --warmup"
    raise too_large(f"The {engine} engine on {model.size:,} items", least, budget, remedy)


def _padded_plan(model: Model, replications: int, cores: int, gradient: bool, on_gpu: bool) -> BatchPlan:
    """With the one of a few widths that should finish first. A GPU takes any width in the same time."""

    def cells(width: int) -> int:
        calls = math.ceil(replications / width)  # threads take turns to start theirs
        return calls * _CELLS_OF_A_CALL + math.ceil(calls / cores) * (1 if on_gpu else model.size) * width

    fitting = [width for width in _WIDTHS if on_gpu or model.size * width <= _CELLS_IN_CACHE]
    width = min(fitting, key=cells)
    threads = min(cores, math.ceil(replications / width))
    return BatchPlan(threads, width, model.horizon * gradient, is_padded=True)


def too_large(job: str, needed: float, budget: int, remedy: str) -> InputError:
    return InputError(
        f"{job} needs about {_size(needed)} of memory, and the budget is {_size(budget)}. "
        f"{remedy}, or raise --memory if the machine has more."
    )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"


def with_all_cores(model: Model, plan: BatchPlan, replications: int, cores: int) -> list[BatchPlan]:
    """Ways to run a plan of eight lanes, the fastest first. The last needs no more memory."""
    narrow = plan._replace(team=_team(model, cores // plan.threads))
    if model.dtype != "float32":
        return [narrow]
    # Where threads can share a batch, two batches become one and keep both their threads.
    most = math.ceil(plan.threads / _team(model, 2))
    threads = min(most, math.ceil(replications / (2 * BLOCK)))
    wide = BatchPlan(threads, 2 * BLOCK, plan.segment, _team(model, cores // threads))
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
