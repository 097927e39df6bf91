"""The page's screens without a server, with the workers' jobs done in this process."""

import os
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

from starlette.datastructures import QueryParams

from inventory_tf.web import changing, folder, runs, site, worker
from inventory_tf.web.screens.day import DayScreens
from inventory_tf.web.screens.files import FileScreens
from inventory_tf.web.screens.plans import PlanScreens
from tests.support import write


class AtOnce:
    """In place of a worker."""

    signals = worker.Signals()

    def __call__(self, function, *arguments):
        return function(*arguments)

    def ahead(self, *_):
        pass


def without_workers(monkeypatch):
    def thread(target=None, args=(), daemon=False):
        return SimpleNamespace(start=lambda: target(*args))

    monkeypatch.setattr(worker, "shared", AtOnce.signals)
    monkeypatch.setattr(worker, "Worker", AtOnce)
    monkeypatch.setattr(site, "Worker", AtOnce)
    monkeypatch.setattr(runs, "threading", SimpleNamespace(Thread=thread))


class Page:
    """As after a start."""

    def __init__(self):
        changing.recover()
        self.site = site.Site("/")
        self.files = FileScreens(self.site)
        self.plans = PlanScreens(self.site)
        self.day = DayScreens(self.site)

    @property
    def plan(self):
        return runs.finished("plan")[0].name

    def drop(self, name, text):
        self.site.dropped.add(folder.receive(name, [text.replace(" | ", "\n").encode()], may_replace=True))

    def change(self, action, **form):
        return self.files.change(QueryParams(form), action)

    def keep(self, item, what, value, **more):
        self.plans.keep(QueryParams(id=item, item=item, what=what, value=value, **more), self.plan)

    def work_out(self):
        self.day.work_out(QueryParams(), self.plan)

    def edit(self, item, quantity):
        self.day.edit(QueryParams({f"item {item}": quantity, "keep": 1}), runs.finished("orders")[0].name)

    def today(self):
        return self.day.today(QueryParams(), self.plan).body.decode()

    def quantities(self):
        boxes = re.findall(r'value="([^"]+)" aria-label="Quantity of (\w)"', self.today())
        return {item: sum(float(value) for value, other in boxes if other == item) for _, item in boxes}


def small_plant(place):
    """With a plan and orders. A takes two of C, and is made in orders of at most 400."""
    write(
        place,
        items="item,lead_time,unit_cost,demand_mean,demand_std,max_order | A,2,20,10,2,400 | B,3,5,8,2, | C,4,2,,,",
        bom="parent,component,quantity | A,C,2",
        stock="item,quantity | A,12 | B,5 | C,40",
        open_orders="order,item,quantity,date | PO1,B,10,2027-01-06",
    )
    (place / "inventory.toml").write_text('as_of = "2027-01-04"\nfill_rate = 0.95\n')
    os.chdir(place)
    page = Page()
    page.site.jobs.start("plan", {"mrp": True, "integer": True, "steps": 5, "evaluation-replications": 8})
    page.work_out()


def copy_of(place, copy):
    os.chdir(shutil.copytree(place, copy))
    return Page()


def users_files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}
