"""The commands as `--help` shows them. Each imports its work only when it runs."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import MISSING
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, SimulationError
from ..options.commands import COMMANDS
from ..options.declaring import Declared
from ..options.reading import ANSWERS

INTERRUPTED = 130  # the exit code after Ctrl-C


def switch_flag(name: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar="", rich_help_panel=panel)


NetworkArgument = Annotated[
    str | None, typer.Argument(metavar="[NETWORK]", help="A folder, a workbook, a Willems XML file, or example:NAME.")
]
Quiet = Annotated[bool, switch_flag("--quiet", "Print only warnings and errors.")]


def _parameter(one: Declared) -> inspect.Parameter:
    """The library checks each value, so that Python and inventory.toml get the same error."""
    about = one.about
    default = inspect.Parameter.empty if one.default is MISSING or one.name == "out" else one.default
    kind = str if about.listed else about.typed or one.type
    if kind is bool:
        flag = switch_flag(one.flag, about.help, one.panel)
    elif kind == bool | None:
        flag = switch_flag(f"{one.flag}/{one.off_flag}", about.help, one.panel)
    else:
        metavar = about.metavar or about.choices or None
        flag = typer.Option(
            one.flag, help=about.help, metavar=metavar, rich_help_panel=one.panel, hidden=one.name in ANSWERS
        )
    default = None if default == () else default
    if kind is bool and default is None:
        default = False
    return inspect.Parameter(
        one.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
    )


def _off_parameter(one: Declared) -> inspect.Parameter:
    flag = switch_flag(one.off_flag, f"Without the {one.flag} of the plan that is renewed.", one.panel)
    annotation = Annotated[bool, flag]
    return inspect.Parameter(f"no_{one.name}", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=annotation)


def _with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the command's options as flags, and hands the command those that were given."""
    options = {name: one for name, one in COMMANDS[command.__name__].items() if one.about.flag is not None}
    written = [one for one in inspect.signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD]
    parameters = [*(one.replace(kind=one.KEYWORD_ONLY) for one in written), *map(_parameter, options.values())]
    with_off_flag = [one for one in options.values() if one.about.can_be_off and one.type != bool | None]
    parameters += map(_off_parameter, with_off_flag)

    @functools.wraps(command)
    def run(**typed: Any) -> None:
        values = {name: typed.pop(name) for name in options}
        given = {name: value for name, value in values.items() if value not in (None, [], options[name].default)}
        if not given.get("ignore_others"):
            given.pop("ignore_others", None)
        for one in with_off_flag:
            if typed.pop(f"no_{one.name}"):
                if one.name in given:
                    raise InputError(f"{one.flag} and {one.off_flag} contradict each other. Drop one.")
                given[one.name] = False
        command(**typed, **{name: options[name].from_text(value) for name, value in given.items()})

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def _run(name: str, network: str | None, quiet: bool, given: dict[str, Any]) -> Any:
    """Calls the public function, with its notices and progress on the terminal."""
    from .. import _public
    from . import terminal

    with terminal.progress_bar(quiet) as show:
        watching = {"notify": lambda notice: terminal.notices([notice], quiet), "progress": show}
        watching = {key: value for key, value in watching.items() if key in COMMANDS[name]}
        return getattr(_public, name)(network, **given, **watching)


def _write_plan(name: str, network: str | None, quiet: bool, given: dict[str, Any]) -> None:
    from . import results, terminal

    figures = _run(name, network, quiet, given).summary
    if not quiet:
        results.show_plan(figures, given["out"])
    if figures.get("stop_reason") == "interrupted":
        terminal.say("Interrupted: the best levels so far were written. Add --resume to go on.", stderr=True)
        raise typer.Exit(INTERRUPTED)
    if figures.get("stop_reason") == "cluster lost":
        raise typer.Exit(2)


@_with_flags
def optimize(network: NetworkArgument = None, quiet: Quiet = False, **given: Any) -> None:
    """Find base-stock levels, and write them with a report."""
    _write_plan("optimize", network, quiet, given)


@_with_flags
def simulate(network: NetworkArgument = None, quiet: Quiet = False, **given: Any) -> None:
    """Simulate given levels, and write their cost with a report."""
    _write_plan("simulate", network, quiet, given)


