"""Overrides as changes to the exports. They are applied once, by item, site and day, before anything is derived.

On each day the narrower row wins, and of two that are as narrow, a dated one over a lasting one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...demand.dated import NEVER, DatedDemand
from ...errors import Findings
from ...network.dated import ALWAYS, PIN_COLUMNS
from ...options.reading import ReadOptions
from ...periods import DAYS
from ...table import Table
from ..columns.headers import is_number
from .overrides import DELAY, DEMAND, EXPIRED, KEYS, SET_ASIDE
from .validity import by_epoch

_PINS = {"base_stock": "pinned_base_stock", "safety_stock": "pinned_safety_stock"}
_COLUMNS = _PINS | {DELAY: "supplier_delay"}
_DATED_DEMAND = "dated demand"
_HOW = {"demand": "equal to", "demand_factor": "times"}
_KEY_FIELDS = ("supplier", "item_class")  # they decide which items the other rows reach


class Later(NamedTuple):
    """What the overrides say of other days than today. The frames' `label` is that of a row of the items."""

    demand: pd.DataFrame
    pins: pd.DataFrame
    supplier_delays: dict[str, float]  # in periods


class Overriding:
    """Its steps are taken in this order: `with_keys`, `with_columns` and `with_demand`.

    After the second, `table` marks the rows that reach no item as set aside.
    """

    def __init__(self, overrides: Table, options: ReadOptions) -> None:
        self.table = overrides
        self._options = options
        self._today = options.as_of_day.toordinal()
        rows = overrides.frame[overrides.frame["state"] != EXPIRED].reset_index(names="row")
        rows["first"] = rows["first"].where(rows["first"] > self._today, ALWAYS)
        is_dated = (rows["first"] != ALWAYS) | (rows["last"] != NEVER)
        subject = rows["field"].replace(dict.fromkeys(_PINS, "stock") | dict.fromkeys(DEMAND, "demand"))
        rows["subject"] = subject.mask((subject == "demand") & is_dated, _DATED_DEMAND)
        rows["rank"] = 4 * (rows["item"] != "") + 2 * (rows["site"] != "") + is_dated
        self._rows = rows
        self._reached: set[object] = set()
        self._of_demand = rows[:0]

    def needs_classes(self, items: Table) -> bool:
        """Whether a row names a class, and the items do not all have one."""
        return bool((self._rows["item_class"] != "").any() and not items.given("item_class").all())

    def with_keys(self, items: Table) -> Table:
        """The items under the rows that give them another supplier or class."""
        rows = self._rows[self._rows["field"].isin(_KEY_FIELDS)]
        return _with_todays(items, self._winners(items, rows, items.text("supplier")))

    def with_columns(self, items: Table, suppliers: pd.Series) -> tuple[Table, Later]:
        """The items under all other rows but those of demand. `suppliers` is by row of the items."""
        rows = self._rows[~self._rows["field"].isin(_KEY_FIELDS)]
        winners = self._winners(items, rows, suppliers)
        items = _with_todays(items, winners[~winners["field"].isin(DEMAND)])
        self._of_demand = winners[winners["subject"] == "demand"]
        items = items.with_columns(is_vouched_for=np.isin(np.arange(len(items)), self._of_demand["position"]))

        is_delay = (rows["field"] == DELAY) & (rows["first"] == ALWAYS) & (rows["item"] + rows["item_class"] == "")
        delays = rows[is_delay].set_index("supplier")["number"].to_dict()
        state = self.table.frame["state"]
        is_idle = ~state.index.isin([*self._reached, *rows["row"][is_delay]]) & (state != EXPIRED)
        self.table = self.table.with_columns(state=state.mask(is_idle, SET_ASIDE))
        winners = winners.assign(label=items.frame.index[winners["position"]])
        coming_pins = winners[(winners["subject"] == "stock") & (winners["first"] != ALWAYS)]
        return items, Later(winners[winners["subject"] == _DATED_DEMAND], coming_pins, delays)

    def _winners(self, items: Table, rows: pd.DataFrame, suppliers: pd.Series) -> pd.DataFrame:
        """For each item's `position` and each subject: the rows that hold, each from its `first` to its `last` day."""
        pairs = self._pairs(items, rows, suppliers)
        self._reached |= set(pairs["row"].unique())
        pairs["key"] = pairs.groupby(["position", "subject"]).ngroup()
        winners = []
        for epoch in by_epoch(pairs, "key"):
            best = epoch[epoch["rank"] == epoch.groupby("key")["rank"].transform("max")]
            self._refuse_contradictions(items, best[best.duplicated("key", keep=False)])
            winners.append(best.drop_duplicates("key"))
        return pd.concat(winners, ignore_index=True)

    def _pairs(self, items: Table, rows: pd.DataFrame, suppliers: pd.Series) -> pd.DataFrame:
        """Each row beside the `position` of each item that it reaches."""
        ours = _comparable(pd.DataFrame({key: items.text(key) for key in KEYS}).assign(supplier=suppliers))
        ours = ours.reset_index(drop=True).reset_index(names="position")
        rows = rows.assign(**_comparable(rows[list(KEYS)]))
        pairs = [rows[:0].assign(position=0)]
        for is_named, alike in rows.groupby([rows[key] != "" for key in KEYS]):
            keys = [key for key, named in zip(KEYS, is_named, strict=True) if named]
            pairs.append(alike.merge(ours[["position", *keys]], on=keys))
        return pd.concat(pairs).sort_values("row", kind="stable", ignore_index=True)

    def _refuse_contradictions(self, items: Table, rivals: pd.DataFrame) -> None:
        value = rivals["number"].astype(str).where(rivals["number"].notna(), rivals["text"]) + rivals["field"]
        rivals = rivals.assign(other=rivals.groupby("key")["row"].transform("first"))
        differing = rivals[value != value.groupby(rivals["key"]).transform("first")].drop_duplicates("row")
        names = items.text("item").to_numpy()[differing["position"]]
        faults = [f"it contradicts row {row} on '{name}'." for row, name in zip(differing["other"], names, strict=True)]
        self.table.findings.cells(
            self.table.source, "value", pd.Series(faults, differing["row"], object), "{} Remove or end one.".format
        )

    def with_demand(self, items: Table, demands: list[Table | None]) -> tuple[Table, list[Table | None]]:
        """The items, and the history and forecast, under the lasting rows of demand.

        Each successor must have the history of the item before it by then. A history or forecast keeps its pattern,
        and a stated mean is kept for a forecast to start from.
        """
        winners = self._of_demand
        if not len(winners):
            return items, demands
        factor = np.full(len(items), np.nan)
        stated = np.full(len(items), np.nan)
        is_stated = winners["field"] == "demand"
        factor[winners["position"][~is_stated]] = winners["number"][~is_stated]
        stated[winners["position"][is_stated]] = winners["number"][is_stated]
        has_rows = np.zeros(len(items), dtype=bool)
        scaled = []
        for table in demands:
            if table is not None and table.is_numeric("quantity"):
                table, has_demand = self._scaled(items, table, factor, stated)
                has_rows |= has_demand
            scaled.append(table)

        quiet = replace(items, findings=Findings())
        mean = quiet.numbers("demand_mean")
        ratio = np.where(np.isnan(stated), factor, stated / np.where(mean > 0, mean, np.nan))
        ratio = np.nan_to_num(ratio, nan=1)
        is_named = np.isin(np.arange(len(items)), winners["position"][winners["item"] != ""])
        is_new = is_named & ~np.isnan(stated) & ~(mean > 0) & ~has_rows
        if (mean > 0).any() or is_new.any():
            std = quiet.numbers("demand_std")
            items = items.with_columns(demand_mean=np.where(is_new, stated, mean * ratio), demand_std=std * ratio)
        return items.with_columns(stated_demand=np.where(has_rows, stated, np.nan)), scaled

    def _scaled(self, items: Table, table: Table, factor: np.ndarray, stated: np.ndarray) -> tuple[Table, np.ndarray]:
        """The table times each item's `factor`, or at its `stated` mean; and by item, whether it has demand there."""
        position = rows_of_items(items, table)
        total = np.bincount(position + 1, table.frame["quantity"].fillna(0), len(factor) + 1)[1:]
        periods_a_row = DAYS[table.grain] / self._options.days_per_period if table.grain else 1
        periods = (np.ptp(table.frame["period"]) + 1) * periods_a_row
        by_item = np.where(np.isnan(stated), factor, stated * periods / np.where(total > 0, total, np.nan))
        by_row = np.append(np.nan_to_num(by_item, nan=1), 1)[position]
        columns = {name: table.numbers(name, signed=True) * by_row for name in ("quantity", "std") if name in table}
        return table.with_columns(**columns), total > 0


