"""What the terminal says of each command's result, and the dialogue of `check --ask`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, counted
from ..io.settings_file import save_answers, settings_path
from ..notices import Question
from ..report.ahead import records_of
from ..report.formats import REQUESTS, baselines, number, percent
from ..workflows.files import Checked, check
from . import terminal

_BY_LOCATIONS = {
    "max_locations": ("Limit", "{:,.0f}".format),
    "locations": ("Locations", "{:,.0f}".format),
    "cost": ("Cost", number),
    "fill_rate": ("Fill rate", percent),
    "saving_against_simple_rule": ("Saving against the best simple rule", percent),
}
_BY_SERVICE = {
    "fill_rate_target": ("Target", percent),
    "fill_rate": ("Fill rate", percent),
    "inventory_value": ("Stock value", number),
    "simple_rule_inventory_value": ("by the simple rule", number),
    "holding_cost": ("Holding cost", number),
    "simple_rule_holding_cost": ("by the simple rule", number),
}


def show_plan(figures: dict[str, Any], out: Path) -> None:
    terminal.table(("", ""), _plan_rows(figures))
    levels = "base_stock.csv"
    if figures.get("erp"):
        levels = "erp.csv"
    elif (out / "levels_by_period.csv").exists() and not figures["mrp"]:
        levels = "levels_by_period.csv"
    terminal.say(f"Open {out / 'report.html'}; the levels are in {out / levels}")


def _plan_rows(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Model", figures["model"]
    low, high = figures["cost_interval"]
    interval = "" if low is None else f" (95% interval {number(low)} to {number(high)})"
    yield f"Cost of {figures['periods']} periods", number(figures["cost"]) + interval
    if interval:
        yield "The interval covers", figures["interval_covers"]
    for name, other in baselines(figures["comparisons"]):
        spread = "" if other["low"] is None else f" ({number(other['low'])} to {number(other['high'])})"
        yield f"Saving against {name}", f"{percent(other['share'])}: {number(other['saving'])}{spread}"
        if other["unmet_targets"]:
            yield "", f"which misses {other['unmet_targets']:,} of the targets"
    free = figures["comparisons"].get("without_mrp")
    if free:
        side = "above" if free["saving"] <= 0 else "below"
        yield "Cost of --mrp", f"{percent(abs(free['share'] or 0))} {side} {number(free['cost'])}"
    if figures.get("order_cost"):
        yield "Order cost within it", number(figures["order_cost"])
    yield "Fill rate", percent(figures["fill_rate"])
    monthly = figures.get("by_month")
    if monthly:
        yield (
            "With safety stocks by month",
            f"cost {number(monthly['cost'])}, fill rate {percent(monthly['fill_rate'])}",
        )
    if figures["inventory_value"] is not None:
        yield "Stock value", number(figures["inventory_value"])
    if "promised_fill_rate" in figures:
        yield "Promised fill rate", percent(figures["promised_fill_rate"])
        achieved = figures["proof"]["achieved"]["fill_rate"]
        today = figures["proof"]["today"]
        if achieved is not None:
            yield "The plant achieved", percent(achieved)
        if today["fill_rate"] is not None:
            yield "Today's settings", f"{percent(today['fill_rate'])}, with stock worth {number(today['stock_value'])}"
        yield "Mean stock", f"{number(figures['stock_periods'])} periods of demand"
    if "replay" in figures:
        yield "On a replay of the history", percent(figures["replay"]["fill_rate"])
    for name, one in list(figures.get("resources", {}).items())[:1]:
        yield "Busiest resource", f"{name}, at {percent(one['utilization'])}"
    yield "Locations", f"{figures['locations']:,} of {figures['items']:,} items"
    if "stop_reason" in figures:
        yield "Stopped", figures["stop_reason"]


def show_orders(figures: dict[str, Any], out: Path) -> None:
    counts = figures["actions"]
    rows = [("Orders today", f"{figures['orders']:,}")]
    rows += [(f"Value to {kind}", number(value)) for kind, value in figures["value"].items() if value]
    differ = figures["differ_from_rule"]
    if differ:
        rows.append(("Beside the rule", f"{differ:,} differ, saving {number(figures['saving_over_rule'])}"))
    if figures["cannot_start"]:
        rows.append(("Work orders that lack parts", f"{figures['cannot_start']:,}"))
    if figures["late_orders"]:
        rows.append(("Late customer orders", f"{figures['late_orders']:,}"))
    rows.append(("Products at risk", f"{counts.get('short', 0):,}"))
    rows += [(f"Orders to {name}", f"{counts[name]:,}") for name in REQUESTS if name in counts]
    rows.append(("Items with excess", f"{counts.get('excess', 0):,}"))
    terminal.table(("", ""), rows)
    changes = figures.get("changes")
    if changes:
        new = changes.get("new", {}).get("count", 0)
        resolved = changes.get("resolved", {}).get("count", 0)
        terminal.say(f"Since {changes['since']}: {counted(new, 'new exception')}, {resolved:,} resolved.")
        for line in changes.get("inputs", {}).get("lines", []):
            unnamed = line["count"] - len(line["items"])
            more = f" and {unnamed:,} more" if unnamed > 0 else ""
            terminal.say(f"  {', '.join(line['items'])}{more}: {line['text']}")
    if figures["renewal"]:
        terminal.say(f"The plan is due for renewal, with optimize --from. {figures['renewal']}")
    terminal.say(f"Open {out / 'report.html'}; the orders are in {out / 'orders.csv'}")


def show_curve(table: pd.DataFrame, out: Path) -> None:
    columns = _BY_LOCATIONS if "max_locations" in table else _BY_SERVICE
    shown = {name: column for name, column in columns.items() if name in table and table[name].notna().any()}
    rows = []
    for plan in table.to_dict("records"):
        rows.append([as_text(plan[name]) for name, (_, as_text) in shown.items()])
    terminal.table([heading for heading, _ in shown.values()], rows)
    terminal.say(f"Wrote frontier.csv, frontier_levels.csv and frontier.png to {out}")


def show_check(found: Checked) -> None:
    network = found.network
    if network is not None and found.doubts:
        warnings = sum(notice.severity == "warning" for notice in found.notices)
        terminal.say(f"Read, with {counted(warnings, 'warning')}.", "yellow")
    elif network is not None:
        terminal.say("No problems found.", "green")
    for table in found.reader.sources:
        matched = (ours if ours == theirs else f"{ours} = '{theirs}'" for ours, theirs in table.headers.items())
        terminal.say(f"Columns matched in {table.name}: {', '.join(matched) or 'none'}")
        if network is not None and table not in [tally.source for tally in found.reader.tallies]:
            terminal.say(f"  {table.row_report}")
    if network is not None:
        terminal.say(
            f"{len(network):,} items ({len(network.demand_items):,} with demand), {network.links:,} links, "
            f"{network.layers} layers. Longest lead time: {network.lead_time.max()} periods; "
            f"cumulative: {network.cumulative_lead_time.max()}."
        )
        terminal.say("\n".join([*found.overview, *found.totals]))


def ask_questions(network: str | None, given: Mapping[str, Any]) -> None:
    """`check --ask`. Reads again after each answer, as one may settle others, until no question is left to put."""
    path = settings_path(network, given.get("items"))
    put: set[str] = set()
    while True:
        error = check(network, **given).error
        if error is None:
            break
        questions = [question for question in error.questions if question not in put]
        if not questions:
            break
        if str(network).startswith("example:"):
            raise InputError("--ask saves answers beside your own files, and an example has none. Drop it.")
        unknown = [question for question in questions if question.is_about_an_unknown_column]
        put.update(unknown or questions[:1])
        try:
            options = _put_columns(unknown) if unknown else _put(questions[0], len(questions))
        except EOFError:
            raise InputError(f"--ask needs answers from a terminal. Those so far are in {path}.") from None
        if options:
            save_answers(path, options)
            terminal.say(f"Saved in {path}.", "dim")


def _put_columns(questions: list[Question]) -> list[tuple[str, str]]:
    """All unknown columns at once. Those that the user does not pick are passed over."""
    terminal.say("\nThese columns are not known, and may change a quantity.", "bold")
    numbered = {str(key): question for key, question in enumerate(questions, 1)}
    for key, question in numbered.items():
        terminal.say(f"  {key}. {Path(question.file).name}, '{question.column}': {', '.join(question.samples)}")
    picked = ["?"]
    while not set(picked) <= numbered.keys():
        picked = input("The numbers of those that matter, or nothing to pass over all: ").replace(",", " ").split()
    options = []
    for key, question in numbered.items():
        options += _put(question, len(picked)) if key in picked else [("ignore", f"{question.table}.{question.column}")]
    return options


def _put(question: Question, count: int) -> list[tuple[str, str]]:
    """The options of the chosen answer; none if it is skipped."""
    terminal.say(f"\n({count} open) {question.subject}", "bold")
    answers = {str(key): answer for key, answer in enumerate(question.answers, 1)}
    for key, answer in answers.items():
        terminal.say(f"  {key}. {answer}")
    typed = ""
    while typed not in (*answers, "s"):
        typed = input("Its number, or s to skip [1]: ").strip().lower() or "1"
    if typed == "s":
        return []
    blank = answers[typed].blank
    filled = input(f"{blank}, or nothing to skip: ").strip() if blank else ""
    return [] if blank and not filled else list(answers[typed].filled(filled))


def show_promises(promises: pd.DataFrame) -> None:
    rows = [
        (row["order"], row["name"], row["due"], row["expected"] or "not within a year", row["resource"] or row["part"])
        for row in records_of(promises)
    ]
    terminal.table(("Order", "Item", "Asked for", "Promised for", "Set by"), rows)
