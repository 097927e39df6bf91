"""120 days of pull, orders, push and receipts, with a real Tryton server keeping the stock."""

from __future__ import annotations

import datetime
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness.cells import Cell, Session
from ..harness.output import write
from ..tryton_server import plant
from ..tryton_server.running import Running, install

_SETTLING = 15  # days that do not count, as the plant opens with nothing on order
_OVERRIDES = "item,field,value\nLAMP,order_multiple,20\nTORCH,order_multiple,10\nSHADE,order_multiple,20\n"


def days_in_tryton(days: int) -> Cell:
    rng = np.random.default_rng(1)
    started = time.time()
    first = datetime.date.today() - datetime.timedelta(days + _SETTLING)
    demand = pd.DataFrame({item: rng.poisson(rate, _SETTLING + days) for item, rate in plant.RATES.items()})
    missed = []
    stock = []
    pushed = 0
    with tempfile.TemporaryDirectory() as home, Running(Path(home), first) as server:
        os.environ["INVENTORY_TF_KEY"] = server.clerk("build", **plant.lamps(first))["key"]
        folder = Path(home, "lamps")
        itf.pull(folder, url=server.url)
        (folder / "overrides.csv").write_text(_OVERRIDES)
        result = itf.optimize(folder, fill_rate=0.95, erp="tryton")
        for day, sold in enumerate(demand.to_dict("records")):
            server.move_to(first + datetime.timedelta(day))
            missed.append(server.clerk("morning", demand=sold))
            itf.pull(folder, url=server.url)
            itf.orders(folder, result, as_of=server.today, out=Path(home, "orders"))
            pushed += len(itf.push(Path(home, "orders"), url=server.url, yes=True).changes)
            stock.append(server.clerk("evening"))

    network = result.simulation.network
    costs = pd.Series(network.unit_cost, network.items)
    sold = demand[_SETTLING:].to_numpy().sum()
    simulator = itf.Simulator(network, days, _SETTLING, engine="numba")

    def figures(scenarios: Any) -> np.ndarray:
        seen = simulator.simulate(result, scenarios, trajectories=True).trajectories
        fill = 1 - seen["missed"][_SETTLING:].sum(axis=(0, 1)) / scenarios.demand[_SETTLING:].sum(axis=(0, 1))
        return np.array([fill, costs.to_numpy() @ seen["on_hand"][_SETTLING:].mean(axis=0)])

    # The same demand from any point of the lots' cycles, and other demand of its kind.
    path = demand[network.items[network.demand_items]].to_numpy(float)
    same = figures(simulator.scenarios(path[..., None].repeat(1000, axis=2)))
    other = figures(simulator.sample(1000))
    real = (
        1 - pd.DataFrame(missed[_SETTLING:]).to_numpy().sum() / sold,
        (pd.DataFrame(stock[_SETTLING:]).mean() * costs).sum(),
    )
    rows = [
        {"figure": name, "in Tryton": real[k]}
        | {
            f"{kind}, {share:.1%}": np.quantile(runs[k], share)
            for kind, runs in (("same demand", same), ("any", other))
            for share in (0.025, 0.975)
        }
        for k, name in enumerate(("fill rate", "stock value"))
    ]
    return {"rows": rows, "pushed": pushed, "seconds": time.time() - started}


def run(session: Session) -> None:
    install()
    days = 5 if session.quick else 120
    cell = session.cell(days_in_tryton, 5 * session.seconds, days=days)
    note = (
        f"Tryton 8.2 on SQLite keeps a plant of six items for {_SETTLING} + {days} days, of which the last count. Each "
        "day, due purchases and productions arrive, Poisson demand is served, and `pull`, `orders` and `push --yes` "
        f"run. A clerk's script confirms the drafts ({cell.get('pushed', 0):,} in all), and starts each production "
        "once it has all its parts. The server's date is moved by replacing its `today`. "
        "The plan is made once, for 95% in whole lots. "
        "The ranges hold 95% of 1,000 simulations of that plan: under the same demand, from random points of the lots' "
        "cycles; and under any demand from the history."
    )
    write(
        session, "round-trip", "A round trip with Tryton", pd.DataFrame(cell.get("rows")), [note], seeds="1, for demand"
    )
