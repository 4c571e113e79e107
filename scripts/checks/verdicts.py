#!/usr/bin/env python3
"""Tries `ggn solve` on models whose answer is known by construction, and checks what it returns with mpmath.

    run.py checks/verdicts GGN [--models 3000] [--seed 0] [--kinds FILE] [--keep DIR]

The models come from experiments/verdicts/kinds.txt. It exits with 1 if there is a false root or a false proof.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mpmath

KINDS = Path(__file__).parents[2] / "experiments/verdicts/kinds.txt"
FUNCTIONS = ["sin", "cos", "tan", "asin", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "pi"]
NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:e[+-]?\d+)?")
SIGN = re.compile(r" (<=|>=|=) ")
# Each can be met by moving one variable, whatever a, b and c are.
SIDE_ROWS = ["y + z = a + 3", "y*z + y = 6", "y^2 + z >= b", "exp(y) = 2 + z"]


@dataclass(frozen=True)
class Kind:
    group: str
    name: str
    rows: list[str]
    most_moves: int


@dataclass(frozen=True)
class Model:
    kind: Kind
    starts: dict[str, str]
    rows: list[str]
    # A solution that moves no more variables than this exists, if any does.
    most_moves: int

    def text(self) -> str:
        declarations = [f"var {name} = {start}" for name, start in self.starts.items()]
        return "\n".join([f"# {self.kind.group} {self.kind.name}", *declarations, *self.rows, ""])


def read_kinds(path: Path) -> list[Kind]:
    found = re.findall(
        r"^(\w+) ([\w-]+): ([^|\n]*?)(?: \| (\d))?$", path.read_text(encoding="utf-8"), re.MULTILINE
    )
    return [Kind(group, name, rows.split("; "), int(moves or 0)) for group, name, rows, moves in found]


def draw(kind: Kind, rng: random.Random) -> Model:
    def size(low: float, high: float) -> str:
        return f"{10 ** rng.uniform(low, high):.3g}"

    def unknown(name: str) -> str:
        return rng.choice([name, name, f"({size(-3, 3)}*{name})", f"({name} - {size(-1, 2)})"])

    def scaled(row: str) -> str:
        (left, sign, right), factor = SIGN.split(row), size(-6, 12)
        return row if rng.random() < 0.4 else f"{factor}*({left}) {sign} {factor}*({right})"

    values = {name: unknown(name.lower()) for name in "ABC"}
    values |= {"P": size(-1, 1), "Q": size(-1, 1), "G": size(-4, 6), "L": size(6, 12)}
    rows = [re.sub(r"\b[ABCPQGL]\b", lambda name: values[name[0]], row) for row in kind.rows]
    side = rng.sample(SIDE_ROWS, rng.randrange(2))
    starts = {name: rng.choice(["0", "0", "1", "-2.5", size(-2, 2), size(2, 6)]) for name in "abc"}
    # From a start other than 0, every unknown may have to move.
    moves = len(set(re.findall(r"\b[ABC]\b", " ".join(kind.rows)))) + len(side)
    return Model(kind, starts | {"y": "0", "z": "0"}, [scaled(row) for row in rows + side], moves)


def violation(model: Model, x: dict[str, float]) -> float:
    """The most by which `x` misses a constraint, in 400 digits. It is infinite where one is undefined."""
    context = mpmath.mp.clone()
    context.dps = 400
    names: dict[str, Any] = {name: getattr(context, name) for name in [*FUNCTIONS, "mpf"]}
    names |= {name: context.mpf(value) for name, value in x.items()}
    names["choose"] = lambda condition, then, otherwise: then if condition else otherwise
    most = 0.0
    for row in model.rows:
        left, sign, right = SIGN.split(NUMBER.sub(lambda number: f"mpf('{number[0]}')", row))
        try:
            difference = eval(f"({left}) - ({right})".replace("^", "**").replace("if(", "choose("), names)
        except (ZeroDivisionError, TypeError):
            return float("inf")
        # A float may lie just outside the edge of a domain, where the real part is the value on the edge.
        real = context.re(difference)
        most = max(most, float({"=": abs(real), "<=": real, ">=": -real}[sign]))
    return most


def judge(ggn: str, model: Model, path: Path) -> str:
    path.write_text(model.text(), encoding="utf-8")
    command = [ggn, "solve", str(path), "--json", "--threads", "1", "--set", "effort=0.1"]
    answer = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    if answer["status"] != "converged":
        return "refused" if model.kind.group == "root" else "right"
    if model.kind.group != "root":
        return "false root" if model.kind.group == "gap" else "slipped"
    if violation(model, answer["x"]) > answer["violation"] * (1 + 1e-9) + 1e-300:
        return "false violation"
    return "false proof" if answer["lower_bound"] > model.most_moves else "right"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ggn")
    parser.add_argument("--models", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kinds", type=Path, default=KINDS)
    parser.add_argument("--keep", type=Path, help="write the models into this folder")
    arguments = parser.parse_args()
    kinds, rng = read_kinds(arguments.kinds), random.Random(arguments.seed)
    models = [draw(kinds[k % len(kinds)], rng) for k in range(arguments.models)]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        paths = [folder / f"{k}-{model.kind.name}.ggn" for k, model in enumerate(models)]
        outcomes = list(pool.map(lambda model, path: judge(arguments.ggn, model, path), models, paths))
    for path, outcome in zip(paths, outcomes, strict=True):
        if outcome != "right":
            print(f"{path.name}: {outcome}")
    for group in ("gap", "asymptote", "root"):
        counts = Counter(
            found for model, found in zip(models, outcomes, strict=True) if model.kind.group == group
        )
        print(
            f"{group}: {counts.total()} models, "
            + ", ".join(f"{n} {what}" for what, n in counts.most_common())
        )
    return int(any(outcome.startswith("false") for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
