import ggn
import pyomo.environ as pyo
import pytest
from scipy.optimize import LinearConstraint


def crates(domain=pyo.NonNegativeIntegers, bounds=None):
    model = pyo.ConcreteModel()
    model.count = pyo.Var([6, 9], domain=domain, bounds=bounds, initialize=0)
    model.order = pyo.Constraint(expr=sum(size * model.count[size] for size in model.count) == 19)
    return model


def test_a_pyomo_model_is_refuted_and_its_relaxation_is_called_that():
    found = ggn.pyomo.explain(crates())
    assert found.status == "infeasible" and found.needs_integers and "18 or 21 would do" in repr(found)
    assert repr(ggn.pyomo.explain(crates(), relax_integers=True)) == "The relaxation is feasible."
    assert "of the relaxation" in ggn.pyomo.solve(crates(), relax_integers=True).message


def test_a_repair_has_the_amount_that_whole_values_need():
    model = crates()
    result = ggn.pyomo.repair(model, relax=[model.order])
    assert result.proved and result.broken == {"order": -1} and pyo.value(model.order.body) == 18


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.NonNegativeIntegers])
def test_only_an_integer_that_is_no_binary_has_its_bounds_relaxed_and_it_stays_whole(domain):
    model = pyo.ConcreteModel()
    model.k = pyo.Var(domain=domain, bounds=(0, 1), initialize=0)
    model.low = pyo.Constraint(expr=model.k <= -1)
    model.lower = pyo.Constraint(expr=2 * model.k <= -3)
    result = ggn.pyomo.repair(model)
    result.apply()
    assert set(result.broken) == ({"low", "lower"} if domain is pyo.Binary else {"bounds of k"})
    assert model.k.is_integer() and ggn.pyomo.explain(model).feasible


def test_the_ampl_protocol_takes_integers_and_can_relax_them():
    solver = pyo.SolverFactory("ggn")
    whole = solver.solve(crates(), load_solutions=False)
    assert whole.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "of the relaxation" in solver.solve(crates(), options={"relax_integers": 1}).solver.message


def test_integrality_is_as_in_scipy():
    result = ggn.solve(
        lambda x: [x[0] ** 2 + x[1] - 10], [1, 0], integrality=[1, 0], free=[0, 1], bounds=[(0, 9), (0, 2)]
    )
    assert result.success and result.x.tolist() == pytest.approx([3, 1]) and result.x[0] == 3
    repaired = ggn.repair(None, [0, 0], constraints=LinearConstraint([[2, 4]], 7, 7), integrality=1)
    assert repaired.proved and abs(repaired.broken[0]) == 1
    with pytest.raises(ValueError, match="semi-continuous"):
        ggn.solve(lambda x: x, [1], integrality=2)
    with pytest.raises(ValueError, match="cannot honour integer variables"):
        ggn.solve(lambda x: x, [1], integrality=1, method="md")
