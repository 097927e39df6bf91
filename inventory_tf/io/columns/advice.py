"""Finds the unused column that most likely holds one of ours, and asks where a guess would change a number."""

import numpy as np
import pandas as pd

from ...notices import answer
from ...table import Table, as_text
from ..formats.dates import day_number
from .headers import KNOWN, WORDS, is_number, says

ID_FIELDS = ("item", "parent", "component")
NUMBER = r"\(?[-+]?\D{0,4}\d[\d.,' \xa0]*(?:[eE][-+]?\d+)?\D{0,4}"
_TIMES = {"production_time": "made", "purchase_time": "bought"}
_SAMPLE = 2000  # rows by which a column is judged


def _filled(cells: pd.Series) -> pd.Series:
    text = as_text(cells.iloc[:: max(1, len(cells) // _SAMPLE)])
    return text[text != ""]


def bare_ids(text: pd.Series) -> pd.Series:
    """ "[A-1] Stool", as Odoo names a product, without its name."""
    return text.str.replace(r"^\[([^\]]+)\] .*$", r"\1", regex=True)


def holds_ids(cells: pd.Series, ids: pd.Index) -> bool:
    text = _filled(cells)
    known = (ids.get_indexer(text) >= 0) | (ids.get_indexer(bare_ids(text)) >= 0)
    return bool(len(text) and known.mean() >= 0.5)


def holds_numbers(cells: pd.Series) -> bool:
    """Other than zeros."""
    text = _filled(cells)
    plain = text.str.fullmatch(NUMBER) & ~text.str.match(r"[A-Za-z]+[-_]?\d")
    return bool(len(text)) and plain.mean() >= 0.8 and bool(text.str.contains("[1-9]").any())


def holds_dates(cells: pd.Series) -> bool:
    text = _filled(cells).drop_duplicates().head(50)
    dated = [not np.isnan([day_number(cell, first) for first in (True, False)]).all() for cell in text]
    return bool(dated and np.mean(dated) >= 0.8)


def counts_rows(cells: pd.Series) -> bool:
    """1, 2, 3 or 10, 20, 30."""
    steps = np.diff(pd.to_numeric(as_text(cells.head(_SAMPLE)), errors="coerce").to_numpy(float))
    return (
        len(steps) > 0
        and steps[0] in (1, 10)
        and bool((steps == steps[0]).all())
        and float(as_text(cells.head(1)).iloc[0]) <= steps[0]
    )


def sounds_like(header: str, field: str, words: str | None = None) -> bool:
    """Whether a header has `words`, by default those that hint at our column, and none that rule it out."""
    return says(header, words or KNOWN["hints"].get(field, field)) and not says(
        header, KNOWN["never"].get(field, "(?!)")
    )


def likeliest(field: str, unused: pd.DataFrame, ids: pd.Index) -> str | None:
    """A column whose header and cells both fit. Known ids and dates speak for themselves, and so must the cells
    under a header that is missing or in another script."""
    fits = {}
    for header, cells in unused.items():
        hinted = sounds_like(str(header), field)
        may_be = hinted or not (says(str(header), "[a-z]") or counts_rows(cells))
        if field in ID_FIELDS:
            fit = holds_ids(cells, ids) if len(ids) else hinted or not holds_numbers(cells)
        elif field == "site":
            fit = may_be and len(_filled(cells)) > 0 and not holds_dates(cells)
        else:
            fit = may_be and holds_numbers(cells) if is_number(field) else holds_dates(cells)
        if fit:
            varied = is_number(field) and _filled(cells).str.isdigit().all() and _filled(cells).is_unique
            best = says(str(header), f"{WORDS['a_total']}|cost")
            fits[str(header)] = hinted, best, not says(str(header), WORDS["of_a_line"]), not varied
    return max(fits, key=fits.__getitem__, default=None)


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
                found[ours], unused = header, unused.drop(columns=header)
                break
    return found


def _hinted(unused: pd.DataFrame, pattern: str) -> str | None:
    return next((header for header in unused if says(header, pattern) and holds_numbers(unused[header])), None)


def ask(table: Table, field: str, header: str, otherwise: str) -> None:
    text = f"it is not used, and may hold the {field}; without it {otherwise}."
    table.ask(header, text, [table.naming(field, header), answer(ignore=header)], cells=table.unused[header])


def ask_about_defaults(table: Table, declined: set[str]) -> None:
    for field, pattern in KNOWN["defaulted"].get(table.source.kind, {}).items():
        if field not in table and field not in declined and (header := _hinted(table.unused, pattern)):
            ask(table, field, header, "there is none")


def telling_apart(keys: pd.DataFrame, columns: pd.DataFrame) -> list[str]:
    """The columns that differ between rows with the same keys; both frames have the same rows."""
    if not columns.shape[1] or not (repeated := keys.duplicated(keep=False).to_numpy()).any():
        return []
    groups = [keys[name].to_numpy()[repeated] for name in keys]
    return [str(h) for h, cells in columns.items() if (as_text(cells[repeated]).groupby(groups).nunique() > 1).any()]
