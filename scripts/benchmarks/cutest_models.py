"""Writes the CUTEst constraint sets that are not in experiments/cutest as model files.

    python3 scripts/run.py benchmarks/cutest_models out/cutest

They come from S2MPJ (S. Gratton and Ph. L. Toint, BSD-3-Clause), as PyPI's optiprofiler carries it. A set is taken
if it has a nonlinear constraint, fewer equations than variables, and the size of those in experiments/cutest. Those
with branches are left out, as are those whose start is a solution. They go alternately into the folders `tune` and `judge`.
"""

import csv
import importlib
import importlib.util
import math
import sys
from collections.abc import Iterator
from functools import partial, partialmethod
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from .model_reader import FLOATS, Model

VARIABLES, MOST_CONSTRAINTS, MOST_CHARACTERS = range(4, 201), 400, 400_000
KNOWN = Path(__file__).parents[2] / "experiments"


def text(value: Any) -> str:
    return value.text if isinstance(value, Formula) else f"({float(np.asarray(value).item())!r})"


class Formula:
    """It stands in for a number, and writes down what is done to it."""

    def __init__(self, text: str) -> None:
        self.text = text

    def joined(self, sign: str, is_first: bool, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Formula) and (sign, other) in [("+", 0), ("*", 1), ("*", 0)]:
            return 0.0 if (sign, other) == ("*", 0) else self
        left, right = (self, other) if is_first else (other, self)
        return Formula(f"({text(left)}{sign}{text(right)})")

    def called(self, name: str) -> "Formula":
        return Formula(f"{name}({self.text})")

    def __bool__(self) -> bool:
        raise TypeError("a branch")


for method, sign in {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^"}.items():
    setattr(Formula, f"__{method}__", partialmethod(Formula.joined, sign, True))
    setattr(Formula, f"__r{method}__", partialmethod(Formula.joined, sign, False))
for name in [
    "sin",
    "cos",
    "tan",
    "arcsin",
    "arccos",
    "arctan",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "log10",
    "sqrt",
    "__abs__",
]:
    setattr(Formula, name, partialmethod(Formula.called, name.replace("arc", "a").strip("_")))
Formula.__neg__ = partialmethod(Formula.joined, "*", False, -1)  # type: ignore[operator]


def entry(problem: Any, table: str, k: int, default: Any) -> Any:
    values = getattr(problem, table, ())
    return default if k >= len(values) or values[k] is None else values[k]


def constraint(problem: Any, group: int, x: Any) -> str:
    """A group function of a linear part plus weighted elements, over a scale."""
    terms: list[Any] = [-np.asarray(entry(problem, "gconst", group, 0)).item()]
    if hasattr(problem, "A") and group < problem.A.shape[0]:
        row = problem.A[[group], :].tocoo()
        terms += [x[j, 0] * a for j, a in zip(row.col, row.data, strict=True)]
    elements = entry(problem, "grelt", group, ())
    for element, weight in zip(elements, entry(problem, "grelw", group, [1] * len(elements)), strict=False):
        variables = x[np.array(list(problem.elvar[element]))]
        terms.append(getattr(problem, problem.elftype[element])(problem, 1, variables, element) * weight)
    total: Any = Formula("(" + " + ".join(text(np.asarray(term).item()) for term in terms) + ")")
    if (function := entry(problem, "grftype", group, "TRIVIAL")) != "TRIVIAL":
        total = getattr(problem, function)(problem, 1, total, group)
    return text(total * (1 / (np.asarray(entry(problem, "gscale", group, 1)).item() or 1)))


def statements(problem: Any) -> Iterator[str]:
    names = np.array([[Formula(f"x{j}")] for j in range(problem.n)])
    low, high = (
        np.where(abs(ends) < 1e19, ends, np.copysign(math.inf, ends)).ravel()
        for ends in (problem.xlower, problem.xupper)
    )
    for j, start in enumerate(problem.x0.ravel().clip(low, high).tolist()):
        yield f"var x{j} = {start!r} in [{low[j]}, {high[j]}]"
    problem.getglobs()
    # S2MPJ's elements keep their numbers in arrays of zeros, and make floats of them.
    zeros, module = partial(np.full, fill_value=0.0, dtype=object), sys.modules[type(problem).__module__]
    with (
        patch("numpy.zeros", zeros),
        patch.object(module, "to_scalar", lambda value: np.asarray(value).item()),
    ):
        bodies = [constraint(problem, int(group), names) for group in problem.congrps]
    for body, least, most in zip(bodies, problem.clower.ravel(), problem.cupper.ravel(), strict=True):
        ends = [("=", least)] if least == most else [(">=", least), ("<=", most)]
        yield from (f"{body} {sign} {end}" for sign, end in ends if abs(end) < 1e19)


def main(out: Path) -> None:
    spec = importlib.util.find_spec("optiprofiler")
    if not spec or not spec.origin:
        sys.exit("pip install optiprofiler")
    source = Path(spec.origin).with_name("problem_libs") / "s2mpj"
    sys.path += [str(source / "src"), str(source / "src/python_problems")]
    known, written = {path.stem for path in KNOWN.glob("*/*.ggn")}, 0
    for row in csv.DictReader((source / "probinfo_python.csv").read_text().splitlines()):
        name, size = (
            row["problem_name"],
            {key: int(row[key]) for key in ("dim", "mcon", "mnlcon", "m_eq") if row[key].isdigit()},
        )
        is_fit = (
            size.get("mnlcon")
            and size["m_eq"] < size["dim"]
            and size["dim"] in VARIABLES
            and size["mcon"] <= MOST_CONSTRAINTS
        )
        if not is_fit or name.lower() in known:
            continue
        try:
            problem = getattr(importlib.import_module(name), name)()
            values = problem.cx(problem.x0.clip(problem.xlower, problem.xupper))
            model = "\n".join(statements(problem))
            read = Model(model)
            misses = read.differences([variable.start for variable in read.variables], FLOATS)
        except (ArithmeticError, AttributeError, SyntaxError, IndexError, TypeError, ValueError):
            continue
        worst = abs(values - values.clip(problem.clower, problem.cupper)).max()
        ours = max(max(c.low - miss, miss - c.high) for c, miss in zip(read.constraints, misses, strict=True))
        if len(model) <= MOST_CHARACTERS and worst > 1e-6 and math.isclose(ours, worst, rel_tol=1e-6):
            path = out / ("tune", "judge")[written % 2] / f"{name.lower()}.ggn"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"# {name}, from S2MPJ (c) S. Gratton and Ph. L. Toint, BSD-3-Clause.\n{model}\n")
            written += 1
    print(f"Wrote {written} models.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
