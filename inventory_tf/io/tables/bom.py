"""From a BOM export to plain (parent, component, quantity) lines."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import Reported, counted, some
from ...network.columns import ITEM_COLUMNS
from ...notices import Remedy, answer, one_of
from ...table import Table, as_text
from ..columns.advice import ask, counts_rows, holds_numbers, likeliest, sounds_like
from ..columns.headers import WORDS, says
from ..columns.picking import filled_down
from ..erp.business_central import with_items_as_parents
from .alternatives import one_recipe
from .indented import indented_lines, naming_the_top
from .reading import TableReader
from .units import unit_factors
from .validity import by_epoch, validity

_NO_QUANTITY = WORDS["of_a_line"] + "|" + WORDS["no_quantity"]


def read_bom(reader: TableReader, path: Path) -> Table:
    """The lines also have `phantom`, the `first` and `last` day of `by_epoch`, and a `site` if the items have sites.

    A BOM may also tell of the items, such as their units. The reader's `items` then become a table that has that.
    """
    grid, columns = reader.grid(path, "bom")
    table = reader.table(grid, columns)
    items = reader.items
    options = reader.options_for(grid)
    if "parent" not in table and "level" not in table and options.top_item:
        table = table.with_columns(parent=options.top_item)
    if not _has_its_columns(table, reader):
        raise Reported
    superseded = table.flags("superseded")
    table.leave_out(table.frame.index[superseded], "of other recipes")
    days = validity(table, options)
    lines = pd.DataFrame(
        {
            "parent": table.text("parent"),
            "component": table.text("component"),
            "quantity": table.numbers("quantity", signed=True),
            "base_quantity": table.numbers("base_quantity"),
            "scrap": np.nan_to_num(table.numbers("scrap")),
            "good_share": _good_shares(table),
            "phantom": table.flags("phantom"),
            "valid": days["is_current"] & grid.picked & ~superseded,
            "first": days["first"],
            "last": days["last"],
        }
    )
    table.refuse("base_quantity", lines["base_quantity"] == 0, lambda _: "it is 0. Enter the size of the batch.")
    if not reader.matcher.is_declined("bom", "quantity"):
        _ask_about_quantities(table, lines)
    lines = _as_consumption(table, lines)
    by_site = items is not None and "site" in items and bool(items.text("item").duplicated().any())
    if by_site and "site" in table:
        lines["site"] = filled_down(table.text("site"), (lines["parent"] == "").to_numpy() & ("parent" in table))
    indented = indented_lines(table, lines, options, reader.ids) if "level" in table else None
    in_blocks = indented is None and options.blank_parent == "above"
    lines = _fill_parents(table, lines, options.blank_parent) if indented is None else indented
    listed = (lines["component"] != "") | lines["quantity"].notna()
    lines = _with_blank_quantities(table, lines, listed, options.blank_quantity)
    lines, items = _in_the_items_units(table, lines, items)
    lines = _for_one_parent(table, lines, in_blocks)
    reader.items = _with_whole_before_scrap(items, lines)
    lines = _with_losses(table, lines)
    _warn_of_by_products(table)
    by_order = reader.picker.by_order("bom")
    epochs = by_epoch(lines[lines["valid"] & listed], "parent")
    kept = pd.concat([one_recipe(table, epoch, by_site, in_blocks, by_order) for epoch in epochs])
    table.leave_out(lines.index[~listed], "without a component")
    grid.row_report.use(kept.index)
    if not np.all(grid.picked):
        _warn_of_emptied(table, pd.Index(lines["parent"]).difference(kept["parent"]).intersection(reader.ids))
    plain = Table(
        kept.filter(["parent", "component", "quantity", "phantom", "site", "first", "last"]),
        table.source,
        table.findings,
    )
    return with_items_as_parents(plain, items)


def _has_its_columns(table: Table, reader: TableReader) -> bool:
    if (
        "component" in table
        and "parent" not in table
        and "level" not in table
        and not likeliest("parent", table.unused, reader.ids)
    ):
        answers = [naming_the_top(table, reader.ids), table.naming("parent", None)]
        table.ask(None, "no column for 'parent'.", answers, cells=table.text("component"))
        return False
    return table.require(*(["component"] if "level" in table else ["parent", "component"]))


def _ask_about_quantities(table: Table, lines: pd.DataFrame) -> None:
    """Where an unused column may be the quantity, and the one that is used only the size of the batch."""
    numeric = [header for header, cells in table.unused.items() if holds_numbers(cells)]
    hinted = [str(header) for header in numeric if sounds_like(str(header), "quantity")]
    if len(table) >= 3:
        numeric = [header for header in numeric if not counts_rows(table.unused[header])]
    if "quantity" not in table:
        others = hinted or [str(header) for header in numeric if not says(str(header), _NO_QUANTITY)]
        if others:
            ask(table, "quantity", others[0], "every quantity is 1")
        return
    if not hinted or "parent" not in table or "base_quantity" in table:
        return
    parent = filled_down(lines["parent"], np.ones(len(lines), dtype=bool)).to_numpy()
    one_a_parent = (lines["quantity"].groupby(parent).nunique() <= 1).all()
    for header in hinted:
        text = as_text(table.unused[header])
        fuller = (lines["quantity"].isna() & (text != "")).any()
        if one_a_parent and (fuller or says(header, "line|comp|child|ingredient|\\bper\\b")):
            both = [f"bom.quantity={header}", f"bom.base_quantity={table.source.headers['quantity']}"]
            fault = f"it has one value for each parent, like a batch size, and '{header}' is not used."
            table.ask("quantity", fault, [answer(column=both), answer(ignore=header)], cells=table.text("quantity"))
            return


def _good_shares(table: Table) -> np.ndarray:
    """By line: of the parent's output, from a yield or a process loss. NaN where neither is given."""
    loss = table.numbers("loss")
    table.refuse("loss", loss >= 1, lambda _: "all of the output would be lost. Enter a share below 100%.")
    stated = ITEM_COLUMNS["good_share"].read(table)
    return np.where(table.given("good_share"), stated, np.where(loss < 1, 1 - loss, np.nan))


