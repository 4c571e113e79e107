"""One model gets one answer from the command line, from Python and from the AMPL protocol."""

import json
import subprocess

import ggn
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import LinearConstraint


def write(payment_limit):
    model = pyo.ConcreteModel()
    model.rate = pyo.Var(bounds=(0, 1), initialize=0.005)
    model.pay = pyo.Var(bounds=(0, payment_limit), initialize=1000)
    model.fee = pyo.Var(initialize=0)
    model.loan = pyo.Constraint(expr=model.pay * (1 - (1 + model.rate) ** -120) / model.rate >= 200000)
    model.charge = pyo.Constraint(expr=model.fee + model.fee**3 == 10)
    model.write("loan.nl", io_options={"symbolic_solver_labels": True})


def by_protocol(keys):
    """The point, the code, and the variables that the suffix `change` lists."""
    subprocess.run(["ggn", "loan", "-AMPL", *keys], check=True, capture_output=True)
    with open("loan.sol") as file:
        lines = file.read().splitlines()
    end = next(k for k, line in enumerate(lines) if line.startswith("objno"))
    first = lines.index("change") + 1 if "change" in lines else len(lines)
    changed = []
    for line in lines[first:]:
        if not line[0].isdigit():
            break
        changed.append(int(line.split()[0]))
    return [float(line) for line in lines[end - 3 : end]], int(lines[end].split()[2]), changed


@pytest.mark.parametrize(
    ("command", "limit", "code"), [("solve", 5000, 0), ("solve", 1200, 200), ("repair", 1200, 200)]
)
def test_all_three_give_the_same_answer(command, limit, code):
    write(limit)
    shown = json.loads(
        subprocess.run(["ggn", command, "loan.nl", "--json"], capture_output=True, check=False).stdout
    )
    result = (ggn.solve_file if command == "solve" else ggn.repair_file)("loan.nl")
    x, found_code, changed = by_protocol(["repair=1"] * (command == "repair"))

    assert x == list(shown["x"].values()) == result.x.tolist() and found_code == code
    assert [result.names[j] for j in changed] == shown.get("moved", []) == result.support
    assert result.success == (shown["status"] == "converged") == (limit == 5000 or command == "repair")
    for field in ("cost", "lower_bound", "violation", "rule", "proved", "stopped"):
        assert result[field] == shown[field]


def test_patterns_say_what_a_repair_may_relax(tmp_path):
    path = tmp_path / "plant.ggn"
    path.write_text("var size in [0, 4]\nvar a b\nload1: a = 10\nload2: b = 20\nc1: a <= size\nc2: b <= size")
    assert list(ggn.repair_file(path).broken) == ["bounds of size"]
    assert sorted(ggn.repair_file(path, relax="load*").broken) == ["load1", "load2"]
    assert sorted(ggn.repair_file(path, keep=["load1", "load2", "size"]).broken) == ["c1", "c2"]
    series = ggn.load(path).repair(keep_bounds=True, together="load*")
    assert (series.changes, sorted(series.broken)) == (1, ["load1", "load2"])
    for relax in ("lode*", []):
        with pytest.raises(ValueError, match="relax"):
            ggn.repair_file(path, relax=relax)


def test_a_conflict_is_the_same_from_a_file_and_from_pyomo():
    model = pyo.ConcreteModel()
    model.feed = pyo.Var(["hot", "cold"], bounds=(0, 4))
    model.flow = pyo.Constraint(expr=model.feed["hot"] + model.feed["cold"] == 10)
    model.ratio = pyo.Constraint(expr=model.feed["hot"] ** 2 >= model.feed["cold"])
    model.write("mixer.nl", io_options={"symbolic_solver_labels": True})
    shown = json.loads(
        subprocess.run(["ggn", "explain", "mixer.nl", "--json"], capture_output=True, check=True).stdout
    )
    expected = [("flow", None, "lower"), (None, "feed[hot]", "upper"), (None, "feed[cold]", "upper")]
    for found in (
        shown,
        ggn.explain_file("mixer.nl"),
        ggn.load("mixer.nl").explain(),
        ggn.pyomo.explain(model),
    ):
        assert [
            (member["label"], member["variable"], member["side"]) for member in found["conflict"]
        ] == expected
        assert found["proved"] and found["irreducible"] and not found["feasible"]
        assert found["reason"] == "the left side of flow is at most 8, and flow needs 10"
    solved = ggn.pyomo.solve(model)
    assert solved.proved and not solved.success and solved.stopped == "infeasible"
    model.flow.deactivate()
    assert ggn.pyomo.explain(model).feasible


def test_linear_constraints_go_to_linear_programs():
    ring = np.eye(301) + np.roll(np.eye(301), 1, axis=1)
    result = ggn.solve(
        None, np.zeros(301), constraints=LinearConstraint(ring, 1, np.inf), options={"effort": 0.3}
    )
    assert result.success and result.changes == 151 and (ring @ result.x >= 1 - 1e-12).all()
