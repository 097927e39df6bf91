"""Engines run the model on arrays. TensorFlow and Numba are imported only by the engine that needs them."""
