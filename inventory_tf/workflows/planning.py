"""`optimize`, `backtest` and `simulate`: the commands that write a plan's folder."""

import datetime
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from ..analysis.evaluation import Evaluation, evaluate
from ..errors import Findings, InputError, counted, some
from ..io.formats.files import locked, prepare_folder
from ..io.plans import as_plan
from ..io.reader import load_demand_path
from ..network.core import Levels, Network
from ..network.plan import Plan
from ..notices import Notice, Topic, as_notices, unused_option, warning
from ..optimizer.solution import Solution
from ..optimizer.solving import replications_a_step, settings_of, solve
from ..options.commands import COMMANDS, ModelOptions, RunOptions, Sampling, Settings
from ..options.declaring import takes
from ..options.keywords import BacktestKeywords, OptimizeKeywords, SimulateKeywords
from ..options.reading import PathLike
from ..planning.backtest import Backtest, before_holdout, judge
from ..planning.changes import causes, inputs_of
from ..report.summary import Report
from ..report.write import file_names, require_room_for_forecast, write_plan
from ..simulation.results import SimulationResult
from ..simulation.simulator import Simulator, simulate_today
from . import switches, training_paths
from .since import planned_inputs
from .workspace import Workspace, settings_used

CHECKPOINT = "checkpoint.npz"


@dataclass(frozen=True, eq=False, kw_only=True)
class Saveable:
    """A result with the `summary` and the files of its command."""

    _report: Report = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._report.summary

    def save(self, folder: PathLike, xlsx: bool = False) -> None:
        """Write what the command writes, but for the checkpoint."""
        folder = Path(folder)
        inputs = self._report.network.provenance.files
        prepare_folder(folder, _plan_files(folder, xlsx, self._report.model is not None), inputs)
        with locked(folder):
            write_plan(self._report, folder, xlsx, inputs)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimizationResult(Solution, Saveable):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class BacktestResult(Backtest, Saveable):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedPlan(Evaluation, Saveable):
    pass


@takes(COMMANDS["optimize"])
def optimize(network: Network | PathLike | None = None, **given: Unpack[OptimizeKeywords]) -> OptimizationResult:
    """Find base-stock levels of low expected cost. Ctrl-C ends the search and returns the best so far.

    `network` is a `Network`, or what `read_network` takes. The result has the `plan`, its `base_stock`, `cost`,
    `cost_stderr`, `locations`, `stop_reason`, `history`, `simulation`, `comparisons`, `unmet_targets`, `stages`,
    `causes`, `change_from_plan`, `replay`, `levels_by_period`, `notices` and `summary`; and
    `to_frame()`, `to_erp()` and `save(folder)`. Each comparison has `cost`, `saving`, `low`, `high` and `share`.

    >>> result = optimize("example:kodak", max_locations=3, steps=50)
    >>> result.locations <= 3, result.comparisons["textbook"].saving > 0
    (True, True)
    """
    with Workspace(network, given, given.get("from_plan")) as work:
        _, result = search(work, work.read())
        finish(work, result)
        return result


@takes(COMMANDS["backtest"])
def backtest(network: Network | PathLike | None, holdout: int, **given: Unpack[BacktestKeywords]) -> BacktestResult:
    """Plan on all but the last `holdout` periods of history, and replay all of it: is the promise kept?

    The result has `promised_fill_rate` and `promised_cost`; the holdout's `fill_rate`, `cost` and `stock_periods`;
    `proof`, a table with what the plant achieved and what today's settings give beside the plan;
    `levels_by_period`; the result of `optimize` as `plan`; and `save(folder)`.

    >>> history = pd.DataFrame({"period": range(30), "item": "A", "quantity": [10] * 20 + [20] * 10})
    >>> items = pd.DataFrame([{"item": "A", "lead_time": 1, "holding_cost": 1, "stockout_cost": 9}])
    >>> result = backtest(Network.from_frames(items, demand=history), holdout=10, steps=5)
    >>> round(result.promised_fill_rate, 2), round(result.fill_rate, 2)
    (1.0, 0.5)
    """
    with Workspace(network, given, given.get("from_plan")) as work:
        whole = work.read()
        early, notices = before_holdout(whole, holdout)
        simulator, plan = search(work, early, notices)
        test = judge(simulator, plan, whole, holdout, plan.summary["seed"])
        result = BacktestResult(**vars(test), _report=plan._report.backtested(test))
        finish(work, result)
        return result


