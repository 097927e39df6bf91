"""Check the items, BOM and demand tables, and assemble the network. Data frames and graphs become such tables."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..demand.dated import NEVER
from ..demand.distributions import autocorrelation_field, demand_fields, demand_sources
from ..demand.series import forecast_series, history_series, period_numbers, with_stockouts
from ..demand.spreading import Periods, spread_forecast, spread_history
from ..errors import Findings, InputError, Source, counted, require_choice, some
from ..notices import Topic
from ..options.reading import Defaults
from ..periods import YEAR
from ..table import Fields, Table
from . import graph
from .columns import ITEM_COLUMNS, reaching, read_columns
from .costs import ask_for_a_goal, cost_fields
from .dated import ALWAYS, LINE_COLUMNS, Dated, changing_lines, empty_frame, successors_of, todays_lines
from .lead_times import LeadTimeTables, lead_time_fields
from .ordering import lot_fields, notice_long_lots, today_fields
from .resources import resource_fields
from .sites import as_nodes, at_sites
from .state import is_order_day
from .textbook import cover_demand
from .units import kinds_of

COLUMNS = {
    "items": tuple(name for name in ITEM_COLUMNS if name != "phantom"),  # only the file reader dissolves those
    "bom": ("parent", "component", "quantity", "site"),
    "demand": ("period", "date", "item", "quantity", "site"),
    "forecast": ("period", "date", "item", "quantity", "std", "site"),
    "resources": ("resource", "capacity"),
}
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
    items, bom = as_nodes(items, bom)
    complete = has_its_columns(items)
    if demand is not None or forecast is not None or items.given("demand_mean").any():
        ask_for_a_goal(items, defaults)
    items = _usable_items(items, bom, complete)
    ids = pd.Index(items.text("item"), name="item")
    nodes = None
    if "item_id" in items:
        nodes = pd.DataFrame({"item": items.text("item_id"), "site": items.text("site")}).set_axis(ids.rename(None))
    demand, forecast = (None if table is None else at_sites(table, nodes) for table in (demand, forecast))
    lines = _bom_lines(bom, ids, ITEM_COLUMNS["good_share"].read(items))
    successors = successors_of(items, ids, lines)
    matrix, layer = _structure(bom, todays_lines(lines, successors), ids)
    fields: dict[str, Any] = read_columns(items)
    fields["dated"] = Dated(changing_lines(lines, successors), successors)
    fields["resource_use"] = fields["resource_use"] / fields["good_share"]
    fields |= lead_time_fields(findings, ids, fields, tables)
    fields["periods_per_year"] = defaults.periods_per_year or YEAR
    history = None if demand is None else history_series(demand, ids)
    history = history if in_stock is None else with_stockouts(history, at_sites(in_stock, nodes), ids)
    history = None if history is None else spread_history(history, periods, ids)
    expected = None if forecast is None else forecast_series(forecast, ids)
    expected = None if expected is None else spread_forecast(expected, periods)
    sources = demand_sources(items, fields, history, expected, forecast_error, kinds_of(fields["unit"]) == "count")
    fields |= demand_fields(items, ids, sources, fields["periods_per_year"])
    fields |= autocorrelation_field(items, ids, fields)
    load = graph.explode(matrix, np.maximum(layer, 0), fields["demand_mean"])
    fields |= cost_fields(items, ids, fields, defaults, load)
    fields |= _stock_fields(items, ids, fields) | lot_fields(findings, ids, fields)
    fields |= today_fields(items, ids, fields, cover_demand(fields, load))
    faulty = [text for text in set(fields["order_day"]) - {""} if not is_order_day(text)]
    items.refuse(
        "order_day", np.isin(fields["order_day"], faulty), "'{}' is no order day. Write Tue, Mon,Thu or a date.".format
    )
    fields |= resource_fields(items, resources, fields, load)
    if not fields["demand_mean"].any() and not findings.count and not has_customer_orders:
        findings.problem(
            f"{items.source.name}: no item has demand. Fill in demand_mean and demand_std, or add a demand table."
        )
    findings.raise_problems()
    if load.any():
        _notice_load(findings, ids, load, fields["capacity"])
    bought = np.bincount(matrix.indices, minlength=len(ids)) == 0
    _notice_free_parts(findings, ids, fields, bought & (load > 0))
    idle = ~np.isnan(fields["priority"]) & bought & (fields["resource"] == "")
    if idle.any():
        findings.notice(f"priority has no effect on an item without components: {some(ids[idle])}.")
    notice_long_lots(findings, ids, fields, load, fields["periods_per_year"])
    for column in reaching("read"):
        del fields[column.name]
    for values in (layer, *fields.values()):
        if isinstance(values, np.ndarray):
            values.setflags(write=False)
    return fields | {"items": ids, "bom": matrix, "layer": layer, "nodes": nodes, "notices": tuple(findings.notices)}


def has_its_columns(items: Table) -> bool:
    """Asks for those that the items lack."""
    return items.require("item", "lead_time", *["unit_cost"] * ("holding_cost" not in items))


def _usable_items(items: Table, bom: Table | None, has_columns: bool) -> Table:
    """The rows with a usable id. Stops here when nothing further can be checked."""
    findings = items.findings
    name = items.source.name
    complete = [has_columns, bom is None or bom.require("parent", "component")]
    if not 0 < len(items) <= limits.ITEMS:
        findings.problem(f"{name}: it has {len(items):,} items. Give between 1 and {limits.ITEMS:,}.")
    if bom is not None and len(bom) > limits.LINKS:
        findings.problem(f"{bom.source.name}: it has over {limits.LINKS:,} links. Split the network.")
    if not all(complete) or not 0 < len(items) <= limits.ITEMS or (bom is not None and len(bom) > limits.LINKS):
        findings.raise_problems()
    ids = items.ids("item")
    repeated = ids.duplicated() & (ids != "")
    items.refuse("item", repeated, lambda v: f"item '{v}' is listed again. Keep one row for each item.")
    return items.rows(~repeated & (ids != ""))


def _bom_lines(bom: Table | None, ids: pd.Index, good_share: np.ndarray) -> pd.DataFrame:
    """With positions for items, and quantities for one good unit of the parent. The index has the file's rows."""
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
    return pd.DataFrame(columns, bom.frame.index).astype(LINE_COLUMNS)[(parent >= 0) & (component >= 0) & ~is_zero]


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
    notice = items.findings.notice
    has_demand = given["demand_mean"] > 0
    crossed = given["min_stock"] > given["max_stock"]
    items.refuse("min_stock", crossed, lambda v: f"{v} is above max_stock. Lower it, or raise max_stock.")
    blank = int(np.isnan(given["initial_inventory"]).sum())
    if 0 < blank < len(ids):
        notice(f"initial_inventory is blank for {counted(blank, 'item')}; each starts at its base-stock level.")
    below_minimum = (given["max_order"] > 0) & (
        given["max_order"] < np.maximum(given["min_order"], given["order_multiple"])
    )
    items.refuse(
        "max_order", below_minimum, lambda v: f"{v} is below the minimum or the multiple. Raise it, or clear it."
    )
    idle = given["lost_sales"] & ~has_demand
    if idle.any():
        notice(f"lost_sales has no effect without outside demand: {some(ids[idle])}.")
    classes = np.unique(given["priority"])
    if len(classes) > limits.PRIORITIES:
        items.findings.problem(
            f"{items.source.at(None, 'priority')}: it has {len(classes):,} classes. Use at most {limits.PRIORITIES}."
        )
    max_order = np.where(given["max_order"] > 0, given["max_order"], np.inf)  # systems write 0 for none
    return {"lost_sales": given["lost_sales"] & has_demand, "max_order": max_order}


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


