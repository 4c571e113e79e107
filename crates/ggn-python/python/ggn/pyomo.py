"""Pyomo models, answered in their own names. Only `result.apply()` changes more than values."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

try:
    from pyomo.common.collections import ComponentMap, ComponentSet
except ImportError as error:
    raise ImportError("ggn.pyomo needs Pyomo: pip install pyomo") from error

from . import _explanation, _files, _native
from ._explanation import Explanation, Words
from ._pyomo_file import File, undefined
from ._pyomo_parts import (
    bounds,
    is_component,
    is_constraint,
    is_parameter,
    is_variable,
    leaves,
    parts,
    sides,
    top,
)
from ._pyomo_repair import PyomoOrigin
from ._pyomo_repair import load as load_values
from ._pyomo_suspects import Suspects
from ._result import Result
from ._run import run, solve_settings
from ._task import Group, Suspicion, priced

__all__ = ["explain", "repair", "solve"]

LONGEST_TEXT = 90


def _pairs(amounts: Any) -> Iterable[tuple[Any, float]]:
    return amounts.items() if isinstance(amounts, Mapping) else amounts


class _Written:
    """The model as ggn has read it, with the `movable` fixed variables and Params among the unknowns."""

    def __init__(self, model: Any, movable: list[Any], relax_integers: bool, to_repair: bool = False) -> None:
        self.top = top(model)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            file = File(model, movable, path)
            try:
                self.model = _files.read(path, to_repair, relax_integers)
            except ValueError as error:
                cause = undefined([row for row in file.rows if not is_variable(row)])
                raise ValueError(f"{model.name}: {cause or str(error).partition(': ')[2]}") from None
        self.variables, self.rows, self.task = file.variables, file.rows, self.model._task
        self.task.names, self.task.labels, self.task.title = file.names, file.labels, model.name
        # The file does not tell a binary from an integer whose bounds are 0 and 1.
        self.task.binaries = [
            j for j in self.task.integers if is_variable(file.variables[j]) and file.variables[j].is_binary()
        ]
        for j, variable in enumerate(file.variables):
            if variable in file.open_bounds:
                self.task.bounds[j] = file.open_bounds[variable]
        self.places = ComponentMap((row, i) for i, row in enumerate(file.rows) if not is_variable(row))
        self.places.update((variable, j) for j, variable in enumerate(file.variables))
        self.require_own(movable)

    def require_own(self, given: list[Any]) -> None:
        if stray := [part.name for part in given if part not in self.places and top(part) is not self.top]:
            raise ValueError(f"{stray[0]} belongs to another model; after `clone`, give the copy's own")

    def indices(self, components: Any, are_variables: bool = True) -> list[int]:
        """Those that are fixed, inactive or unused have none."""
        given = parts(components)
        if stray := [
            part.name for part in given if not (is_variable if are_variables else is_constraint)(part)
        ]:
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
            load_values(self.variables, result.x.tolist())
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
    if stray := [part.name for part in parts(unfix) if not is_variable(part)]:
        raise TypeError(f"{stray[0]} is not a variable; `repair` can change a Param")
    written = _Written(model, parts(unfix), relax_integers)
    task = written.task
    task.free = sorted({*task.free, *written.indices(free)})
    task.costs = written.amounts(cost, task.costs, 1.0, True)
    task.deviations = written.amounts(sd, task.deviations, 0.0, False)
    task.groups += [group for group in priced(groups, written.indices) if group[0]]
    written.soften(soft)
    return written.finish(written.model.solve(**how), load)


def repair(
    model: Any,
    relax: Any = None,
    *,
    keep: Any = (),
    families: bool = False,
    load: bool = True,
    relax_integers: bool = False,
    **how: Any,
) -> Result:
    """Finds the fewest things to change in a model that has no solution, while its variables move freely.

    Args:
        model: A concrete model. Its objective is ignored.
        relax: What may be wrong: mutable Params and fixed variables, which the result has in `moves`; and constraints
            or blocks of them, which it has in `broken`. The default is every constraint and every bound.
        keep: What must hold: constraints, blocks, and variables for their bounds. A Param or a fixed variable keeps
            its value, and so does each limit that it stands in.
        families: Whether the rows of one family that share a limit are one change, with one new limit.
        load: Whether the relaxed solution is put into the model. A fixed variable then gets its new value.
            Params, constraints and bounds get theirs only from `result.apply()`.
        relax_integers: Whether to take integer variables as real.
        how: As for `solve`.
    """
    suspects = Suspects(relax, keep)
    written = _Written(model, suspects.numbers, relax_integers, to_repair=True)
    written.require_own([*suspects.given, *suspects.kept])
    suspicion = Suspicion(families=bool(families), limits=suspects.limits(written.rows, written.variables))
    # A suspect is counted, even if a suffix of the model calls it free.
    free = [j for j in written.task.free if not suspects.named or written.variables[j] not in suspects.named]
    task = replace(
        written.task, repair=suspicion, free=free, notes=written.task.notes + suspects.notes(written.places)
    )
    return written.finish(run(written.model.fun, written.model.fun, task, solve_settings(**how)), load)


class _OwnWords(Words):
    """The file has the fixed values folded into its numbers."""

    def __init__(self, written: _Written) -> None:
        self.written = written

    def text(self, function: _native.Function, row: int) -> str | None:
        """The file's serves where the model's is long."""
        if is_variable(part := self.written.rows[row]):
            return None
        text = " ".join(str(part.expr).split())
        return text if len(text) <= LONGEST_TEXT else super().text(function, row)

    def parameters(self, found: dict[str, Any]) -> dict[str, float]:
        """Those of which the conflict has the fewest of a kind come first."""
        expressions = [part for entry in found["conflict"] for part in self.expressions(**entry)]
        numbers = ComponentSet(leaf for leaf in leaves(expressions) if is_parameter(leaf) or leaf.fixed)
        values = {number.name: number.value for number in numbers}
        counts = Counter(name.rpartition("[")[0] or name for name in values)
        return dict(sorted(values.items(), key=lambda item: counts[item[0].rpartition("[")[0] or item[0]]))

    def expressions(self, kind: str, index: int, side: str) -> list[Any]:
        part = self.written.variables[index] if kind == "bounds" else self.written.rows[index]
        if is_variable(part):
            (lower, upper), own = bounds(part), [part]
        else:
            lower, own, upper = ([expression] for expression in sides(part))
        return own + lower * (side in ("lower", "both")) + upper * (side in ("upper", "both"))


def explain(model: Any, *, all: bool = False, relax_integers: bool = False, **how: Any) -> Explanation:
    """Finds a few active constraints and bounds that cannot hold together. The model is not changed.

    The result's `parameters` are the mutable Params and the fixed variables that those are written with.

    Args:
        model: A concrete model. Its objective is ignored, and its fixed variables are constants.
        all: Whether to go on to `conflicts` that share no constraint, until the rest is feasible.
        relax_integers: Whether to take integer variables as real.
        how: `seed`, `time_limit`, `options` and `tol`, as for `ggn.solve`.
    """
    written = _Written(model, [], relax_integers, to_repair=True)
    explanation = _explanation.explain(
        written.model.fun, written.task, solve_settings(**how), all, _OwnWords(written)
    )
    if explanation.x is not None:
        explanation.x = explanation.x[: len(written.variables)]
    return explanation
