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


def lead_time_fields(findings: Findings, ids: pd.Index, given: Fields, tables: LeadTimeTables) -> dict[str, Any]:
    notice = findings.notice
    lead = given["lead_time"] + given["supplier_delay"]
    std = given["lead_time_std"]
    service = given["service_time"]
    whole_lead = np.ceil(lead - ROUNDING)
    whole_service = np.floor(service + ROUNDING)
    rounded = int((whole_lead - lead > ROUNDING).sum())
    if rounded:
        drawn = "; a random one is drawn around its unrounded mean" if std.any() else ""
        notice(f"{counted(rounded, 'fractional lead time')} rounded up to whole periods{drawn}.")
    rounded = int((service - whole_service > ROUNDING).sum())
    if rounded:
        notice(f"{counted(rounded, 'fractional service time')} rounded down to whole periods.")
    by_position = _lead_time_tables(findings, ids, tables)
    idle = (whole_lead == 0) & (std > 0) & ~np.isin(np.arange(len(ids)), list(by_position))
    if idle.any():
        notice(f"A lead time of 0 stays 0: lead_time_std is not used for {some(ids[idle])}.")
    std[idle] = 0
    for position, (values, odds) in by_position.items():
        std[position] = std[position] or np.sqrt(odds @ (values - odds @ values) ** 2)
    return {
        "lead_time": whole_lead.astype(int),
        "lead_time_mean": lead,
        "lead_time_std": std,
        "lead_time_tables": by_position,
        "service_time": whole_service.astype(int),
    }


def _lead_time_tables(
    findings: Findings, ids: pd.Index, tables: LeadTimeTables
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    checked = {}
    for item, table in tables.items():
        values, odds = (np.asarray(part, dtype=float) for part in table)
        if str(item) not in ids:
            findings.problem(f"There is a lead-time table for the unknown item '{item}'. Correct the id.")
        elif not (
            values.shape == odds.shape
            and ((values >= 0) & (values <= limits.LEAD_TIME) & (odds >= 0)).all()
            and abs(odds.sum() - 1) < 0.02
        ):
            findings.problem(
                f"The lead-time table of item '{item}' is unusable. Give lead times from 0 to "
                f"{limits.LEAD_TIME:,}, each with its odds, and odds that add up to 1."
            )
        else:
            checked[ids.get_loc(str(item))] = np.ceil(values - ROUNDING).astype(int), odds / odds.sum()
    return checked
