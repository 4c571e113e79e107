"""Puts a repair into a Pyomo model."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from . import _native
from ._origin import Margin, Origin, Path
from ._pyomo_file import is_variable

# The share of a constant by which adding it to a limit may be off.
ROUNDING = 1e-15


def _end(part: Any, entry: dict[str, Any]) -> float:
    return float(part.lb if entry["amount"] < 0 else part.ub)


@dataclass
class PyomoOrigin(Origin):
    """`variables` and `rows` are the model's own, in the file's order."""

    variables: list[Any]
    rows: list[Any]

    def __post_init__(self) -> None:
        self.parts = [
            (self.variables if entry["kind"] == "bounds" else self.rows)[entry["index"]]
            for entry in self.entries
        ]
        values = {id(variable): value for variable, value in zip(self.variables, self.x, strict=False)}
        self.constants = [
            self._constant(part, entry, values) for part, entry in zip(self.parts, self.entries, strict=True)
        ]
        self.are_equations = [not is_variable(part) and part.lb == part.ub for part in self.parts]

    @staticmethod
    def _constant(part: Any, entry: dict[str, Any], values: dict[int, float]) -> float:
        """That of a constraint's body, which the file has moved into its limits. Their difference could cancel."""
        if math.isnan(entry["amount"]) or _end(part, entry) == entry["limit"]:
            return 0.0
        body = part if is_variable(part) else part.body
        return float(pyo.value(replace_expressions(body, values)) - entry["new_limit"])

    def limits(self) -> list[tuple[float, float]]:
        """The old and the new end of each entry, as the model has them."""
        ends = zip(self.parts, self.entries, self.constants, strict=True)
        return [
            (_end(part, entry) if constant else entry["limit"], entry["new_limit"] + constant)
            for part, entry, constant in ends
        ]

    def write_repaired(self, path: Path, margin: Margin) -> None:
        raise TypeError(
            "a Pyomo model writes itself, with its objective: call `apply()`, and then `model.write`"
        )

    def apply(self, margin: Margin) -> None:
        entries = [
            entry
            | {
                "new_limit": entry["new_limit"]
                + constant
                + math.copysign(ROUNDING * constant * (not is_equation), entry["amount"])
            }
            for entry, constant, is_equation in zip(
                self.entries, self.constants, self.are_equations, strict=True
            )
        ]
        ranges = _native.new_ranges(self.function, entries, str(margin))
        for part, entry, is_equation, (low, high) in zip(
            self.parts, entries, self.are_equations, ranges, strict=True
        ):
            if math.isnan(entry["amount"]):
                part.deactivate()
            elif is_equation:
                _set_limits(part, low, high)
            else:
                _set_limits(part, *((low, None) if entry["amount"] < 0 else (None, high)))
        for variable, value in zip(self.variables, self.x, strict=False):
            variable.set_value(value, skip_validation=True)


def _set_limits(part: Any, low: float | None, high: float | None) -> None:
    """An end that is None stays as it is, with any parameter that it holds."""
    if is_variable(part):
        _widen_domain(part, low, high)
    lower = part.lower if low is None else low
    upper = part.upper if high is None else high
    if is_variable(part):
        part.bounds = (lower, upper)
    elif hasattr(part, "storage_key") and low == high:
        part.rhs = low
    elif hasattr(part, "storage_key"):
        part.equality = False
        part.bounds = (lower, upper)
    else:
        part.set_value((part.body, low) if low == high else (lower, part.body, upper))


def _widen_domain(variable: Any, low: float | None, high: float | None) -> None:
    """A domain such as `NonNegativeReals` would overrule the new bound, so its ends become bounds."""
    if not hasattr(variable, "domain_type"):
        least, most = variable.domain.bounds()
        if (low is not None and least is not None and low < least) or (
            high is not None and most is not None and high > most
        ):
            variable.bounds = (variable.lower, variable.upper)
            variable.domain = pyo.Reals
