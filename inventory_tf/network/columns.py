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
    headers: str = ""  # other names for it, between commas; case, spaces, signs and units do not count
    kind: Literal["number", "share", "flag", "switch", "text"] = "number"
    blank: float = nan  # what a blank cell means; NaN is "not given"
    required: bool = False
    signed: bool = False
    whole: bool = False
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
            & ((values == 0) | (values >= 1)),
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


_THINGS = ("item", "SKU", "part", "material", "product", "article")
_TAGS = ("", "number", "no", "nr", "num", "code", "id")
ID_HEADERS = ", ".join([*(f"{thing} {tag}" for thing in _THINGS for tag in _TAGS), "id", "PN", "stock code"])
_NAME_HEADERS = ", ".join(f"{thing} {what}" for thing in _THINGS for what in ("name", "description"))
SITE_HEADERS = "plant, WERKS, Werk, Plnt, site code, site id, depot, warehouse, location, location code"

_COLUMNS = (
    Column("item", ID_HEADERS, "text", reach="read"),
    Column(
        "lead_time",
        "LT, lead time mean, mean lead time, avg lead time, replenishment lead time, WZEIT",
        blank=0,
        required=True,
        most=limits.LEAD_TIME,
        time_power=1,
    ),
    Column(
        "lead_time_std",
        "lead time std dev, lead time SD, lead time stdev, lead time standard deviation",
        blank=0,
        most=limits.LEAD_TIME,
        time_power=1,
    ),
    Column(
        "service_time",
        "quoted lead time, customer lead time",
        blank=0,
        most=limits.LEAD_TIME,
        time_power=1,
        reach="simulated",
    ),
    Column("holding_cost", "carrying cost", time_power=-1, reach="simulated"),
    Column(
        "unit_cost", "cost, standard cost, std cost, standard price, unit price, unit value, cost per unit, item cost"
    ),
    Column(
        "stockout_cost", "shortage cost, backorder cost, backlog cost, penalty cost", time_power=-1, reach="simulated"
    ),
    Column("service_level", "target service level, service level target", "share", reach="read"),
    Column("fill_rate_target", "target fill rate", "share"),
    Column("demand_mean", "demand, mean demand, avg demand, average demand", time_power=-1),
    Column(
        "demand_std",
        "demand std dev, demand stdev, demand SD, std dev demand, std demand, demand standard deviation",
        time_power=-0.5,
    ),
    Column("demand_distribution", "distribution", "text"),
    Column("demand_autocorrelation", "autocorrelation", blank=0, signed=True),
    Column("initial_inventory", "initial stock, opening stock, opening inventory", signed=True, reach="simulated"),
    Column("base_stock", "base stock level, current base stock, target stock"),
    Column("min_stock", "minimum stock", blank=0),
    Column("max_stock", "maximum stock", blank=inf),
    Column("capacity", blank=inf, time_power=-1, reach="simulated"),
    Column("resource", "work center, work centre, workcenter, machine, production line, ARBPL", "text"),
    Column("resource_use", "resource usage, capacity use, capacity per unit", blank=1, reach="simulated"),
    Column("lost_sales", kind="flag", reach="simulated"),
    Column(
        "min_order",
        "MOQ, minimum lot size, min lot size, minimum order qty, minimum order quantity, min order qty, "
        "min order quantity, minimum order, minimal quantity, BSTMI",
        blank=0,
        reach="simulated",
    ),
    Column(
        "order_multiple",
        "rounding value, multiple quantity, qty multiple, pack size, lot multiple, order increment, BSTRF",
        blank=0,
        reach="simulated",
    ),
    Column(
        "fixed_lot",
        "fixed lot size, fixed order quantity, fixed order qty, reorder quantity, reorder qty, "
        "warehouse reorder qty, BSTFE",
        blank=0,
        reach="read",
    ),
    Column("min_max_gap"),
    Column("whole_lots", "whole batches", "switch"),
    Column(
        "review_period",
        "review interval, review cycle, order interval",
        blank=1,
        whole=True,
        most=limits.LEAD_TIME,
        time_power=1,
        reach="simulated",
    ),
    Column(
        "order_cost",
        "ordering cost, ordering costs, setup cost, setup costs, fixed order cost, cost per order, "
        "lot size independent costs, LOSFX",
        blank=0,
        reach="simulated",
    ),
    Column(
        "reorder_point",
        "ROP, reorder level, warehouse reorder level, min quantity, product min qty, MINBE",
        reach="read",
    ),
    Column(
        "order_up_to",
        "order up to level, maximum stock level, max stock level, maximum inventory, "
        "max quantity, product max qty, HOEBST, MABST",
        reach="read",
    ),
    Column("safety_stock", "safety stock quantity, safety stock qty, EISBE", signed=True, reach="read"),
    Column("priority", "allocation priority", whole=True, reach="simulated"),
    Column("site", SITE_HEADERS, "text"),
    Column(
        "source_site",
        "supplying plant, supplying site, source plant, source location, supplied from",
        "text",
        reach="read",
    ),
    Column(
        "supplier", "vendor, vendor no, supplier no, supplier id, vendor id, supplier code, default supplier", "text"
    ),
    Column(
        "unit",
        "UoM, unit of measure, unit of measure code, base unit of measure, base unit, base UoM, stock UoM, MEINS, BUn, "
        "default unit of measure, qty unit, quantity unit, component unit, component UoM, einheit",
        "text",
    ),
    Column("order_day", "order days, ordering day, ordering days, review day, review days", "text"),
    Column("min_order_value", "minimum order value, min order amount, minimum order amount, MOV"),
    Column("skips_closed_days", kind="flag"),
    Column("phantom", "is phantom, phantom item, phantom assembly, phantom flag", "flag", reach="read"),
    Column("description", f"desc, name, {_NAME_HEADERS}", "text"),
)
ITEM_COLUMNS = {column.name: column for column in _COLUMNS}


def read_columns(items: Table) -> Fields:
    return {name: column.read(items) for name, column in ITEM_COLUMNS.items()}


def reaching(*reaches: str) -> list[Column]:
    return [column for column in _COLUMNS if column.reach in reaches]
