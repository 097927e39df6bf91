"""Today's orders."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from starlette.datastructures import QueryParams as Form
from starlette.responses import Response

from ...errors import figure
from ...io.outputs import INPUTS, as_placed, names_of
from ...io.plans import summary_beside
from ...report.suppliers import supplier_lines, totals
from ...report.today import page_of
from .. import edits, folder, plan_view, tables
from ..runs import Run, finished, run_named, work_in_edits
from ..site import PageWords, Site


class DayScreens:
    def __init__(self, site: Site) -> None:
        self._site = site

    def today(self, query: Form, name: str) -> Response:
        site, plan = self._site, run_named(name, finished("plan"))
        shown: dict[str, Any] = {"plan": plan, "query": query, **site.sources()}
        if not (runs := finished("orders", name)):
            return site.page("day", run=plan, found=site.reading(), **shown)
        run, stamp = runs[0], folder.stamp()
        summary = summary_beside(as_placed(run.path))
        inputs = tables.if_written(run, INPUTS)

        def chosen(table: pd.DataFrame | None) -> Any:
            """A line belongs to its own supplier, and to the class of its item."""
            if table is None or inputs is None:
                return table
            about = inputs.set_axis(pd.Index(names_of(inputs)))
            awaited = table["part"].mask(table["part"] == "", names_of(table)) if "part" in table else names_of(table)
            supplier = table.get("supplier", awaited.map(about["supplier"]))
            groups = pd.DataFrame({"supplier": supplier, "class": names_of(table).map(about["class"])})
            return table.loc[tables.narrowed(groups, query).index]

        orders, actions = edits.orders_of(run), tables.table_of(run, "actions.csv")
        late, terms = (tables.if_written(run, file) for file in ("late_orders.csv", "supplier_orders.csv"))
        outlook = tables.table_of(run, "outlook.csv")
        shown |= page_of(chosen(orders), chosen(actions), outlook, summary, chosen(late), terms)
        if query.get("class"):  # a sheet has all of its supplier's lines
            sheets = totals(supplier_lines(orders, actions), terms).to_dict("index")
            shown["sheets"] = {supplier: sheets[supplier] for supplier in shown["sheets"]}
        shown["standing"] = _standing(summary["warnings"], plan, run)
        shown |= {"words": PageWords(summary), "groups": {} if inputs is None else tables.groups_in(inputs)}
        page = site.page("day", run=run, editable=True, **shown)
        site.viewer.ahead(plan_view.ask, plan, stamp, "get_ready")
        return page

    def work_out(self, _: Form, name: str) -> str:
        return self._site.start_orders(run_named(name, finished("plan")))

    def edit(self, form: Form, name: str) -> Response | str:
        """From a tab that is out of date, changes go to the newest orders if those are of the same day and state."""
        site, run = self._site, run_named(name, finished("orders"))
        typed, newest = edits.typed_in(run, form), finished("orders", run.plan)[0]
        if newest != run and not newest.replaces(run):
            if typed:
                edits.save(run, typed)
            if "keep" not in form and not any(key.startswith("was ") for key in form):  # asked for by a program
                return _download(run, form)
            mine = ", ".join(f"{figure(x)} of {item}" for item, (x, _) in typed.items() if x is not None)
            site.told.append(f"That tab showed the orders of {run.summary['as_of']}, and these are newer.")
            site.told += [f"Your changes there are kept with those, and not used here: {mine}."] if mine else []
            return f"runs/{run.plan}/today"
        if newest != run:
            site.told.append("The orders had been worked out again in another tab. Your changes went into these.")
        if typed:
            site.told += edits.save(newest, typed)
            if newest.files == folder.stamp():
                (site.viewer if site.jobs.running else site.jobs.worker)(work_in_edits, newest)
        return f"runs/{run.plan}/today" if "keep" in form else _download(newest, form)


def _standing(warnings: list[str], plan: Run, run: Run) -> list[str]:
    """Those that the planner has seen with the plan or on an earlier day, perhaps with other figures."""
    seen, earlier = plan.summary["warnings"], summary_beside(Path(run.options.get("since", run.path)))
    if earlier.get("as_of", "9") < run.summary["as_of"]:
        seen = [*seen, *earlier["warnings"]]
    figures = re.compile(r"(?<![\w'-])\d[\d,.]*")
    words = {figures.sub("", text) for text in seen}
    return [text for text in warnings if figures.sub("", text) in words]


def _download(run: Run, form: Form) -> Response:
    if "sheet" in form or "sheets" in form:
        (name, content), kind = edits.sheets(run, form.get("sheet")), "application/octet-stream"
    else:
        name, content, kind = f"orders-{run.summary['as_of']}.csv", edits.orders_file(run, form.get("only")), "text/csv"
    saved_as = f'filename="{name}"' if name.isascii() else f"filename*=utf-8''{quote(name)}"
    return Response(content, media_type=kind, headers={"Content-Disposition": f"attachment; {saved_as}"})
