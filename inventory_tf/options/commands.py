"""The options of the model, the goal, the run and the output; and which of them each command takes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import limits
from ..errors import InputError, require_between
from .declaring import Group, choice, option, options_of, switch
from .reading import ABOVE_ZERO, CHANGING_DEMAND, OF_THE_STATE, Defaults, PathLike, ReadOptions, StateTables, Tables

if TYPE_CHECKING:  # it imports NumPy, which --help does without
    from ..rules import Rules

TENSORFLOW_ENGINES = ("tf", "tf-sparse", "tf-dense")
ENGINES = ("auto", *TENSORFLOW_ENGINES, "numpy", "numpy-dense", "numba")
_SIMULATION = "Simulation"
_METHODS = "The paper's methods"
_SYSTEMS = "sap, odoo (17.2 to 18), odoo-round-up, odoo-19, business-central, erpnext or tryton"
_OPTIONS_OF_METHODS = {
    "auto": ("max_locations", "mrp", "budget", "steps"),
    "paper": ("l1_weight", "step_size", "optimizer", "recipe", "steps"),
    "gs": ("safety_factor",),
}


@dataclass(frozen=True)
class RuleOptions(Group):
    """They belong to the model and to the goal alike."""

    integer: bool | None = choice("Whole units for all items, or for none. By default, for those counted in pieces.")
    mrp: bool | None = choice("Safety stocks for MRP netting, or reorder points. By default MRP, for a plant.")


@dataclass(frozen=True)
class ModelOptions(RuleOptions):
    panel = _SIMULATION

    periods: int | None = option(
        "Periods that count; 100, those of a forecast, or a calendar's year.", least=1, most=limits.HORIZON
    )
    warmup: int | None = option("Periods before those; by default until the long run.", least=0)
    engine: str = option(", ".join(ENGINES) + ".", "auto", choices="|".join(ENGINES), metavar="NAME")
    dtype: str | None = option("By default float32 where it will do.", choices="float32|float64")
    memory: int | str | None = option("A budget such as 8GB; by default what is free.", typed=str, metavar="SIZE")
    client: Any = option("A Dask scheduler's address, or a client.", flag="--scheduler", typed=str, metavar="ADDRESS")
    whole_lots: bool | None = choice(
        "A shop floor that starts whole work orders, or the paper's model. By default the floor, for a plant."
    )
    follow_demand: bool | None = choice(
        "Follow a forecast from the history. By default, if that has a trend, a season or shifts.",
        panel=CHANGING_DEMAND,
    )
    constant_levels: bool | None = choice("Fixed levels under a forecast.", panel=CHANGING_DEMAND)
    block_length: int | None = option(
        "Periods of history drawn together; 1 is one by one.", least=1, panel=CHANGING_DEMAND
    )
    rules: "Rules | None" = option("`Rules`: your own decisions, in place of the standard ones.", flag=None)
    device: str | None = option('Places a TensorFlow engine, as in "/GPU:0".', flag=None)
    expected_replications: float = option('Tells engine="auto" how long the whole job is.', math.inf, flag=None)

    @property
    def rule_out_the_floor(self) -> bool:
        """Only the paper's model runs on TensorFlow or NumPy."""
        return self.engine not in ("auto", "numba") or self.rules is not None or self.device is not None


@dataclass(frozen=True)
class Settings(RuleOptions):
    """What decides the answer of a search, besides the network and the model."""

    method: str = option("paper: L1 penalty, two stages. gs: guaranteed service.", "auto", choices="auto|paper|gs")
    max_locations: int | None = option("Hold stock at no more than this many items.", least=0, can_be_off=True)
    budget: float | None = option(
        "The most that the mean stock on hand may be worth.", between=ABOVE_ZERO, metavar="VALUE", can_be_off=True
    )
    erp: str | None = option(f"Plan under its rule, and write erp.csv: {_SYSTEMS}.", metavar="SYSTEM", can_be_off=True)
    warehouse: str | None = option("For erp.csv: where the items without a site are kept.", metavar="NAME")
    steps: int | None = option("Gradient steps. By default, set by the network's size.", least=1)
    recipe: Any = option(
        "paper: a TOML file of its settings, or the authors' by name.", typed=str, metavar="NAME", panel=_METHODS
    )
    l1_weight: float | None = option("paper: the weight lambda of the penalty.", panel=_METHODS)
    step_size: float | None = option("paper: the first step size.", between=ABOVE_ZERO, panel=_METHODS)
    optimizer: str | None = option("paper: for stage 1; fista if not given.", choices="fista|ssgd|sgd", panel=_METHODS)
    safety_factor: float | None = option("gs: standard deviations of cover; by default 1.645.", panel=_METHODS)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("--l1-weight", self.l1_weight or None, 0)
        require_between("--safety-factor", self.safety_factor or None, 0)
        if self.warehouse is not None and self.erp is None:
            raise InputError("--warehouse goes into erp.csv. Add --erp, or drop it.")
        for name, value in self.changed().items():
            owners = [method for method, options in _OPTIONS_OF_METHODS.items() if name in options]
            if owners and value is not False and self.method not in owners:
                flag = self.declared()[name].flag
                raise InputError(f"{flag} belongs to --method {owners[0]}. Drop it, or change the method.")


