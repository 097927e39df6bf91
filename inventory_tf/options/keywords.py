"""Each public function's keywords, as editors and type checkers need them.

Written by docs/make_keywords.py from the options, so change those and run `make docs`.
"""

# fmt: off
# ruff: noqa: E501
import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

if TYPE_CHECKING:
    from ..rules import Rules
    from .reading import TableSources


class _ItemsOfOptimize(TypedDict, total=False):
    items: str | os.PathLike[str] | None
    """The items table."""
    bom: str | os.PathLike[str] | None
    """The bill of materials."""
    demand: str | os.PathLike[str] | None
    """Demand history."""
    forecast: str | os.PathLike[str] | None
    """Expected demand by period, for levels that follow it."""
    suppliers: str | os.PathLike[str] | None
    """Lead times by item or by supplier."""
    in_stock: str | os.PathLike[str] | None
    """Yes or no by item and period: was there stock?"""
    resources: str | os.PathLike[str] | None
    """The capacity of each machine that items share."""
    overrides: str | os.PathLike[str] | None
    """What you know better: item, field, value, and from, until, note."""
    receipts: str | os.PathLike[str] | None
    """Past order and receipt dates, for measured lead times."""
    calendar: "TableSources | None"
    """Closed days: date, and optionally until, site and supplier."""


class _HoldingRateOfOptimize(TypedDict, total=False):
    holding_rate: float | None
    """Yearly holding cost over unit cost; 0.25 if not given."""
    periods_per_year: float | None
    """By default 365, 52 or 12, after --period."""
    service_level: float | None
    """For items without one, such as 0.95."""
    fill_rate: float | str | Mapping[str, float] | None
    """The target of items without one: 0.98, or by class A=0.99,B=0.97,C=0.9."""
    columns: Any
    """Match a column by header, or by #position."""
    join: Any
    """More columns for the items, by item."""
    default: Any
    """For the items that lack one."""
    where: Any
    """Read only such rows."""
    prefer: Any
    """Among alternatives: first, last or COLUMN=VALUE."""
    ignore: Any
    """A column that means nothing here."""
    ignore_others: bool | None
    """Pass over all columns that are not known."""
    skip: Any
    """A file in the folder that is not to be read."""
    unlimited: Any
    """A resource that limits nothing, or all without a capacity."""
    sheet: Any
    """A workbook's sheet."""
    rows: Any
    """Read only these rows of a file."""
    history: str | None
    """The dates of demand that count."""
    period: str | None
    """The plan's grid, and the unit of a bare lead time; a day if not given."""
    encoding: str | None
    """Of text that is not Unicode, if it is misread: cp1250."""
    decimal: str | None
    """The decimal mark."""
    date_order: str | None
    """The order of day and month."""
    as_of: str | datetime.date | None
    """The day for BOM lines and open orders, if not today."""
    blank_parent: str | None
    """What a blank parent means."""
    indented_quantity: str | None
    """What quantities are for."""
    top_item: str | None
    """The top item that a parts list leaves out."""
    scrap_unit: str | None
    """Of scrap without a sign."""
    base_quantity: str | None
    """Whose batch it is, in an indented BOM."""
    demand_sign: str | None
    """The sign of demand."""
    one_offs: str | None
    """Lines far above their item's others; left out if not given."""
    forecast_error: float | None
    """Of a forecast that has no other measure of it: a period's standard deviation over its mean, such as 0.3."""
    blank_demand: str | None
    """Blanks around an item's history."""
    bought_with_bom: str | None
    """Items said to be bought."""
    blank_quantity: str | None
    """A BOM line without one."""
    part_issues: str | None
    """Stock movements of parts."""
    zero_cost: str | None
    """A unit cost of 0 is meant."""
    working_days: str | None
    """The days on which orders start and arrive."""
    holidays: str | None
    """A country's public holidays, such as DE or DE-BY."""
    next_run: int | None
    """The periods until orders are worked out again; 1 if not given."""


