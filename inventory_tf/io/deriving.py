"""From the tables as they were read to the network: overrides first, and then all that is derived.

Each step takes tables and returns tables. `_derived` lists them in their order.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..demand.dated import in_forecast
from ..errors import Findings, InputError
from ..network.build import has_its_columns, network_fields
from ..network.core import Network
from ..network.costs import ask_for_a_goal
from ..network.data import Provenance
from ..table import Table
from .tables import filling
from .tables.calendar import periods_of
from .tables.items import ask_about_rival_costs, with_lead_times, without_bought_parents
from .tables.life_cycle import coming_ends, with_life_cycles
from .tables.one_offs import without_one_offs
from .tables.overrides import listed, tell_of
from .tables.overriding import Later, Overriding, dated_demand, later_pins
from .tables.phantoms import dissolve_phantoms
from .tables.reading import TableReader
from .tables.receipts import Lateness, with_lateness, with_measured_lead_times
from .tables.settling import without_issues_to_production, without_unlimited_resources
from .tables.shipments import shipments_of
from .tables.suppliers import Suppliers


class NetworkTables(NamedTuple):
    """None for one that is not there, or could not be read."""

    items: Table | None
    bom: Table | None
    demand: Table | None
    forecast: Table | None
    in_stock: Table | None
    suppliers: Table | None
    resources: Table | None
    receipts: Table | None
    overrides: Table | None
    has_customer_orders: bool


class _Derived(NamedTuple):
    tables: NetworkTables
    suppliers: Suppliers | None
    lateness: Lateness
    later: Later | None


def network_from(reader: TableReader, tables: NetworkTables, can_be_built: bool) -> Network:
    """If it cannot be built, as a table could not be read, the items are still checked."""
    one_offs: list[dict[str, Any]] = []
    if tables.demand is not None:
        demand, one_offs = without_one_offs(tables.demand, reader.options.one_offs)
        tables = tables._replace(demand=demand)
    shipments = shipments_of(tables.demand, reader.options.date_order)
    derived = _Derived(tables, None, {}, None)
    if tables.items is not None and "item" in tables.items:
        derived = _derived(reader, tables, tables.items, finds_classes=can_be_built)
    items = derived.tables.items
    if not can_be_built:
        if items is not None:
            has_its_columns(items)
            ask_for_a_goal(items, reader.options.defaults)
        reader.findings.raise_problems()
    assert items is not None

    network = with_lateness(_built(reader, derived.tables), derived.lateness)
    network = replace(network, provenance=Provenance(one_offs=tuple(one_offs), shipments=shipments))
    if derived.suppliers is not None:
        dated = replace(network.dated, offers=derived.suppliers.offers(network, items))
        network = replace(network, dated=dated, supplier_names=derived.suppliers.names())
    network = replace(network, dated_demand=tuple(coming_ends(items, network, reader.options)))
    if derived.later is not None and derived.tables.overrides is not None:
        network = _with_later_overrides(reader, network, derived.later, derived.tables.overrides, items)
    reader.findings.raise_problems()
    if network.dated_demand and network.forecast is not None:
        table = in_forecast(network.forecast.table, reader.options.period or "day", network.dated_demand)
        network = replace(network, forecast=replace(network.forecast, table=table))
    return network


def _derived(reader: TableReader, tables: NetworkTables, items: Table, finds_classes: bool) -> _Derived:
    options = reader.options
    bom = tables.bom
    forecast = tables.forecast

    # Overrides of a supplier or class decide which items the suppliers' rows and the other overrides reach.
    overriding = None if tables.overrides is None else Overriding(tables.overrides, options)
    if overriding is not None:
        if finds_classes and overriding.needs_classes(items):
            items = _with_classes(reader, tables, items)
        items = overriding.with_keys(items)
    suppliers = None
    if tables.suppliers is not None:
        suppliers = Suppliers(tables.suppliers, items, options, reader.picker.by_order("suppliers"))
    later = None
    if overriding is not None:
        supplier = items.text("supplier") if suppliers is None else suppliers.of_items(items)
        items, later = overriding.with_columns(items, supplier)
        tables = tables._replace(overrides=overriding.table)
        tell_of(overriding.table)

    # Demand. A successor gets its history before an override scales it.
    items, demand = with_life_cycles(items, tables.demand, options)
    if overriding is not None:
        items, (demand, forecast) = overriding.with_demand(items, [demand, forecast])

    # Lead times, which depend on what is bought.
    if bom is not None:
        items, bom = without_bought_parents(items, bom, options.bought_with_bom)
    items = with_lead_times(items, bom, suppliers, reader)
    lateness: Lateness = {}
    if tables.receipts is not None:
        items, lateness = with_measured_lead_times(items, tables.receipts, options)
    if not any(field == "unit_cost" for _, field, _ in reader.matcher.choices("items")):
        ask_about_rival_costs(items)

    # The BOM as it is planned, and last what is still blank.
    if bom is not None and demand is not None:
        demand = without_issues_to_production(demand, bom, options)
    sold = _sold(items, [demand, forecast])
    if bom is not None:
        items, bom = dissolve_phantoms(items, bom, sold)
    items = _without_blanks(reader, items, bom, sold, has_suppliers=suppliers is not None)
    items = without_unlimited_resources(items, tables.resources, options)
    return _Derived(tables._replace(items=items, bom=bom, demand=demand, forecast=forecast), suppliers, lateness, later)


def _built(reader: TableReader, tables: NetworkTables) -> Network:
    assert tables.items is not None
    fields = network_fields(
        tables.items,
        tables.bom,
        tables.demand,
        {},
        reader.options.defaults,
        tables.forecast,
        tables.in_stock,
        tables.resources,
        tables.has_customer_orders,
        reader.options.forecast_error,
        periods_of(reader),
    )
    return Network(**fields)


def _with_classes(reader: TableReader, tables: NetworkTables, items: Table) -> Table:
    """The items with the classes that they have under all overrides but those that name one.

    A network is built on trial to find them, and what it has to say is dropped.
    """
    trial = TableReader(replace(reader.options, fill_rate=0.9), Findings())

    def on_trial(table: Table) -> Table:
        return replace(table, source=replace(table.source, row_report=None), findings=trial.findings)

    copies = NetworkTables._make(on_trial(table) if isinstance(table, Table) else table for table in tables)
    assert copies.overrides is not None
    copies = copies._replace(overrides=copies.overrides.rows(copies.overrides.frame["item_class"] == ""))
    with suppress(InputError):  # the real reading says what is wrong
        derived = _derived(trial, copies, on_trial(items), finds_classes=False).tables
        assert derived.items is not None
        classes = pd.Series(_built(trial, derived).classes, derived.items.frame.index)
        return items.with_columns(item_class=classes.reindex(items.frame.index).fillna(""))
    return items


def _with_later_overrides(
    reader: TableReader, network: Network, later: Later, overrides: Table, items: Table
) -> Network:
    today = reader.options.as_of_day.toordinal()
    for_dates = dated_demand(later, overrides, items, network.demand_mean > 0, today)
    return replace(
        network,
        dated_demand=(*for_dates, *network.dated_demand),
        dated=replace(network.dated, pins=later_pins(later, items), supplier_delays=later.supplier_delays),
        provenance=replace(network.provenance, overrides=listed(overrides)),
    )


def _sold(items: Table, demands: list[Table | None]) -> pd.Series:
    named = [table.text("item").drop_duplicates() for table in demands if table is not None]
    return pd.concat([*named, items.text("item")[items.given("demand_mean")]])


def _without_blanks(
    reader: TableReader, items: Table, bom: Table | None, sold: pd.Series, has_suppliers: bool
) -> Table:
    options = reader.options
    if options.zero_cost is None:
        items = filling.with_rolled_up_costs(items, bom)
    items = filling.with_defaults(items, bom, reader)
    if has_suppliers or options.join:
        items = filling.without_blank_lead_times(items)
    if options.zero_cost is None and np.any(items.frame.get("unit_cost", 1) == 0):
        parts = [] if bom is None else [bom.text("component")]
        filling.ask_about_free_items(items, pd.concat([sold, *parts]))
    return items
