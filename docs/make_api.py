"""Writes api.md from the docstrings and the options. Run it with `make docs`; a test holds the page to it."""

import inspect
import re
from pathlib import Path

import inventory_tf as itf
from inventory_tf.options.commands import COMMANDS

HEAD = """# Python API

<!-- Written by make_api.py from the docstrings. -->

```python
import inventory_tf as itf

result = itf.optimize("example:kodak", max_locations=3)
print(result.base_stock, result.cost, result.stop_reason)
result.save("plan")
itf.plots.network(result.simulation.network, result).savefig("stock.png")
```

The names on this page are public; modules under `inventory_tf` are not. Each command is a function of the same name,
and each flag one of its [keywords](#options). A keyword that is misspelt or does not apply is refused by name,
and a type checker or an editor finds it beforehand.

**Levels** are a `Plan`, a result, a plan's folder or table, a Series or dict by item, or an array in the order of
`network.items`. Only a `Plan`, and what holds one, carries an order rule and lots. Bare numbers, such as a result's
`base_stock`, are reorder points, and where the network has lots they must be passed as `Plan(levels)`.

**Notices** say what was assumed, or warn. Each is a string as the terminal prints it, and has its meaning as data: a
`severity` ("info" or "warning"), a `topic` such as "targets", its `text`, and perhaps a `remedy` with the `option` that
would change it. Go by those, and not by the wording.
"""
SECTIONS = {
    "Commands": "optimize orders simulate backtest frontier check generate pull push",
    "Networks and plans": "read_network Network forecast Plan read_plan",
    "The model": "Simulator Rules Period check_gradient",
    "Plots": " ".join(f"plots.{name}" for name in itf.plots.__all__),
    "Errors": "InputError SimulationError",
}
MEMBERS = {
    "Network": "from_frames from_networkx textbook_plan todays_plan textbook_levels todays_levels",
    "Simulator": "sample scenarios replay simulate gradient levels_by_period tf_cost close",
}


def entry(name, depth):
    found = itf
    for part in name.split("."):
        found = getattr(found, part)
    text = inspect.getdoc(found).partition("\n\nOptions:")[0]
    text = re.sub(r"^>>> .*?(?=\n\n|\Z)", lambda example: f"```pycon\n{example[0]}\n```", text, flags=re.S | re.M)
    members = [entry(f"{name}.{member}", depth + 1) for member in MEMBERS.get(name, "").split()]
    return "\n".join([f"{'#' * depth} `{name}{arguments(found)}`\n\n{text}\n", *members])


def arguments(found):
    """Keywords that are options stand in their own table."""
    if found in (itf.Network, itf.Plan, itf.Rules, itf.Period, itf.InputError, itf.SimulationError):
        return ""
    has_options = hasattr(found.__init__ if inspect.isclass(found) else found, "__wrapped__")
    shown = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(found).parameters.values()
        if one.name != "self" and not (has_options and one.kind is one.KEYWORD_ONLY)
    ]
    return str(inspect.Signature(shown))[:-1] + (", **options)" if has_options else ")")


def options():
    takers = [*COMMANDS, "read_network", "Simulator"]
    keywords = {name: inspect.signature(getattr(itf, name)).parameters for name in takers}
    yield "## Options\n\n| keyword | flag | meaning | taken by |\n|---|---|---|---|"
    for name, one in {name: one for own in COMMANDS.values() for name, one in own.items()}.items():
        flag = "" if one.about.flag is None else f"`{one.flag}`"
        listed = "" if one.about.metavar else one.about.choices.replace("|", ", ")
        choices = f" One of: {listed}." if listed else ""
        users = ", ".join(taker for taker in takers if name in keywords[taker])
        yield f"| `{name}` | {flag} | {one.about.help}{choices} | {users} |"


def page():
    parts = [HEAD]
    for heading, names in SECTIONS.items():
        parts += [f"## {heading}\n", *(entry(name, 3) for name in names.split())]
    return "\n".join([*parts, *options(), ""])


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
