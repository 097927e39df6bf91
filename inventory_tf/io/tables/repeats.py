"""An order that stands in two files counts once."""

import pandas as pd

from ...errors import counted
from ...notices import answer
from ...table import Table

Lines = tuple[Table, pd.DataFrame]  # a file, and the lines that count of it
_SAME = 0.5  # of a file's lines without numbers: if so many are in another too, both may be one export


def each_order_once(files: list[Lines], choice: str | None) -> list[Lines]:
    """Lines that agree in number, item, quantity and date are one. `choice` settles those that may or may not be."""
    if choice == "both":
        return files
    kept: list[Lines] = []
    for table, lines in reversed(files) if choice == "last" else files:
        for other, earlier in kept:
            lines = _without_repeats(table, lines, other, earlier, is_settled=choice is not None)
        kept.append((table, lines))
    return kept[::-1] if choice == "last" else kept


def _without_repeats(
    table: Table, lines: pd.DataFrame, other: Table, earlier: pd.DataFrame, is_settled: bool
) -> pd.DataFrame:
    def are_in_both(*columns: str) -> pd.Series:
        ours = pd.MultiIndex.from_frame(lines[list(columns)].fillna(0))
        theirs = pd.MultiIndex.from_frame(earlier[list(columns)].fillna(0))
        return pd.Series(ours.isin(theirs), lines.index)

    has_number = ~lines["order"].str.startswith("row ")
    is_same_order = has_number & are_in_both("order", "position")
    is_same_line = are_in_both("order", "position", "quantity", "day", "period")
    is_alike = are_in_both("position", "quantity", "day", "period")
    if not earlier["order"].str.startswith("row ").all():
        is_alike &= ~has_number
    is_alike &= is_alike.sum() >= _SAME * max(1, min(len(lines), len(earlier)))
    is_unclear = (is_same_order & ~is_same_line) | is_alike
    if is_unclear.any() and not is_settled:
        answers = [
            answer(f"those of {table.source.name} count", repeated_orders="last"),
            answer(f"those of {other.source.name} count", repeated_orders="first"),
            answer("they are different orders", repeated_orders="both"),
        ]
        text = f"these orders seem to be in {other.source.name} too, and would count twice."
        table.ask(None, text, answers, lines.index[is_unclear][0], lines["order"][is_unclear])
    is_repeated = is_same_order | is_alike
    if is_repeated.any():
        count = counted(int(is_repeated.sum()), "line")
        table.findings.notice(f"{table.source.name}: left out {count} that {other.source.name} has too.")
        table.leave_out(lines.index[is_repeated], "in another file too")
    return lines[~is_repeated]
