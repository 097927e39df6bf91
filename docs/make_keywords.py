"""Writes inventory_tf/options/keywords.py from the options. Run it with `make docs`; a test holds the file to it."""

import inspect
import re
from collections import defaultdict
from pathlib import Path

import inventory_tf as itf
from inventory_tf.options.commands import COMMANDS

PATH = Path(__file__).parents[1] / "inventory_tf/options/keywords.py"
TAKERS = [*COMMANDS, "read_network", "read_plan", "Simulator"]
HEAD = '''"""Each public function's keywords, as editors and type checkers need them.

Written by docs/make_keywords.py from the options, so change those and run `make docs`.
"""

# fmt: off
# ruff: noqa: E501
import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

if TYPE_CHECKING:
    from ..rules import Rules
    from .reading import TableSources
'''


def in_camel_case(name):
    return name.title().replace("_", "")


def keywords_of(taker):
    """Each as its name, type and help. A function that is no command has some of those of `orders`."""
    declared = COMMANDS.get(taker, COMMANDS["orders"])
    parameters = inspect.signature(getattr(itf, taker)).parameters.values()
    options = [declared[one.name] for one in parameters if one.kind is one.KEYWORD_ONLY]
    return [(one.name, annotation(one), one.about.help) for one in options]


def annotation(option):
    if isinstance(option.type, str):
        return f'"{option.type}"'
    text = re.sub(r"collections\.abc\.|typing\.", "", inspect.formatannotation(option.type))
    return text.replace("str |", "str | Literal[False] |") if option.about.can_be_off else text


def source():
    """Keywords that the same functions take share a class, so that each stands once."""
    takers = defaultdict(tuple)
    for taker in TAKERS:
        for keyword in keywords_of(taker):
            takers[keyword] += (taker,)
    shared = defaultdict(list)
    for keyword, functions in takers.items():
        shared[functions].append(keyword)

    classes = []
    bases = defaultdict(list)
    for functions, keywords in shared.items():
        base = f"_{in_camel_case(keywords[0][0])}Of{in_camel_case(functions[0])}"
        lines = [f'    {name}: {kind}\n    """{text}"""' for name, kind, text in keywords]
        classes.append("\n".join([f"class {base}(TypedDict, total=False):", *lines]))
        for taker in functions:
            bases[taker].append(base)
    for taker in TAKERS:
        listed = "".join(f"    {base},\n" for base in bases[taker])
        classes.append(f'class {in_camel_case(taker)}Keywords(\n{listed}):\n    """Of `{taker}`."""')
    return "\n\n\n".join([HEAD.rstrip(), *classes]) + "\n"


if __name__ == "__main__":
    PATH.write_text(source(), encoding="utf-8")
