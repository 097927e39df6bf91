"""Each column of the items table, declared once. Reading, checking, the engines' model and a checkpoint's
fingerprint all follow from this list; docs/files.md describes it for users."""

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

    def read(self, items: Table) -> np.ndarray:
        """One value for each row. A refused cell is reported, and counts as blank."""
        if self.kind == "text":
            return items.text(self.name).to_numpy(object)
        if self.kind == "flag":
            return items.flags(self.name)
        if self.kind == "switch":  # a flag whose blank leaves the choice to the command line
            return np.where(items.text(self.name) == "", nan, items.flags(self.name))
        values = items.numbers(self.name, required=self.required, signed=self.signed)
        faults = {
            f"is above the limit of {self.most:,} periods. Correct it, or use a longer period.": values > self.most,
            "is not between 0 and 1. Enter a share such as 0.95 or 95%.": (self.kind == "share")
            & ((values == 0) | (values > 1) | ((values == 1) & (not self.may_be_all))),
        }
        if self.whole:
            fractional = abs(values - values.round()) > ROUNDING
            faults[
                "is not a whole number"
                + (" of periods. Round it, or use a shorter --period." if self.time_power else ". Round it.")
            ] = fractional
            values = values.round()
        for fault, bad in faults.items():
            items.refuse(self.name, bad, f"{{}} {fault}".format)
            values[bad] = nan
        return np.where(np.isnan(values), self.blank, values)

    def is_used(self, values: np.ndarray) -> bool:
        """Whether any of a network's values differs from a blank cell."""
        return not np.array_equal(values, np.full(len(values), self.blank), equal_nan=True)


_COLUMNS = (
    Column("item", "text", reach="read"),
    Column("lead_time", blank=0, required=True, most=limits.LEAD_TIME, time_power=1),
    Column("lead_time_std", blank=0, most=limits.LEAD_TIME, time_power=1),
    Column("receiving_time", blank=0, most=limits.LEAD_TIME, time_power=1),
    Column("service_time", blank=0, most=limits.LEAD_TIME, time_power=1, reach="simulated"),
    Column("holding_cost", time_power=-1, reach="simulated"),
    Column("unit_cost"),
    Column("stockout_cost", time_power=-1, reach="simulated"),
    Column("service_level", "share", reach="read"),
    Column("fill_rate_target", "share"),
    Column("demand_mean", time_power=-1),
    Column("demand_std", time_power=-0.5),
    Column("demand_distribution", "text"),
    Column("demand_autocorrelation", blank=0, signed=True),
    Column("initial_inventory", signed=True, reach="simulated"),
    Column("base_stock"),
    Column("min_stock", blank=0),
    Column("max_stock", blank=inf),
    Column("capacity", blank=inf, time_power=-1, reach="simulated"),
    Column("resource", "text"),
    Column("resource_use", blank=1, reach="simulated"),
    Column("setup_time", blank=0, reach="simulated"),
    Column("lost_sales", kind="flag", reach="simulated"),
    Column("min_order", blank=0, reach="simulated"),
    Column("order_multiple", blank=0, reach="simulated"),
    Column("max_order", blank=inf),
    Column("good_share", "share", blank=1, may_be_all=True),
    Column("fixed_lot", blank=0, reach="read"),
    Column("min_max_gap"),
    Column("whole_lots", "switch"),
    Column("review_period", blank=1, whole=True, most=limits.LEAD_TIME, time_power=1, reach="simulated"),
    Column("order_cost", blank=0, reach="simulated"),
    Column("reorder_point", reach="read"),
    Column("order_up_to", reach="read"),
    Column("safety_stock", signed=True, reach="read"),
    Column("priority", whole=True, reach="simulated"),
    Column("site", "text"),
    Column("source_site", "text", reach="read"),
    Column("supplier", "text"),
    Column("subcontracted", "flag"),
    Column("unit", "text"),
    Column("order_day", "text"),
    Column("min_order_value"),
    Column("skips_closed_days", kind="flag"),
    Column("whole_before_scrap", kind="flag"),
    Column("erp_id", "text"),
    Column("item_class", "text"),
    Column("shelf_life", time_power=1),
    Column("pinned_base_stock"),
    Column("pinned_safety_stock", signed=True),
    Column("stated_demand", is_for_users=False),
    Column("supplier_delay", blank=0, most=limits.LEAD_TIME, time_power=1, is_for_users=False),
    Column("phantom", "flag", reach="read"),
    Column("description", "text"),
)
ITEM_COLUMNS = {column.name: column for column in _COLUMNS}


def read_columns(items: Table) -> Fields:
    return {name: column.read(items) for name, column in ITEM_COLUMNS.items()}


def reaching(*reaches: str) -> list[Column]:
    return [column for column in _COLUMNS if column.reach in reaches]
