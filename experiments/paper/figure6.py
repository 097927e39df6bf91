"""Figure 6: FISTA against SSGD in stage 1."""

import pandas as pd
from matplotlib.figure import Figure

from ..harness import two_stage
from ..harness.cells import Session
from ..harness.output import write

_COLOURS = {"fista": "C0", "ssgd": "C1"}


def run(session: Session) -> None:
    curves = []
    ends = []
    for optimizer in _COLOURS:
        for size, cell in two_stage.runs(session, optimizer).items():
            name = {"items": size, "optimizer": optimizer}
            if "status" in cell:
                ends.append(name | {"cost": cell["status"]})
                continue
            first = cell["stage 1"]
            curve = pd.DataFrame(first["curve"], columns=["cost", "locations"])
            curves.append(curve.assign(step=range(len(curve)), **name))
            figures = {
                "cost": first["cost"],
                "locations": first["locations"],
                "cost + penalty": first["cost"] + first["penalty"],
                "steps": len(curve),
                "network": cell["source"],
            }
            ends.append(name | figures)
    notes = [
        two_stage.note(session),
        "SSGD takes as many steps as FISTA did. The curves show each step's own mini-batch, and the table fresh "
        "scenarios. Without the stopping rule, FISTA's curve is the cost at its look-ahead point, which is higher than "
        "at its levels. The paper shows curves without figures: FISTA slightly cheaper, and sparser.",
    ]
    table = pd.DataFrame(ends).sort_values("items", kind="stable") if ends else pd.DataFrame()
    data = pd.concat(curves or [table])
    tables = {"At the end of stage 1": table}
    figure = _plot(data) if curves else None
    write(session, "figure6", "Figure 6: FISTA against SSGD", data, notes, tables=tables, figure=figure)


def _plot(curves: pd.DataFrame) -> Figure:
    sizes = curves["items"].nunique()
    figure = Figure(figsize=(9, 0.6 + 2.6 * sizes), layout="constrained")
    for (size, part), row in zip(curves.groupby("items"), figure.subplots(sizes, 2, squeeze=False), strict=True):
        for axes, column in zip(row, ("cost", "locations"), strict=True):
            for optimizer, curve in part.groupby("optimizer", sort=False):
                axes.plot(curve["step"], curve[column], label=str(optimizer).upper(), color=_COLOURS[str(optimizer)])
            axes.set(xlabel="step", ylabel=column, title=f"{size:,} items", yscale="log")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure
