"""Each item at each site is a node of its own. Where no item is at two sites, ids stay as they are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import counted
from ..table import Table

_NUMBERS = ("quantity", "first", "last")  # of a BOM line


def node_ids(item: pd.Series, site: pd.Series) -> pd.Series:
    """The id of each item at its site.

    >>> node_ids(pd.Series(["Bolt", "Nut"]), pd.Series(["North", ""])).tolist()
    ['Bolt @ North', 'Nut']
    """
    return item.where((site == "") | (item == ""), item + " @ " + site)


def as_nodes(items: Table, bom: Table | None) -> tuple[Table, Table | None]:
    """The tables with a node's id wherever they had an item's. The items keep theirs in `item_id`.

    A transfer between two sites becomes a BOM line of 1, with the sending node as the component.
    """
    item = items.text("item")
    site = items.text("site")
    source_site = items.text("source_site")
    source_site = source_site.mask(source_site == site, "")
    has_several_sites = "site" in items and bool(item.duplicated().any())
    node = node_ids(item, site) if has_several_sites else item
    is_supplied = (source_site != "").to_numpy()
    source = node_ids(item, source_site)
    lacks_source = is_supplied & ~source.isin(node if is_supplied.any() else [])
    items.refuse("source_site", lacks_source, "the item has no row at site '{}'. Add one, or clear the cell.".format)
    if not has_several_sites:
        return items, bom

    transfers = pd.DataFrame({"parent": node, "component": source, "quantity": 1.0})
    lines = [transfers[is_supplied & ~lacks_source]]
    if bom is not None and "parent" in bom and "component" in bom:
        nodes = pd.DataFrame({"item": item, "site": site, "node": node})
        lines.append(_recipes_at_sites(bom, nodes, ~is_supplied & ~items.flags("has_no_recipe")))
    links = Table(pd.concat(lines), items.source if bom is None else bom.source, items.findings)
    return replace(items, frame=items.frame.assign(item=node, item_id=item)), links


def _recipes_at_sites(bom: Table, nodes: pd.DataFrame, may_be_made: np.ndarray) -> pd.DataFrame:
    """The BOM lines between nodes. A node without a source is made of components at the same site."""
    lines = _lines_of_makers(bom, nodes, may_be_made)
    component = node_ids(lines["component"], lines["site"])
    component = component.where(component.isin(nodes["node"]), lines["component"])  # a row without a site serves all
    is_absent = ~component.isin(nodes["node"])
    needs = "'" + lines["node"] + "' needs '" + lines["component"] + "'"
    faults = needs.set_axis(lines["row"])[is_absent.to_numpy()]
    message = "{}, which has no row at that site. Add that row to the items, or give the parent a source_site."
    bom.findings.cells(bom.source, "component", faults, message.format)
    links = pd.DataFrame({"parent": lines["node"], "component": component}).join(lines[list(_NUMBERS)])
    return links[~is_absent].set_axis(lines["row"][~is_absent])


def _lines_of_makers(bom: Table, nodes: pd.DataFrame, may_be_made: np.ndarray) -> pd.DataFrame:
    """A row for each `node` and each line of its recipe: the one for its site, or else the one that names no site."""
    known = pd.Index(nodes["item"].unique())
    is_usable = (bom.positions("parent", known) >= 0) & (bom.positions("component", known) >= 0)
    lines = pd.DataFrame({name: bom.text(name) for name in ("parent", "component", "site")})
    numbers = {name: bom.numbers(name) for name in _NUMBERS}
    lines = lines.assign(**numbers, row=lines.index)[is_usable].rename(columns={"parent": "item"})

    makers = nodes[may_be_made].drop_duplicates()
    for_the_site = lines[lines["site"] != ""].merge(makers, on=["item", "site"])
    other_makers = makers[~makers["node"].isin(for_the_site["node"])]
    for_any_site = lines[lines["site"] == ""].drop(columns="site").merge(other_makers, on="item")
    unused = pd.Index(lines["row"]).difference(for_the_site["row"]).difference(for_any_site["row"])
    if len(unused):
        text = f"left out {counted(len(unused), 'line')} for sites that do not make the parent."
        bom.findings.notice(f"{bom.source.name}: {text}")
        bom.leave_out(unused, "for no site that makes the parent")
    return pd.concat([for_the_site, for_any_site], ignore_index=True)


def at_sites(table: Table, nodes: pd.DataFrame | None) -> Table:
    """A table of demand or levels with the ids of nodes. `nodes` has their `item` and `site`, by id."""
    if nodes is None or "item" not in table:
        return table
    item = table.text("item")
    site = table.text("site")
    site_count = item.map(nodes["item"].value_counts())
    is_a_node = item.isin(nodes.index)
    is_unclear = (site == "") & (site_count > 1) & ~is_a_node
    if is_unclear.any():
        text = f"'{item[is_unclear].iloc[0]}' is at several sites. Add a site column, or name yours."
        naming = table.naming("site", table.source.likely(["site"]).get("site"))
        table.ask_at_first("item", is_unclear, text, [naming])

    first_node = item.map(pd.Series(nodes.index, nodes["item"]).groupby(level=0).first())
    node = node_ids(item, site)
    node = node.mask((site == "") & (site_count == 1), first_node)
    node = node.mask(is_a_node & ~node.isin(nodes.index), item)
    node = node.mask(is_unclear, first_node)  # so that the question above is the only complaint
    return replace(table, frame=table.frame.assign(item=node))
