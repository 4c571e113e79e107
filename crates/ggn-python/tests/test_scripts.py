"""The scripts that users run."""

import os
import subprocess
import sys
from pathlib import Path

import ggn
import numpy as np
import pytest
from pypower.api import case30, case118, ppoption, runpf

import grid_model

SMALL = """function mpc = small
mpc.version = '2';  % it's 100% plain
mpc.baseMVA = 100;
mpc.bus = [
 1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
 2 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
 3 1 100 0 0 0 1 1 0 230 ...
     1 1.1 0.9;
];
mpc.gen = [1 50 0 300 -300 1 100 1 200 0; 2 50 0 300 -300 1 100 1 200 0];
mpc.branch = [1 3 0 0.05 0 0 0 0 0 0 1; 2 3 0 0.1 0 20 0 0 0 0 1];
mpc.bus_name = {'a}'; '50% b'; 'c'};
%{
mpc.branch = [1 3 0 0.05 0 0 0 0 0 0 1; 2 3 0 0.1 0 999 0 0 0 0 1];
%}
"""


def relieved(text):
    Path("case.m").write_text(text)
    Path("m.ggn").write_text(grid_model.model(["relieve", "case.m"]))
    return ggn.solve_file("m.ggn", time_limit=20)


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("", "", 1),
        ("200 0]", "200 40]", None),
        ("200 0;", "55 0;", None),
        ("0 20 0", "0 55 0", 0),
        ("2 50 0", "2 -10 0", 1),
        ("[1 50 0 300 -300 1 100 1 200 0; 2 50", "[1 0 0 300 -300 1 100 1 200 0; 2 0", 0),
    ],
)
def test_limits_are_the_cases_own(old, new, changes):
    result = relieved(SMALL.replace(old, new))
    assert (result.changes if result.success else None) == changes


@pytest.mark.parametrize(
    "code",
    ["mpc = scale_load(2, mpc);", "mpc.branch = [mpc.branch; 1 2 0 1 0 5 0 0 0 0 1];", "mpc.gen(2, 2) = 0;"],
)
def test_code_is_refused_with_its_line(code):
    with pytest.raises(ValueError, match=r"case.m:16: .*code"):
        relieved(SMALL + code)


def flows(case):
    solved, has_converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    assert has_converged
    lines = solved["branch"]
    return solved["gen"], np.maximum(
        np.hypot(lines[:, 13], lines[:, 14]), np.hypot(lines[:, 15], lines[:, 16])
    )


@pytest.mark.parametrize("make", [case30, case118])
def test_an_answer_meets_the_ratings_and_limits_in_pypower(make):
    case = make()
    before = flows(case)[1]
    case["branch"][:, 5] = 1.3 * before + 10
    line = np.argsort(before)[-3]
    case["branch"][line, 5] = 0.9 * before[line]
    tables = (
        f"mpc.{name} = [{';'.join(' '.join(map(str, row)) for row in case[name])}];"
        for name in ("bus", "gen", "branch")
    )
    result = relieved("\n".join(["mpc.baseMVA = 100;", *tables]))
    assert result.success and result.changes > 0
    for name, (_, move) in result.moves.items():
        case["gen"][case["gen"][:, 0] == int(name.removeprefix("output")), 1] += 100 * move
    generators, after = flows(case)
    assert (after <= case["branch"][:, 5] + 1e-6).all() and np.isclose(after, case["branch"][:, 5]).any()
    assert (
        (generators[:, 9] - 1e-6 <= generators[:, 1]) & (generators[:, 1] <= generators[:, 8] + 1e-6)
    ).all()


@pytest.mark.skipif(sys.platform != "linux", reason="Slurm runs on Linux")
def test_the_merge_gets_only_the_shared_options_and_a_whole_path(top):
    for name, text in [
        ("sbatch", 'cat > /dev/null; echo "$*" >> calls; echo 7'),
        ("mine", ""),
        ("sweep.toml", ""),
    ]:
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    own = [
        "--ar",
        "2",
        "--be=now",
        "--hol",
        "--ou",
        "x",
        "--er=y",
        "-vHd",
        "afterok:3",
        "--dep",
        "singleton",
        "-a2",
    ]
    environment = os.environ | {"GGN": "./mine", "PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    command = [
        "bash",
        top / "scripts/slurm_submit.sh",
        "sweep.toml",
        "out",
        "2",
        *own,
        "-J",
        "-e",
        "--time",
        "5",
    ]
    subprocess.run(command, env=environment, check=True)
    array, merge = Path("calls").read_text().splitlines()
    assert " ".join(own) in array and merge.startswith("-v -J-e --time 5 --parsable")
    assert f"{Path.cwd()}/./mine merge" in merge


@pytest.mark.parametrize("mistake", ["rating", "cap"])
def test_the_example_networks_are_what_their_script_prints(mistake, top):
    printed = subprocess.check_output(
        [sys.executable, top / "scripts/example_network.py", mistake], text=True
    )
    assert printed == (top / f"experiments/models/network-{mistake}.lp").read_text()
