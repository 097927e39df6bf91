"""What every command does around its work."""

from __future__ import annotations

import copy
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.finding import ask_about_unread_files, state_tables
from ..io.formats.files import locked, prepare_folder
from ..io.plans import as_plan, planned_flags
from ..io.reader import load_network, open_reader
from ..io.tables.reading import TableReader
from ..io.tables.state import load_state, read_for_questions, with_calendar
from ..network.classes import targets_by_class
from ..network.core import Levels, Network
from ..network.order_policy import FORECAST
from ..network.plan import Plan
from ..network.state import PlantState
from ..notices import Notice, Remedy, Topic, as_notices, warning
from ..options.commands import ModelOptions, Output
from ..options.reading import OF_THE_CALENDAR, STATE, PathLike, ReadOptions, Tables
from ..simulation.model_notices import model_in_words
from ..simulation.simulator import Simulator
from . import switches

_FOR_A_NETWORK = ("fill_rate", *OF_THE_CALENDAR)  # the reading options that one takes which is read already
# The reading options that mean nothing for the tables of today's state.
_NETWORK_ONLY = ["holding_rate", "service_level", "join", "default"]
_NETWORK_ONLY += [name for name, one in ReadOptions.declared().items() if one.about.needs and name != "as_of"]


class Workspace(ExitStack):
    """Reads the inputs, holds the output folder and the simulators, and passes each notice on once.

    `source` is a network, or what `read_network` takes. `plan` hands on the flags that it was made with.
    """

    def __init__(self, source: Network | PathLike | None, given: Mapping[str, Any], plan: Levels = None) -> None:
        super().__init__()
        self.started = time.monotonic()
        self.source = source
        self.given = given
        self.output = Output.among(given)
        self.out = None if self.output.out is None else Path(self.output.out)
        self._told: set[str] = set()
        if self.output.xlsx and self.out is None:
            raise InputError("xlsx is for files. Pass out=FOLDER too, or use the result's save(folder, xlsx=True).")
        if isinstance(source, Network):
            self.reader = TableReader(ReadOptions.among(_with_planned_flags(given, planned_flags(plan), source)))
            self._paths = {name: given[name] for name in STATE if given.get(name) is not None}
        else:
            self.reader, self._paths = open_reader(source, given, planned_flags(plan))

    def read(self, for_state: bool = False) -> Network:
        """The network. One that is read already takes `fill_rate`, a calendar, and the options of today's state."""
        if not isinstance(self.source, Network):
            return load_network(self.reader, self.source, self._paths)
        late = [*Tables.declared(), *(_NETWORK_ONLY if for_state else ReadOptions.declared())]
        for name in late:
            if name not in _FOR_A_NETWORK and self.given.get(name) not in (None, ()):
                raise InputError(f"{name}: the network is read already. Give that option to read_network.")
        network = _with_fill_rate(self.source, self.reader.options.fill_rate)
        of_calendar = {name: getattr(self.reader.options, name) for name in OF_THE_CALENDAR}
        of_calendar = {name: value for name, value in of_calendar.items() if value is not None}
        if not of_calendar and "calendar" not in self._paths:
            return network
        provenance = replace(network.provenance, flags={**network.provenance.flags, **of_calendar})
        return with_calendar(self.reader, self._paths.get("calendar"), replace(network, provenance=provenance))

    def read_with_state(self, needed: bool = True) -> tuple[Network, PlantState | None]:
        """Unless it is `needed`, a state is read only if there is a table of it."""
        tables = state_tables(self.reader, None if isinstance(self.source, Network) else self.source, self._paths)
        self.reader.reads_state = needed or bool(tables)
        location = None if isinstance(self.source, Network) or self.source is None else Path(self.source)
        try:
            network = self.read(for_state=True)
        except InputError as error:
            if error.questions and self.reader.findings.count:
                read_for_questions(self.reader, tables)
                self.reader.findings.raise_questions()
            raise
        ask_about_unread_files(self.reader, location, STATE, tables)
        state = load_state(self.reader, tables, network, needed) if self.reader.reads_state else None
        return network, state

    def under(self, levels: Levels, network: Network, is_new: bool = False) -> tuple[Plan, Network, dict[str, bool]]:
        """The plan as of today, the network as that runs on it, and the simulator's switches that it needs."""
        plan = as_plan(levels, network, self.reader)
        chosen = switches.for_a_plan(network, self.given, plan.policy)
        if self.given.get("integer") is False:
            plan = replace(plan, policy=replace(plan.policy, whole_units=None))
        network, notices = plan.applied_to(chosen.network)
        plan, about_levels = plan.as_of_today(network)
        if not is_new:
            self.reader.findings.notice(
                *plan.notices, *notices, *about_levels, *self._contradictions(plan, network), topic=Topic.PLAN
            )
        return plan, network, chosen.on

    def within(self, name: str) -> Workspace:
        """For a step that writes to a folder of its own."""
        inner = copy.copy(self)
        ExitStack.__init__(inner)
        inner.out = None if self.out is None else self.out / name
        return inner

    def begin(self, names: Iterable[str]) -> None:
        """The last checks before the work starts. `names` are the files that it will write."""
        self.reader.require_columns_used()
        if self.out is not None:
            known = self.source.provenance.files if isinstance(self.source, Network) else ()
            prepare_folder(self.out, names, [*self.reader.files, *known])
            self.enter_context(locked(self.out))
        self.tell(self.notices)

    def simulator(self, network: Network, **changes: Any) -> Simulator:
        options = ModelOptions.among({**self.given, **changes})
        simulator = self.enter_context(Simulator(network, **vars(options)))
        size = f"{len(network):,} items, {network.links:,} links"
        horizon = f"{simulator.warmup} periods of warm-up, then {simulator.periods}"
        self.tell([Notice(model_in_words(simulator.on_floor, simulator.mrp), Topic.MODEL)])
        engine = f"Engine: {simulator.engine} ({simulator.engine_reason})"
        self.tell([Notice(f"{size}; {horizon}. {engine}.", Topic.METHOD), *simulator.notices])
        return simulator

    @property
    def notices(self) -> list[Notice]:
        """Of the reading."""
        return self.reader.findings.notices

    def tell(self, notices: Iterable[str]) -> None:
        for notice in as_notices(notices):
            if notice not in self._told and self.output.notify is not None:
                self._told.add(notice)
                self.output.notify(notice)

    def _contradictions(self, plan: Plan, network: Network) -> Iterator[Notice]:
        policy = plan.policy
        if policy.level_rule == FORECAST and network.forecast is None:
            yield warning(
                "the plan's levels follow a forecast, and without one they stay fixed.", Topic.PLAN, Remedy("forecast")
            )
        if policy.follows_demand and network.forecast is None and not network.can_follow_demand:
            yield warning(
                "the plan follows demand, and without a history its levels stay fixed.", Topic.PLAN, Remedy("demand")
            )
        if policy.lead_time_demand is None:  # levels of the user's own were not made under anything
            return
        switches = {
            "mrp": (policy.mrp, "an MRP run"),
            "whole_lots": (policy.whole_lots, "a shop floor"),
            "follow_demand": (policy.follows_demand, "levels that follow demand"),
            "constant_levels": (policy.has_constant_levels, "constant levels"),
        }
        for name, (was_on, meaning) in switches.items():
            is_on = self.given.get(name)
            if is_on is None or was_on is None or is_on == was_on:
                continue
            text = f"the plan was made for {meaning}, and is run without."
            if is_on:
                text = f"the plan was not made for {meaning}, and is run that way."
            yield warning(text, Topic.PLAN, Remedy(name, "Leave the switch out to run it as it was made"))