def _with_blank_quantities(table: Table, lines: pd.DataFrame, listed: pd.Series, meaning: str | None) -> pd.DataFrame:
    """Among lines that have one, a blank quantity may be a 1, or a line that is only a remark."""
    is_blank = lines["valid"] & listed & ~pd.Series(table.given("quantity"), table.frame.index).loc[lines.index]
    if not is_blank.any() or not table.given("quantity").any():
        return lines
    if meaning is None:
        answers = [answer(blank_quantity="one"), answer(blank_quantity="leave-out")]
        text = f"{counted(int(is_blank.sum()), 'line')} without a quantity. Fill it in."
        table.ask("quantity", text, answers, lines.index[is_blank][0], lines["component"][is_blank])
    if meaning != "leave-out":
        return lines
    table.leave_out(lines.index[is_blank], "without a quantity")
    return lines.assign(valid=lines["valid"] & ~is_blank)


def _warn_of_by_products(table: Table) -> None:
    named = table.text("by_product")[table.given("by_product")].unique()
    if len(named):
        table.findings.warn(
            f"{table.source.at(None, 'by_product')}: by-products are not planned, so orders for {some(named)} do not "
            "count on what making their parents gives. Enter that as open orders."
        )


def _as_consumption(table: Table, lines: pd.DataFrame) -> pd.DataFrame:
    """Some systems write what is consumed with a minus sign, and the batch as a line that yields the parent."""
    quantity = lines["quantity"]
    if not (quantity < 0).any():
        return lines
    yields = (quantity > 0) & (lines["component"] == lines["parent"])
    if ((quantity > 0) & ~yields & table.given("parent")).any() or "level" in table:
        message = "is negative and others are not. Give what is consumed one sign, and remove by-products."
        table.refuse("quantity", quantity < 0, lambda v: f"{v} {message}")
        return lines.assign(quantity=quantity.abs())
    table.findings.notice(f"{table.source.name}: a minus sign marks what is consumed.")
    batch = lines["parent"].map(quantity[yields].groupby(lines["parent"]).first()).astype(float)
    base = lines["base_quantity"].fillna(batch)
    table.source.row_report.use(lines.index[yields])
    return lines.assign(quantity=quantity.abs(), base_quantity=base, valid=lines["valid"] & ~yields)


