"""A Pyomo model's active constraints as an .nl file. They are copied first, so the writer sees no objective."""

import logging
import math
import numbers
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.log import LoggingIntercept
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import ExpressionReplacementVisitor, identify_variables
from pyomo.network import Port
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.repn.util import categorize_valid_components

from ._pyomo_parts import bounds, is_parameter, is_variable, leaves, parts, sides

KNOWN = {pyo.Block, pyo.Constraint, pyo.Expression, pyo.ExternalFunction, pyo.Objective, Port}
KNOWN |= {pyo.BuildAction, pyo.BuildCheck, pyo.Param, pyo.RangeSet, pyo.Set, pyo.Suffix, pyo.Var}
SUFFIXES = ("cost", "free", "group", "sd", "sosno", "ref")
# Pyomo adds up fixed values in floats, which may miss by this share of the largest.
FOLDING = 1e-12


@contextmanager
def _unfixing(variables: list[Any]) -> Iterator[None]:
    fixed = [variable for variable in variables if variable.fixed]
    try:
        for variable in fixed:
            variable.fixed = False
        yield
    finally:
        for variable in fixed:
            variable.fixed = True


def _replacing(by_id: dict[int, Any]) -> Callable[[Any], Any]:
    """One visitor serves all expressions, since making it takes longer than most of them do."""
    visitor = ExpressionReplacementVisitor(substitute=by_id)
    return lambda expression: visitor.walk_expression(expression)


def _is_outside(value: float, low: float | None, high: float | None, slack: float = 0.0) -> bool:
    return (low is not None and value < low - slack) or (high is not None and value > high + slack)


def _crossed(model: Any) -> list[Any]:
    """The variables whose bounds no value meets."""
    bounded = (one for one in model.component_data_objects(pyo.Var, active=True) if None not in one.bounds)
    return [variable for variable in bounded if not variable.fixed and variable.lb > variable.ub]


