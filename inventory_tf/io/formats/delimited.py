"""CSV and TSV in any common encoding and with any common delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.csv

from ...errors import Findings, InputError, Source
from ...notices import Remedy, answer
from .files import read_bytes
from .grid import HEAD, Grid, Score, find_header, from_rows, texts_of

_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_ENCODINGS += ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "cp932", "gb18030", "big5", "cp949"]
_LARGE = 2_000_000  # characters from which Arrow's parser is tried first


def read_delimited(path: Path, score: Score, encoding: str | None, findings: Findings) -> Grid:
    text = text_of(path, encoding, findings).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text table. Save it as CSV or xlsx, or pass --encoding.")
    try:
        heads = {mark: list(itertools.islice(_reader(text[:_LARGE], mark), HEAD)) for mark in ",;\t|"}
    except csv.Error as error:
        raise InputError(f"{path}: this is not a readable table ({error}). Look for a stray quote.") from None
    delimiter = max(heads, key=lambda mark: find_header(heads[mark], score)[0])
    at = find_header(heads[delimiter], score)[1]
    cells = _parse_rectangle(text, delimiter, at, len(heads[delimiter][at])) if len(text) > _LARGE else None
    if cells is not None:
        return Grid(str(path), texts_of(heads[delimiter][at]), cells, delimiter, at + 1, above=heads[delimiter][:at])
    return from_rows(str(path), _parse(path, text, delimiter), score, delimiter)


def text_of(path: Path, encoding: str | None, findings: Findings) -> str:
    """One `encoding` serves several files, so it does not overrule a file that is in Unicode."""
    data = read_bytes(path)
    if data.isascii() and b"\0" not in data:
        return data.decode()
    import chardet

    found = chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    name = codecs.lookup(found if found.lower().startswith("utf") else encoding or found).name
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        answers = [answer(encoding="NAME", blank="NAME")]
        raise InputError(
            Source(str(path)).question(None, f"the text is not {name}. Name its encoding.", answers, row)
        ) from None
    if not name.startswith("utf"):
        findings.notice(f"{path}: read as {name}.", remedy=Remedy("encoding"))
    return text


def _reader(text: str, delimiter: str, strict: bool = False) -> csv._reader:  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _parse(path: Path, text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, delimiter, strict=True))
    except csv.Error as error:
        # A space after a closing quote is harmless. A quote left open would swallow the rows after it.
        lenient = list(_reader(text, delimiter)) if "expected after" in str(error) else []
        later_rows = lenient[len(rows) :]
        swallows_rows = any("\n" in cell for row in later_rows for cell in row)
        if not lenient or swallows_rows:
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
