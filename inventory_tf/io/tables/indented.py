"""The indented BOM: a depth-first listing in which a level column shows what belongs to what."""

import numpy as np
import pandas as pd

from ...errors import Reported, counted
from ...notices import Answer, Remedy, answer, one_of
from ...options.reading import ReadOptions
from ...table import Table, as_text
from ..columns.advice import likeliest
from ..columns.headers import KNOWN, recognize, says, spelling

_NO_TOP = "none"  # as --top-item


def indented_lines(table: Table, lines: pd.DataFrame, options: ReadOptions, items: pd.Index) -> pd.DataFrame | None:
    """`lines` with parents filled in and each assembly once; None if the parent column tells another story."""
    if not len(lines):
        return None
    depth = _depths(table)
    above, top, skipped = _walk(depth)
    has_parent = above >= 0
    ids = lines["component"].to_numpy(object)
    stated = lines["parent"].to_numpy(object)
    root = np.where(stated[top] != "", stated[top], ids[top])
    agrees = (stated == "") | (stated == ids[above]) | (stated == root)
    if "parent" in table and (skipped.any() or not agrees[has_parent].all() or not has_parent.any()):
        table.findings.notice(f"{table.source.name}: read as parent and component pairs; the level is not used.")
        return None
    header = None if "parent" in table else likeliest("parent", table.unused, items)
    if header and says(header, KNOWN["hints"]["parent"]):
        named = as_text(table.unused[header]).to_numpy(object)
        names_the_top = (named == named[top]) | (named == root)
        fits_the_levels = (named == "") | (named == ids[above]) | (named == ids) | names_the_top
        if skipped.any() or not fits_the_levels[has_parent].all():
            table.require("parent")  # the rows are not depth first, and that column says who the parents are
            raise Reported
    table.ids("component")
    table.refuse("level", skipped, lambda v: f"level {v} has no level just above it. List the BOM depth first.")
    parent = np.where(has_parent, ids[above], np.where(stated == ids, "", stated))
    loose = (parent == "") & ~np.isin(np.arange(len(ids)), above)  # neither a parent nor a component
    has_quantity = lines["quantity"].fillna(1) != 1
    if options.top_item:
        has_no_top = options.top_item == _NO_TOP and _NO_TOP not in items
        if not has_no_top:
            parent[(parent == "") & (ids != options.top_item)] = options.top_item
    elif parent[0] == "" and table.text("level").iloc[0].startswith((".", "0.")) and depth[0] > 0:
        text = "the listing starts below its top item. Add that as a row of level 0, or name it."
        table.ask("level", text, [naming_the_top(table, items)], table.frame.index[0], table.text("level"))
    elif depth.min() > 0 and (loose.all() or (loose & has_quantity).any()):
        answers = [naming_the_top(table, items), answer("if they are products", top_item=_NO_TOP)]
        table.ask_at_first("component", loose, "these lines have no parent, and would be left out.", answers)

    valid = lines["valid"].to_numpy(copy=True)
    base = lines["base_quantity"].to_numpy()
    for level in np.unique(depth):
        rows = (depth == level) & has_parent
        valid[rows] &= valid[above[rows]]
    if _batches_are_the_components(table, base, above, options.base_quantity):
        base = np.where(has_parent, base[above], np.nan)
    lines = lines.assign(parent=parent, valid=valid, base_quantity=base, listing=above)
    used = valid & (parent != "")
    table.leave_out(lines.index[~valid], "beneath a line that is left out")
    table.leave_out(lines.index[parent == ""], "naming a top item")
    quantity = lines["quantity"].fillna(1).to_numpy()
    of_parent = np.where(has_parent & (quantity[above] > 0), quantity[above], 1)
    cumulative = lines.assign(quantity=quantity / of_parent)  # if quantities are for one unit of the top item
    readings = {"per-parent": lines[used], "cumulative": cumulative[used]}
    return _once(table, readings[_choose_reading(table, readings, options.indented_quantity)])


def naming_the_top(table: Table, items: pd.Index) -> Answer:
    others = items.difference(table.text("component"))
    top, blank = (others[0], "") if len(others) == 1 else ("ID", "ID")
    return answer("if it lists the parts of one product", blank, top_item=top)


def _batches_are_the_components(table: Table, base: np.ndarray, above: np.ndarray, chosen: str | None) -> bool:
    """Whether a row's base quantity is the batch in which its item is made, or the batch that its line is for."""
    given = ~np.isnan(base)
    is_assembly = np.isin(np.arange(len(base)), above)
    has_parent = above >= 0
    if chosen is None and not (given & ~is_assembly).any():
        return True
    differs = has_parent & (np.nan_to_num(base, nan=1) != np.nan_to_num(base[above], nan=1))
    if chosen is None and differs.any() and (base[given & ~is_assembly] == 1).all():
        if (pd.Series(base[has_parent]).groupby(above[has_parent]).nunique() > 1).any():
            chosen = "own"  # the lines of one recipe would be for one batch
        else:
            text = "this could be the batch of the row's own item, or the one its line is for."
            table.ask_at_first("base_quantity", differs, text, one_of("base_quantity", "own", "line"))
            return False
    if differs.any():
        whose = "the batch of its row's own item" if chosen == "own" else "the batch that its line is for"
        table.findings.notice(f"{table.source.name}: a base quantity is {whose}.", remedy=Remedy("base_quantity"))
    return chosen == "own"