def _with_todays(items: Table, winners: pd.DataFrame) -> Table:
    """The items with the values of the rows that hold today, in place of their cells."""
    for field, rows in winners[winners["first"] == ALWAYS].groupby("field"):
        column = _COLUMNS.get(field, field)
        is_numeric = is_number(column)
        cells = items.numbers(column, signed=True) if is_numeric else items.text(column).to_numpy(object, copy=True)
        cells[rows["position"]] = rows["number" if is_numeric else "text"]
        columns = {column: cells}
        if field == "lead_time":  # it stands for whichever of these the export gives
            is_overridden = np.isin(np.arange(len(items)), rows["position"])
            for name in ("purchase_time", "production_time"):
                if name in items:
                    columns[name] = np.where(is_overridden, cells, items.numbers(name))
        items = items.with_columns(**columns)
    return items


def _comparable(keys: pd.DataFrame) -> pd.DataFrame:
    """An accent may be typed as one sign or as two, and a class in either case."""
    keys = keys.apply(lambda text: text if text.str.isascii().all() else text.str.normalize("NFC"))
    return keys.assign(item_class=keys["item_class"].str.upper())


def rows_of_items(items: Table, table: Table) -> np.ndarray:
    """For each row of a table, the position of its item among the items, at its site; -1 if there is none."""
    ids = items.text("item")
    is_first = ~ids.duplicated().to_numpy()
    codes, named = pd.factorize(table.text("item"))
    position = np.append(np.flatnonzero(is_first), -1)[pd.Index(ids[is_first]).get_indexer(named)][codes]
    if is_first.all() or "site" not in items or "site" not in table:
        return position
    nodes = ids + "\n" + items.text("site")
    is_first = ~nodes.duplicated().to_numpy()
    codes, named = pd.factorize(table.text("item") + "\n" + table.text("site"))
    at_site = np.append(np.flatnonzero(is_first), -1)[pd.Index(nodes[is_first]).get_indexer(named)][codes]
    return np.where(table.given("site"), at_site, position)


