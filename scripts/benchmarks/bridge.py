"""Times the Python bridge, and compares `ggn.solve` with SciPy's least_squares and skscope.

    python3 scripts/run.py benchmarks/bridge

The example has 24 sensors that saturate. Each reads a mixture of 60 sources, of which 5 are active.
Needs the ggn package and scripts/requirements.txt.
"""

import statistics
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ggn
import numpy as np
import skscope
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from ggn_worker import Vector

UNKNOWNS, SENSORS, MOVED, RUNS = 60, 24, 5, 20
Function = Callable[[Vector], Any]


@dataclass
class Sensors:
    """Readings that saturate."""

    mixing: Vector
    readings: Vector

    @staticmethod
    def drawn(seed: int) -> "Sensors":
        draw, planted = np.random.default_rng(seed), np.zeros(UNKNOWNS)
        mixing = draw.normal(size=(SENSORS, UNKNOWNS)) / np.sqrt(MOVED)
        planted[draw.choice(UNKNOWNS, MOVED, replace=False)] = draw.normal(size=MOVED)
        return Sensors(mixing, np.tanh(mixing @ planted))

    def fun(self, x: Vector) -> Vector:
        return np.tanh(self.mixing @ x) - self.readings

    def jac(self, x: Vector) -> Vector:
        return (1 - np.tanh(self.mixing @ x) ** 2)[:, None] * self.mixing


def by_ggn(sensors: Sensors) -> Vector:
    return ggn.solve(sensors.fun, np.zeros(UNKNOWNS), jac=sensors.jac).x


def by_scipy(sensors: Sensors) -> Vector:
    return least_squares(sensors.fun, np.zeros(UNKNOWNS), sensors.jac, gtol=1e-14).x


def by_skscope(kind: type) -> Callable[[Sensors], Vector]:
    """It is told the sparsity, and SciPy finishes on the support that it picks."""

    def solve(sensors: Sensors) -> Vector:
        x = kind(UNKNOWNS, MOVED).solve(
            lambda x: float(np.sum(sensors.fun(x) ** 2)),
            gradient=lambda x: 2 * sensors.fun(x) @ sensors.jac(x),
        )
        kept = np.eye(UNKNOWNS)[:, np.flatnonzero(x)]
        fun, jac = (lambda y: sensors.fun(kept @ y)), (lambda y: sensors.jac(kept @ y) @ kept)
        return kept @ least_squares(fun, x @ kept, jac, gtol=1e-14).x

    return solve


def compare() -> None:
    kinds = (skscope.ScopeSolver, skscope.GraspSolver, skscope.FobaSolver, skscope.OMPSolver)
    methods = {"ggn.solve": by_ggn, "least_squares": by_scipy} | {
        kind.__name__: by_skscope(kind) for kind in kinds
    }
    print(
        f"| method | roots of {RUNS} | with {MOVED} moves | median moves | median ms |\n|---|---:|---:|---:|---:|"
    )
    for name, method in methods.items():
        moves, times = [], []
        for sensors in map(Sensors.drawn, range(RUNS)):
            began = time.perf_counter()
            x = method(sensors)
            times.append(1e3 * (time.perf_counter() - began))
            moves += [int(np.sum(abs(x) > 1e-9))] * bool(abs(sensors.fun(x)).max() < 1e-8)
        tallies = (len(moves), sum(count <= MOVED for count in moves), statistics.median(moves or [np.nan]))
        print(
            f"| {name} | {' | '.join(f'{tally:g}' for tally in tallies)} | {statistics.median(times):.1f} |"
        )


def median_gap(caller: Callable[[Function], object], fun: Function) -> float:
    """The seconds between one return of `fun` and its next call."""
    stamps: list[float] = []

    def stamped(x: Vector) -> Any:
        stamps.append(time.perf_counter())
        value = fun(x)
        stamps.append(time.perf_counter())
        return value

    caller(stamped)
    return float(np.median(np.diff(stamps)[1::2]))


def bridge(name: str, fun: Function, x0: Vector) -> None:
    """Most calls are for differences, with little but the bridge between them. Its fixed part is the time of
    a solve that has nothing to do."""

    def least_seconds(function: Function) -> float:
        return min(timeit.repeat(lambda: ggn.solve(function, x0), number=1, repeat=RUNS))

    solving = min(median_gap(lambda stamped: ggn.solve(stamped, x0), fun) for _ in range(RUNS))
    looping = min(median_gap(lambda stamped: [stamped(x0) for _ in range(999)], fun) for _ in range(RUNS))
    each, calls, total = solving - looping, ggn.solve(fun, x0).nfev, least_seconds(fun)
    fixed = least_seconds(lambda _: [0.0])
    print(
        f"| {name} | {calls} | {1e3 * total:.1f} | {1e6 * each:.2f} | {(fixed + calls * each) / total:.0%} |"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        compare()
        print(
            "\n| function | calls | ms | µs in the bridge for a call | its share |\n|---|---:|---:|---:|---:|"
        )
        bridge("two sums", lambda x: [x[0] + x[1] ** 2 + x[2] - 4, x[0] * x[2] + x[1] - 2], np.zeros(3))
        bridge("the sensors", Sensors.drawn(0).fun, np.zeros(UNKNOWNS))
