"""`ggn.solve`."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._blocks import Block, PatternGrew, constraint_block, real, spread, with_arguments
from ._native import Function
from ._result import Result, Vector
from ._run import manner, run
from ._task import Interval, Task, indices, priced


def solve(
    fun: Callable[..., ArrayLike] | None,
    x0: ArrayLike,
    args: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    bounds: Any = None,
    constraints: Any = (),
    free: Iterable[int] = (),
    cost: ArrayLike | Mapping[int, float] | None = None,
    groups: Iterable[Any] = (),
    method: str = "search",
    seed: int = 0,
    time_limit: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    soft: Iterable[Any] = (),
    sd: ArrayLike | Mapping[int, float] | None = None,
    sparsity: int | None = None,
    tol: float | None = None,
    jac_sparsity: Any = None,
) -> Result:
    """Finds x with fun(x, *args) = 0 that differs from x0 in as few entries as it can.

    The rows of the system are the values of `fun`, and then those of the `constraints`.

    Args:
        fun: Returns a vector. NaN rejects a step, and an exception ends the solve. It may be None.
        x0: The start, from which moves are counted.
        args: Further arguments of `fun` and `jac`.
        jac: Returns the Jacobian, dense or sparse. True if `fun` returns it too. The default takes differences.
        bounds: SciPy's `Bounds`, or a (low, high) pair for each variable. None is no bound.
        constraints: SciPy's `LinearConstraint`s, `NonlinearConstraint`s or dictionaries.
        free: The variables that are solved for, but never counted.
        cost: What moving each variable costs, as a vector or by index. The default is 1.
        groups: Lists of variables that count as one change. A `Group` has a cost too.
        method: One of `ggn methods`. Only "search" honours all these arguments.
        seed: Seeds the random choices.
        time_limit: Seconds, after which it returns the best so far.
        callback: Gets each iterate, as in SciPy. It stops the solve by returning True or raising StopIteration.
        options: The method's settings, such as {"effort": 10}; and "threads", for a function that lives in Rust.
        soft: The rows that may be broken, each one change: a list, in which a `Group` may stand, or costs by row.
        sd: The standard deviations of the rows that are measurements: a vector with 0 for the rest, or by row.
        sparsity: The number of moves: a target for "search", and what some other methods must be told.
        tol: Accepts a residual of at most this norm. The default asks each equation to hold to its rounding.
        jac_sparsity: A matrix that is nonzero wherever the Jacobian of `fun` can be.
    """
    how = manner(method, seed, time_limit, callback, options, sparsity, tol)
    start = np.atleast_1d(real(x0, "`x0`")).copy()
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise ValueError(f"`x0` must be finite, and have shape (n,) with n > 0; it has shape {start.shape}")
    task = Task(start.tolist(), indices(free, start.size, "free"), _intervals(bounds, start.size))
    task.costs = _amounts(cost, start.size, "cost", 1.0)
    task.groups = priced(groups, lambda members: indices(members, start.size, "groups"))

    # The search goes to wild points on purpose, so NumPy's warnings about them are noise.
    quiet: dict[str, Any] = {kind: "ignore" for kind, action in np.geterr().items() if action == "warn"}
    with np.errstate(**quiet):
        inside = start.clip(*np.array(task.bounds).T) if task.bounds else start
        blocks = _blocks(fun, args, jac, jac_sparsity, constraints, inside)
        rows = sum(block.rows for block in blocks)
        task.deviations = _amounts(sd, rows, "sd", 0.0)
        task.soft = priced(soft, lambda members: indices(members, rows, "soft"))
        if (
            isinstance(fun, Function)
            and len(blocks) == 1
            and callback is None
            and jac in (None, fun.jacobian)
        ):
            return run(fun, fun, task, how)
        return _solve_blocks(blocks, inside, task, how)


def _intervals(bounds: Any, count: int) -> list[Interval]:
    if bounds is None:
        return []
    if hasattr(bounds, "lb"):
        ends = (spread(end, count, "bounds").tolist() for end in (bounds.lb, bounds.ub))
        return list(zip(*ends, strict=True))
    pairs = np.array(list(bounds), object)
    if pairs.shape != (count, 2):
        raise ValueError(
            f"`bounds` must be SciPy's Bounds, or pairs of shape ({count}, 2), not {pairs.shape}"
        )
    return [
        (-np.inf if low is None else float(low), np.inf if high is None else float(high))
        for low, high in pairs
    ]


def _amounts(given: Any, count: int, name: str, default: float) -> list[float]:
    if not isinstance(given, Mapping):
        return [] if given is None else spread(given, count, name).tolist()
    amounts = np.full(count, default)
    amounts[indices(given, count, name)] = list(given.values())
    return amounts.tolist()


def _blocks(fun: Any, args: Any, jac: Any, sparsity: Any, constraints: Any, x: Vector) -> list[Block]:
    blocks, args = [], args if isinstance(args, tuple) else (args,)
    if fun is not None:
        jac = fun.jacobian if jac is None and isinstance(fun, Function) else jac
        slopes = with_arguments(jac, args) if callable(jac) else jac
        blocks.append(Block("`fun`", with_arguments(fun, args), slopes, x, sparsity=sparsity))
    listed = (
        constraints if isinstance(constraints, list | tuple) else [constraints] * (constraints is not None)
    )
    blocks += [constraint_block(f"constraint {k}", constraint, x) for k, constraint in enumerate(listed)]
    if not blocks:
        raise ValueError("give `fun` or some `constraints`")
    return blocks


def _solve_blocks(blocks: list[Block], inside: Vector, task: Task, how: dict[str, Any]) -> Result:
    funs = [(block.fun, block.to_vector) for block in blocks]
    nearby = inside + 1e-3 * np.random.default_rng(0).uniform(0.5, 1, inside.size) * np.where(
        inside, abs(inside), 1
    )
    sparse_rows = sum(block.rows for block in blocks if block.places is not None)
    is_mostly_sparse = 2 * sparse_rows > sum(block.rows for block in blocks)
    for block in blocks:
        block.explore(nearby.clip(*np.array(task.bounds).T) if task.bounds else nearby.copy())
        if is_mostly_sparse:
            block.fill_pattern()
        if how["method"] != "search":
            block.subtract_targets()
        task.ranges += zip(block.low.tolist(), block.high.tolist(), strict=True)

    def values(x: Vector) -> Vector:
        return np.concatenate([to_vector(fun(x.copy())) for fun, to_vector in funs])

    while True:
        began = time.perf_counter()
        try:
            return run(blocks, values, task, how)
        except PatternGrew:
            if how["time_limit"] is not None:
                how["time_limit"] = max(how["time_limit"] - (time.perf_counter() - began), 0)
