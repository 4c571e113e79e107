"""Times an iteration of MD and OM against NumPy's, on one core and the same instances.

From the repository's root, with the packages of scripts/requirements.txt:

    python3 scripts/run.py benchmarks/kernel target/release/ggn
"""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path


def microseconds_per_iteration(ggn: str) -> dict[tuple[str, str], float]:
    # The definition's `python3` should be this one.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as out:
        command = [ggn, "sweep", "experiments/numpy.toml", "--out", out, "--threads", "1"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"PATH": path})
        with Path(out, "summary.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
    return {
        (f"{row['family']} | {row['m']} | {row['n']}", row["method"]): (
            1e6 * float(row["seconds"]) / float(row["iterations"])
        )
        for row in rows
    }


def main(ggn: str) -> None:
    times = microseconds_per_iteration(ggn)
    print("| family | m | n | MD, µs | NumPy's | ratio | OM, µs | NumPy's | ratio |")
    print("|---|" + "---:|" * 8)
    ratios = []
    for cell in dict.fromkeys(cell for cell, _ in times):
        line = f"| {cell} |"
        for rule in ("md", "om"):
            ours, theirs = times[cell, rule], times[cell, f"numpy-{rule}"]
            ratios.append(theirs / ours)
            line += f" {ours:.0f} | {theirs:.0f} | {theirs / ours:.1f} |"
        print(line)
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
