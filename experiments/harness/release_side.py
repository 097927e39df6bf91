"""Times calls for the release on PYTHONPATH, through public names alone. Each line of input asks for one call."""

import functools
import json
import sys
import time
from collections.abc import Callable

import inventory_tf as itf


@functools.lru_cache(maxsize=1)
def prepared(task: str, engine: str, size: int, replications: int) -> Callable[[], object]:
    """After a first call, which compiles."""
    network = itf.read_network("example:kodak") if task == "tf_cost" else itf.generate(size)
    simulator = itf.Simulator(network, warmup=0, engine=engine, dtype="float32")
    scenarios = simulator.sample(replications)
    levels = network.lead_time_demand

    def through_a_tape() -> object:
        import tensorflow as tf

        variable = tf.Variable(levels, dtype="float32")
        with tf.GradientTape() as tape:
            cost = simulator.tf_cost(variable, scenarios)
        return tape.gradient(cost, variable).numpy()

    simulator.simulate(levels, simulator.sample(1))  # so that the package imports TensorFlow, with its settings
    call = through_a_tape if task == "tf_cost" else functools.partial(simulator.gradient, levels, scenarios)
    call()
    return call


if __name__ == "__main__":
    for line in sys.stdin:
        case = json.loads(line)
        call = prepared(**case)
        started = time.perf_counter()
        call()
        print(time.perf_counter() - started, flush=True)
