"""A method to copy and change: add the steepest column, then take a Gauss-Newton step.

experiments/python-baseline.toml runs it. Needs NumPy and SciPy.
"""

import numpy as np

from ggn_worker import Instance, Vector, serve


def solve(instance: Instance) -> tuple[Vector, int]:
    system, x = instance.system, np.zeros(instance.unknowns)
    support = np.zeros(instance.unknowns, dtype=bool)
    f = system.residual(x)
    tolerance = instance.tolerance or 1e-13 * np.linalg.norm(f)
    iterations = 0
    while iterations < instance.settings["steps"] and tolerance < np.linalg.norm(f) < np.inf:
        jacobian = system.jacobian(x)
        unexplained = f - jacobian[:, support] @ np.linalg.lstsq(jacobian[:, support], f, rcond=None)[0]
        if np.linalg.norm(unexplained) > 0.1 * np.linalg.norm(f):
            support[np.argmax(abs(unexplained @ jacobian) / np.linalg.norm(jacobian, axis=0))] = True
        x[support] -= np.linalg.lstsq(jacobian[:, support], f, rcond=None)[0]
        f = system.residual(x)
        iterations += 1
    return x, iterations


if __name__ == "__main__":
    serve(solve)
