"""What a solve returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._origin import HasOrigin, Margin, Origin, Path
from ._record import Record

Vector = NDArray[np.float64]
# Lines of each kind that a result prints.
SHOWN = 10


def _at_least(amount: float) -> float:
    """Six digits, rounded up so that typing them in works, but for what is only the rounding of floats."""
    return float(Context(prec=6, rounding=ROUND_CEILING).create_decimal_from_float(amount * (1 - 2e-14)))


def _exactly(value: float) -> str:
    """All its digits, but for those that are only the rounding of floats."""
    short = f"{value:.12g}"
    return short if math.isclose(float(short), value, rel_tol=2e-14) else repr(value)


class Status(IntEnum):
    """Why a solve ended. As in SciPy, 0 is success."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    TIME_LIMIT = 2
    INTERRUPTED = 3
    STALLED = 4
    EVALUATION_FAILED = 5
    SUBPROBLEM_FAILED = 6
    NOT_A_ROOT = 7


@dataclass(frozen=True, eq=False)
class Iterate(Record):
    """What a callback gets if its parameter is named `intermediate_result`."""

    x: Vector
    nit: int
    residual: float
    _values: Callable[[Vector], Vector] | None = field(default=None, repr=False)

    @property
    def fun(self) -> Vector | None:
        """The rows' values at x. Asking for them costs a call."""
        return self._values(self.x) if self._values else None

    def keys(self) -> list[str]:  # type: ignore[override]
        return [*super().keys(), "fun"]


@dataclass(repr=False, eq=False)
class Result(Record, HasOrigin):
    """The answer. Variables and constraints go by index after `solve`, and by name for a file or a Pyomo model."""

    x: Vector
    """The solution, or the best point if there is none. What has not moved has exactly its start."""
    success: bool
    """Whether x is a solution."""
    status: Status
    message: str
    fun: Vector
    """The values of `fun` at x, and then those of the `constraints`."""
    nfev: int
    """Every call of `fun`, those for differences too; without `fun`, of the first constraint."""
    njev: int
    nit: int
    support: list[Any]
    """The counted variables that have moved."""
    moves: dict[Any, tuple[float, float]]
    """The start and the value of each."""
    broken: dict[Any, float]
    """The soft constraints that are broken, with how far each is above its range, or below if negative."""
    changes: int
    """The moved variables outside groups, the moved groups and the broken soft constraints."""
    cost: float
    lower_bound: float | None
    """What any solution must cost."""
    stopped: str | None
    """Why `search` stopped. Only "minimal" means that no solution is cheaper."""
    alternatives: list[list[Any]]
    """Other supports of the same cost."""
    alternatives_broken: list[list[Any]]
    """What each of those breaks."""
    chi_square: float | None
    standard_errors: Vector | None
    """With measurements, one for each entry of x."""
    names: list[str] | None = None
    """The name of each entry of x, if they have names."""
    notes: list[str] = field(default_factory=list)
    violation: float = math.nan
    """The most by which x misses a constraint that it must hold."""
    rule: str | None = None
    """What makes x a solution: "rounding", "nearby-root", "file-tolerance", "tolerance" or "floats"."""
    proved: bool = False
    """Whether it is proved that no solution is cheaper or, without success, that there is none."""
    alternative_amounts: list[dict[Any, float]] = field(default_factory=list)
    """For each of `alternatives_broken`, the amounts, as in `broken`."""
    degrees_of_freedom: int | None = None
    """The measurements, less those that the moved and the free variables use up."""
    undetermined: list[Any] = field(default_factory=list)
    """The variables that the measurements do not determine."""
    limits: dict[Any, float] = field(default_factory=dict)
    """For each of `broken`, the end that gives way."""
    new_limits: dict[Any, float] = field(default_factory=dict)
    """For each of `broken`, an end that x meets."""
    alternative_moves: list[dict[Any, tuple[float, float]]] = field(default_factory=list)
    """For each of `alternatives`, the moves, as in `moves`."""
    all_alternatives: bool = False
    """Whether every further set of changes of that cost has been ruled out, if only in floats."""

    def write(self, path: Path, margin: Margin = 0) -> None:
        """Writes a model file's model with the new limits, as .ggn, .lp or .mps. See `apply` for the `margin`."""
        self._solved_origin().write_repaired(path, margin)

    def apply(self, margin: Margin = 0) -> None:
        """Puts the new limits, the new parameters and the solution into a Pyomo model.

        A `margin`, such as `"1%"` or `0.5`, puts each limit that much further out. It makes an equation a range.
        """
        self._solved_origin().apply(margin)

    def _solved_origin(self) -> Origin:
        if not self.success:
            raise ValueError("no solution was found, so there is no repair to hand back")
        return self._require_origin()

    def __repr__(self) -> str:
        def name(key: Any, array: str) -> str:
            return key if isinstance(key, str) else f"{array}[{key}]"

        def excess(key: Any, amount: float) -> str:
            if not math.isfinite(amount):
                return "undefined"
            text = f"too {'high' if amount > 0 else 'low'} by {_at_least(abs(amount)):.6g}"
            if not math.isfinite(self.new_limits.get(key, math.nan)):
                return text
            return f"{text}, so {self.limits[key]:.12g} -> {_exactly(self.new_limits[key])}"

        def move(key: Any, old: float, new: float) -> str:
            return f"{name(key, 'x')}: {old:.9g} -> {_exactly(new)}"

        def alternative(moves: dict[Any, tuple[float, float]], broken: list[Any]) -> str:
            if len(moves) == 1 and not broken:
                return "".join(move(key, *values) for key, values in moves.items())
            names = [*(name(key, "x") for key in moves), *(name(key, "fun") for key in broken)]
            return ", ".join(names[:SHOWN] + [f"and {len(names) - SHOWN} more"] * (len(names) > SHOWN))

        others = zip(self.alternative_moves, self.alternatives_broken, strict=False)
        rows = {
            "message": [self.message, *self.notes],
            "success": [str(self.success)],
            "moves": [move(key, *values) for key, values in self.moves.items()],
            "broken": [f"{name(key, 'fun')}: {excess(key, amount)}" for key, amount in self.broken.items()],
            "cost": [f"{self.cost:g}" + (f" (at least {self.lower_bound:g})" if self.lower_bound else "")],
            "chi_square": [] if self.chi_square is None else [f"{self.chi_square:.4g}"],
            "undetermined": [", ".join(name(key, "x") for key in self.undetermined)]
            * bool(self.undetermined),
            "alternatives": [alternative(*other) for other in others],
            "x": np.array2string(self.x, threshold=SHOWN, precision=6).splitlines(),
            "nfev": [str(self.nfev)],
        }
        lines = []
        for title, texts in rows.items():
            shown = texts[:SHOWN] + [f"and {len(texts) - SHOWN} more"] * (len(texts) > SHOWN)
            lines += [f"{'' if k else title + ':':>13} {text}" for k, text in enumerate(shown)]
        return "\n".join(lines)
