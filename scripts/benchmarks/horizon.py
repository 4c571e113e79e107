"""Times ggn and HiGHS on one dispatch model over ever more hours, with a wrong number and without.

    python3 scripts/run.py benchmarks/horizon target/release/ggn --embedded path/to/ggn-with-microlp

Wind, gas and a reservoir meet a demand. Each bound is a row, as some modelling tools write them: 12 rows an hour.

| mistake | what it is |
|---|---|
| none | the model is feasible |
| fuel | the fuel for all hours is a tenth; the conflict spans the whole horizon |
| demand | one hour's demand is ten times too high |

Every time includes reading the file. A dash is no proved answer within the limit. Needs highspy, NumPy and SciPy.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from .linear import OPTIMAL, Found, Program, conflict, total

ROWS_PER_HOUR = 12


def model(hours: int, mistake: str) -> Iterator[str]:
    draw = random.Random(hours)
    wrong = draw.randrange(hours)
    yield "Minimize\n 0 gas0\nSubject To"
    free = []
    for t in range(hours):
        gust = max(0.0, 40 + 45 * math.sin(t / 11) + draw.uniform(-10, 10))
        for name, most in {"wind": gust, "gas": 120, "pump": 30, "turbine": 30, "water": 200}.items():
            yield f" {name}_least{t}: {name}{t} >= 0\n {name}_most{t}: {name}{t} <= {most:.1f}"
            free.append(f" {name}{t} free")
        demand = (85 + 20 * math.sin(t * math.pi / 12)) * (10 if (mistake, t) == ("demand", wrong) else 1)
        yield f" demand{t}: wind{t} + gas{t} + turbine{t} - pump{t} = {demand:.1f}"
        yield f" reservoir{t}: water{t} - water{(t - 1) % hours} - 0.85 pump{t} + turbine{t} = 0"
    yield " fuel:"
    yield from (f" + 2.1 gas{t}" for t in range(hours))
    yield f" <= {hours * (20 if mistake == 'fuel' else 200)}"
    yield from ("Bounds", *free, "End")


def by_ggn(ggn: str, command: str, path: Path, limit: float) -> str:
    began = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        call = [ggn, command, str(path), "--json", "--time-limit", str(limit)]
        _, _, usage = os.wait4(subprocess.Popen(call, stdout=output, stderr=subprocess.DEVNULL).pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        answer = json.load(output)
    return (
        f"{seconds:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB" if answer["proved"] or answer["feasible"] else "–"
    )


def is_feasible(program: Program) -> Found:
    program.highs.run()
    return (0 if program.highs.getModelStatus() == OPTIMAL else math.inf), True


def timed(method: Callable[[Program], Found], path: Path, limit: float) -> tuple[float, float]:
    began = time.perf_counter()
    size, _ = method(Program(path, limit, keeps_bounds=False))
    return size, time.perf_counter() - began


def by_highs(method: Callable[[Program], Found], path: Path, limit: float) -> str:
    """In a process of its own, since some of its tools overrun their time limit."""
    with multiprocessing.Pool(1) as pool:
        try:
            size, seconds = pool.apply_async(timed, (method, path, limit)).get(limit)
        except multiprocessing.TimeoutError:
            return "–"
    return f"{seconds:.1f} s" if math.isfinite(size) else "–"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("ggn")
    parser.add_argument("--embedded", metavar="GGN", help="a second ggn, built without the feature `highs`")
    parser.add_argument("--hours", type=int, nargs="+", default=[876, 8760, 87600])
    parser.add_argument("--limit", type=float, default=40, help="seconds for each question")
    options = parser.parse_args()
    builds = {"ggn": options.ggn} | ({"microlp": options.embedded} if options.embedded else {})
    print(f"| rows | mistake | question | {' | '.join(builds)} | HiGHS |")
    print("|---:|---|---|" + "---:|" * (len(builds) + 1))
    questions = [
        ("none", "explain", is_feasible),
        ("demand", "explain", conflict),
        ("demand", "repair", total),
        ("fuel", "explain", conflict),
        ("fuel", "repair", total),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dispatch.lp")
        for hours in options.hours:
            for mistake, command, method in questions:
                path.write_text("\n".join(model(hours, mistake)), encoding="utf-8")
                cells = [by_ggn(ggn, command, path, options.limit) for ggn in builds.values()]
                cells.append(by_highs(method, path, options.limit))
                print(
                    f"| {ROWS_PER_HOUR * hours + 1:,} | {mistake} | {command} | {' | '.join(cells)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