@takes(COMMANDS["simulate"])
def simulate(
    network: Network | PathLike | None = None, base_stock: Levels = None, **given: Unpack[SimulateKeywords]
) -> SimulatedPlan:
    """Simulate a plan or levels as they are, with the comparisons and the report that `optimize` gives.

    The result is like that of `optimize`, without what belongs to a search, and with any `gradient`.

    >>> simulate("example:bicycles", replications=8).simulation.overall_fill_rate > 0.9
    True
    """
    with Workspace(network, given, base_stock) as work:
        read = work.read()
        levels = read.todays_plan() if base_stock is None else base_stock
        if levels is None:
            raise InputError("There are no levels to simulate. Pass --base-stock FILE, or add a base_stock column.")
        plan, read, switched_on = work.under(levels, read)
        sampling = Sampling.among(given)
        count = sampling.replications or default_replications(read)
        path = None
        changes: dict[str, Any] = {"expected_replications": given.get("expected_replications", 4 * count)}
        replayed = given.get("replay")
        if replayed is not None:
            path = load_demand_path(work.reader, Path(replayed), read)
            changes |= _fitted_to(path, ModelOptions.among(given), sampling, work.reader.findings)
        _begin(work, read)
        simulator = work.simulator(read, **changes, **switched_on)
        rounds = simulator.levels_move or simulator.mrp or simulator.on_floor or plan.policy.whole_units is not None
        if given.get("integer") and not rounds:
            raise InputError("--integer rounds levels that move, and these do not. Drop it.")
        if path is None:
            scenarios = simulator.sample(count, sampling.seed)
        else:
            scenarios = simulator.replay(path[: simulator.warmup + simulator.periods], sampling.seed)

        gradient = simulator.gradient(plan, scenarios).gradient if given.get("gradient") else None
        nets_today = base_stock is None and simulator.mrp and read.netted_today.any() and not read.is_pinned.any()
        simulation = simulate_today(simulator, scenarios) if nets_today else simulator.simulate(plan, scenarios)
        assert simulation is not None
        evaluation = evaluate(simulator, simulation, scenarios)
        notices = as_notices([*evaluation.notices, *_raised_by_netting(plan, simulation), *work.notices])
        evaluation = replace(evaluation, gradient=gradient, notices=notices)
        used = settings_used("simulate", simulator, scenarios.replications, sampling.seed)
        result = SimulatedPlan(**vars(evaluation), _report=Report(simulation.network, evaluation, used))
        finish(work, result)
        return result


def search(work: Workspace, network: Network, notices: Iterable[str] = ()) -> tuple[Simulator, OptimizationResult]:
    """The work of `optimize` on a network that is read: settle the options, solve, and prepare the report."""
    run = RunOptions.among(work.given)
    if work.out is not None and run.checkpoint is None:
        run = replace(run, checkpoint=work.out / CHECKPOINT)
    if run.from_plan is not None:
        run = replace(run, from_plan=as_plan(run.from_plan, network, work.reader, earlier=True))
        work.given, kept = switches.with_earlier_choices(work.given, run.from_plan, network)
        work.reader.findings.notice(*kept)
    settings = settings_of(work.given)
    scenarios = work.given.get("scenarios")
    if scenarios is not None:
        work.given = {**work.given, **training_paths.options_for(scenarios, work.given)}
    chosen = switches.for_a_search(network, work.given)
    work.reader.findings.notice(*chosen.notices)
    _begin(work, chosen.network)
    simulator = work.simulator(chosen.network, **chosen.on)
    if scenarios is not None:
        run, notice = training_paths.train_on(scenarios, simulator, run)
        work.reader.findings.notice(notice, topic=Topic.SEARCH)
    solution = solve(simulator, settings, run)
    plan = replace(solution.plan, choices=switches.choices_among(work.given))
    solution = replace(solution, simulation=replace(solution.simulation, plan=plan))
    solution = replace(solution, notices=as_notices([*solution.notices, *notices, *work.notices]))
    result = reported(solution, simulator, settings, run, work.started)
    inputs = inputs_of(network)
    used = {**result._report.used, "planned_on": network.provenance.as_of or str(datetime.date.today())}
    report = replace(result._report, used=used, inputs=inputs)
    if solution.change_from_plan is not None:
        before, _ = planned_inputs(work.given["from_plan"])
        if before is not None:
            has_changed = solution.change_from_plan.to_numpy() != 0
            report = replace(report, causes=causes(network, before, inputs, has_changed))
    return simulator, replace(result, _report=report)


