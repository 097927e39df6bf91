"""From a BOM export to plain (parent, component, quantity) lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import limits
from ..errors import counted, some
from ..network.table import Table
from .dates import parse_dates
from .indented import indented_lines
from .options import ReadOptions


def plain_lines(table: Table, options: ReadOptions) -> Table:
    """Also has a `phantom` column, for `dissolve_phantoms`."""
    if not table.require(*(["component"] if "level" in table else ["parent", "component"])):
        return Table(pd.DataFrame({"parent": [], "component": [], "phantom": []}), table.source, table.findings)
    lines = pd.DataFrame(
        {
            "parent": table.text("parent"),
            "component": table.text("component"),
            "quantity": table.numbers("quantity"),
            "base_quantity": table.numbers("base_quantity"),
            "scrap": np.nan_to_num(table.numbers("scrap")),
            "phantom": table.flags("phantom"),
            "valid": _valid(table, options),
        }
    )
    table.refuse("base_quantity", lines["base_quantity"] == 0, lambda _: "it is 0. Enter the size of the batch.")
    indented = indented_lines(table, lines, options) if "level" in table else None
    lines = _fill_parents(table, lines, options.blank_parent) if indented is None else indented
    if lines["base_quantity"].notna().any():
        batch = lines["base_quantity"].fillna(lines.groupby("parent")["base_quantity"].transform("first"))
        lines["quantity"] = lines["quantity"].fillna(1) / batch.replace(0, 1).fillna(1)
        table.findings.notice(f"{table.source.name}: quantities are divided by the parent's base quantity.")
    if lines["scrap"].any():
        lines["quantity"] = lines["quantity"].fillna(1) * (1 + lines["scrap"])
        table.findings.notice(f"{table.source.name}: quantities are multiplied by (1 + scrap).")
    keep = lines["valid"] & ((lines["component"] != "") | lines["quantity"].notna())
    return Table(lines.loc[keep, ["parent", "component", "quantity", "phantom"]], table.source, table.findings)


def _valid(table: Table, options: ReadOptions) -> np.ndarray:
    if "valid_from" not in table and "valid_to" not in table:
        return np.ones(len(table), dtype=bool)
    day = options.as_of_day
    # Both columns are written the same way, so a date in either can settle the order of day and month.
    dates = pd.concat([table.text("valid_from"), table.text("valid_to")])
    dates = dates.mask(dates.str.fullmatch(r"[0./-]+"), "")  # some systems write "no date" as zeros
    label = " / ".join(table.source.headers[name] for name in ("valid_from", "valid_to") if name in table)
    both = Table(dates.to_frame(label), table.source, table.findings)
    first, last = parse_dates(both, label, options.date_order).reshape(2, -1)
    valid = ~(first > day.toordinal()) & ~(last < day.toordinal())
    table.findings.notice(
        f"{table.source.name}: left out {counted(int((~valid).sum()), 'line')} not valid on {day} (--as-of); "
        "the first and last day both count as valid."
    )
    return valid


def _fill_parents(table: Table, lines: pd.DataFrame, meaning: str | None) -> pd.DataFrame:
    blank = (lines["parent"] == "").to_numpy()
    if not blank.any():
        return lines
    if blank.all():
        table.findings.problem(f"{table.source.at(None, 'parent')}: every cell is blank. Fill in the parents.")
    if meaning is None and blank[0]:  # there is nothing above the first line
        meaning = "top"
    if meaning is None:
        table.refuse(
            "parent",
            blank & (blank.cumsum() == 1),
            lambda _: (
                "a blank parent means 'as above' in some systems and 'top-level item' in others. "
                "Pass --blank-parent above or --blank-parent top."
            ),
        )
    else:
        what = "the one above" if meaning == "above" else "marking a top-level item"
        table.findings.notice(f"{table.source.name}: a blank parent is read as {what} (--blank-parent).")
    if meaning == "above":
        return lines.assign(parent=lines["parent"].mask(blank).ffill().fillna(""))
    return lines[~blank].copy()


def dissolve_phantoms(items: Table, bom: Table, sold: pd.Series) -> tuple[Table, Table]:
    """Link each phantom's components straight to its parents, and drop it unless it is `sold` or still used."""
    ids, lines = items.text("item"), bom.frame
    lines = lines.assign(phantom=lines["phantom"] | lines["component"].isin(ids[items.flags("phantom")]))
    if not lines["phantom"].any():
        return items, bom
    hollow = lines["phantom"] & ~lines["component"].isin(lines["parent"])
    bom.refuse("component", hollow, lambda v: f"the phantom '{v}' has no components. Add them, or clear the flag.")
    phantoms = pd.Index(lines.loc[lines["phantom"], "component"].unique())
    lines = lines.assign(quantity=lines["quantity"].fillna(1)).rename_axis("row").reset_index()
    recipes = lines[lines["parent"].isin(phantoms)].rename(columns={"parent": "through"})
    for _ in range(min(len(phantoms), limits.LAYERS)):
        if not (passing := lines["phantom"]).any():
            break
        outer = lines.loc[passing, ["parent", "component", "quantity"]].set_axis(["parent", "through", "times"], axis=1)
        inner = outer.groupby(["parent", "through"], as_index=False).sum().merge(recipes, on="through")
        lines = pd.concat([lines[~passing], inner.assign(quantity=inner["quantity"] * inner["times"])[lines.columns]])
    if lines["phantom"].any():  # phantoms that contain each other: the loop is reported with its path later
        return items, bom
    gone = phantoms.difference(sold).difference(lines["component"].unique())
    items.findings.notice(
        f"{counted(len(phantoms), 'phantom')} ({some(phantoms)}): the components go straight into the parents, "
        "and the phantom's own lead time and cost are not used there."
    )
    return (
        Table(items.frame[~ids.isin(gone)], items.source, items.findings),
        Table(lines[~lines["parent"].isin(gone)].set_index("row"), bom.source, bom.findings),
    )
