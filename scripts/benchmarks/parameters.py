"""Mistypes one Param in each of 100 Pyomo models, and asks `ggn.pyomo.repair` which it is, with all as suspects.

    python3 scripts/run.py benchmarks/parameters [--seed S] [--models N]

A Param is drawn by its component and then by its index, and is multiplied by 10, 100, 0.1 or 0.01. The draw is repeated until
the model has no solution. On the linear models, HiGHS's least total violation is set beside it: that points to all Params
of the rows and bounds that it breaks. Needs the ggn package and scripts/requirements.txt.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import ggn
import highspy
import pyomo.environ as pyo
from pyomo.core.expr import identify_mutable_parameters

from benchmarks.pyomo_models import LINEAR, NONLINEAR

FACTORS = [10, 100, 0.1, 0.01]
TIME_LIMIT = 30


class Outcome(NamedTuple):
    kind: str
    rank: int | None
    """Of the mistake among the repairs, from 0."""
    proved: bool
    seconds: float
    pointed_to: list[set[str]] | None
    """The Params of each limit that HiGHS breaks, the worst first."""
    planted: str


def spoilt(kind: Callable[[Random], Any], rng: Random) -> tuple[Any, str]:
    model = kind(rng)
    assert ggn.pyomo.explain(model).feasible
    while True:
        parameter = rng.choice(list(rng.choice(list(model.component_objects(pyo.Param))).values()))
        right = parameter.value
        parameter.value = float(f"{right * rng.choice(FACTORS):.12g}")
        if ggn.pyomo.explain(model, time_limit=TIME_LIMIT).proved:
            return model, parameter.name
        parameter.value = right


def by_highs(model: Any) -> list[set[str]]:
    model.nothing = pyo.Objective(expr=0 * next(model.component_data_objects(pyo.Var)))
    highs = highspy.Highs()
    highs.silent()
    # With integers, a worker thread would wait for the GIL to call back, while this one holds it.
    highs.disableCallbacks()
    with tempfile.TemporaryDirectory() as folder:
        path, number = model.write(str(Path(folder, "model.lp")))
        highs.readModel(path)
    symbols, program = model.solutions.symbol_map[number], highs.getLp()
    highs.feasibilityRelaxation(1, 1, 1)
    point = highs.getSolution()
    rows = zip(program.row_names_, program.row_lower_, point.row_value, program.row_upper_, strict=True)
    columns = zip(program.col_names_, program.col_lower_, point.col_value, program.col_upper_, strict=True)
    broken = []
    for name, low, value, high in [*rows, *columns]:
        if (miss := max(low - value, value - high)) > 1e-6 and name != "ONE_VAR_CONSTANT":
            part = symbols.getObject(name)
            pieces = [part.lower if value < low else part.upper, getattr(part, "body", None)]
            found = (
                one for piece in pieces if piece is not None for one in identify_mutable_parameters(piece)
            )
            broken.append((miss, {one.name for one in found}))
    return [names for _, names in sorted(broken, key=lambda entry: -entry[0])]


def trial(kind: Callable[[Random], Any], seed: str) -> Outcome:
    model, planted = spoilt(kind, Random(seed))
    began = time.perf_counter()
    result = ggn.pyomo.repair(model, relax=model.component_objects(pyo.Param), time_limit=TIME_LIMIT)
    seconds = time.perf_counter() - began
    repairs = [result.support, *result.alternatives] * result.success
    rank = repairs.index([planted]) if [planted] in repairs else None
    return Outcome(
        kind.__name__, rank, result.proved, seconds, by_highs(model) if kind in LINEAR else None, planted
    )


def row(name: str, outcomes: list[Outcome]) -> str:
    cells: list[object] = [
        name,
        len(outcomes),
        sum(one.rank is not None for one in outcomes),
        sum(one.rank == 0 for one in outcomes),
        sum(one.proved for one in outcomes),
        f"{statistics.median(one.seconds for one in outcomes):.2f}",
    ]
    if all(one.pointed_to is not None for one in outcomes):
        pointed = [(one.planted, set().union(*one.pointed_to or [])) for one in outcomes]
        cells.append(sum(planted in names for planted, names in pointed))
        cells.append(sum(names == {planted} for planted, names in pointed))
        cells.append(f"{statistics.median(len(names) for _, names in pointed):g}")
    return "| " + " | ".join(map(str, cells + [""] * (9 - len(cells)))) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--models", type=int, default=100)
    given = parser.parse_args()
    kinds = LINEAR + NONLINEAR
    outcomes = [trial(kinds[k % len(kinds)], f"{given.seed} {k}") for k in range(given.models)]
    print(
        "| kind | models | listed | first | proved least | median s | HiGHS: among | alone | median Params |"
    )
    print("|---|" + "---:|" * 8)
    groups = [(kind.__name__, [kind]) for kind in kinds] + [("linear", LINEAR), ("all", kinds)]
    for name, members in groups:
        print(row(name, [one for one in outcomes if one.kind in [kind.__name__ for kind in members]]))


if __name__ == "__main__":
    main()
