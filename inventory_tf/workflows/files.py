"""The commands that only read or write tables: `check`, `generate` and `init`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Unpack

import numpy as np

from ..errors import InputError
from ..io.finding import EXAMPLES
from ..io.formats.files import atomic, prepare_folder
from ..io.tables.reading import TableReader
from ..network.core import Network
from ..network.generate import generate_frames
from ..notices import Notice, unused_option
from ..options.commands import COMMANDS, GenerateOptions, Sampling
from ..options.declaring import takes
from ..options.keywords import CheckKeywords, GenerateKeywords
from ..options.reading import PathLike
from ..planning.review_days import with_review_days
from ..report.formats import number
from . import switches
from .workspace import Workspace

_MOST_LINES = 25  # of a product's parts
_MOST_ITEMS = 5


@dataclass
class Checked:
    """What the reader made of the files. `network` is None unless all is well."""

    network: Network | None = None
    has_state: bool = False
    error: InputError | None = None
    doubts: int = 0  # the warnings of the reading
    reader: TableReader = field(default_factory=TableReader, repr=False)

    @property
    def notices(self) -> list[Notice]:
        return self.reader.findings.notices

    @property
    def overview(self) -> list[str]:
        """A few figures, in which someone who knows the plant will see a misreading."""
        return [] if self.network is None else list(_overview(self.network))

    @property
    def totals(self) -> list[str]:
        """For each file of stock or orders: its rows, total quantity and value, and largest lines."""
        if self.network is None:
            return []
        return [line for tally in self.reader.tallies for line in tally.lines()]


@takes(COMMANDS["check"])
def check(network: PathLike | None = None, **given: Unpack[CheckKeywords]) -> Checked:
    """List every problem in the files, and then what was understood. Bad files raise nothing.

    The result has the `error` with its `problems` and `questions`, or else the `network` and an `overview` of it,
    with the `totals` of stock and orders; and the `notices`.

    >>> check("example:kodak").network
    Network(10 items, 9 links, 6 layers)
    """
    found = Checked()
    try:
        with Workspace(network, given) as work:
            found.reader = work.reader
            read, state = work.read_with_state(needed=False)
            work.begin(())
            if state is not None and len(state.lots):
                with_review_days(read, state, work.reader.options.review_day)
            found.doubts = sum(notice.severity == "warning" for notice in work.notices)
            for name in Sampling.among(given).changed():
                work.reader.findings.notice(unused_option(name, "nothing is simulated"))
            if len(read.demand_items):
                chosen = switches.for_a_search(read, given)
                simulator = work.simulator(chosen.network, **chosen.on, expected_replications=0)
                work.reader.findings.notice(*chosen.notices, *simulator.notices)
            found.network = read
            found.has_state = state is not None
    except InputError as error:
        found.error = error
    return found


@takes(COMMANDS["generate"])
def generate(size: int, **given: Unpack[GenerateKeywords]) -> Network:
    """A random network of `size` items, in one of the paper's two shapes. With `out`, its tables are written.

    "general" has six layers, 70% bought parts, 2% final products and ten links an item, as in the paper's
    Section 6.1. "tree" is a spanning tree whose products have service times, as in Section 6.3.1.

    >>> len(generate(100, shape="tree"))
    100
    """
    shape = GenerateOptions.among(given | {"size": size}).shape
    items, bom = generate_frames(size, shape, Sampling.among(given).seed)
    out = given.get("out")
    if out is not None:
        tables = {"items.csv": items, "bom.csv": bom}
        _write_new(Path(out), {name: table.to_csv(index=False).encode() for name, table in tables.items()})
    return Network.from_frames(items, bom)


def init(folder: Path) -> None:
    _write_new(folder, {path.name: path.read_bytes() for path in (EXAMPLES / "template").glob("*.csv")})


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    prepare_folder(folder, files)
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name} exists and would be overwritten. Choose another folder, or remove it.")
    for name, content in files.items():
        with atomic(folder / name) as draft:
            draft.write_bytes(content)


def _overview(network: Network) -> Iterator[str]:
    busiest = network.demand_items[np.argsort(-network.demand_mean[network.demand_items], kind="stable")]
    demands = (f"{network.items[k]} {number(network.demand_mean[k])}" for k in busiest[:_MOST_ITEMS])
    yield f"Most demand a period: {', '.join(demands) or 'only customer orders'}"
    cost = "Holding cost" if np.isnan(network.unit_cost).all() else "Unit cost"
    for name, values in (("Lead time", network.lead_time), (cost, getattr(network, cost.lower().replace(" ", "_")))):
        low, high = (f"{number(values[k])} ({network.items[k]})" for k in (np.nanargmin(values), np.nanargmax(values)))
        yield f"{name}: from {low} to {high}, median {number(np.nanmedian(values))}"
    components = network.bom.T.tocsr()

    def below(parent: int, depth: int, times: float) -> Iterator[str]:
        links = slice(*components.indptr[parent : parent + 2])
        for part, quantity in zip(components.indices[links], components.data[links], strict=True):
            in_all = f" ({times * quantity:.6g} in all)" if times != 1 else ""
            yield f"{'  ' * depth}{quantity:.6g} x {network.items[part]}{in_all}, lead time {network.lead_time[part]}"
            yield from below(part, depth + 1, times * quantity)

    for product in busiest[np.diff(components.indptr)[busiest] > 0][:1]:
        yield f"One {network.items[product]} takes:"
        lines = list(islice(below(product, 1, 1), _MOST_LINES + 1))
        yield from lines if len(lines) <= _MOST_LINES else [*lines[:-1], "  ..."]