def _with_planned_flags(given: Mapping[str, Any], planned: Mapping[str, Any], network: Network) -> dict[str, Any]:
    """A network that is read already takes those of a plan's flags that neither it nor the user has."""
    has = {name for name in _FOR_A_NETWORK if given.get(name) is not None or name in network.provenance.flags}
    return {**given, **{name: planned[name] for name in _FOR_A_NETWORK if name in planned and name not in has}}


def _with_fill_rate(network: Network, fill_rate: Any) -> Network:
    """It goes to each item that has demand and no target of its own."""
    if fill_rate is None:
        return network
    unset = np.isnan(network.fill_rate_target) & (network.demand_mean > 0)
    provenance = replace(network.provenance, flags={"fill_rate": fill_rate} | dict(network.provenance.flags))
    targets = targets_by_class(fill_rate, network.classes, unset) if isinstance(fill_rate, str) else fill_rate
    return replace(network, fill_rate_target=np.where(unset, targets, network.fill_rate_target), provenance=provenance)


def settings_used(command: str, simulator: Simulator, scenarios: int, seed: int) -> dict[str, Any]:
    """For summary.json."""
    named = {
        name: getattr(simulator, name) for name in ("engine", "engine_reason", "dtype", "periods", "warmup", "mrp")
    }
    named["constant_levels"] = bool(simulator.options.constant_levels)
    named["integer"] = bool(simulator.network.in_whole_units.any())
    named["whole_lots"] = simulator.on_floor
    named["model"] = model_in_words(simulator.on_floor, simulator.mrp)
    return {"command": command, **named, "replications": scenarios, "seed": seed}
