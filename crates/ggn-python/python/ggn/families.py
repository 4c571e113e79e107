"""The seeded test families. The same arguments give the same instance as in a sweep.

Each has m equations, and a root with n nonzeros. `parameters` are those of docs/paper/method.md, such as `s`.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._result import Vector


@dataclass(frozen=True, repr=False)
class Problem:
    """Solve it with `ggn.solve(problem.fun, problem.x0)`, which needs no call into Python."""

    fun: _native.Function
    planted: Vector
    """A root."""
    arrays: dict[str, Vector]
    """The coefficients, as a sweep hands them to a worker."""

    @property
    def x0(self) -> Vector:
        """The origin."""
        return np.zeros_like(self.planted)

    def jac(self, x: Vector) -> Vector:
        """The Jacobian at x."""
        return self.fun.jacobian(x)


def _problem(
    name: str, size: tuple[int, int, int], draw: tuple[int, int], parameters: dict[str, Any]
) -> Problem:
    fun, planted, arrays = _native.family(name, json.dumps(parameters), size, draw)
    fun._set_recipe((_function, (name, size, draw, parameters)))
    return Problem(fun, np.array(planted), arrays)


def _function(*arguments: Any) -> _native.Function:
    return _problem(*arguments).fun


def quadratic(m: int, n: int, unknowns: int = 100, seed: int = 0, run: int = 0, **parameters: Any) -> Problem:
    """f(x) = c + Ax + [x'H_i x] / 2."""
    return _problem("quadratic", (m, n, unknowns), (seed, run), parameters)


def exponential(
    m: int, n: int, unknowns: int = 100, seed: int = 0, run: int = 0, **parameters: Any
) -> Problem:
    """f(x) = A exp(Bx) - b."""
    return _problem("exponential", (m, n, unknowns), (seed, run), parameters)


def phase_retrieval(
    m: int, n: int, unknowns: int = 100, seed: int = 0, run: int = 0, **parameters: Any
) -> Problem:
    """f(x) = (Ax)^2 - b."""
    return _problem("phase-retrieval", (m, n, unknowns), (seed, run), parameters)


def linear(m: int, n: int, unknowns: int = 100, seed: int = 0, run: int = 0, **parameters: Any) -> Problem:
    """f(x) = Ax - b."""
    return _problem("linear", (m, n, unknowns), (seed, run), parameters)
