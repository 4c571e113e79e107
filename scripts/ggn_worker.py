"""Turns a Python function into a method that `ggn sweep` can run.

    from ggn.worker import Instance, Vector, serve

    def solve(instance: Instance) -> Vector:
        ...

    serve(solve)

Without the package, keep this file beside yours as ggn_worker.py, and import that. It needs NumPy and SciPy.
docs/paper/extending.md describes the protocol.
"""

import json
import math
import os
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.linalg.blas import daxpy
from scipy.sparse import csr_array

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]


class System(Protocol):
    def residual(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Matrix: ...


class Quadratic:
    """f(x) = c + Ax + [x'H_i x] / 2."""

    def __init__(self, arrays: dict[str, Matrix]) -> None:
        self.constant, self.linear = arrays["c"].ravel(), arrays["A"]
        # Slab j is the Jacobian's derivative in x_j, transposed and flattened.
        self.slabs = np.ascontiguousarray(arrays["H"].T).reshape(self.linear.shape[1], -1)
        self.last = (b"", self.linear)

    def jacobian(self, x: Vector) -> Matrix:
        if x.tobytes() != self.last[0]:
            total = self.linear.T.flatten()
            for j in np.flatnonzero(x).tolist():
                total = daxpy(self.slabs[j], total, total.size, x[j])
            self.last = (x.tobytes(), total.reshape(x.size, -1).T)
        return self.last[1]

    def residual(self, x: Vector) -> Vector:
        return self.constant + (self.linear @ x + self.jacobian(x) @ x) / 2


class Exponential:
    """f(x) = A exp(Bx) - b."""

    def __init__(self, arrays: dict[str, Matrix]) -> None:
        self.outer, self.inner, self.data = arrays["A"], arrays["B"], arrays["b"].ravel()

    def residual(self, x: Vector) -> Vector:
        return self.outer @ np.exp(self.inner @ x) - self.data

    def jacobian(self, x: Vector) -> Matrix:
        return np.matmul(self.outer * np.exp(self.inner @ x), self.inner)


class PhaseRetrieval:
    """f(x) = (Ax)^2 - b."""

    def __init__(self, arrays: dict[str, Matrix]) -> None:
        self.matrix, self.data = arrays["A"], arrays["b"].ravel()

    def residual(self, x: Vector) -> Vector:
        return (self.matrix @ x) ** 2 - self.data

    def jacobian(self, x: Vector) -> Matrix:
        return 2 * (self.matrix @ x)[:, None] * self.matrix


class Linear:
    """f(x) = Ax - b."""

    def __init__(self, arrays: dict[str, Matrix]) -> None:
        self.matrix, self.data = arrays["A"], arrays["b"].ravel()

    def residual(self, x: Vector) -> Vector:
        return self.matrix @ x - self.data

    def jacobian(self, x: Vector) -> Matrix:
        return self.matrix.copy()


FAMILIES: dict[str, Callable[[dict[str, Matrix]], System]] = {
    "quadratic": Quadratic,
    "exponential": Exponential,
    "phase-retrieval": PhaseRetrieval,
    "linear": Linear,
}


def _listed(x: Vector) -> list[float | None]:
    """JSON has no NaN or infinity."""
    return [value if math.isfinite(value) else None for value in np.asarray(x, dtype=float).ravel().tolist()]


class Asked:
    """A model, or a family that is not built in. ggn computes each value."""

    def __init__(self, request: dict[str, Any], send: Callable[..., None]) -> None:
        self.shape, self.send = (request["equations"], request["unknowns"]), send
        self.is_sparse = request.get("sparse", False)

    def residual(self, x: Vector) -> Vector:
        self.send(residual=_listed(x))
        return np.array(json.loads(sys.stdin.readline())["f"], dtype=float)

    def jacobian(self, x: Vector) -> Matrix:
        self.send(jacobian=_listed(x))
        answer = json.loads(sys.stdin.readline())
        places = np.array([answer["rows"], answer["columns"]], dtype=int)
        matrix = csr_array((np.array(answer["entries"], dtype=float), tuple(places)), self.shape)
        return matrix if self.is_sparse else matrix.toarray()


class Counted:
    """Counts the calls, and notes each residual that is the least so far."""

    def __init__(self, system: System) -> None:
        self.system, self.evaluations, self.jacobians = system, 0, 0
        self.history: list[tuple[int, int, float, float]] = []
        self.start = time.perf_counter()

    def residual(self, x: Vector) -> Vector:
        self.evaluations += 1
        f = self.system.residual(x)
        norm = math.sqrt(np.vdot(f, f).real)
        if norm < (self.history[-1][3] if self.history else math.inf):
            self.history.append((self.evaluations, self.jacobians, time.perf_counter() - self.start, norm))
        return f

    def jacobian(self, x: Vector) -> Matrix:
        self.jacobians += 1
        return self.system.jacobian(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "system"), name)


