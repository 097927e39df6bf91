"""Check the items, BOM and demand tables, and assemble the fields of a network from them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..demand.dated import NEVER
from ..demand.distributions import autocorrelation_field, demand_fields, demand_sources
from ..demand.series import Series, forecast_series, history_series, with_stockouts
from ..demand.spreading import Periods, spread_forecast, spread_history
from ..errors import Findings, counted, some
from ..notices import Topic
from ..options.reading import Defaults
from ..periods import YEAR
from ..table import Fields, Table
from . import graph
from .columns import ITEM_COLUMNS, reaching, read_columns
from .costs import ask_for_a_goal, cost_fields
from .cover import cover_demand
from .dated import ALWAYS, LINE_COLUMNS, Dated, changing_lines, empty_frame, successors_of, todays_lines
from .lead_times import LeadTimeTables, lead_time_fields
from .ordering import lot_fields, notice_long_lots, today_fields
from .resources import resource_fields
from .sites import as_nodes, at_sites
from .state import is_order_day
from .units import kinds_of

_DAILY = Periods()


def network_fields(
    items: Table,
    bom: Table | None,
    demand: Table | None,
    tables: LeadTimeTables,
    defaults: Defaults,
    forecast: Table | None = None,
    in_stock: Table | None = None,
    resources: Table | None = None,
    has_customer_orders: bool = False,
    forecast_error: float | None = None,
    periods: Periods = _DAILY,
) -> dict[str, Any]:
    """Raise one InputError that lists every problem, or return the arguments of `Network`."""
    findings = items.findings

    # Which items there are.
    items, bom = as_nodes(items, bom)
    has_columns = has_its_columns(items)
    if demand is not None or forecast is not None or items.given("demand_mean").any():
        ask_for_a_goal(items, defaults)
    items = _usable_items(items, bom, has_columns)
    ids = pd.Index(items.text("item"), name="item")
    nodes = _nodes(items, ids)
    demand = None if demand is None else at_sites(demand, nodes)
    forecast = None if forecast is None else at_sites(forecast, nodes)

    # What they are made of, and how long that takes.
    lines = _bom_lines(bom, ids, ITEM_COLUMNS["good_share"].read(items))
    successors = successors_of(items, ids, lines)
    matrix, layer = _structure(bom, todays_lines(lines, successors), ids)
    fields: dict[str, Any] = read_columns(items)
    fields["dated"] = Dated(changing_lines(lines, successors), successors)
    fields["resource_use"] = fields["resource_use"] / fields["good_share"]
    fields |= lead_time_fields(findings, ids, fields, tables)
    fields["periods_per_year"] = defaults.periods_per_year or YEAR

    # Their demand.
    history = _history(demand, in_stock, nodes, ids, periods)
    expected = _forecast(forecast, ids, periods)
    is_counted = kinds_of(fields["unit"]) == "count"
    sources = demand_sources(items, fields, history, expected, forecast_error, is_counted)
    fields |= demand_fields(items, ids, sources, fields["periods_per_year"])
    fields |= autocorrelation_field(items, ids, fields)
    load = graph.explode(matrix, np.maximum(layer, 0), fields["demand_mean"])

    # Their costs, limits and lots.
    fields |= cost_fields(items, ids, fields, defaults, load)
    fields |= _stock_fields(items, ids, fields) | lot_fields(findings, ids, fields)
    fields |= today_fields(items, ids, fields, cover_demand(fields, load))
    _check_order_days(items, fields["order_day"])
    fields |= resource_fields(items, resources, fields, load)
    if not fields["demand_mean"].any() and not findings.count and not has_customer_orders:
        remedy = "Fill in demand_mean and demand_std, or add a demand table."
        findings.problem(f"{items.source.name}: no item has demand. {remedy}")
    findings.raise_problems()

    _notice_oddities(findings, ids, fields, matrix, load)
    for column in reaching("read"):
        del fields[column.name]
    for values in (layer, *fields.values()):
        if isinstance(values, np.ndarray):
            values.setflags(write=False)
    return fields | {"items": ids, "bom": matrix, "layer": layer, "nodes": nodes, "notices": tuple(findings.notices)}


def has_its_columns(items: Table) -> bool:
    """Whether the items have the columns that every network needs. It asks for those that they lack."""
    if "holding_cost" in items:
        return items.require("item", "lead_time")
    return items.require("item", "lead_time", "unit_cost")


def _usable_items(items: Table, bom: Table | None, has_columns: bool) -> Table:
    """The rows with a usable id. Stops here when nothing further can be checked."""
    findings = items.findings
    bom_has_columns = bom is None or bom.require("parent", "component")
    can_go_on = has_columns and bom_has_columns
    if not 0 < len(items) <= limits.ITEMS:
        findings.problem(f"{items.source.name}: it has {len(items):,} items. Give between 1 and {limits.ITEMS:,}.")
        can_go_on = False
    if bom is not None and len(bom) > limits.LINKS:
        findings.problem(f"{bom.source.name}: it has over {limits.LINKS:,} links. Split the network.")
        can_go_on = False
    if not can_go_on:
        findings.raise_problems()
    ids = items.ids("item")
    is_repeated = ids.duplicated() & (ids != "")
    items.refuse("item", is_repeated, lambda name: f"item '{name}' is listed again. Keep one row for each item.")
    return items.rows(~is_repeated & (ids != ""))


def _nodes(items: Table, ids: pd.Index) -> pd.DataFrame | None:
    """The item and the site of each id; None unless an item is at several sites."""
    if "item_id" not in items:
        return None
    return pd.DataFrame({"item": items.text("item_id"), "site": items.text("site")}).set_axis(ids.rename(None))


def _history(
    demand: Table | None, in_stock: Table | None, nodes: pd.DataFrame | None, ids: pd.Index, periods: Periods
) -> Series | None:
    """Past demand by the plan's period, with the times at which stock had run out."""
    history = None if demand is None else history_series(demand, ids)
    if in_stock is not None:
        history = with_stockouts(history, at_sites(in_stock, nodes), ids)
    return None if history is None else spread_history(history, periods, ids)


