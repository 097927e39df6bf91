"""What a type checker sees of the package, from a user's script."""

import re
import runpy

import pytest
from mypy import api

from tests.support import ROOT

SCRIPT = """
import inventory_tf as itf


def late_fee(period: itf.Period, standard: float) -> float:
    return standard + period.backlogg  # misspelt attribute


network = itf.read_network("example:kodak", holding_rate=0.2)
result = itf.optimize(network, max_locations=3, erp=False, rules=itf.Rules(cost=late_fee), out="plan")
cost: float = result.cost
itf.Simulator(network, 50, engine="tf", mrp=True).simulate(result, itf.Simulator(network).sample(8))
itf.optimize(network, max_location=3)  # misspelt keyword
itf.optimize(network, steps="many")  # wrong type
itf.optimise(network)  # misspelt function
itf.Simulator(network, budget=5)  # another function's keyword
itf.orders("plant", "plan", by_rule="yes")  # wrong type
"""


def test_the_typed_keywords_are_those_of_the_options():
    names = runpy.run_path(str(ROOT / "docs/make_keywords.py"))
    assert names["source"]() == names["PATH"].read_text(encoding="utf-8"), "run `make docs`"


@pytest.mark.slow
def test_mypy_finds_each_slip_in_a_script_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / "script.py").write_text(SCRIPT)
    printed = api.run([str(tmp_path / "script.py"), "--follow-imports=silent"])[0]
    found = [int(number) for number in re.findall(r"script.py:(\d+): error", printed)]
    assert found == [number for number, line in enumerate(SCRIPT.splitlines(), 1) if "#" in line], printed
