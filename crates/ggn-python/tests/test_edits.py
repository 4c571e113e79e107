"""Rows follow the user's code: an edit of it computes them again, and nothing else does."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import ggn
import numpy as np
import pytest

HELPERS = """
def scaled(x):
    return 1.0 * x

def unused():
    return 1
"""
STUDY = """
import functools, sys
import numpy as np
import ggn
import helpers

RATE = 1.0
WEIGHTS = {"first": np.ones(3)}
CALLS = []

def draw(rng, m, unknowns):
    return rng.normal(size=(m, unknowns))

def make(unknowns, m, n, rng):
    matrix, planted = draw(rng, m, unknowns), np.eye(unknowns)[rng.integers(unknowns)]
    return ggn.Problem(lambda x: matrix @ (x - planted), lambda x: matrix, planted)

def exact(instance, factor=1.0):
    CALLS.append(1)
    zero = np.zeros(instance.unknowns)
    return factor * np.linalg.lstsq(instance.system.jacobian(zero), -instance.system.residual(zero), rcond=None)[0]

@functools.cache
def cached():
    return 1.0 + 0.0

class Solver:
    def __init__(self, gain):
        self.gain, self.calls = gain, 0

    def __call__(self, instance):
        self.calls += 1
        return self.gain * self.inner(instance)

    def inner(self, instance):
        return exact(instance) * 1

def late(instance):
    from helpers import scaled
    return scaled(exact(instance))

methods = {
    "helper": lambda instance: helpers.scaled(exact(instance)),
    "late": late,
    "constant": lambda instance: RATE * WEIGHTS["first"][0] * cached() * exact(instance),
    "partial": functools.partial(exact, factor=1.0),
    "object": Solver(1.0),
}
definition = {"unknowns": 4, "m": 6, "n": 1, "runs": 2, "part": [{"family": "mine"}, {"family": "linear"}]}
for _ in range(2):
    ggn.sweep(definition, "out", {"mine": make}, methods, metrics={"size": lambda _, x: abs(x).sum()})
print(len(CALLS))
"""
ALL = {"helper", "late", "constant", "partial", "object"}


def solves():
    return int(subprocess.run([sys.executable, "-B", "study.py"], check=True, capture_output=True).stdout)


@pytest.fixture
def study():
    Path("helpers.py").write_text(HELPERS)
    Path("study.py").write_text(STUDY)
    assert solves() == 20


def edit(old, new):
    (path,) = [path for path in map(Path, ["helpers.py", "study.py"]) if old in path.read_text()]
    path.write_text(path.read_text().replace(old, new))


def test_each_edit_replaces_the_rows_that_depend_on_it(study):
    edits = [
        ("1.0 * x", "2.0 * x", {"helper", "late"}, 4),
        ("RATE = 1.0", "RATE = 2.0", {"constant"}, 4),
        ("np.ones(3)", "np.ones(4)", {"constant"}, 4),
        ("1.0 + 0.0", "1.0 + 2.0", {"constant"}, 4),
        ("exact, factor=1.0", "exact, factor=2.0", {"partial"}, 4),
        ("Solver(1.0)", "Solver(2.0)", {"object"}, 4),
        ("exact(instance) * 1", "exact(instance) * 2", {"object"}, 4),
        ("return rng.normal", "return 2 * rng.normal", ALL, 2),
        ("abs(x).sum()", "abs(x).max()", ALL, 4),
    ]
    for number, (old, new, labels, each) in enumerate(edits, 1):
        edit(old, new)
        assert solves() == len(labels) * each, old
        aside = csv.DictReader(Path(f"out/runs-replaced-{number}.csv").read_text().splitlines())
        assert {row["method"] for row in aside} == labels


def test_other_edits_replace_nothing(study):
    edit("return 1\n", "return 2\n")
    edit("RATE = 1.0", "# A comment.\n\nRATE = 1.0")
    edit('"runs": 2', '"runs": 3')
    assert solves() == 10
    assert not Path("out/runs-replaced-1.csv").exists()


def test_a_folder_that_has_only_the_hash_of_the_source_is_kept(study):
    manifest = Path("out/manifest.toml")
    manifest.write_text(re.sub(r'\+[0-9a-f]{16}"', '"', manifest.read_text()))
    assert solves() == 0
    edit("RATE = 1.0", "RATE = 2.0")
    assert solves() == 4


def test_rows_of_one_rule_for_success_are_not_pooled_with_another():
    definition = {"family": "linear", "unknowns": 20, "m": 15, "n": 1, "runs": 2, "methods": ["om"]}
    for rule, expected in [(None, "1"), (lambda *_: np.False_, "0"), (None, "1")]:
        assert ggn.sweep(definition, "out", recovered=rule).rows("summary")[0]["recovered"] == expected
