"""Metrics, problems with more than equations, workers, and the check of a family."""

import os
import subprocess
import sys
from pathlib import Path

import ggn
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

BASE = {"family": "mine", "unknowns": 30, "m": 15, "n": 2, "runs": 3, "methods": ["search"]}
CONTENT = {"name": "search", "settings": {"target": 2}}


def draw(unknowns, m, n, rng):
    planted = np.zeros(unknowns)
    planted[rng.choice(unknowns, n, replace=False)] = rng.uniform(0.5, 1, n)
    return rng.normal(size=(m, unknowns)), planted


def linear(unknowns, m, n, rng):
    matrix, planted = draw(unknowns, m, n, rng)
    return ggn.Problem(lambda x: matrix @ (x - planted), lambda _: matrix, planted, arrays={"A": matrix})


def sweep(family=linear, definition=(), out="out", **how):
    return ggn.sweep(BASE | dict(definition), out, {"mine": family}, **how)


def distance(instance, x):
    return np.linalg.norm(x - instance.planted)


def shortest(instance):
    assert not hasattr(instance, "planted")
    matrix = instance.arrays["A"]
    x = np.linalg.lstsq(matrix, -instance.system.residual(instance.start), rcond=None)[0]
    # A method's arrays are its own.
    matrix *= 0
    return x


def timeless(study):
    return [row | {"seconds": ""} for row in study.rows()]


def test_a_metric_and_a_rule_get_columns_tables_and_figures():
    definition = {"n": [1, 2], "methods": ["om", "shortest"], "save_x": True}
    how = {"methods": {"shortest": shortest}, "metrics": {"distance": distance}}
    study = sweep(linear, definition, recovered=lambda *given: distance(*given) > 0.1, **how)
    for row in study.rows():
        place = {name: row[name] for name in ("method", "n", "run")}
        instance, x = study.instance(**place), study.x(**place)
        assert row["status"] == "converged" and abs(instance.system.residual(x)).max() < 1e-12
        planted = study.x(**place | {"method": "om"})
        assert float(row["distance"]) == pytest.approx(np.linalg.norm(x - planted), abs=1e-12)
        assert row["recovered"] == str(row["method"] == "shortest").lower()
    means = [np.mean([float(row["distance"]) for row in study.rows()[k : k + 3]]) for k in (0, 3, 6, 9)]
    assert [float(row["distance"]) for row in ggn.plot("out").rows("summary")] == pytest.approx(means)
    assert "mean distance" in Path("out/tables/distance.tex").read_text()
    assert "distance" in Path("out/figures/distance.svg").read_text()


def test_an_exception_in_a_metric_loses_no_row():
    study = sweep(definition={"n": [1, 2]}, metrics={"odd": lambda instance, _: 1 / (instance.sparsity - 1)})
    assert [(row["odd"], row["recovered"]) for row in study.rows()] == 3 * [("", "true")] + 3 * [
        ("1.0", "true")
    ]
    assert "ZeroDivisionError" in study.rows()[0]["message"] and "3 answers have no `odd`" in study.table


@pytest.mark.parametrize("name", ["error", "time", "../x", "N"])
def test_a_metric_needs_a_name_of_its_own(name):
    with pytest.raises(ValueError, match="the metric"):
        sweep(metrics={name: distance})
    assert not Path("out").exists()


def test_workers_give_the_same_rows_and_use_other_processes():
    definition = {
        "n": "transition",
        "noise": [0, 0.01],
        "runs": 2,
        "methods": ["om", "shortest"],
        "save_x": True,
    }
    how = {"methods": {"shortest": shortest}, "metrics": {"distance": distance}}
    alone, shared = sweep(linear, definition, "alone", **how), sweep(linear, definition, workers=2, **how)
    assert timeless(alone) == timeless(shared) and alone.rows("points") == shared.rows("points")
    for index in "12":
        sweep(linear, definition, index, shard=f"{index}/2", workers=2, **how)
    subprocess.run(["ggn", "merge", "1", "2", "--out", "merged"], check=True, capture_output=True)
    merged = ggn.plot("merged")
    assert timeless(merged) == timeless(alone) and merged.rows("points") == alone.rows("points")
    assert merged.rows("transition") == alone.rows("transition")

    rows = sweep(out="ids", metrics={"id": lambda *_: os.getpid()}, workers=2).rows()
    assert os.getpid() not in {float(row["id"]) for row in rows}


