"""Bounds in each of the forms that SciPy takes."""

import warnings
from typing import Any

import numpy as np

from ._result import Vector
from ._task import Interval

AMBIGUOUS = (
    "with two variables, `bounds` may be a (low, high) pair for each, or (lb, ub) as for least_squares. "
    "It is taken as pairs; scipy.optimize.Bounds(lb, ub) leaves no doubt"
)


def _ends(low: Any, high: Any, count: int) -> Vector | None:
    """A row for each variable, unless the ends are not one number or `count` of them."""
    try:
        columns = [
            np.broadcast_to(np.where(np.equal(end, np.array(None)), missing, end).astype(float), count)
            for end, missing in [(low, -np.inf), (high, np.inf)]
        ]
    except (TypeError, ValueError):
        return None
    return np.column_stack(columns)


def _as_pairs(entries: list[Any], count: int) -> Vector | None:
    if not all(hasattr(entry, "__len__") and np.ndim(entry) == 1 and len(entry) == 2 for entry in entries):
        return None
    return _ends([entry[0] for entry in entries], [entry[1] for entry in entries], count)


def intervals(bounds: Any, count: int, may_cross: bool) -> list[Interval]:
    """Bounds that are to be repaired `may_cross`."""
    if bounds is None:
        return []
    if hasattr(bounds, "lb"):
        table = _ends(bounds.lb, bounds.ub, count)
    else:
        entries = list(bounds) if np.iterable(bounds) else []
        table, sides = (
            _as_pairs(entries, count),
            _ends(entries[0], entries[1], count) if len(entries) == 2 else None,
        )
        if table is None:
            table = sides
        elif sides is not None and np.all(sides[:, 0] < sides[:, 1]) and not np.array_equal(table, sides):
            if may_cross or np.all(table[:, 0] <= table[:, 1]):
                warnings.warn(AMBIGUOUS, stacklevel=4)
            else:
                table = sides
    if table is None:
        raise ValueError(f"`bounds` must be SciPy's Bounds, (lb, ub), or pairs of shape ({count}, 2)")
    return [(low, high) for low, high in table.tolist()]