def dated_demand(later: Later, overrides: Table, items: Table, is_sold: np.ndarray, today: int) -> list[DatedDemand]:
    """`items` are the network's. A row for a supplier or class passes over those that customers do not order."""
    rows = later.demand.assign(position=items.frame.index.get_indexer(later.demand["label"]))
    rows = rows[rows["position"] >= 0]
    counts = is_sold[rows["position"]] | ((rows["field"] == "demand") & (rows["item"] != "")).to_numpy()
    idle = rows[~rows["row"].isin(rows["row"][counts]) & (rows["item"] != "")].drop_duplicates("row")
    remedy = "customers do not order '{}'. Name a product that uses it."
    overrides.findings.cells(overrides.source, "field", idle.set_index("row")["item"], remedy.format)
    rows = rows[counts]
    columns = rows["position"], rows["first"].clip(1), rows["last"], rows["field"].map(_HOW), rows["number"]
    return [DatedDemand._make((*one, today)) for one in zip(*(column.tolist() for column in columns), strict=True)]


def later_pins(later: Later, items: Table) -> pd.DataFrame:
    """`Dated.pins`"""
    pins = later.pins.assign(item=items.frame.index.get_indexer(later.pins["label"]), value=later.pins["number"])
    pins = pins.assign(is_safety_stock=pins["field"] == "safety_stock")
    return pins.loc[pins["item"] >= 0, list(PIN_COLUMNS)].astype(PIN_COLUMNS)
