"""Puts a repair into a Pyomo model."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from . import _native
from ._origin import Margin, Origin, Path
from ._pyomo_parts import is_parameter, is_variable

# The share of a constant by which adding it to a limit may be off.
ROUNDING = 1e-15


class _Change:
    """An entry of `broken`, in the terms of its constraint or variable. The `values` are the solution's, by `id`.

    A limit that `is_shared` may move further than its own row needs.
    """

    def __init__(self, part: Any, entry: dict[str, Any], values: dict[int, float], is_shared: bool) -> None:
        self.part, self.entry = part, entry
        self.is_lower = entry["amount"] < 0
        self.is_undefined = math.isnan(entry["amount"])
        self.is_equation = not is_variable(part) and part.lb == part.ub
        self.old = math.nan if self.is_undefined else float(part.lb if self.is_lower else part.ub)
        self.new = entry["new_limit"]
        if not self.is_undefined and self.old != entry["limit"]:
            # The file has moved a constant of the body into the limits. The difference of the two could cancel.
            value = float(pyo.value(replace_expressions(part if is_variable(part) else part.body, values)))
            room = 0.0 if self.is_equation else ROUNDING * (value - self.new)
            self.new = value + math.copysign(room, entry["amount"])
            if is_shared and not self.is_equation:
                moved = self.old + entry["new_limit"] - entry["limit"]
                self.new = min(self.new, moved) if self.is_lower else max(self.new, moved)

    def apply(self, low: float, high: float) -> None:
        if self.is_undefined:
            self.part.deactivate()
        elif self.is_equation:
            _set_limits(self.part, low, high)
        elif self.is_lower:
            _set_limits(self.part, low, None)
        else:
            _set_limits(self.part, None, high)


@dataclass
class PyomoOrigin(Origin):
    """`variables` and `rows` are the model's own, in the file's order."""

    variables: list[Any]
    rows: list[Any]

    def __post_init__(self) -> None:
        parts = {"bounds": self.variables, "constraint": self.rows}
        values = {id(variable): value for variable, value in zip(self.variables, self.x, strict=False)}
        is_shared = bool(self.task.repair and self.task.repair.families)
        self.changes = [
            _Change(parts[one["kind"]][one["index"]], one, values, is_shared) for one in self.entries
        ]

    def write_repaired(self, path: Path, margin: Margin) -> None:
        raise TypeError(
            "a Pyomo model writes itself, with its objective: call `apply()`, and then `model.write`"
        )

    def apply(self, margin: Margin) -> None:
        entries = [change.entry | {"new_limit": change.new} for change in self.changes]
        ranges = _native.new_ranges(self.function, entries, str(margin))
        x = self.point(margin)
        # A parameter's own rule may refuse its value, so those go first.
        for part, value in zip(self.variables, x, strict=False):
            if is_parameter(part) and value != part.value:
                _set_parameter(part, value)
        for change, (low, high) in zip(self.changes, ranges, strict=True):
            change.apply(low, high)
        load(self.variables, x)


def load(variables: list[Any], x: list[float]) -> None:
    for variable, value in zip(variables, x, strict=False):
        if is_variable(variable):
            variable.set_value(value, skip_validation=True)


def _set_parameter(parameter: Any, value: float) -> None:
    """A domain such as `PositiveReals` lacks its end, so it gets the float beside that."""
    domain = parameter.parent_component().domain if hasattr(parameter, "parent_component") else pyo.Reals
    if value not in domain:
        value = math.nextafter(value, parameter.value)
    parameter.value = int(value) if value.is_integer() and isinstance(parameter.value, int) else value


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
            variable.domain = pyo.Integers if variable.is_integer() else pyo.Reals
