"""The command, model files, the worker and the manual."""

import csv
import doctest
import json
import shlex
import subprocess
import sys
from pathlib import Path

import ggn
import pytest


def command(*arguments):
    return subprocess.run(["ggn", *arguments], capture_output=True, text=True, check=False)


def test_a_file_gets_the_commands_answer():
    assert command("examples", ".").returncode == 0
    path = "experiments/models/grid-ieee14.ggn"
    result, answer = (
        ggn.solve_file(Path(path), seed=3),
        json.loads(command("solve", path, "--seed=3", "--json").stdout),
    )
    assert result.support == answer["moved"] == ["load5", "load13"]
    assert dict(zip(result.names, result.x, strict=True)) == answer["x"]
    assert command("solve", "missing.ggn").returncode == 2 and ggn.__version__ in command("-v").stdout


def test_a_file_is_repaired_or_its_fault_is_named():
    Path("m.ggn").write_text("var a in [0, 2]\nsquare: a^2 = 9\na >= 2.5")
    assert ggn.repair_file("m.ggn").broken == {"bounds of a": pytest.approx(1)}
    assert not ggn.solve_file("m.ggn", options={"effort": 0.01}).success
    Path("m.ggn").write_text("var a\nb = 1")
    with pytest.raises(ValueError, match=r"m.ggn:2:1: unknown name `b`"):
        ggn.load("m.ggn")
    with pytest.raises(FileNotFoundError):
        ggn.solve_file("missing.ggn")


def test_a_baseline_needs_no_copied_file():
    Path("mine.py").write_text(
        "import ggn\n"
        "ggn.worker.serve(lambda it: ggn.solve(it.system.residual, [0] * it.unknowns, jac=it.system.jacobian).x)"
    )
    method = f'label = "mine"\ncommand = [{json.dumps(sys.executable)}, "{{here}}/mine.py"]'
    Path("sweep.toml").write_text(
        f'family = "quadratic"\nunknowns = 50\nm = 20\nn = 3\nruns = 2\n[[methods]]\n{method}'
    )
    done = command("sweep", "sweep.toml", "--out", "out")
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert [(row["status"], row["nonzeros"]) for row in rows] == [("converged", "3")] * 2


def test_pyomo_and_scipy_are_imported_only_when_needed():
    program = (
        "import ggn, sys; ggn.solve(lambda x: x - 1, [0]); assert not {'pyomo', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/models/fit.md",
        "docs/models/python.md",
        "docs/models/pyomo.md",
        "docs/models/wrong-number.md",
        "docs/reference/ampl.md",
        "crates/ggn-python/python/ggn/__init__.py",
    ],
)
def test_the_manuals_examples_print_what_it_shows(page, top):
    text = (top / page).read_text(encoding="utf-8").replace("```", "")
    if page.endswith("wrong-number.md"):
        command("examples", ".")
        (mending,) = (line for line in text.splitlines() if "--write mended.lp" in line)
        command(*shlex.split(mending.removeprefix("$ ggn")))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted and not outcome.failed
