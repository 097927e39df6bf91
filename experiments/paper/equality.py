"""python -m experiments.paper.equality DEVICE ENGINE...: the gradient on that device against hand-written BP."""

from __future__ import annotations

import itertools
import sys

import numpy as np

import inventory_tf as itf
from inventory_tf.simulation.simulator import backend_of

# Of the cost, and of the gradient's largest entry. In float32, which is what is timed, a kink may fall on either side.
TOLERANCES = {"float64": (1e-12, 1e-9), "float32": (1e-5, 1e-3)}


def main(device: str, *engines: str) -> None:
    for example in ("bicycles", "pumps"):  # random lead times; lots
        network = itf.read_network(f"example:{example}")
        plan = network.textbook_plan()
        levels = plan.with_levels(plan.levels_in(network) * np.random.default_rng(0).uniform(0.6, 1.1, len(network)))
        reference = itf.Simulator(network, 40, 10, "numpy", "float64")
        scenarios = reference.sample(4)
        expected = reference.gradient(levels, scenarios)
        for engine, dtype in itertools.product(engines, TOLERANCES):
            simulator = itf.Simulator(network, 40, 10, engine, dtype, device=device)
            found = simulator.gradient(levels, scenarios)
            error = (found.gradient - expected.gradient).abs().max() / expected.gradient.abs().max()
            errors = np.array([abs(found.cost / expected.cost - 1), error])
            ran_on = backend_of(simulator).runner.engine.result_device
            print(f"{example}, {engine} in {dtype} on {ran_on[-5:]}: cost {errors[0]:.1e}, gradient {error:.1e}")
            if not (errors <= TOLERANCES[dtype]).all() or not ran_on.endswith(device.strip("/")):
                sys.exit("That is above the tolerance, or on another device.")


if __name__ == "__main__":
    main(*sys.argv[1:])
