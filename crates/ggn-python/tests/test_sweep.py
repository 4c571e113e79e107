"""Studies with families and methods as functions."""

import _thread
import runpy
import signal
import subprocess
import threading
from pathlib import Path

import ggn
import numpy as np
import pytest

BASE = {"family": "mine", "unknowns": 20, "m": 10, "n": 2, "runs": 3, "methods": ["md"]}


def make(unknowns, m, n, rng, scale=1.0):
    matrix, planted = scale * rng.normal(size=(m, unknowns)), np.zeros(unknowns)
    planted[rng.choice(unknowns, n, replace=False)] = 1
    return ggn.Problem(lambda x: matrix @ (x - planted), planted=planted)


def dense(instance):
    x = np.zeros(instance.unknowns)
    for _ in range(2):
        x -= np.linalg.lstsq(instance.system.jacobian(x), instance.system.residual(x), rcond=None)[0]
    instance.system.residual(x)
    return x, 2


def sweep(definition, **how):
    return ggn.sweep(BASE | definition, how.pop("out", "out"), {"mine": how.pop("family", make)}, **how)


def timeless(study):
    return [row | {"seconds": ""} for row in study.rows()]


def test_the_manuals_study_recovers_its_image(top):
    blocks = (top / "docs/paper/studies.md").read_text(encoding="utf-8").split("```python\n")[1:]
    program, drawing, *_, debugging = (block.split("```")[0] for block in blocks)
    assert len(program.splitlines()) < 40
    Path("study.py").write_text(program + drawing + debugging)
    names = runpy.run_path("study.py")
    assert Path("out/study/figures/psnr.pdf").read_bytes().startswith(b"%PDF")
    assert "m & search & md & mine" in Path("out/study/tables/psnr.tex").read_text()
    assert ((names["study"].x(method="search", m=64, run=0) > 0.1) == names["FACE"]).all()
    assert Path("out/study/faces.svg").read_text().count("<rect") == 3 * 80
    easy = [row for row in names["study"].rows("summary") if row["m"] == "72"]
    assert len(easy) == 3 and all(float(row["psnr"]) > 30 for row in easy if row["method"] != "md")


def test_parameters_settings_and_counts_reach_the_rows():
    seen = []

    def mine(instance):
        seen.append((instance.settings["rate"], instance.sparsity, instance.noise))
        return dense(instance)

    methods = [{"name": "mine", "grid": {"rate": [0.5, "fast"]}}]
    rows = sweep(
        {"scale": np.array([1, 2.5]), "noise": 0.01, "methods": methods}, methods={"mine": mine}
    ).rows()
    assert set(seen) == {(0.5, None, 0.01), ("fast", None, 0.01)}
    assert {(row["scale"], row["rate"]) for row in rows} == {
        (s, r) for s in ("1", "2.5") for r in ("0.5", "fast")
    }
    assert {(row["status"], row["evaluations"], row["jacobians"], row["iterations"]) for row in rows} == {
        ("converged", "3", "2", "2")
    }


def test_shards_merge_to_the_whole_without_python(monkeypatch):
    how = {"methods": {"dense": dense}}
    definition = {"methods": ["search", "dense"], "scale": [1, 3]}
    sweep(definition, out="1", shard="1/2", **how)
    with monkeypatch.context() as slurm:
        slurm.setenv("GGN_SHARD", "2/2")
        slurm.setenv("GGN_OUT", "2")
        sweep(definition, **how)
    subprocess.run(["ggn", "merge", "1", "2", "--out", "merged"], check=True, capture_output=True)
    assert timeless(ggn.plot("merged")) == timeless(sweep(definition, threads=2, **how))


@pytest.mark.parametrize("place", ["make", "fun"])
def test_an_exception_in_a_family_ends_the_sweep_and_loses_no_row(place):
    # The first instance is made once more, to check it.
    calls = []

    def faulty(unknowns, m, n, rng, scale=1.0):
        calls.append(1)
        problem = make(unknowns, m, n, rng)
        if len(calls) == 4 and place == "make":
            raise KeyError("mine")
        return ggn.Problem(
            lambda x: {}["mine"] if len(calls) == 4 and x.any() else problem.fun(x), planted=problem.planted
        )

    with pytest.raises(KeyError, match="mine"):
        sweep({}, family=faulty)
    assert len(ggn.plot("out").rows()) == 2
    assert timeless(sweep({}, family=faulty)) == timeless(sweep({}, out="whole")) and len(calls) == 6


