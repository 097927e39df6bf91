"""The TensorFlow engines. The step is the definition of the model, and its gradient comes from the tape.

They take and return what every engine does. Read `step.py` first, then `loop.py`, and `bom.py` for the sparse and the
dense BOM.
"""
