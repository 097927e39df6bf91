"""What the lines of stock and of orders have in common: items that may be unknown, and units that may differ."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...demand.series import refuse_near_misses
from ...errors import counted, figure, some
from ...network.core import Network
from ...notices import Answer, answer
from ...table import Table, as_text
from ..columns.headers import KNOWN, is_among
from ..columns.statuses import COUNTING, Statuses
from .units import ratio

_OF_AN_ORDER = ("order", "status", "supplier", "site", "closed", "started", "date", "promised_date", "requested_date")
_MOST_STATUSES = 20
_LEFT_OUT = {
    "draft": "marked as draft",
    "cancelled": "marked as cancelled",
    "closed": "marked as closed",
    "blocked": "of stock that cannot be used",
}


def without(table: Table, rows: ArrayLike, reason: str) -> Table:
    """The table without these rows, which are counted in the row_report and in a notice."""
    rows = np.asarray(rows, dtype=bool)
    if rows.any():
        table.findings.notice(f"{table.source.name}: left out {counted(int(rows.sum()), 'row')} {reason}.")
        table.leave_out(table.frame.index[rows], reason.partition(" (")[0])
    return table.rows(~rows)


def of_known_items(table: Table, network: Network) -> Table:
    """With each one's `position`."""
    table = without(table, table.text("item") == "", "without an item")
    ids = table.text("item")
    position = network.items.get_indexer(ids)
    table = table.with_columns(position=position)
    unknown = ids[position < 0].unique()
    if len(unknown):
        refuse_near_misses(table, pd.Index(unknown), network.items)
        if (position < 0).all():
            table.findings.problem(
                f"{table.source.name}: none of its items ({some(unknown)}) is known. Correct the ids."
            )
    table = without(table, position < 0, f"of unknown items ({some(unknown)})")
    return table if network.nodes is not None else _at_the_items_site(table, network)


def _at_the_items_site(table: Table, network: Network) -> Table:
    """In a network where each item is at one site, or at none."""
    theirs = table.text("site")
    ours = network.site[table.frame["position"]]
    if ((theirs == ours) & (theirs != "")).any():
        return without(table, (theirs != ours) & (theirs != "") & (ours != ""), "at other sites")
    places = theirs[theirs != ""]
    if places.nunique() > 1:
        header = table.source.headers.get("site", "site")
        if is_among(header, KNOWN["plants"]) and table.source.row_report:
            answers = [
                answer(where=f"{table.source.kind}.{header}={places.mode()[0]}"),
                answer("to add them", ignore=header),
            ]
            table.ask("site", "rows that differ in it would be added up.", answers, cells=places)
        table.findings.notice(f"{table.source.at(None, 'site')}: these are not the items' sites, so they are added up.")
    return table


def in_the_items_units(table: Table, network: Network, other_units: str | None) -> Table:
    """With the `factor` that gives each item's unit. An item without one is kept in that of its first line."""
    given = table.text("unit")
    position = table.frame["position"].to_numpy()
    kept_in = pd.Series(network.unit[position], given.index, "str")
    of_first_line = given.mask(given == "").groupby(position).transform("first")
    kept_in = kept_in.mask(kept_in == "", of_first_line).fillna("")
    codes, pairs = pd.factorize(given + "\n" + kept_in)
    factor = np.array([ratio(*pair.rsplit("\n", 1)) for pair in pairs], dtype=float)[codes]
    stated = table.numbers("per_unit")
    factor = np.where(stated > 0, stated, factor)
    converted = int((abs(factor - 1) > 0).sum())
    if converted:
        table.findings.notice(f"{table.source.name}: {counted(converted, 'row')} converted to the item's unit.")
    foreign = np.isnan(factor)
    if foreign.any() and other_units is None:
        text = (
            f"the unit of {counted(int(foreign.sum()), 'row')} cannot be converted, as to "
            f"'{kept_in[foreign].iloc[0]}' for '{table.text('item')[foreign].iloc[0]}'. "
            "Add a column per_unit with how many of the item's own it holds."
        )
        answers = [answer("to leave them out", other_units="drop"), answer("if it is the same", other_units="same")]
        table.ask_at_first("unit", foreign, text, answers)
    if foreign.any() and other_units == "same":
        table.findings.notice(
            f"{table.source.name}: {counted(int(foreign.sum()), 'row')} taken to be in the item's unit."
        )
    table = table.with_columns(factor=np.nan_to_num(factor, nan=1))
    return without(table, foreign & (other_units != "same"), "in units that cannot be converted")


def carried_down(table: Table) -> Table:
    """Some systems write the fields of a whole order on its first row only, or on a row above its lines."""
    is_blank = {name: ~table.given(name) for name in _OF_AN_ORDER if name in table}
    head = next((name for name in ("order", "status") if name in is_blank), None)
    if head is None:
        return table
    follows = is_blank[head] & (np.cumsum(~is_blank[head]) > 0)
    if not follows.any():
        return table
    carried = [name for name, blank in is_blank.items() if blank[follows].all() and not blank.all()]
    others = [as_text(cells) == "" for _, cells in table.unused.items()]
    has_witness = any(np.array_equal(blank, is_blank[head]) for blank in others)
    if len(carried) < 2 and not has_witness and table.given("item")[~is_blank[head]].all():
        return table  # those lines just have no number, or no status
    headers = some([table.source.headers.get(name, name) for name in carried], len(_OF_AN_ORDER))
    table.findings.notice(f"{table.source.name}: {counted(int(follows.sum()), 'row')} took {headers} from above.")
    return table.carried_down(carried, follows)


def by_status(table: Table, statuses: Statuses, quantity: np.ndarray, is_past: np.ndarray) -> Table:
    """The rows that count, each with its status's `meaning`. `is_past` marks those that may well be done with."""
    kind = table.source.kind
    status = table.text("status")
    meaning = statuses.meanings(kind, status)
    table = table.with_columns(meaning=meaning)
    counts, does_not = ("usable", "blocked") if kind == "stock" else ("open", "closed")

    def meant(values: dict[str, str], scope: str = f"{kind}.") -> Answer:
        total = np.nansum(quantity[status.map(values).fillna(meaning).isin(COUNTING)])
        return answer(f"the total is then {figure(total)}", status=[f"{scope}{k}={v}" for k, v in values.items()])

    is_draft = meaning == "draft"
    unknown = status[meaning.isna()].unique()
    if len(unknown) > _MOST_STATUSES:
        text = "it has too many values for a status."
        table.ask("status", text, [answer(ignore=table.source.headers.get("status", "status"))], cells=unknown)
    elif len(unknown):
        guess = {value: does_not if is_past[status == value].all() else counts for value in unknown}
        answers = [
            meant(values) for values in (guess, dict.fromkeys(unknown, counts), dict.fromkeys(unknown, does_not))
        ]
        table.ask("status", "it is not known which of these count.", list(dict.fromkeys(answers)), cells=unknown)
    elif len(table) and not meaning.isin(COUNTING).any():
        drafts = [value for value in status[is_draft].unique() if not statuses.answered(kind, value)]
        if drafts:
            answers = [meant(dict.fromkeys(drafts, "open"), ""), meant(dict.fromkeys(drafts, "draft"))]
            text = "drafts do not count, so no row would. In Tryton, a confirmed order's moves are drafts."
            table.ask("status", text, answers, cells=drafts)
        else:
            table.findings.warn(f"{table.source.at(None, 'status')}: by its status, no row counts.")
    for one, reason in _LEFT_OUT.items():
        rows = table.frame["meaning"] == one
        table = without(table, rows, f"{reason} ({some(table.text('status')[rows].unique())})")
    return table