def test_a_methods_exception_lie_and_loop_become_rows():
    def loop(instance):
        while True:
            instance.system.residual(np.zeros(20))

    methods = {"bug": lambda _: 1 / 0, "lie": lambda _: np.ones(20), "loop": loop, "short": lambda _: [1]}
    definition = {"runs": 1, "time_limit": 0.3, "methods": [*methods, "md"]}
    rows = sweep(definition, methods=methods).rows()
    assert [row["status"] for row in rows] == [
        "worker-failed",
        "not-a-root",
        "time-limit",
        "converged",
        "worker-failed",
    ]
    assert "ZeroDivisionError" in rows[0]["message"]
    study = sweep(definition, methods=dict.fromkeys(methods, dense))
    assert [row["status"] for row in study.rows()].count("converged") == 5
    assert "another version of the function lie" in study.table


def test_ctrl_c_ends_a_method_that_never_would(request):
    # A shell's background job starts with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    release = threading.Event()

    def stuck(_):
        _thread.interrupt_main()
        release.wait(30)

    with pytest.raises(KeyboardInterrupt):
        sweep({"methods": ["stuck"]}, methods={"stuck": stuck})
    release.set()
    assert Path("out/runs.csv").read_text().count("\n") == 1


@pytest.mark.parametrize(
    ("definition", "family", "message"),
    [
        ({"noise": -1}, make, r"definition:7: `noise` is a standard deviation"),
        ({"scael": 1}, make, r"definition:7: `scael` is an unknown key.*`scale`"),
        ({}, lambda unknowns, m, n, rng, rho: None, r"definition:1: `family`.*rho"),
        ({"error": 1}, lambda *sizes, **parameters: None, r"`error`, whose name a column"),
        ({}, lambda *_: ggn.Problem(lambda x: x), r"must return m = 10 values, not 20"),
    ],
)
def test_faults_are_named(definition, family, message):
    with pytest.raises(ValueError, match=message):
        sweep(definition, family=family)


def test_unshuffled_columns_get_a_warning():
    with pytest.warns(UserWarning, match="shuffle = true"):
        sweep({"family": "quadratic", "methods": ["dense"]}, methods={"dense": dense})


@pytest.mark.parametrize("family", ["quadratic", "exponential", "phase-retrieval", "linear"])
def test_a_commands_arrays_hold_the_same_noise(family):
    def same(instance):
        x = np.linspace(-0.1, 0.1, 20)
        theirs = ggn.worker.FAMILIES[family](instance.arrays).residual(x)
        assert instance.system.residual(x) == pytest.approx(theirs, abs=1e-10)
        return x

    shuffle = {"shuffle": True} if family in ("quadratic", "exponential") else {}
    rows = sweep(
        {"family": family, "noise": 0.1, "methods": ["same"], **shuffle}, methods={"same": same}
    ).rows()
    assert [row["message"] for row in rows] == [""] * 3


def test_a_baseline_gets_a_models_bounds_and_senses():
    Path("beam.ggn").write_text(
        "var w = 2 in [1, 2.5]\nvar d = 4\nfree z\nw*d^2 >= 50\nz = w\nd <= 9\n1 <= d/w <= 3"
    )

    def mine(instance):
        assert instance.senses == [">=", "=", "<=", "range"] and instance.bounds[0].tolist() == [1, 2.5]
        assert instance.start.tolist() == [2, 4, 0] and instance.costs.tolist() == [1, 1, 0]
        return [2, 5, 2]

    study = ggn.sweep({"models": ["*.ggn"], "runs": 1}, "out", methods={"mine": mine})
    assert [(row["model"], row["status"], row["nonzeros"]) for row in study.rows()] == [
        ("beam.ggn", "converged", "1")
    ]


def test_the_example_baseline_solves_models():
    subprocess.run(["ggn", "examples", "."], check=True, capture_output=True)
    rows = [row for row in ggn.sweep("experiments/suite.toml", "out").rows() if row["method"] == "mine"]
    assert sum(row["status"] == "converged" and int(row["jacobians"]) > 0 for row in rows) >= 2
