"""Holds the imports to the floors of docs/architecture.md."""

import ast
import importlib.util
import re
from collections import Counter

import networkx

from tests.support import ROOT

PACKAGE = ROOT / "inventory_tf"
DRAWING = (ROOT / "docs/architecture.md").read_text().split("```")[1].strip().splitlines()
FLOOR = {name: -k for k, line in enumerate(DRAWING) for name in re.findall(r"(\w+)(?:/|\.py)", line.split("   ")[0])}


def imports(path):
    """The package's own modules that a file imports, anywhere in it, each as a list of names."""
    here = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), here)
            found = [f"{module}.{name.name}" for name in node.names]
        else:
            found = [name.name for name in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] for name in found if name.startswith("inventory_tf."))


def test_every_module_has_its_floor_and_imports_nothing_above_it():
    for path in PACKAGE.rglob("*.py"):
        if not (own := path.relative_to(PACKAGE).with_suffix("").parts[0]).startswith("_"):
            above = [name for name, *_ in imports(path) if name[0] != "_" and FLOOR[name] > FLOOR[own]]
            assert own in FLOOR and not above, path


def test_engines_see_only_arrays():
    allowed = [["errors"], ["rules"], ["network", "graph"], ["engines"]]
    for path in (PACKAGE / "engines").rglob("*.py"):
        assert all(any(name[: len(ok)] == ok for ok in allowed) for name in imports(path)), path


def test_no_files_import_each_other_in_a_circle():
    files = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}
    graph = networkx.DiGraph()
    for own, path in files.items():
        for name in map(tuple, imports(path)):
            graph.add_edges_from((own, name[:k]) for k in range(1, len(name) + 1) if name[:k] in files)
    assert len(graph) > 100 and list(networkx.simple_cycles(graph)) == []


def test_the_terminal_and_the_page_call_workflows_and_not_each_other():
    """Only `serve` starts the page."""
    for own, other in (("web", "cli"), ("cli", "web")):
        found = [name for path in (PACKAGE / own).glob("*.py") for name in imports(path) if name[0] == other]
        assert found == ([["web", "server"]] if own == "cli" else [])


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_step_of_reading_writes_into_a_table():
    """A step returns another table, so the order of the steps stands where they are called."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load):
                assert not re.search(r"\.frame\b", ast.unparse(node.value)), f"{path}:{node.lineno}"
