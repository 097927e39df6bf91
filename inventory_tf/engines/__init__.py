"""Engines run the model on arrays. TensorFlow and Numba are imported only by the engine that needs them."""

TENSORFLOW_ENGINES = ("tf", "tf-sparse", "tf-dense")
ENGINES = ("auto", *TENSORFLOW_ENGINES, "numpy", "numpy-dense", "numba")
