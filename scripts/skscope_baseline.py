"""skscope's solvers as outside methods; experiments/skscope.toml uses them.

The setting `solver` names the class, and the other settings go to it.

skscope stops near a minimum of |f|^2, so Gauss-Newton on its support finishes the job.
"""

import numpy as np
import skscope
from threadpoolctl import threadpool_limits

from ggn_worker import Instance, System, Vector, serve


def polish(system: System, x: Vector) -> Vector:
    support = np.flatnonzero(x)
    for _ in range(50):
        f = system.residual(x)
        step = np.zeros_like(x)
        step[support] = np.linalg.lstsq(system.jacobian(x)[:, support], f, rcond=None)[0]
        trials = (x - step / 2**halvings for halvings in range(10))
        better = next((t for t in trials if np.linalg.norm(system.residual(t)) < np.linalg.norm(f)), None)
        if better is None:
            break
        x = better
    return x


def solve(instance: Instance) -> Vector:
    if instance.sparsity is None:
        raise ValueError("skscope needs `told_n = true`")
    system = instance.system
    start = np.zeros(instance.unknowns)
    scale = float(np.sum(system.residual(start) ** 2))
    if not system.jacobian(start).any():
        start = np.random.default_rng(instance.seed).uniform(-1, 1, instance.unknowns)

    def objective(x: Vector) -> float:
        return float(np.sum(system.residual(np.asarray(x)) ** 2)) / scale

    def gradient(x: Vector) -> Vector:
        x = np.asarray(x)
        return 2 * (system.residual(x) @ system.jacobian(x)) / scale

    settings = dict(instance.settings)
    kind = getattr(skscope, settings.pop("solver", "ScopeSolver"))
    solver = kind(instance.unknowns, instance.sparsity, **settings)
    return polish(system, np.asarray(solver.solve(objective, gradient=gradient, init_params=start)))


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        serve(solve)
