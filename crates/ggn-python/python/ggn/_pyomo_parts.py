"""What Pyomo's components are, and what they are written with."""

import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression


def is_component(given: Any) -> bool:
    # A slice has every attribute, so it goes first.
    return not isinstance(given, IndexedComponent_slice) and hasattr(given, "ctype")


def parts(components: Any) -> list[Any]:
    """The single variables, parameters or constraints in a component, a slice or a container, or in several."""
    if isinstance(components, str):
        raise TypeError(f"give the component itself, not its name {components!r}")
    if isinstance(components, numbers.Number):
        raise TypeError(
            f"{components} is a number, and no component; a Param must be declared with mutable=True"
        )
    if not is_component(components):
        return [part for component in components for part in parts(component)]
    if getattr(components, "_is_container", False):
        return list(components.components())
    if components.ctype is pyo.Param and not components.parent_component().mutable:
        raise TypeError(f"{components.name} is a constant in every expression; declare it with mutable=True")
    # A kernel constraint has no such method.
    return list(components.values()) if getattr(components, "is_indexed", bool)() else [components]


def is_variable(part: Any) -> bool:
    return bool(getattr(part, "is_variable_type", bool)())


def is_parameter(part: Any) -> bool:
    return bool(getattr(part, "is_parameter_type", bool)())


def is_constraint(part: Any) -> bool:
    return part.ctype is pyo.Constraint or part.ctype.__name__ == "IConstraint"


def top(component: Any) -> Any:
    while (
        parent := component.parent if hasattr(component, "storage_key") else component.parent_block()
    ) is not None:
        component = parent
    return component


def leaves(expressions: Iterable[Any]) -> Iterator[Any]:
    """The variables and the mutable parameters in them, in order. One may come more than once."""
    waiting = list(expressions)[::-1]
    seen = set()
    while waiting:
        part = waiting.pop()
        if type(part) in native_types:
            continue
        if not part.is_expression_type():
            if is_variable(part) or (is_parameter(part) and not part.is_constant()):
                yield part
        elif not (part.is_named_expression_type() and id(part) in seen):
            seen.update([id(part)] if part.is_named_expression_type() else [])
            waiting += reversed(part.args)


def sides(constraint: Any) -> list[Any]:
    return [constraint.lower, constraint.body, constraint.upper]


def bounds(variable: Any) -> list[list[Any]]:
    """Its lower bounds and its upper ones. Pyomo joins the one that it was given with that of its domain."""
    ends = [(variable.lower, MaxExpression), (variable.upper, MinExpression)]
    return [list(end.args) if isinstance(end, joined) else [end] * (end is not None) for end, joined in ends]
