"""Compares ggn with SCIP on infeasible models that may have integer variables, in .ggn or .ggn.gz files.

    python3 scripts/run.py benchmarks/library target/release/ggn out/library.csv models/*.ggn.gz

| question | `size` | `settled` |
|---|---|---|
| verdict | 0 if it is shown infeasible | the same |
| conflict | its constraints | it is irreducible |
| repair | the constraints and bounds that give way | that is the least |

SCIP's repair has a binary variable for each. ggn's are counted anew from their points, and SCIP's are taken on its word.
Each solver has one thread. Rows that the table already has are kept. Needs casadi, pyscipopt, NumPy and SciPy.
"""

import argparse
import gzip
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import rivals
from .model_reader import Model
from .models import Result, isolated, run_ggn
from .table import Table, add_arguments

COLUMNS = ("model", "method", "question", "size", "seconds", "settled")
QUESTIONS = ("verdict", "conflict", "repair")


def by_ggn(ggn: str, text: str, limit: float) -> list[Result]:
    why, _, seconds = run_ggn(ggn, "explain", text, limit, "--threads=1")
    rows = sum(member["variable"] is None for member in why["conflict"]) if why["proved"] else math.inf
    repair, x, repair_seconds = run_ggn(ggn, "repair", text, limit, "--threads=1")
    model = Model(text)
    is_whole = all(
        not v.is_integer or value == round(value) for v, value in zip(model.variables, x, strict=True)
    )
    is_honest = repair["status"] == "converged" and is_whole and model.violations(x) <= repair["nonzeros"]
    return [
        (0 if why["proved"] else math.inf, seconds, why["proved"]),
        (rows, seconds, why["irreducible"]),
        (repair["nonzeros"] if is_honest else math.inf, repair_seconds, is_honest and repair["proved"]),
    ]


def by_scip(question: str, text: str, limit: float) -> Result:
    if question == "conflict":
        rows, seconds, is_irreducible = rivals.scip_conflict(Model(text), limit)
        return math.inf if rows is None else rows, seconds, is_irreducible and rows is not None
    solver, _ = rivals.scip_model(Model(text), is_elastic=question == "repair")
    solver.setParam("limits/time", limit)
    solver.optimize()
    if question == "verdict":
        is_refuted = solver.getStatus() == "infeasible"
        return 0 if is_refuted else math.inf, solver.getSolvingTime(), is_refuted
    count = round(solver.getObjVal()) if solver.getNSols() else math.inf
    return count, solver.getSolvingTime(), solver.getStatus() == "optimal"


def results(method: str, ggn: str, path: Path, limit: float) -> list[Result]:
    content = path.read_bytes()
    text = (gzip.decompress(content) if path.suffix == ".gz" else content).decode()
    if method == "ggn":
        return by_ggn(ggn, text, limit)
    return [isolated(by_scip, question, text, limit) for question in QUESTIONS]


def summary(table: Table) -> str:
    lines = [
        "| method | shown infeasible | irreducible conflict | repair shown least | repair with more changes than the other's, or none |"
    ]
    lines.append("|---|" + "---:|" * 4)
    counts = {
        method: {row["model"]: float(row["size"]) for row in table.rows(method=method, question="repair")}
        for method in ("ggn", "scip")
    }
    for method, other in (("ggn", "scip"), ("scip", "ggn")):
        settled = [len(table.rows(method=method, question=question, settled=True)) for question in QUESTIONS]
        worse = sum(count > counts[other].get(model, math.inf) for model, count in counts[method].items())
        lines.append(f"| {method} | {' | '.join(map(str, settled))} | {worse} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_arguments(parser, limit=5)
    parser.add_argument("--methods", default="ggn,scip")
    parser.add_argument("--jobs", type=int, default=1, help="models that are worked on side by side")
    options = parser.parse_args()
    table = Table(options.table, COLUMNS)
    with ProcessPoolExecutor(options.jobs) as pool:
        tasks = {
            (name, method): pool.submit(results, method, options.ggn, path, options.limit)
            for path, name in ((path, path.name.split(".")[0]) for path in options.models)
            for method in options.methods.split(",")
            if not table.rows(model=name, method=method)
        }
        for (name, method), task in tasks.items():
            for question, result in zip(QUESTIONS, task.result(), strict=True):
                table.add(name, method, question, *result)
    print(summary(table))


if __name__ == "__main__":
    main()
