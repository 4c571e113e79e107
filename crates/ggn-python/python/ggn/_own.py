"""A user's families and methods, in the form that a sweep calls."""

import hashlib
import inspect
import json
import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._blocks import Block, real
from ._native import Function
from ._result import Vector

if TYPE_CHECKING:
    from .worker import Solve


@dataclass(frozen=True)
class Problem:
    """One instance of a family of one's own."""

    fun: Callable[[Vector], ArrayLike]
    """Returns the m values of f(x)."""
    jac: Callable[[Vector], Any] | None = None
    """Returns the Jacobian. The default takes differences."""
    planted: ArrayLike | None = None
    """The root to measure the `error` from, if only one is as sparse. No method sees it."""


def version(function: Callable[..., Any]) -> str:
    """It changes with the function's own source, where that can be found."""
    try:
        return hashlib.sha256(inspect.getsource(function).encode()).hexdigest()[:16]
    except (OSError, TypeError):
        return ""


def _fits_a_table(value: Any) -> bool:
    return isinstance(value, bool | int | str) or (isinstance(value, float) and math.isfinite(value))


def signature(make: Callable[..., Problem]) -> str:
    """As JSON: the parameters after `unknowns`, `m`, `n` and `rng`."""
    every = list(inspect.signature(make).parameters.values())
    own = [
        parameter
        for place, parameter in enumerate(every)
        if parameter.kind == parameter.KEYWORD_ONLY
        or (place >= 4 and parameter.kind == parameter.POSITIONAL_OR_KEYWORD)
    ]
    simple = [one for one in own if _fits_a_table(one.default)]
    return json.dumps(
        {
            "parameters": [one.name for one in own],
            "defaults": {one.name: one.default for one in simple},
            "takes_any": any(one.kind == one.VAR_KEYWORD for one in every),
        }
    )


def bind(
    name: str, make: Callable[..., Problem], parameters: dict[str, Any]
) -> Callable[..., tuple[Block, list[float]]]:
    """What makes the instances that have these parameters. A TypeError says that one is missing."""
    inspect.signature(make).bind(0, 0, 0, None, **parameters)

    def instance(unknowns: int, m: int, n: int, entropy: list[int]) -> tuple[Block, list[float]]:
        problem = make(unknowns, m, n, np.random.default_rng(entropy), **parameters)
        if not all(hasattr(problem, field) for field in ("fun", "jac", "planted")):
            raise TypeError(f"the family `{name}` must return a ggn.Problem, not {type(problem).__name__}")
        jac = _quiet(problem.jac) if callable(problem.jac) else problem.jac
        block = Block(f"the `fun` of `{name}`", _quiet(problem.fun), jac, np.zeros(unknowns))
        block.make_dense()
        if block.rows != m:
            raise ValueError(f"the `fun` of `{name}` must return m = {m} values, not {block.rows}")
        planted = np.empty(0) if problem.planted is None else real(problem.planted, "`planted`")
        if problem.planted is not None and planted.shape != (unknowns,):
            raise ValueError(f"the `planted` of `{name}` must have shape ({unknowns},), not {planted.shape}")
        return block, planted.tolist()

    return instance


def _quiet(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    """Methods go to wild points on purpose, so NumPy's warnings about them are noise."""

    def call(x: Vector) -> Any:
        with np.errstate(all="ignore"):
            return function(x)

    return call


class _System:
    def __init__(self, function: Function) -> None:
        self.function = function

    def residual(self, x: Vector) -> Vector:
        return self.function(x)

    def jacobian(self, x: Vector) -> Vector:
        return self.function.jacobian(x)


class Method:
    """It prints the traceback of its first exception. Each becomes a row."""

    def __init__(self, solve: "Solve") -> None:
        self.solve, self.has_failed = solve, False

    def __call__(
        self, request: str, arrays: dict[str, Vector], function: Function
    ) -> Callable[[], tuple[Vector, int]]:
        from . import worker

        instance = worker.describe(json.loads(request), arrays, _System(function))
        return partial(self.run, lambda: worker.point_and_iterations(self.solve(instance)))

    def run(self, solve: Callable[[], tuple[Vector, int]]) -> tuple[Vector, int]:
        try:
            return solve()
        except Exception:
            if not self.has_failed:
                traceback.print_exc()
            self.has_failed = True
            raise
