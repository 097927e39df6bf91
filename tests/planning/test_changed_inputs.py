"""On seeded random plants: an override is the export changed, and a site stands alone."""

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.planning.plants import orders_of, random_plant

FIELDS = {"lead_time": 9, "min_order": 75, "order_multiple": 12, "unit_cost": 55, "max_order": 45, "order_day": "wed"}


def changed(tables, seed):
    """The tables with a change in the export, and with the same as an override. Its keys differ by seed."""
    items = tables["items"]
    field = [*FIELDS, "demand_factor"][seed % (len(FIELDS) + 1)]
    if field == "demand_factor":
        keys = {"item": "I0"}
    else:
        keys = [{"item": "I7"}, {"item": "I0", "site": "Depot"}, {"supplier": items["supplier"][6]}][seed % 3]
    is_meant = np.logical_and.reduce([items[name] == value for name, value in keys.items()])
    exported = items.copy()
    if field == "demand_factor":
        exported.loc[is_meant, ["demand_mean", "demand_std"]] *= 2
    else:
        exported.loc[is_meant, field] = FIELDS[field]
    overrides = pd.DataFrame([keys | {"field": field, "value": FIELDS.get(field, 2)}])
    return tables | {"items": exported}, tables | {"overrides": overrides}


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.slow
def test_an_override_gives_the_orders_and_the_plan_of_the_changed_export(tmp_path, seed):
    tables, options = random_plant(seed)
    folders = tmp_path / "exported", tmp_path / "overridden"
    exported, overridden = (orders_of(*one, options) for one in zip(folders, changed(tables, seed), strict=True))
    for name in ("orders", "planned_orders", "late_orders"):
        pd.testing.assert_frame_equal(getattr(exported, name), getattr(overridden, name))
    if seed < 7:
        plans = [itf.optimize(folder, steps=5, evaluation_replications=8, **options) for folder in folders]
        pd.testing.assert_series_equal(*(plan.base_stock for plan in plans))


@pytest.mark.parametrize(
    ("seed", "field", "value"),
    [(1, "ends", "2026-03-01"), (2, "ends", "2026-03-20"), (3, "demand_factor", 3), (4, "lead_time", 20)],
)
@pytest.mark.slow
def test_a_change_at_one_site_leaves_an_unconnected_one_as_it_was(tmp_path, seed, field, value):
    tables, options = random_plant(seed)
    tables["items"] = tables["items"].drop(columns="source_site")
    tables["bom"] = tables["bom"].assign(site="Plant")
    overrides = pd.DataFrame([{"item": "I0", "site": "Depot", "field": field, "value": value}])
    before = orders_of(tmp_path / "before", tables, options).record
    after = orders_of(tmp_path / "after", tables | {"overrides": overrides}, options).record
    at_the_plant = [one[one["site"] == "Plant"].reset_index(drop=True) for one in (before, after)]
    pd.testing.assert_frame_equal(*at_the_plant)
    assert not before.equals(after)
