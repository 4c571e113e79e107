"""MD and OM in NumPy, as an outside method: a second implementation, and the yardstick for speed.

The setting `rule` is "md" or "om". It calls LAPACK directly, to be a fair rival.
"""

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from ggn_worker import Instance, Matrix, Vector, serve

ITERATES = 200
WORKSPACE = 16384


def span(columns: Matrix) -> Matrix:
    """An orthonormal basis of the columns' range."""
    if columns.size == 0:
        return columns
    packed, _, taus, _, _ = lapack.dgeqp3(columns, lwork=WORKSPACE)
    pivots = np.abs(packed.diagonal())
    rank = np.count_nonzero(pivots > 1e-12 * pivots[0])
    return np.asarray(lapack.dorgqr(packed[:, :rank], taus[:rank], lwork=WORKSPACE)[0])


def lengths(matrix: Matrix) -> Vector:
    return np.sqrt(np.einsum("ij,ij->j", matrix, matrix))


def scores(jacobian: Matrix, f: Vector, basis: Matrix, rule: str) -> Vector:
    gains = np.abs((f - basis @ (f @ basis)) @ jacobian)
    whole = lengths(jacobian)
    outside = lengths(jacobian - basis @ (basis.T @ jacobian)) if rule == "md" else whole
    return np.divide(gains, outside, out=np.zeros_like(gains), where=outside > 1e-10 * whole)


def shortest_solution(columns: Matrix, f: Vector) -> Vector:
    rows, count = columns.shape
    padded = f if count <= rows else np.concatenate([f, np.zeros(count - rows)])
    pivots = np.zeros(count, dtype=np.int32)
    return np.asarray(lapack.dgelsy(columns, padded, pivots, 1e-12, WORKSPACE)[1][:count])


def solve(instance: Instance) -> tuple[Vector, int]:
    system, size = instance.system, instance.unknowns
    exponential = instance.family == "exponential"
    density = 0.02 + exponential * instance.equations / 1000
    x, active = np.zeros(size), np.zeros(size, dtype=bool)
    f = system.residual(x)
    goal = max(1e-26, 1e-28 * float(f @ f))
    steps = 0
    while f @ f > goal and steps < ITERATES - 1:
        steps += 1
        jacobian = system.jacobian(x)
        merit = scores(jacobian, f, span(jacobian[:, active]), instance.settings["rule"])
        merit[active] = 0
        active[merit.argmax()] |= merit.max() > 1e-10
        step = np.zeros(size)
        if active.any():
            step[active] = shortest_solution(jacobian[:, active], f)

        square, slope = f @ f, f @ (jacobian @ step)
        accepted = False
        for length in (0.5**halvings for halvings in range(10 if slope > 0 else 0)):
            trial = x - length * step
            f = system.residual(trial)
            if accepted := bool(f @ f <= square - 2e-4 * length * slope):
                x = trial
                break
        if not accepted or (exponential and np.abs(x).max() > 1e3):
            generator = np.random.default_rng([instance.seed, steps])
            active = generator.random(size) < density
            x = active * generator.uniform(-1, 1, size)
            f = system.residual(x)
    return x, steps


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        serve(solve)
