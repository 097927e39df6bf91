"""Each column of the items table, declared once.

Reading, checking, the engines' model, a checkpoint's fingerprint and the table in docs/files.md all follow from this
list. After a change, run `make docs`.
"""

from dataclasses import dataclass
from math import inf, nan
from typing import Literal

import numpy as np

from .. import limits
from ..table import Fields, Table

ROUNDING = 1e-9  # 21 days are 3 weeks, whatever the last bit says


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["number", "share", "flag", "switch", "text"] = "number"
    blank: float = nan  # what a blank cell means; NaN is "not given"
    required: bool = False
    signed: bool = False
    whole: bool = False
    is_for_users: bool = True  # if not, only the reader fills it
    may_be_all: bool = False  # of a share
    most: float = inf  # in periods
    time_power: float = 0  # given for a unit of time that is r periods long, it is multiplied by r to this power
    # "read": only turned into other columns. "kept": an array of the network. "simulated": the engines get it too.
    reach: Literal["read", "kept", "simulated"] = "kept"
    header: str = ""  # by which the docs call it, if not by its name
    about: str = ""  # its row in docs/files.md; blank for one that only the reader fills

    def read(self, items: Table) -> np.ndarray:
        """One value for each row. A refused cell is reported, and counts as blank."""
        if self.kind == "text":
            return items.text(self.name).to_numpy(object)
        if self.kind == "flag":
            return items.flags(self.name)
        if self.kind == "switch":  # a flag whose blank leaves the choice to the command line
            return np.where(items.text(self.name) == "", nan, items.flags(self.name))
        values = items.numbers(self.name, required=self.required, signed=self.signed)
        too_long = f"is above the limit of {self.most:,} periods. Correct it, or use a longer period."
        faults = {too_long: values > self.most}
        if self.kind == "share":
            is_too_high = values > 1 if self.may_be_all else values >= 1
            faults["is not between 0 and 1. Enter a share such as 0.95 or 95%."] = (values == 0) | is_too_high
        if self.whole:
            ending = " of periods. Round it, or use a shorter --period." if self.time_power else ". Round it."
            faults[f"is not a whole number{ending}"] = abs(values - values.round()) > ROUNDING
            values = values.round()
        for fault, bad in faults.items():
            items.refuse(self.name, bad, f"{{}} {fault}".format)
            values[bad] = nan
        return np.where(np.isnan(values), self.blank, values)

    def is_used(self, values: np.ndarray) -> bool:
        """Whether any of a network's values differs from a blank cell."""
        return not np.array_equal(values, np.full(len(values), self.blank), equal_nan=True)


