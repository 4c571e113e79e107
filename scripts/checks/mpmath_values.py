"""Prints exact values of every operation, by mpmath, for the test of ggn's intervals.

    python3 scripts/run.py checks/mpmath_values > crates/ggn-proof/src/arithmetic/mpmath_values.txt

Each line has an operation, its two arguments, and the floats just below and above its value. The arguments lie at and
beside poles and the edges of domains, and where floats overflow or underflow.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import mpmath

mpmath.mp.prec = 2400
EDGES = [0.0, 5e-324, 1e-200, 0.3, 1 - 2**-53, 1.0, 1 + 2**-52, math.pi / 2, math.pi, 4.7123889803846897]
FAR = [20.0, 710.0, 99999.0, 1e22, 1.7976931348623157e308]
PAIRED = [0.0, 5e-324, 0.5, 3.0, 1.7976931348623157e308]
UNARY = "Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh Asinh Acosh Atanh Exp Log Log10 Sqrt"
FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(mpmath, name.lower()) for name in UNARY.split()}
FUNCTIONS |= {"Negate": operator.neg, "Abs": abs}
# No precision would tell a large argument's tanh from 1.
FUNCTIONS["Tanh"] = lambda a: mpmath.tanh(max(-700, min(a, 700)))
OPERATORS: dict[str, Callable[..., Any]] = {
    "Add": operator.add,
    "Subtract": operator.sub,
    "Multiply": operator.mul,
    "Divide": operator.truediv,
    "Power": mpmath.power,
    "Atan2": mpmath.atan2,
    "Min": min,
    "Max": max,
}


def signed(sizes: list[float]) -> list[float]:
    return sizes + [-size for size in sizes if size]


def floats_around(value: Any) -> tuple[float, float]:
    sign = 1.0 if value > 0 else -1.0
    if abs(value) > mpmath.mpf(2) ** 1024 or 0 < abs(value) < mpmath.mpf(2) ** -1080:
        near = sign * (math.inf if abs(value) > 1 else 0.0)
    else:
        near = float(value)
    below = near if near <= value else math.nextafter(near, -math.inf)
    return below, near if near >= value else math.nextafter(near, math.inf)


def lines() -> Iterator[str]:
    singles = ((name, FUNCTIONS[name], (a,)) for name in FUNCTIONS for a in signed(EDGES + FAR))
    pairs = itertools.product(OPERATORS, itertools.product(signed(PAIRED), repeat=2))
    for name, function, arguments in itertools.chain(
        singles, ((name, OPERATORS[name], ab) for name, ab in pairs)
    ):
        try:
            value = function(*map(mpmath.mpf, arguments))
        except ZeroDivisionError:
            continue
        if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
            yield " ".join([name, *map(repr, [arguments[0], arguments[-1], *floats_around(value)])])


if __name__ == "__main__":
    print(*lines(), sep="\n")
