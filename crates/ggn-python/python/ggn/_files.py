"""Model files: .ggn, .nl, .mps and .lp, each also gzipped."""

import os
import pathlib
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _native
from ._explanation import Explanation, Words, explain
from ._fit import Fitted, fit_settings, run_fit
from ._origin import Path
from ._result import Result, Vector
from ._run import run, solve_settings
from ._task import Suspicion, Task

Patterns = str | Iterable[str]


def _listed(patterns: Patterns) -> list[str]:
    return [patterns] if isinstance(patterns, str) else list(patterns)


@dataclass(frozen=True, repr=False)
class Model:
    """A model file. `fun(x)` gives each left side minus its right, and `fun.jacobian(x)` their derivatives."""

    fun: _native.Function
    _task: Task

    @property
    def x0(self) -> Vector:
        """The start."""
        return np.array(self._task.reference)

    @property
    def names(self) -> list[str]:
        """The name of each variable."""
        return list(self._task.names or ())

    def solve(self, **how: Any) -> Result:
        """The cheapest changes. It takes `method`, `seed`, `time_limit`, `callback`, `options`, `sparsity` and
        `tol`, as `ggn.solve` does."""
        return run(self.fun, self.fun, self._task, solve_settings(**how))

    def repair(
        self,
        *,
        relax: Patterns | None = None,
        keep: Patterns = (),
        keep_bounds: bool = False,
        together: Patterns = (),
        families: bool = False,
        **how: Any,
    ) -> Result:
        """The fewest constraints and bounds to relax, with every variable free. They are the result's `broken`.

        A pattern, such as `"load*"`, matches constraints by label, variables for their bounds, and the named
        constants of a .ggn file. Those that change are the result's `moves`.

        Args:
            relax: Patterns for the only suspects. The default is every constraint and every bound.
            keep: Patterns for what must hold.
            keep_bounds: Whether all bounds must hold.
            together: Patterns whose matches are one change each.
            families: Whether the rows of one family that share a limit are one change, with one new limit.
            how: As for `solve`.
        """
        suspects = [] if relax is None else _listed(relax)
        if relax is not None and not suspects:
            raise ValueError("`relax` is empty, so nothing could be relaxed")
        suspicion = Suspicion(suspects, _listed(keep), bool(keep_bounds), _listed(together), bool(families))
        function, task = self.fun, self._task
        if opened := _native.opened(function, suspicion):
            function, task = opened[0], Task(**opened[1], title=task.title)
        return run(function, function, replace(task, repair=suspicion), solve_settings(**how))

    def explain(self, *, all: bool = False, **how: Any) -> Explanation:
        """A few constraints and bounds that cannot hold together, with a proof where one can be had. With `all`, it goes on
        to `conflicts` that share no constraint. It takes `seed`, `time_limit`, `options` and `tol`, as `ggn.solve` does."""
        return explain(self.fun, self._task, solve_settings(**how), all, Words())

    def fit(self, *, keep: Patterns = (), **how: Any) -> Fitted:
        """As `ggn fit`: the equations that match `keep` hold exactly. It takes `size`, `max_size`, `criterion`, `seed`,
        `time_limit`, `options` and `tol`, as `ggn.fit` does."""
        return run_fit(self.fun, self._task, fit_settings(**how), _listed(keep))


def load(path: Path, *, relax_integers: bool = False) -> Model:
    """Reads a model. A fault in it is a ValueError that names the line and the cause.

    `relax_integers` takes its integer variables as real.
    """
    return read(path, to_repair=False, relax_integers=relax_integers)


def read(path: Path, to_repair: bool, relax_integers: bool = False) -> Model:
    """Bounds that are crossed are no fault in a model that is to be repaired."""
    # So that a missing file raises what it usually does.
    os.stat(path)
    function, parts = _native.load(os.fspath(path), to_repair, relax_integers)
    # The file may be gone or changed by the time that a pickle is read.
    if (file := pathlib.Path(path)).is_file():
        function._set_recipe((_function, (file.name, file.read_bytes(), to_repair, relax_integers)))
    return Model(function, Task(**parts, title=file.name))


def _function(name: str, content: bytes, to_repair: bool, relax_integers: bool) -> _native.Function:
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, name).write_bytes(content)
        return read(pathlib.Path(folder, name), to_repair, relax_integers).fun


def solve_file(path: Path, *, relax_integers: bool = False, **how: Any) -> Result:
    """As `ggn solve`. See `Model.solve`."""
    return load(path, relax_integers=relax_integers).solve(**how)


def repair_file(path: Path, *, relax_integers: bool = False, **how: Any) -> Result:
    """As `ggn repair`. See `Model.repair`."""
    return read(path, to_repair=True, relax_integers=relax_integers).repair(**how)


def explain_file(path: Path, *, relax_integers: bool = False, **how: Any) -> Explanation:
    """As `ggn explain`. See `Model.explain`."""
    return read(path, to_repair=True, relax_integers=relax_integers).explain(**how)


def fit_file(path: Path, *, relax_integers: bool = False, **how: Any) -> Fitted:
    """As `ggn fit`. See `Model.fit`."""
    return load(path, relax_integers=relax_integers).fit(**how)
