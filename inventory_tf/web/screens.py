"""What each address shows, and what each form does. A form returns the address to go to next."""

import datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from starlette.datastructures import QueryParams as Form
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response

from ..errors import InputError, require_choice
from ..io.erp.systems import SYSTEMS
from ..io.finding import example_names
from ..io.settings_file import forget_answers, save_answers
from ..options.reading import FILES, STATE, ReadOptions
from ..planning.what_if import Change
from ..report import plots
from ..report.formats import Words
from ..report.page import heading, svg, templates
from ..report.today import page_of
from . import folder, plan_view, reading, tables
from .runs import Jobs, Run, all_runs, finished, run_named
from .worker import Worker

ASSETS = Path(__file__).parent / "assets"
_SWITCHES = ("mrp", "integer", "whole-lots", "follow-demand")
_ASKED = ("period", "as_of", "working_days", "holidays", "one_offs")  # beside the files
_CURVE = "0.85,0.92,0.96,0.98,0.995"  # fill rates
_MOST_IN_A_WORKBOOK = 20_000  # items; beyond, writing it takes longer than planning


class Screens:
    def __init__(self, root: str) -> None:
        self.root, self.jobs, self.viewer, self._pages = root, Jobs(), Worker(), templates(ASSETS)
        self._pages.globals |= {"root": root, "folder": Path.cwd(), "link": self._link, "heading": heading}
        self._pages.globals |= {"in_words": reading.in_words, "table_names": reading.TABLES}

    def page(self, name: str, status: int = 200, run: Run | None = None, **shown: Any) -> Response:
        """The menu leads to the plan that is shown, or else to the newest."""
        plans = finished("plan")
        current = next((one for one in plans if run and one.name in (run.name, run.plan)), plans[0] if plans else None)
        shown |= {"run": run, "plans": plans, "current": current, "running": self.jobs.running, "screen": name}
        shown |= {"outdated": run is not None and run.files != folder.stamp()}
        text = self._pages.get_template(f"{name}.html").render(shown)
        return HTMLResponse(text.encode(errors="replace"), status)

    def _link(self, *path: str, **query: Any) -> str:
        return self.root + "/".join(path) + ("?" + urlencode(query, doseq=True) if query else "")

    def _reading(self) -> reading.Reading:
        return self.viewer(reading.read, folder.stamp()) if folder.tables() or folder.answers() else reading.Reading()

    # Files

    def files(self, _: Form) -> Response:
        found, saved = self._reading(), folder.answers()
        chosen = found.files | folder.chosen()
        shown: dict[str, Any] = {
            "found": found,
            "answers": saved,
            "chosen": chosen,
            "files": [path.name for path in folder.tables()],
        }
        return self.page(
            "files", **shown, tables=FILES, several=STATE, examples=example_names(), today=datetime.date.today()
        )

    def _choose_tables(self, form: Form) -> None:
        """A table's further files come as `open_orders.2` and so on."""
        ReadOptions(period=form.get("period") or None, as_of=form.get("as_of") or None)  # refuses a bad one
        before = self._reading().files | folder.chosen()
        names = [path.name for path in folder.tables()]
        changed = {}
        for name in filter(form.__contains__, (*FILES, *_ASKED)):
            values = list(dict.fromkeys(form[key] for key in form if key.partition(".")[0] == name and form[key]))
            are_here = name not in FILES or set(values) <= {*names, *before.get(name, [])}
            if values != before.get(name, []) and are_here:
                changed[name] = values
        folder.choose(changed)

    def change_files(self, form: Form, action: str) -> str:
        if action == "example":
            folder.open_example(form["name"])
        elif action == "remove":
            folder.remove(form["name"])
        elif action == "guess":
            self.viewer(folder.guess_tables)
        elif action == "tables":
            self._choose_tables(form)
        elif action == "columns":
            for preview in self._reading().previews:
                if (preview.table, preview.place) == (form["table"], form["place"]):
                    reading.retake_columns(preview, form)
        elif action == "forget":
            forget_answers(folder.SETTINGS, [(form["name"], form["value"])])
        else:
            self._answer(form)
        return ""

    def _answer(self, form: Form) -> None:
        """A question that is no longer open was answered in another tab."""
        for question in self._reading().questions:
            answers = {str(number): answer for number, answer in enumerate(question.answers)}
            if question.subject.split() == form["question"].split() and (answer := answers.get(form["choice"])):
                if not (filled := form.get(f"blank{form['choice']}", "").strip()) and answer.blank:
                    raise InputError("That answer needs a value. Fill in the box beside it.")
                return save_answers(folder.SETTINGS, answer.filled(filled))

    # Plans

    def plan(self, _: Form) -> Response:
        runs = all_runs("plan")
        return self.page("plan", found=self._reading(), runs=runs, last=runs[0].options if runs else {})

    def start_plan(self, form: Form) -> str:
        options: dict[str, Any] = {name: True for name in _SWITCHES if name in form}
        if form["goal"] == "service":
            options["fill-rate"] = round(tables.number_in(form["percent"], "The fill rate", 0) / 100, 9)
        elif form["goal"] == "budget":
            options["budget"] = tables.number_in(form["budget"], "The budget", 0)
        if form.get("erp"):
            require_choice("The ERP system", form["erp"], SYSTEMS)
            options["erp"] = form["erp"]
            options |= {"warehouse": form["warehouse"].strip()} if form.get("warehouse", "").strip() else {}
        options |= {"xlsx": True} if self._reading().items <= _MOST_IN_A_WORKBOOK else {}
        return f"runs/{self.jobs.start('plan', options).name}"

    def status(self, _: Form) -> Response:
        return JSONResponse(self.jobs.status())

    def act(self, form: Form, name: str, action: str) -> str:
        run = run_named(name, all_runs())
        if action == "stop" and self.jobs.running == name:
            self.jobs.stop()
        elif action == "again":
            self.jobs.go_on(run)
        elif action in ("curve", "orders"):
            summary, own = run_named(name, finished("plan")).summary, run.options
            kept = _SWITCHES if action == "curve" else ("fill-rate", "xlsx")  # older plans do not keep the first
            options = {key: value for key, value in own.items() if key in kept and key != "mrp"}
            options |= {"mrp": True} if summary["mrp"] and action == "curve" else {}  # not every ERP system can net
            options |= {"integer": True} if "integer" in form else {}
            options |= {"fill-rates": _CURVE} if action == "curve" else {"base-stock": run.path.as_posix()}
            name = self.jobs.start(action, options, name).name
        return f"runs/{name}"

    def run(self, query: Form, name: str) -> Response | str:
        run = run_named(name, all_runs())
        if self.jobs.running == name or not run.has_result:
            return self.page("progress", run=run, status_now=self.jobs.status())
        if run.kind != "plan":
            return f"runs/{run.plan}" + ("/today" if run.kind == "orders" else "#curve")
        curve = next(iter(finished("curve", name)), None)
        table = tables.curve_of(run, curve)
        shown = {"curve": svg(plots.stock_against_service(table, (10, 3.2))), "traced": curve}
        return self._of_plan("results", run, **shown, query=query, **tables.listed(tables.items_of(run), query))

    def items(self, query: Form, name: str) -> Response:
        """The list alone, while the user types."""
        run = run_named(name, finished("plan"))
        return self._of_plan("items", run, query=query, **tables.listed(tables.items_of(run), query))

    def item(self, query: Form, name: str) -> Response:
        run = run_named(name, finished("plan"))
        return self._of_plan("item", run, **self.viewer(plan_view.ask, run, folder.stamp(), "item", query["id"]))

    def what_if(self, query: Form, name: str) -> Response:
        run = run_named(name, finished("plan"))
        typed = [row for row in zip(*map(query.getlist, Change._fields), strict=False) if row[2].strip()]
        shown: dict[str, Any] = {"typed": typed, "item": query.get("id", "")}
        shown["names"] = tables.items_of(run).nlargest(2000, "holding_cost")[["name", "description"]].to_numpy()
        try:
            changes = [Change(what, item.strip(), tables.number_in(text, "The value")) for what, item, text in typed]
            shown |= self.viewer(plan_view.ask, run, folder.stamp(), "what_if", changes) if changes else {}
        except InputError as error:
            shown["error"] = error
        return self._of_plan("what_if", run, **shown)

    def compare(self, query: Form) -> Response:
        if len(plans := finished("plan")) < 2:
            return self.page("compare")
        pair = [run_named(query.get(key, plans[k].name), plans) for key, k in (("a", 1), ("b", 0))]
        rows, count = tables.differences(*pair)
        return self.page("compare", pair=pair, words=[Words(run.summary) for run in pair], rows=rows, count=count)

    def download(self, _: Form, name: str, file: str) -> Response:
        run = run_named(name, all_runs())
        require_choice("The file", file, run.downloads)
        if file.endswith(".html"):  # it has its own scripts, and gets no access to this page
            return FileResponse(run.path / file, headers={"Content-Security-Policy": "sandbox allow-scripts"})
        return FileResponse(run.path / file, filename=file)

    def _of_plan(self, screen: str, run: Run, **shown: Any) -> Response:
        return self.page(screen, run=run, summary=(summary := run.summary), words=Words(summary), **shown)

    # Today

    def today(self, _: Form, name: str) -> Response:
        plan = run_named(name, finished("plan"))
        shown: dict[str, Any] = {"found": self._reading(), "run": plan, "plan": plan}
        for run in finished("orders", name)[:1]:
            actions, outlook = (tables.table_of(run, file) for file in ("actions.csv", "outlook.csv"))
            late, suppliers = (
                tables.table_of(run, file) if file in run.downloads else None
                for file in ("late_orders.csv", "supplier_orders.csv")
            )
            shown |= page_of(tables.orders_of(run), actions, outlook, run.summary, late, suppliers)
            shown |= {"run": run, "editable": True}
        return self.page("day", **shown)

    def edit_orders(self, form: Form, name: str) -> Response | str:
        run = run_named(name, finished("orders"))
        tables.save_edits(run, form)
        if "keep" in form:
            return f"runs/{run.plan}/today"
        saved_as = {"Content-Disposition": f'attachment; filename="orders-{run.summary["as_of"]}.csv"'}
        return Response(tables.orders_file(run, form.get("only")), media_type="text/csv", headers=saved_as)
