"""A definition with the user's functions, which any process can hand to Rust."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from . import _family

Function = Callable[..., Any]


@dataclass(frozen=True)
class Job:
    # The definition's file, or else its text.
    path: str | None = None
    text: str = ""
    families: dict[str, Function] = field(default_factory=dict)
    methods: dict[str, Function] = field(default_factory=dict)
    metrics: dict[str, Function] = field(default_factory=dict)
    rule: Function | None = None
    # False once a sparse Jacobian has shown an entry that was not foreseen.
    stays_sparse: bool = True

    def named(self) -> list[tuple[str, Function]]:
        rule = [] if self.rule is None else [("recovered", self.rule)]
        return [*self.families.items(), *self.methods.items(), *self.metrics.items(), *rule]

    def native(self, version: Callable[[Function], str] = lambda _: "") -> dict[str, Any]:
        """As `Job` in Rust."""
        # SciPy is slow to import.
        from ._own import Method, Metric, number, truth

        functions = {
            "families": {
                name: (
                    _family.signature(make),
                    version(make),
                    partial(_family.bind, name, make, self.stays_sparse),
                )
                for name, make in self.families.items()
            },
            "methods": {name: (version(solve), Method(solve)) for name, solve in self.methods.items()},
            "metrics": {
                name: (version(score), Metric(score, number)) for name, score in self.metrics.items()
            },
            "rule": None if self.rule is None else (version(self.rule), Metric(self.rule, truth)),
        }
        return {"path": self.path, "text": self.text, "functions": functions}
