"""What all screens share: the workers, the templates, and what is to be told next."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from starlette.responses import HTMLResponse, Response

from ..notices import Notice, Topic
from ..report.formats import Words
from ..report.page import heading, templates
from . import folder, reading, tables
from .runs import Jobs, Run, finished
from .worker import Worker

ASSETS = Path(__file__).parent / "assets"
_NOT_FOR_A_PLANNER = Topic.METHOD, Topic.OPTIONS


class PageWords(Words):
    def said(self, notice: Notice) -> str:
        return for_the_page(notice)


def for_the_page(notice: Notice) -> str:
    """Without flags, and blank if a planner need not know it. The full report has it whole."""
    return "" if notice.topic in _NOT_FOR_A_PLANNER else notice.without_flags


class Site:
    def __init__(self, root: str) -> None:
        self.root = root
        self.jobs = Jobs()
        self.viewer = Worker()
        self.told: list[str] = []  # at the top of the next whole screen
        self.dropped: set[str] = set()  # the names of the files since the last change of the folder
        self._pages = templates(ASSETS)
        self._pages.globals |= {"root": root, "folder": Path.cwd(), "link": self.link, "heading": heading}
        self._pages.globals |= {"in_words": reading.in_words, "table_names": reading.TABLES}
        self._pages.globals |= {"for_the_page": for_the_page, "all_of": tables.GROUPS}

    def page(self, name: str, status: int = 200, run: Run | None = None, **shown: Any) -> Response:
        """The menu leads to the plan that is shown, or else to the newest."""
        plans = finished("plan")
        of_the_run = [plan for plan in plans if run and plan.name in (run.name, run.plan)]
        current = next(iter(of_the_run or plans), None)
        shown |= {"run": run, "plans": plans, "current": current, "running": self.jobs.running, "screen": name}
        shown["outdated"] = run is not None and run.files != folder.stamp()
        if current is not None:
            shown["item_link"] = lambda item: self.link("runs", current.name, "item", id=item)
        if name not in ("progress", "items"):
            shown["told"] = self.told
            self.told = []
        text = self._pages.get_template(f"{name}.html").render(shown)
        return HTMLResponse(text.encode(errors="replace"), status)

    def link(self, *path: str, **query: Any) -> str:
        return self.root + "/".join(path) + ("?" + urlencode(query, doseq=True) if query else "")

    def reading(self) -> reading.Reading:
        return self.viewer(reading.read, folder.stamp()) if folder.tables() or folder.answers() else reading.Reading()

    def sources(self) -> Mapping[str, Any]:
        """Where new tables can come from, beside a drop."""
        return {"address": dict(folder.answers()).get("url"), "next_example": folder.next_example()}

    def start_orders(self, plan: Run) -> str:
        """Beside the last run of an earlier day, or else the last one."""
        earlier = finished("orders")
        options = {key: value for key, value in plan.options.items() if key in ("fill-rate", "xlsx")}
        options["base-stock"] = plan.path.as_posix()
        if earlier:
            since = next((run for run in earlier if run.summary["as_of"] < folder.today()), earlier[0])
            options["since"] = since.path.as_posix()
        edits_from = earlier[0].name if earlier else ""
        return f"runs/{self.jobs.start('orders', options, plan.name, edits_from).name}"
