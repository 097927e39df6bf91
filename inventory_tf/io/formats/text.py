"""Keeps users' text as text when a spreadsheet opens a CSV file."""

from __future__ import annotations

import pandas as pd

_FORMULA = "'*[=+@\t\r-]"


def protect(text: pd.Series) -> pd.Series:
    """Put an apostrophe before anything that a spreadsheet would run as a formula."""
    return text.mask(text.str.match(_FORMULA), "'" + text)


def unprotect(text: pd.Series) -> pd.Series:
    return text.mask(text.str.match(f"'{_FORMULA}"), text.str[1:])