class _IntegerOfOptimize(TypedDict, total=False):
    integer: bool | None
    """Whole units for all items, or for none. By default, for those counted in pieces."""
    mrp: bool | None
    """Safety stocks for MRP netting, or reorder points. By default MRP, for a plant."""
    memory: int | str | None
    """A budget such as 8GB; by default what is free."""
    client: Any
    """A Dask scheduler's address, or a client."""
    whole_lots: bool | None
    """A shop floor that starts whole work orders, or the paper's model. By default the floor, for a plant."""
    follow_demand: bool | None
    """Follow a forecast from the history. By default, if that has a trend, a season or shifts."""
    constant_levels: bool | None
    """Fixed levels under a forecast."""
    block_length: int | None
    """Periods of history drawn together; 1 is one by one."""
    rules: "Rules | None"
    """`Rules`: your own decisions, in place of the standard ones."""
    device: str | None
    """Places a TensorFlow engine, as in "/GPU:0"."""
    expected_replications: float
    """Tells engine="auto" how long the whole job is."""


class _PeriodsOfOptimize(TypedDict, total=False):
    periods: int | None
    """Periods that count; 100, those of a forecast, or a calendar's year."""
    warmup: int | None
    """Periods before those; by default until the long run."""
    engine: str
    """auto, tf, tf-sparse, tf-dense, numpy, numpy-dense, numba."""
    dtype: str | None
    """By default float32 where it will do."""
    replications: int | None
    """Scenarios: in all for simulate, else for each step."""


class _MethodOfOptimize(TypedDict, total=False):
    method: str
    """paper: L1 penalty, two stages. gs: guaranteed service."""
    max_locations: int | None
    """Hold stock at no more than this many items."""
    budget: float | None
    """The most that the mean stock on hand may be worth."""
    erp: str | Literal[False] | None
    """Plan under its rule, and write erp.csv: sap, odoo (17.2 to 18), odoo-round-up, odoo-19, business-central, erpnext or tryton."""
    warehouse: str | None
    """For erp.csv: where the items without a site are kept."""
    recipe: Any
    """paper: a TOML file of its settings, or the authors' by name."""
    l1_weight: float | None
    """paper: the weight lambda of the penalty."""
    step_size: float | None
    """paper: the first step size."""
    optimizer: str | None
    """paper: for stage 1; fista if not given."""
    safety_factor: float | None
    """gs: standard deviations of cover; by default 1.645."""
    from_plan: Any
    """Renew this plan: keep its options, and change only what pays."""
    time_limit: float | None
    """Seconds that the search may take."""
    evaluation_replications: int | None
    """Fresh scenarios behind the reported cost."""
    explain: bool | None
    """Say what holds products up, and what shorter lead times would save. By default, up to 20,000 items."""
    resume: bool
    """Go on from the checkpoint in --out."""
    checkpoint: str | os.PathLike[str] | None
    """The checkpoint's file, if it is not to be in `out`."""


class _StepsOfOptimize(TypedDict, total=False):
    steps: int | None
    """Gradient steps. By default, set by the network's size."""
    progress: Callable[[Any], None] | None
    """Called with each step's phase, number and cost."""


class _SeedOfOptimize(TypedDict, total=False):
    seed: int
    """The same seed gives the same result."""


class _OutOfOptimize(TypedDict, total=False):
    out: str | os.PathLike[str] | None
    """The folder to write to."""


class _XlsxOfOptimize(TypedDict, total=False):
    xlsx: bool
    """Write a workbook too."""


class _NotifyOfOptimize(TypedDict, total=False):
    notify: Callable[[str], None] | None
    """Called with each notice as it arises."""


class _ScenariosOfOptimize(TypedDict, total=False):
    scenarios: Any
    """Search on these, from `Simulator.scenarios`; a quarter is kept for the report."""


class _ByRuleOfOrders(TypedDict, total=False):
    by_rule: bool
    """Order just what the record calls for, also where sales are lost."""
    quantities: Any
    """Your own quantities for some items; their parts are worked out again."""
    try_orders: Any
    """Customer orders that are not booked yet: say when each can be promised."""
    since: str | os.PathLike[str] | None
    """The folder of earlier orders: say what has changed."""


class _StockOfOrders(TypedDict, total=False):
    stock: "TableSources | None"
    """What is on hand."""
    open_orders: "TableSources | None"
    """Purchase, work and transfer orders; repeat it for several files."""
    customer_orders: "TableSources | None"
    """What customers still wait for."""


