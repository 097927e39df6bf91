"""From the tables as they were read to the network: overrides first, and then all that is derived."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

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
from .tables.one_offs import one_offs_of
from .tables.overrides import listed, tell_of
from .tables.overriding import Later, Overriding, dated_demand, later_pins
from .tables.phantoms import dissolve_phantoms
from .tables.reading import TableReader
from .tables.receipts import Lateness, measure_lead_times, with_lateness
from .tables.settling import settle_capacities, without_issues_to_production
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
    one_offs = [] if tables.demand is None else one_offs_of(tables.demand, reader.options.one_offs)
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
    if derived.later is not None and tables.overrides is not None:
        network = _with_later_overrides(reader, network, derived.later, tables.overrides, items)
    reader.findings.raise_problems()
    if network.dated_demand and network.forecast is not None:
        table = in_forecast(network.forecast.table, reader.options.period or "day", network.dated_demand)
        network = replace(network, forecast=replace(network.forecast, table=table))
    return network


def _derived(reader: TableReader, tables: NetworkTables, items: Table, finds_classes: bool) -> _Derived:
    options = reader.options
    overriding = None if tables.overrides is None else Overriding(tables.overrides, items, options)
    if overriding is not None:
        if finds_classes and overriding.needs_classes:
            _give_classes(reader, tables, items)
        overriding.change_keys()
    suppliers = None
    if tables.suppliers is not None:
        suppliers = Suppliers(tables.suppliers, items, options, reader.picker.by_order("suppliers"))
    later = None
    if overriding is not None and tables.overrides is not None:
        supplier = items.text("supplier") if suppliers is None else suppliers.of_items()
        later = overriding.change_items(supplier)
        tell_of(tables.overrides)

    demand = with_life_cycles(items, tables.demand, options)
    if overriding is not None:
        overriding.change_demand([demand, tables.forecast])
    bom = None if tables.bom is None else without_bought_parents(items, tables.bom, options.bought_with_bom)
    items = with_lead_times(items, bom, suppliers, reader)
    lateness = {} if tables.receipts is None else measure_lead_times(items, tables.receipts, options)
    if not any(field == "unit_cost" for _, field, _ in reader.matcher.choices("items")):
        ask_about_rival_costs(items)
    if bom is not None and demand is not None:
        demand = without_issues_to_production(demand, bom, options)
    sold = _sold(items, [demand, tables.forecast])
    if bom is not None:
        items, bom = dissolve_phantoms(items, bom, sold)
    _fill_blanks(reader, items, bom, sold, has_suppliers=suppliers is not None)
    settle_capacities(items, tables.resources, options)
    return _Derived(tables._replace(items=items, bom=bom, demand=demand), suppliers, lateness, later)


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


def _give_classes(reader: TableReader, tables: NetworkTables, items: Table) -> None:
    """Those of the network with all overrides but the ones that name a class. It is built to find them."""
    trial = TableReader(replace(reader.options, fill_rate=0.9), Findings())

    def copied(table: Table) -> Table:
        source = replace(table.source, row_report=None)
        return replace(table, frame=table.frame.copy(), source=source, findings=trial.findings)

    copies = NetworkTables._make(copied(table) if isinstance(table, Table) else table for table in tables)
    assert copies.items is not None and copies.overrides is not None
    copies = copies._replace(overrides=copies.overrides.rows(copies.overrides.frame["item_class"] == ""))
    assert copies.items is not None
    with suppress(InputError):  # the real reading says what is wrong
        derived = _derived(trial, copies, copies.items, finds_classes=False).tables
        assert derived.items is not None
        classes = pd.Series(_built(trial, derived).classes, derived.items.frame.index)
        items.frame["item_class"] = classes.reindex(items.frame.index).fillna("")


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


def _fill_blanks(reader: TableReader, items: Table, bom: Table | None, sold: pd.Series, has_suppliers: bool) -> None:
    options = reader.options
    if options.zero_cost is None:
        filling.roll_up_costs(items, bom)
    filling.with_defaults(items, bom, reader)
    filling.ask_about_blank_lead_times(items, has_suppliers or bool(options.join))
    if options.zero_cost is None and np.any(items.frame.get("unit_cost", 1) == 0):
        parts = [] if bom is None else [bom.text("component")]
        filling.ask_about_free_items(items, pd.concat([sold, *parts]))
