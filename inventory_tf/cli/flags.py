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


def switch(name: str, text: str, panel: str | None = None) -> Any:
    return flag(text, panel, name, metavar="")


def choice(values: str, text: str, panel: str | None = None) -> Any:
    """The library checks the value, so that Python and inventory.toml get the same error."""
    return flag(text, panel, metavar=values)


Out = Annotated[Path, flag("The folder to write to.", metavar="DIR")]
Xlsx = Annotated[bool, switch("--xlsx", "Write a workbook too.")]
Integer = Annotated[bool, switch("--integer", "Whole units.")]
Mrp = Annotated[bool, switch("--mrp", "Order by MRP netting, with safety stocks of 0 or more.")]
Steps = Annotated[int | None, flag("Gradient steps. By default, set by the network's size.")]
_SYSTEMS = "sap, odoo (17.2 to 18), odoo-round-up, business-central or erpnext"
_READ, _COST, _RUN = "Reading files", "Costs and targets", "Simulation"
_DEMAND, _METHOD, _TODAY = "Demand that changes", "The paper's methods", "Today's state"


@dataclass(frozen=True)
class Input:
    network: Annotated[
        str | None,
        typer.Argument(metavar="[NETWORK]", help="A folder, a workbook, a Willems XML file, or example:NAME."),
    ] = None
    items: Annotated[Path | None, flag("The items table.", _READ)] = None
    bom: Annotated[Path | None, flag("The bill of materials.", _READ)] = None
    demand: Annotated[Path | None, flag("Demand history.", _READ)] = None
    forecast: Annotated[Path | None, flag("Expected demand by period, for levels that follow it.", _DEMAND)] = None
    in_stock: Annotated[Path | None, flag("Yes or no by item and period: was there stock?", _DEMAND)] = None
    suppliers: Annotated[Path | None, flag("Lead times by item or by supplier.", _READ)] = None
    resources: Annotated[Path | None, flag("The capacity of each machine that items share.", _READ)] = None
    receipts: Annotated[Path | None, flag("Past order and receipt dates, for measured lead times.", _READ)] = None
    join: Annotated[list[str] | None, flag("More columns for the items, by item.", _READ, metavar="FILE")] = None
    default: Annotated[list[str] | None, flag("For the items that lack one.", _READ, metavar="COLUMN=VALUE")] = None
    column: Annotated[
        list[str] | None, flag("Match a column by header, or by #position.", _READ, metavar="OURS=THEIRS")
    ] = None
    where: Annotated[list[str] | None, flag("Read only such rows.", _READ, metavar="COLUMN=VALUE")] = None
    prefer: Annotated[
        list[str] | None, flag("Among alternatives: first, last or COLUMN=VALUE.", _READ, metavar="CHOICE")
    ] = None
    ignore: Annotated[list[str] | None, flag("A column that means nothing here.", _READ, metavar="HEADER")] = None
    sheet: Annotated[list[str] | None, flag("A workbook's sheet.", _READ, metavar="TABLE=NAME")] = None
    rows: Annotated[list[str] | None, flag("Read only these rows of a file.", _READ, metavar="TABLE=2-40")] = None
    history: Annotated[str | None, flag("The dates of demand that count.", _READ, metavar="FIRST..LAST")] = None
    period: Annotated[str | None, choice("day|week|month", "What a period is; a day if not given.", _READ)] = None
    encoding: Annotated[str | None, flag("Of text that is not Unicode, such as cp1250.", _READ, metavar="NAME")] = None
    decimal: Annotated[str | None, choice("point|comma", "The decimal mark.", _READ)] = None
    date_order: Annotated[str | None, choice("dmy|mdy", "The order of day and month.", _READ)] = None
    as_of: Annotated[
        str | None, flag("The day for BOM lines and open orders, if not today.", _READ, metavar="YYYY-MM-DD")
    ] = None
    blank_parent: Annotated[str | None, choice("above|top", "What a blank parent means.", _READ)] = None
    indented_quantity: Annotated[str | None, choice("per-parent|cumulative", "What quantities are for.", _READ)] = None
    top_item: Annotated[str | None, flag("The top item that a parts list leaves out.", _READ, metavar="ID")] = None
    scrap_unit: Annotated[str | None, choice("percent|fraction|factor", "Of scrap without a sign.", _READ)] = None
    base_quantity: Annotated[str | None, choice("own|line", "Whose batch it is, in an indented BOM.", _READ)] = None
    demand_sign: Annotated[str | None, choice("positive|negative|negative-only", "The sign of demand.", _READ)] = None
    blank_demand: Annotated[str | None, choice("zero|missing", "Blanks around an item's history.", _READ)] = None
    bought_with_bom: Annotated[str | None, choice("bought|subcontracted", "Items said to be bought.", _READ)] = None
    zero_cost: Annotated[str | None, choice("free", "A unit cost of 0 is meant.", _READ)] = None
    holding_rate: Annotated[float | None, flag("Yearly holding cost over unit cost; 0.25 if not given.", _COST)] = None
    periods_per_year: Annotated[float | None, flag("By default 365, 52 or 12, after --period.", _COST)] = None
    service_level: Annotated[float | None, flag("For items without one, such as 0.95.", _COST)] = None
    fill_rate: Annotated[float | None, flag("The target of items without one, such as 0.98.", _COST)] = None

    @property
    def title(self) -> str:
        return Path(self.network or self.items or "").resolve().name.removeprefix("example:")


