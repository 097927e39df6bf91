"""The process that measures cells. Each line of its input names a call, and the file for the answer."""

from __future__ import annotations

import importlib
import json
import re
import resource
import sys
from pathlib import Path

from inventory_tf import InputError
from inventory_tf.io.formats.files import atomic


def _peak_bytes() -> int:
    """On Linux `ru_maxrss` starts at the parent's peak, so the kernel's figure for this program is read instead."""
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(peak[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(call: str, answer: str) -> None:
    module, name, arguments = json.loads(call)
    try:
        result = getattr(importlib.import_module(module), name)(**arguments)
    except Exception as error:
        refused = isinstance(error, InputError) and "of memory" in str(error)
        if not refused and not isinstance(error, MemoryError) and type(error).__name__ != "ResourceExhaustedError":
            raise
        result = {"status": "out of memory"}
    with atomic(Path(answer)) as draft:
        draft.write_text(json.dumps(result | {"peak_gb": _peak_bytes() / 1e9}))


if __name__ == "__main__":
    for line in sys.stdin:
        measure(*json.loads(line))
