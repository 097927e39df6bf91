"""A table of levels, such as a plan's base_stock.csv, read back as the whole policy."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...network.columns import Column
from ...network.core import Network
from ...network.policy import GAP, NETTING, OWN_COLUMNS, SWITCHES, WHOLE_NETTING, Terms, terms_of, with_gaps
from ...network.sites import at_sites
from ...network.table import Table
from ...network.textbook import usual_requirement
from ..erp.adapter import System
from ..erp.systems import written_for
from ..formats.text import unprotect
from .reading import TableReader

_LEVEL_COLUMNS = ("base_stock", "reorder_point", "order_up_to", "safety_stock")  # the first one present is the level
_AMOUNTS = (*_LEVEL_COLUMNS, "min_order", "order_multiple")


def load_levels(reader: TableReader, path: Path, network: Network) -> pd.Series:
    return _policy(reader, path, *_read(reader, path, network), network)


def load_plan(reader: TableReader, path: Path, network: Network) -> pd.DataFrame:
    """An earlier plan's folder or file, for a network that may have changed since. Items that have gone are blank."""
    path = path / "base_stock.csv" if path.is_dir() else path
    table, system = _read(reader, path, network)
    known = table.text("item").isin(network.items) | (table.text("item") == "")
    gone, table = table.text("item")[~known].unique(), table.rows(known)
    safety = pd.Series(table.numbers("safety_stock", signed=True), table.text("item"))
    if "base_stock" in table and "safety_stock" in table:  # they no longer match where a lead time has changed
        table = replace(
            table, frame=table.frame.drop(columns="base_stock" if "order_rule" in table else "safety_stock")
        )
    levels = _policy(reader, path, table, system, network, complete=False)
    terms, gap = terms_of(levels, network), pd.Series(levels.attrs.get(GAP, {}), dtype=float)
    plan = pd.DataFrame({"base_stock": levels, GAP: gap}).loc[safety.index]
    plan["safety_stock"] = safety if terms.usual is None else levels - terms.usual
    return plan.assign(order_rule=NETTING if terms.mrp else "").reindex([*plan.index, *gone])


def _policy(
    reader: TableReader, path: Path, table: Table, system: System | None, network: Network, complete: bool = True
) -> pd.Series:
    position = table.positions("item", network.items)
    repeated = pd.Index(position).duplicated() & (position >= 0)
    table.refuse("item", repeated, lambda v: f"item '{v}' is listed again. Keep one row for each item.")
    if system is not None:
        table = _from_erp(table, system, network, position)
    terms = _terms(table, network, position)
    values = _levels(table, network, position, terms)
    gaps = _gaps(table, values, _as_planned(table, network.exploded_mean[position], values))
    reader.findings.raise_problems()
    if complete and len(missing := network.items.delete(position)):
        reader.findings.notice(f"{path}: no level for {counted(len(missing), 'item')} ({some(missing)}); taken as 0.")
    levels, gap = np.zeros(len(network)), np.full(len(network), np.nan)
    levels[position], gap[position] = values, gaps
    if complete and (unset := network.gap_is_open & np.isnan(gap)).any():
        reader.findings.notice(f"{path}: no min_max_gap for {some(network.items[unset])}; taken as 0.")
    return with_gaps(network.items, levels, None if np.isnan(gap).all() else gap, ~np.isnan(gap), terms)


def _read(reader: TableReader, path: Path, network: Network) -> tuple[Table, System | None]:
    grid, columns = reader.grid(path, "levels")
    system, columns = written_for(grid.headers) or (None, columns)
    table = reader.table(grid, columns, list_unused=False)
    grid.ledger.use(grid.cells.index)
    if not len(table):
        reader.findings.problem(f"{table.source.name}: it has no rows. List items and their base_stock.")
    if not table.require("item", _level_column(table)):
        reader.findings.raise_problems()
    if not table.text("item").isin(network.keys.get_level_values(0)).all():
        table.frame["item"] = unprotect(table.text("item"))
    table = replace(table, frame=table.frame.assign(site=unprotect(table.text("site"), False)))
    return at_sites(table, network.nodes), system


def _level_column(table: Table) -> str:
    return next((name for name in _LEVEL_COLUMNS if name in table), "base_stock")