@pytest.mark.parametrize(
    ("fault", "raised"), [(lambda: {}["mine"], KeyError), (lambda: os._exit(3), RuntimeError)]
)
def test_a_fault_in_a_worker_ends_the_sweep_and_loses_no_row(fault, raised):
    def faulty(unknowns, m, n, rng):
        return fault() if n == 3 else linear(unknowns, m, n, rng)

    sweep(faulty)
    with pytest.raises(raised):
        sweep(faulty, {"n": [2, 3]}, workers=2)
    assert len(ggn.plot("out").rows()) == 3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda fun, jac, planted: (fun, jac, 2 * planted), "the planted point is no root"),
        (lambda fun, jac, planted: (fun, lambda x: jac(x) * 1.01, planted), "Jacobian disagrees"),
        (
            lambda fun, jac, planted: (
                fun,
                lambda x: jac(x) + np.outer(np.eye(15)[4], np.eye(30)[7]),
                planted,
            ),
            r"entry \[4, 7\]",
        ),
    ],
)
def test_a_broken_family_is_refused_before_any_run(spoil, message):
    def broken(*sizes):
        problem = linear(*sizes)
        return ggn.Problem(*spoil(problem.fun, problem.jac, problem.planted))

    with pytest.raises(ValueError, match=f"definition:1: `family`.*{message}"):
        sweep(broken, {"noise": 0.1})
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("link", "slope"),
    [
        (abs, np.sign),
        (lambda z: np.maximum(z, 0), lambda z: z > 0),
        (lambda z: np.exp(8 * z), lambda z: 8 * np.exp(8 * z)),
        (lambda z: np.tanh(z.astype(np.float32)), lambda z: 1 / np.cosh(z) ** 2),
        (lambda z: z**3 + 1e9, lambda z: 3 * z**2),
    ],
)
def test_an_awkward_but_sound_family_passes(link, slope):
    def make(*sizes, k):
        matrix, planted = draw(*sizes)
        data = link(matrix @ planted)
        return ggn.Problem(
            lambda x: link(matrix @ x) - data, lambda x: slope(matrix @ x)[:, None] * matrix, planted
        )

    definition = {"part": [{"unknowns": 30 + k, "k": k} for k in range(20)], "runs": 1, "methods": ["om"]}
    assert len(sweep(make, definition).rows()) == 20


def test_a_rough_answer_on_the_right_support_is_polished():
    def rough(instance):
        x = ggn.solve(instance.system.residual, instance.start).x
        return x * (1 + 1e-4) + 5e-9 * np.cos(np.arange(x.size))

    def elsewhere(instance):
        return np.roll(rough(instance), 1)

    methods = {"rough": rough, "elsewhere": elsewhere}
    summary = sweep(definition={"methods": list(methods)}, methods=methods).rows("summary")
    assert {row["method"]: row["recovered"] for row in summary} == {"rough": "1", "elsewhere": "0"}


def test_one_bit_sensing():
    def one_bit(*sizes):
        matrix, planted = draw(*sizes)
        signed = np.sign(matrix @ planted)[:, None] * matrix
        planted /= np.linalg.norm(planted)
        return ggn.Problem(
            lambda x: [x @ x - 1], lambda x: 2 * x, planted, constraints=LinearConstraint(signed, lb=0)
        )

    def cheat(instance):
        assert instance.senses == ["="] + 150 * [">="]
        return np.eye(instance.unknowns)[0]

    definition = {"m": 150, "methods": [CONTENT, "md", "cheat"]}
    rows = sweep(one_bit, definition, methods={"cheat": cheat}, metrics={"distance": distance}).rows()
    assert [row["status"] for row in rows[::3]] == ["not-a-root", "unsupported", "converged"]
    assert all(row["recovered"] == "true" and float(row["distance"]) < 0.2 for row in rows[6:])


