"""The user's functions and constraints, each as a block of equations that Rust can call."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._result import Vector

Function = Callable[..., Any]
DOMAIN_ERROR = re.compile(
    r"math domain error|expected an? (positive|nonnegative|finite) input|expected a number in range|expected a number between|expected argument value"
)


class PatternGrew(Exception):
    """A sparse Jacobian has shown a new entry, so the solve must begin again."""


def is_undefined(error: BaseException) -> bool:
    """Whether it is how `math` says that there is no value. From Python 3.14 on, it says what it expected."""
    is_domain = type(error) is ValueError and DOMAIN_ERROR.match(str(error))
    return isinstance(error, OverflowError) or bool(is_domain)


class Counted:
    """A function that counts its calls."""

    def __init__(self, function: Function) -> None:
        self.function, self.calls = function, 0

    def __call__(self, x: Vector) -> Any:
        self.calls += 1
        return self.function(x)


class Both:
    """One call of a function that returns f and its Jacobian serves for both."""

    def __init__(self, function: Function) -> None:
        self.function, self.at, self.pair = function, b"", (None, None)

    def part(self, k: int, x: Vector) -> Any:
        if (at := x.tobytes()) != self.at:
            self.pair, self.at = self.function(x), at
        return self.pair[k]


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


def with_arguments(function: Any, args: Any) -> Any:
    """What is no tuple is one argument. What cannot be called stays as it is."""
    listed = args if isinstance(args, tuple) else (args,)
    return (lambda x: function(x, *listed)) if listed and callable(function) else function


class Block:
    """`low <= fun(x) <= high`. Rust reads `fun`, `jac`, `rows`, `pattern`, `to_vector`, `is_undefined` and the flags."""

    is_linear = False
    is_undefined = staticmethod(is_undefined)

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
        fun = self.counted = Counted(fun)
        if jac is True:
            both = Both(fun)
            fun, jac = partial(both.part, 0), partial(both.part, 1)
        if not (callable(jac) or jac is None or jac is False or isinstance(jac, str)):
            raise TypeError(f"the `jac` of {name} must be callable, not {type(jac).__name__}")
        self.name, self.given = name, Counted(jac) if callable(jac) else None
        self.fun: Function = fun
        first = real(fun(x0.copy()), name)
        if first.ndim > 1 or first.size == 0:
            raise ValueError(f"{name} must return shape (m,) with m > 0, not {first.shape}")
        self.rows, self.columns = first.size, x0.size
        self.low, self.high = (spread(end, self.rows, f"a limit of {name}") for end in limits)
        self.jac: Function | None = self.given and self.dense_slopes
        # Each place of the pattern as row * columns + column, in ascending order.
        self.places: NDArray[np.int64] | None = None
        self.is_certain = True
        slopes = self.given(x0.copy()) if self.given else None
        if sparsity is not None:
            self.keep_places(self.entries(sparsity, "`jac_sparsity`", drop_zeros=True)[0])
        elif is_sparse(slopes):
            self.keep_places(self.entries(slopes)[0])
            self.is_certain = False

    def calls(self) -> tuple[int, int]:
        """Of the user's function, and of its Jacobian."""
        return self.counted.calls, self.given.calls if self.given else 0

    def or_nan(self, fun: Function, x: Vector) -> Vector:
        try:
            return self.to_vector(fun(x))
        except (OverflowError, ValueError) as error:
            if not is_undefined(error):
                raise
            return np.full(self.rows, np.nan)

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
        if self.is_certain or not self.given or self.places is None:
            return
        try:
            self.keep_places(np.concatenate([self.places, self.entries(self.given(x))[0]]))
        except (OverflowError, ValueError) as error:
            if not is_undefined(error):
                raise


def constraint_block(name: str, constraint: Any, x0: Vector) -> Block:
    """From SciPy's `LinearConstraint` or `NonlinearConstraint`, or its dictionary."""
    if isinstance(constraint, Mapping):
        kind, args = str(constraint.get("type")).lower(), constraint.get("args", ())
        if kind not in ("eq", "ineq") or "fun" not in constraint:
            raise ValueError(f"{name} needs a 'fun', and its type must be 'eq' or 'ineq'")
        args = tuple(args) if isinstance(args, Iterable) else args
        fun, jac = (with_arguments(constraint.get(key), args) for key in ("fun", "jac"))
        return Block(name, fun, jac, x0, (0, 0 if kind == "eq" else np.inf))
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
