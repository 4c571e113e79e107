"""Has HiGHS read what `ggn repair` and `ggn explain` write of infeasible linear models.

A mended model must have the optimum that HiGHS gets when the same limits are changed in the original. A conflict must be
infeasible. Integers are taken as real.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import Any

import highspy


def ask(ggn: Path, question: str, model: Path, written: Path) -> dict[str, Any]:
    flags = ["--relax-integers", "--time-limit", "20", "--json", "--write", str(written)]
    run = subprocess.run([ggn, question, model, *flags], capture_output=True, text=True, check=False)
    if run.returncode:
        raise ValueError(f"{question}: {run.stderr.strip()[-200:] or 'no answer'}")
    return dict(json.loads(run.stdout))


def read(path: Path) -> Any:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solve_relaxation", True)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path.name}")
    return highs


def outcome(highs: Any) -> tuple[str, float]:
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    return status, highs.getObjectiveValue() if status == "Optimal" else 0.0


def as_printed(limit: float, amount: float) -> float:
    """Rounded outward to nine digits."""
    context = Context(prec=9, rounding=ROUND_CEILING if amount > 0 else ROUND_FLOOR)
    return float(context.create_decimal(f"{limit:.13e}"))


def changed_by_hand(model: Path, broken: list[dict[str, Any]]) -> Any:
    highs = read(model)
    for entry in broken:
        if entry["variable"]:
            index = highs.getColByName(entry["variable"])[1]
            low, high = highs.getCol(index)[2:4]
        else:
            index = highs.getRowByName(entry["label"])[1]
            low, high = highs.getRow(index)[1:3]
        is_equation = low == high and not entry["variable"]
        limit = entry["new_limit"] if is_equation else as_printed(entry["new_limit"], entry["amount"])
        low = limit if entry["amount"] < 0 or is_equation else low
        high = limit if entry["amount"] > 0 or is_equation else high
        (highs.changeColBounds if entry["variable"] else highs.changeRowBounds)(index, low, high)
    return highs


def check(ggn: Path, model: Path, written: Path) -> None:
    broken = ask(ggn, "repair", model, written)["broken"]
    status, objective = outcome(read(written))
    expected = outcome(changed_by_hand(model, broken))
    if (
        status not in ("Optimal", "Unbounded")
        or status != expected[0]
        or not math.isclose(objective, expected[1], rel_tol=1e-6, abs_tol=1e-6)
    ):
        raise ValueError(f"the mended model is {status} at {objective}, and by hand {expected}")
    if (
        ask(ggn, "explain", model, written)["conflict"]
        and (status := outcome(read(written))[0]) != "Infeasible"
    ):
        raise ValueError(f"the conflict is {status}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ggn", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    options = parser.parse_args()
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        for model in options.models:
            for name in ["written.lp", "written.mps"]:
                try:
                    check(options.ggn, model, Path(folder, name))
                except ValueError as error:
                    faults += 1
                    print(f"{model.name}, as {name}: {error}", flush=True)
    print(f"{2 * len(options.models) - faults} passed, {faults} failed")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
