"""A result folder, and `ggn.plot`."""

import csv
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._job import Job
from ._result import Vector

if TYPE_CHECKING:
    from .worker import Instance


@dataclass(frozen=True, repr=False)
class Study:
    """A result folder. It prints as the table that `ggn sweep` shows."""

    folder: Path
    table: str
    _job: Job = field(default_factory=Job, compare=False)

    def __repr__(self) -> str:
        return self.table.rstrip()

    def rows(self, name: str = "runs") -> list[dict[str, str]]:
        """The lines of runs.csv, or of "summary", "transition", "pairs" or "histories". `pandas.read_csv` reads them too."""
        with open(self.folder / f"{name}.csv", encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def instance(self, **columns: Any) -> "Instance":
        """What the method of one row was given. Name enough columns to pick it, as in `method="md", n=4, run=3`.

        A family of one's own needs the study that `ggn.sweep` returns. To get that again costs no solve.
        """
        from ._own import instance

        return instance(
            _native.stored_instance(
                os.fspath(self.folder), _spelled(columns), self._job.native()["functions"]
            )
        )

    def x(self, **columns: Any) -> Vector:
        """The answer of one row, as it was judged. It needs `save_x = true` in the definition."""
        return np.array(_native.stored_x(os.fspath(self.folder), _spelled(columns)))


def _spelled(columns: dict[str, Any]) -> list[tuple[str, str]]:
    """As the tables spell them."""
    return [
        (name, json.dumps(bool(value)) if isinstance(value, bool | np.bool_) else str(value))
        for name, value in columns.items()
    ]


def plot(
    folder: str | os.PathLike[str],
    x: str | None = None,
    methods: str | Iterable[str] = (),
    formats: str | Iterable[str] = (),
    *,
    width: float | None = None,
    labels: Mapping[str, str] | None = None,
) -> Study:
    """Makes a folder's tables and figures anew, as `ggn plot` does.

    Args:
        folder: The result folder.
        x: The swept quantity along the x axis. The default is the one with the most values.
        methods: The labels to draw. The default is all.
        formats: Any of "png", "svg" and "pdf". The default is all.
        width: Of each figure, in millimetres. The default is 85, a journal's column.
        labels: Other words for a method, a family, the axis of a column, or each figure's "title".
    """
    table = _native.plot(os.fspath(folder), x, listed(methods), listed(formats), width, dict(labels or {}))
    return Study(Path(folder), table)


def listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