class File:
    """`variables` and `rows` are the model's own, in the file's order. A fixed variable outside its bounds is a row.

    The `movable` are fixed variables and Params, which are variables in the file. A bound that holds such a Param is a row,
    and `open_bounds` has what is then left of that variable's own.
    """

    def __init__(self, model: Any, movable: list[Any], path: Path) -> None:
        _, unknown = categorize_valid_components(model, valid=KNOWN)
        for components in unknown.values():
            kind = components[0].ctype.__name__
            raise ValueError(f"{model.name}: {components[0].name} is a {kind}, which is not supported")
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        if not constraints:
            raise ValueError(f"{model.name}: the model has no active constraint")
        self.copy, self.copies = pyo.ConcreteModel(), ComponentMap()
        self.open_bounds = ComponentMap()
        self.copy.rows, self.copy.zero = pyo.ConstraintList(), pyo.Var()
        self.copy.zero.fix(0)
        # A file needs a variable, even if all of the model's are fixed.
        self.copy.spare = pyo.Var(bounds=(0, 0))
        parameters = list(ComponentSet(filter(is_parameter, movable)))
        self.copy.stand_ins = pyo.VarList()
        self.stand_ins = {id(parameter): self.stand_in(parameter) for parameter in parameters}
        with _unfixing(list(filter(is_variable, movable))):
            try:
                with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                    self.add_constraints(model, constraints)
                    self.add_open_bounds(model, constraints)
                    self.add_suffixes(model)
                    info = self.write(path, _crossed(model))
            except Exception as error:
                if cause := undefined(constraints):
                    raise ValueError(f"{model.name}: {cause}") from None
                raise ValueError(f"{model.name}: {error}") from error
        originals = ComponentMap(
            (copy, original) for original, copies in self.copies.items() for copy in copies
        )
        originals.update((self.stand_ins[id(parameter)], parameter) for parameter in parameters)
        unknowns = [originals.get(variable, variable) for variable in info.variables]
        self.variables = [variable for variable in unknowns if variable is not self.copy.spare]
        self.rows = [originals[row] for row in info.constraints]
        self.names = [variable.name for variable in unknowns]
        self.labels = [f"bounds of {row.name}" if is_variable(row) else row.name for row in self.rows]
        for extension, names in [(".col", self.names), (".row", self.labels)]:
            path.with_suffix(extension).write_text("\n".join(names), encoding="utf-8")

    def stand_in(self, parameter: Any) -> Any:
        """A variable that starts at the parameter's value, and keeps to its domain."""
        value = parameter.value
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ValueError(f"{parameter.name} is {value!r}, and only a finite number can be changed")
        domain = parameter.parent_component().domain if hasattr(parameter, "parent_component") else pyo.Reals
        low, high, step = (None, None, 0) if domain.name == "Any" else domain.get_interval()
        if step not in (0, 1):
            raise ValueError(f"the domain of {parameter.name} is no interval of real or of whole numbers")
        variable = self.copy.stand_ins.add()
        variable.domain, variable.bounds = pyo.Integers if step else pyo.Reals, (low, high)
        variable.set_value(value, skip_validation=True)
        return variable

    def varies(self, expression: Any) -> bool:
        return bool(self.stand_ins) and any(id(leaf) in self.stand_ins for leaf in leaves([expression]))

    def add_constraints(self, model: Any, constraints: list[Any]) -> None:
        fixed = (variable for variable in model.component_data_objects(pyo.Var) if variable.fixed)
        outside = [one for one in fixed if one.value is not None and _is_outside(one.value, *one.bounds)]
        replaced = _replacing({id(variable): variable.value for variable in outside} | self.stand_ins)
        for constraint in constraints:
            lower, body, upper = sides(constraint)
            body = replaced(body) if outside or self.varies(body) else body
            if not self.varies(lower) and not self.varies(upper):
                self.add_row(constraint, constraint.lb, body, constraint.ub)
                continue
            ends = [(lower, 0, 0)] if constraint.equality else [(lower, 0, None), (upper, None, 0)]
            for end, low, high in ends:
                if end is not None and math.isfinite(pyo.value(end)):
                    self.add_row(constraint, low, body - replaced(end), high)
        for variable in outside:
            least, most = self.own_bounds(variable)
            self.add_row(variable, least, variable.value, most)

    def own_bounds(self, variable: Any) -> tuple[float, float]:
        """Those that hold no parameter that may move."""
        lower, upper = ([pyo.value(end) for end in ends if not self.varies(end)] for ends in bounds(variable))
        return max(lower, default=-math.inf), min(upper, default=math.inf)

    def add_open_bounds(self, model: Any, constraints: list[Any]) -> None:
        if not self.stand_ins:
            return
        replaced = _replacing(self.stand_ins)
        used = filter(is_variable, leaves(constraint.body for constraint in constraints))
        for variable in ComponentSet([*model.component_data_objects(pyo.Var, active=True), *used]):
            value = variable.value if variable.fixed else variable
            for ends, (low, high) in zip(bounds(variable), [(0, None), (None, 0)], strict=True):
                for end in filter(self.varies, ends if value is not None else ()):
                    self.add_row(variable, low, value - replaced(end), high)
                    self.open_bounds[variable] = self.own_bounds(variable)

    def add_row(self, original: Any, low: float | None, body: Any, high: float | None) -> None:
        low, high = (None if end == far else end for end, far in [(low, -math.inf), (high, math.inf)])
        if low is None and high is None:
            low, body, high = 0, self.copy.zero, 0
        elif pyo.is_fixed(body):
            value = pyo.value(body)
            sizes = [abs(value), *(abs(variable.value) for variable in identify_variables(body))]
            if not _is_outside(value, low, high, FOLDING * max(filter(math.isfinite, sizes), default=0)):
                value = min(max(value, -math.inf if low is None else low), math.inf if high is None else high)
            body = self.copy.zero + value
        self.copies.setdefault(original, []).append(self.copy.rows.add((low, body, high)))

    def add_suffixes(self, model: Any) -> None:
        for name in SUFFIXES:
            self.copy.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
        for suffix in reversed(list(model.component_objects(pyo.Suffix, active=True))):
            if suffix.local_name in SUFFIXES and suffix.direction & pyo.Suffix.EXPORT:
                own = self.copy.component(suffix.local_name)
                for component, value in suffix.items():
                    for part in parts(component):
                        for copy in [part] if is_variable(part) else self.copies.get(part, []):
                            own[copy] = value

    def write(self, path: Path, crossed: list[Any]) -> Any:
        """The writer leaves out a variable that is in no constraint, unless it is told to keep it."""
        settings: dict[str, Any] = {
            "linear_presolve": False,
            "scale_model": False,
            "skip_trivial_constraints": False,
        }
        for kept in [crossed, [self.copy.spare]]:
            with path.open("w", encoding="utf-8") as file:
                info = NLWriter().write(self.copy, file, export_nonlinear_variables=kept, **settings)
            if info.variables:
                break
        return info


def undefined(constraints: list[Any]) -> str | None:
    """Which constraint has no value, or a number that cannot be."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        for constraint in constraints:
            for variable in identify_variables(constraint.body):
                if variable.fixed and (variable.value is None or math.isnan(variable.value)):
                    return f"{variable.name} is fixed, but has no value; {constraint.name} uses it"
            try:
                terms = generate_standard_repn(constraint.body, quadratic=False)
                for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                    if not math.isfinite(coefficient):
                        return f"in {constraint.name}, the coefficient of {variable.name} is {coefficient}"
                if any(
                    math.isnan(number) for number in [terms.constant, constraint.lb or 0, constraint.ub or 0]
                ):
                    raise ValueError("NaN")
                if not all(math.isfinite(number) for number in _numbers(constraint.body)):
                    return f"{constraint.name} holds a number that is not finite"
            except (ArithmeticError, TypeError, ValueError) as error:
                return f"{constraint.name} is undefined at the values of its fixed variables and parameters ({error})"
    return None


def _numbers(expression: Any) -> Iterator[float]:
    """The values of its parts that do not vary."""
    waiting = [expression]
    while waiting:
        part = waiting.pop()
        if type(part) in native_numeric_types or not part.is_expression_type():
            if pyo.is_fixed(part):
                yield pyo.value(part)
        else:
            waiting += [argument for argument in part.args if not isinstance(argument, str)]
