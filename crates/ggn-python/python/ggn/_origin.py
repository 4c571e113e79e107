"""What an answer keeps of its model, to hand that back changed or to show it."""

import html
import os
import warnings
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._task import Task

Path = str | os.PathLike[str]
Margin = float | str
# The members that a notebook holds, which is saved with every output.
IN_NOTEBOOK = 5000


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=4)


@dataclass
class Contents:
    """As in `page.rs`. The repairs and the explanations live in Rust."""

    title: str
    repairs: object = None
    explanations: object = None
    parameters: list[list[tuple[str, float]]] = field(default_factory=list)
    texts: dict[int, str] = field(default_factory=dict)


@dataclass
class Origin:
    """A model file. The `entries` are those of `broken` or of a conflict, as Rust gives them."""

    function: _native.Function
    task: Task
    how: dict[str, Any]
    entries: list[dict[str, Any]]
    x: list[float]
    contents: Contents | None

    def write_conflict(self, path: Path) -> None:
        _warn(_native.write_conflict(self.function, os.fspath(path), self.entries))

    def write_repaired(self, path: Path, margin: Margin) -> None:
        x, tolerance = self.point(margin), self.how["tolerance"]
        _warn(_native.write_repaired(self.function, os.fspath(path), self.entries, str(margin), x, tolerance))

    def apply(self, margin: Margin) -> None:
        raise TypeError("`apply` is for a Pyomo model; a model file has `write`")

    def point(self, margin: Margin) -> list[float]:
        """The solution, with each parameter that moves the `margin` further out if that leaves one."""
        further = _native.with_margin(self.function, self.task, self.how, self.entries, str(margin), self.x)
        if further is None:
            warnings.warn("The parameters get no margin, since no solution was found with it.", stacklevel=4)
        return further or self.x


class HasOrigin:
    """A pickled or copied answer has only its numbers."""

    _origin: Origin | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_origin"}

    def _require_origin(self) -> Origin:
        if self._origin is None:
            raise TypeError("this answer has no model file and no Pyomo model, or it is a copy")
        return self._origin

    def report(self, path: Path) -> None:
        """Writes a repair or an explanation as one web page, which loads nothing else. A notebook shows the same."""
        origin = self._require_origin()
        if origin.contents is None:
            raise TypeError("only a repair and an explanation have a report")
        if not os.fspath(path).lower().endswith((".html", ".htm")):
            raise ValueError(f"{os.fspath(path)}: a report's name must end in .html")
        _native.replace_file(os.fspath(path), _native.page(origin.function, origin.contents, None))

    def _repr_html_(self) -> str | None:
        """In a frame, so that the page's style and script keep out of the notebook."""
        if self._origin is None or self._origin.contents is None:
            return None
        page = html.escape(_native.page(self._origin.function, self._origin.contents, IN_NOTEBOOK))
        style = "width: 100%; height: 36rem; border: 0; resize: vertical"
        return f'<iframe title="ggn" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
