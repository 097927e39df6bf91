"""Finds the unused column that most likely holds one of ours, and asks where a guess would change a number."""

import numpy as np
import pandas as pd

from ...errors import Reported
from ...notices import answer
from ...table import NO, YES, Table, as_text
from ..formats.dates import day_number
from .headers import KNOWN, WORDS, is_number, says

ID_FIELDS = ("item", "parent", "component")
NUMBER = r"\(?[-+]?\D{0,4}\d[\d.,' \xa0]*(?:[eE][-+]?\d+)?\D{0,4}"
_TIMES = {"production_time": "made", "purchase_time": "bought"}
_DATES = ("date", "promised_date", "requested_date", "expiry", "counted_on")
_MANY_ROWS = 10
_SAMPLE = 2000  # rows by which a column is judged


def filled(cells: pd.Series) -> pd.Series:
    text = as_text(cells.iloc[:: max(1, len(cells) // _SAMPLE)])
    return text[text != ""]


def bare_ids(text: pd.Series) -> pd.Series:
    """ "[A-1] Stool", as Odoo names a product, without its name."""
    return text.str.replace(r"^\[([^\]]+)\] .*$", r"\1", regex=True)


def holds_ids(cells: pd.Series, ids: pd.Index) -> bool:
    text = filled(cells)
    known = (ids.get_indexer(text) >= 0) | (ids.get_indexer(bare_ids(text)) >= 0)
    return bool(len(text) and known.mean() >= 0.5)


def holds_numbers(cells: pd.Series) -> bool:
    """Other than zeros."""
    text = filled(cells)
    plain = text.str.fullmatch(NUMBER) & ~text.str.match(r"[A-Za-z]+[-_]?\d")
    return bool(len(text)) and plain.mean() >= 0.8 and bool(text.str.contains("[1-9]").any())


def holds_dates(cells: pd.Series) -> bool:
    text = filled(cells).drop_duplicates().head(50)
    dated = [not np.isnan([day_number(cell, first) for first in (True, False)]).all() for cell in text]
    return bool(dated and np.mean(dated) >= 0.8)


def fits(field: str, cells: pd.Series, ids: pd.Index) -> bool:
    """Whether the cells are of the kind that our column has."""
    text = filled(cells)
    if not len(text):
        return False
    if field in ID_FIELDS:
        return not len(ids) or holds_ids(cells, ids)
    if field in _DATES:
        return holds_dates(cells)
    if field == "restricted":
        return bool(text.str.lower().isin(YES + NO).all())
    return not is_number(field) or text.str.fullmatch(rf"{NUMBER}|\d+ \w+(, [\d:]+)?|[\d:]+").mean() >= 0.8


def counts_rows(cells: pd.Series) -> bool:
    """1, 2, 3 or 10, 20, 30."""
    steps = np.diff(pd.to_numeric(as_text(cells.head(_SAMPLE)), errors="coerce").to_numpy(float))
    return (
        len(steps) > 0
        and steps[0] in (1, 10)
        and bool((steps == steps[0]).all())
        and float(as_text(cells.head(1)).iloc[0]) <= steps[0]
    )


def is_document_number(cells: pd.Series) -> bool:
    """Or a line's: 1, 2, 3; 10, 20, 10; 0010; 4500012345; PO-2025-17."""
    text = filled(cells)
    if not len(text):
        return False
    if len(cells) > 2 and counts_rows(cells):
        return True
    if not text.str.fullmatch(r"\d+").all():
        return bool(text.str.fullmatch(r"[A-Za-z]{1,6}[-/_ ]?\d{4,}[\w/-]*").all())

    numbers = text.astype(float).to_numpy()
    if _are_line_numbers(numbers):
        return True
    if text.str.len().nunique() > 1:
        return False
    width = len(text.iloc[0])
    are_round = not (numbers % 100).any()  # like quantities
    if width >= 5 and not are_round and not (width == 8 and holds_dates(text)):
        return True
    are_in_a_row = len(text) > 2 and numbers[0] > 100 and set(np.diff(np.unique(numbers))) == {1}
    have_leading_zeros = bool(text.str.match("0.").all())
    return are_in_a_row or have_leading_zeros


def _are_line_numbers(numbers: np.ndarray) -> bool:
    """They rise by 1 or by 10, and start again with each document: 10, 20, 30, 10, 20."""
    if len(numbers) <= 2 or numbers[0] not in (1, 10):
        return False
    rises = np.diff(numbers) == numbers[0]
    restarts = numbers[1:] == numbers[0]
    return bool(rises.any() and (rises | restarts).all())


def sounds_like(header: str, field: str, words: str | None = None) -> bool:
    """Whether a header has `words`, by default those that hint at our column, and none that rule it out."""
    return says(header, words or KNOWN["hints"].get(field, field)) and not says(
        header, KNOWN["never"].get(field, "(?!)")
    )


def likeliest(field: str, unused: pd.DataFrame, ids: pd.Index) -> str | None:
    """A column whose header and cells both fit. Known ids and dates speak for themselves, and so must the cells
    under a header that is missing or in another script."""
    ranks = {}
    for header, cells in unused.items():
        hinted = sounds_like(str(header), field)
        could_be = hinted or not (says(str(header), "[a-z]") or counts_rows(cells))
        if field in ID_FIELDS:
            fit = holds_ids(cells, ids) if len(ids) else hinted or not holds_numbers(cells)
        elif field == "site":
            fit = could_be and len(filled(cells)) > 0 and not holds_dates(cells)
        else:
            fit = (
                could_be and holds_numbers(cells) and not (field == "quantity" and _is_a_label(cells))
                if is_number(field)
                else holds_dates(cells)
            )
        if fit:
            varied = is_number(field) and filled(cells).str.isdigit().all() and filled(cells).is_unique
            best = says(str(header), f"{WORDS['a_total']}|cost")
            ranks[str(header)] = hinted, best, not says(str(header), WORDS["of_a_line"]), not varied
    return max(ranks, key=ranks.__getitem__, default=None)


def likely_headers(missing: list[str], unused: pd.DataFrame, ids: pd.Index, table: str = "") -> dict[str, str]:
    """For each missing column, an unused one that may hold it; no two the same. A date serves as a period, and the
    time to make or to buy an item as its lead time."""
    found = {}
    for field in missing:
        for ours in ("date", "period") if field == "period" else (field,):
            header = likeliest(ours, unused, ids) if ours != "period" else _hinted(unused, "period|week|month|bucket")
            if header is not None:
                if (table, ours) == ("items", "lead_time"):
                    ours = next((name for name, words in _TIMES.items() if says(header, WORDS[words])), ours)
                found[ours] = header
                unused = unused.drop(columns=header)
                break
    return found


def candidates(field: str, unused: pd.DataFrame) -> list[str]:
    """For a column of numbers, all the unused ones that could be it."""
    numeric = [str(h) for h, cells in unused.items() if is_number(field) and holds_numbers(cells)]
    numeric = [header for header in numeric if not _is_a_label(unused[header])]
    numeric = [header for header in numeric if not says(header, KNOWN["never"].get(field, "(?!)"))]
    return sorted(numeric, key=lambda header: not sounds_like(header, field))


def _is_a_label(cells: pd.Series) -> bool:
    """A document's number, or one number on many rows."""
    if counts_rows(cells) or is_document_number(cells):
        return True
    return len(cells) >= _MANY_ROWS and filled(cells).nunique() == 1


def _hinted(unused: pd.DataFrame, pattern: str) -> str | None:
    return next((header for header in unused if says(header, pattern) and holds_numbers(unused[header])), None)


def ask(table: Table, field: str, header: str, otherwise: str) -> None:
    text = f"it is not used, and may hold the {field}; without it {otherwise}."
    table.ask(header, text, [table.naming(field, header), answer(ignore=header)], cells=table.unused[header])


def telling_apart(keys: pd.DataFrame, columns: pd.DataFrame) -> list[str]:
    """The columns that differ between rows with the same keys; both frames have the same rows."""
    if not columns.shape[1]:
        return []
    repeated = keys.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return []
    groups = [keys[name].to_numpy()[repeated] for name in keys]
    differing = []
    for header, cells in columns.items():
        distinct_values = as_text(cells[repeated]).groupby(groups).nunique()
        if (distinct_values > 1).any():
            differing.append(str(header))
    return differing


def ask_about_ids(table: Table, ids: pd.Index) -> None:
    """Where the column that was taken for the items names none, and an unused one does."""
    if not len(ids) or not table.unused.shape[1] or table.text("item").isin(ids).any():
        return
    header = likeliest("item", table.unused, ids)
    if header:
        text = f"it names none of the items, and '{header}' does."
        table.ask("item", text, [table.naming("item", header)], cells=table.text("item"))
        raise Reported
