"""Which switches are on: those that were typed, then those of a plan, then those that the data call for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import some
from ..io.erp.systems import SYSTEMS
from ..network.core import Network
from ..network.following import following
from ..network.order_policy import OrderPolicy
from ..network.patterns import pattern_in
from ..network.plan import Plan
from ..network.textbook import mean_requirement
from ..notices import Notice, Remedy, Topic
from ..options.commands import ModelOptions, Settings
from ..simulation.moving import built_ahead
from ..simulation.netting import to_order

SWITCHES = ("mrp", "whole_lots", "integer", "follow_demand", "constant_levels")
_KEPT = (*SWITCHES, "budget", "max_locations", "erp", "warehouse")  # by a renewal


@dataclass
class Switches:
    """`network` has its forecast and whole units, and `on` are the other switches of a simulator for it."""

    network: Network
    on: dict[str, bool]
    notices: list[Notice] = field(default_factory=list)


def choices_among(given: Mapping[str, Any]) -> dict[str, Any]:
    """`Plan.choices`."""
    return {name: given[name] for name in _KEPT if given.get(name) is not None}


def with_earlier_choices(
    given: Mapping[str, Any], earlier: Plan, network: Network
) -> tuple[dict[str, Any], list[Notice]]:
    """The options of a renewal, and what to tell the user. False turns one off that the earlier plan had."""
    kept = dict.fromkeys(earlier.policy.switches_on(network), True) | dict(earlier.choices)
    if earlier.policy.mrp is not None and "erp" not in given:
        kept["mrp"] = earlier.policy.mrp
    if earlier.goal is not None and earlier.goal.budget is not None:
        kept["budget"] = earlier.goal.budget
    if not network.can_follow_demand:
        kept.pop("follow_demand", None)
    if "constant_levels" not in earlier.policy.switches_on(network) or given.get("follow_demand") is False:
        kept.pop("constant_levels", None)
    if given.get("erp") is False:
        kept.pop("warehouse", None)
    if _means_the_paper(given):
        kept.pop("whole_lots", None)
    kept = {name: value for name, value in kept.items() if given.get(name) is None}
    declared = ModelOptions.declared() | Settings.declared()
    worth_telling = [name for name in kept if kept[name] is not False or name in earlier.choices]
    flags = " ".join(declared[name].typed_as(kept[name]) for name in worth_telling)
    notices = [Notice(f"As the earlier plan was made: {flags}.", Topic.OPTIONS)] if flags else []
    return {**given, **kept}, notices


def for_a_search(network: Network, given: Mapping[str, Any]) -> Switches:
    """A planner gives a fill rate and nothing else. What asks for the paper's model turns every default off."""
    by_data = not _means_the_paper(given)
    system = SYSTEMS.get(given.get("erp") or "")
    notices = []

    follows = given.get("follow_demand")
    if follows is None and by_data and network.can_follow_demand and not given.get("block_length"):
        pattern = pattern_in(network)
        follows = pattern is not None
        if follows:
            notices.append(
                Notice(
                    f"The history shows {pattern}, so the plan follows a forecast.",
                    Topic.PATTERN,
                    Remedy("no_follow_demand"),
                )
            )
    network = following(network) if follows else network
    network = _in_whole_units(network, given.get("integer"), by_data)

    mrp = given.get("mrp")
    if mrp is None:
        can_net = system is None or system.netting is not None
        mrp = by_data and network.is_plant and can_net and not given.get("constant_levels")
        obstacle = _what_netting_cannot_do(network, system is None) if mrp else None
        if obstacle is not None:
            mrp = False
            notices.append(
                Notice(f"An MRP run cannot {obstacle}, so the plan has reorder points.", Topic.MODEL, Remedy("mrp"))
            )
    is_netted = mrp and (system is None or system.netting is not None)

    constant = given.get("constant_levels")
    if constant is None and system is not None and not is_netted and network.forecast is not None:
        constant = True
        notices.append(
            Notice(
                f"A reorder point in {system.name} is one number, so levels stay fixed. Renew the plan often.",
                Topic.ERP,
            )
        )
    on = {"mrp": bool(is_netted), "whole_lots": _on_floor(network, given, None), "constant_levels": bool(constant)}
    return Switches(network, on, notices)


def for_a_plan(network: Network, given: Mapping[str, Any], policy: OrderPolicy) -> Switches:
    """A plan is run as it was made. Where it leaves a switch open, the data decide."""
    by_data = not _means_the_paper(given)
    planned = policy.switches_on(network)

    def is_on(name: str, otherwise: bool = False) -> bool:
        return bool(name in planned or otherwise if given.get(name) is None else given[name])

    network = following(network) if is_on("follow_demand") else network
    network = _in_whole_units(network, given.get("integer"), by_data and policy.whole_units is None)
    on = {
        "mrp": is_on("mrp", policy.mrp is None and by_data and network.is_plant),
        "whole_lots": _on_floor(network, given, policy.whole_lots),
        "constant_levels": is_on("constant_levels") and (network.forecast is not None or "constant_levels" in given),
    }
    return Switches(network, on)


def _means_the_paper(given: Mapping[str, Any]) -> bool:
    by_method = given.get("method", "auto") != "auto" or bool(given.get("gradient"))
    return by_method or ModelOptions.among(given).rule_out_the_floor


def _on_floor(network: Network, given: Mapping[str, Any], planned: bool | None) -> bool:
    if given.get("whole_lots") is not None:
        return bool(given["whole_lots"])
    if _means_the_paper(given):
        return False
    return network.needs_floor if planned is None else planned


def _in_whole_units(network: Network, typed: bool | None, by_data: bool) -> Network:
    if typed is not None:
        return network.with_whole_units(typed)
    return replace(network, in_whole_units=network.in_pieces) if by_data and network.in_pieces.any() else network


def _what_netting_cannot_do(network: Network, levels_may_move: bool) -> str | None:
    """It plans an item's lead-time demand in full or not at all, and knows no capacity."""
    requirement = mean_requirement(network)
    pinned = network.pinned_levels(requirement)
    highest = np.where(network.is_pinned, pinned, network.max_stock)
    lowest = np.where(network.is_pinned, pinned, network.min_stock)
    is_held_low = highest < requirement
    is_held_low &= ~to_order(network, is_held_low & (lowest == 0))
    if is_held_low.any():
        return f"keep {some(network.items[is_held_low])} below lead-time demand, as limits or pins ask"
    if levels_may_move and network.forecast is not None and network.is_limited.any():
        has_peak = built_ahead(network) > network.spread_over(np.maximum(1, network.cover), None)
        if has_peak.any():
            return f"build {some(network.items[has_peak])} ahead of a peak that exceeds the capacity"
    return None
