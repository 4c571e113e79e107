"""A system of the user's functions, from the arguments that `solve`, `repair` and `fit` share."""

import itertools
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any, TypeVar

import numpy as np

from ._blocks import Block, PatternGrew, constraint_block, real, spread, with_arguments
from ._bounds import intervals
from ._native import Function
from ._result import Vector
from ._task import Task, indices, priced

Outcome = TypeVar("Outcome")


def quietly() -> AbstractContextManager[Any]:
    """The search goes to wild points on purpose, so NumPy's warnings about them are noise."""
    quiet: dict[str, Any] = {kind: "ignore" for kind, action in np.geterr().items() if action == "warn"}
    return np.errstate(**quiet)


def variables(x0: Any, bounds: Any, free: Any, groups: Iterable[Any], may_cross: bool = False) -> Task:
    start = np.atleast_1d(real(x0, "`x0`"))
    if np.iscomplexobj(x0) and np.any(np.imag(x0)):
        raise ValueError("`x0` is complex, and the variables are real; give each part a variable of its own")
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise ValueError(f"`x0` must be finite, and have shape (n,) with n > 0; it has shape {start.shape}")
    task = Task(start.tolist(), indices(free, start.size, "free"), intervals(bounds, start.size, may_cross))
    task.groups = priced(groups, lambda members: indices(members, start.size, "groups"))
    return task


def amounts(given: Any, count: int, name: str, default: float) -> list[float]:
    if not isinstance(given, Mapping):
        return [] if given is None else spread(given, count, name).tolist()
    filled = np.full(count, default)
    filled[indices(given, count, name)] = list(given.values())
    return filled.tolist()


class Callbacks:
    """Its rows are the values of `fun`, and then those of the `constraints`."""

    def __init__(self, task: Task, fun: Any, args: Any, jac: Any, sparsity: Any, constraints: Any) -> None:
        self.began = time.perf_counter()
        self.task = task
        self.blocks = []
        self.start = self.within_bounds(np.array(task.reference))
        if fun is not None:
            jac = fun.jacobian if jac is None and isinstance(fun, Function) else jac
            slopes = with_arguments(jac, args)
            self.blocks.append(
                Block("`fun`", with_arguments(fun, args), slopes, self.start, sparsity=sparsity)
            )
        is_listed = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
        self.constraints = list(constraints) if is_listed else [constraints] * (constraints is not None)
        for k, constraint in enumerate(self.constraints):
            self.blocks.append(constraint_block(f"constraint {k}", constraint, self.start))
        if not self.blocks:
            raise ValueError("give `fun` or some `constraints`")
        self.rows = sum(block.rows for block in self.blocks)
        self.native = (
            fun if isinstance(fun, Function) and not self.constraints and jac == fun.jacobian else None
        )
        self.functions = [block.fun for block in self.blocks]

    def within_bounds(self, x: Vector) -> Vector:
        return x.clip(*np.array(self.task.bounds).T) if self.task.bounds else x

    def values(self, x: Vector) -> Vector:
        """NaN where there is none."""
        parts = zip(self.functions, self.blocks, strict=True)
        return np.concatenate([block.or_nan(fun, x.copy()) for fun, block in parts])

    def rows_of(self, constraint: Any) -> range | None:
        """None unless it is one of the `constraints`."""
        end = self.rows
        for given, block in zip(reversed(self.constraints), reversed(self.blocks), strict=False):
            if given is constraint:
                return range(end - block.rows, end)
            end -= block.rows
        return None

    def prepare(self, points: Iterable[Vector], subtracts_targets: bool) -> None:
        """Looks for the entries of sparse Jacobians at these points, and gives the task its ranges."""
        is_mostly_sparse = (
            2 * sum(block.rows for block in self.blocks if block.places is not None) > self.rows
        )
        for block, x in itertools.product(self.blocks, points):
            block.explore(self.within_bounds(x))
        for block in self.blocks:
            if is_mostly_sparse:
                block.fill_pattern()
            if subtracts_targets:
                block.subtract_targets()
            self.task.ranges += zip(block.low.tolist(), block.high.tolist(), strict=True)

    def run(self, how: dict[str, Any], attempt: Callable[[list[Block]], Outcome]) -> Outcome:
        """Begins again each time that a sparse Jacobian shows a new entry."""
        moves = np.random.default_rng(0).uniform(0.5, 1, self.start.size) * np.where(
            self.start, abs(self.start), 1
        )
        self.prepare([self.start + 1e-3 * moves], subtracts_targets=how["method"] != "search")
        limit = how["time_limit"]
        while True:
            if limit is not None:
                how["time_limit"] = max(limit - (time.perf_counter() - self.began), 0)
            with suppress(PatternGrew):
                return attempt(self.blocks)
