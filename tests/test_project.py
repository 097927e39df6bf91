"""The project as a newcomer meets it: installed elsewhere, and following the docs."""

import doctest
import importlib
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

import inventory_tf as itf
from tests.support import ROOT
from tests.web.serving import served


@pytest.mark.parametrize("origin", ["wheel", "git"])
@pytest.mark.slow
def test_installed_outside_the_checkout_it_optimizes_an_example(tmp_path, origin):
    def call(*words, **options):
        return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True, **options).stdout

    source, target = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "inventory_tf", source / "inventory_tf", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if origin == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))
    else:
        for words in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
            call("git", *words.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        target,
        package,
    )

    elsewhere = {"cwd": tmp_path, "env": {"PYTHONPATH": str(target), "HOME": str(tmp_path)}}
    assert call(sys.executable, "-c", "import inventory_tf; print(inventory_tf.__file__)", **elsewhere).startswith(
        str(target)
    )
    quick = "--engine numpy --periods 10 --warmup 5 --steps 20 --evaluation-replications 16 --out plan"
    call(
        sys.executable,
        target / "bin/inventory-tf",
        "optimize",
        "example:bicycles",
        *quick.split(),
        **elsewhere,
    )
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert summary["comparisons"]["today"]["saving"] > 0 and summary["versions"]["inventory-tf"] == itf.__version__
    if origin == "wheel":
        with served(tmp_path / "page", (sys.executable, target / "bin/inventory-tf"), **elsewhere) as server:
            assert server.ask("POST", "files/example", {"name": "pumps"})[0] == 303
            assert "11 items" in server.ask("GET", "")[1] and server.ask("GET", "assets/page.js")[0] == 200


def test_the_tutorial_runs(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/tutorial", tmp_path / "tutorial"))
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    assert len(blocks) == 5
    for block in blocks:
        code, printed = cli(*shlex.split(block.replace("\\\n", ""), comments=True)[1:])
        assert code == 0, printed
    summary = json.loads((tmp_path / "tutorial/plan/summary.json").read_text())
    assert summary["unmet_targets"] == [] and summary["comparisons"]["today"]["saving"] > 0
    actions = (tmp_path / "tutorial/today/actions.csv").read_text()
    assert re.search(r"^expedite,.*4500117", actions, re.M) and re.search(r"^cancel,.*4500126", actions, re.M)


def test_links_in_the_docs_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("results/*.md")):
        for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / link if link else page
            assert target.exists(), f"{page.name}: {link}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings], (
                    f"{page.name}: {anchor}"
                )


def test_the_examples_in_docstrings_run():
    attempted = 0
    for path in (ROOT / "inventory_tf").rglob("*.py"):
        if ">>>" in path.read_text(encoding="utf-8"):
            result = doctest.testmod(importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
            assert not result.failed, path
            attempted += result.attempted
    assert attempted > 15


def test_the_api_reference_is_that_of_the_docstrings_and_each_function_has_an_example():
    page = runpy.run_path(str(ROOT / "docs/make_api.py"))["page"]()
    assert page == (ROOT / "docs/api.md").read_text(encoding="utf-8"), "run `make docs`"
    for name in set(itf.__all__) - {"__version__", "plots"}:
        assert f"### `{name}" in page
        assert ">>>" in getattr(itf, name).__doc__ or name.endswith("Error"), name


def test_the_table_of_columns_is_that_of_their_declarations():
    page = runpy.run_path(str(ROOT / "docs/make_columns.py"))["page"]()
    assert page == (ROOT / "docs/files.md").read_text(encoding="utf-8"), "run `make docs`"
    assert "| **lead_time** | Periods from" in page


def test_what_is_imported_is_declared():
    imported = {
        name
        for path in (ROOT / "inventory_tf").rglob("*.py")
        for name in re.findall(r"^ *(?:from|import) (\w+)(?=\.\w| import | as |$)", path.read_text("utf-8"), re.M)
    }
    declared = set(re.findall(r"\w+", (ROOT / "setup.cfg").read_text().partition("install_requires")[2].lower()))
    assert "llvmlite" in imported and imported - sys.stdlib_module_names - declared == set()
    assert f"version: {itf.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_table_from_the_paper_to_the_code_names_what_is_there():
    rows = re.findall(r"\[`([\w.]+)`\]\((\.\./inventory_tf/[^)]+)\)", (ROOT / "docs/model.md").read_text())
    rows = [(name, path) for name, path in rows if not name.endswith(".py")]
    assert len(rows) > 10
    for name, path in rows:
        assert re.search(rf"(def|class) {name.split('.')[-1]}\b", (ROOT / "docs" / path).read_text()), name


@pytest.mark.slow
def test_the_examples_of_own_logic_run():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert names["costs"].shape == [40] and names["by_level"].numpy().any()


def test_the_notebooks_hold_no_log():
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        outputs = [one for cell in json.loads(path.read_text("utf-8"))["cells"] for one in cell.get("outputs", ())]
        assert outputs and not [one for one in outputs if one.get("name") == "stderr"], path


def test_the_readmes_two_gradients_are_equal():
    names = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0], names)
    assert names["by_tape"].numpy() == pytest.approx(names["by_hand"].to_numpy(), rel=1e-9)
