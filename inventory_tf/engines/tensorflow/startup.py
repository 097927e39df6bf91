"""Imports TensorFlow without its start-up chatter."""

from __future__ import annotations

import importlib
import os
import sys
import tempfile


def load() -> None:
    """Native code logs straight to descriptor 2. Set TF_CPP_MIN_LOG_LEVEL yourself to see it all."""
    if "tensorflow" in sys.modules or "TF_CPP_MIN_LOG_LEVEL" in os.environ:
        return
    os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
    terminal = os.dup(2)
    with tempfile.TemporaryFile() as sink:
        os.dup2(sink.fileno(), 2)
        try:
            tf = importlib.import_module("tensorflow")
            tf.get_logger().setLevel("ERROR")
            tf.config.list_physical_devices()
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
