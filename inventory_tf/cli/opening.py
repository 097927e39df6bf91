"""From flags to a reader, a network and a simulator."""

from __future__ import annotations

from ..io.finding import Paths, state_tables
from ..io.options import column_choices
from ..io.reader import load_network, open_reader
from ..io.tables.reading import TableReader
from ..io.tables.state import load_state
from ..network.core import Network
from ..network.state import State
from ..simulation.simulator import Simulator
from .flags import Input, Simulation, StateInput


def reader_of(source: Input, state: StateInput | None = None) -> tuple[TableReader, Paths]:
    columns = column_choices(source.column or ())
    given = {name: value for name, value in vars(source).items() if name not in ("network", "column")}
    return open_reader(source.network, given | {"columns": columns} | (vars(state) if state else {}))


def load(source: Input) -> tuple[TableReader, Network]:
    reader, paths = reader_of(source)
    return reader, load_network(reader, source.network, paths)


def load_with_state(
    reader: TableReader, paths: Paths, source: Input, needed: bool = True
) -> tuple[Network, State | None]:
    """Unless it is `needed`, a state is read only if there is a table of it."""
    tables = state_tables(reader, source.network, paths)
    reader.reads_state = needed or bool(tables)
    network = load_network(reader, source.network, paths)
    return network, load_state(reader, tables, network, needed) if reader.reads_state else None


def simulator_of(
    simulation: Simulation, network: Network, expected_replications: float, integer: bool = False, mrp: bool = False
) -> Simulator:
    return Simulator(
        network,
        simulation.periods,
        simulation.warmup,
        simulation.engine,
        simulation.dtype,
        memory=simulation.memory,
        client=simulation.scheduler,
        expected_replications=expected_replications,
        follow_demand=simulation.follow_demand,
        constant_levels=simulation.constant_levels,
        block_length=simulation.block_length,
        integer=integer,
        mrp=mrp,
        whole_lots=simulation.whole_lots,
    )
