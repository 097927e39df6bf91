"""Making a plan, and looking at one."""

from typing import Any

from starlette.datastructures import QueryParams as Form
from starlette.responses import FileResponse, JSONResponse, Response

from ...errors import InputError, require_choice
from ...io.erp.systems import SYSTEMS
from ...planning.what_if import Change
from ...report import plots
from ...report.formats import Words
from ...report.page import changed_levels, svg
from .. import folder, keeping, plan_view, tables
from ..runs import Run, all_runs, finished, run_named
from ..site import PageWords, Site

_SWITCHES = ("mrp", "integer", "whole-lots", "follow-demand")
_CURVE = "0.85,0.92,0.96,0.98,0.995"  # fill rates
_HOLDOUT_PART = 4  # a proof is on the last quarter of the history
_MOST_IN_A_WORKBOOK = 20_000  # items; beyond, writing it takes longer than planning


class PlanScreens:
    def __init__(self, site: Site) -> None:
        self._site = site

    def plan(self, _: Form) -> Response:
        runs = all_runs("plan")
        return self._site.page("plan", found=self._site.reading(), runs=runs, last=runs[0].options if runs else {})

    def start(self, form: Form) -> str:
        options: dict[str, Any] = {name: form[name] != "no" for name in _SWITCHES if form.get(name)}
        if form["goal"] == "service":
            options["fill-rate"] = round(tables.number_in(form["percent"], "The fill rate", 0) / 100, 9)
        elif form["goal"] == "budget":
            options["budget"] = tables.number_in(form["budget"], "The budget", 0)
        if form.get("erp"):
            require_choice("The ERP system", form["erp"], SYSTEMS)
            options["erp"] = form["erp"]
            warehouse = form.get("warehouse", "").strip()
            if warehouse:
                options["warehouse"] = warehouse
        if self._site.reading().items <= _MOST_IN_A_WORKBOOK:
            options["xlsx"] = True
        return f"runs/{self._site.jobs.start('plan', options).name}"

    def status(self, _: Form) -> Response:
        return JSONResponse(self._site.jobs.status())

    def act(self, _: Form, name: str, action: str) -> str:
        run = run_named(name, all_runs())
        jobs = self._site.jobs
        if action == "stop" and jobs.running == name:
            jobs.stop()
        elif action == "again" and run.kind == "orders" and run.has_result:
            return self._site.start_orders(run_named(run.plan, finished("plan")))
        elif action == "again":
            jobs.go_on(run)
        elif action == "renew":
            name = jobs.start("plan", run_named(name, finished("plan")).options | {"from": run.path.as_posix()}).name
        elif action == "proof":
            options = {key: value for key, value in run.options.items() if key not in ("from", "xlsx")}
            holdout = max(1, self._site.reading().history_periods // _HOLDOUT_PART)
            name = jobs.start(action, options | {"holdout": holdout}, name).name
        elif action == "curve":
            options = {key: value for key, value in run.options.items() if key in _SWITCHES}
            options["mrp"] = run_named(name, finished("plan")).summary["mrp"]  # not every ERP system can net
            name = jobs.start(action, options | {"fill-rates": _CURVE}, name).name
        return f"runs/{name}"

    def run(self, query: Form, name: str) -> Response | str:
        run = run_named(name, all_runs())
        jobs = self._site.jobs
        if jobs.running == name or not run.has_result:
            return self._site.page("progress", run=run, status_now=jobs.status())
        if run.kind != "plan":
            return f"runs/{run.plan}" + ("/today" if run.kind == "orders" else f"#{run.kind}")
        shown = tables.listed(run, query) | changed_levels(tables.items_of(run), run.summary["mrp"])
        for curve in finished("curve", name)[:1]:
            shown["curve"] = svg(plots.stock_against_service(tables.curve_of(run, curve), (10, 3.2)))
        for proof in finished("proof", name)[:1]:
            shown["proof"] = proof.summary
        return self._of_plan("results", run, **shown, query=query)

    def items(self, query: Form, name: str) -> Response:
        """The list alone, while the user types."""
        run = run_named(name, finished("plan"))
        return self._of_plan("items", run, query=query, **tables.listed(run, query))

    def item(self, query: Form, name: str) -> Response:
        run = run_named(name, finished("plan"))
        shown = self._site.viewer(plan_view.ask, run, folder.stamp(), "item", query["id"])
        return self._of_plan("item", run, **shown, override_rows=dict(keeping.listed()))

    def what_if(self, query: Form, name: str) -> Response:
        run = run_named(name, finished("plan"))
        shown: dict[str, Any] = {"typed": _typed(query), "item": query.get("id", "")}
        shown["names"] = tables.items_of(run).nlargest(2000, "holding_cost")[["name", "description"]].to_numpy()
        try:
            changes = _changes(query)
            if changes:
                shown |= self._site.viewer(plan_view.ask, run, folder.stamp(), "what_if", changes)
        except InputError as error:
            shown["error"] = error
        return self._of_plan("what_if", run, **shown)

    def keep(self, form: Form, name: str) -> str:
        """A what-if, or a row from an item's view; or takes one back."""
        site = self._site
        run = run_named(name, finished("plan"))
        fill_rate = run.options.get("fill-rate")
        is_what_if = "id" not in form
        if "row" in form:
            keeping.take_back(int(tables.number_in(form["row"], "The row")), form["cells"])
        else:
            remarks = {key: form.get(key, "").strip() for key in ("from", "until", "note")}
            rows = [_override(change, run.summary["mrp"]) | remarks for change in _changes(form)]
            if not rows:
                raise InputError("There is no value to keep. Go back, and fill one in.")
            site.told += site.viewer(keeping.keep, rows, fill_rate, is_what_if)
        site.told.append("Your overrides are saved. They hold for all orders and plans that are worked out from now.")
        return (
            f"runs/{name}/today"
            if is_what_if
            else site.link("runs", name, "item", id=form["id"]).removeprefix(site.root)
        )

    def compare(self, query: Form) -> Response:
        plans = finished("plan")
        if len(plans) < 2:
            return self._site.page("compare")
        pair = [run_named(query.get(key, plans[k].name), plans) for key, k in (("a", 1), ("b", 0))]
        rows, count = tables.differences(*pair)
        return self._site.page("compare", pair=pair, words=[Words(run.summary) for run in pair], rows=rows, count=count)

    def download(self, _: Form, name: str, file: str) -> Response:
        run = run_named(name, all_runs())
        require_choice("The file", file, run.downloads)
        if file.endswith(".html"):  # it has its own scripts, and gets no access to this page
            return FileResponse(run.path / file, headers={"Content-Security-Policy": "sandbox allow-scripts"})
        return FileResponse(run.path / file, filename=file)

    def _of_plan(self, screen: str, run: Run, **shown: Any) -> Response:
        summary = run.summary
        return self._site.page(screen, run=run, summary=summary, words=PageWords(summary), **shown)


def _typed(form: Form) -> list[tuple[str, ...]]:
    return [row for row in zip(*map(form.getlist, Change._fields), strict=False) if row[2].strip()]


def _changes(form: Form) -> list[Change]:
    return [Change(what, item.strip(), tables.number_in(text, "The value")) for what, item, text in _typed(form)]


def _override(change: Change, netted: bool) -> dict[str, Any]:
    fields = {"level": "safety_stock" if netted else "base_stock", "demand": "demand_factor"}
    values = {"demand": 1 + change.value / 100, "fill_rate_target": change.value / 100}
    if not change.item and change.what != "demand":
        raise InputError("That change names no item. Go back, and fill it in.")
    field = fields.get(change.what, change.what)
    return {"item": change.item, "field": field, "value": values.get(change.what, change.value)}
