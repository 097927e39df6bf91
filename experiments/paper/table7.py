"""Table 7: what the second stage gains, and what that depends on."""

from typing import Any

import pandas as pd

from inventory_tf.optimizer.paper.recipe import Recipe

from ..harness import two_stage
from ..harness.cells import Cell, Session
from ..harness.output import PAPER_NOTE, published, write

_VARIED_UP_TO = 10_000  # items


def _row(size: int, cell: Cell) -> dict[str, Any]:
    if "status" in cell:
        return {"items": size, "stage 1": cell["status"]}
    first = cell["stage 1"]
    second = cell["stage 2"]
    return {
        "items": size,
        "steps 1": len(first["curve"]),
        "steps 2": len(second["curve"]),
        "stage 1": first["cost"],
        "stage 2": second["cost"],
        "gain %": 100 * (1 - second["cost"] / first["cost"]),
        "network": cell["source"],
    }


def run(session: Session) -> None:
    def row(size: int, changes: dict[str, float]) -> dict[str, Any]:
        return _row(size, two_stage.run_of(session, size, changes))

    def with_penalty(size: int, times: int) -> dict[str, Any]:
        weight = times * Recipe.read("layered").l1_weight
        return {"times the authors' penalty": times} | row(size, two_stage.fixed(130, 50) | {"l1_weight": weight})

    sizes = two_stage.sizes(session)
    paper = published("table7")["gain"]
    small = [size for size in sizes if size <= _VARIED_UP_TO]
    parts = {
        "Under the authors' settings": [
            _row(size, cell) | {"gain %, paper": paper.get(str(size))} for size, cell in two_stage.runs(session).items()
        ],
        "By size, at equal steps": [row(size, two_stage.capped(session)) for size in sizes],
        "By the steps of stage 1": [row(size, two_stage.fixed(k, 50)) for size in small for k in (40, 130, 400)],
        "By the penalty": [with_penalty(size, times) for size in small for times in (3, 10)],
    }
    tables = {heading: pd.DataFrame(rows) for heading, rows in parts.items()}
    data = pd.concat([table.assign(part=heading) for heading, table in tables.items()])
    notes = [
        two_stage.note(session),
        "Stage 1 is FISTA. Both stages meet the same fresh scenarios. All but the first table have fixed numbers of "
        "steps. Dividing the paper's Table 8 by the time of a step in its Tables 5 and 6 suggests that it took 115 to "
        "145 steps in stage 1, and 45 to 115 in stage 2.",
        PAPER_NOTE,
    ]
    write(session, "table7", "Table 7: cost improvement in stage 2", data, notes, tables=tables)
