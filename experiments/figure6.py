"""Figure 6: FISTA against SSGD in stage 1."""

import pandas as pd
from matplotlib.figure import Figure

from .harness import two_stage
from .harness.cells import Session
from .harness.output import write


def run(session: Session) -> None:
    runs = {optimizer: two_stage.runs(session, optimizer) for optimizer in ("fista", "ssgd")}
    sizes = list(runs["fista"])
    figure = Figure(figsize=(9, 0.4 + 2.6 * len(sizes)), layout="constrained")
    curves, ends = [], []
    for size, axes in zip(sizes, figure.subplots(len(sizes), 2, squeeze=False), strict=True):
        for optimizer, cells in runs.items():
            cell, name = cells[size], {"items": size, "optimizer": optimizer}
            if "status" in cell:
                ends.append(name | {"cost": cell["status"]})
                continue
            curve = pd.DataFrame(cell["history"]).query("phase == 'stage 1'").drop(columns="phase")
            curve = curve.assign(step=range(len(curve)), **name)
            curves.append(curve)
            ends.append(name | {"cost": cell["stages"]["stage 1"], "locations": int(curve["locations"].iloc[-1])})
            ends[-1]["network"] = cell["source"]
            for one, column in zip(axes, ("cost", "locations"), strict=True):
                one.plot(curve["step"], curve[column], label=optimizer.upper())
                one.set(xlabel="step", ylabel=column, title=f"{size:,} items")
        axes[0].legend(frameon=False)
    notes = [
        two_stage.note(session),
        "The paper shows curves without figures: FISTA slightly cheaper, and sparser.",
    ]
    data, tables = pd.concat(curves or [pd.DataFrame(ends)]), {"At the end of stage 1": pd.DataFrame(ends)}
    write(session, "figure6", "Figure 6: FISTA against SSGD", data, notes, tables=tables, figure=figure)
