"""CSV and TSV in any usual encoding and with any usual delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.csv

from ...errors import Findings, InputError, Source
from ...notices import answer, one_of
from .files import read_bytes
from .grid import HEAD, Grid, Score, find_header, from_rows, texts_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Text of another code page, read as Windows-1252, shows runs of accented letters or odd signs.
_NOT_WESTERN = re.compile(
    "[\xc0-\xff]{4}|[^\\x00-\\x7f\xc0-\xff\xa0€£¥°®™©±µ²¼½¾§·šŠœŒ\u2013\u2014\u2018\u2019\u201c\u201d…]"
)
_LARGE = 2_000_000  # characters from which Arrow's parser is tried first


def read_delimited(path: Path, score: Score, encoding: str | None, findings: Findings) -> Grid:
    text = _decode(path, read_bytes(path), encoding, findings).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text table. Save it as CSV or xlsx, or pass --encoding.")
    try:
        heads = {mark: list(itertools.islice(_reader(text[:_LARGE], mark), HEAD)) for mark in ",;\t|"}
    except csv.Error as error:
        raise InputError(f"{path}: this is not a readable table ({error}). Look for a stray quote.") from None
    delimiter = max(heads, key=lambda mark: find_header(heads[mark], score)[0])
    at = find_header(heads[delimiter], score)[1]
    if len(text) > _LARGE and (cells := _parse_rectangle(text, delimiter, at, len(heads[delimiter][at]))) is not None:
        return Grid(str(path), texts_of(heads[delimiter][at]), cells, delimiter, at + 1, above=heads[delimiter][:at])
    return from_rows(str(path), _parse(path, text, delimiter), score, delimiter)


def _decode(path: Path, data: bytes, encoding: str | None, findings: Findings) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:400]
    if marked is None and encoding is None and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    failure = None
    # One flag serves several files, so it does not overrule a file that shows its own encoding.
    for name in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = data.decode(name)
        except UnicodeDecodeError as error:
            failure = error.start
            continue
        if name == "utf-8" and encoding and "\0" in text:
            continue
        if name == "cp1252" and encoding is None:
            if odd := _NOT_WESTERN.search(text):
                failure = odd.start()
                break
            findings.notice(f"{path}: not UTF-8, so read as Windows-1252 (--encoding).")
        return text
    row = data.count(b"\n", 0, failure) + 1
    fault = f"the text is not {marked or encoding or 'UTF-8, and its code page is unclear'}. Name its encoding."
    answers = [*one_of("encoding", "cp1250", "cp1251", "cp850", "shift_jis"), answer(encoding="NAME", blank="NAME")]
    raise InputError(Source(str(path)).question(None, fault, answers, row))


def _reader(text: str, delimiter: str, strict: bool = False) -> csv._reader:  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _parse(path: Path, text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, delimiter, strict=True))
    except csv.Error as error:
        # A space after a closing quote is harmless. A quote left open would swallow the rows after it.
        lenient = list(_reader(text, delimiter)) if "expected after" in str(error) else []
        if not lenient or any("\n" in cell for row in lenient[len(rows) :] for cell in row):
            raise InputError(f"{path}, row {len(rows) + 1}: a quote is not closed. Close or remove it.") from None
        return lenient
    return rows


def _parse_rectangle(text: str, delimiter: str, header: int, width: int) -> pd.DataFrame | None:
    """The fast way, for a file whose rows all have the header's width and one line each."""
    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=header + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    lines = text.count("\n") + (not text.endswith("\n"))
    if header + 1 + table.num_rows != lines or f'{delimiter} "' in text:
        return None
    return table.to_pandas().set_axis(range(width), axis=1).set_axis(pd.RangeIndex(header + 2, lines + 1))
