"""The one way to change the page's folder: whole, or not at all.

New content is written to hidden drafts. A journal that lists the moves then makes the change final, and the moves
follow. If the program is killed among them, the next start finishes them.
"""

import json
import os
import re
import shutil
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..io.formats.files import place_aside
from ..io.settings_file import NAME

SETTINGS = Path(NAME)
ONE_AT_A_TIME = threading.RLock()  # the server holds it for each change, even one that a worker makes
_JOURNAL = Path(".change.json")
_DRAFT = ".new-"


class Move(NamedTuple):
    """Paths from the folder."""

    target: str
    draft: str | None  # its new content; None if it goes
    aside: str | None  # where its old content is kept; None if that is not the user's


class FolderChange:
    def __init__(self) -> None:
        self._moves: dict[Path, Move] = {}

    def draft(self, path: Path, keeps_the_old: bool = False) -> Path:
        """Where to write the file's new content. It has the same ending, and lies at the top of the folder."""
        draft = Path(f"{_DRAFT}{uuid.uuid4().hex[:8]}-{path.name}")
        self._add(path, str(draft), keeps_the_old)
        return draft

    def remove(self, path: Path, keeps_the_old: bool = True) -> None:
        if os.path.lexists(path):
            self._add(path, None, keeps_the_old)

    @property
    def settings(self) -> Path:
        """A copy of inventory.toml, to be changed."""
        move = self._moves.get(SETTINGS)
        if move is not None and move.draft is not None:
            return Path(move.draft)
        draft = self.draft(SETTINGS, keeps_the_old=move is not None)
        if move is None and SETTINGS.is_file():
            shutil.copyfile(SETTINGS, draft)
        return draft

    def _add(self, path: Path, draft: str | None, keeps_the_old: bool) -> None:
        aside = str(place_aside(path, Path())) if keeps_the_old and os.path.lexists(path) else None
        self._moves[path] = Move(str(path), draft, aside)

    def make_final(self) -> None:
        moves = [move for move in self._moves.values() if move.draft is None or Path(move.draft).exists()]
        if not moves:
            return
        for move in moves:
            for place in filter(None, (move.target, move.aside)):
                Path(place).parent.mkdir(parents=True, exist_ok=True)
            if move.draft is not None:
                _flush(Path(move.draft))
        journal = self.draft(_JOURNAL)
        journal.write_text(json.dumps(moves), encoding="utf-8")
        _flush(journal)
        journal.replace(_JOURNAL)

    def discard(self) -> None:
        for move in self._moves.values():
            if move.draft is not None:
                with suppress(OSError):
                    os.unlink(move.draft)


@contextmanager
def changing() -> Iterator[FolderChange]:
    """Nothing is changed unless the block ends without an error."""
    finish_the_last_change()
    change = FolderChange()
    try:
        yield change
        change.make_final()
    except OSError as error:
        change.discard()
        raise InputError(f"Nothing was changed, as the folder cannot be written ({error.strerror}).") from None
    except Exception:
        change.discard()
        raise
    finish_the_last_change()


def is_unfinished() -> bool:
    return _JOURNAL.is_file()


def finish_the_last_change() -> None:
    """Each move can be made twice without harm."""
    if not is_unfinished():
        return
    try:
        for target, draft, aside in json.loads(_JOURNAL.read_text(encoding="utf-8")):
            if draft is not None and not os.path.exists(draft):
                continue
            if aside is not None and not os.path.lexists(aside) and os.path.lexists(target):
                os.rename(target, aside)
            if draft is not None:
                os.replace(draft, target)
            elif aside is None and os.path.lexists(target):
                os.unlink(target)
        _JOURNAL.unlink()
    except OSError as error:
        raise InputError(
            f"Your change is saved, but {error.filename} cannot be moved yet ({error.strerror}). "
            "Close it if it is open, and load the page again."
        ) from None


def recover() -> None:
    """At the start, after whatever ended the program."""
    finish_the_last_change()
    for path in Path().iterdir():
        if re.match(rf"\.?{re.escape(_DRAFT)}[0-9a-f]{{8}}-", path.name):  # a draft, or the draft of one
            path.unlink()


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())
