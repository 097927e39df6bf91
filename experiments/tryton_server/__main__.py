"""python -m experiments.tryton_server: a small plant on a free port, until Ctrl-C. With `install`, only that."""

import contextlib
import sys
import tempfile
from pathlib import Path

from .running import Running, install

install()
if sys.argv[1:] != ["install"]:
    from . import plant  # installing needs no NumPy

    with (
        tempfile.TemporaryDirectory() as folder,
        Running(Path(folder)) as server,
        contextlib.suppress(KeyboardInterrupt),
    ):
        key = server.clerk("build", **plant.lamps(server.today))["key"]
        print(
            f"export INVENTORY_TF_KEY={key}\ninventory-tf pull --erp tryton --url {server.url} --out lamps", flush=True
        )
        server.wait()
