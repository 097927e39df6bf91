"""Whether the promise is kept on real histories, and what following a forecast saves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf
from inventory_tf.demand.forecast import continued
from inventory_tf.demand.series import Series
from inventory_tf.errors import Findings

from .harness import networks
from .harness.cells import Cell, Session
from .harness.output import write

HISTORIES = {"supplygraph": (10, 365), "stallion": (3, 12), "pbs": (3, 12)}  # lead time, periods a year


def from_history(name: str) -> itf.Network:
    lead_time, year = HISTORIES[name]
    wide = pd.read_csv(str(networks.data_path("demand", f"{name}.csv")), index_col=0).rename_axis("date")
    lines = wide.reset_index().melt("date", var_name="item", value_name="quantity")
    items = pd.DataFrame({"item": wide.columns, "lead_time": lead_time, "holding_cost": 1})
    return itf.Network.from_frames(items, demand=lines, periods_per_year=year, fill_rate=0.95)


def replayed(history: str, **options: Any) -> Cell:
    result = itf.optimize(from_history(history), **options)
    assert result.replay is not None
    return {"promised": result.simulation.overall_fill_rate, "replayed": result.replay.simulation.overall_fill_rate}


def held_out(history: str, **options: Any) -> Cell:
    network = from_history(history)
    test = itf.backtest(network, round(0.35 * len(network.demand_history)), **options)
    return {"promised": test.promised_fill_rate, "achieved": test.fill_rate, "stock, periods": test.stock_periods}


def seasonal(network: str, **options: Any) -> Cell:
    """A year in which every product's demand is a sine wave of plus and minus a half."""
    net = networks.load(network)[0]
    wave, sold = 1 + 0.5 * np.sin(2 * np.pi * np.arange(365) / 365)[:, None], net.demand_items
    table = Series(wave * net.demand_mean[sold], sold, 1, std=wave * net.demand_std[sold])
    net = replace(net, forecast=continued(Findings(), table, 365))
    constant, moving = (itf.optimize(net, constant_levels=held, **options).cost for held in (True, False))
    return {"best constant levels": constant, "following the forecast": moving, "saving": 1 - moving / constant}


def run(session: Session) -> None:
    names = [name for name in HISTORIES if networks.data_path("demand", f"{name}.csv")]
    replays = [{"history": name, "block_length": length} for name in names for length in (None, 1)]
    tests = [{"history": name, "follow_demand": follow} for name in names for follow in (True, False)]
    chain = "willems-24" if networks.data_path("willems") else "kodak"
    tables = {
        "The whole history replayed (a blank block length is the default)": session.rows(replayed, replays),
        "The last 35%, unseen by the plan": session.rows(held_out, tests),
        "A seasonal forecast, plus and minus 50% over 365 periods": session.rows(
            seasonal, [{"network": chain}], steps=600
        ),
    }
    tables = {heading: table for heading, table in tables.items() if len(table)}
    note = (
        "Fill rates under a target of 0.95 for every item, with lead times of 10 days (supplygraph) or 3 months. "
        "The histories are from Wasi et al. (SupplyGraph), pytorch-forecasting (stallion) and Medicare Australia by "
        "way of tsibbledata (pbs); the chain is from S. P. Willems (2008), and gets 600 steps."
    )
    write(session, "demand", "Real demand", pd.concat(tables.values()), [note], tables=tables)
