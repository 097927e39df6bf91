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
    """
    >>> [known_meaning("open_orders", status) for status in ("Annulé", "REL PCNF", "TECO CNF DLV", "Z4")]
    ['cancelled', 'started', 'closed', None]
    """
    words = _KNOWN["stock" if table == "stock" else "orders"]
    if not status or _plain(status) in words:
        return words.get(_plain(status), "")
    if table == "stock":
        return "blocked" if re.search(WORDS["unusable"], status) else "usable" if "unrestr" in status.lower() else None
    are_codes = re.fullmatch(r"[A-ZÄÖÜ]{2,4}(?: +[A-ZÄÖÜ]{1,4})+ *\*?", status)  # SAP cuts a long list off with *
    codes = status.rstrip("*").lower().split() if are_codes else []
    found = {words.get(unaccented(code)) for code in codes if code not in ("open", "late", "done")}
    return None if "not" in codes else next((meaning for meaning in _BY_WEIGHT if meaning in found), None)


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
