"""Keeps users' text as text when a spreadsheet opens a CSV file, whether it splits at commas or at semicolons."""

import csv

import pandas as pd

_FORMULA = "'*[=+@\t\r-]"
_BREAK = "[;\t\r\n]"
_INNER_FORMULA = "['\" ]*[=+@-]"


def for_spreadsheets(table: pd.DataFrame) -> tuple[pd.DataFrame, str, int]:
    """The table with no cell that runs as a formula, and the encoding and quoting to write it with.

    Where semicolons split a line, quotes hold only at its start. So the first column keeps its text, in quotes,
    and in the others a formula after a semicolon gets an apostrophe too.
    """
    text_columns = [name for name in table if isinstance(table[name].dtype, pd.StringDtype)]
    texts = {name: table[name].fillna("") for name in text_columns}
    breaks = any(text.str.contains(_BREAK).any() for text in texts.values())
    for name, text in texts.items():
        if breaks and name != table.columns[0]:
            text = text.str.replace(f"({_BREAK})({_INNER_FORMULA})", r"\1'\2", regex=True)
        texts[name] = text.mask(text.str.match(_FORMULA), "'" + text)
    is_ascii = all(text.str.isascii().all() for text in texts.values())
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark
    quoting = csv.QUOTE_NONNUMERIC if breaks else csv.QUOTE_MINIMAL
    return table.assign(**texts), encoding, quoting


def unprotect(text: pd.Series, is_first_column: bool = True) -> pd.Series:
    text = text.mask(text.str.match(f"'{_FORMULA}"), text.str[1:])
    return text if is_first_column else text.str.replace(f"({_BREAK})'({_INNER_FORMULA})", r"\1\2", regex=True)
