"""What is asked, besides the equations."""

import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

Interval = tuple[float, float]
Priced = tuple[list[int], float]


@dataclass(frozen=True)
class Group:
    """Variables, or soft constraints, that make one change with this cost."""

    members: Iterable[Any]
    cost: float = 1.0


@dataclass(frozen=True)
class Suspicion:
    """As `Patterns` in Rust."""

    relax: list[str] = field(default_factory=list)
    keep: list[str] = field(default_factory=list)
    keep_bounds: bool = False
    together: list[str] = field(default_factory=list)
    families: bool = False
    # In place of the patterns: the rows, the variables whose bounds may give way, and the parameters.
    limits: list[list[int]] | None = None


@dataclass
class Task:
    """As `Options` in Rust. An empty list leaves the default."""

    reference: list[float]
    free: list[int] = field(default_factory=list)
    bounds: list[Interval] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    binaries: list[int] = field(default_factory=list)
    ranges: list[Interval] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)
    groups: list[Priced] = field(default_factory=list)
    soft: list[Priced] = field(default_factory=list)
    repair: Suspicion | None = None
    # Of the variables and of the equations, if they have any.
    names: list[str] | None = None
    labels: list[str] | None = None
    notes: list[str] = field(default_factory=list)
    # What a report calls the model.
    title: str = ""
    # Whether the model has integers that are taken as real.
    is_relaxation: bool = False


def indices(entries: Any, count: int, name: str) -> list[int]:
    """From one index, several, or a mask. Negative ones count from the end."""
    listed = [entries] if isinstance(entries, numbers.Integral) else list(entries)
    if listed and all(type(entry).__name__ in ("bool", "bool_") for entry in listed):
        if len(listed) != count:
            raise ValueError(f"a mask for `{name}` must have shape ({count},), not ({len(listed)},)")
        return [place for place, entry in enumerate(listed) if entry]
    if any(not -count <= operator.index(entry) < count for entry in listed):
        raise ValueError(f"`{name}` must hold indices below {count}")
    return [int(entry) % count for entry in listed]


def priced(groups: Any, members: Callable[[Any], list[int]]) -> list[Priced]:
    """From a mapping of members to costs, or from entries that are each a `Group` or its members."""
    entries = (Group(*pair) for pair in groups.items()) if isinstance(groups, Mapping) else groups
    whole = (entry if isinstance(entry, Group) else Group(entry) for entry in entries)
    return [(members(group.members), float(group.cost)) for group in whole]
