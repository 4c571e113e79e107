"""The user's functions and constraints, each as a block of equations that Rust can call."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._result import Vector

Function = Callable[..., Any]


class PatternGrew(Exception):
    """A sparse Jacobian has shown a new entry, so the solve must begin again."""


def is_sparse(matrix: Any) -> bool:
    # Whoever has such a matrix has imported the module already.
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix)


def real(value: Any, name: str) -> Vector:
    """Doubles. What has no real value becomes NaN, and so a rejected step."""
    array = np.asarray(np.ma.filled(value, np.nan) if type(value).__name__ == "MaskedArray" else value)
    if array.dtype.kind == "c":
        return np.where(array.imag == 0, array.real, np.nan).astype(float)
    if value is None or array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must give numbers, not {type(value).__name__}")
    return np.require(array, float, ["C", "A", "E"])


def spread(values: Any, count: int, name: str) -> Vector:
    """One number for all, or one for each."""
    array = real(values, f"`{name}`")
    if array.shape not in [(), (1,), (count,)]:
        raise ValueError(f"`{name}` must have shape ({count},), not {array.shape}")
    return np.broadcast_to(array, count)


def with_arguments(function: Function, args: tuple[Any, ...]) -> Function:
    return (lambda x: function(x, *args)) if args else function


class Block:
    """`low <= fun(x) <= high`. Rust reads `fun`, `jac`, `rows`, `pattern`, `to_vector` and the flags."""

    is_linear = False

    def __init__(
        self,
        name: str,
        fun: Function,
        jac: Any,
        x0: Vector,
        limits: tuple[Any, Any] = (0, 0),
        sparsity: Any = None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"{name} must be callable, not {type(fun).__name__}")
        if jac is True:
            fun, jac = (lambda x, both=fun: both(x)[0]), (lambda x, both=fun: both(x)[1])
        if not (callable(jac) or jac is None or jac is False or isinstance(jac, str)):
            raise TypeError(f"the `jac` of {name} must be callable, not {type(jac).__name__}")
        self.name, self.fun, self.given = name, fun, jac if callable(jac) else None
        first = real(fun(x0.copy()), name)
        if first.ndim > 1 or first.size == 0:
            raise ValueError(f"{name} must return shape (m,) with m > 0, not {first.shape}")
        self.rows, self.columns = first.size, x0.size
        self.low, self.high = (spread(end, self.rows, f"a limit of {name}") for end in limits)
        self.jac: Function | None = self.given and self.dense_slopes
        # Each place of the pattern as row * columns + column, in ascending order.
        self.places: NDArray[np.int64] | None = None
        self.is_certain = True
        if sparsity is not None:
            self.keep_places(self.entries(sparsity, "`jac_sparsity`", drop_zeros=True)[0])
        elif self.given and is_sparse(slopes := self.given(x0.copy())):
            self.keep_places(self.entries(slopes)[0])
            self.is_certain = False

    @property
    def pattern(self) -> list[tuple[int, int]] | None:
        return (
            None if self.places is None else [divmod(place, self.columns) for place in self.places.tolist()]
        )

    def keep_places(self, places: NDArray[np.int64]) -> None:
        self.places, self.jac = np.unique(places), self.given and self.sparse_slopes

    def fill_pattern(self) -> None:
        """Gives a dense block a full pattern, so that it can stand beside sparse ones."""
        if self.places is None:
            self.keep_places(np.arange(self.rows * self.columns))

    def make_dense(self) -> None:
        self.places, self.jac, self.is_certain = None, self.given and self.dense_slopes, True

    def subtract_targets(self) -> None:
        """Turns fun(x) = c into fun(x) - c = 0, which is all that the paper's methods take."""
        targets, fun = np.where(self.low == self.high, self.low, 0), self.fun
        if targets.any():
            self.fun = lambda x: self.to_vector(fun(x)) - targets
            self.low, self.high = self.low - targets, self.high - targets

    def to_vector(self, value: Any) -> Vector:
        array = real(value, self.name)
        if array.ndim > 1 or array.size != self.rows:
            raise ValueError(f"{self.name} must return shape ({self.rows},), not {array.shape}")
        return array.reshape(self.rows)

    def matrix(self, value: Any, name: str = "") -> Any:
        name, wanted = name or f"the `jac` of {self.name}", (self.rows, self.columns)
        matrix = value if is_sparse(value) else real(value, name)
        if matrix.ndim < 2 and 1 in wanted and np.prod(matrix.shape) == max(wanted):
            matrix = matrix.reshape(wanted)
        if matrix.shape != wanted:
            raise ValueError(f"{name} must have shape {wanted}, not {matrix.shape}")
        return matrix

    def entries(
        self, value: Any, name: str = "", drop_zeros: bool = False
    ) -> tuple[NDArray[np.int64], Vector]:
        matrix = self.matrix(value, name)
        if not is_sparse(matrix):
            places = np.flatnonzero(matrix)
            return places, matrix.ravel()[places]
        listed = matrix.tocoo()
        places, slopes = listed.row.astype(np.int64) * self.columns + listed.col, real(listed.data, name)
        return (places[slopes != 0], slopes[slopes != 0]) if drop_zeros else (places, slopes)

    def dense_slopes(self, x: Vector) -> Vector:
        assert self.given
        matrix = self.matrix(self.given(x))
        return real(matrix.toarray(), self.name) if is_sparse(matrix) else matrix

    def sparse_slopes(self, x: Vector) -> Vector:
        assert self.given and self.places is not None
        places, slopes = self.entries(self.given(x), drop_zeros=True)
        slots = np.searchsorted(self.places, places)
        is_known = np.append(self.places, -1)[slots] == places
        # Far out, a zero times an overflow is NaN.
        is_new = ~is_known & ~np.isnan(slopes)
        if is_new.any() and self.is_certain:
            place = divmod(int(places[is_new][0]), self.columns)
            raise ValueError(f"the `jac` of {self.name} has an entry at {place}, outside `jac_sparsity`")
        if is_new.any():
            self.keep_places(np.concatenate([self.places, places]))
            raise PatternGrew
        return np.bincount(slots[is_known], slopes[is_known], len(self.places)).astype(float)

    def explore(self, x: Vector) -> None:
        """Adds the entries that the Jacobian has at x, since many vanish at a start of zeros."""
        if not self.is_certain and self.given and self.places is not None:
            self.keep_places(np.concatenate([self.places, self.entries(self.given(x))[0]]))


