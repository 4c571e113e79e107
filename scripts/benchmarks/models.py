"""Compares ggn with Ipopt and SCIP on model files, and checks every answer with model_reader.py.

    python3 scripts/run.py benchmarks/models solve target/release/ggn out/cutest.csv experiments/cutest/*.ggn
    python3 scripts/run.py benchmarks/models repair target/release/ggn out/unsolved.csv experiments/unsolved/*.ggn
    python3 scripts/run.py benchmarks/models spoil target/release/ggn out/spoilt.csv experiments/cutest/*.ggn

`ggn-hurried` gets only the time that Ipopt took.
`spoil` repairs feasible models after adding one to three wrong copies of their constraints.
Rows that the table already has are kept. Needs casadi, pyscipopt and NumPy.
"""

import argparse
import json
import math
import multiprocessing
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from . import rivals
from .model_reader import FLOATS, Model
from .table import Table, add_arguments

COLUMNS = ("model", "method", "known", "count", "seconds", "proved")
Result = tuple[float, float, bool]


def run_ggn(ggn: str, command: str, text: str, limit: float, *flags: str) -> tuple[Any, list[float], float]:
    """The answer, its x, and the seconds from start to exit."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.ggn")
        file.write_text(text, encoding="utf-8")
        began = time.perf_counter()
        call = [ggn, command, str(file), "--json", "--time-limit", str(limit), *flags]
        output = subprocess.run(call, check=False, stdout=subprocess.PIPE).stdout
        seconds = time.perf_counter() - began
    answer = json.loads(output)
    return answer, list((answer["x"] or {}).values()), seconds


def solve(method: str, ggn: str, text: str, limit: float) -> Result:
    model = Model(text)
    if method.startswith("ggn"):
        answer, x, seconds = run_ggn(ggn, "solve", text, limit)
        return (
            model.moves(x) if answer["status"] == "converged" else math.inf,
            seconds,
            answer["stopped"] == "minimal",
        )
    found, seconds, proved = {"ipopt": rivals.ipopt, "scip": rivals.scip}[method](model, limit)
    return model.moves(found) if found else math.inf, seconds, proved


def repair(method: str, ggn: str, text: str, limit: float) -> Result:
    model = Model(text)
    if method == "ggn":
        answer, x, seconds = run_ggn(ggn, "repair", text, limit)
        # It must break no more than it says.
        is_honest = answer["status"] == "converged" and model.violations(x) <= answer["nonzeros"]
        return answer["nonzeros"] if is_honest else math.inf, seconds, answer["proved"]
    began = time.perf_counter()
    count = rivals.ipopt_repair(model, limit)
    return math.inf if count is None else count, time.perf_counter() - began, False


def spoilt(name: str, text: str) -> tuple[str, int]:
    """The model with a few copies of its constraints that contradict them, and their number."""
    draw, model, lines = random.Random(name), Model(text), text.splitlines()
    sizes = model.differences([min(max(v.start, v.low), v.high) for v in model.variables], FLOATS)
    chosen = draw.sample(
        list(zip(model.constraints, sizes, strict=True)), min(draw.randint(1, 3), len(sizes))
    )
    for constraint, size in chosen:
        left, sign, right = re.split("(<=|>=|=)", lines[constraint.line - 1].partition("#")[0])
        gap = draw.uniform(0.1, 1) * (1 + min(abs(size), 1e3))
        opposite = {"=": "=", "<=": ">=", ">=": "<="}[sign]
        lines.append(f"{left} {opposite} {right} {'-' if sign == '>=' else '+'} {gap}")
    return "\n".join(lines), len(chosen)


def isolated(task: Any, *arguments: Any) -> Result:
    """Runs a task in a process of its own, since a rival may crash or overrun."""
    with multiprocessing.Pool(1) as pool:
        try:
            result: Result = pool.apply_async(task, arguments).get(30 + 4 * arguments[-1])
        except Exception as error:  # noqa: BLE001, since SCIP raises nothing more specific.
            print(f"Counted as no answer: {error!r}", file=sys.stderr)
            return math.inf, arguments[-1], False
    return result


def summary(rows: list[dict[str, str]]) -> str:
    counts: dict[str, dict[str, float]] = defaultdict(dict)
    for row in rows:
        counts[row["model"]][row["method"]] = float(row["count"])
    # Where no count is stated, it is the best of any method's. With none, the model is left out.
    known = {row["model"]: float(row["known"]) for row in rows}
    known |= {name: min(counts[name].values()) for name, count in known.items() if math.isnan(count)}
    rows = [row for row in rows if row["known"] != "nan" or math.isfinite(known[row["model"]])]
    lines = [
        "| method | models | valid | at most the known count | proved least | fewer than ggn | more than ggn | median seconds |"
    ]
    lines.append("|---|" + "---:|" * 7)
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        pairs = [(float(row["count"]), counts[row["model"]].get("ggn", math.inf)) for row in own]
        tallies = [
            len(own),
            sum(math.isfinite(count) for count, _ in pairs),
            sum(float(row["count"]) <= known[row["model"]] for row in own),
            sum(row["proved"] == "True" for row in own),
            sum(count < ours for count, ours in pairs),
            sum(count > ours for count, ours in pairs),
        ]
        median = statistics.median(float(row["seconds"]) for row in own)
        lines.append(f"| {method} | {' | '.join(map(str, tallies))} | {median:.3f} |")
    raced = [name for name, own in counts.items() if own.get("ggn-hurried", 0) > own.get("ipopt", math.inf)]
    return "\n".join(lines + [f"\nIn Ipopt's time, ggn moves more on: {', '.join(raced)}."] * bool(raced))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("question", choices=["solve", "repair", "spoil"])
    add_arguments(parser, limit=5)
    parser.add_argument("--methods", help="some of ggn, ipopt, ggn-hurried and scip, with commas")
    options = parser.parse_args()
    task, methods = (
        (solve, "ggn,ipopt,ggn-hurried,scip") if options.question == "solve" else (repair, "ggn,ipopt")
    )

    table = Table(options.table, COLUMNS)
    for path in options.models:
        text = path.read_text(encoding="utf-8")
        stated = re.search(r"# expect: nonzeros <= (\d+)", text)
        known = float(stated[1]) if stated else math.nan
        if options.question == "spoil":
            text, known = spoilt(path.stem, text)
        for method in (options.methods or methods).split(","):
            seconds = {row["method"]: float(row["seconds"]) for row in table.rows(model=path.stem)}
            if method not in seconds:
                limit = seconds["ipopt"] if method == "ggn-hurried" else options.limit
                table.add(path.stem, method, known, *isolated(task, method, options.ggn, text, limit))
    print(summary(table.rows()))


if __name__ == "__main__":
    main()
