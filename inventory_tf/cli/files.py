"""The commands that only read or write tables: check, init and generate."""

from __future__ import annotations

from pathlib import Path

import typer

from ..errors import InputError, counted
from ..io.finding import EXAMPLES
from ..io.formats.files import atomic
from ..io.formats.folders import prepare_folder
from ..io.reader import require_columns_used
from ..network.generate import generate_frames
from . import terminal
from .flags import Input, Simulation, StateInput
from .opening import load_with_state, reader_of, simulator_of
from .overview import overview


def check(source: Input, state: StateInput, simulation: Simulation) -> None:
    (reader, paths), network = reader_of(source, state), None
    try:
        network = load_with_state(reader, paths, source, needed=False)[0]
        require_columns_used(reader)
        doubts = sum(notice.severity == "warning" for notice in reader.findings.notices)
        with simulator_of(simulation, network, expected_replications=0) as simulator:
            reader.findings.notices += simulator.notices
    except InputError as error:
        terminal.error(str(error))
        network = None
    if not simulation.quiet:
        if network is not None:
            verdict = f"Read, with {counted(doubts, 'warning')}." if doubts else "No problems found."
            terminal.say(verdict, "yellow" if doubts else "green")
        for table in reader.sources:
            matched = (ours if ours == theirs else f"{ours} = '{theirs}'" for ours, theirs in table.headers.items())
            terminal.say(f"Columns matched in {table.name}: {', '.join(matched) or 'none'}")
            if network is not None:
                terminal.say(f"  {table.ledger}")
        if network is not None:
            terminal.say(
                f"{len(network):,} items ({len(network.demand_items):,} with demand), {network.links:,} links, "
                f"{network.layers} layers. Longest lead time: {network.lead_time.max()} periods; "
                f"cumulative: {network.cumulative_lead_time.max()}."
            )
            for line in overview(network):
                terminal.say(line)
    terminal.notices(reader.findings.notices, simulation.quiet)
    if network is None:
        raise typer.Exit(2)


def init(folder: Path) -> None:
    _write_new(folder, {path.name: path.read_bytes() for path in (EXAMPLES / "template").glob("*.csv")})
    terminal.say(f"Edit items.csv and bom.csv in {folder}, then run: inventory-tf check {folder}")


def generate(size: int, out: Path, shape: str, seed: int, quiet: bool) -> None:
    prepare_folder(out, ())
    items, bom = generate_frames(size, shape, seed)
    _write_new(out, {"items.csv": items.to_csv(index=False).encode(), "bom.csv": bom.to_csv(index=False).encode()})
    if not quiet:
        terminal.say(f"Wrote {len(items):,} items and {len(bom):,} links to {out}.")


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    prepare_folder(folder, files)
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name} exists and would be overwritten. Choose another folder, or remove it.")
    for name, content in files.items():
        with atomic(folder / name) as draft:
            draft.write_bytes(content)