def _depths(table: Table) -> np.ndarray:
    text = table.text("level").str.replace("…", "...").str.replace(r"^0[.,](\d)$", r".\1", regex=True)
    numbers_lines = recognize("bom", table.source.headers["level"]) == "item" and text.is_unique  # as "Item No." does
    if text.str.fullmatch(r"\d+(\.\d+)*\.?").all() and (
        numbers_lines or text.str.contains(r"\d\.[1-9]").any()
    ):  # 1, 1.1
        return (text.str.rstrip(".").str.count(r"\.") + (text != "0")).to_numpy()
    number = pd.to_numeric(text.str.extract(r"^[.\s*_>]*(\d{1,4})(?:\.0)?$")[0], errors="coerce")
    table.refuse("level", number.isna(), lambda v: f"'{v}' is not a level. Write it like 1, .1 or ..2.")
    depth = number.ffill().fillna(0).to_numpy(int, copy=True)
    dotted = text.str.startswith(".").to_numpy()
    if dotted.any() and not dotted[0] and (depth[~dotted] == depth[dotted].min()).all():  # 1, .1, ..2
        depth[~dotted] -= 1
    return depth


def _walk(depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row: the row of its parent (-1 at the top), of its top row, and whether it skips a level."""
    rows = np.arange(len(depth))
    above = np.full(len(depth), -1)
    top = np.maximum.accumulate(np.where(depth == depth.min(), rows, 0))
    for level in np.unique(depth)[1:]:
        shallower = np.maximum.accumulate(np.where(depth < level, rows, -1))
        above[depth == level] = shallower[depth == level]
    return above, top, (depth > depth.min()) & ((above < 0) | (depth[above] != depth - 1))


def _recipe(lines: pd.DataFrame) -> list[str]:
    return ["parent", "site"] if "site" in lines else ["parent"]


def _first_listing(lines: pd.DataFrame) -> pd.Series:
    return lines["listing"] == lines.groupby(_recipe(lines))["listing"].transform("first")


def _conflicts(lines: pd.DataFrame) -> pd.Series:
    """Lines of an assembly that is listed more than once, and not the same way each time."""
    keys = [*_recipe(lines), "component"]
    amounts = lines.assign(amount=lines["quantity"].fillna(1)).groupby([*keys, "listing"])["amount"].sum()
    spread = amounts.groupby(keys).agg(["min", "max", "size"])
    listings = lines.groupby(_recipe(lines))["listing"].nunique().reindex(spread.index.droplevel(-1)).to_numpy()
    bad = (spread["max"] - spread["min"] > 1e-4 * spread["max"]) | (spread["size"] != listings)
    return pd.Series(pd.MultiIndex.from_frame(lines[keys]).isin(spread.index[bad]), lines.index)


def _choose_reading(table: Table, readings: dict[str, pd.DataFrame], chosen: str | None) -> str:
    differs = readings["per-parent"]["quantity"].fillna(1) != readings["cumulative"]["quantity"]
    if not differs.any():
        return "per-parent"
    header = spelling(table.source.headers["quantity"])
    consistent = [name for name, lines in readings.items() if not _conflicts(lines).any()]
    if chosen is None and header.startswith(("cumulative", "extended")):
        chosen = "cumulative"
    elif chosen is None and len(consistent) == 1:
        chosen = consistent[0]
    elif chosen is None and ("per" in header or not consistent):
        chosen = "per-parent"
    if chosen is None:
        answers = one_of("indented_quantity", "per-parent", "cumulative")
        text = "this could be for one parent, or for one top item."
        table.ask_at_first("quantity", table.frame.index.isin(differs.index[differs]), text, answers)
        return "per-parent"
    table.findings.notice(
        f"{table.source.name}: indented quantities are read as {chosen}.", remedy=Remedy("indented_quantity")
    )
    return chosen


def _once(table: Table, lines: pd.DataFrame) -> pd.DataFrame:
    first = _first_listing(lines)
    if not first.all():
        table.findings.cells(
            table.source,
            "component",
            lines.loc[_conflicts(lines), "parent"].drop_duplicates(keep="last"),
            lambda v: f"the assembly '{v}' is listed more than once with different contents. Make them agree.",
        )
        repeated = counted(lines.loc[~first, "parent"].nunique(), "sub-assembly listing")
        table.findings.notice(f"{table.source.name}: {repeated} repeated under other parents, counted once.")
        table.leave_out(lines.index[~first], "of an assembly that is listed again")
    return lines[first].copy()
