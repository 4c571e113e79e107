"""Pyomo models, answered in their own names. Only the values of their variables are changed."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

try:
    from pyomo.common.collections import ComponentMap
    from pyomo.repn.plugins.nl_writer import NLWriter
except ImportError as error:
    raise ImportError("ggn.pyomo needs Pyomo: pip install pyomo") from error

from . import _files
from ._explanation import Explanation
from ._result import Result
from ._task import Group, priced

__all__ = ["explain", "repair", "solve"]


def _parts(components: Any) -> list[Any]:
    """The single variables or constraints in a component, or in several."""
    if hasattr(components, "is_indexed"):
        return list(components.values()) if components.is_indexed() else [components]
    if isinstance(components, str):
        raise TypeError(f"give the component itself, not its name {components!r}")
    return [part for component in components for part in _parts(component)]


def _pairs(amounts: Any) -> Iterable[tuple[Any, float]]:
    return amounts.items() if isinstance(amounts, Mapping) else amounts


class _Written:
    """The model as ggn has read it, with `unfixed` variables among the unknowns."""

    def __init__(self, model: Any, unfixed: list[Any], to_repair: bool = False) -> None:
        fixed = [variable for variable in unfixed if variable.fixed]
        settings = {"linear_presolve": False, "scale_model": False, "skip_trivial_constraints": False}
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"model.{extension}") for extension in ("nl", "row", "col")]
            try:
                for variable in fixed:
                    variable.unfix()
                with (
                    paths[0].open("w", encoding="utf-8") as body,
                    paths[1].open("w", encoding="utf-8") as rows,
                    paths[2].open("w", encoding="utf-8") as columns,
                ):
                    info = NLWriter().write(
                        model, body, rows, columns, symbolic_solver_labels=True, **settings
                    )
            finally:
                for variable in fixed:
                    variable.fix()
            try:
                self.model = _files.read(paths[0], to_repair)
            except ValueError as error:
                raise ValueError(f"{model.name}: {str(error).partition(': ')[2]}") from None
        self.variables, self.task = info.variables, self.model._task
        self.task.names, self.task.labels = (
            [part.name for part in parts] for parts in (info.variables, info.constraints)
        )
        self.places = ComponentMap(
            (part, k) for parts in (info.variables, info.constraints) for k, part in enumerate(parts)
        )

    def indices(self, components: Any, are_variables: bool = True) -> list[int]:
        """Those that are fixed, inactive or unused have none."""
        parts = _parts(components)
        if stray := [part.name for part in parts if part.is_variable_type() != are_variables]:
            raise TypeError(f"{stray[0]} is not a {'variable' if are_variables else 'constraint'}")
        return [self.places[part] for part in parts if part in self.places]

    def amounts(self, given: Any, old: list[float], default: float, are_variables: bool) -> list[float]:
        amounts = old or [default] * self.model.fun.shape[are_variables]
        for components, amount in _pairs(given):
            for index in self.indices(components, are_variables):
                amounts[index] = float(amount)
        return amounts

    def soften(self, soft: Any) -> None:
        """Each constraint of an indexed one is a change of its own."""
        for entry in (
            soft.items() if isinstance(soft, Mapping) else [soft] if hasattr(soft, "is_indexed") else soft
        ):
            if isinstance(entry, Group):
                added = [(self.indices(entry.members, False), float(entry.cost))]
            else:
                components, cost = entry if isinstance(entry, tuple) else (entry, 1.0)
                added = [([i], float(cost)) for i in self.indices(components, False)]
            self.task.soft += [group for group in added if group[0]]

    def finish(self, result: Result, load: bool) -> Result:
        if load and result.success:
            for variable, value in zip(self.variables, result.x.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return result


def solve(
    model: Any,
    *,
    free: Any = (),
    cost: Any = (),
    groups: Iterable[Any] = (),
    soft: Any = (),
    sd: Any = (),
    unfix: Any = (),
    load: bool = True,
    **how: Any,
) -> Result:
    """Meets the active constraints by moving the fewest variables from their values. None counts as 0.

    Args:
        model: A concrete model. Its objective is ignored.
        free: Variables that are solved for, but never counted.
        cost: Pairs of a variable and what moving it costs, or a `ComponentMap`. The default is 1.
        groups: Lists of variables that count as one change, or `ggn.Group`s.
        soft: Constraints that may be broken, each alone or paired with its cost.
        sd: Pairs of a constraint that is a measurement, and its standard deviation.
        unfix: Fixed variables that may move all the same. They stay fixed, at their new values.
        load: Whether a solution is put into the model.
        how: `method`, `seed`, `time_limit`, `callback`, `options`, `sparsity` and `tol`, as for `ggn.solve`.
    """
    written = _Written(model, _parts(unfix))
    task = written.task
    task.free = sorted({*task.free, *written.indices(free)})
    task.costs = written.amounts(cost, task.costs, 1.0, True)
    task.deviations = written.amounts(sd, task.deviations, 0.0, False)
    task.groups += [group for group in priced(groups, written.indices) if group[0]]
    written.soften(soft)
    return written.finish(written.model.solve(**how), load)


def repair(model: Any, relax: Any = None, *, load: bool = True, **how: Any) -> Result:
    """Finds the fewest things to relax in a model that has no solution, while its variables move freely.

    Args:
        model: A concrete model. Its objective is ignored.
        relax: The constraints and fixed variables that may be wrong; the result has those that are in `broken`
            and in `moves`. The default is every constraint and every bound.
        load: Whether the relaxed solution is put into the model. A fixed variable then gets its new value.
        how: As for `solve`.
    """
    if relax is None:
        written = _Written(model, [], to_repair=True)
        return written.finish(written.model.repair(**how), load)
    parts = _parts(relax)
    values = [part for part in parts if part.is_variable_type()]
    if loose := [variable.name for variable in values if not variable.fixed]:
        raise ValueError(f"{loose[0]} is not fixed, so there is nothing to relax")
    written = _Written(model, values)
    written.task.free = sorted(set(range(len(written.variables))) - set(written.indices(values)))
    written.task.soft = []
    written.soften([part for part in parts if not part.is_variable_type()])
    return written.finish(written.model.solve(**how), load)


def explain(model: Any, **how: Any) -> Explanation:
    """Finds a few active constraints and bounds that cannot hold together. The model is not changed.

    Args:
        model: A concrete model. Its objective is ignored, and its fixed variables are constants.
        how: `seed`, `time_limit`, `options` and `tol`, as for `ggn.solve`.
    """
    return _Written(model, [], to_repair=True).model.explain(**how)