@dataclass(frozen=True)
class Sampling(Group):
    seed: int = option("The same seed gives the same result.", 0, least=0, panel=_SIMULATION)
    replications: int | None = option("Scenarios: in all for simulate, else for each step.", least=1, panel=_SIMULATION)


@dataclass(frozen=True)
class RunOptions(Sampling):
    """How a search is carried out."""

    from_plan: Any = option(
        "Renew this plan: keep its options, and change only what pays.", flag="--from", typed=Path, metavar="PLAN"
    )
    time_limit: float | None = option("Seconds that the search may take.", between=ABOVE_ZERO)
    evaluation_replications: int | None = option("Fresh scenarios behind the reported cost.", least=1)
    explain: bool | None = choice(
        "Say what holds products up, and what shorter lead times would save. By default, up to 20,000 items."
    )
    resume: bool = switch("Go on from the checkpoint in --out.")
    checkpoint: PathLike | None = option("The checkpoint's file, if it is not to be in `out`.", flag=None)
    progress: Callable[[Any], None] | None = option("Called with each step's phase, number and cost.", flag=None)


@dataclass(frozen=True)
class Output(Group):
    out: PathLike | None = option("The folder to write to.", typed=Path, metavar="DIR")
    xlsx: bool = switch("Write a workbook too.")
    notify: Callable[[str], None] | None = option("Called with each notice as it arises.", flag=None)


@dataclass(frozen=True)
class OptimizeOptions(Group):
    scenarios: Any = option("Search on these, from `Simulator.scenarios`; a quarter is kept for the report.", flag=None)


@dataclass(frozen=True)
class SimulateOptions(Group):
    base_stock: Any = option(
        "A plan's folder or levels; by default the items' base_stock column.", typed=Path, metavar="PLAN"
    )
    gradient: bool = switch("Add the derivative of the cost by each level.")
    replay: PathLike | None = option("Run this demand path once, as it is.", typed=Path)


@dataclass(frozen=True)
class OrderOptions(Group):
    base_stock: Any = option("A plan's folder or levels; else one is made.", typed=Path, metavar="PLAN")
    by_rule: bool = switch("Order just what the record calls for, also where sales are lost.")
    quantities: Any = option(
        "Your own quantities for some items; their parts are worked out again.", typed=Path, metavar="FILE"
    )
    try_orders: Any = option(
        "Customer orders that are not booked yet: say when each can be promised.", typed=Path, metavar="FILE"
    )
    since: PathLike | None = option("The folder of earlier orders: say what has changed.", typed=Path, metavar="DIR")


@dataclass(frozen=True)
class BacktestOptions(Group):
    holdout: int = option("The last periods of history, which the plan must not see.", MISSING)


@dataclass(frozen=True)
class FrontierOptions(Group):
    locations: Sequence[int] | None = option("The limits to try.", listed=int, metavar="10,20,40")
    points: int | None = option("Otherwise, how many limits to spread evenly; 6 if not given.", least=2)
    fill_rates: Sequence[float] | None = option("Or stock against these targets.", listed=float, metavar="0.9,0.95")


@dataclass(frozen=True)
class GenerateOptions(Group):
    size: int = option("The number of items.", MISSING)
    shape: str = option("general has ten links an item.", "general", choices="general|tree")


@dataclass(frozen=True)
class LiveOptions(Group):
    erp: str = option("The system that runs there.", "tryton", choices="tryton")
    url: str | None = option("Its address, with the database; else that in inventory.toml.", metavar="URL")
    company: str | None = option("The company, if it has several.", metavar="NAME")
    allow_http: bool = switch("Send the key in clear, to an http address on another computer.")
    progress: Callable[[str], None] | None = option("Called with what is being read or written.", flag=None)


@dataclass(frozen=True)
class PushOptions(Group):
    yes: bool = switch("Write the changes, which are otherwise only listed.")


_NETWORK = options_of(Tables, Defaults) | options_of(
    ReadOptions, without=" ".join([*Defaults.declared(), *OF_THE_STATE])
)
_NETWORK["calendar"] = StateTables.declared()["calendar"]
READING = options_of(Tables, StateTables, ReadOptions) | _NETWORK
_SEARCH = options_of(ModelOptions, Settings, RunOptions, Output)
COMMANDS = {
    "optimize": _NETWORK | _SEARCH | options_of(OptimizeOptions),
    "orders": options_of(OrderOptions) | READING | _SEARCH,
    "simulate": options_of(SimulateOptions) | _NETWORK | options_of(ModelOptions, Sampling, Output),
    "backtest": options_of(BacktestOptions) | _NETWORK | _SEARCH,
    "frontier": options_of(FrontierOptions)
    | _NETWORK
    | options_of(ModelOptions, Sampling, Output, without="xlsx")
    | {name: _SEARCH[name] for name in ("steps", "progress")},
    "check": READING | options_of(ModelOptions, Sampling),
    "pull": options_of(LiveOptions) | {"out": _SEARCH["out"]},
    "push": options_of(LiveOptions, PushOptions),
    "generate": options_of(GenerateOptions) | {name: _SEARCH[name] for name in ("seed", "out")},
}
