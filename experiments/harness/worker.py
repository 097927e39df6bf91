"""The process of one cell: python -m experiments.harness.worker CALL ANSWER_FILE"""

from __future__ import annotations

import importlib
import json
import re
import resource
import sys
from pathlib import Path

from inventory_tf import InputError


def _peak_bytes() -> int:
    """On Linux `ru_maxrss` starts at the parent's peak, so the kernel's figure for this program is read instead."""
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(peak[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    module, name, arguments = json.loads(sys.argv[1])
    try:
        result = getattr(importlib.import_module(module), name)(**arguments)
    except Exception as error:
        refused = isinstance(error, InputError) and "of memory" in str(error)
        if not refused and not isinstance(error, MemoryError) and type(error).__name__ != "ResourceExhaustedError":
            raise
        result = {"status": "out of memory"}
    Path(sys.argv[2]).write_text(json.dumps(result | {"peak_gb": _peak_bytes() / 1e9}))


if __name__ == "__main__":
    main()