@_with_flags
def backtest(network: NetworkArgument = None, quiet: Quiet = False, **given: Any) -> None:
    """Plan on the early history, and replay all of it: is the promise kept?"""
    _write_plan("backtest", network, quiet, given)


@_with_flags
def orders(network: NetworkArgument = None, quiet: Quiet = False, **given: Any) -> None:
    """From stock and open orders to today's orders, an outlook and a list of actions."""
    from . import results

    result = _run("orders", network, quiet, given)
    if not quiet:
        results.show_orders(result.summary, given["out"])
        if result.promises is not None:
            results.show_promises(result.promises)


@_with_flags
def frontier(network: NetworkArgument = None, quiet: Quiet = False, **given: Any) -> None:
    """Trace cost against the number of locations, or stock against service, as a table and a plot."""
    from . import results

    curve = _run("frontier", network, quiet, given)
    if not quiet:
        results.show_curve(curve.to_frame().reset_index(), given["out"])
    reasons = {result.stop_reason for result in curve.values()}
    if "cluster lost" in reasons:
        raise SimulationError("The Dask cluster was lost, so some plans are missing. Run the command again.")
    if "interrupted" in reasons:
        raise typer.Exit(INTERRUPTED)


@_with_flags
def check(
    network: NetworkArgument = None,
    ask: Annotated[
        bool, switch_flag("--ask", "Put the questions one by one; inventory.toml keeps the answers.")
    ] = False,
    quiet: Quiet = False,
    **given: Any,
) -> None:
    """List every problem in the files, and then what was understood."""
    from ..workflows import files
    from . import results, terminal

    if ask:
        results.ask_questions(network, given)
    found = files.check(network, **given)
    if found.error is not None:
        terminal.error(str(found.error))
    if not quiet:
        results.show_check(found)
    terminal.notices(found.notices, quiet)
    if found.error is not None:
        raise typer.Exit(2)


@_with_flags
def generate(quiet: Quiet = False, **given: Any) -> None:
    """Write a random network in one of the paper's two shapes."""
    from ..workflows import files
    from . import terminal

    network = files.generate(**given)
    if not quiet:
        terminal.say(f"Wrote {len(network):,} items and {network.links:,} links to {given['out']}.")


@_with_flags
def pull(quiet: Quiet = False, **given: Any) -> None:
    """Fetch the tables from a running ERP system. Its key is in INVENTORY_TF_KEY."""
    from . import terminal

    tables = _exchange("pull", quiet, given).tables
    if not quiet:
        terminal.table(("Table", "Rows"), [(name, f"{len(table):,}") for name, table in tables.items()])
        terminal.say(f"Wrote them to {given['out']}.")


@_with_flags
def push(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="That of a plan, or of today's orders.")],
    quiet: Quiet = False,
    **given: Any,
) -> None:
    """Write a plan as order points, or today's orders as drafts, to a running ERP system."""
    from . import terminal

    result = _exchange("push", quiet, given | {"folder": folder})
    ending = "Written." if result.were_written else "Nothing was written. Add --yes to do so."
    if not quiet:
        terminal.say("\n".join([*result.changes, ending]) if result.changes else "There is nothing to change.")


def _exchange(name: str, quiet: bool, given: dict[str, Any]) -> Any:
    from ..workflows import live
    from . import terminal

    with terminal.status_line(quiet) as show:
        result = getattr(live, name)(**given, progress=show)
    terminal.notices(result.notices, quiet)
    return result


def serve(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where files and plans are kept.")] = Path(),
    port: Annotated[int, typer.Option(help="On 127.0.0.1; 0 takes a free one.", min=0, max=65535)] = 8765,
    no_browser: Annotated[bool, switch_flag("--no-browser", "Only print the address.")] = False,
) -> None:
    """A page in the browser that leads from exports to a plan and today's orders."""
    from ..web import server
    from . import terminal

    server.serve(folder, port, not no_browser, terminal.say)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")]) -> None:
    """Write a small filled-in template to edit."""
    from ..workflows import files
    from . import terminal

    files.init(folder)
    terminal.say(f"Edit items.csv and bom.csv in {folder}, then run: inventory-tf check {folder}")


ALL = (serve, optimize, orders, simulate, backtest, frontier, check, pull, push, init, generate)
