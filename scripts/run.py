"""Runs a benchmark or a check by its name, as in `python3 scripts/run.py benchmarks/models --help`."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    programs = (
        path for path in Path(__file__).parent.glob("*/*.py") if '"__main__"' in path.read_text("utf-8")
    )
    names = sorted(f"{path.parent.name}/{path.stem}" for path in programs)
    if len(sys.argv) < 2 or sys.argv[1] not in names:
        sys.exit("\n  ".join([f"{__doc__}\n\nThey are:", *names]))
    runpy.run_module(sys.argv.pop(1).replace("/", "."), run_name="__main__", alter_sys=True)
