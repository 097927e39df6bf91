"""The suppliers table: by item, or by the supplier that the items name.

Of an item's valid rows, the fixed or first one fills what the items leave blank. All rows are kept for today's orders.
"""

import numpy as np
import pandas as pd

from ...errors import InputError, counted, some
from ...network.columns import ITEM_COLUMNS
from ...network.core import Network
from ...network.dated import ALWAYS, OFFER_COLUMNS
from ...notices import Remedy
from ...options.reading import ReadOptions
from ...table import NO, Table
from ..columns.headers import SUPPLIED, SUPPLIER_TERMS
from .units import ask_about_currencies, in_whole_packs, ratio, unit_factors, with_costs_per_unit
from .validity import validity

_AS_SUPPLIED = {"lead_time": "purchase_time"}
# Of the supplier's unit over the item's.
_UNIT_POWER = {"unit_cost": -1, "min_order": 1, "order_multiple": 1, "max_order": 1}


class Suppliers:
    """`by_order` is "last" if later rows go before earlier ones."""

    def __init__(self, table: Table, items: Table, options: ReadOptions, by_order: str | None) -> None:
        self._item_rows = items.frame.index
        self._keys = _keys(table, items)
        days = validity(table, options)
        table = table.with_columns(first=days["first"], last=days["last"]).rows(days["is_current"])
        self._has_prices = _is_in_one_currency(table, items)
        self.table = with_costs_per_unit(table)
        self._pairs = self._matches(items, by_order)

    def _matches(self, items: Table, by_order: str | None) -> pd.DataFrame:
        """Each item's `position` among the items with each `row` that is for it, the preferred ones first."""
        table = self.table
        if not self._keys:
            return pd.DataFrame({"position": [], "row": []}, dtype=int)
        ours = pd.DataFrame({key: items.text(key).to_numpy() for key in self._keys}).reset_index(names="position")
        theirs = pd.DataFrame({key: table.text(key).to_numpy() for key in self._keys}).reset_index(names="row")
        pairs = ours.merge(theirs[theirs[self._keys[0]] != ""], on=self._keys)
        if "site" in self._keys:  # a row without a site is for all
            for_all = theirs[theirs["site"] == ""].drop(columns="site")
            pairs = pd.concat([pairs, ours[ours["site"] != ""].merge(for_all, on=self._keys[0])], ignore_index=True)
        if len(table) and not len(pairs) and items.given(self._keys[0]).any() and "lead_time" in table:
            raise InputError(
                f"{table.source.at(None, self._keys[0])}: none of its rows "
                f"({some(table.text(self._keys[0]).unique())}) matches the items' {self._keys[0]}. "
                "Correct the ids, or name another column with --column."
            )

        row = pairs["row"].to_numpy()
        supplier = table.text("supplier").to_numpy()[row]
        named = items.text("supplier").to_numpy()[pairs["position"]]
        place = pd.Series(-row if by_order == "last" else row)
        preference = {
            "is_another": (named != "") & (supplier != "") & (supplier != named),
            "is_not_fixed": table.text("is_fixed").str.lower().isin(NO).to_numpy()[row],
            "supplier_place": place.groupby([pairs["position"], supplier]).transform("min"),
            "older": -table.frame["first"].to_numpy()[row],
            "from_quantity": np.nan_to_num(table.numbers("from_quantity"))[row],
            "place": place,
        }
        return pairs.assign(**preference).sort_values(["position", *preference])

    def of_items(self, items: Table) -> pd.Series:
        """Each item's supplier: the one that it names, or else that of its chosen row."""
        offered = np.append(self.table.text("supplier"), "")[self._chosen_rows(self._pairs)]
        return items.text("supplier").where(items.given("supplier"), offered)

    def filled_into(self, items: Table, made: np.ndarray) -> Table:
        """The items, in which those that are bought have their chosen row's figure in each cell that was blank or 0."""
        table = self.table
        pairs = self._pairs[~made[self._pairs["position"]]]
        table.leave_out(table.frame.index.delete(pairs["row"].unique()), "that no bought item needs")
        row = self._chosen_rows(pairs)
        if len(pairs) and "lead_time" not in table and table.source.likely(["lead_time"]):
            table.require("lead_time")
        if "supplier" in table and "item" in self._keys:
            offered = np.append(table.text("supplier"), "")[row]
            items = items.with_columns(supplier=items.text("supplier").where(items.given("supplier"), offered))
        items = self._with_figures(items, row)
        packs = pd.Series(np.append(table.text("unit"), "")[row], items.frame.index, "str")
        items = in_whole_packs(items, packs, table.source.at(None, "unit"))
        return self._with_terms(items)

    def _with_figures(self, items: Table, row: np.ndarray) -> Table:
        """Lead times, costs and lots from each item's `row`, in the item's unit."""
        table = self.table
        taken = {}
        for field in ("lead_time", *SUPPLIED):
            if field in table:
                is_known = np.fmax(items.numbers(_AS_SUPPLIED.get(field, field)), items.numbers(field)) > 0
                taken[field] = ~is_known & ~np.isnan(np.append(table.numbers(field), np.nan)[row])
        if not self._has_prices and taken.get("unit_cost", np.zeros(0)).any():
            ask_about_currencies(table)
        needs_factor = np.zeros(len(items), bool)
        for field in _UNIT_POWER.keys() & taken.keys():
            needs_factor |= taken[field]
        factor = self._unit_factors(items, row, needs_factor)
        for field, is_taken in taken.items():
            if is_taken.any():
                offered = table.numbers(field)[row] * factor ** _UNIT_POWER.get(field, 0)
                column = _AS_SUPPLIED.get(field, field)
                items = items.with_columns(**{column: np.where(is_taken, offered, items.numbers(column))})
                self._tell(field, is_taken)
        return items

    def _chosen_rows(self, pairs: pd.DataFrame) -> np.ndarray:
        """By item; -1 for none. Where no row is valid yet, the first that will be stands in."""
        pairs = pairs[~pairs["is_another"]] if len(pairs) else pairs
        is_later = self.table.frame["first"].to_numpy()[pairs["row"]] != ALWAYS
        chosen = pairs.iloc[np.argsort(is_later, kind="stable")].drop_duplicates("position")
        several = pairs.assign(supplier=self.table.text("supplier").to_numpy()[pairs["row"]])
        several = several.groupby("position")["supplier"].nunique() > 1
        if several.any():
            self.table.findings.notice(
                f"{self.table.source.name}: of several suppliers the fixed or first one is used, for "
                f"{counted(int(several.sum()), 'item')}.",
                remedy=Remedy("prefer"),
            )
        row = np.full(len(self._item_rows), -1)
        row[chosen["position"]] = chosen["row"]
        return row

    def _unit_factors(self, items: Table, row: np.ndarray, is_needed: np.ndarray) -> np.ndarray:
        """By item: how many of its units one of the supplier's is."""
        table = self.table
        factor = np.ones(len(items))
        if is_needed.any():
            rows = table.frame.index[row[is_needed]]
            ids = items.text("item")[is_needed].set_axis(rows)
            factor[is_needed] = unit_factors(table, "unit", ids, table.text("unit").loc[rows], items)
        return factor

    def _with_terms(self, items: Table) -> Table:
        """Order days and minimum values are those of the supplier that an item names, or else of the item's row."""
        table = self.table
        key = "supplier" if "supplier" in table and "supplier" in items else "item"
        for name in filter(table.__contains__, SUPPLIER_TERMS):
            column = ITEM_COLUMNS[name]
            offered = pd.Series(column.read(table), table.text(key))[table.given(name)]
            offered = items.text(key).map(offered.groupby(level=0).first().drop("", errors="ignore"))
            taken = ~items.given(name) & offered.notna().to_numpy()
            items = items.with_columns(**{name: np.where(taken, offered, column.read(items))})
            self._tell(name, taken)
        return items

    def _tell(self, field: str, rows: np.ndarray) -> None:
        count = counted(int(rows.sum()), "item")
        self.table.findings.notice(f"{self.table.source.name}: it gives the {field} of {count}.")

    def names(self) -> dict[str, str]:
        """By the supplier's id."""
        table = self.table
        named = table.rows(table.given("supplier") & table.given("supplier_name"))
        return dict(zip(named.text("supplier"), named.text("supplier_name"), strict=True))

    def offers(self, network: Network, items: Table) -> pd.DataFrame:
        """`Dated.offers`. The `items` are the network's, and those that the table was matched with may have more."""
        table = self.table
        position = items.frame.index.get_indexer(self._item_rows[self._pairs["position"]])
        is_bought = (position >= 0) & network.is_bought[position]
        position = position[is_bought]
        row = self._pairs["row"].to_numpy()[is_bought]
        units = pd.Series(table.text("unit").to_numpy()[row] + "\n" + network.unit[position], dtype="str")
        factor = units.map({pair: ratio(*pair.rsplit("\n", 1)) for pair in units.unique()}).to_numpy(float)
        offers = {
            "position": position,
            "supplier": table.text("supplier").to_numpy()[row],
            "lead_time": table.numbers("lead_time")[row],
            "price": table.numbers("unit_cost")[row] / factor if self._has_prices else np.nan,
            "first": table.frame["first"].to_numpy()[row],
            "last": table.frame["last"].to_numpy()[row],
        }
        for name in ("min_order", "order_multiple", "max_order", "from_quantity"):
            offers[name] = table.numbers(name)[row] * factor
        return pd.DataFrame(offers)[list(OFFER_COLUMNS)].astype(OFFER_COLUMNS)


def _keys(table: Table, items: Table) -> list[str]:
    """The columns by which rows are matched with items; none, if the table only names suppliers."""
    if "item" in table:
        return ["item", "site"] if "site" in table and "site" in items else ["item"]
    if "supplier" in table and "supplier" in items:
        return ["supplier"]
    if any(field in table for field in ("lead_time", *SUPPLIED)) or "supplier" not in table:
        table.require("item")
    return []


def _is_in_one_currency(table: Table, items: Table) -> bool:
    currencies = {*table.text("currency").str.upper(), *items.text("currency").str.upper()} - {""}
    if len(currencies) > 1 and "unit_cost" in table:
        table.findings.notice(
            f"{table.source.name}: orders are valued at the items' costs, as it has other currencies."
        )
    return len(currencies) <= 1