def _from_erp(table: Table, system: System, network: Network, position: np.ndarray) -> Table:
    """An erp.csv with the columns that base_stock.csv would have."""
    theirs = {name: np.nan_to_num(table.numbers(name)) for name in table.frame if name in _AMOUNTS}
    table.findings.raise_problems()
    table.findings.notice(f"{table.source.name}: run by the rule of {system.name}.")
    names = {name: ours for ours, name in OWN_COLUMNS.items()}
    frame = table.frame.assign(**{names.get(k, k): v for k, v in system.as_ours(network, position, theirs).items()})
    frame["at_or_below"] = np.where(frame["at_or_below"] == 1, "yes", "no")
    if "safety_stock" in theirs:
        frame["order_rule"] = NETTING if (theirs["safety_stock"] % 1).any() else WHOLE_NETTING
        frame["min_max_gap"] = 0.0
    return replace(table, frame=frame)


def _terms(table: Table, network: Network, position: np.ndarray) -> Terms:
    rule = table.text("order_rule").str.lower()
    fault = f"'{{}}' is not an order rule. Enter '{NETTING}' or '{WHOLE_NETTING}', or remove the column."
    table.refuse("order_rule", ~rule.isin(("", NETTING, WHOLE_NETTING)), fault.format)
    known = (position >= 0) & ~pd.Index(position).duplicated()
    columns = {
        name: pd.Series(
            Column(ours, kind="switch" if ours in SWITCHES else "number").read(table)[known],
            network.items[position[known]],
        )
        for ours, name in OWN_COLUMNS.items()
        if ours in table
    }
    mrp, whole = bool((rule != "").any()), bool((rule == WHOLE_NETTING).any())
    return Terms(mrp, whole, columns, pd.Series(usual_requirement(network, whole), network.items) if mrp else None)


def _levels(table: Table, network: Network, position: np.ndarray, terms: Terms) -> np.ndarray:
    """Under netting the safety stock is the number that counts, and otherwise the level."""
    name = "safety_stock" if terms.mrp and "safety_stock" in table else _level_column(table)
    values = table.numbers(name, required=True, signed=name == "safety_stock")
    usual, mean = usual_requirement(network, terms.integer)[position], network.exploded_mean[position]
    if name != "safety_stock":
        # Earlier releases took lead-time demand without the review period, and wrote 0 for an item made to order.
        earlier = mean * np.maximum(0, network.lead_time - network.service_time)[position]
        safety = table.numbers("safety_stock", signed=True)
        edited = _differ(safety + usual, values) & _differ(safety + earlier, values) & ((values > 0) | (safety != 0))
        if name == "base_stock":
            _warn_of_edit(table, "safety_stock", edited & _as_planned(table, mean, values), "base_stock, which is")
        return values
    planning = table.text("planning").str.lower()
    fault = "'{}' is neither 'to order' nor 'to stock'. Enter one."
    table.refuse("planning", ~planning.isin(("", "to order", "to stock")), fault.format)
    table.findings.notice(
        f"{table.source.name}: each level is the safety stock plus mean demand over the item's cover."
    )
    levels = np.maximum(0, values + usual) * ((planning != "to order").to_numpy() | (terms.mrp & (values > 0)))
    _warn_of_edit(
        table, "base_stock", _differ(table.numbers("base_stock"), levels), "safety_stock, which under netting is"
    )
    return levels


def _as_planned(table: Table, mean: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """False where a plan's row shows that its level was edited, or that demand has changed since."""
    return ~_differ(table.numbers("periods_of_cover") * mean, levels)


def _gaps(table: Table, levels: np.ndarray, as_planned: np.ndarray) -> np.ndarray:
    """NaN where the table does not say."""
    point, top, gap = (table.numbers(name) for name in ("reorder_point", "order_up_to", "min_max_gap"))
    if "min_max_gap" not in table:
        table.refuse("order_up_to", top < levels, lambda v: f"{v} is below the level. Raise it, or clear the cell.")
        gap = top - levels if "base_stock" in table or "reorder_point" in table else gap
    used = "base_stock and min_max_gap, which are"
    if "order_rule" not in table:
        _warn_of_edit(table, "reorder_point", _differ(point, levels) & (as_planned | ~np.isnan(gap)), used)
        _warn_of_edit(table, "order_up_to", _differ(top, levels + gap), used)
    return gap


def _differ(given: np.ndarray, used: np.ndarray) -> np.ndarray:
    """By more than a spreadsheet's rounding; False where nothing is given."""
    return abs(given - used) > 1e-6 * used + 1e-9


def _warn_of_edit(table: Table, name: str, edited: np.ndarray, instead: str) -> None:
    if edited.any():
        table.findings.warn(
            f"{table.source.at(table.frame.index[edited][0], name)}: it does not match {instead} used. "
            "Edit that instead."
        )
