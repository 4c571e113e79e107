"""A user's methods and metrics, in the form that a sweep calls."""

import copy
import json
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array

from . import worker
from ._native import Function
from ._result import Vector

Result = TypeVar("Result")
# A request as JSON, the arrays from Rust, those of a family in Python, and f.
Given = tuple[str, dict[str, Vector], dict[str, Any] | None, Function]


@dataclass(frozen=True)
class Scored(worker.Instance):
    """What a metric gets."""

    planted: Vector | None = None


class _System:
    def __init__(self, function: Function, is_sparse: bool) -> None:
        self.function, self.is_sparse = function, is_sparse

    @cached_property
    def pattern(self) -> Any:
        return self.function._pattern()

    def residual(self, x: Vector) -> Vector:
        return self.function(x)

    def jacobian(self, x: Vector) -> Any:
        if not self.is_sparse:
            return self.function.jacobian(x)
        if self.pattern is None:
            return csr_array(self.function.jacobian(x))
        rows, columns = self.pattern
        return csr_array((self.function._entries(x, len(rows)), (rows, columns)), self.function.shape)


def instance(given: Given) -> worker.Instance:
    text, arrays, own, function = given
    request = json.loads(text)
    # Copies, since the family's functions may use the same ones.
    return worker.describe(request, arrays | copy.deepcopy(own or {}), _System(function, request["sparse"]))


class _Reporting:
    """It prints the traceback of its first exception. Each goes into a row."""

    has_failed = False

    def run(self, function: Callable[[], Result]) -> Result:
        try:
            return function()
        except Exception:
            if not self.has_failed:
                traceback.print_exc()
            self.has_failed = True
            raise


class Method(_Reporting):
    def __init__(self, solve: worker.Solve) -> None:
        self.solve = solve

    def __call__(self, given: Given) -> Callable[[], tuple[Vector, int]]:
        own = instance(given)
        return partial(self.run, lambda: worker.point_and_iterations(self.solve(own)))


class Metric(_Reporting):
    def __init__(self, score: Callable[[Scored, Vector], Any], convert: Callable[[Any], float]) -> None:
        self.score, self.convert = score, convert

    def __call__(self, given: Given, planted: Vector, x: Vector) -> float:
        scored = Scored(**vars(instance(given)), planted=planted if planted.size else None)
        return self.run(lambda: self.convert(self.score(scored, x)))


def number(value: Any) -> float:
    if np.ndim(value) or np.iscomplexobj(value) or value is None or isinstance(value, str):
        raise TypeError(f"a metric must return one real number, not {type(value).__name__}")
    return float(value)


def truth(value: Any) -> float:
    if np.ndim(value) or value not in (True, False):
        raise TypeError(f"the rule for success must return True or False, not {value!r:.40}")
    return float(value)