def _warn_of_emptied(table: Table, parents: pd.Index) -> None:
    if len(parents):
        advice = "To choose only where there are alternatives, state a preference in place of the filter"
        text = f"no BOM line of {some(parents)} is left, so they count as bought."
        table.findings.warn(text, remedy=Remedy("prefer", advice))


def _in_the_items_units(table: Table, lines: pd.DataFrame, items: Table | None) -> tuple[pd.DataFrame, Table | None]:
    """The lines in the units in which their items are kept, and the items. One without a unit gets the BOM's."""
    for column, ids, amount in (("unit", "component", "quantity"), ("base_unit", "parent", "base_quantity")):
        if column in table:
            units = table.text(column).loc[lines.index].where(lines["valid"], "")
            lines = lines.assign(**{amount: lines[amount] * unit_factors(table, column, lines[ids], units, items)})
            if items is not None and "item" in items and not items.given("unit").all():
                in_bom = items.text("item").map(units[units != ""].groupby(lines[ids]).first())
                items = items.with_columns(unit=items.text("unit").where(items.given("unit"), in_bom))
    return lines, items


def _for_one_parent(table: Table, lines: pd.DataFrame, in_blocks: bool) -> pd.DataFrame:
    """A line of 30 in a recipe for a batch of 200 becomes 0.15."""
    if lines["base_quantity"].isna().all():
        return lines
    if in_blocks:
        recipe = [(table.text("parent") != "").cumsum().loc[lines.index]]
    else:
        recipe = [lines["parent"], table.text("version").loc[lines.index], table.text("site").loc[lines.index]]
    batch = lines["base_quantity"].fillna(lines["base_quantity"].groupby(recipe).transform("first"))
    table.findings.notice(f"{table.source.name}: quantities are divided by the base quantity.")
    return lines.assign(quantity=lines["quantity"].fillna(1) / batch.replace(0, 1).fillna(1))


def _with_whole_before_scrap(items: Table | None, lines: pd.DataFrame) -> Table | None:
    """The items, with a mark on those that the lines take in whole numbers. Scrap is about to hide that."""
    if items is None or "item" not in items or not lines["scrap"].any():
        return items
    is_whole = (lines["quantity"].fillna(1) % 1 == 0) | ~lines["valid"]
    return items.with_columns(
        whole_before_scrap=items.text("item").map(is_whole.groupby(lines["component"]).all()) == 1
    )


def _with_losses(table: Table, lines: pd.DataFrame) -> pd.DataFrame:
    """A line of 2 with 10% scrap, in a recipe with a yield of 80%, becomes 2 x 1.1 / 0.8 = 2.75."""
    if lines["scrap"].any():
        lines = lines.assign(quantity=lines["quantity"].fillna(1) * (1 + lines["scrap"]))
        table.findings.notice(f"{table.source.name}: quantities are multiplied by (1 + scrap).")
    if (lines["good_share"] < 1).any():
        good_share = lines["good_share"].fillna(lines.groupby("parent")["good_share"].transform("first")).fillna(1)
        lines = lines.assign(quantity=lines["quantity"].fillna(1) / good_share)
        table.findings.notice(f"{table.source.name}: quantities are divided by the share of the output that is good.")
    return lines


def _fill_parents(table: Table, lines: pd.DataFrame, meaning: str | None) -> pd.DataFrame:
    blank = (lines["parent"] == "").to_numpy()
    if not blank.any():
        return lines
    if blank.all():
        table.findings.problem(f"{table.source.at(None, 'parent')}: every cell is blank. Fill in the parents.")
    if meaning is None and blank[0]:  # there is nothing above the first line
        meaning = "top"
    if meaning is None:
        text = "a blank parent means 'as above' in some systems and 'top-level item' in others."
        table.ask("parent", text, one_of("blank_parent", "above", "top"), lines.index[blank][0])
    else:
        what = "the one above" if meaning == "above" else "marking a top-level item"
        table.findings.notice(f"{table.source.name}: a blank parent is read as {what}.", remedy=Remedy("blank_parent"))
    if meaning == "above":
        return lines.assign(parent=lines["parent"].mask(blank).ffill().fillna(""))
    table.leave_out(lines.index[blank], "naming a top item")
    return lines[~blank].copy()
