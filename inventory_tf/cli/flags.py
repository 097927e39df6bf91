"""Groups of flags that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..engines import ENGINES

HELD = ExitStack()  # what a command holds until it ends


def flag(text: str, panel: str | None = None, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **options)


Out = Annotated[Path, flag("The folder to write to.", metavar="DIR")]
Xlsx = Annotated[bool, flag("Write plan.xlsx too.", None, "--xlsx")]
Integer = Annotated[bool, flag("Whole units.", None, "--integer")]
Mrp = Annotated[bool, flag("Each item to order, or with a safety stock of 0 or more.", None, "--mrp")]
Steps = Annotated[int | None, flag("Gradient steps. By default, set by the network's size.")]
_READ, _COST, _RUN = "Reading files", "Costs and targets", "Simulation"
_DEMAND, _METHOD = "Demand that changes", "The paper's methods"


@dataclass(frozen=True)
class Input:
    network: Annotated[
        str | None, typer.Argument(help="A folder, a workbook, a Willems XML file, or example:NAME.")
    ] = None
    items: Annotated[Path | None, flag("The items table.", _READ)] = None
    bom: Annotated[Path | None, flag("The bill of materials.", _READ)] = None
    demand: Annotated[Path | None, flag("Demand history.", _READ)] = None
    forecast: Annotated[Path | None, flag("Expected demand by period, for levels that follow it.", _DEMAND)] = None
    suppliers: Annotated[Path | None, flag("Lead times by item or by supplier.", _READ)] = None
    column: Annotated[
        list[str] | None, flag("Match a column by header, or by #position.", _READ, metavar="OURS=THEIRS")
    ] = None
    where: Annotated[list[str] | None, flag("Read only such rows.", _READ, metavar="COLUMN=VALUE")] = None
    prefer: Annotated[list[str] | None, flag("Among alternatives: first, last or COLUMN=VALUE.", _READ)] = None
    ignore: Annotated[list[str] | None, flag("A column that means nothing here.", _READ, metavar="HEADER")] = None
    sheet: Annotated[list[str] | None, flag("A workbook's sheet.", _READ, metavar="TABLE=NAME")] = None
    period: Annotated[str | None, flag("day (the default), week or month.", _READ)] = None
    encoding: Annotated[str | None, flag("Of text that is not Unicode, such as cp1250.", _READ)] = None
    decimal: Annotated[str | None, flag("The decimal mark: point or comma.", _READ)] = None
    date_order: Annotated[str | None, flag("dmy or mdy.", _READ)] = None
    as_of: Annotated[str | None, flag("Use BOM lines valid on this day, not today.", _READ, metavar="YYYY-MM-DD")] = (
        None
    )
    blank_parent: Annotated[str | None, flag("What a blank parent means: above or top.", _READ)] = None
    indented_quantity: Annotated[str | None, flag("per-parent or cumulative.", _READ)] = None
    top_item: Annotated[str | None, flag("The top item that a parts list leaves out.", _READ)] = None
    scrap_unit: Annotated[str | None, flag("percent or fraction.", _READ)] = None
    base_quantity: Annotated[str | None, flag("In an indented BOM: own or line.", _READ)] = None
    demand_sign: Annotated[str | None, flag("positive, negative or negative-only.", _READ)] = None
    blank_demand: Annotated[str | None, flag("Blanks around an item's history: zero or missing.", _READ)] = None
    holding_rate: Annotated[float | None, flag("Yearly holding cost over unit cost; 0.25 if not given.", _COST)] = None
    periods_per_year: Annotated[float | None, flag("By default 365, 52 or 12, after --period.", _COST)] = None
    service_level: Annotated[float | None, flag("For items without one, such as 0.95.", _COST)] = None
    fill_rate: Annotated[float | None, flag("The target of items without one, such as 0.98.", _COST)] = None

    @property
    def title(self) -> str:
        return Path(self.network or self.items or "").resolve().name.removeprefix("example:")


@dataclass(frozen=True)
class Simulation:
    periods: Annotated[int | None, flag("Periods that count; 100, or those of a forecast.", _RUN)] = None
    warmup: Annotated[int | None, flag("Periods before those; by default until the long run.", _RUN)] = None
    replications: Annotated[int | None, flag("Scenarios: in all for simulate, else for each step.", _RUN)] = None
    seed: Annotated[int, flag("The same seed gives the same result.", _RUN)] = 0
    engine: Annotated[str, flag(", ".join(ENGINES) + ".", _RUN)] = "auto"
    dtype: Annotated[str | None, flag("float32 or float64; by default float32 where it will do.", _RUN)] = None
    memory: Annotated[str | None, flag("A budget such as 8GB; by default what is free.", _RUN)] = None
    scheduler: Annotated[str | None, flag("The address of a Dask scheduler.", _RUN)] = None
    follow_demand: Annotated[bool, flag("Levels as cover of a running forecast.", _DEMAND, "--follow-demand")] = False
    constant_levels: Annotated[bool, flag("Fixed levels under a forecast.", _DEMAND, "--constant-levels")] = False
    block_length: Annotated[int | None, flag("Periods of history drawn together; 1 is one by one.", _DEMAND)] = None
    quiet: Annotated[bool, flag("Print only warnings and errors.", None, "--quiet")] = False


@dataclass(frozen=True)
class Goal:
    method: Annotated[str, flag("auto, paper (L1 penalty, two stages) or gs (guaranteed service).")] = "auto"
    max_locations: Annotated[int | None, flag("Hold stock at no more than this many items.")] = None
    integer: Integer = False
    mrp: Mrp = False
    time_limit: Annotated[float | None, flag("Seconds that the search may take.")] = None
    steps: Steps = None
    evaluation_replications: Annotated[int | None, flag("Fresh scenarios behind the reported cost.")] = None
    resume: Annotated[bool, flag("Go on from the checkpoint in --out.", None, "--resume")] = False
    xlsx: Xlsx = False
    recipe: Annotated[str | None, flag("paper: a TOML file of its settings, or the authors' by name.", _METHOD)] = None
    l1_weight: Annotated[float | None, flag("paper: the weight lambda of the penalty.", _METHOD)] = None
    step_size: Annotated[float | None, flag("paper: the first step size.", _METHOD)] = None
    optimizer: Annotated[str | None, flag("paper: fista (the default), ssgd or sgd in stage 1.", _METHOD)] = None
    safety_factor: Annotated[float | None, flag("gs: standard deviations of cover; by default 1.645.", _METHOD)] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as flags, and hand the command the dataclass."""
    own = inspect.signature(command, eval_str=True).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)}
    flags = [q for p in own for q in (inspect.signature(p.annotation).parameters.values() if p.name in groups else [p])]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        built = {
            name: group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        with HELD:
            command(**built, **given)

    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flags])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flags}
    return run
