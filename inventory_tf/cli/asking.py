"""`check --ask`: the reader's questions as a dialogue."""

from __future__ import annotations

from ..errors import InputError
from ..io.settings_file import save_answers, settings_path
from ..notices import Question
from . import terminal
from .flags import Input, StateInput
from .opening import load_with_state, reader_of


def settle(source: Input, state: StateInput) -> None:
    """Reads again after each answer, as one may settle others. Stops when no question is left that was not put."""
    path, put = settings_path(source.network, source.items), set[str]()
    while questions := [question for question in _open_questions(source, state) if question not in put]:
        if str(source.network).startswith("example:"):
            raise InputError("--ask saves answers beside your own files, and an example has none. Drop it.")
        put.add(questions[0])
        try:
            options = _put(questions[0], len(questions))
        except EOFError:
            raise InputError(f"--ask needs answers from a terminal. Those so far are in {path}.") from None
        if options:
            save_answers(path, options)
            terminal.say(f"Saved in {path}.", "dim")


def _open_questions(source: Input, state: StateInput) -> tuple[Question, ...]:
    try:
        load_with_state(*reader_of(source, state), source, needed=False)
    except InputError as error:
        return error.questions
    return ()


def _put(question: Question, count: int) -> list[tuple[str, str]]:
    """The options of the chosen answer; none if it is skipped."""
    terminal.say(f"\n({count} open) {question.subject}", "bold")
    answers = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    for number, answer in answers.items():
        terminal.say(f"  {number}. {answer}")
    while (typed := input("Its number, or s to skip [1]: ").strip().lower() or "1") not in (*answers, "s"):
        pass
    if typed == "s":
        return []
    blank = answers[typed].blank
    filled = input(f"{blank}, or nothing to skip: ").strip() if blank else ""
    return [] if blank and not filled else list(answers[typed].filled(filled))
