"""Assemblies that are never stocked: their components go straight into their parents."""

import pandas as pd

from ... import limits
from ...errors import counted, some
from ...table import Table


def dissolve_phantoms(items: Table, bom: Table, sold: pd.Series) -> tuple[Table, Table]:
    """Link each phantom's components straight to its parents, and drop it unless it is `sold` or still used."""
    ids = items.text("item")
    lines = bom.frame
    lines = lines.assign(phantom=lines["phantom"] | lines["component"].isin(ids[items.flags("phantom")]))
    if not lines["phantom"].any():
        return items, bom
    hollow = lines["phantom"] & ~lines["component"].isin(lines["parent"].unique())
    bom.refuse("component", hollow, lambda v: f"the phantom '{v}' has no components. Add them, or clear the flag.")
    phantoms = pd.Index(lines.loc[lines["phantom"], "component"].unique())
    lines = lines.assign(quantity=lines["quantity"].fillna(1)).rename_axis("row").reset_index()
    if "site" in lines:  # each site's recipes, and the common ones for parents that have none there
        common = lines[lines["site"] == ""]
        by_site = []
        for site, at_site in [("", common), *lines[lines["site"] != ""].groupby("site")]:
            recipes = pd.concat([at_site, common[~common["parent"].isin(at_site["parent"])]])
            by_site.append(_pass_through(recipes, phantoms).assign(site=site))
        lines = pd.concat(by_site)
    else:
        lines = _pass_through(lines, phantoms)
    if lines["phantom"].any():  # phantoms that contain each other: the loop is reported with its path later
        return items, bom
    gone = phantoms.difference(sold).difference(lines["component"].unique())
    items.findings.notice(
        f"{counted(len(phantoms), 'phantom')} ({some(phantoms)}): the components go straight into the parents, "
        "and the phantom's own lead time and cost are not used there."
    )
    items.leave_out(items.frame.index[ids.isin(gone)], "of phantoms")
    return (
        items.rows(~ids.isin(gone)),
        Table(lines[~lines["parent"].isin(gone)].set_index("row"), bom.source, bom.findings),
    )


def _pass_through(lines: pd.DataFrame, phantoms: pd.Index) -> pd.DataFrame:
    recipes = lines[lines["parent"].isin(phantoms)].rename(columns={"parent": "through"})
    for _ in range(min(len(phantoms), limits.LAYERS)):
        passing = lines["phantom"]
        if not passing.any():
            break
        outer = lines.loc[passing, ["parent", "component", "first", "last", "quantity"]]
        outer = outer.set_axis(["parent", "through", "since", "until", "times"], axis=1)
        inner = (
            outer.groupby(["parent", "through", "since", "until"], as_index=False).sum().merge(recipes, on="through")
        )
        inner = inner.assign(
            quantity=inner["quantity"] * inner["times"],
            first=inner[["first", "since"]].max(axis=1),
            last=inner[["last", "until"]].min(axis=1),
        )
        lines = pd.concat([lines[~passing], inner.loc[inner["first"] <= inner["last"], lines.columns]])
    return lines
