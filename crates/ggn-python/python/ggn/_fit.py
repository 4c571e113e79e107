"""`ggn.fit`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _toml
from ._callbacks import Callbacks, amounts, quietly, variables
from ._record import Record
from ._residuals import Residuals
from ._result import SHOWN, Vector
from ._run import solve_settings
from ._task import Task


@dataclass(eq=False)
class Subset(Record):
    """The best fit that was found for one size."""

    support: list[Any]
    """The counted variables that move. They are fewer than the size allows where more do not help."""
    x: Vector | None
    """None if no fit of this size was found to meet the constraints."""
    squares: float
    """The sum of the squared residuals, each over its `sd`."""
    criterion: float
    """Lower is better."""
    exhaustive: bool
    """Whether every other subset of this size was ruled out, in floats."""


@dataclass(repr=False, eq=False)
class Fitted(Record):
    """The result of a fit. Variables go by index after `fit`, and by name for a file."""

    success: bool
    """Whether a fit was found that meets the constraints."""
    size: int | None
    """The chosen number of changes. The next three fields are those of `path[size]`."""
    support: list[Any]
    x: Vector | None
    squares: float
    standard_errors: Vector | None
    """One for each entry of x: 0 if it has not moved, and infinite if the data do not determine it."""
    undetermined: list[Any]
    noise: float
    """The estimated standard deviation of the residuals, over `sd` if that is given."""
    degrees_of_freedom: int
    violation: float
    """The most by which x misses a constraint."""
    path: list[Subset]
    """For each number of changes from 0."""
    stopped: str | None
    """It is "time-limit" if that has cut the work short."""
    names: list[str] | None
    knee: int | None
    """The size at which the squares stop falling fast, up to the criterion's choice."""
    observations: int
    """The residuals that are fitted. A complex one counts twice, and a masked one not at all."""

    def __repr__(self) -> str:
        if self.x is None or self.standard_errors is None:
            return "Found no fit that meets the constraints."
        names = self.names or [f"x[{j}]" for j in range(len(self.x))]
        moved = [names.index(key) if self.names else key for key in self.support]
        lines = [f"  {names[j]} = {self.x[j]:.6g} +- {self.standard_errors[j]:.2g}" for j in moved[:SHOWN]]
        lines += [f"  and {len(moved) - SHOWN} more"] * (len(moved) > SHOWN)
        if self.knee is not None and self.size is not None and self.knee < self.size:
            advice = 'If the errors are systematic, criterion="knee" chooses that.'
            lines.append(f"The squares stop falling fast at size {self.knee}. {advice}")
        count = f"{self.size} change{'s' * (self.size != 1)}"
        return "\n".join([f"Fitted with {count}; the noise is {self.noise:.3g}.", *lines])


def fit_settings(
    size: int | None = None,
    max_size: int | None = None,
    criterion: str = "ebic",
    seed: int = 0,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    tol: float | None = None,
    **unknown: Any,
) -> dict[str, Any]:
    for name, count in [("size", size), ("max_size", max_size)]:
        if count is not None and not (isinstance(count, int | np.integer) and count >= 0):
            raise ValueError(f"`{name}` must be a whole number from 0 up")
    settings = {"size": size, "max_size": max_size, "criterion": criterion.lower(), **(options or {})}
    given = {key: value for key, value in settings.items() if value is not None}
    return solve_settings("search", seed, time_limit, tol=tol, **unknown) | {
        "settings": _toml.document(given)
    }


def run_fit(
    equations: _native.Function | Sequence[object], task: Task, how: dict[str, Any], keep: list[str]
) -> Fitted:
    def named(places: Iterable[int]) -> list[Any]:
        return [task.names[j] if task.names else j for j in places]

    found = _native.fit(equations, task, how, keep)
    path = [
        Subset(**one | {"support": named(one["support"]), "x": np.array(one["x"]) if one["x"] else None})
        for one in found.pop("path")
    ]
    size = found["size"]
    errors = found["standard_errors"] = None if size is None else np.array(found["standard_errors"])
    chosen = Subset([], None, math.inf, math.inf, False) if size is None else path[size]
    return Fitted(
        success=size is not None,
        support=chosen.support,
        x=chosen.x,
        squares=chosen.squares,
        undetermined=[] if errors is None else named(np.flatnonzero(np.isinf(errors)).tolist()),
        path=path,
        names=task.names,
        **found,
    )


def fit(
    fun: Callable[..., ArrayLike],
    x0: ArrayLike,
    jac: Callable[..., Any] | bool | str | None = None,
    *,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    free: Iterable[int] = (),
    groups: Iterable[Any] = (),
    sd: ArrayLike | Mapping[int, float] | None = None,
    size: int | None = None,
    sparsity: int | None = None,
    max_size: int | None = None,
    criterion: str = "ebic",
    seed: int = 0,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    tol: float | None = None,
) -> Fitted:
    """For each number of entries of x0 that may move, finds the x with the least sum of squares of fun(x, *args).

    The arguments that are not listed here are as for `ggn.solve`.

    Args:
        fun: Returns the residuals. It may be nonlinear. Masked ones are left out, and complex ones count with both parts.
        constraints: They hold exactly, or to `tol`.
        sd: The standard deviation of each residual, of which only the ratios matter. One with 0 holds exactly.
        size: The number of changes. The default leaves that to the `criterion`.
        sparsity: Another name for `size`.
        max_size: Where the path ends. The default is `size`, or else well beyond the criterion's choice.
        criterion: "ebic", "bic", "aic", or "knee" where the errors are systematic.
        options: {"effort": 10} looks longer.
    """
    how = fit_settings(
        sparsity if size is None else size, max_size, criterion, seed, time_limit, options, tol
    )
    task = variables(x0, bounds, free, groups)
    if not callable(fun):
        raise TypeError("`fun` must be callable, since it gives the residuals to fit")
    with quietly():
        residuals = Residuals(fun, jac, args, task)
        system = Callbacks(task, residuals.fun, (), residuals.jac, None, constraints)
        deviations = residuals.of_each(amounts(sd, residuals.count, "sd", 1.0) or [1.0] * residuals.count)
        task.deviations = deviations + [0.0] * (system.rows - len(deviations))
        if not any(task.deviations):
            raise ValueError("`sd` must be above 0 for some residual")
        for block in system.blocks:
            block.make_dense()
        return system.run(how, lambda blocks: run_fit(blocks, task, how, []))
