"""Several versions of a recipe, or several rows for an item, are never added up."""

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...notices import Remedy, answer, one_of
from ...table import Table, as_text
from ..columns.advice import counts_rows, sounds_like, telling_apart
from ..columns.headers import WORDS, says
from ..columns.picking import BY_ORDER, filled_down, how_to_choose

_NEARLY_ALL = 0.75


def one_recipe(table: Table, lines: pd.DataFrame, by_site: bool, in_blocks: bool, by_order: str | None) -> pd.DataFrame:
    """`lines` without the alternatives that were not chosen. `in_blocks`: only a recipe's first line has the parent."""
    keys = ["parent", "site"] if by_site and "site" in lines else ["parent"]
    while True:
        found = _alternatives(table, lines, keys, in_blocks)
        if found is None:
            break
        header, labels = found
        grouped = labels.groupby([lines[key] for key in keys])
        if by_order is None:
            second = (labels != grouped.transform("first")).idxmax()
            parent = lines["parent"][second]
            what = "a second recipe"
            answers = one_of("prefer", *BY_ORDER)
            if header:
                what = f"lines that differ in '{header}'"
                answers = how_to_choose(header, lines["parent"], labels, "bom")
                answers.append(answer("if all the lines are one recipe", ignore=header))
            cells = labels[lines["parent"] == parent] if header else ()
            text = f"'{parent}' has {what}, and alternatives must not be added up."
            table.ask(header or "parent", text, answers, second, cells)
            break
        kept = labels == grouped.transform(by_order)
        chosen = counted(lines.loc[~kept, "parent"].nunique(), "parent")
        table.findings.notice(
            f"{table.source.name}: of several recipes the {by_order} is used, for {chosen}.", remedy=Remedy("prefer")
        )
        table.leave_out(lines.index[~kept], "of other recipes")
        lines = lines[kept]
    return lines


def _alternatives(table: Table, lines: pd.DataFrame, keys: list[str], in_blocks: bool) -> tuple[str, pd.Series] | None:
    """The header that tells alternatives apart, or "" if only their place does, and each line's value of it."""
    continues = (table.text("parent") == "").to_numpy() & in_blocks

    def of_lines(cells: pd.Series) -> pd.Series:
        return filled_down(as_text(cells), continues).loc[lines.index]

    # In an indented BOM such a column may describe the component, so there it counts only where lines are added up.
    named = [field for field in ("version", "site") if field in table and field not in keys]
    named_columns = pd.DataFrame({table.source.headers[field]: of_lines(table.frame[field]) for field in named})
    telling = [] if "level" in table else telling_apart(lines[keys], named_columns)
    telling = [
        h
        for h in telling
        if h == table.source.headers.get("version") or says(h, WORDS["of_an_alternative"] + "|site|werk")
    ]
    numbers_the_lines = [h for h in telling if says(h, r"\b(id|no)$") and named_columns[h].is_unique]
    telling = [header for header in telling if header not in numbers_the_lines]
    if not telling:
        others = {
            header: of_lines(cells)
            for header, cells in table.unused.items()
            if says(str(header), WORDS["of_an_alternative"]) or not says(str(header), WORDS["of_a_line"])
        }
        named_columns = pd.DataFrame(dict(named_columns.items()) | others)
        telling = telling_apart(lines[[*keys, "component"]], named_columns)
        telling = [
            h
            for h in telling
            if says(h, WORDS["of_an_alternative"]) or not _is_of_a_line(lines, keys, named_columns[h])
        ]
        telling.sort(key=lambda header: not says(header, WORDS["of_an_alternative"]))
    if telling:
        return telling[0], named_columns[telling[0]]
    if in_blocks:
        block = pd.Series(np.cumsum(~continues), table.frame.index).loc[lines.index]
        # A file that repeats the parent on most lines has no blocks to speak of.
        if continues.mean() >= 0.25 and telling_apart(lines[keys], block.to_frame("block")):
            return "", block
    return None


def _is_of_a_line(lines: pd.DataFrame, keys: list[str], values: pd.Series) -> bool:
    """A version has several lines. A length or a colour differs on nearly every one, whatever its component."""
    doubled = lines.duplicated([*keys, "component"], keep=False).groupby([lines[key] for key in keys]).transform("any")
    recipes = lines.loc[doubled, [*keys, "component"]].assign(value=values)
    several = len(recipes.drop_duplicates([*keys, "component"])) > len(recipes.drop_duplicates(keys))
    return several and len(recipes.drop_duplicates([*keys, "value"])) > _NEARLY_ALL * len(recipes)


def one_row_each(table: Table, by_order: str | None, keys: list[str]) -> Table:
    """Of the rows for one item, such as one for each supplier."""
    ids = pd.DataFrame({key: table.text(key) for key in keys})
    repeated = ids.duplicated(keep=by_order or "first").to_numpy() & (ids[keys[0]] != "").to_numpy()
    if not repeated.any():
        return table
    name = table.source.name
    rest = table.frame.drop(columns=keys)
    used = telling_apart(ids, rest)
    labels = {
        table.source.headers.get(field, field): table.text(field) for field in used if field in ("supplier", "site")
    }
    others = [header for header in telling_apart(ids, table.unused) if not counts_rows(table.unused[header])]
    labels |= {header: as_text(table.unused[header]) for header in others}
    places = [header for header in others if table.source.kind == "items" and sounds_like(header, "site")]
    places = [header for header in places if "site" not in table and not says(header, "storage|bin")]
    labels = {header: labels[header] for header in (*places, *labels)}
    if by_order:
        table.findings.notice(f"{name}: of several rows for an item the {by_order} is used.", remedy=Remedy("prefer"))
    elif not labels and (used or not telling_apart(ids, table.unused)):
        return table  # reported as an item that is listed again
    elif set(used) <= {"supplier", "description"} and not places:
        table.findings.notice(
            f"{name}: rows that differ only in {some(list(labels) or ['their number'])} count as one."
        )
    else:
        header, values = next(iter(labels.items()))
        answers = how_to_choose(header, ids[keys[0]], values, table.source.kind)
        if table.source.kind == "items" and "site" not in table:
            answers.insert(0 if places else len(answers), answer("to make each a site", column=f"site={header}"))
        first = ids[keys[0]][repeated]
        text = f"'{first.iloc[0]}' is listed again, for another '{header}'."
        table.ask(header, text, answers, first.index[0], values[ids[keys[0]] == first.iloc[0]])
    table.leave_out(table.frame.index[repeated], "for an item that has another")
    return table.rows(~repeated)
