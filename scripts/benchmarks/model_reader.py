"""Reads model files without ggn, and checks answers to them.

It knows all but groups, costs and binaries. The rivals know neither soft constraints nor measurements, and only SCIP knows integers.
"""

import ast
import math
import operator
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy.stats import chi2

# Long sums are deep trees.
sys.setrecursionlimit(200_000)

FUNCTIONS = (
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "log10",
    "sqrt",
)
FLOATS: dict[str, Any] = {name: getattr(math, name) for name in FUNCTIONS} | {"abs": abs}
OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
RANGES = {"=": (0.0, 0.0), "<=": (-math.inf, 0.0), ">=": (0.0, math.inf)}
# A constraint may be off by this share of its largest term, or of 1.
TOLERANCE = 1e-9


@dataclass
class Variable:
    name: str
    counted: bool
    start: float
    low: float
    high: float
    is_integer: bool = False


@dataclass
class Constraint:
    line: int
    difference: ast.expr
    low: float
    high: float
    is_soft: bool = False
    deviation: float = 0.0


def parse(text: str) -> ast.expr:
    return ast.parse(text.strip().replace("^", "**"), mode="eval").body


def value(node: ast.expr, names: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=name):
            return names[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return OPERATORS[type(sign)](value(operand, names))
        case ast.BinOp(left=left, op=sign, right=right):
            return OPERATORS[type(sign)](value(left, names), value(right, names))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return names[name](*(value(argument, names) for argument in arguments))
    raise ValueError(f"cannot read {ast.unparse(node)}")


def terms(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        return terms(node.left) + terms(node.right)
    return [node]


class Model:
    def __init__(self, text: str) -> None:
        self.variables: list[Variable] = []
        self.definitions: list[tuple[str, ast.expr]] = []
        self.constraints: list[Constraint] = []
        for number, line in enumerate(text.splitlines(), 1):
            code = line.partition("#")[0].strip()
            keyword, _, rest = code.partition(" ")
            if keyword in ("var", "free"):
                self.declare(rest, keyword == "var")
            elif keyword == "let":
                name, _, formula = rest.partition("=")
                self.definitions.append((name.strip(), parse(formula)))
            elif code:
                self.constrain(number, code)

    def constrain(self, line: int, code: str) -> None:
        heading, _, body = code.rpartition(":")
        body, _, deviation = body.partition(" sd ")
        match re.split("(<=|>=|=)", body):
            case [low, "<=", middle, "<=", high]:
                difference, interval = parse(middle), (float(low), float(high))
            case [left, sign, right]:
                difference, interval = ast.BinOp(parse(left), ast.Sub(), parse(right)), RANGES[sign]
            case _:
                raise ValueError(f"cannot read line {line}")
        is_soft = heading.startswith("soft ")
        self.constraints.append(Constraint(line, difference, *interval, is_soft, float(deviation or 0)))

    def declare(self, text: str, counted: bool) -> None:
        is_integer = text.endswith(" integer")
        text, _, interval = text.removesuffix(" integer").partition(" in ")
        names, _, start = text.partition("=")
        formulas = [start or "0", *(interval.strip(" []") or "-inf, inf").split(",")]
        numbers = [value(parse(formula), {"inf": math.inf, "pi": math.pi}) for formula in formulas]
        self.variables += [
            Variable(name, counted, numbers[0], numbers[1], numbers[2], is_integer)
            for name in names.replace(",", " ").split()
        ]

    def names(self, x: list[Any], functions: dict[str, Any]) -> dict[str, Any]:
        names = (
            functions | {"pi": math.pi} | {v.name: entry for v, entry in zip(self.variables, x, strict=True)}
        )
        for name, formula in self.definitions:
            names[name] = value(formula, names)
        return names

    def differences(self, x: list[Any], functions: dict[str, Callable[..., Any]]) -> list[Any]:
        names = self.names(x, functions)
        return [value(constraint.difference, names) for constraint in self.constraints]

    def broken(self, x: list[float]) -> list[Constraint]:
        """The constraints that x breaks. Measurements all are if their χ² is beyond its 99.9% point."""
        names, broken, measured, chi_square = self.names(x, FLOATS), [], [], 0.0
        for constraint in self.constraints:
            difference = value(constraint.difference, names)
            if constraint.deviation:
                measured.append(constraint)
                chi_square += (difference / constraint.deviation) ** 2
                continue
            room = TOLERANCE * max(1, *(abs(value(term, names)) for term in terms(constraint.difference)))
            if not constraint.low - room <= difference <= constraint.high + room:
                broken.append(constraint)
        return broken + measured if measured and not chi_square <= chi2.ppf(0.999, len(measured)) else broken

    def outside(self, x: list[float]) -> int:
        """How many variables are outside their bounds."""
        pairs = zip(self.variables, x, strict=True)
        return sum(
            not v.low - 1e-14 * abs(v.low) <= entry <= v.high + 1e-14 * abs(v.high) for v, entry in pairs
        )

    def violations(self, x: list[float]) -> float:
        """The constraints that x breaks and the variables outside their bounds; infinite if x is undefined."""
        try:
            return len(self.broken(x)) + self.outside(x)
        except (ArithmeticError, TypeError, ValueError):
            return math.inf

    def moves(self, x: list[float]) -> float:
        """The variables that x moves and the soft constraints that it breaks, or infinity if it is no solution."""
        try:
            broken = self.broken(x)
        except (ArithmeticError, TypeError, ValueError):
            return math.inf
        moved = sum(v.counted and entry != v.start for v, entry in zip(self.variables, x, strict=True))
        return moved + len(broken) if all(c.is_soft for c in broken) and not self.outside(x) else math.inf
