"""Compares ggn with HiGHS on infeasible linear models, in MPS or LP files.

    python3 scripts/run.py benchmarks/linear target/release/ggn out/linear.csv models/*.mps.gz

| method | what it does |
|---|---|
| ggn-repair, ggn-explain | those commands, timed from start to exit |
| ggn-one-repair | a repair that lists no alternatives, as HiGHS lists none |
| microlp-repair, microlp-explain | the two commands, by the build that `--embedded` names |
| highs-least | alternates HiGHS's dual rays with the fewest limits that meet them all, by its MIP solver |
| highs-total | its relaxation of least total violation |
| highs-conflict | its irreducible conflict |

A repair counts rows, and both bounds of a variable as one. A conflict counts rows. HiGHS is timed once it has
read the file, and has one thread. Every repair is counted anew from its point. Needs highspy, NumPy and SciPy.
"""

import argparse
import csv
import json
import math
import statistics
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .table import add_arguments

# The size of a repair or a conflict, and whether it is said to be least or irreducible.
Found = tuple[float, bool]
OPTIMAL, INFEASIBLE = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
# The status of a conflict, which highspy has no name for.
IRREDUCIBLE = 3


def solver(seconds: float) -> Any:
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "time_limit": seconds}.items():
        highs.setOptionValue(option, value)
    return highs


class Program:
    """Limit k is row k of `matrix`, whose last rows are those of the identity."""

    def __init__(self, path: Path, seconds: float, keeps_bounds: bool) -> None:
        self.highs, self.seconds, self.keeps_bounds = solver(seconds), seconds, keeps_bounds
        self.highs.readModel(str(path))
        lp = self.highs.getLp()
        lp.col_cost_, lp.integrality_ = np.zeros(lp.num_col_), []
        self.highs.passModel(lp)
        entries, self.rows, self.names = lp.a_matrix_, lp.num_row_, lp.col_names_
        rows = sparse.csc_array(
            (entries.value_, entries.index_, entries.start_), shape=(self.rows, lp.num_col_)
        )
        self.matrix = sparse.vstack([rows, sparse.eye_array(lp.num_col_)], format="csr")
        self.ends = np.array([[*lp.row_lower_, *lp.col_lower_], [*lp.row_upper_, *lp.col_upper_]]).T
        self.lifted: frozenset[int] = frozenset()

    def broken_at(self, x: Any) -> int:
        values, sizes = self.matrix @ np.array(x), abs(self.matrix) @ np.abs(x)
        return int(np.sum(np.abs(values - values.clip(*self.ends.T)) > 1e-6 * sizes.clip(1, 1e3)))

    def ray_without(self, lifted: frozenset[int]) -> list[int]:
        """The limits of a conflict among the others, or none if those can hold."""
        for k in lifted ^ self.lifted:
            change = self.highs.changeRowBounds if k < self.rows else self.highs.changeColBounds
            change(
                k - self.rows * (k >= self.rows), *((-math.inf, math.inf) if k in lifted else self.ends[k])
            )
        self.lifted = lifted
        self.highs.run()
        if self.highs.getModelStatus() not in (OPTIMAL, INFEASIBLE):
            self.highs.clearSolver()
            self.highs.run()
        if self.highs.getModelStatus() == OPTIMAL:
            return []
        _, exists, ray = self.highs.getDualRay()
        if not exists:
            raise TimeoutError
        sizes = np.abs(np.concatenate([ray, ray @ self.matrix[: self.rows]])) * np.isfinite(self.ends).any(
            axis=1
        )
        suspects = sizes[: self.rows if self.keeps_bounds else None]
        return [k for k in np.flatnonzero(suspects > 1e-11 * sizes.max()).tolist() if k not in lifted]


def fewest_that_meet(conflicts: list[list[int]], seconds: float) -> frozenset[int]:
    highs, limits = solver(seconds), sorted({k for conflict in conflicts for k in conflict})
    count, places = len(limits), {k: place for place, k in enumerate(limits)}
    highs.addCols(count, np.ones(count), np.zeros(count), np.ones(count), 0, [], [], [])
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count))
    for conflict in conflicts:
        highs.addRow(1, math.inf, len(conflict), [places[k] for k in conflict], np.ones(len(conflict)))
    highs.run()
    if highs.getModelStatus() != OPTIMAL:
        raise TimeoutError
    return frozenset(
        k for k, chosen in zip(limits, highs.getSolution().col_value, strict=True) if chosen > 0.5
    )


