"""What the status of a line means: by the known words, or by `--status`."""

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from ...errors import InputError
from ...options.reading import STATE
from .headers import WORDS, data_file, unaccented

_KNOWN = {
    kind: {" ".join(word.split()): meaning for meaning, words in meanings.items() for word in words.split(",")}
    for kind, meanings in data_file("statuses").items()
}
COUNTING = ("", "open", "started", "not-started", "usable")
_BY_WEIGHT = ("cancelled", "closed", "started", "not-started", "open")  # where a cell has several codes, as SAP's do
_IN_STOCK = {"open": "usable", "closed": "blocked"}
_MEANINGS = (*dict.fromkeys(_KNOWN["orders"].values()), "usable", "blocked")


def _plain(status: str) -> str:
    return " ".join(unaccented(unicodedata.normalize("NFKC", status)).lower().replace("_", " ").rstrip(".").split())


def known_meaning(table: str, status: str) -> str | None:
    """What a status means in this table. It is blank for a blank, and None if the status is not known.

    >>> [known_meaning("open_orders", status) for status in ("Annulé", "REL PCNF", "TECO CNF DLV", "Z4")]
    ['cancelled', 'started', 'closed', None]
    """
    words = _KNOWN["stock" if table == "stock" else "orders"]
    if not status or _plain(status) in words:
        return words.get(_plain(status), "")
    if table == "stock":
        if re.search(WORDS["unusable"], status):
            return "blocked"
        return "usable" if "unrestr" in status.lower() else None

    # SAP lists several codes, and cuts a long list off with *. The weightiest counts.
    if not re.fullmatch(r"[A-ZÄÖÜ]{2,4}(?: +[A-ZÄÖÜ]{1,4})+ *\*?", status):
        return None
    codes = status.rstrip("*").lower().split()
    if "not" in codes:
        return None
    meanings = {words.get(unaccented(code)) for code in codes if code not in ("open", "late", "done")}
    return next((meaning for meaning in _BY_WEIGHT if meaning in meanings), None)


class Statuses:
    """The user's answers, each `VALUE=MEANING` or `TABLE.VALUE=MEANING`."""

    def __init__(self, answers: Sequence[str]) -> None:
        self._answers = {}
        self._seen: set[str] = set()
        for text in answers:
            name, _, meaning = text.rpartition("=")
            if not name or meaning.lower() not in _MEANINGS:
                raise InputError(f"--status is '{text}'. Write VALUE=MEANING, with one of: {', '.join(_MEANINGS)}.")
            table, dot, value = name.partition(".")
            key = (table, _plain(value)) if dot and table in STATE else ("", _plain(name))
            self._answers[key] = meaning.lower()

    @property
    def unused(self) -> list[str]:
        return [value for _, value in self._answers if value not in self._seen]

    def answered(self, table: str, status: str) -> str | None:
        meaning = self._answers.get((table, _plain(status))) or self._answers.get(("", _plain(status)))
        return _IN_STOCK.get(meaning or "", meaning) if table == "stock" else meaning

    def meanings(self, table: str, cells: pd.Series) -> pd.Series:
        """NaN where it is neither known nor answered."""
        self._seen.update(map(_plain, cells.unique()))
        found = {status: self.answered(table, status) or known_meaning(table, status) for status in cells.unique()}
        return cells.map(found).astype("str")
