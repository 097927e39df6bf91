"""The `inventory-tf` command."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from .._version import __version__
from ..errors import InputError, SimulationError
from . import files, runs, terminal
from .flags import with_groups

app = typer.Typer(
    help="Where in a bill of materials to hold stock, and how much.",
    epilog="Try: inventory-tf optimize example:bicycles --out plan",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for command in (runs.optimize, runs.simulate, runs.backtest, runs.frontier, files.check, files.init, files.generate):
    app.command()(with_groups(command))


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    if version:
        terminal.say(__version__)


def main() -> None:
    try:
        app(prog_name="inventory-tf")
    except (InputError, SimulationError) as error:
        terminal.error(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        terminal.error("The machine ran out of memory. Pass a smaller --memory, or fewer --periods.")
        sys.exit(2)
