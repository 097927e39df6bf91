"""The planner's files, and the week's new ones."""

import datetime

from starlette.datastructures import QueryParams as Form
from starlette.responses import JSONResponse, Response

from ...errors import InputError
from ...io.finding import example_names
from ...network.state import EVERY_DAY, weekdays_in
from ...options.reading import FILES, STATE, ReadOptions
from .. import folder, keeping, reading, tables
from ..runs import finished
from ..site import Site

_ASKED = ("period", "as_of", "working_days", "holidays", "one_offs")  # beside the files
_LONG_WEEKEND = 4  # days without sales


class FileScreens:
    def __init__(self, site: Site) -> None:
        self._site = site

    def home(self, query: Form) -> Response | str:
        plans = finished("plan")
        if plans and folder.tables() and (finished("orders", plans[0].name) or self._site.reading().has_state):
            return f"runs/{plans[0].name}/today"
        return self.files(query)

    def files(self, _: Form) -> Response:
        found = self._site.reading()
        shown = {"found": found, "answers": folder.answers(), "chosen": found.files | folder.chosen()}
        return self._site.page(
            "files",
            200,
            None,
            **shown,
            **self._site.sources(),
            files=[path.name for path in folder.tables()],
            tables=FILES,
            several=STATE,
            examples=example_names(),
            override_rows=keeping.listed(),
        )

    def replaced(self, query: Form) -> Response:
        return JSONResponse(folder.to_be_replaced(query.getlist("name")))

    def change(self, form: Form, action: str) -> str:
        site = self._site
        if action == "example":
            folder.open_example(form["name"])
        elif action == "pull":
            site.told += site.viewer(reading.pull_tables)
        elif action == "remove":
            folder.remove(form["name"])
        elif action == "guess":
            site.viewer(folder.guess_tables)
        elif action == "tables":
            self._choose_tables(form)
        elif action == "columns":
            for preview in site.reading().previews:
                if (preview.table, preview.place) == (form["table"], form["place"]):
                    reading.retake_columns(preview, form)
        elif action == "unknown":
            self._settle_columns(form)
        elif action == "forget":
            folder.change_answers(forgotten=[(form["name"], form["value"])])
        elif action == "take-back":
            keeping.take_back(int(tables.number_in(form["row"], "The row")), form["cells"])
        else:
            self._answer(form)
        dropped = site.dropped
        site.dropped = set()
        return self._on_to_orders(dropped) if "week" in form else "files"

    def _on_to_orders(self, dropped: set[str]) -> str:
        """New exports keep the plan. What they leave open is asked first."""
        site = self._site
        plans = finished("plan")
        self._move_today()
        found = site.reading()
        used = {name for names in (found.files | folder.chosen()).values() for name in names}
        unused = [path.name for path in folder.tables() if path.name in dropped - used]
        if unused:
            site.told.append(f"{', '.join(unused)}: not used, so no orders were worked out. Say here what it holds.")
        if unused or not (plans and found.items and found.has_state):
            return "files"
        return site.start_orders(plans[0])

    def _move_today(self) -> None:
        """A date of export that was given for earlier files must not stay on unnoticed."""
        after = self._site.reading().after_the_sales
        answers = dict(folder.answers())
        if after > folder.today():
            day = datetime.date.fromisoformat(after)
            if 0 <= (datetime.date.today() - day).days <= _LONG_WEEKEND:
                return folder.choose({"as_of": []})
            while day.weekday() not in (weekdays_in(answers.get("working_days", "")) or EVERY_DAY):
                day += datetime.timedelta(1)
            folder.choose({"as_of": [str(day)]})
            self._site.told.append(f"Today is taken to be {day}, the working day after the last sale. See Files.")
        elif answers.get("as_of") in [run.summary["as_of"] for run in finished("orders")[:1]]:
            told = f"Today is still taken to be {answers['as_of']}. If these exports are later, say so under Files."
            self._site.told.append(told)

    def _choose_tables(self, form: Form) -> None:
        """A table's further files come as `open_orders.2` and so on."""
        ReadOptions(period=form.get("period") or None, as_of=form.get("as_of") or None)  # refuses a bad one
        before = self._site.reading().files | folder.chosen()
        names = [path.name for path in folder.tables()]
        changed = {}
        for name in (*FILES, *_ASKED):
            if name not in form:
                continue
            boxes = [key for key in form if key.partition(".")[0] == name]
            values = list(dict.fromkeys(form[key] for key in boxes if form[key]))
            are_here = name not in FILES or set(values) <= {*names, *before.get(name, [])}
            if values != before.get(name, []) and are_here:
                changed[name] = values
        if form.get("next_run", "") != before.get("next_run", [""])[0] and "next_run" in form:
            changed |= _ordering_every(form["next_run"], before.get("default", []))
        folder.choose(changed)

    def _settle_columns(self, form: Form) -> None:
        options: list[tuple[str, str]] = []
        for question in self._site.reading().questions:
            chosen = form.get(f"{question.file}: {question.column}")
            answers = {str(number): answer for number, answer in enumerate(question.answers)}
            if question.is_about_an_unknown_column and chosen in answers:
                passed_over = [("ignore", f"{question.table}.{question.column}")]
                options += passed_over if "none" in form else answers[chosen].options
        folder.change_answers(options)

    def _answer(self, form: Form) -> None:
        """A question that is no longer open was answered in another tab."""
        for question in self._site.reading().questions:
            answers = {str(number): answer for number, answer in enumerate(question.answers)}
            answer = answers.get(form["choice"])
            if question.subject.split() == form["question"].split() and answer:
                filled = form.get(f"blank{form['choice']}", "").strip()
                if not filled and answer.blank:
                    raise InputError("That answer needs a value. Fill in the box beside it.")
                return folder.change_answers(answer.filled(filled))


def _ordering_every(periods: str, defaults: list[str]) -> dict[str, list[str]]:
    """Today's orders then last until the next run, and a plan allows for that wait."""
    if periods and not (periods.isdecimal() and int(periods) > 0):
        raise InputError(f"You order every '{periods}' periods. Give a whole number of 1 or more.")
    others = [entry for entry in defaults if not entry.startswith("review_period")]
    if not periods:
        return {"next_run": [], "default": others}
    return {"next_run": [periods], "default": [*others, f"review_period={periods}"]}
