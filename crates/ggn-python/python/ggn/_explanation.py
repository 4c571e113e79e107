"""Why a model has no solution."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from . import _native
from ._origin import Contents, HasOrigin, Origin, Path
from ._result import Vector
from ._task import Task

HEADLINES = {
    "feasible": "The model is feasible.",
    "infeasible": "The model has no solution. It is proved that these cannot hold together:",
    "unsolved": "Found no solution, but no proof that there is none. A search could not satisfy these:",
    "undecided": "Stopped before a solution or a conflict was found.",
}
RESTS = {
    "feasible": "Without those, the rest is feasible.",
    "undecided": "It is not known whether the rest is feasible.",
}
# The parameters, and the conflicts, that an explanation prints.
SHOWN = 10


@dataclass(frozen=True)
class Member:
    """A part of a conflict: the constraint with this `label`, or else the bounds of this `variable`."""

    label: str | None
    variable: str | None
    side: str
    """The end that takes part: "lower", "upper" or "both"; or "defined" if it need only have a value."""
    text: str | None = field(default=None, compare=False)
    """A constraint's terms and limit, without the middle of a long one."""

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __str__(self) -> str:
        bound = "bounds" if self.side == "both" else f"{self.side} bound"
        return self.label or f"the {bound} of {self.variable}"


@dataclass(repr=False, eq=False)
class Explanation(HasOrigin):
    """A conflict: constraints and bounds that cannot hold together. A feasible model has none."""

    status: str
    """One of "feasible", "infeasible" with a proof, "unsolved" without one, and "undecided" if time ran out."""
    conflict: list[Member]
    proved: bool
    """Whether it is proved that the model has no solution."""
    irreducible: bool
    """Whether, besides, the others have a solution without any one member."""
    reason: str | None
    """The conflict in numbers."""
    x: Vector | None
    """A solution, if the model is feasible."""
    least_miss: float | None = None
    """The conflict remains if each of its constraints may miss by less than this."""
    within_usual_tolerance: bool = False
    """Whether the model has a solution if each constraint may miss by 1e-6, as other solvers let it."""
    needs_integers: bool = False
    """Whether only whole numbers are at fault: the conflict could hold in real ones."""
    is_relaxation: bool = False
    """Whether the model has integers, and they were taken as real."""
    advice: str | None = None
    """How to get HiGHS, if the engine of this build was too slow for the model."""
    families: list[dict[str, Any]] = field(default_factory=list)
    """The members by family, the weightiest first: `name`, `kind`, `count`, `size`, `first` and `last`."""
    parameters: dict[str, float] = field(default_factory=dict)
    """The Params, fixed variables or named constants that the members are written with, and their values."""
    conflicts: list["Explanation"] = field(default_factory=list)
    """After `all=True`: conflicts that share no constraint, of which this is the first."""
    rest: str | None = None
    """After `all=True`: "feasible" if the model is so without those, or else "undecided"."""
    _summary: list[str] | None = None
    _in_numbers: str | None = None

    @property
    def feasible(self) -> bool:
        return self.status == "feasible"

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def write(self, path: Path) -> None:
        """Writes the conflict alone, as a .ggn, .lp or .mps model."""
        if not self.conflict:
            raise ValueError("no conflict was found, so there is none to write")
        self._require_origin().write_conflict(path)

    def __repr__(self) -> str:
        if len(self.conflicts) < 2:
            return "\n".join(self._lines() + ([RESTS[self.rest]] if self.rest and self.conflict else []))
        more = [f"And {len(self.conflicts) - SHOWN} more."] * (len(self.conflicts) > SHOWN)
        return "\n\n".join([*map(repr, self.conflicts[:SHOWN]), *more, RESTS[self.rest or "undecided"]])

    def _lines(self) -> list[str]:
        lines = [
            "The relaxation is feasible." if self.feasible and self.is_relaxation else HEADLINES[self.status]
        ]
        members = self._summary or [
            f"{member}" + f": {member.text}" * bool(member.text) for member in self.conflict
        ]
        lines += [f"  {line}" for line in members]
        lines += [self.advice] if self.advice else []
        lines += ["Only whole numbers are at fault: real ones could meet all of that."] * self.needs_integers
        lines += [self._in_numbers] if self._in_numbers else []
        values = [f"{name} = {value:.12g}" for name, value in self.parameters.items()]
        values[SHOWN:] = [f"and {len(values) - SHOWN} more"] * (len(values) > SHOWN)
        lines += [f"It rests on {', '.join(values)}."] * bool(values)
        lines += [
            "A solver with the usual tolerance of 1e-6 may call it feasible."
        ] * self.within_usual_tolerance
        return lines + ["Without any one of them, the others can hold."] * self.irreducible


class Words:
    """How a conflict's entries are put into words. A modelling system may know better than the file does."""

    def text(self, function: _native.Function, row: int) -> str | None:
        return _native.constraint_text(function, row)

    def parameters(self, found: dict[str, Any]) -> dict[str, float]:
        return dict(found["parameters"])


def explain(
    function: _native.Function, task: Task, how: dict[str, Any], wants_all: bool, words: Words
) -> Explanation:
    answer = _native.explain(function, task, how, wants_all)
    labels = task.labels or []
    names = task.names or []
    contents = Contents(task.title, explanations=answer["explanations"])

    def member(kind: str, index: int, side: str) -> Member:
        if kind == "bounds":
            return Member(None, names[index], side)
        text = words.text(function, index)
        contents.texts.update({index: text} if text else {})
        return Member(labels[index], None, side, text)

    def explanation(found: dict[str, Any]) -> Explanation:
        given = {one.name: found[one.name] for one in fields(Explanation) if one.name in found}
        given["conflict"] = [member(**entry) for entry in found["conflict"]]
        given["parameters"] = words.parameters(found)
        contents.parameters.append(list(given["parameters"].items()))
        made = Explanation(**given, x=None, _summary=found["summary"], _in_numbers=found["in_numbers"])
        made.is_relaxation = task.is_relaxation
        made._origin = Origin(function, task, how, found["conflict"], [], contents)
        return made

    each = [explanation(found) for found in answer["conflicts"]]
    first = replace(each[0], x=np.array(answer["x"]) if answer["feasible"] else None, advice=answer["advice"])
    first._origin = each[0]._origin
    if wants_all:
        first.conflicts = [one for one in each if one.conflict]
        first.rest = "feasible" if each[-1].feasible else "undecided"
    return first