def reported(
    solution: Solution, simulator: Simulator, settings: Settings, run: RunOptions, started: float
) -> OptimizationResult:
    used = asdict(settings) | settings_used("optimize", simulator, len(solution.simulation.costs), run.seed)
    used |= {
        "steps": len(solution.history),
        "replications_per_step": replications_a_step(simulator, settings, run),
        "time_limit": run.time_limit,
        "stop_reason": solution.stop_reason.value,
        "seconds": round(time.monotonic() - started, 1),
    }
    return OptimizationResult(**vars(solution), _report=Report(solution.simulation.network, solution, used))


def finish(work: Workspace, result: Saveable) -> None:
    """Tell the user the last notices, and write the plan's folder."""
    work.tell(result._report.notices)
    if work.out is not None:
        inputs = [*work.reader.files, *result._report.network.provenance.files]
        removed = write_plan(result._report, work.out, work.output.xlsx, inputs)
        work.tell(f"Removed {path}, which belonged to the plan before." for path in removed)


def default_replications(network: Network) -> int:
    """The scenarios of `simulate`. A large network needs fewer, as its items' errors partly cancel."""
    if len(network) <= 1000:
        return 256
    return 64 if len(network) <= 20_000 else 16


def _begin(work: Workspace, network: Network) -> None:
    follows = network.smoothing is not None
    work.begin([] if work.out is None else [*_plan_files(work.out, work.output.xlsx, follows), CHECKPOINT])


def _plan_files(folder: Path, workbook: bool, follows: bool) -> list[str]:
    if follows:
        require_room_for_forecast(folder)
    return file_names(workbook)


def _fitted_to(path: pd.DataFrame, model: ModelOptions, sampling: Sampling, findings: Findings) -> dict[str, int]:
    """The simulator's options for a replay."""
    if sampling.replications not in (None, 1):
        findings.notice(unused_option("replications", "a replay is one scenario"))
    warmup = model.warmup or 0
    periods = model.periods or len(path) - warmup
    if warmup + max(periods, 1) > len(path):
        raise InputError(f"The replayed demand has {len(path):,} periods. Lower --periods or --warmup to fit.")
    findings.notice(
        f"Replayed once: {warmup + periods:,} of the file's {len(path):,} periods, {warmup:,} of them as warm-up.",
        topic=Topic.REPLAY,
    )
    return {"warmup": warmup, "periods": periods, "expected_replications": 4}


def _raised_by_netting(plan: Plan, result: SimulationResult) -> list[Notice]:
    """For the levels that no MRP system would take. A level that only moves with demand is not among them."""
    if not result.plan.policy.mrp:
        return []
    as_run = result.plan.levels.reindex(plan.levels.index)
    if plan.policy.lead_time_demand is None:
        is_raised = as_run > plan.levels * (1 + 1e-6) + result.network.in_whole_units
    else:
        is_raised = (plan.levels > 0) & (plan.levels < plan.policy.lead_time_demand * (1 - 1e-6))
        is_raised |= (plan.levels == 0) & (as_run > 0)
    if not is_raised.any():
        return []
    text = "netting takes no negative safety stock, nor a part to order beneath a planned parent, "
    raised = is_raised.index[is_raised]
    text += f"so {counted(len(raised), 'item')} ran with a safety stock of 0: {some(raised)}."
    return [warning(text, Topic.PLAN)]
