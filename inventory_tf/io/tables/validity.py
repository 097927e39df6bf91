"""The columns `valid_from` and `valid_to`, of BOM lines and of suppliers' rows."""

import numpy as np
import pandas as pd

from ...demand.dated import NEVER
from ...errors import counted
from ...network.dated import ALWAYS
from ...notices import Remedy
from ...options.reading import ReadOptions
from ...periods import YEAR
from ...table import Table
from ..formats.dates import parse_dates

_FAR = 5 * YEAR  # days; systems write a distant date for "no end"


def validity(table: Table, options: ReadOptions) -> pd.DataFrame:
    """By row: the ordinals of its `first` and `last` day, and whether it `is_current`: valid today or later.

    A first day that has come is `ALWAYS`, and a last one that is far off is `NEVER`.
    """
    if "valid_from" not in table and "valid_to" not in table:
        return pd.DataFrame({"first": ALWAYS, "last": NEVER, "is_current": True}, table.frame.index)
    today = options.as_of_day.toordinal()
    # Both columns are written the same way, so a date in either can settle the order of day and month.
    dates = pd.concat([table.text("valid_from"), table.text("valid_to")])
    dates = dates.mask(dates.str.fullmatch(r"[0./-]+"), "")  # some systems write "no date" as zeros
    label = " / ".join(table.source.headers[name] for name in ("valid_from", "valid_to") if name in table)
    both = Table(dates.to_frame(label), table.source, table.findings)
    first, last = parse_dates(both, label, options.date_order).reshape(2, -1)

    is_current = ~(last < today) & ~(first > today + _FAR) & ~(last < first)
    if not is_current.all():
        table.findings.notice(
            f"{table.source.name}: left out {counted(int((~is_current).sum()), 'line')} not valid on "
            f"{options.as_of_day} or later; the first and last day both count as valid.",
            remedy=Remedy("as_of"),
        )
        table.leave_out(table.frame.index[~is_current], "not valid")
    first = np.where(first > today, first, ALWAYS).astype(int)
    last = np.where(last < today + _FAR, last, NEVER).astype(int)
    coming = is_current & ((first != ALWAYS) | (last != NEVER))
    if coming.any():
        table.findings.notice(
            f"{table.source.name}: {counted(int(coming.sum()), 'line')} will begin or end. Orders follow these dates, "
            f"and a plan is for what is valid on {options.as_of_day}."
        )
    return pd.DataFrame({"first": first, "last": last, "is_current": is_current}, table.frame.index)


def by_epoch(lines: pd.DataFrame, key: str) -> list[pd.DataFrame]:
    """The lines that are valid together: today, then after each key's first change, its second, and so on.

    In each frame, `first` and `last` are those of the time in which nothing changes for the line's key.
    """
    begins = lines.loc[lines["first"] != ALWAYS, [key, "first"]]
    ending = lines[lines["last"] != NEVER]
    ends = ending[[key]].assign(first=ending["last"] + 1)
    changes = pd.concat([begins, ends]).drop_duplicates().sort_values("first")
    if not len(changes):
        return [lines]
    changes["number"] = changes.groupby(key).cumcount()

    epochs = []
    first = pd.Series(ALWAYS, lines.index)
    for number in range(changes["number"].nunique() + 1):
        next_change = lines[key].map(changes[changes["number"] == number].set_index(key)["first"]).astype(float)
        is_valid = (lines["first"] <= first) & (first <= lines["last"])
        last = (next_change - 1).fillna(NEVER)
        epochs.append(lines[is_valid].assign(first=first[is_valid].astype(int), last=last[is_valid].astype(int)))
        first = next_change
    return epochs
