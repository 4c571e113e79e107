"""Compares `ggn.fit` with abess and PySINDy, by how often each finds exactly the true terms, and by time.

    python3 scripts/run.py benchmarks/fits

ggn has its defaults. Each rival runs with several settings, and its row is that of the setting which recovers most
often, and of those the fastest. All use one thread. Needs the ggn package and scripts/requirements.txt.
"""

import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import abess
import ggn
import numpy as np
import pysindy
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

RUNS = 30
Array = NDArray[np.float64]


class Data(NamedTuple):
    terms: Array
    target: Array
    support: list[int]


def lorenz(rng: np.random.Generator, noise: float) -> Data:
    """dy/dt = 28x - y - xz, among the 20 monomials up to degree 3. The noise is a share of its spread."""

    def slope(_: float, state: Array) -> list[Any]:
        x, y, z = state
        return [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]

    times = np.linspace(0, 20, 2000)
    states = solve_ivp(slope, (0, 20), rng.normal([-8, 7, 27]), t_eval=times, rtol=1e-8).y
    powers = [power for degree in range(4) for power in combinations_with_replacement(range(3), degree)]
    terms, exact = (
        np.column_stack([states[list(power)].prod(axis=0) for power in powers]),
        slope(0, states)[1],
    )
    support = [powers.index(power) for power in [(0,), (1,), (0, 2)]]
    return Data(terms, exact + rng.normal(0, noise * exact.std(), exact.size), support)


def correlated(rng: np.random.Generator, rows: int, columns: int, size: int, correlation: float) -> Data:
    """Each column is so correlated with the last. The true terms have 1 to 2 times the noise."""
    terms = rng.normal(size=(rows, columns))
    for j in range(1, columns):
        terms[:, j] = correlation * terms[:, j - 1] + np.sqrt(1 - correlation**2) * terms[:, j]
    support = sorted(rng.choice(columns, size, replace=False).tolist())
    coefficients = rng.uniform(1, 2, size) * rng.choice([-1, 1], size)
    return Data(terms, terms[:, support] @ coefficients + rng.normal(size=rows), support)


def by_ggn(data: Data) -> Any:
    terms, target, _ = data
    return ggn.fit(lambda x: terms @ x - target, np.zeros(terms.shape[1]), lambda _: terms).x


def by_abess(data: Data, **settings: Any) -> Any:
    """It refuses a constant term, and fits an intercept of its own, which is not counted against it."""
    varies, x = data.terms.std(axis=0) > 0, np.zeros(data.terms.shape[1])
    model = abess.LinearRegression(support_size=range(min(varies.sum(), 25) + 1), **settings)
    x[varies] = model.fit(data.terms[:, varies], data.target).coef_
    return x


def by_pysindy(data: Data, **settings: Any) -> Any:
    return pysindy.STLSQ(**settings).fit(data.terms, data.target).coef_


def settings_of(method: Callable[..., Any]) -> Iterator[dict[str, Any]]:
    if method is by_abess:
        choices: list[dict[str, Any]] = [{"ic_type": name} for name in ("ebic", "gic", "bic")] + [{"cv": 5}]
        yield from (choice | {"exchange_num": count} for choice, count in product(choices, (2, 5)))
    elif method is by_pysindy:
        grid = product((0.05, 0.1, 0.2, 0.35, 0.5, 0.7), (0, 0.05, 5))
        yield from ({"threshold": threshold, "alpha": alpha} for threshold, alpha in grid)
    else:
        yield {}


def score(solve: Callable[[Data], Any], instances: list[Data]) -> tuple[int, float]:
    """The misses, and the median seconds."""
    misses, seconds = 0, []
    for data in instances:
        began = time.perf_counter()
        x = solve(data)
        seconds.append(time.perf_counter() - began)
        misses += np.flatnonzero(x).tolist() != data.support
    return misses, statistics.median(seconds)


def saturating(rng: np.random.Generator) -> tuple[bool, float]:
    """150 sensors each read tanh of a mixture of 20 sources, of which 4 are active."""
    mixing, planted = rng.normal(size=(150, 20)), np.zeros(20)
    planted[rng.choice(20, 4, replace=False)] = rng.uniform(0.5, 2, 4) * rng.choice([-1, 1], 4)
    readings, began = np.tanh(mixing @ planted) + rng.normal(0, 0.05, 150), time.perf_counter()
    result = ggn.fit(
        lambda x: np.tanh(mixing @ x) - readings,
        np.zeros(20),
        lambda x: mixing / np.cosh(mixing @ x)[:, None] ** 2,
    )
    return result.support == np.flatnonzero(planted).tolist(), time.perf_counter() - began


def main() -> None:
    problems: dict[str, Callable[[np.random.Generator], Data]] = {
        "Lorenz, 2,000 × 20, 1% noise": partial(lorenz, noise=0.01),
        "Lorenz, 10% noise": partial(lorenz, noise=0.1),
        "200 × 12, 4 terms, correlation 0.9": partial(
            correlated, rows=200, columns=12, size=4, correlation=0.9
        ),
        "200 × 50, 8 terms, 0.9": partial(correlated, rows=200, columns=50, size=8, correlation=0.9),
        "200 × 1,000, 10 terms, 0.7": partial(correlated, rows=200, columns=1000, size=10, correlation=0.7),
    }
    print(f"| data | method | exact, of {RUNS} | median ms | best setting |\n|---|---|---:|---:|---|")
    for name, make in problems.items():
        instances = [make(np.random.default_rng(1000 + run)) for run in range(RUNS)]
        for label, method in [("ggn", by_ggn), ("abess", by_abess), ("PySINDy", by_pysindy)]:
            scores = [
                (score(partial(method, **settings), instances), settings) for settings in settings_of(method)
            ]
            (misses, seconds), best = min(scores, key=lambda entry: entry[0])
            shown = ", ".join(f"{key} {value}" for key, value in best.items())
            print(
                f"| {name * (method is by_ggn)} | {label} | {RUNS - misses} | {1000 * seconds:.1f} | {shown} |",
                flush=True,
            )
    hits, seconds_each = zip(
        *(saturating(np.random.default_rng(1000 + run)) for run in range(RUNS)), strict=True
    )
    print(
        f"| tanh(Ax), 150 × 20, 4 terms | ggn | {sum(hits)} | {1000 * statistics.median(seconds_each):.1f} | |"
    )


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        main()
