"""Python, the terminal and the page run the same functions, with the same options."""

import inspect
import json
import time

import pytest

import inventory_tf as itf
from inventory_tf.options.commands import COMMANDS
from inventory_tf.options.reading import ANSWERS
from tests.support import write
from tests.web.serving import served

TABLES = {
    "items": "item,lead_time,unit_cost,order_multiple,supplier | Jam,1,5,, | Jar,3,1,50,Glass",
    "bom": "parent,component,quantity | Jam,Jar,1",
    "demand": "period,item,quantity | " + " | ".join(f"{t},Jam,{8 + t * 7 % 5}" for t in range(1, 31)),
    "stock": "item,quantity | Jam,4 | Jar,20",
    "open_orders": "item,quantity,period | Jar,50,2",
}


def contents(folder):
    """Without the time that a run took, which the summary and the report's settings give."""
    files = {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in (".csv", ".png")}
    if (folder / "summary.json").exists():
        files["summary"] = json.loads((folder / "summary.json").read_text()) | {"seconds": 0}
        files["report"] = [line for line in (folder / "report.html").read_text().split("\n") if "seconds" not in line]
    return files


@pytest.fixture
def plant(tmp_path, monkeypatch):
    folder = write(tmp_path / "plant", **TABLES)
    (folder / "inventory.toml").write_text('as_of = "2025-03-03"\nservice_level = 0.8\n')
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize("with_curve", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_each_command_writes_the_same_files_from_python_the_terminal_and_the_page(plant, tmp_path, cli, with_curve):
    with served(plant) as server:
        forms = {"plan": {"goal": "service", "percent": 97, "mrp": "on"}, "runs/001-plan/orders": {}}
        for path, form in (forms | ({"runs/001-plan/curve": {}} if with_curve else {})).items():
            assert server.ask("POST", path, form)[0] == 303
            while json.loads(server.ask("GET", "status")[1])["run"]:
                time.sleep(0.1)
        checked = server.ask("GET", "files")[1]
    assert all(line.strip() in checked and line in cli("check", ".")[1] for line in itf.check(".").overview)

    plan, rates = "runs/001-plan", [0.85, 0.92, 0.96, 0.98, 0.995]
    runs = [  # the page's folder if it has the command, the flags, and the keywords
        ("optimize", plan, "--fill-rate 0.97 --mrp", {"fill_rate": 0.97, "mrp": True}),
        ("orders", "runs/001-orders", f"--base-stock {plan} --fill-rate 0.97", {"base_stock": plan, "fill_rate": 0.97}),
        (
            "frontier",
            "runs/001-curve",
            f"--mrp --fill-rates {str(rates)[1:-1].replace(' ', '')}",
            {"fill_rates": rates, "mrp": True},
        ),
        ("simulate", None, f"--base-stock {plan} --gradient", {"base_stock": plan, "gradient": True}),
        ("backtest", None, "--holdout 10 --steps 20", {"holdout": 10, "steps": 20}),
    ]
    for command, page, flags, keywords in runs:
        if command == "frontier" and not with_curve:  # fifteen plans
            continue
        typed, called, saved = (tmp_path / command / name for name in ("typed", "called", "saved"))
        assert cli(command, ".", *flags.split(), "--out", typed)[0] == 0
        getattr(itf, command)(".", **keywords, out=called).save(saved)
        assert len(contents(typed)) >= 3
        for other in (called, saved, *([plant / page] if page else [])):
            assert contents(other) == contents(typed), (command, other)

    itf.optimize(itf.read_network(".", fill_rate=0.97), mrp=True).save(tmp_path / "read first")
    assert contents(tmp_path / "read first") == contents(plant / plan)
    assert cli("generate", "--size", 30, "--out", tmp_path / "typed")[0] == 0
    itf.generate(30, out=tmp_path / "called")
    assert contents(tmp_path / "called") == contents(tmp_path / "typed")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_function_shows_each_flag_as_a_keyword_and_refuses_a_misspelt_one(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    function, shown = getattr(itf, command), cli(command, "--help")[1]
    parameters = inspect.signature(function).parameters
    assert all(one.kind is not one.VAR_KEYWORD for one in parameters.values())
    for name, option in COMMANDS[command].items():
        assert name in parameters and option.about.help in function.__doc__
        assert option.about.flag is None or (option.flag in shown) != (name in ANSWERS)
    wrong, right = ("sede", "seed") if "seed" in parameters else ("compnay", "company")
    with pytest.raises(itf.InputError, match=f"{command} has no option '{wrong}'. Did you mean '{right}'"):
        function(**{wrong: 1})


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda network: itf.optimize(network, period="week"), "period: the network is read already"),
        (lambda network: itf.orders(network, holding_rate=0.1), "holding_rate: the network is read already"),
        (lambda network: itf.optimize(network, xlsx=True), "xlsx is for files"),
        (lambda network: itf.optimize(network, resume=True), "resume needs a checkpoint"),
        (lambda network: itf.frontier(network, budget=5), "frontier has no option 'budget'"),
        (lambda network: itf.Simulator(network, replications=5), "Simulator has no option 'replications'"),
        (lambda network: itf.read_network("example:kodak", mrp=True), "read_network has no option 'mrp'"),
    ],
)
def test_an_option_that_does_not_apply_is_refused_by_name(call, fault):
    with pytest.raises(itf.InputError, match=fault):
        call(itf.read_network("example:kodak"))
