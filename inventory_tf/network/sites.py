"""Each item at each site is a node of its own. Where no item is at two sites, ids stay as they are."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import counted
from ..table import Table

_NUMBERS = ("quantity", "first", "last")  # of a BOM line


def node_ids(item: Any, site: Any) -> Any:
    """From two Series of text."""
    return item.where((site == "") | (item == ""), item + " @ " + site)


def as_nodes(items: Table, bom: Table | None) -> tuple[Table, Table | None]:
    """The tables with a node's id wherever they had an item's. The items keep theirs in `item_id`."""
    item, site, source = (items.text(name) for name in ("item", "site", "source_site"))
    source = source.mask(source == site, "")
    by_site = "site" in items and bool(item.duplicated().any())
    node = node_ids(item, site) if by_site else item
    supplied = (source != "").to_numpy()
    origin = node_ids(item, source)
    unknown = supplied & ~origin.isin(node if supplied.any() else [])
    items.refuse("source_site", unknown, lambda v: f"the item has no row at site '{v}'. Add one, or clear the cell.")
    if not by_site:
        return items, bom
    lines = [pd.DataFrame({"parent": node, "component": origin, "quantity": 1.0})[supplied & ~unknown]]
    nodes = pd.DataFrame({"item": item, "site": site, "node": node})
    if bom is not None and "parent" in bom and "component" in bom:
        lines.append(_recipes_at_sites(bom, nodes, ~supplied & ~items.flags("has_no_recipe")))
    links = Table(pd.concat(lines), items.source if bom is None else bom.source, items.findings)
    return replace(items, frame=items.frame.assign(item=node, item_id=item)), links


def _recipes_at_sites(bom: Table, nodes: pd.DataFrame, unsupplied: np.ndarray) -> pd.DataFrame:
    """A node without a source is made from components at its own site: by that site's recipe, else the common one."""
    known = pd.Index(nodes["item"].unique())
    usable = (bom.positions("parent", known) >= 0) & (bom.positions("component", known) >= 0)
    lines = pd.DataFrame({name: bom.text(name) for name in ("parent", "component", "site")})
    numbers = {name: bom.numbers(name) for name in _NUMBERS}
    lines = lines.assign(**numbers, row=lines.index)[usable].rename(columns={"parent": "item"})
    makers = nodes[unsupplied].drop_duplicates()
    own = lines[lines["site"] != ""].merge(makers, on=["item", "site"])
    common = lines[lines["site"] == ""].drop(columns="site").merge(makers[~makers["node"].isin(own["node"])], on="item")
    idle = pd.Index(lines["row"]).difference(own["row"]).difference(common["row"])
    if len(idle):
        bom.findings.notice(
            f"{bom.source.name}: left out {counted(len(idle), 'line')} for sites that do not make the parent."
        )
        bom.leave_out(idle, "for no site that makes the parent")
    lines = pd.concat([own, common], ignore_index=True)
    component = node_ids(lines["component"], lines["site"])
    component = component.where(component.isin(nodes["node"]), lines["component"])  # a row without a site serves all
    absent = ~component.isin(nodes["node"])
    faults = ("'" + lines["node"] + "' needs '" + lines["component"] + "'").set_axis(lines["row"])[absent.to_numpy()]
    remedy = "Add that row to the items, or give the parent a source_site."
    bom.findings.cells(bom.source, "component", faults, lambda v: f"{v}, which has no row at that site. {remedy}")
    links = pd.DataFrame({"parent": lines["node"], "component": component}).join(lines[list(_NUMBERS)])
    return links[~absent].set_axis(lines["row"][~absent])


def at_sites(table: Table, nodes: pd.DataFrame | None) -> Table:
    """A table of demand or levels with the ids of nodes. `nodes` has their `item` and `site`, by id."""
    if nodes is None or "item" not in table:
        return table
    item = table.text("item")
    site = table.text("site")
    times = item.map(nodes["item"].value_counts())
    unclear = (site == "") & (times > 1) & ~item.isin(nodes.index)
    if unclear.any():
        text = f"'{item[unclear].iloc[0]}' is at several sites. Add a site column, or name yours."
        named = table.naming("site", table.source.likely(["site"]).get("site"))
        table.ask_at_first("item", unclear, text, [named])
    only = pd.Series(nodes.index, nodes["item"]).groupby(level=0).first()
    node = node_ids(item, site).where((site != "") | (times != 1), item.map(only))
    node = node.mask(~node.isin(nodes.index) & item.isin(nodes.index), item)
    return replace(table, frame=table.frame.assign(item=node.mask(unclear, item.map(only))))
