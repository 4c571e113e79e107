"""A method for model files to copy and change: linear programs that minimize the sum of the moves.

experiments/suite.toml runs it. Needs NumPy and SciPy.
"""

import numpy as np
from scipy.optimize import linprog

from ggn_worker import Instance, Vector, serve

# What a linear program pays for each unit by which it misses an equation.
PENALTY = 1e4
TIGHT = 1e-7


def next_point(instance: Instance, x: Vector) -> Vector | None:
    """The moves are `up` - `down`, and the linearized equations must lie in their ranges but for a penalty."""
    start, (low, high), (least, most) = instance.start, instance.ranges.T, instance.bounds.T
    jacobian, m = instance.system.jacobian(x), instance.equations
    at_start = instance.system.residual(x) + jacobian @ (start - x)
    if not np.isfinite(at_start).all():
        return None
    identity, limits = np.eye(m), [(0.0, np.inf)] * (2 * m)
    program = linprog(
        np.concatenate([instance.costs, instance.costs, np.zeros(m), np.full(2 * m, PENALTY)]),
        A_eq=np.hstack([jacobian, -jacobian, -identity, identity, -identity]),
        b_eq=-at_start,
        bounds=[
            *zip(np.maximum(least - start, 0), np.maximum(most - start, 0), strict=True),
            *zip(np.maximum(start - most, 0), np.maximum(start - least, 0), strict=True),
            *zip(low, high, strict=True),
            *limits,
        ],
    )
    if not program.success:
        return None
    up, down = program.x[: 2 * x.size].reshape(2, -1)
    return np.clip(start + up - down, least, most)


def polish(instance: Instance, x: Vector) -> Vector:
    """ggn's check asks for more digits than a linear program gives, so Newton's steps finish the tight rows."""
    (low, high), (least, most) = instance.ranges.T, instance.bounds.T
    moving = (x != instance.start) & (least < x) & (x < most)
    for _ in range(4):
        f, jacobian = instance.system.residual(x), instance.system.jacobian(x)
        if not np.isfinite(f).all() or not np.isfinite(jacobian).all():
            break
        tight = (f < low + TIGHT) | (f > high - TIGHT)
        miss = f - np.where(f < low + TIGHT, low, high)
        x[moving] -= np.linalg.lstsq(jacobian[tight][:, moving], miss[tight], rcond=None)[0]
    return np.clip(x, least, most)


def solve(instance: Instance) -> tuple[Vector, int]:
    x, steps = np.clip(instance.start, *instance.bounds.T), 0
    while (
        steps < 30 and (point := next_point(instance, x)) is not None and not np.allclose(point, x, 1e-9, 0)
    ):
        x, steps = point, steps + 1
    return polish(instance, x), steps


if __name__ == "__main__":
    serve(solve)
