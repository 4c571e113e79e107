"""Pyomo models, answered in their own names. Only `result.apply()` changes more than values."""

import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

try:
    from pyomo.common.collections import ComponentMap
except ImportError as error:
    raise ImportError("ggn.pyomo needs Pyomo: pip install pyomo") from error

from . import _files
from ._explanation import Explanation, Member
from ._pyomo_file import File, is_component, is_variable, parts, undefined
from ._pyomo_repair import PyomoOrigin
from ._result import Result
from ._task import Group, priced

__all__ = ["explain", "repair", "solve"]

LONGEST_TEXT = 90


def _top(component: Any) -> Any:
    while (
        parent := component.parent if hasattr(component, "storage_key") else component.parent_block()
    ) is not None:
        component = parent
    return component


def _pairs(amounts: Any) -> Iterable[tuple[Any, float]]:
    return amounts.items() if isinstance(amounts, Mapping) else amounts


class _Written:
    """The model as ggn has read it, with `unfixed` variables among the unknowns."""

    def __init__(self, model: Any, unfixed: list[Any], relax_integers: bool, to_repair: bool = False) -> None:
        self.top = _top(model)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            file = File(model, unfixed, path)
            try:
                self.model = _files.read(path, to_repair, relax_integers)
            except ValueError as error:
                cause = undefined([row for row in file.rows if not is_variable(row)])
                raise ValueError(f"{model.name}: {cause or str(error).partition(': ')[2]}") from None
        self.variables, self.rows, self.task = file.variables, file.rows, self.model._task
        self.task.names, self.task.labels = file.names, file.labels
        # The file does not tell a binary from an integer whose bounds are 0 and 1.
        self.task.binaries = [j for j in self.task.integers if file.variables[j].is_binary()]
        self.places = ComponentMap((row, i) for i, row in enumerate(file.rows) if not is_variable(row))
        self.places.update((variable, j) for j, variable in enumerate(file.variables))
        self.require_own(unfixed)

    def require_own(self, given: list[Any]) -> None:
        if stray := [part.name for part in given if part not in self.places and _top(part) is not self.top]:
            raise ValueError(f"{stray[0]} belongs to another model; after `clone`, give the copy's own")

    def indices(self, components: Any, are_variables: bool = True) -> list[int]:
        """Those that are fixed, inactive or unused have none."""
        given = parts(components)
        if stray := [part.name for part in given if is_variable(part) != are_variables]:
            raise TypeError(f"{stray[0]} is not a {'variable' if are_variables else 'constraint'}")
        self.require_own(given)
        return [self.places[part] for part in given if part in self.places]

    def amounts(self, given: Any, old: list[float], default: float, are_variables: bool) -> list[float]:
        amounts = old or [default] * self.model.fun.shape[are_variables]
        for components, amount in _pairs(given):
            for index in self.indices(components, are_variables):
                amounts[index] = float(amount)
        return amounts

    def soften(self, soft: Any) -> None:
        """Each constraint of an indexed one is a change of its own."""
        for entry in [soft] if is_component(soft) else _pairs(soft):
            if isinstance(entry, Group):
                added = [(self.indices(entry.members, False), float(entry.cost))]
            else:
                components, cost = entry if isinstance(entry, tuple) else (entry, 1.0)
                added = [([i], float(cost)) for i in self.indices(components, False)]
            self.task.soft += [group for group in added if group[0]]

    def finish(self, result: Result, load: bool) -> Result:
        result.x, result.names = result.x[: len(self.variables)], [one.name for one in self.variables]
        if not result.success:
            return result
        origin = PyomoOrigin(**vars(result._origin), variables=self.variables, rows=self.rows)
        result._origin = origin
        for key, change in zip(result.broken, origin.changes, strict=True):
            result.limits[key], result.new_limits[key] = change.old, change.new
        if load:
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
    relax_integers: bool = False,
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
        relax_integers: Whether to take integer variables as real.
        how: `method`, `seed`, `time_limit`, `callback`, `options`, `sparsity` and `tol`, as for `ggn.solve`.
    """
    written = _Written(model, parts(unfix), relax_integers)
    task = written.task
    task.free = sorted({*task.free, *written.indices(free)})
    task.costs = written.amounts(cost, task.costs, 1.0, True)
    task.deviations = written.amounts(sd, task.deviations, 0.0, False)
    task.groups += [group for group in priced(groups, written.indices) if group[0]]
    written.soften(soft)
    return written.finish(written.model.solve(**how), load)


def repair(
    model: Any, relax: Any = None, *, load: bool = True, relax_integers: bool = False, **how: Any
) -> Result:
    """Finds the fewest things to relax in a model that has no solution, while its variables move freely.

    Args:
        model: A concrete model. Its objective is ignored.
        relax: The constraints and fixed variables that may be wrong; the result has those that are in `broken`
            and in `moves`. The default is every constraint and every bound.
        load: Whether the relaxed solution is put into the model. A fixed variable then gets its new value.
            Constraints and bounds get their new limits only from `result.apply()`.
        relax_integers: Whether to take integer variables as real.
        how: As for `solve`.
    """
    if relax is None:
        written = _Written(model, [], relax_integers, to_repair=True)
        return written.finish(written.model.repair(**how), load)
    suspects = parts(relax)
    values = [part for part in suspects if is_variable(part)]
    if loose := [variable.name for variable in values if not variable.fixed]:
        raise ValueError(f"{loose[0]} is not fixed, so there is nothing to relax")
    written = _Written(model, values, relax_integers)
    written.task.free = sorted(set(range(len(written.variables))) - set(written.indices(values)))
    written.task.soft = []
    written.soften([part for part in suspects if not is_variable(part)])
    return written.finish(written.model.solve(**how), load)


def _in_own_words(member: Member, row: Any) -> Member:
    """The file has the fixed values folded into the limits, so its text serves only where the model's is long."""
    if is_variable(row):
        return replace(member, text=None)
    text = " ".join(str(row.expr).split())
    return replace(member, text=text) if len(text) <= LONGEST_TEXT else member


def explain(model: Any, *, relax_integers: bool = False, **how: Any) -> Explanation:
    """Finds a few active constraints and bounds that cannot hold together. The model is not changed.

    Args:
        model: A concrete model. Its objective is ignored, and its fixed variables are constants.
        relax_integers: Whether to take integer variables as real.
        how: `seed`, `time_limit`, `options` and `tol`, as for `ggn.solve`.
    """
    written = _Written(model, [], relax_integers, to_repair=True)
    explanation = written.model.explain(**how)
    rows = dict(zip(written.task.labels or (), written.rows, strict=True))
    explanation.conflict = [
        _in_own_words(member, rows[member.label]) if member.label else member
        for member in explanation.conflict
    ]
    if explanation.x is not None:
        explanation.x = explanation.x[: len(written.variables)]
    return explanation
