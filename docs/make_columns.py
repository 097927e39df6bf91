"""Writes the table of the items' columns into files.md. Run it with `make docs`; a test holds the page to it."""

import re
from pathlib import Path

from inventory_tf.network.columns import ITEM_COLUMNS

PATH = Path(__file__).with_name("files.md")
HEAD = "| items | meaning |\n|---|---|\n"


def row(column):
    name = column.header or column.name
    shown = f"**{name}**" if column.required or name == "item" else name
    return f"| {shown} | {column.about} |\n"


def page():
    rows = "".join(row(column) for column in ITEM_COLUMNS.values() if column.about)
    return re.sub(re.escape(HEAD) + r"(\|.*\n)*", lambda _: HEAD + rows, PATH.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PATH.write_text(page(), encoding="utf-8")
