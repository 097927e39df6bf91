"""The commands as `--help` shows them. Each imports its work only when it runs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .flags import Goal, Input, Integer, Mrp, Out, Simulation, StateInput, Steps, Xlsx, choice, flag, switch


def optimize(source: Input, out: Out, simulation: Simulation, goal: Goal) -> None:
    """Find base-stock levels, and write them with a report."""
    from . import runs

    runs.optimize(source, out, simulation, goal, None)


def simulate(
    source: Input,
    out: Out,
    simulation: Simulation,
    base_stock: Annotated[Path | None, flag("The levels; by default the items' base_stock column.")] = None,
    gradient: Annotated[bool, switch("--gradient", "Add the derivative of the cost by each level.")] = False,
    replay: Annotated[Path | None, flag("Run this demand path once, as it is.")] = None,
    integer: Annotated[bool, switch("--integer", "Round levels that move to whole units.")] = False,
    mrp: Mrp = False,
    xlsx: Xlsx = False,
) -> None:
    """Simulate given levels, and write their cost with a report."""
    from . import runs

    runs.simulate(source, out, simulation, base_stock, gradient, replay, integer, mrp, xlsx)


def orders(
    source: Input,
    out: Out,
    state: StateInput,
    simulation: Simulation,
    goal: Goal,
    base_stock: Annotated[Path | None, flag("A plan's folder or levels; else one is made.", metavar="PLAN")] = None,
) -> None:
    """From stock and open orders to today's orders, an outlook and a list of actions."""
    from . import today

    today.orders(source, out, state, simulation, goal, base_stock)


def backtest(
    source: Input,
    out: Out,
    holdout: Annotated[int, flag("The last periods of history, which the plan must not see.")],
    simulation: Simulation,
    goal: Goal,
) -> None:
    """Plan on the early history, and replay all of it: is the promise kept?"""
    from . import runs

    runs.optimize(source, out, simulation, goal, holdout)


def frontier(
    source: Input,
    out: Out,
    simulation: Simulation,
    locations: Annotated[str | None, flag("The limits to try, such as 10,20,40.", metavar="LIST")] = None,
    points: Annotated[int | None, flag("Otherwise, how many limits to spread evenly; 6 if not given.")] = None,
    fill_rates: Annotated[str | None, flag("Or stock against these, such as 0.9,0.95,0.98.", metavar="LIST")] = None,
    integer: Integer = False,
    mrp: Mrp = False,
    steps: Steps = None,
) -> None:
    """Trace cost against the number of locations, or stock against service, as a table and a plot."""
    from ..optimizer.settings import Settings
    from . import curves

    curves.frontier(
        source, out, simulation, Settings(integer=integer, steps=steps, mrp=mrp), locations, points, fill_rates
    )


def check(
    source: Input,
    state: StateInput,
    simulation: Simulation,
    ask: Annotated[
        bool, switch("--ask", "Put the questions one by one, and save the answers in inventory.toml.")
    ] = False,
) -> None:
    """List every problem in the files, and then what was understood."""
    from . import asking, files

    if ask:
        asking.settle(source, state)
    files.check(source, state, simulation)


def serve(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where files and plans are kept.")] = Path(),
    port: Annotated[int, flag("On 127.0.0.1; 0 takes a free one.", min=0, max=65535)] = 8765,
    no_browser: Annotated[bool, switch("--no-browser", "Only print the address.")] = False,
) -> None:
    """A page in the browser that leads from exports to a plan and today's orders."""
    from ..web import server

    server.serve(folder, port, not no_browser)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")]) -> None:
    """Write a small filled-in template to edit."""
    from . import files

    files.init(folder)


def generate(
    size: Annotated[int, flag("The number of items.")],
    out: Out,
    shape: Annotated[str, choice("general|tree", "general has ten links an item.")] = "general",
    seed: Annotated[int, flag("The same seed gives the same network.")] = 0,
    quiet: Annotated[bool, switch("--quiet", "Print only errors.")] = False,
) -> None:
    """Write a random network in one of the paper's two shapes."""
    from . import files

    files.generate(size, out, shape, seed, quiet)


ALL = (serve, optimize, orders, simulate, backtest, frontier, check, init, generate)
