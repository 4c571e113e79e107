"""Why a model has no solution."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from . import _native
from ._origin import HasOrigin, Origin, Path
from ._result import Vector
from ._task import Task

HEADLINES = {
    "feasible": "The model is feasible.",
    "infeasible": "The model has no solution. It is proved that these cannot hold together:",
    "unsolved": "Found no solution, but no proof that there is none. A search could not satisfy these:",
    "undecided": "Stopped before a solution or a conflict was found.",
}
# Members that an explanation prints.
SHOWN = 40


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
    """A small conflict in numbers."""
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
        lines = [
            "The relaxation is feasible." if self.feasible and self.is_relaxation else HEADLINES[self.status]
        ]
        lines += [f"  {member}" + f": {member.text}" * bool(member.text) for member in self.conflict[:SHOWN]]
        lines += [f"  and {len(self.conflict) - SHOWN} more"] * (len(self.conflict) > SHOWN)
        lines += [self.advice] if self.advice else []
        lines += ["Only whole numbers are at fault: real ones could meet all of that."] * self.needs_integers
        lead = "But" if self.needs_integers and len(self.conflict) == 1 else "Given the others,"
        lines += [f"{lead} {self.reason}."] * (self.reason is not None)
        lines += [
            "A solver with the usual tolerance of 1e-6 may call it feasible."
        ] * self.within_usual_tolerance
        return "\n".join(lines + ["Without any one of them, the others can hold."] * self.irreducible)


def explain(function: _native.Function, task: Task, how: dict[str, Any]) -> Explanation:
    found = _native.explain(function, task, how)
    labels = task.labels or []
    names = task.names or []

    def member(kind: str, index: int, side: str) -> Member:
        if kind == "bounds":
            return Member(None, names[index], side)
        return Member(labels[index], None, side, _native.constraint_text(function, index))

    origin = Origin(function, found["conflict"], [], None)
    found["conflict"] = [member(**entry) for entry in origin.entries]
    found["x"] = np.array(found["x"]) if found["feasible"] else None
    found["is_relaxation"] = task.is_relaxation
    explanation = Explanation(**{one.name: found[one.name] for one in fields(Explanation)})
    explanation._origin = origin
    return explanation