def constraint_block(name: str, constraint: Any, x0: Vector) -> Block:
    """From SciPy's `LinearConstraint` or `NonlinearConstraint`, or its dictionary."""
    if isinstance(constraint, Mapping):
        if constraint.get("type") not in ("eq", "ineq"):
            raise ValueError(f"the type of {name} must be 'eq' or 'ineq'")
        args, jac = tuple(constraint.get("args", ())), constraint.get("jac")
        fun, limits = (
            with_arguments(constraint["fun"], args),
            (0, 0 if constraint["type"] == "eq" else np.inf),
        )
        return Block(name, fun, with_arguments(jac, args) if callable(jac) else jac, x0, limits)
    if hasattr(constraint, "A"):
        matrix = constraint.A if is_sparse(constraint.A) else np.atleast_2d(real(constraint.A, name))
        if matrix.shape[1] != x0.size:
            raise ValueError(f"the matrix of {name} must have shape (m, {x0.size}), not {matrix.shape}")
        block = Block(name, matrix.dot, lambda _: matrix, x0, (constraint.lb, constraint.ub), matrix)
        block.is_linear = True
        return block
    if hasattr(constraint, "fun"):
        limits, sparsity = (constraint.lb, constraint.ub), constraint.finite_diff_jac_sparsity
        return Block(name, constraint.fun, constraint.jac, x0, limits, sparsity)
    raise TypeError(f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict")