class _VeryLateOfOrders(TypedDict, total=False):
    very_late: str | None
    """Orders that are over a year late."""
    blank_orders: str | None
    """Order lines without a quantity."""
    repeated_orders: str | None
    """Orders in two files."""
    review_day: str | None
    """A review day of the items that have a review period and no order_day."""
    far_off: str | None
    """Orders that are due in decades."""
    status: Any
    """What a status means: open, closed, not-started, blocked."""
    other_units: str | None
    """Lines whose unit cannot be converted."""


class _GradientOfSimulate(TypedDict, total=False):
    gradient: bool
    """Add the derivative of the cost by each level."""
    replay: str | os.PathLike[str] | None
    """Run this demand path once, as it is."""


class _PointsOfFrontier(TypedDict, total=False):
    points: int | None
    """Otherwise, how many limits to spread evenly; 6 if not given."""
    fill_rates: Sequence[float] | None
    """Or stock against these targets."""


class _ErpOfPull(TypedDict, total=False):
    erp: str
    """The system that runs there."""
    url: str | None
    """Its address, with the database; else that in inventory.toml."""
    company: str | None
    """The company, if it has several."""
    allow_http: bool
    """Send the key in clear, to an http address on another computer."""
    progress: Callable[[str], None] | None
    """Called with what is being read or written."""


class _YesOfPush(TypedDict, total=False):
    yes: bool
    """Write the changes, which are otherwise only listed."""


class _ShapeOfGenerate(TypedDict, total=False):
    shape: str
    """general has ten links an item."""


class OptimizeKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _IntegerOfOptimize,
    _PeriodsOfOptimize,
    _MethodOfOptimize,
    _StepsOfOptimize,
    _SeedOfOptimize,
    _OutOfOptimize,
    _XlsxOfOptimize,
    _NotifyOfOptimize,
    _ScenariosOfOptimize,
):
    """Of `optimize`."""


class OrdersKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _IntegerOfOptimize,
    _PeriodsOfOptimize,
    _MethodOfOptimize,
    _StepsOfOptimize,
    _SeedOfOptimize,
    _OutOfOptimize,
    _XlsxOfOptimize,
    _NotifyOfOptimize,
    _ByRuleOfOrders,
    _StockOfOrders,
    _VeryLateOfOrders,
):
    """Of `orders`."""


class SimulateKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _IntegerOfOptimize,
    _PeriodsOfOptimize,
    _SeedOfOptimize,
    _OutOfOptimize,
    _XlsxOfOptimize,
    _NotifyOfOptimize,
    _GradientOfSimulate,
):
    """Of `simulate`."""


class BacktestKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _IntegerOfOptimize,
    _PeriodsOfOptimize,
    _MethodOfOptimize,
    _StepsOfOptimize,
    _SeedOfOptimize,
    _OutOfOptimize,
    _XlsxOfOptimize,
    _NotifyOfOptimize,
):
    """Of `backtest`."""


class FrontierKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _IntegerOfOptimize,
    _PeriodsOfOptimize,
    _StepsOfOptimize,
    _SeedOfOptimize,
    _OutOfOptimize,
    _NotifyOfOptimize,
    _PointsOfFrontier,
):
    """Of `frontier`."""


class CheckKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _IntegerOfOptimize,
    _PeriodsOfOptimize,
    _SeedOfOptimize,
    _StockOfOrders,
    _VeryLateOfOrders,
):
    """Of `check`."""


class PullKeywords(
    _ErpOfPull,
):
    """Of `pull`."""


class PushKeywords(
    _ErpOfPull,
    _YesOfPush,
):
    """Of `push`."""


class GenerateKeywords(
    _SeedOfOptimize,
    _OutOfOptimize,
    _ShapeOfGenerate,
):
    """Of `generate`."""


class ReadNetworkKeywords(
    _ItemsOfOptimize,
    _HoldingRateOfOptimize,
    _StockOfOrders,
    _VeryLateOfOrders,
):
    """Of `read_network`."""


class ReadPlanKeywords(
    _HoldingRateOfOptimize,
    _VeryLateOfOrders,
):
    """Of `read_plan`."""


class SimulatorKeywords(
    _IntegerOfOptimize,
):
    """Of `Simulator`."""