def as_table(frame: pd.DataFrame, name: str, findings: Findings, unit: str = "day") -> Table:
    frame = frame.rename(columns={"class": "item_class", "yield": "good_share"}) if name == "items" else frame
    if frame.index.name in ("item", "resource") and frame.index.name not in frame:
        frame = frame.reset_index()
    unused = [column for column in frame if column not in COLUMNS[name]]
    if unused:
        findings.notice(f"{name}: columns not used: {some(unused, 20)}.")
    dated = "date" in COLUMNS[name] and "period" not in frame and "date" in frame
    if dated:
        days = pd.to_datetime(frame["date"], errors="coerce", format="ISO8601")
        ordinals = np.array([1 if pd.isna(day) else day.toordinal() for day in days], dtype=int)
        frame = frame.assign(period=np.where(days.isna(), np.nan, period_numbers(ordinals, unit)))
        findings.notice(f"{name}: one period is one {unit}.")
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), Source(name), findings, unit if dated else None)


def frame_fields(
    items: pd.DataFrame,
    bom: pd.DataFrame | None,
    demand: pd.DataFrame | None,
    lead_time_tables: LeadTimeTables,
    defaults: Defaults,
    forecast: pd.DataFrame | None,
    resources: pd.DataFrame | None,
) -> dict[str, Any]:
    findings = Findings()
    unit = {52.0: "week", 12.0: "month"}.get(defaults.periods_per_year or 0, "day")
    return network_fields(
        as_table(items, "items", findings),
        None if bom is None or not len(bom) else as_table(bom, "bom", findings),
        None if demand is None else as_table(demand, "demand", findings, unit),
        lead_time_tables,
        defaults,
        None if forecast is None else as_table(forecast, "forecast", findings, unit),
        resources=None if resources is None else as_table(resources, "resources", findings),
    )


def graph_frames(digraph: Any, direction: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The items and BOM tables of a NetworkX graph."""
    require_choice("direction", direction, ("component-to-parent", "parent-to-component"))
    if not digraph.is_directed():
        raise InputError("The graph is undirected. Pass a networkx.DiGraph.")
    items = pd.DataFrame([{**data, "item": node} for node, data in digraph.nodes(data=True)])
    arcs = [(a, b, data.get("quantity", data.get("weight", 1))) for a, b, data in digraph.edges(data=True)]
    return items, pd.DataFrame(arcs, columns=[*direction.split("-to-"), "quantity"])
