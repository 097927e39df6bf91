"""The command `orders`."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from pathlib import Path

from ..demand.following import following
from ..errors import InputError, require_whole
from ..network.policy import under_plan
from ..notices import as_notices
from ..planning.orders import OrdersResult, read_plan
from ..report.formats import number
from ..report.today import FILES, WORKBOOK, summary_of, write_orders
from ..report.write import wrote_a_forecast
from . import runs, terminal
from .flags import Goal, Input, Simulation, StateInput
from .opening import load_with_state, reader_of, simulator_of
from .stages import ready, units_of

_PLAN = "plan"  # the folder within --out for a plan that is made on the way
_WITH_A_PLAN = ("integer", "mrp", "xlsx")


def orders(source: Input, out: Path, tables: StateInput, simulation: Simulation, goal: Goal, plan: Path | None) -> None:
    reader, paths = reader_of(source, tables)
    network, state = load_with_state(reader, paths, source)
    assert state is not None
    require_whole("--periods", 1 if simulation.periods is None else simulation.periods, 1)
    if (out / "base_stock.csv").exists():
        raise InputError(f"{out} holds a plan, whose report would be overwritten. Choose another --out.")
    periods, simulation = simulation.periods, replace(simulation, periods=None)
    if plan is not None:
        _require_no_search(goal, simulation, plan)
    else:
        ready(reader, out, [*FILES, WORKBOOK], simulation)
        runs.optimize(source, out / _PLAN, simulation, goal, None, (reader, network))
    levels = read_plan(reader, plan or out / _PLAN, following(network) if simulation.follow_demand else network)
    if plan is not None:
        ready(reader, out, [*FILES, WORKBOOK], simulation)
    network, terms = under_plan(network, levels)
    with (
        simulator_of(
            simulation, network, math.inf, goal.integer or terms.integer, terms.mrp or (goal.mrp and not goal.erp)
        ) as simulator,
        terminal.progress_bar(simulation.quiet, "working out today's orders"),
    ):
        result = OrdersResult(simulator, levels, state, periods, simulation.seed, goal.integer)
        shown = [*reader.findings.notices, *simulator.notices * (plan is None)]
        result.notices = as_notices([*reader.findings.notices, *result.notices])
        write_orders(result, source.title, units_of(reader, network), out, goal.xlsx)
    terminal.notices([notice for notice in result.notices if notice not in shown], simulation.quiet)
    if not simulation.quiet:
        _say_summary(result)
        terminal.say(f"Open {out / 'report.html'}; the orders are in {out / 'orders.csv'}")


def _require_no_search(goal: Goal, simulation: Simulation, plan: Path) -> None:
    idle = [one.name for one in fields(goal) if one.name not in _WITH_A_PLAN and getattr(goal, one.name) != one.default]
    if idle := idle + ["replications"] * (simulation.replications is not None):
        name = idle[0].removesuffix("_plan").replace("_", "-")
        raise InputError(f"--{name} is for making a plan, and --base-stock gives one. Drop one of them.")
    if wrote_a_forecast(plan if plan.is_dir() else plan.parent) and not simulation.follow_demand:
        raise InputError(f"{plan}: this plan follows demand. Add --follow-demand.")


def _say_summary(result: OrdersResult) -> None:
    figures = summary_of(result)
    counts, rows = figures["actions"], [("Orders today", f"{figures['orders']:,}")]
    rows += [(f"Value to {kind}", number(value)) for kind, value in figures["value"].items() if value]
    if figures["differ_from_rule"]:
        rows.append(("Beside the rule", f"{figures['differ_from_rule']:,} differ, saving {number(result.saving)}"))
    rows.append(("Products at risk", f"{counts.get('short', 0):,}"))
    rows += [(f"Orders to {name}", f"{counts[name]:,}") for name in ("hasten", "put off", "cancel") if name in counts]
    terminal.table(("", ""), [*rows, ("Items with excess", f"{counts.get('excess', 0):,}")])
