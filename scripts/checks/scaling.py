"""Times ggn on models whose answers need many changes, at two sizes.

    python3 scripts/run.py checks/scaling target/release/ggn

| model | what it is |
|---|---|
| units | independent pairs of nonlinear equations in three unknowns, of which one has moved |
| chain | nonlinear equations that each share unknowns with the next, of which one in twelve has moved |
| schedule | a supply and a store for each hour, with three mistyped demands; it is repaired |
"""

import argparse
import math
import random
from collections.abc import Callable, Iterator

from benchmarks.models import run_ggn

Lines = Iterator[str]


def units(size: int, draw: random.Random) -> Lines:
    for k in range(size):
        start = [draw.uniform(1, 2) for _ in range(3)]
        yield from (f"var {name}{k} = {value}" for name, value in zip("pqr", start, strict=True))
        start[draw.randrange(3)] *= draw.uniform(1.2, 1.8)
        p, q, r = start
        yield f"p{k}*exp(q{k}) + r{k} = {p * math.exp(q) + r}\np{k} + q{k}^2/r{k} = {p + q * q / r}"


def chain(size: int, draw: random.Random) -> Lines:
    moved = {j: draw.uniform(0.3, 1) for j in draw.sample(range(size), size // 12)}
    yield "var " + " ".join(f"x{j}" for j in range(size))
    for first in (j for j in range(size - 4) if j % 3):
        weights = {j: draw.uniform(-2, 2) for j in range(first, first + 5)}
        value = sum(weight * math.sinh(moved.get(j, 0)) for j, weight in weights.items())
        yield " + ".join(f"{weight}*sinh(x{j})" for j, weight in weights.items()) + f" = {value}"


def schedule(size: int, draw: random.Random) -> Lines:
    wrong = draw.sample(range(0, size, 10), 3)
    yield from (f"var supply{t} in [0, 9]\nvar store{t} in [0, 6]" for t in range(size))
    for t in range(size):
        demand = draw.uniform(4, 9) * (10 if t in wrong else 1)
        yield f"supply{t} + 0.95*store{(t - 1) % size} - store{t} = {demand:.2f}"


# Each with its question, its smaller size, and the changes that were planted at a size.
MODELS: list[tuple[Callable[[int, random.Random], Lines], str, int, Callable[[int], int]]] = [
    (units, "solve", 3000, lambda size: size),
    (chain, "solve", 600, lambda size: size // 12),
    (schedule, "repair", 5000, lambda _: 3),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("ggn")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("| model | variables | planted | changes | lower bound | seconds |\n|---|" + "---:|" * 5)
    for make, question, smaller, planted in MODELS:
        for size in (smaller, 10 * smaller):
            answer, x, seconds = run_ggn(
                options.ggn, question, "\n".join(make(size, random.Random(options.seed))), 60
            )
            changes = answer["nonzeros"] if answer["status"] == "converged" else "none"
            print(
                f"| {make.__name__} | {len(x)} | {planted(size)} | {changes} | {answer['lower_bound']:g} | {seconds:.1f} |"
            )


if __name__ == "__main__":
    main()
