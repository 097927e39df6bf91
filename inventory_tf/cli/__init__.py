"""The `inventory-tf` command.

In come the words of a command line. Out go a few lines in the terminal and an exit code; `workflows/` does the work.
Read `commands.py` first, which makes a command of each workflow. `results.py` says what each one prints.
"""

import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from .._version import __version__
from ..errors import CacheFailed, InputError, SimulationError
from ..runtime import program_cache, startup
from . import commands


class _PlainHelp:
    """Typer shows its own --help switch with a type."""

    def get_help_option(self, context: Any) -> Any:
        option = super().get_help_option(context)  # type: ignore[misc]
        option.metavar = ""
        return option


app = typer.Typer(
    cls=type("Group", (_PlainHelp, TyperGroup), {}),
    help="Where in a bill of materials to hold stock, and how much.",
    epilog="Try: inventory-tf optimize example:bicycles --out plan",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for command in commands.ALL:
    app.command(cls=type("Command", (_PlainHelp, TyperCommand), {}))(command)


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, commands.switch_flag("--version", "Show the version.")] = False) -> None:
    if version:
        print(__version__)


def main() -> None:
    startup.take_over_process()
    try:
        app(prog_name="inventory-tf")
    except CacheFailed as error:
        _again_without_cache(str(error))
    except (InputError, SimulationError) as error:
        _fail(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        _fail("The machine ran out of memory. Pass a smaller --memory, or fewer --periods.")


def _again_without_cache(reason: str) -> None:
    """XLA reads its flags once, so this takes a new process."""
    import subprocess

    from . import terminal

    terminal.say(f"{reason} Starting again without them.", "yellow", stderr=True)
    os.environ["INVENTORY_TF_CACHE"] = ""
    os.environ.pop("TF_CPP_MIN_LOG_LEVEL", None)
    os.environ["TF_XLA_FLAGS"] = os.environ["TF_XLA_FLAGS"].partition(program_cache.FLAG)[0]
    sys.exit(subprocess.call([sys.executable, "-m", "inventory_tf", *sys.argv[1:]]))


def _fail(message: str) -> None:
    from . import terminal

    terminal.error(message)
    sys.exit(2)
