"""The runs of the paper's method that Figure 6 and Tables 7 and 8 share."""

from __future__ import annotations

from . import measure
from .cells import Cell, Session

# The paper gives neither constant, and what it claims depends on the weight. These are multiples of our defaults.
PENALTIES = {"light": 0.01, "heavy": 1}
_STEP_FACTOR = 10

NOTE = (
    "`--method paper` from lead-time demand, in mini-batches of 10: {first} steps of stage 1, then {second} of "
    "stage 2. The paper gives no step size or L1 weight. Here the step size is {step} times our default, and the "
    "weight {light} (light) or {heavy} (heavy) times ours, the same for FISTA and SSGD. These long runs stop at "
    "{top:,} items."
)


def _steps(session: Session) -> int:
    return 15 if session.quick else 150


def _sizes(session: Session) -> list[int]:
    return session.sizes((10_000, 50_000, 100_000), (300,))


def note(session: Session) -> str:
    second, top = _steps(session) // 3, max(_sizes(session), default=0)
    return NOTE.format(first=_steps(session) - second, second=second, step=_STEP_FACTOR, top=top, **PENALTIES)


def runs(session: Session, optimizer: str, penalty: str) -> dict[int, Cell]:
    return {
        size: session.cell(
            measure.scaled_two_stage,
            limit=6 * session.seconds,
            network=f"bom-{size}",
            weight_factor=PENALTIES[penalty],
            step_factor=_STEP_FACTOR,
            optimizer=optimizer,
            steps=_steps(session),
            evaluation_replications=16 if session.quick else 64,
        )
        for size in _sizes(session)
    }
