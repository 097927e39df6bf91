"""Engines run the model on plain arrays, and differentiate its cost.

In come a `Model`, a `Policy` and `Draws`. Out come costs, records and gradients. Read `model.py` first, which defines
those. `tensorflow/step.py` is the paper's model, `numpy/` its hand-written gradient, and `numba/` that gradient
compiled. `floor/` is the plant's model. TensorFlow and Numba are imported only by the engine that needs them.
"""
