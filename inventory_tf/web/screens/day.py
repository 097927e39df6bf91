"""Today's orders."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from starlette.datastructures import QueryParams as Form
from starlette.responses import Response

from ...errors import InputError, figure
from ...io.migrations import upgraded_notice
from ...io.outputs import INPUTS, as_placed, edits_in, names_of
from ...io.plans import summary_beside
from ...notices import Notice
from ...report.ahead import months_shown, resources_shown
from ...report.formats import notices_in
from ...report.suppliers import supplier_lines, totals
from ...report.today import page_of
from .. import edits, folder, keeping, plan_view, tables, trials
from ..changing import ONE_AT_A_TIME, changing
from ..runs import RUNS, Run, finished, run_named, work_in_edits
from ..site import PageWords, Site

_SEEN = RUNS / "seen.json"
_NOT_WORKED_IN = "Your quantities are saved, but their parts do not follow yet, as the files have changed since. "
_NOT_WORKED_IN += "Work the orders out again."


class DayScreens:
    def __init__(self, site: Site) -> None:
        self._site = site

    def today(self, query: Form, name: str) -> Response:
        site = self._site
        plan = run_named(name, finished("plan"))
        shown: dict[str, Any] = {"plan": plan, "query": query, **site.sources()}
        runs = finished("orders", name)
        if not runs:
            return site.page("day", run=plan, found=site.reading(), **shown)
        run = runs[0]
        stamp = folder.stamp()
        self._work_in_edits(run)
        summary = summary_beside(as_placed(run.path))
        inputs = tables.if_written(run, INPUTS)

        def chosen(table: pd.DataFrame | None) -> Any:
            """A line belongs to its own supplier, and to the class of its item."""
            if table is None or inputs is None:
                return table
            about = inputs.set_axis(pd.Index(names_of(inputs)))
            items = names_of(table)
            awaited = table["part"].mask(table["part"] == "", items) if "part" in table else items
            supplier = table.get("supplier", awaited.map(about["supplier"]))
            groups = pd.DataFrame({"supplier": supplier, "class": items.map(about["class"])})
            return table.loc[tables.narrowed(groups, query).index]

        orders = edits.orders_of(run)
        actions = tables.table_of(run, "actions.csv")
        late = tables.if_written(run, "late_orders.csv")
        terms = tables.if_written(run, "supplier_orders.csv")
        outlook = tables.table_of(run, "outlook.csv")
        shown |= page_of(chosen(orders), chosen(actions), outlook, summary, chosen(late), terms)
        if query.get("class"):  # a sheet has all of its supplier's lines
            sheets = totals(supplier_lines(orders, actions), terms).to_dict("index")
            shown["sheets"] = {supplier: sheets[supplier] for supplier in shown["sheets"]}
        shown |= _ahead(run, query)
        shown["standing"] = _standing(_warnings_in(summary), plan, run)
        shown |= {"words": PageWords(summary), "groups": {} if inputs is None else tables.groups_in(inputs)}
        page = site.page("day", run=run, editable=True, **shown)
        site.viewer.ahead(plan_view.ask, plan, stamp, "get_ready")
        return page

    def ask(self, query: Form, name: str) -> Response | str:
        """A promise, or a late supplier."""
        site = self._site
        plan = run_named(name, finished("plan"))
        runs = finished("orders", name)
        if not runs:
            return f"runs/{name}/today"
        run = runs[0]
        which = run.name, folder.stamp() + repr(edits_in(run.path))
        inputs = tables.if_written(run, INPUTS)
        shown: dict[str, Any] = {"query": query, "summary": run.summary}
        shown["suppliers"] = [] if inputs is None else tables.groups_in(inputs).get("supplier", [])
        shown["names"] = tables.items_of(plan).query("fill_rate >= 0")[["name", "description"]][:2000].to_numpy()
        try:
            if "item" in query:
                quantity = tables.number_in(query["quantity"], "The quantity", 0)
                shown |= site.viewer(trials.promise, *which, query["item"].strip(), quantity, query.get("due", ""))
            elif "supplier" in query:
                days = tables.number_in(query["days"], "The delay", 0)
                shown |= site.viewer(trials.late_supplier, *which, query["supplier"], days)
            else:
                site.viewer.ahead(trials.get_ready, *which)
        except InputError as error:
            shown["error"] = error
        return site.page("ask", run=run, **shown)

    def keep_delay(self, form: Form, name: str) -> str:
        site = self._site
        plan = run_named(name, finished("plan"))
        row = keeping.delay_of(form["supplier"], tables.number_in(form["days"], "The delay", 0))
        row |= {key: form.get(key, "").strip() for key in ("until", "note")}
        site.told += site.viewer(keeping.keep, [row], plan.options.get("fill-rate"))
        return site.start_orders(plan)

    def work_out(self, _: Form, name: str) -> str:
        return self._site.start_orders(run_named(name, finished("plan")))

    def edit(self, form: Form, name: str) -> Response | str:
        """From a tab that is out of date, changes go to the newest orders if those are of the same day and state."""
        site = self._site
        run = run_named(name, finished("orders"))
        typed = edits.typed_in(run, form)
        newest = finished("orders", run.plan)[0]
        if newest != run and not newest.replaces(run):
            if typed:
                edits.save(run, typed)
            mine = ", ".join(f"{figure(x)} of {item}" for item, (x, _) in typed.items() if x is not None)
            site.told.append(f"That tab showed the orders of {run.summary['as_of']}, and these are newer.")
            site.told += [f"Your changes there are kept with those, and not used here: {mine}."] if mine else []
            return f"runs/{run.plan}/today"
        if newest != run:
            site.told.append("The orders had been worked out again in another tab. Your changes went into these.")
        if typed:
            site.told += edits.save(newest, typed)
        self._work_in_edits(newest)
        return f"runs/{run.plan}/today" if "keep" in form else _download(newest, form)

    def _work_in_edits(self, run: Run) -> None:
        """Those that are saved, and not worked in yet. If that cannot be done, the planner is told."""
        site = self._site
        if run.has_edits_to_work_in:
            with ONE_AT_A_TIME:
                (site.viewer if site.jobs.running else site.jobs.worker)(work_in_edits, run)
        if run.has_edits_to_work_in and _NOT_WORKED_IN not in site.told:
            site.told.append(_NOT_WORKED_IN)

    def mark_as_seen(self, form: Form, name: str) -> Response | str:
        """Its button is in the form of the quantities, so those are saved too."""
        run = run_named(name, finished("orders"))
        seen = [notice.as_data() for notice in (*_seen(), *_warnings_in(run.summary))]
        with changing() as change:
            change.draft(_SEEN).write_text(json.dumps(seen), encoding="utf-8")
        return self.edit(Form({**form, "keep": "1"}), name)


def _ahead(run: Run, query: Form) -> dict[str, Any]:
    """The load, and the months of the supplier or class that is chosen, or of all."""
    load, load_orders, months, by_group = (
        tables.if_written(run, f"{name}.csv") for name in ("load", "load_orders", "months", "months_by_group")
    )
    shown: dict[str, Any] = {"resources": resources_shown(load, load_orders)}
    group = next(filter(query.get, tables.GROUPS), None)
    if group is not None and by_group is not None:
        months = by_group[(by_group["group"] == group) & (by_group["name"] == query[group])]
        shown["months_of"] = f", for {group} {query[group]}"
    return shown | months_shown(months)


def _warnings_in(summary: Mapping[str, Any]) -> list[Notice]:
    return [notice for notice in notices_in(summary) if notice.severity == "warning"]


def _seen() -> list[Notice]:
    """The warnings that the planner has marked so."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return [Notice.from_data(upgraded_notice(stored)) for stored in json.loads(_SEEN.read_text(encoding="utf-8"))]
    return []


def _standing(warnings: list[Notice], plan: Run, run: Run) -> list[Notice]:
    """Those that the planner has seen with the plan or on an earlier day, perhaps with other figures."""
    seen = [*_warnings_in(plan.summary), *_seen()]
    earlier = summary_beside(Path(run.options.get("since", run.path)))
    if earlier.get("as_of", "9") < run.summary["as_of"]:
        seen += _warnings_in(earlier)
    return [notice for notice in warnings if any(notice.is_like(other) for other in seen)]


def _download(run: Run, form: Form) -> Response:
    if "sheet" in form or "sheets" in form:
        (name, content) = edits.sheets(run, form.get("sheet"))
        kind = "application/octet-stream"
    else:
        name = f"orders-{run.summary['as_of']}.csv"
        content = edits.orders_file(run, form.get("only"))
        kind = "text/csv"
    saved_as = f'filename="{name}"' if name.isascii() else f"filename*=utf-8''{quote(name)}"
    return Response(content, media_type=kind, headers={"Content-Disposition": f"attachment; {saved_as}"})
