"""Turns a Python function into a method that `ggn sweep` can run.

    from ggn.worker import Instance, Vector, serve

    def solve(instance: Instance) -> Vector:
        ...

    serve(solve)

Without the package, keep this file beside yours as ggn_worker.py, and import that. It needs NumPy and SciPy.
docs/extending.md describes the protocol.
"""

import json
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.linalg.blas import daxpy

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


FAMILIES: dict[str, Callable[[dict[str, Matrix]], System]] = {
    "quadratic": Quadratic,
    "exponential": Exponential,
    "phase-retrieval": PhaseRetrieval,
}


@dataclass(frozen=True)
class Instance:
    family: str
    equations: int
    unknowns: int
    sparsity: int | None  # n, if the definition says `told_n = true`
    seed: int
    time_limit: float
    settings: dict[str, Any]
    arrays: dict[str, Matrix]
    system: System


def load(request: dict[str, Any]) -> Instance:
    arrays = loadmat(request["file"])
    names = ("family", "equations", "unknowns", "sparsity", "seed", "time_limit", "settings")
    fields = {name: request[name] for name in names}
    return Instance(**fields, arrays=arrays, system=FAMILIES[request["family"]](arrays))


def serve(solve: Callable[[Instance], Vector | tuple[Vector, int]]) -> None:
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
                instance = load(json.loads(line))
                send(loaded=True)
                if not sys.stdin.readline():
                    return
                answer = solve(instance)
                x, iterations = answer if isinstance(answer, tuple) else (answer, 0)
                point = np.asarray(x, dtype=float).ravel()
                send(x=point.tolist() if np.isfinite(point).all() else None, iterations=int(iterations))
            except Exception as error:  # noqa: BLE001 - any failure becomes a row
                traceback.print_exc()
                send(error=f"{type(error).__name__}: {error}")
