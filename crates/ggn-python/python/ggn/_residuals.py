"""The residuals of a fit as real numbers: without those that are masked, and with both parts of complex ones."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ._blocks import Both, is_sparse, is_undefined, with_arguments
from ._result import Vector
from ._task import Task


class Residuals:
    """`fun` and `jac` are the user's own, unless those need converting."""

    def __init__(self, fun: Any, jac: Any, args: Any, task: Task) -> None:
        self.fun: Callable[..., Any] = with_arguments(fun, args)
        self.jac: Any = with_arguments(jac, args)
        if jac is True:
            both = Both(self.fun)
            self.fun, self.jac = partial(both.part, 0), partial(both.part, 1)
        start = np.array(task.reference)
        within = (lambda x: x.clip(*np.array(task.bounds).T)) if task.bounds else np.copy
        first = self.fun(within(start))
        self.count = int(np.size(first))
        self.rows = [np.arange(self.count), np.arange(0)]
        if np.ndim(first) != 1 or not (np.iscomplexobj(first) or np.ma.isMaskedArray(first)):
            return
        # NumPy also masks what is undefined at one point, and an imaginary part may only happen to be 0 there.
        moves = np.random.default_rng(0).uniform(0.5, 1, start.size) * np.where(start, abs(start), 1)
        samples = [first, *self._at(within(start + 1e-3 * moves)), *self._at(within(start - 1e-3 * moves))]
        is_kept = ~np.all([np.ma.getmaskarray(sample) for sample in samples], axis=0)
        is_complex = np.any([np.ma.filled(sample, 0).imag != 0 for sample in samples], axis=0)
        if not is_kept.any():
            raise ValueError("every residual is masked")
        self.rows = [np.flatnonzero(is_kept), np.flatnonzero(is_kept & is_complex)]
        self.fun = partial(self._converted, self.fun)
        self.jac = partial(self._converted, self.jac) if callable(self.jac) else self.jac

    def _at(self, x: Vector) -> list[Any]:
        try:
            return [self.fun(x)]
        except (OverflowError, ValueError) as error:
            if not is_undefined(error):
                raise
            return []

    def _converted(self, function: Callable[[Vector], Any], x: Vector) -> Vector:
        value = function(x)
        value = np.ma.filled(np.ma.asarray(value.toarray() if is_sparse(value) else value, complex), np.nan)
        if value.shape[:1] != (self.count,):
            raise ValueError(f"`fun` and `jac` must have {self.count} rows, not shape {value.shape}")
        # A part that was 0 at first has no row, so it must stay 0.
        strays = np.delete(value.imag, self.rows[1], axis=0) != 0
        real = value.real.copy()
        real[np.delete(np.arange(self.count), self.rows[1])] += np.where(strays, np.nan, 0)
        return np.concatenate([real[self.rows[0]], value.imag[self.rows[1]]])

    def of_each(self, given: list[float]) -> list[float]:
        """From one number for each of the user's residuals, to one for each row."""
        return [given[i] for i in np.concatenate(self.rows).tolist()]
