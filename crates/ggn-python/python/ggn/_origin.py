"""What an answer keeps of its model, to hand that back changed."""

import os
import warnings
from dataclasses import dataclass
from typing import Any

from . import _native

Path = str | os.PathLike[str]
Margin = float | str


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=4)


@dataclass
class Origin:
    """A model file. The `entries` are those of `broken` or of a conflict, as Rust gives them."""

    function: _native.Function
    entries: list[dict[str, Any]]
    x: list[float]
    tolerance: float | None

    def write_conflict(self, path: Path) -> None:
        _warn(_native.write_conflict(self.function, os.fspath(path), self.entries))

    def write_repaired(self, path: Path, margin: Margin) -> None:
        file = os.fspath(path)
        _warn(_native.write_repaired(self.function, file, self.entries, str(margin), self.x, self.tolerance))

    def apply(self, margin: Margin) -> None:
        raise TypeError("`apply` is for a Pyomo model; a model file has `write`")


class HasOrigin:
    """A pickled or copied answer has only its numbers."""

    _origin: Origin | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_origin"}

    def _require_origin(self) -> Origin:
        if self._origin is None:
            raise TypeError("this answer has no model file and no Pyomo model, or it is a copy")
        return self._origin
