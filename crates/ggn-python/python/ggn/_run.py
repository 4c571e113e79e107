"""Hands a task to Rust, and makes the result."""

import inspect
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native, _toml
from ._origin import Contents, Origin
from ._result import Iterate, Result, Status, Vector
from ._task import Task

ENDINGS = {
    "minimal": "None is cheaper: that is proved.",
    "below-rank": "It moves fewer variables than the rank, so probably none is cheaper.",
    "smaller-supports-tried": "Every cheaper set of changes failed from many starts, which is no proof.",
    "conflicts": "Every cheaper set of changes leaves a conflict in floating point, which is no proof.",
    "target": "It is as sparse as asked.",
}
FAILURES = {
    Status.ITERATION_LIMIT: "the budget is spent; one may still exist",
    Status.TIME_LIMIT: "the time is up",
    Status.INTERRUPTED: "the callback stopped the solve",
    Status.STALLED: "the method stalled",
    Status.NOT_A_ROOT: "the method's absolute tolerance does not suit these units; try `search`",
}
# The fields of a result that need no conversion.
AS_GIVEN = (
    "cost",
    "lower_bound",
    "stopped",
    "chi_square",
    "violation",
    "rule",
    "proved",
    "degrees_of_freedom",
    "all_alternatives",
)


def solve_settings(
    method: str = "search",
    seed: int = 0,
    time_limit: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    sparsity: int | None = None,
    tol: float | None = None,
    **unknown: Any,
) -> dict[str, Any]:
    """How to solve: the arguments that all of the package's solves share."""
    if unknown:
        raise TypeError(f"unexpected keyword argument {next(iter(unknown))!r}")
    settings = {key: value for key, value in (options or {}).items() if value is not None}
    threads, sparsity = settings.pop("threads", None), settings.pop("sparsity", sparsity)
    for name, value, least, most in [
        ("seed", seed, 0, 2**64 - 1),
        ("threads", threads, 1, 1024),
        ("sparsity", sparsity, 0, 2**32),
    ]:
        if value is not None and not least <= operator.index(value) <= most:
            raise ValueError(f"`{name}` must be from {least} to {most}")
    if time_limit is not None and not time_limit > 0:
        raise ValueError("`time_limit` must be a positive number of seconds")
    if method == "search":
        settings = {"alternatives": 10} | ({} if sparsity is None else {"target": sparsity}) | settings
    return {
        "method": method,
        "settings": _toml.document(settings),
        "sparsity": sparsity,
        "seed": seed or 0,
        "time_limit": None if time_limit == math.inf else time_limit,
        "tolerance": tol,
        "threads": threads,
        "callback": callback,
    }


def _observer(
    callback: Callable[..., Any], values: Callable[[Vector], Vector]
) -> Callable[[Vector, int, float], bool]:
    try:
        wants_all = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:
        wants_all = False

    def observe(x: Vector, nit: int, residual: float) -> bool:
        try:
            verdict = (
                callback(intermediate_result=Iterate(x, nit, residual, values)) if wants_all else callback(x)
            )
        except StopIteration:
            return True
        return verdict is True or verdict is np.True_

    return observe


def _message(report: dict[str, Any], status: Status, task: Task) -> str:
    if status == Status.CONVERGED:
        count = f"{report['nonzeros']} change{'s' * (report['nonzeros'] != 1)}"
        sentences = [
            f"Found a solution{' of the relaxation' * task.is_relaxation} with {count}.",
            ENDINGS.get(report["stopped"], "A cheaper one may exist."),
        ]
        return " ".join(filter(None, [*sentences, report["caveat"], report["advice"]]))
    cause = report["failure"] or FAILURES.get(status, report["status"])
    sentences = [
        "There is no solution: that is proved." if report["proved"] else f"Found no solution: {cause}."
    ]
    if report["diagnosis"]:
        sentences.append(f"At the best point, {report['diagnosis']}.")
    if report["tolerance_needed"]:
        sentences.append(f"With tol={report['tolerance_needed']:g} it would count as a solution.")
    return " ".join(filter(None, [*sentences, report["advice"]]))


def run(
    equations: _native.Function | Sequence[object],
    values: Callable[[Vector], Vector],
    task: Task,
    how: dict[str, Any],
) -> Result:
    observer = None if how["callback"] is None else _observer(how["callback"], values)
    report = _native.solve(equations, task, how | {"callback": observer})
    x = np.array(report["x"])
    status = Status[report["status"].upper().replace("-", "_")]

    def variable(j: int) -> Any:
        return task.names[j] if task.names else j

    def name(entry: dict[str, Any]) -> Any:
        if entry["kind"] == "bounds":
            return f"bounds of {variable(entry['index'])}"
        return task.labels[entry["index"]] if task.labels else entry["index"]

    def by_name(broken: list[dict[str, Any]], key: str) -> dict[Any, float]:
        """Where both ends of a crossed limit give way, the upper one has a name of its own."""
        named: dict[Any, float] = {}
        for entry in broken:
            named[f"upper end of {name(entry)}" if name(entry) in named else name(entry)] = entry[key]
        return named

    alternative_amounts = [by_name(broken, "amount") for broken in report["alternatives_broken"]]
    result = Result(
        x=x,
        success=status == Status.CONVERGED,
        status=status,
        message=_message(report, status, task),
        # Other methods than the search are given the rows less their targets.
        fun=np.array(report["values"]) if how["method"] == "search" else values(x),
        nfev=report["residual_evaluations"],
        njev=report["jacobian_evaluations"],
        nit=report["iterations"],
        changes=report["nonzeros"],
        support=[variable(j) for j in report["moved"]],
        moves={variable(j): (task.reference[j], float(x[j])) for j in report["moved"]},
        broken=by_name(report["broken"], "amount"),
        limits=by_name(report["broken"], "limit"),
        new_limits=by_name(report["broken"], "new_limit"),
        alternatives=[[variable(j) for j in moved] for moved in report["alternatives"]],
        alternatives_broken=[list(amounts) for amounts in alternative_amounts],
        alternative_amounts=alternative_amounts,
        alternative_moves=[
            {variable(j): (task.reference[j], value) for j, value in zip(moved, values, strict=True)}
            for moved, values in zip(report["alternatives"], report["alternative_values"], strict=True)
        ],
        standard_errors=np.array(report["standard_errors"]) if report["standard_errors"] else None,
        undetermined=[variable(j) for j, error in enumerate(report["standard_errors"]) if math.isinf(error)],
        names=task.names,
        notes=task.notes,
        **{key: report[key] for key in AS_GIVEN},
    )
    if isinstance(equations, _native.Function) and task.labels:
        contents = report["repairs"] and Contents(task.title, repairs=report["repairs"])
        result._origin = Origin(equations, task, how, report["broken"], report["x"], contents)
    return result
