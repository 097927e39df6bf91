import json

import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import links_of, write

ITEMS = (
    "item,site,source_site,lead_time,holding_cost,stockout_cost | A,P,,2,1, | A,Q,,2,1,9 | A,D,P,1,1,9 | "
    "X,P,,3,1, | X,Q,,3,1, | Y,,,1,1,"
)
DEMAND = "period,item,site,quantity | 1,A,D,4 | 2,A,D,6 | 1,A,Q,8"


def test_each_site_has_its_own_recipe_or_the_common_one_or_a_source(tmp_path):
    bom = "parent,component,quantity,site,phantom | A,K,2,,yes | K,X,1,, | A,X,3,Q, | A,Y,1,Q,"
    network = itf.read_network(write(tmp_path, items=ITEMS, bom=bom, demand=DEMAND))
    expected = {("A @ D", "A @ P"): 1, ("A @ P", "X @ P"): 2, ("A @ Q", "X @ Q"): 3, ("A @ Q", "Y"): 1}
    assert links_of(network) == expected
    assert network.exploded_mean.tolist() == [5, 4, 5, 10, 12, 4]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"items": ITEMS.replace("A,D,P", "A,D,Z")}, "row 4, column 'source_site': the item has no row at site 'Z'"),
        ({"items": ITEMS.replace("A,D,P", "A,D,")}, "'A @ D' needs 'X', which has no row at that site"),
        ({"demand": DEMAND.replace("site", "Agency")}, "'A' is at several sites.*--column demand.site=Agency"),
    ],
)
def test_faults(tmp_path, change, message):
    with pytest.raises(itf.InputError, match=message):
        itf.read_network(
            write(tmp_path, **{"items": ITEMS, "bom": "parent,component | A,X", "demand": DEMAND} | change)
        )


def test_ids_stay_as_they_are_where_no_item_has_two_sites(tmp_path):
    items = "item,Plant,lead_time,holding_cost,stockout_cost,demand_mean | A,1,1,1,9,5 | X,2,1,1,,"
    assert links_of(itf.read_network(write(tmp_path, items=items, bom="parent,component | A,X"))) == {("A", "X"): 1}


def test_outputs_keep_item_and_site_apart_and_read_back(tmp_path, cli):
    assert cli("optimize", "example:depots", "--steps", 60, "--evaluation-replications", 16, "--out", tmp_path)[0] == 0
    table, summary = pd.read_csv(tmp_path / "base_stock.csv"), json.loads((tmp_path / "summary.json").read_text())
    assert table.iloc[-1, :2].tolist() == ["Kettle", "Islands"]
    assert sum(site["holding_cost"] for site in summary["sites"].values()) == pytest.approx(summary["holding_cost"])
    network = itf.read_network("example:depots")
    simulator = itf.Simulator(network, engine="numba")
    by_pair = table.set_index(["item", "site"])["base_stock"].iloc[::-1]
    for levels in (itf.read_plan(tmp_path / "base_stock.csv", network).base_stock, table, by_pair, by_pair.to_dict()):
        result = simulator.simulate(levels, simulator.sample(16))
        assert result.cost == pytest.approx(summary["cost"], rel=1e-6)
    assert result.to_frame().index.names == ["item", "site"]
