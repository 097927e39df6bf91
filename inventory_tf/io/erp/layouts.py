"""Recognizes the standard exports of ERP systems."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..columns.headers import is_among

_LAYOUTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))["layouts"]


def layout_of(table: str, headers: Sequence[str]) -> dict[str, Any]:
    """The known export that these headers belong to; empty if none."""
    fits = (one for one in _LAYOUTS if one["table"] == table and any(is_among(h, one["when"]) for h in headers))
    return next(fits, {})
