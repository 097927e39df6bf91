"""The commands and programs of the manual run as they stand."""

import pickle
import re
import shlex
import shutil

import networkx as nx
import pytest

import inventory_tf as itf
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# These need a server or a person. tests/web, test_tryton.py and test_cluster.py run them, and test_questions.py --ask.
ELSEWHERE = re.compile(r"inventory-tf (serve|pull|push) |--scheduler|--erp tryton|my-plant/")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [line for line in lines if line.startswith("inventory-tf ") and not ELSEWHERE.search(line)]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """Its folder after the tutorial, with the further files that other pages name."""
    folder = shutil.copytree(ROOT / "docs/tutorial", tmp_path_factory.mktemp("docs") / "tutorial")
    itf.optimize(folder, out=folder / "plan")
    last_week = itf.orders(folder, folder / "plan", out=folder / "last-week")
    (folder / "mine.csv").write_text(f"item,quantity\n{last_week.orders['item'][0]},100\n")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_its_commands_run(page, tutorial, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(tutorial, tmp_path / "work"))
    if not any(" init " in line for line in commands(page)):
        shutil.copytree(ROOT / "docs/tutorial", "my-plant")
    for line in commands(page):
        code, printed = cli(*shlex.split(line, comments=True)[1:])
        assert code == 0, f"{line}\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name != "extending.md"],  # test_project.py runs that
    ids=lambda page: page.name,
)
def test_its_programs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    their_network = nx.DiGraph([("part", "product", {"weight": 2})])
    nx.set_node_attributes(their_network, {name: {"lead_time": 1, "holding_cost": 1} for name in their_network})
    (tmp_path / "their-network.pkl").write_bytes(pickle.dumps(their_network))
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    if "graph" in names:
        assert itf.read_network(tmp_path).links == 1
