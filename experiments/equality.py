"""python -m experiments.equality DEVICE ENGINE...: the gradient on that device against hand-written BP."""

from __future__ import annotations

import sys

import numpy as np

import inventory_tf as itf
from inventory_tf.simulation.simulator import backend_of

TOLERANCE = 1e-9


def main(device: str, *engines: str) -> None:
    for example in ("bicycles", "pumps"):  # random lead times; lots
        network = itf.read_network(f"example:{example}")
        levels = network.textbook_levels() * np.random.default_rng(0).uniform(0.6, 1.1, len(network))
        reference = itf.Simulator(network, 40, 10, "numpy", "float64")
        scenarios = reference.sample(4)
        expected = reference.gradient(levels, scenarios).gradient
        for engine in engines:
            simulator = itf.Simulator(network, 40, 10, engine, "float64", device=device)
            error = (simulator.gradient(levels, scenarios).gradient - expected).abs().max() / expected.abs().max()
            ran_on = backend_of(simulator).runner.engine.result_device
            print(f"{example}, {engine} on {ran_on[-5:]}: largest relative difference {error:.1e}")
            if not error <= TOLERANCE or not ran_on.endswith(device.strip("/")):
                sys.exit("That is above the tolerance, or on another device.")


if __name__ == "__main__":
    main(*sys.argv[1:])
