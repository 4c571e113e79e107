"""A user's family, in the form that a sweep calls."""

import inspect
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._blocks import Block, is_sparse, real
from ._callbacks import Callbacks, quietly, variables
from ._result import Vector

# The names of arrays that a sweep adds.
RESERVED = ("start", "bounds", "costs", "ranges", "sd", "noise")


@dataclass(frozen=True)
class Problem:
    """One instance of a family of one's own."""

    fun: Callable[[Vector], ArrayLike] | None
    """Returns the m values of f(x). With `constraints` it may return any number, or be None."""
    jac: Callable[[Vector], Any] | None = None
    """Returns the Jacobian, dense or sparse. The default takes differences."""
    planted: ArrayLike | None = None
    """A root, for the `error`, for recovery with noise, and for metrics. No method sees it."""
    _: KW_ONLY
    x0: ArrayLike | None = None
    """The start, from which moves are counted. The default is the origin."""
    bounds: Any = None
    """As for `ggn.solve`, and so are the next two."""
    groups: Iterable[Any] = ()
    constraints: Any = ()
    arrays: Mapping[str, Any] | None = None
    """What a method gets as `instance.arrays`, such as the matrix of a model."""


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


def bind(name: str, make: Callable[..., Problem], stays_sparse: bool, given: str) -> Callable[..., "Drawn"]:
    """What makes the instances whose parameters are `given` as JSON. A TypeError says that one is missing."""
    parameters = json.loads(given)
    inspect.signature(make).bind(0, 0, 0, None, **parameters)

    def instance(unknowns: int, m: int, n: int, entropy: list[int]) -> Drawn:
        made = make(unknowns, m, n, np.random.default_rng(entropy), **parameters)
        if not all(hasattr(made, field) for field in ("fun", "jac", "planted")):
            raise TypeError(f"the family `{name}` must return a ggn.Problem, not {type(made).__name__}")
        problem = Problem(
            **{one.name: getattr(made, one.name) for one in fields(Problem) if hasattr(made, one.name)}
        )
        with quietly():
            return Drawn(name, problem, (m, unknowns), stays_sparse)

    return instance


class Drawn:
    """As `Drawn` in Rust."""

    def __init__(self, name: str, problem: Problem, shape: tuple[int, int], stays_sparse: bool) -> None:
        m, unknowns = shape
        start = (
            np.zeros(unknowns)
            if problem.x0 is None
            else _point(problem.x0, f"the `x0` of `{name}`", unknowns)
        )
        planted = (
            None
            if problem.planted is None
            else _point(problem.planted, f"the `planted` of `{name}`", unknowns)
        )
        task = variables(start, problem.bounds, (), () if problem.groups is None else problem.groups)
        system = Callbacks(task, problem.fun, (), problem.jac, None, problem.constraints)
        if not system.constraints and system.rows != m:
            raise ValueError(f"the `fun` of `{name}` must return m = {m} values, not {system.rows}")

        matrices = (getattr(constraint, "A", None) for constraint in system.constraints)
        self.is_sparse = any(map(is_sparse, matrices)) or not all(block.is_certain for block in system.blocks)
        if not (self.is_sparse and stays_sparse):
            for block in system.blocks:
                block.make_dense()
        # Entries that vanish near the start show on one side or the other of the planted point.
        centre = start if planted is None else planted
        moves = np.random.default_rng(0).uniform(0.5, 1, unknowns) * (abs(centre - start).max() or 1)
        system.prepare([centre + share * moves for share in (-1, -1e-3, 1e-3, 1)], subtracts_targets=True)

        self.blocks = [_quiet(block) for block in system.blocks]
        self.planted = [] if planted is None else planted.tolist()
        self.start = [] if problem.x0 is None else task.reference
        self.bounds = task.bounds
        self.ranges = task.ranges if system.constraints else []
        self.groups = task.groups
        self.arrays = dict(problem.arrays or {})
        for key in self.arrays:
            if key in RESERVED or not re.fullmatch(r"[A-Za-z]\w*", str(key), re.ASCII):
                raise ValueError(
                    f"the family `{name}` has an array {key!r}; a name is a letter and then letters, digits or _, "
                    f"and none of {', '.join(RESERVED)}"
                )

    def matrices(self) -> list[tuple[str, Vector]]:
        """The arrays for a command's file. A complex one has two parts, and a vector is a column."""
        matrices = []
        for name, value in self.arrays.items():
            array = np.atleast_1d(value.toarray() if is_sparse(value) else value)
            array = array.reshape(len(array), -1)
            parts = (
                {f"{name}_real": array.real, f"{name}_imag": array.imag}
                if np.iscomplexobj(array)
                else {name: array}
            )
            matrices += [(key, real(part, f"the array `{name}`")) for key, part in parts.items()]
        return matrices


def _point(values: ArrayLike, name: str, unknowns: int) -> Vector:
    point = real(values, name)
    if point.shape != (unknowns,):
        raise ValueError(f"{name} must have shape ({unknowns},), not {point.shape}")
    if not np.isfinite(point).all():
        raise ValueError(f"{name} must be real and finite; write a complex unknown as a group of two")
    return point


def _quiet(block: Block) -> Block:
    """Methods go to wild points on purpose, so NumPy's warnings about them are noise."""

    def quiet(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
        def call(x: Vector) -> Any:
            with np.errstate(all="ignore"):
                return function(x)

        return call

    block.fun = quiet(block.fun)
    block.jac = block.jac and quiet(block.jac)
    return block