def _forecast(table: Table | None, ids: pd.Index, periods: Periods) -> Series | None:
    """The user's forecast by the plan's period."""
    forecast = None if table is None else forecast_series(table, ids)
    return None if forecast is None else spread_forecast(forecast, periods)


def _check_order_days(items: Table, order_day: np.ndarray) -> None:
    faulty = [text for text in set(order_day) - {""} if not is_order_day(text)]
    message = "'{}' is no order day. Write Tue, Mon,Thu or a date."
    items.refuse("order_day", np.isin(order_day, faulty), message.format)


def _bom_lines(bom: Table | None, ids: pd.Index, good_share: np.ndarray) -> pd.DataFrame:
    """The BOM with positions for items, and quantities for one good unit of the parent. The index has the file's rows.

    A line of 2 under a parent with a yield of 80% becomes 2 / 0.8 = 2.5.
    """
    if bom is None:
        return empty_frame(LINE_COLUMNS)
    findings = bom.findings
    name = bom.source.name
    parent = bom.positions("parent", ids)
    component = bom.positions("component", ids)
    quantity = bom.numbers("quantity")
    if not len(bom):
        findings.notice(f"{name}: there are no links, so every item stands alone.")
    blank = int((~bom.given("quantity")).sum())
    if blank:
        findings.notice(f"{name}: no quantity on {counted(blank, 'line')}; taken as 1.")
    is_zero = quantity == 0
    if is_zero.any():
        findings.notice(f"{name}: left out {counted(int(is_zero.sum()), 'line')} with quantity 0.")
        bom.leave_out(bom.frame.index[is_zero], "with quantity 0")
    columns = {
        "parent": parent,
        "component": component,
        "quantity": np.nan_to_num(quantity, nan=1) / good_share[parent],
        "first": np.nan_to_num(bom.numbers("first"), nan=ALWAYS),
        "last": np.nan_to_num(bom.numbers("last"), nan=NEVER),
    }
    is_usable = (parent >= 0) & (component >= 0) & ~is_zero
    return pd.DataFrame(columns, bom.frame.index).astype(LINE_COLUMNS)[is_usable]


def structure_of(bom: Table, ids: pd.Index) -> tuple[sparse.csr_array, np.ndarray]:
    """A BOM without dates as a matrix, and each item's layer."""
    return _structure(bom, _bom_lines(bom, ids, np.ones(len(ids))), ids)


