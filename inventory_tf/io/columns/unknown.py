"""A column that is not known is passed over only if its content shows that it is harmless. Any other is a question.

Harmless are blanks, free text, names, document and line numbers, and a constant. See docs/files.md.
"""

import numpy as np
import pandas as pd

from ...network.units import UNITS, plain_unit
from ...notices import Answer, Question, answer
from ...table import NO, YES, Table, as_text
from ..formats.numbers import numbers_in
from ..tables.periods import is_time
from .advice import filled, holds_dates, holds_ids, holds_numbers, is_document_number, sounds_like
from .headers import DECLARED, KNOWN, TABLES, WORDS, fields_of, is_among, is_number, may_be, recognize, says
from .statuses import known_meaning

NUMBERS = "numbers"
DATES = "dates"
MARKS = "marks"
IDS = "items"
CODES = "codes"
# In these tables only the content counts. Others hold much that no plan needs, and a familiar header is enough.
_STRICT = ("bom", "suppliers", "forecast", "stock", "open_orders", "customer_orders")
_FEW = 12  # values, up to which words are codes
_SAMPLE = 1000  # rows
_MANY_ROWS = 5  # from which a long number on every row is a code, such as a plant's
_CHOICES: dict[str, list[str]] = KNOWN["choices"]


def content_of(cells: pd.Series, table: str, ids: pd.Index) -> str | None:
    """What a column holds that may matter; None if it is harmless."""
    text = filled(cells)
    values = pd.Series(text.unique(), dtype="str")
    words = values.str.lower()
    if words.isin(NO).all() or (numbers_in(values) == 0).all():
        return None
    is_constant = len(values) == 1 and (as_text(cells) != "").all()
    if words.isin(YES + NO).all() and not (is_constant and words[0] in ("1", "1.0")):
        return MARKS
    if is_document_number(cells):
        return None
    if holds_dates(text) and not values.str.fullmatch(r"[\d.,]{0,7}").all():
        return DATES
    if len(ids) and holds_ids(text, ids) and not values.str.fullmatch(r"\d{1,3}").all():
        return IDS
    if holds_numbers(text):
        if not is_constant:
            return NUMBERS
        is_a_code = len(cells) >= _MANY_ROWS and values.str.fullmatch(r"[1-9]\d{3}").all()  # such as plant 1000
        return None if is_a_code or numbers_in(values)[0] == 1 else NUMBERS
    if _are_units(values) or any(known_meaning(table, value) for value in values[:_FEW]):
        return CODES
    if is_constant and len(cells) > 1:
        return None
    are_repeated = len(values) < len(text)
    are_short = values.str.len().mean() < 4
    is_prose = values.str.count(" ").mean() >= 2
    are_mostly_lower_case = values.str.contains(r"[a-z]").mean() > 0.5
    are_mostly_distinct = 2 * len(values) > len(text)
    are_names = len(values) > _FEW and (are_mostly_lower_case or are_mostly_distinct)
    if is_prose or are_names:
        return None
    return CODES if are_repeated or are_short else None


def _are_units(values: pd.Series) -> bool:
    return bool(np.mean([plain_unit(value) in UNITS for value in values[:_FEW]]) >= 0.5)


def _are_the_only_units(table: Table, cells: pd.Series) -> bool:
    """Of the items. Without these, a BOM's grams would not be converted."""
    if table.source.kind != "items" or "unit" in table:
        return False
    values = pd.Series(filled(cells.head(_SAMPLE)).unique(), dtype="str")
    return len(values) > 0 and _are_units(values) and not says(str(cells.name), "weight|volume|size|time|purchas|sales")


def _is_passed_over(header: str, table: Table, is_a_known_layout: bool) -> bool:
    """By its header alone."""
    kind = table.source.kind
    if is_time(header) or is_among(header, KNOWN["harmless"]["any"] + KNOWN["harmless"].get(kind, [])):
        return True
    if says(header, WORDS["a_name"]) or (kind == "stock" and says(header, WORDS["a_batch"])):
        return True
    if kind in _STRICT and not is_a_known_layout:
        ours = recognize(kind, header)
        return ours in table.frame and ours in KNOWN["labels_only"]
    for field, words in KNOWN["telling"].items():
        if field not in table and says(header, words):  # it may be a column that the table lacks
            return False
    if says(header, WORDS["familiar"]):
        return True
    return any(recognize(other, header) or may_be(other, header) for other in TABLES)


def unknown_columns(table: Table, settled: set[str], ids: pd.Index, is_a_known_layout: bool) -> list[Question]:
    """The questions about the table's unused columns, but for the `settled` headers."""
    questions = []
    for header, cells in table.unused.items():
        header = str(header)
        if header in settled:
            continue
        if _is_passed_over(header, table, is_a_known_layout) and not _are_the_only_units(table, cells):
            continue
        content = content_of(cells, table.source.kind, ids)
        originals = table.frame if header.startswith("#") else ("item", "parent", "component")  # a repeated header
        is_a_copy = any(as_text(cells).equals(table.text(str(name))) for name in originals)
        if content is not None and not is_a_copy:
            answers = _answers(table, header, cells, content)
            questions.append(table.source.column_question(header, content, answers, cells))
    return questions


def _answers(table: Table, header: str, cells: pd.Series, content: str) -> list[Answer]:
    """Each of our columns that could hold such content, those that the header or cells speak for first."""
    kind = table.source.kind
    values = pd.Series(filled(cells).unique(), dtype="str")
    free = [field for field in fields_of(kind) if field not in table and not field.startswith("pinned_")]
    figures = [field for field in free if _is_figure(field)]
    suitable = [*_CHOICES[content], *figures] if content == NUMBERS else _CHOICES[content]
    fitting = [field for field in free if field in suitable]
    if content == MARKS and values.str.isdigit().all():
        fitting += figures

    def is_likely(field: str) -> bool:
        if field == "unit":
            return _are_units(values)
        if field == "status":
            return any(known_meaning(kind, value) for value in values[:_FEW])
        return sounds_like(header, field, KNOWN["telling"].get(field))

    likely = [table.naming(field, header) for field in fitting if is_likely(field)]
    others = [table.naming(field, header) for field in fitting if not is_likely(field)]
    if content == MARKS:
        mark = values[values.str.lower().isin(YES)].iloc[0]
        others.append(answer("to leave the marked rows out", where=f"{kind}.{header}!={mark}"))
    elif len(values) <= _FEW and (content == CODES or values.str.fullmatch(r"\d{3,4}").all()):
        others += [answer(where=f"{kind}.{header}={value}") for value in values if len(values) > 1]
    return [*likely, answer(ignore=header), *others]


def _is_figure(field: str) -> bool:
    return is_number(field) and (field not in DECLARED or DECLARED[field].is_for_users)
