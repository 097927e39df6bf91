"""python -m experiments NAME... [--quick] [--out DIR]"""

from __future__ import annotations

import argparse
import importlib
import shlex
import shutil
import sys
from pathlib import Path

from .harness.cells import Session

PAPER = (
    *("table3", "table4", "table1", "table2", "table5", "table6", "figure6", "table7", "table8"),
    *("table10", "table11", "table12", "random-lead"),
)
BENCHMARKS = (
    *("jobs", "engines", "bench", "peer"),
    *("quality", "seeds", "scale", "ablation"),
    *("floor", "demand", "today", "drives", "answers", "round-trip"),
)
_MODULES = {name: f"paper.{name}" for name in PAPER} | {name: f"benchmarks.{name}" for name in BENCHMARKS}
_MODULES["policies"] = "policies"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("names", nargs="+", choices=("all", *_MODULES), help="`all` is all of the paper's")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that everything runs")
    parser.add_argument("--out", type=Path, default=Path("build/results"), help="results/ has the project's own")
    parser.add_argument("--cell-seconds", type=float, default=600, help="the time limit of one timing")
    parser.add_argument("--max-size", type=int, default=500_000, help="leave out larger networks")
    parser.add_argument(
        "--capped-steps",
        type=int,
        default=Session.capped_steps,
        help="steps of the paper's stage 1 on over 100,000 items; stage 2 gets a third as many",
    )
    parser.add_argument("--keep-cells", action="store_true", help="let the next run reuse this one's cells")
    parser.add_argument(
        "--against", type=Path, help="a checkout of another release, which engines, jobs, seeds and today run too"
    )
    args = parser.parse_args()
    if args.capped_steps < 3:
        parser.error("--capped-steps must be at least 3, so that stage 2 has a step")
    command = "python -m experiments " + shlex.join(sys.argv[1:])
    try:
        against = args.against and args.against.resolve()
        session = Session(args.out, args.quick, args.cell_seconds, args.max_size, command, against, args.capped_steps)
        for name in dict.fromkeys(name for given in args.names for name in (PAPER if given == "all" else [given])):
            session.used.clear()
            session.shares_a_process = False
            importlib.import_module(f"experiments.{_MODULES[name].replace('-', '_')}").run(session)
        session.close()
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. The same command goes on from the finished cells.\n")
    except OSError as error:
        parser.exit(2, f"{error.filename}: {error.strerror}. Choose another --out.\n")
    if session.failures:
        parser.exit(1, f"{session.failures} cells failed; see above.\n")
    if not args.keep_cells:
        shutil.rmtree(session.store)


if __name__ == "__main__":
    main()