def _structure(bom: Table | None, lines: pd.DataFrame, ids: pd.Index) -> tuple[sparse.csr_array, np.ndarray]:
    """The BOM as a matrix, and each item's layer."""
    matrix = graph.matrix_of(
        lines["component"].to_numpy(), lines["parent"].to_numpy(), lines["quantity"].to_numpy(), len(ids)
    )
    if bom is None:
        return matrix, np.zeros(len(ids), dtype=int)
    findings = bom.findings
    repeats = len(lines) - matrix.nnz
    if repeats:
        findings.notice(f"{bom.source.name}: {counted(repeats, 'repeated line')} under the same parent added up.")
    layer = graph.find_layers(matrix, limits.LAYERS)
    if (layer >= 0).all():
        return matrix, layer
    loop = graph.find_loop(matrix)
    if loop:
        row = lines.index[(lines["parent"] == loop[-2]) & (lines["component"] == loop[-1])][0]
        findings.problem(
            f"{bom.source.at(row, 'component')}: the BOM has a loop: {' -> '.join(ids[loop])}. "
            "Remove one of those links."
        )
    else:
        findings.problem(f"{bom.source.name}: the BOM is over {limits.LAYERS:,} layers deep. Merge some stages.")
    return matrix, layer


def _stock_fields(items: Table, ids: pd.Index, given: Fields) -> Fields:
    """Checks the limits on stock and orders against each other, and returns those that had to be changed."""
    findings = items.findings
    is_crossed = given["min_stock"] > given["max_stock"]
    items.refuse("min_stock", is_crossed, "{} is above max_stock. Lower it, or raise max_stock.".format)

    blank = int(np.isnan(given["initial_inventory"]).sum())
    if 0 < blank < len(ids):
        findings.notice(
            f"initial_inventory is blank for {counted(blank, 'item')}; each starts at its base-stock level."
        )

    max_order = np.where(given["max_order"] > 0, given["max_order"], np.inf)  # systems write 0 for none
    is_too_low = max_order < np.maximum(given["min_order"], given["order_multiple"])
    items.refuse("max_order", is_too_low, "{} is below the minimum or the multiple. Raise it, or clear it.".format)

    has_demand = given["demand_mean"] > 0
    has_no_effect = given["lost_sales"] & ~has_demand
    if has_no_effect.any():
        findings.notice(f"lost_sales has no effect without outside demand: {some(ids[has_no_effect])}.")

    classes = len(np.unique(given["priority"]))
    if classes > limits.PRIORITIES:
        place = items.source.at(None, "priority")
        findings.problem(f"{place}: it has {classes:,} classes. Use at most {limits.PRIORITIES}.")
    return {"lost_sales": given["lost_sales"] & has_demand, "max_order": max_order}


def _notice_oddities(
    findings: Findings, ids: pd.Index, fields: dict[str, Any], bom: sparse.csr_array, load: np.ndarray
) -> None:
    """What can be simulated, but is probably not what the user meant. `load` is the mean gross requirement."""
    if load.any():
        _notice_load(findings, ids, load, fields["capacity"])
    is_bought = np.bincount(bom.indices, minlength=len(ids)) == 0
    _notice_free_parts(findings, ids, fields, is_bought & (load > 0))
    has_no_effect = ~np.isnan(fields["priority"]) & is_bought & (fields["resource"] == "")
    if has_no_effect.any():
        findings.notice(f"priority has no effect on an item without components: {some(ids[has_no_effect])}.")
    notice_long_lots(findings, ids, fields, load, fields["periods_per_year"])


def _notice_free_parts(findings: Findings, ids: pd.Index, given: Fields, bought: np.ndarray) -> None:
    for field, meaning in (
        ("lead_time", "lead time 0, which need no stock"),
        ("holding_cost", "cost 0, which are free to hold"),
    ):
        zero = bought & (given[field] == 0)
        if zero.any():
            findings.notice(f"Bought parts with {meaning}: {some(ids[zero])}.")


def _notice_load(findings: Findings, ids: pd.Index, load: np.ndarray, capacity: np.ndarray) -> None:
    unused = load == 0
    if unused.any():
        findings.notice(f"No demand reaches {counted(int(unused.sum()), 'item')} ({some(ids[unused])}).")
    overloaded = (load >= capacity) & (load > 0)
    if overloaded.any():
        findings.warn(
            f"mean load reaches or exceeds capacity at {some(ids[overloaded])}. The queue there has no "
            "steady state, so the result depends on the horizon.",
            Topic.CAPACITY,
        )
