"""`ggn.solve` and `ggn.repair`."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ._blocks import spread
from ._callbacks import Callbacks, amounts, quietly, variables
from ._result import Result
from ._run import run, solve_settings
from ._task import Suspicion, indices, priced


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
    integrality: ArrayLike | None = None,
) -> Result:
    """Finds x with fun(x, *args) = 0 that differs from x0 in as few entries as it can.

    The rows of the system are the values of `fun`, and then those of the `constraints`.

    Args:
        fun: Returns a vector. NaN rejects a step, as does an overflow or a domain error in `math`; any other
            exception ends the solve. It may be None.
        x0: The start, from which moves are counted.
        args: Further arguments of `fun` and `jac`.
        jac: Returns the Jacobian, dense or sparse. True if `fun` returns it too. The default takes differences.
        bounds: SciPy's `Bounds`, a (low, high) pair for each variable, or (lb, ub). None is no bound.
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
        integrality: As in SciPy: 1 for a variable that must be whole and 0 for a real one, or one number for all.
            `fun` is called at values between the whole ones too.
    """
    how = solve_settings(method, seed, time_limit, callback, options, sparsity, tol)
    task = variables(x0, bounds, free, groups)
    task.integers = _integers(integrality, len(task.reference))
    with quietly():
        return _answer(Callbacks(task, fun, args, jac, jac_sparsity, constraints), cost, soft, sd, how)


def repair(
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
    relax: Any = None,
    keep: Any = (),
    keep_bounds: bool = False,
    soft: Iterable[Any] = (),
    sd: ArrayLike | Mapping[int, float] | None = None,
    sparsity: int | None = None,
    tol: float | None = None,
    jac_sparsity: Any = None,
    integrality: ArrayLike | None = None,
) -> Result:
    """Finds the fewest rows and bounds to relax, with every variable free. They are the result's `broken`.

    The other arguments are those of `ggn.solve`. A row is known by its index, and the bounds of variable 2 as
    "bounds of 2". Bounds that may be relaxed do not limit where `fun` is called.

    Args:
        relax: The only suspects: rows, members of `constraints`, "bounds of 2", or "bounds" for all of those.
        keep: Likewise, what must hold.
        keep_bounds: Whether all bounds must hold.
    """
    how = solve_settings(method, seed, time_limit, callback, options, sparsity, tol)
    task = variables(x0, bounds, free, groups, may_cross=True)
    task.integers = _integers(integrality, len(task.reference))
    with quietly():
        system = Callbacks(task, fun, args, jac, jac_sparsity, constraints)
        names = [[str(i) for i in range(system.rows)], [f"bounds of {j}" for j in range(len(task.reference))]]
        suspects = {*names[0], *names[1]} if relax is None else _limits(system, relax, names[1], "relax")
        suspects -= _limits(system, keep, names[1], "keep") | set(names[1] if keep_bounds else ())
        if not suspects:
            raise ValueError("`relax` and `keep` leave nothing that could be relaxed")
        rows, of_bounds = ([k for k, name in enumerate(kind) if name in suspects] for kind in names)
        task.repair = Suspicion(limits=[rows, of_bounds, []])
        return _answer(system, cost, soft, sd, how)


def _integers(integrality: ArrayLike | None, count: int) -> list[int]:
    kinds = spread(0 if integrality is None else integrality, count, "integrality").tolist()
    if not set(kinds) <= {0, 1}:
        raise ValueError(
            "`integrality` must be 0 or 1; semi-continuous and semi-integer variables are not supported"
        )
    return [j for j, kind in enumerate(kinds) if kind]


def _limits(system: Callbacks, given: Any, bounds: list[str], argument: str) -> set[str]:
    if (rows := system.rows_of(given)) is not None:
        return set(map(str, rows))
    if isinstance(given, str) and (given == "bounds" or given in bounds):
        return set(bounds) if given == "bounds" else {given}
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable | numbers.Integral):
        raise TypeError(
            f"`{argument}` takes rows, members of `constraints` and names such as 'bounds of 0', not {given!r}"
        )
    entries = list(given) if isinstance(given, Iterable) else [given]
    is_row = [
        isinstance(entry, numbers.Integral) or type(entry).__name__ in ("bool", "bool_") for entry in entries
    ]
    numbered = indices(
        [entry for entry, flag in zip(entries, is_row, strict=True) if flag], system.rows, argument
    )
    others = (entry for entry, flag in zip(entries, is_row, strict=True) if not flag)
    return set(map(str, numbered)).union(*(_limits(system, entry, bounds, argument) for entry in others))


def _answer(system: Callbacks, cost: Any, soft: Any, sd: Any, how: dict[str, Any]) -> Result:
    task = system.task
    task.costs = amounts(cost, len(task.reference), "cost", 1.0)
    task.deviations = amounts(sd, system.rows, "sd", 0.0)
    task.soft = priced(soft, lambda members: indices(members, system.rows, "soft"))
    if system.native is not None and how["callback"] is None:
        return run(system.native, system.native, task, how)
    result = system.run(how, lambda blocks: run(blocks, system.values, task, how))
    result.nfev, result.njev = system.blocks[0].calls()
    return result
