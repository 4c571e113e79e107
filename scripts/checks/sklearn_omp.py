"""Checks that OM on a linear system picks the columns that scikit-learn's orthogonal_mp picks.

python3 scripts/run.py checks/sklearn_omp target/release/ggn
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from sklearn.linear_model import orthogonal_mp

from ggn_worker import Matrix, Vector

SYSTEMS, EQUATIONS, UNKNOWNS, PICKS = 20, 25, 60, 15


def model(matrix: Matrix, data: Vector) -> str:
    lines = ["var " + " ".join(f"x{j}" for j in range(UNKNOWNS))]
    for row, value in zip(matrix.tolist(), data.tolist(), strict=True):
        lines.append(" + ".join(f"{entry!r}*x{j}" for j, entry in enumerate(row)) + f" = {value!r}")
    return "\n".join(lines)


def after(ggn: str, file: Path, picks: int) -> Vector:
    """OM's point after so many steps. It is no root, so ggn exits with 1."""
    command = [ggn, "solve", str(file), "--method", "om", "--json", "--set", f"max_iterations={picks + 1}"]
    answer = json.loads(subprocess.run(command, check=False, stdout=subprocess.PIPE).stdout)
    return np.array(list(answer["x"].values()))


def main(ggn: str) -> None:
    generator = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "linear.ggn")
        for system in range(SYSTEMS):
            matrix = generator.standard_normal((EQUATIONS, UNKNOWNS))
            matrix /= np.linalg.norm(matrix, axis=0)
            data = generator.standard_normal(EQUATIONS)
            file.write_text(model(matrix, data), encoding="utf-8")
            path = orthogonal_mp(matrix, data, n_nonzero_coefs=PICKS, return_path=True)
            for picks, expected in enumerate(path.T, start=1):
                x = after(ggn, file, picks)
                if not (np.array_equal(x != 0, expected != 0) and np.allclose(x, expected, atol=1e-10)):
                    sys.exit(f"system {system} differs after {picks} picks")
    print(f"The same columns and coefficients at each of {PICKS} steps, on {SYSTEMS} systems.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