def test_complex_phase_retrieval():
    def make(unknowns, m, n, rng):
        half = unknowns // 2
        matrix = rng.normal(size=(m, half)) + 1j * rng.normal(size=(m, half))
        planted = np.zeros(half, complex)
        planted[rng.choice(half, n, replace=False)] = np.exp(2j * np.pi * rng.random(n))
        data = abs(matrix @ planted) ** 2
        groups = np.arange(unknowns).reshape(half, 2)
        return ggn.Problem(
            lambda x: abs(matrix @ x.view(complex)) ** 2 - data,
            planted=planted.view(float),
            groups=groups,
            arrays={"A": matrix},
        )

    def overlap(instance, x):
        assert instance.arrays["A"].dtype == complex
        return abs(np.vdot(instance.planted.view(complex), x.view(complex))) / instance.sparsity

    rows = sweep(
        make, {"m": 40, "noise": [0, 1e-6], "methods": [CONTENT]}, metrics={"overlap": overlap}
    ).rows()
    assert all((row["nonzeros"], row["recovered"]) == ("2", "true") for row in rows)
    assert [float(row["overlap"]) for row in rows] == pytest.approx(6 * [1], abs=1e-5)


def test_a_start_and_bounds_bind_every_method():
    def make(*sizes):
        matrix, planted = draw(*sizes)
        start = np.ones(planted.size)
        return ggn.Problem(
            lambda x: matrix @ (x - start - planted),
            None,
            start + planted,
            x0=start,
            bounds=(1, 3),
            arrays={"A": matrix},
        )

    def unbounded(instance):
        assert (instance.bounds == [1, 3]).all()
        return instance.start + shortest(instance)

    rows = sweep(make, {"methods": ["search", "unbounded"]}, methods={"unbounded": unbounded}).rows()
    assert [(row["status"], row["recovered"]) for row in rows] == 3 * [("converged", "true")] + 3 * [
        ("not-a-root", "false")
    ]


COMMAND = """
from ggn.worker import serve
def solve(instance):
    assert instance.system.jacobian(instance.start).nnz < 4 * instance.unknowns and instance.arrays["z_imag"].shape == (2, 1)
    return instance.start
serve(solve)
"""


def test_a_sparse_jacobian_stays_sparse():
    def make(unknowns, m, n, rng):
        columns = np.arange(unknowns).repeat(3)
        places = ((columns * m // unknowns + np.tile([0, 1, 2], unknowns)) % m, columns)
        matrix = sparse.csr_array((rng.uniform(1, 2, 3 * unknowns), places), (m, unknowns))
        planted = draw(unknowns, 1, n, rng)[1]
        data = np.sinh(matrix @ planted)

        def jac(x):
            return sparse.diags(np.cosh(matrix @ x)) @ matrix

        return ggn.Problem(
            lambda x: np.sinh(matrix @ x) - data, jac, planted, arrays={"z": np.array([1j, 2])}
        )

    def mine(instance):
        assert instance.system.jacobian(instance.start).nnz < 4 * instance.unknowns
        return instance.start

    Path("command.py").write_text(COMMAND)
    methods = [CONTENT, "mine", {"label": "command", "command": [sys.executable, "command.py"]}]
    # Dense, it would take 6 GB.
    definition = {"unknowns": 40000, "m": 20000, "runs": 1, "methods": methods}
    rows = sweep(make, definition, methods={"mine": mine}).rows()
    assert [(row["status"], row["recovered"]) for row in rows] == 2 * [("not-a-root", "false")] + [
        ("converged", "true")
    ]


def test_a_sparse_jacobian_may_show_new_entries():
    def make(*sizes):
        matrix, planted = draw(*sizes)
        matrix[:, planted == 0] *= abs(matrix[:, planted == 0]) > 1

        def fun(x):
            return matrix @ (x - planted) + np.maximum(x[0] - 50, 0) ** 2

        return ggn.Problem(
            fun, lambda x: sparse.csr_array(matrix + 2 * np.maximum(x[0] - 50, 0) * np.eye(30)[0]), planted
        )

    def far(instance):
        assert instance.system.jacobian(np.full(30, 60.0))[:, [0]].nnz == 15
        return instance.start

    assert [row["message"] for row in sweep(make, {"methods": ["far"]}, methods={"far": far}).rows()] == 3 * [
        ""
    ]