def least(program: Program) -> Found:
    program.highs.setOptionValue("presolve", "off")
    end, best, cover = time.perf_counter() + program.seconds, math.inf, frozenset[int]()
    conflicts: list[list[int]] = []
    uses: Counter[int] = Counter()
    try:
        while len(cover) < best and time.perf_counter() < end:
            repair = cover
            while conflict := program.ray_without(repair):
                conflicts.append(conflict)
                uses.update(conflict)
                repair |= {max(conflict, key=uses.__getitem__)}
            best = min(best, program.broken_at(program.highs.getSolution().col_value))
            if len(cover) < best:
                cover = fewest_that_meet(conflicts, max(end - time.perf_counter(), 0))
    except TimeoutError:
        pass
    return best, len(cover) >= best


def total(program: Program) -> Found:
    of_bounds = -1 if program.keeps_bounds else 1
    program.highs.feasibilityRelaxation(of_bounds, of_bounds, 1)
    return program.broken_at(program.highs.getSolution().col_value) or math.inf, False


def conflict(program: Program) -> Found:
    """By a deletion filter, after an elastic program or, where that fails, without one."""
    highs, strategy, end = program.highs, highspy.IisStrategy, time.perf_counter() + program.seconds
    for first in (strategy.kIisStrategyFromLp, strategy.kIisStrategyLight):
        highs.setOptionValue("iis_strategy", int(first) | int(strategy.kIisStrategyIrreducible))
        highs.setOptionValue("iis_time_limit", max(end - time.perf_counter(), 0.0))
        _, found = highs.getIis()
        if found.valid_:
            break
        highs.passModel(highs.getLp())
    is_found = found.valid_ and found.row_index_
    return (len(found.row_index_), found.status_ == IRREDUCIBLE) if is_found else (math.inf, False)


def by_ggn(ggn: str, command: str, path: Path, program: Program, *flags: str) -> Found:
    call = [ggn, command, str(path), "--json", "--relax-integers", "--time-limit", str(program.seconds)]
    call += [*flags] + ["--keep-bounds"] * (program.keeps_bounds and command == "repair")
    answer = json.loads(subprocess.run(call, check=False, capture_output=True).stdout)
    if command == "explain":
        rows = sum(not member.get("variable") for member in answer["conflict"])
        return rows if answer["proved"] else math.inf, answer["irreducible"]
    is_honest = (
        answer["status"] == "converged"
        and program.broken_at([answer["x"][name] for name in program.names]) <= answer["nonzeros"]
    )
    return (answer["nonzeros"], answer["proved"]) if is_honest else (math.inf, False)


def summary(rows: list[dict[str, Any]]) -> str:
    lines = [
        "| method | answers | smallest of its kind | least or irreducible | median seconds |",
        "|---|" + "---:|" * 4,
    ]
    methods = dict.fromkeys(row["method"] for row in rows)
    conflicts = [method for method in methods if method.endswith(("explain", "conflict"))]
    for kind in ([method for method in methods if method not in conflicts], conflicts):
        smallest = {
            row["model"]: min(
                other["size"] for other in rows if other["model"] == row["model"] and other["method"] in kind
            )
            for row in rows
        }
        for method in kind:
            own = [row for row in rows if row["method"] == method]
            answered = [row for row in own if math.isfinite(row["size"])]
            counts = [
                len(answered),
                sum(row["size"] == smallest[row["model"]] for row in answered),
                sum(row["settled"] for row in answered),
            ]
            lines.append(
                f"| {method} | {' | '.join(map(str, counts))} | {statistics.median(row['seconds'] for row in own):.3f} |"
            )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_arguments(parser, limit=20)
    parser.add_argument("--keep-bounds", action="store_true", help="repairs may relax only rows")
    parser.add_argument("--embedded", metavar="GGN", help="a second ggn, built without the feature `highs`")
    options = parser.parse_args()
    methods: dict[str, Callable[[Path, Program], Found]] = {
        "ggn-repair": lambda path, program: by_ggn(options.ggn, "repair", path, program),
        "ggn-one-repair": lambda path, program: by_ggn(
            options.ggn, "repair", path, program, "--set", "alternatives=0"
        ),
        "highs-least": lambda _, program: least(program),
        "highs-total": lambda _, program: total(program),
        "ggn-explain": lambda path, program: by_ggn(options.ggn, "explain", path, program),
        "highs-conflict": lambda _, program: conflict(program),
    }
    if options.embedded:
        methods["microlp-repair"] = lambda path, program: by_ggn(options.embedded, "repair", path, program)
        methods["microlp-explain"] = lambda path, program: by_ggn(options.embedded, "explain", path, program)
    rows = []
    for path in options.models:
        for method, run in methods.items():
            program = Program(path, options.limit, options.keep_bounds)
            began = time.perf_counter()
            size, settled = run(path, program)
            seconds = round(time.perf_counter() - began, 3)
            rows.append(
                {
                    "model": path.name.split(".")[0],
                    "method": method,
                    "size": size,
                    "settled": settled,
                    "seconds": seconds,
                }
            )
    options.table.parent.mkdir(parents=True, exist_ok=True)
    with options.table.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    print(summary(rows))


if __name__ == "__main__":
    main()
