"""Questions about a network's tables taken together, where a guess would change a quantity."""

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...notices import Remedy, answer
from ...options.reading import ReadOptions
from ...table import Table

_TO_PRODUCTION = ("261", "262")  # SAP's movement types
_ALL = "all"  # as --unlimited


def without_issues_to_production(demand: Table, bom: Table, options: ReadOptions) -> Table:
    """A list of stock movements also has what work orders took, which the BOM calls for once more."""
    is_part = demand.text("item").isin(bom.text("component").unique()).to_numpy()
    if not demand.is_movements or not is_part.any() or options.part_issues == "keep":
        return demand
    kinds = demand.text("movement_type")
    if options.part_issues is None and kinds.str.fullmatch(r"\d{3}").all():
        is_part = is_part & kinds.isin(_TO_PRODUCTION).to_numpy()
    elif options.part_issues is None:
        answers = [
            answer("work orders took them", part_issues="leave-out"),
            answer("they were sold as spares", part_issues="keep"),
        ]
        text = "the issues of these parts would count on top of what their parents call for."
        demand.ask_at_first("item", is_part, text, answers)
    if is_part.any():
        count = counted(int(is_part.sum()), "issue")
        demand.findings.notice(f"{demand.source.name}: left out {count} to production, as the BOM calls for those.")
        demand.leave_out(demand.frame.index[is_part], "of issues to production")
        demand = demand.with_columns(quantity=demand.frame["quantity"].mask(is_part, 0))
    return demand


def without_unlimited_resources(items: Table, resources: Table | None, options: ReadOptions) -> Table:
    """A resource that items name has a capacity, or is said to have no limit."""
    named = items.text("resource")
    is_unlimited = named.isin(options.unlimited) | (_ALL in options.unlimited)
    known = pd.Series([]) if resources is None else resources.text("resource")[resources.given("capacity")]
    lacks_one = ((named != "") & ~named.isin(known)).to_numpy()
    if resources is not None and not ("resource" in resources and "capacity" in resources):
        return items  # those are asked for
    asked = lacks_one & ~is_unlimited.to_numpy()
    if asked.any():
        names = list(named[asked].unique())
        answers = [answer("if they limit nothing", unlimited=[_ALL] if resources is None else names)]
        if resources is None:
            answers.append(answer("a table of resource and capacity", "FILE", resources="FILE"))
        items.ask_at_first(
            "resource", asked, f"no capacity is given for {some(names)}. Add it to the resources.", answers
        )
    if lacks_one.any():
        items.findings.notice(f"There is no limit on {some(named[lacks_one].unique())}.", remedy=Remedy("unlimited"))
        items = items.with_columns(resource=np.where(lacks_one, "", named))
    return items