@dataclass(frozen=True)
class StateInput:
    stock: Annotated[Path | None, flag("What is on hand.", _TODAY)] = None
    open_orders: Annotated[Path | None, flag("Purchase, work and transfer orders.", _TODAY)] = None
    customer_orders: Annotated[Path | None, flag("What customers still wait for.", _TODAY)] = None
    very_late: Annotated[str | None, choice("drop|keep", "Orders that are over a year late.", _TODAY)] = None
    other_units: Annotated[str | None, choice("drop|same", "Lines whose unit cannot be converted.", _TODAY)] = None


@dataclass(frozen=True)
class Simulation:
    periods: Annotated[int | None, flag("Periods that count; 100, or those of a forecast.", _RUN)] = None
    warmup: Annotated[int | None, flag("Periods before those; by default until the long run.", _RUN)] = None
    replications: Annotated[int | None, flag("Scenarios: in all for simulate, else for each step.", _RUN)] = None
    seed: Annotated[int, flag("The same seed gives the same result.", _RUN)] = 0
    engine: Annotated[str, flag(", ".join(ENGINES) + ".", _RUN, metavar="NAME")] = "auto"
    dtype: Annotated[str | None, choice("float32|float64", "By default float32 where it will do.", _RUN)] = None
    memory: Annotated[str | None, flag("A budget such as 8GB; by default what is free.", _RUN, metavar="SIZE")] = None
    scheduler: Annotated[str | None, flag("The address of a Dask scheduler.", _RUN, metavar="ADDRESS")] = None
    follow_demand: Annotated[
        bool, switch("--follow-demand", "Forecast from the history, and follow that.", _DEMAND)
    ] = False
    constant_levels: Annotated[bool, switch("--constant-levels", "Fixed levels under a forecast.", _DEMAND)] = False
    whole_lots: Annotated[bool, switch("--whole-lots", "Made items start only whole multiples.", _RUN)] = False
    block_length: Annotated[int | None, flag("Periods of history drawn together; 1 is one by one.", _DEMAND)] = None
    quiet: Annotated[bool, switch("--quiet", "Print only warnings and errors.")] = False


@dataclass(frozen=True)
class Goal:
    method: Annotated[str, choice("auto|paper|gs", "paper: L1 penalty, two stages. gs: guaranteed service.")] = "auto"
    max_locations: Annotated[int | None, flag("Hold stock at no more than this many items.")] = None
    integer: Integer = False
    mrp: Mrp = False
    erp: Annotated[str | None, choice("SYSTEM", f"Plan under its rule, and write erp.csv: {_SYSTEMS}.")] = None
    budget: Annotated[float | None, flag("The most that the mean stock on hand may be worth.", metavar="VALUE")] = None
    from_plan: Annotated[
        Path | None, flag("Start from this plan, and change only what pays.", None, "--from", metavar="PLAN")
    ] = None
    time_limit: Annotated[float | None, flag("Seconds that the search may take.")] = None
    steps: Steps = None
    evaluation_replications: Annotated[int | None, flag("Fresh scenarios behind the reported cost.")] = None
    resume: Annotated[bool, switch("--resume", "Go on from the checkpoint in --out.")] = False
    xlsx: Xlsx = False
    recipe: Annotated[
        str | None, flag("paper: a TOML file of its settings, or the authors' by name.", _METHOD, metavar="NAME")
    ] = None
    l1_weight: Annotated[float | None, flag("paper: the weight lambda of the penalty.", _METHOD)] = None
    step_size: Annotated[float | None, flag("paper: the first step size.", _METHOD)] = None
    optimizer: Annotated[str | None, choice("fista|ssgd|sgd", "paper: for stage 1; fista if not given.", _METHOD)] = (
        None
    )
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
