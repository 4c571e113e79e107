"""Builds model files in Pyomo, solves them with SolverFactory("ggn"), and compares the counts with the files'.

    python3 scripts/run.py checks/pyomo_models experiments/cutest/*.ggn

Pyomo itself checks each answer. Needs the ggn package and Pyomo.
"""

import logging
import math
import sys
from pathlib import Path
from typing import Any

import ggn
import pyomo.environ as pyo

from benchmarks.model_reader import FUNCTIONS, TOLERANCE, Model


def finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def built(text: str) -> Any:
    source, model = Model(text), pyo.ConcreteModel()
    model.x = pyo.Var([variable.name for variable in source.variables])
    model.cost, model.c = pyo.Suffix(direction=pyo.Suffix.EXPORT), pyo.ConstraintList()
    for variable, x in zip(source.variables, model.x.values(), strict=True):
        x.set_value(variable.start, skip_validation=True)
        x.bounds, model.cost[x] = (finite(variable.low), finite(variable.high)), int(variable.counted)
    functions: dict[str, Any] = {name: getattr(pyo, name, None) for name in FUNCTIONS} | {"abs": abs}
    differences = source.differences(list(model.x.values()), functions)
    for constraint, difference in zip(source.constraints, differences, strict=True):
        if not isinstance(difference, float):
            model.c.add((finite(constraint.low), difference, finite(constraint.high)))
    return model


def moves(model: Any, start: list[float]) -> float:
    """The variables that have left their start, or infinity if Pyomo finds a constraint or bound broken."""
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        terms = getattr(constraint.body, "args", ())
        room = TOLERANCE * max([1, *(abs(pyo.value(term)) for term in terms)])
        if not min(constraint.lslack(), constraint.uslack()) >= -room:
            return math.inf
    variables = list(model.component_data_objects(pyo.Var))
    if any((x.has_lb() and x.value < x.lb) or (x.has_ub() and x.value > x.ub) for x in variables):
        return math.inf
    return sum(x.value != old for x, old in zip(variables, start, strict=True))


def main() -> None:
    # It warns of the costs of variables that no constraint uses.
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    alike = 0
    for path in map(Path, sys.argv[1:]):
        model = built(path.read_text(encoding="utf-8"))
        start = [x.value for x in model.x.values()]
        pyo.SolverFactory("ggn").solve(model)
        counts = moves(model, start), ggn.solve_file(path).changes
        alike += counts[0] == counts[1]
        if counts[0] != counts[1]:
            print(f"{path.stem}: {counts[0]} through Pyomo, {counts[1]} from the file", flush=True)
    print(f"{alike} of {len(sys.argv) - 1} counts are the same.")


if __name__ == "__main__":
    main()
