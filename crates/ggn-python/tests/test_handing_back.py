"""Repairs that are applied or written."""

import math
import pickle

import ggn
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest


def plan():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.NonNegativeReals, bounds=(None, 4))
    model.y = pyo.Var(bounds=(1, 2))
    model.most = pyo.Param(initialize=1e12, mutable=True)
    model.aim = pyo.Objective(expr=model.x)
    return model


@pytest.mark.parametrize(
    ("row", "margin", "ends"),
    [
        (lambda m: m.x + m.y + 0.3 >= 20, 0, (6.3, math.inf)),
        (lambda m: (10, m.x + m.y, m.most), "50%", (3, 1e12)),
        (lambda m: m.x + m.y == 10, 0, (6, 6)),
        (lambda m: m.x + m.y == 10, 1, (5, 6)),
        (lambda m: m.x**2 + m.y + 1 >= 30, 0, (19, math.inf)),
    ],
)
def test_a_relaxed_constraint_is_applied(row, margin, ends):
    model = plan()
    model.need = pyo.Constraint(rule=row)
    old = model.need.lb
    result = ggn.pyomo.repair(model, relax=[model.need], load=False)
    assert result.limits == {"need": old} and model.need.lb == old
    result.apply(margin)
    assert (model.need.lb, model.need.ub or math.inf) == pytest.approx(ends, rel=1e-4)
    assert ggn.pyomo.explain(model).feasible and model.aim.active


def test_a_constant_in_the_body_does_not_cancel_against_a_far_limit():
    model = plan()
    model.need = pyo.Constraint(expr=model.x + model.y + 0.3 >= 1e12)
    assert ggn.pyomo.explain(model).conflict[0].text == "1000000000000.0 <= x + y + 0.3"
    ggn.pyomo.repair(model, relax=[model.need]).apply()
    assert 0 <= pyo.value(model.need.body) - model.need.lb <= 1e-8


def test_a_bound_gives_way_even_if_a_domain_has_set_it():
    model = plan()
    model.first = pyo.Constraint(expr=model.x <= -3)
    model.second = pyo.Constraint(expr=2 * model.x <= -2)
    ggn.pyomo.repair(model).apply()
    assert model.x.bounds == pytest.approx((-3, 4)) and ggn.pyomo.explain(model).feasible


def test_kernel_models_and_fixed_variables_are_applied():
    model = pmo.block()
    model.x, model.z = pmo.variable(lb=0, ub=4), pmo.variable(value=9, fixed=True)
    model.equal, model.least = pmo.constraint(model.x == 10), pmo.constraint(model.x >= model.z)
    ggn.pyomo.repair(model, relax=[model.equal, model.z], load=False).apply("10%")
    assert model.z.fixed and model.z.value <= 4 and ggn.pyomo.explain(model).feasible


@pytest.mark.parametrize("factor", [math.inf, math.nan])
@pytest.mark.parametrize("power", [1, 3])
def test_a_number_that_is_not_finite_names_its_row(factor, power):
    model = plan()
    model.rows = pyo.Constraint([1, 2], rule=lambda m, t: m.x <= (factor if t == 2 else 1) * m.y**power)
    with pytest.raises(ValueError, match=r"rows\[2\]"):
        ggn.pyomo.explain(model)


def test_a_file_is_written_with_its_repair_or_its_conflict(tmp_path):
    (tmp_path / "m.lp").write_text("max\n x\nst\n need: x >= 7\n cap: 2 x <= 4\n idle: y >= 1\nend")
    result = ggn.repair_file(tmp_path / "m.lp", relax="cap")
    assert "so 4 -> 14" in repr(result)
    result.write(tmp_path / "mended.lp", margin="50%")
    assert "2 x <= 21" in (tmp_path / "mended.lp").read_text()
    explanation = ggn.explain_file(tmp_path / "m.lp")
    assert "cap: 2*x <= 4" in repr(explanation)
    explanation.write(tmp_path / "conflict.mps")
    assert ggn.load(tmp_path / "conflict.mps").names == ["x"]
    with pytest.raises(ValueError, match="must not replace"):
        result.write(tmp_path / "m.lp")
    with pytest.raises(TypeError, match="copy"):
        pickle.loads(pickle.dumps(result)).write(tmp_path / "other.lp")