@dataclass(frozen=True)
class Instance:
    """Find x within `bounds`, with `system.residual(x)` within `ranges`, that differs from `start` at the least cost."""

    family: str
    equations: int
    unknowns: int
    sparsity: int | None  # n, if the definition says `told_n = true`
    seed: int
    time_limit: float
    settings: dict[str, Any]
    arrays: dict[str, Matrix]
    system: System
    noise: float = 0.0  # the standard deviation in each equation
    tolerance: float | None = None  # with noise, the norm of f that counts as a root
    model: str | None = None  # the path of a model file
    groups: list[dict[str, Any]] = field(default_factory=list)  # each with `members` and `cost`
    soft: list[dict[str, Any]] = field(default_factory=list)

    def _given(self, name: str, otherwise: Matrix) -> Matrix:
        return self.arrays[name].reshape(otherwise.shape).copy() if name in self.arrays else otherwise

    @property
    def start(self) -> Vector:
        return self._given("start", np.zeros(self.unknowns))

    @property
    def bounds(self) -> Matrix:
        """A row (low, high) for each unknown."""
        return self._given("bounds", np.tile([-np.inf, np.inf], (self.unknowns, 1)))

    @property
    def costs(self) -> Vector:
        """What moving each unknown costs: 0 if it is free."""
        return self._given("costs", np.ones(self.unknowns))

    @property
    def ranges(self) -> Matrix:
        """A row (low, high) for each equation."""
        return self._given("ranges", np.zeros((self.equations, 2)))

    @property
    def senses(self) -> list[str]:
        """For each equation "=", "<=", ">=" or "range"."""
        return [
            "=" if low == high else "<=" if low == -np.inf else ">=" if high == np.inf else "range"
            for low, high in self.ranges
        ]

    @property
    def sd(self) -> Vector:
        """The standard deviation of each equation that is a measurement, and otherwise 0."""
        return self._given("sd", np.full(self.equations, self.noise))


Solve = Callable[[Instance], Vector | tuple[Vector, int]]


def describe(request: dict[str, Any], arrays: dict[str, Matrix], system: System) -> Instance:
    given = {name: request[name] for name in Instance.__dataclass_fields__ if name in request}
    return Instance(**given, arrays=arrays, system=system)


def load(request: dict[str, Any], send: Callable[..., None] | None = None) -> Instance:
    arrays = loadmat(request["file"]) if os.path.getsize(request["file"]) else {}
    system = Asked(request, send) if send and request.get("must_ask") else FAMILIES[request["family"]](arrays)
    return describe(request, arrays, system)


def point_and_iterations(answer: Vector | tuple[Vector, int]) -> tuple[Vector, int]:
    x, iterations = answer if isinstance(answer, tuple) else (answer, 0)
    return np.asarray(x, dtype=float).ravel(), int(iterations)


def serve(solve: Solve) -> None:
    """Answers requests until the sweep ends. `solve` returns x, or x and its iterations.

    An x that is no root, or not finite, counts as `not-a-root`.
    """
    # Whatever the method or its libraries print goes to stderr.
    with os.fdopen(os.dup(1), "w") as channel:
        os.dup2(2, 1)

        def send(**message: object) -> None:
            print(json.dumps(message, allow_nan=False), file=channel, flush=True)

        send(ready=True)
        while line := sys.stdin.readline():
            try:
                instance = load(json.loads(line), send)
                send(loaded=True)
                if not sys.stdin.readline():
                    return
                counted = Counted(instance.system)
                x, iterations = point_and_iterations(solve(replace(instance, system=counted)))
                send(
                    x=x.tolist() if np.isfinite(x).all() else None,
                    iterations=iterations,
                    evaluations=counted.evaluations,
                    jacobians=counted.jacobians,
                    history=counted.history,
                )
            except Exception as error:  # noqa: BLE001 - any failure becomes a row
                traceback.print_exc()
                send(error=f"{type(error).__name__}: {error}")