_COLUMNS = (
    Column(
        "item",
        "text",
        reach="read",
        about="The id, as text: `007` is not `7`. Other tables may use a unique description instead.",
    ),
    Column(
        "lead_time",
        blank=0,
        required=True,
        most=limits.LEAD_TIME,
        time_power=1,
        about="Periods from the start of an order to its arrival.",
    ),
    Column(
        "lead_time_std",
        blank=0,
        most=limits.LEAD_TIME,
        time_power=1,
        about="The standard deviation of a lead time that varies.",
    ),
    Column(
        "receiving_time",
        blank=0,
        most=limits.LEAD_TIME,
        time_power=1,
        about="Periods from a delivery until it can be used. They are added to a `purchase_time` or `production_time`.",
    ),
    Column(
        "service_time",
        blank=0,
        most=limits.LEAD_TIME,
        time_power=1,
        reach="simulated",
        about="Periods that a customer waits by agreement.",
    ),
    Column(
        "holding_cost",
        time_power=-1,
        reach="simulated",
        about="The cost of holding one unit for a period. If blank, it is the unit cost x `--holding-rate` (0.25) /"
        " `--periods-per-year`.",
    ),
    Column(
        "unit_cost",
        about="The value of one unit. It or a holding cost is required. A made item without either gets the cost of"
        " its parts.",
    ),
    Column(
        "stockout_cost",
        time_power=-1,
        reach="simulated",
        about="The cost of one unit that is a period late, or lost. An item with demand needs this or one of the "
        "next two, unless you pass `--service-level` or `--fill-rate`.",
    ),
    Column(
        "service_level",
        "share",
        reach="read",
        about="A share `p` that stands for a stockout cost of holding cost x `p / (1 - p)`.",
    ),
    Column("fill_rate_target", "share", about="The share of demand that is to be served on time."),
    Column(
        "demand_mean",
        time_power=-1,
        about="Customers' mean demand a period. A [history](demand.md) takes precedence, unless a distribution is "
        "named.",
    ),
    Column("demand_std", time_power=-0.5, about="Its standard deviation."),
    Column("demand_distribution", "text", about="Such as `normal`, `gamma` or `poisson`; see [Demand](demand.md)."),
    Column(
        "demand_autocorrelation",
        blank=0,
        signed=True,
        about="The correlation between one period's demand and the next.",
    ),
    Column(
        "initial_inventory",
        signed=True,
        reach="simulated",
        about="The stock that a simulation opens with. If blank, it opens at the level.",
    ),
    Column(
        "base_stock",
        about="Today's level, for comparison. `reorder_point` with `order_up_to`, or `safety_stock`, serve too.",
    ),
    Column("min_stock", blank=0, about="The lowest level that a plan may have."),
    Column(
        "max_stock",
        blank=inf,
        about="The highest. If both are equal they fix the level, and a maximum of 0 forbids stock.",
    ),
    Column("capacity", blank=inf, time_power=-1, reach="simulated", about="The most units that can start in a period."),
    Column(
        "resource",
        "text",
        about="A [machine or line](floor.md#its-rules) that the item shares. A table `resources` gives each "
        "`resource` its `capacity` a period.",
    ),
    Column(
        "resource_use",
        blank=1,
        reach="simulated",
        about="What one unit takes of it, in the unit of that capacity. If blank, it is 1.",
    ),
    Column("setup_time", blank=0, reach="simulated", about="What each order takes of it, likewise."),
    Column("lost_sales", kind="flag", reach="simulated", about="`yes` if customers do not wait for what is missing."),
    Column("min_order", blank=0, reach="simulated", about="The smallest order, under the [order rule](model.md#lots)."),
    Column("order_multiple", blank=0, reach="simulated", about="Orders are multiples of this, such as a pack."),
    Column("max_order", blank=inf, about="A larger order is split."),
    Column(
        "good_share",
        "share",
        blank=1,
        may_be_all=True,
        header="yield",
        about="The share of the output that is good, such as 95%. Parts and machine time are for what is started.",
    ),
    Column("fixed_lot", blank=0, reach="read", about="Orders are multiples of this lot."),
    Column("min_max_gap", about="How far above the reorder point an order fills up."),
    Column("whole_lots", "switch", about="`no` lets the item start in part on [the floor](floor.md#its-rules)."),
    Column(
        "review_period",
        blank=1,
        whole=True,
        most=limits.LEAD_TIME,
        time_power=1,
        reach="simulated",
        about="The item can be ordered only every so many periods.",
    ),
    Column(
        "order_cost",
        blank=0,
        reach="simulated",
        about="The cost of placing one order. With it and no gap, the gap is chosen.",
    ),
    Column("reorder_point", reach="read", about="Today's reorder point."),
    Column("order_up_to", reach="read", about="Today's maximum. Without an order cost, the plan keeps today's gap."),
    Column("safety_stock", signed=True, reach="read", about="Today's safety stock."),
    Column(
        "priority", whole=True, reach="simulated", about="Who gets a short part first: 1 is first, and a blank is last."
    ),
    Column("site", "text", about="Where the item is kept; see [Sites](#sites)."),
    Column("source_site", "text", reach="read", about="The site that it comes from."),
    Column("supplier", "text", about="For [today's orders](orders.md)."),
    Column("subcontracted", "flag", about="`yes` if its supplier is given the parts."),
    Column(
        "unit",
        "text",
        about="The unit of measure, or else the BOM's. It says [whether the item is "
        "whole](optimizing.md#what-the-data-decide).",
    ),
    Column(
        "order_day",
        "text",
        about="The weekdays on which it is [ordered](orders.md#calendar), or the date of one review.",
    ),
    Column("min_order_value", about="The least value of an order to its supplier."),
    Column("skips_closed_days", kind="flag"),
    Column("whole_before_scrap", kind="flag"),
    Column("erp_id", "text", about="The id of its rule [in Odoo](erp.md)."),
    Column("item_class", "text", header="class", about="For [targets by class](demand.md#overrides)."),
    Column(
        "shelf_life", time_power=1, about="Periods for which it keeps. Stock that would outlast them gets a warning."
    ),
    Column("pinned_base_stock", about="A level that no plan changes."),
    Column("pinned_safety_stock", signed=True, about="A safety stock that no plan changes."),
    Column("stated_demand", is_for_users=False),
    Column("supplier_delay", blank=0, most=limits.LEAD_TIME, time_power=1, is_for_users=False),
    Column("phantom", "flag", reach="read", about="`yes` if its components go straight into its parents."),
    Column("description", "text", about="Shown beside the id."),
)
ITEM_COLUMNS = {column.name: column for column in _COLUMNS}


def read_columns(items: Table) -> Fields:
    return {name: column.read(items) for name, column in ITEM_COLUMNS.items()}


def reaching(*reaches: str) -> list[Column]:
    return [column for column in _COLUMNS if column.reach in reaches]
