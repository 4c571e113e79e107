"""Compares `ggn explain` with SCIP's and Pyomo's conflicts, on feasible models that it spoils.

    python3 scripts/run.py benchmarks/conflicts target/release/ggn out/conflicts.csv experiments/cutest/*.ggn

`copy` adds wrong copies of one to three constraints, as benchmarks/models does. `sum` adds one constraint that
contradicts the sum of two or three others, so that its conflict has up to four. Pyomo needs `ipopt` on the PATH, and is
left out without it. Rows that the table already has are kept. Needs casadi, pyscipopt, Pyomo and NumPy.
"""

import argparse
import io
import logging
import math
import os
import random
import re
import shutil
import signal
import statistics
import time
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.iis.mis import compute_infeasibility_explanation

from . import rivals
from .model_reader import FLOATS, FUNCTIONS, Model
from .models import Result, isolated, run_ggn, spoilt
from .table import Table, add_arguments

COLUMNS = ("model", "spoiling", "method", "constraints", "seconds", "irreducible")


def with_wrong_sum(name: str, text: str) -> str:
    draw, model, lines = random.Random(name), Model(text), text.splitlines()
    sizes = model.differences([min(max(v.start, v.low), v.high) for v in model.variables], FLOATS)
    chosen = draw.sample(
        list(zip(model.constraints, sizes, strict=True)), min(draw.randint(2, 3), len(sizes))
    )
    # Each term is at most 0 wherever its constraint holds.
    terms = []
    for constraint, _ in chosen:
        left, sign, right = re.split("(<=|>=|=)", lines[constraint.line - 1].partition("#")[0])
        terms.append(f"({right}) - ({left})" if sign == ">=" else f"({left}) - ({right})")
    gap = draw.uniform(0.1, 1) * (1 + min(max(abs(size) for _, size in chosen), 1e3))
    return "\n".join([*lines, f"{' + '.join(terms)} >= {gap}"])


def by_pyomo(model: Model, limit: float) -> Result:
    built, log, logger = pyo.ConcreteModel(), io.StringIO(), logging.getLogger("conflict")
    built.x, built.rows = pyo.Var(range(len(model.variables))), pyo.ConstraintList()
    for variable, x in zip(model.variables, built.x.values(), strict=True):
        x.bounds = variable.low, variable.high
        x.value = min(max(variable.start, variable.low), variable.high)
    functions: dict[str, Any] = {name: getattr(pyo, name) for name in FUNCTIONS if name != "atan2"} | {
        "abs": abs
    }
    for constraint, body in zip(
        model.constraints, model.differences(list(built.x.values()), functions), strict=True
    ):
        if not isinstance(body, float):
            built.rows.add(
                body == 0
                if constraint.low == constraint.high
                else (body >= 0 if constraint.low == 0 else body <= 0)
            )
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    logger.handlers, logger.propagate = [logging.StreamHandler(log)], False
    logger.setLevel(logging.INFO)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, limit)
    began = time.perf_counter()
    try:
        compute_infeasibility_explanation(
            built, pyo.SolverFactory("ipopt", options={"max_cpu_time": limit}), logger=logger
        )
    # It raises a bare Exception where it finds a solution.
    except (Exception, KeyboardInterrupt):  # noqa: BLE001
        return math.inf, time.perf_counter() - began, False
    signal.setitimer(signal.ITIMER_REAL, 0)
    listed = (
        log.getvalue()
        .partition("Constraints / bounds in MIS:")[2]
        .partition("Constraints / bounds in guards")[0]
    )
    return listed.count("constraint:") or math.inf, time.perf_counter() - began, False


def conflict(method: str, ggn: str, text: str, limit: float) -> Result:
    """The constraints of the conflict, the seconds, and whether it is said to be irreducible. Ours must be proved."""
    if method == "ggn":
        answer, _, seconds = run_ggn(ggn, "explain", text, limit)
        count = sum(member["variable"] is None for member in answer["conflict"])
        return count if answer["proved"] else math.inf, seconds, answer["irreducible"]
    if method == "pyomo":
        return by_pyomo(Model(text), limit)
    found, seconds, is_irreducible = rivals.scip_conflict(Model(text), limit)
    return math.inf if found is None else found, seconds, is_irreducible


def summary(rows: list[dict[str, str]]) -> str:
    lines = ["| spoiling | method | models | conflicts | irreducible | median constraints | median seconds |"]
    lines.append("|---|---|" + "---:|" * 5)
    for key in dict.fromkeys((row["spoiling"], row["method"]) for row in rows):
        own = [row for row in rows if (row["spoiling"], row["method"]) == key]
        found = [row for row in own if row["constraints"] != "inf"]
        irreducible = sum(row["irreducible"] == "True" for row in found)
        size = statistics.median([float(row["constraints"]) for row in found] or [math.nan])
        seconds = statistics.median(float(row["seconds"]) for row in own)
        lines.append(
            f"| {' | '.join(key)} | {len(own)} | {len(found)} | {irreducible} | {size:g} | {seconds:.3f} |"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_arguments(parser, limit=5)
    parser.add_argument("--methods", default="ggn,scip" + ",pyomo" * bool(shutil.which("ipopt")))
    options = parser.parse_args()
    # On small models, threads only slow the program `ipopt` down.
    os.environ["OMP_NUM_THREADS"] = "1"

    table = Table(options.table, COLUMNS)
    for path in options.models:
        name, text = path.stem, path.read_text(encoding="utf-8")
        for spoiling, model in [("copy", spoilt(name, text)[0]), ("sum", with_wrong_sum(name, text))]:
            for method in options.methods.split(","):
                if not table.rows(model=name, spoiling=spoiling, method=method):
                    table.add(
                        name, spoiling, method, *isolated(conflict, method, options.ggn, model, options.limit)
                    )
    print(summary(table.rows()))


if __name__ == "__main__":
    main()
