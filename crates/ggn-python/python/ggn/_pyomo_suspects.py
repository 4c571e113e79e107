"""What `relax` and `keep` make of a Pyomo model's components. What cannot be honoured is an error."""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from ._pyomo_parts import bounds, is_constraint, is_parameter, is_variable, leaves, parts, sides


def _listed(given: Any, argument: str) -> list[Any]:
    """A block stands for its active constraints."""
    listed = []
    for part in parts(given):
        if part.ctype is pyo.Block:
            listed += part.component_data_objects(pyo.Constraint, active=True)
        elif is_variable(part) or is_parameter(part) or is_constraint(part):
            listed.append(part)
        else:
            kinds = "constraints, blocks, variables and mutable Params"
            raise TypeError(f"`{argument}` takes {kinds}, and {part.name} is a {part.ctype.__name__}")
    return listed


class Suspects:
    """`named` are those that `relax` names, or None for all constraints and bounds."""

    def __init__(self, relax: Any, keep: Any) -> None:
        self.kept = ComponentSet(_listed(keep, "keep"))
        self.given = [] if relax is None else _listed(relax, "relax")
        self.named = (
            None if relax is None else ComponentSet(one for one in self.given if one not in self.kept)
        )
        if loose := [part.name for part in self.given if is_variable(part) and not part.fixed]:
            raise ValueError(f"{loose[0]} is not fixed, so there is nothing to relax")
        self.numbers = [part for part in self.named or () if not is_constraint(part)]
        self.kept_numbers = ComponentSet(
            one for one in self.kept if is_parameter(one) or (is_variable(one) and one.fixed)
        )

    def limits(self, rows: list[Any], variables: list[Any]) -> list[list[int]]:
        """By index: the rows that may give way, the variables whose bounds may, and those that are parameters."""
        if self.named is None:
            return [self._unkept(rows), self._unkept(variables), []]
        of_rows = [i for i in self._unkept(rows) if is_constraint(rows[i]) and rows[i] in self.named]
        return [of_rows, [], [j for j, variable in enumerate(variables) if variable in self.named]]

    def _unkept(self, limits: list[Any]) -> list[int]:
        """To keep a number is to keep the limits that it stands in."""

        def holds_kept_number(part: Any) -> bool:
            expressions = (
                sides(part) if is_constraint(part) else [end for ends in bounds(part) for end in ends]
            )
            return any(leaf in self.kept_numbers for leaf in leaves(expressions))

        unkept = (k for k, part in enumerate(limits) if part not in self.kept)
        return [k for k in unkept if not (self.kept_numbers and holds_kept_number(limits[k]))]

    def notes(self, used: Any) -> list[str]:
        """On the components that `relax` names in vain, since no member of theirs is among those `used`."""
        by_component: dict[str, bool] = {}
        for part in self.named or ():
            name = part.parent_component().name if hasattr(part, "parent_component") else part.name
            by_component[name] = by_component.get(name, False) or part in used
        idle = ", ".join(name for name, is_used in by_component.items() if not is_used)
        if self.named is not None and not any(by_component.values()):
            cause = f": no active constraint or bound has a part of {idle}" if idle else ""
            raise ValueError(f"`relax` and `keep` leave nothing that could be relaxed{cause}")
        return [f"No active constraint or bound has a part of {idle}, so no change there can help."] * bool(
            idle
        )
