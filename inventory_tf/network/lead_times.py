"""Lead times and service times in whole periods."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..errors import Findings, counted, some
from ..table import Fields
from .columns import ROUNDING

LeadTimeTables = Mapping[Any, tuple[Sequence[float], Sequence[float]]]
_ROUNDED_ODDS = 0.02  # by so much, printed odds may miss a sum of 1


def lead_time_fields(findings: Findings, ids: pd.Index, given: Fields, tables: LeadTimeTables) -> dict[str, Any]:
    """Both are rounded to the safe side: a lead time of 2.5 periods becomes 3, and a service time of 2.5 becomes 2."""
    mean = given["lead_time"] + given["supplier_delay"]
    std = given["lead_time_std"]
    lead_time = np.ceil(mean - ROUNDING)
    rounded = int((lead_time - mean > ROUNDING).sum())
    if rounded:
        drawn = "; a random one is drawn around its unrounded mean" if std.any() else ""
        findings.notice(f"{counted(rounded, 'fractional lead time')} rounded up to whole periods{drawn}.")

    service_time = np.floor(given["service_time"] + ROUNDING)
    rounded = int((given["service_time"] - service_time > ROUNDING).sum())
    if rounded:
        findings.notice(f"{counted(rounded, 'fractional service time')} rounded down to whole periods.")

    by_position = _lead_time_tables(findings, ids, tables)
    has_table = np.isin(np.arange(len(ids)), list(by_position))
    has_no_effect = (lead_time == 0) & (std > 0) & ~has_table
    if has_no_effect.any():
        findings.notice(f"A lead time of 0 stays 0: lead_time_std is not used for {some(ids[has_no_effect])}.")
    std[has_no_effect] = 0
    for position, (values, odds) in by_position.items():
        if not std[position]:
            deviations = values - odds @ values
            std[position] = np.sqrt(odds @ deviations**2)
    return {
        "lead_time": lead_time.astype(int),
        "lead_time_mean": mean,
        "lead_time_std": std,
        "lead_time_tables": by_position,
        "service_time": service_time.astype(int),
    }


def _lead_time_tables(
    findings: Findings, ids: pd.Index, tables: LeadTimeTables
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """By an item's position: the lead times that it can have, in whole periods, and their odds."""
    checked = {}
    for item, (given_values, given_odds) in tables.items():
        values = np.asarray(given_values, dtype=float)
        odds = np.asarray(given_odds, dtype=float)
        if str(item) not in ids:
            findings.problem(f"There is a lead-time table for the unknown item '{item}'. Correct the id.")
        elif not _is_distribution(values, odds):
            findings.problem(
                f"The lead-time table of item '{item}' is unusable. Give lead times from 0 to "
                f"{limits.LEAD_TIME:,}, each with its odds, and odds that add up to 1."
            )
        else:
            checked[ids.get_loc(str(item))] = np.ceil(values - ROUNDING).astype(int), odds / odds.sum()
    return checked


def _is_distribution(values: np.ndarray, odds: np.ndarray) -> bool:
    if values.shape != odds.shape:
        return False
    is_in_range = (values >= 0) & (values <= limits.LEAD_TIME) & (odds >= 0)
    return bool(is_in_range.all() and abs(odds.sum() - 1) < _ROUNDED_ODDS)
