"""Writes two variants of each model that has one statement to a line and names only constants with `let`.

    python3 scripts/run.py benchmarks/variants out/variants experiments/cutest/*.ggn

NAME-shuffled has its rows and variables reordered and rescaled, so its best count stays. NAME-perturbed has a fifth of
its starts moved too. The models go alternately into the folders `tune` and `judge`, each with both its variants.
"""

import random
import re
import sys
from pathlib import Path

from .model_reader import Model

# Scales are powers of 2 up to this one, so that no number is rounded.
OCTAVES = 6


def variant(name: str, text: str, perturbs: bool) -> str:
    draw, model, lines = random.Random(f"{name}{perturbs}"), Model(text), text.splitlines()
    scales = {variable.name: 2.0 ** draw.randint(-OCTAVES, OCTAVES) for variable in model.variables}
    variables, rows = [], []
    for v in model.variables:
        start, scale = v.start, scales[v.name]
        if perturbs and draw.random() < 0.2:
            start = min(max(start + draw.gauss(0, 0.1) * (abs(start) or 1), v.low), v.high)
        kind = "var" if v.counted else "free"
        variables.append(f"{kind} {v.name} = {start * scale!r} in [{v.low * scale}, {v.high * scale}]")
    for constraint in model.constraints:
        code = re.sub(
            r"\b[A-Za-z_]\w*",
            lambda word: f"({word[0]}/{scales[word[0]]})" if word[0] in scales else word[0],
            lines[constraint.line - 1],
        )
        (left, sign, right), factor = (
            re.split("(<=|>=|=)", code.partition("#")[0]),
            2.0 ** draw.randint(-OCTAVES, OCTAVES),
        )
        rows.append(f"{factor}*({left}) {sign} {factor}*({right})")
    draw.shuffle(variables)
    draw.shuffle(rows)
    heading = [
        line for line in lines if line.startswith("#") and not (perturbs and re.search("count|expect", line))
    ]
    constants = [line for line in lines if line.startswith("let ")]
    return "\n".join([*heading, *constants, *variables, *rows, ""])


def main(out: Path, models: list[Path]) -> None:
    for k, path in enumerate(sorted(models)):
        folder = out / ("tune", "judge")[k % 2]
        folder.mkdir(parents=True, exist_ok=True)
        for kind in ("shuffled", "perturbed"):
            text = variant(path.stem, path.read_text(encoding="utf-8"), kind == "perturbed")
            (folder / f"{path.stem}-{kind}.ggn").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
