"""Solves models with sparse Jacobians, with each part of `search` for them turned off in turn.

    python3 scripts/run.py benchmarks/ablation target/release/ggn [MODEL...]

Prints how many random and CUTEst models get a root as sparse as the planted or best known one. Given model files,
it prints how many of their runs end denser without a part, and how many sparser. Needs no packages.
"""

import json
import math
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from os import cpu_count
from pathlib import Path
from typing import Any

PARTS = ("regrow", "reweight", "exchange", "pivot", "rest", "linearize", "enumerate")
CUTEST = Path(__file__).parents[2] / "experiments" / "cutest"
SECONDS = 10
# Each of the given files runs on these seeds, for so long.
SEEDS = (1, 2)
FILE_SECONDS = 3
TERMS: dict[str, Callable[[float, float], float]] = {
    "{0}": lambda a, _: a,
    "{0}^2": lambda a, _: a * a,
    "{0}^3": lambda a, _: a**3,
    "{0}*{1}": lambda a, b: a * b,
    "{0}^2*{1}": lambda a, b: a * a * b,
    "exp({0})": lambda a, _: math.exp(a),
    "sin({0} - {1})": lambda a, b: math.sin(a - b),
}


def solve(ggn: str, model: str, *arguments: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.ggn")
        file.write_text(model, encoding="utf-8")
        command = [ggn, "solve", str(file), "--json", "--threads", "1", "--set", "alternatives=0", *arguments]
        return json.loads(subprocess.run(command, check=False, stdout=subprocess.PIPE).stdout)


def mixed(unknowns: int, equations: int, nonzeros: int, band: int, seed: int) -> tuple[str, int]:
    """Each equation has five random terms in `band` neighbouring variables."""
    draw = random.Random(seed)
    x = [0.0] * unknowns
    for j in draw.sample(range(unknowns), nonzeros):
        x[j] = draw.choice((-1, 1)) * draw.uniform(0.3, 2.5)
    lines = ["var " + " ".join(f"x{j}" for j in range(unknowns))]
    for i in range(equations):
        near = [(i * unknowns // equations + step) % unknowns for step in range(band)]
        terms = [
            (draw.uniform(-2, 2), form, draw.choice(near), draw.choice(near))
            for form in draw.choices(list(TERMS), k=5)
        ]
        left = " + ".join(f"{c}*{form.format(f'x{a}', f'x{b}')}" for c, form, a, b in terms)
        lines.append(f"{left} = {sum(c * TERMS[form](x[a], x[b]) for c, form, a, b in terms)}")
    return "\n".join(lines), nonzeros


def grid(ggn: str, seed: int, buses: int = 120, changes: int = 6, meters: int = 24) -> tuple[str, int]:
    """AC power flow between near neighbours. A few loads change, and some angles are measured."""
    draw = random.Random(seed)
    places = [(draw.random(), draw.random()) for _ in range(buses)]
    links: list[list[tuple[int, float]]] = [[] for _ in range(buses)]
    for i in range(1, buses):
        for _, j in sorted((math.dist(places[i], places[j]), j) for j in range(i))[:2]:
            susceptance = draw.uniform(5, 30)
            links[i].append((j, susceptance))
            links[j].append((i, susceptance))
    lines = ["let v0 = 1", "let a0 = 0", *(f"free v{i} = 1\nfree a{i}" for i in range(1, buses))]
    for i in range(1, buses):
        flows = [
            (b, f"(v{i}^2 - v{i}*v{j}*cos(a{i} - a{j}))", f"v{i}*v{j}*sin(a{i} - a{j})") for j, b in links[i]
        ]
        lines.append(" + ".join(f"{b}*({along}/4 + {across})" for b, along, across in flows) + f" = -load{i}")
        lines.append(" + ".join(f"{b}*({along} - {across}/4)" for b, along, across in flows) + " = 0")

    loads = {i: draw.choice((-1, 1)) * draw.uniform(0.05, 0.3) for i in draw.sample(range(1, buses), changes)}
    state = solve(ggn, "\n".join([f"let load{i} = {loads.get(i, 0)}" for i in range(1, buses)] + lines))["x"]
    lines += [f"a{i} = {state[f'a{i}']}" for i in draw.sample(range(1, buses), meters)]
    return "\n".join([f"var load{i}" for i in range(1, buses)] + lines), changes


def stored(path: Path) -> tuple[str, int]:
    """A model file, and the best count that it states."""
    model = path.read_text(encoding="utf-8")
    return model, int(re.findall(r"# expect: nonzeros <= (\d+)", model)[0])


def recovers(ggn: str, arguments: list[str], case: tuple[str, int]) -> bool:
    model, nonzeros = case
    # A target ends a lucky search early, and lets an unlucky one use its whole budget.
    answer = solve(ggn, model, "--sparsity", str(nonzeros), "--time-limit", str(SECONDS), *arguments)
    return bool(answer["status"] == "converged" and answer["nonzeros"] <= nonzeros)


def moves(ggn: str, arguments: list[str], run: tuple[str, int]) -> float:
    model, seed = run
    answer = solve(ggn, model, "--seed", str(seed), "--time-limit", str(FILE_SECONDS), *arguments)
    return float(answer["nonzeros"]) if answer["status"] == "converged" else math.inf


def on_files(ggn: str, paths: list[Path]) -> None:
    runs = list(product((path.read_text(encoding="utf-8") for path in paths), SEEDS))
    print(f"| without | denser, of {len(runs)} | sparser |\n|---|---:|---:|")
    with ThreadPoolExecutor(cpu_count()) as pool:
        whole = list(pool.map(partial(moves, ggn, []), runs))
        for part in PARTS:
            without = pool.map(partial(moves, ggn, ["--set", f"{part}=false"]), runs)
            pairs = list(zip(without, whole, strict=True))
            denser, sparser = sum(a > b for a, b in pairs), sum(a < b for a, b in pairs)
            print(f"| `{part}` | {denser} | {sparser} |", flush=True)


def on_known_counts(ggn: str) -> None:
    kinds = {
        "10 unknowns, 6 equations, 4 nonzeros": [mixed(10, 6, 4, 10, seed) for seed in range(100)],
        "45 unknowns, 30 banded equations, 14 nonzeros": [mixed(45, 30, 14, 5, seed) for seed in range(40)],
        "grid of 120 buses, 24 meters, 6 changes": [grid(ggn, seed) for seed in range(12)],
        "CUTEst": [stored(path) for path in sorted(CUTEST.glob("*.ggn"))],
    }
    print("| models | count | search | " + " | ".join(f"no {part}" for part in PARTS) + " |")
    print("|---|" + "---:|" * (2 + len(PARTS)))
    with ThreadPoolExecutor(cpu_count()) as pool:
        for kind, cases in kinds.items():
            variants: list[list[str]] = [[], *(["--set", f"{part}=false"] for part in PARTS)]
            counts = [sum(pool.map(partial(recovers, ggn, arguments), cases)) for arguments in variants]
            print(f"| {kind} | {len(cases)} | " + " | ".join(map(str, counts)) + " |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[2:]:
        on_files(sys.argv[1], [Path(name) for name in sys.argv[2:]])
    else:
        on_known_counts(sys.argv[1])
