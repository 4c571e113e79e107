"""Models as Pyomo's users write them."""

import math

import ggn
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest


def valve():
    m = pyo.ConcreteModel()
    m.pressure, m.flow = pyo.Var(bounds=(1, 8), initialize=2), pyo.Var(initialize=1)
    m.valve = pyo.Constraint(expr=m.flow == 2 * m.pressure)
    return m


@pytest.mark.parametrize("total", [1, 3.3e12])
def test_fixed_shares_add_up_but_for_rounding(total):
    m = valve()
    m.share = pyo.Var(range(3))
    for i, share in enumerate([0.7, 0.2, 0.1]):
        m.share[i].fix(share)
    m.whole = pyo.Constraint(expr=total * sum(m.share.values()) == total)
    assert ggn.pyomo.explain(m).feasible and not ggn.pyomo.repair(m, load=False).broken
    assert ggn.pyomo.solve(m).changes == 1
    m.share[2].fix(0.1001)
    assert list(ggn.pyomo.repair(m).broken) == ["whole"]


def test_all_variables_may_be_fixed():
    m = valve()
    m.pressure.fix(2), m.flow.fix(4)
    result = ggn.pyomo.solve(m)
    assert result.success and result.changes == 0 and result.x.size == 0 and result.names == []
    m.flow.fix(5)
    assert not ggn.pyomo.solve(m).success and ggn.pyomo.repair(m).broken == {"valve": 1}
    assert [member.label for member in ggn.pyomo.explain(m).conflict] == ["valve"]


def test_a_variable_fixed_outside_its_bounds_is_one_fault():
    m = valve()
    m.pressure.fix(9.5)
    assert not ggn.pyomo.solve(m).success
    assert [str(member) for member in ggn.pyomo.explain(m).conflict] == ["bounds of pressure"]
    assert ggn.pyomo.repair(m).broken == {"bounds of pressure": 1.5} and m.flow.value == 19
    assert ggn.pyomo.repair(m, relax=[m.pressure]).support == ["pressure"] and m.pressure.value <= 8


def test_components_of_another_model_are_refused():
    m = valve()
    for call in [
        lambda copy: ggn.pyomo.solve(copy, free=m.flow),
        lambda copy: ggn.pyomo.solve(copy, unfix=m.flow),
        lambda copy: ggn.pyomo.repair(copy, relax=m.valve),
    ]:
        with pytest.raises(ValueError, match="another model"):
            call(m.clone())


def test_slices_are_taken():
    m = pyo.ConcreteModel()
    m.unit = pyo.Block([1, 2])
    for k, unit in m.unit.items():
        unit.x = pyo.Var(["a", "b"], initialize=0)
        unit.sum = pyo.Constraint(expr=unit.x["a"] + unit.x["b"] == k)
    assert ggn.pyomo.solve(m, free=m.unit[:].x["a"], load=False).changes == 0
    assert ggn.pyomo.solve(m, soft=m.unit[:].sum, cost=[(m.unit[:].x, 5)]).broken.keys() == {
        "unit[1].sum",
        "unit[2].sum",
    }


def test_kernel_containers_are_taken():
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(value=0, lb=0, ub=3) for _ in range(2))
    m.c = pmo.constraint_dict({"sum": pmo.constraint(m.x[0] ** 2 + m.x[1] == 4)})
    assert ggn.pyomo.solve(m, free=m.x, load=False).changes == 0
    assert ggn.pyomo.solve(m, cost=[(m.x, 2)], soft=m.c, load=False).cost == 1
    assert ggn.pyomo.solve(m).support == ["x[0]"] and m.x[0].value == 2


def test_conditions_and_infinite_limits_are_taken():
    m = pyo.ConcreteModel()
    m.x, m.most = pyo.Var(initialize=1), pyo.Param(initialize=math.inf, mutable=True)
    m.flow = pyo.Constraint(expr=pyo.Expr_if(m.x >= 0, pyo.sqrt(m.x), -pyo.sqrt(-m.x)) == -2)
    m.loose = pyo.ConstraintList()
    for limit in [m.x <= math.inf, m.x**2 <= m.most, (-math.inf, m.x, m.most), m.x - m.most <= 0]:
        m.loose.add(limit)
    assert ggn.pyomo.solve(m).success and m.x.value == pytest.approx(-4)


def test_an_undefined_fixed_value_is_named():
    m = valve()
    m.level = pyo.Var()
    m.tank = pyo.Constraint(expr=m.flow * m.pressure == pyo.log(m.level))
    for value, cause in [
        (None, "level is fixed, but has no value"),
        (-1, "tank is undefined"),
        (0, "tank is undefined"),
    ]:
        m.level.fix(value)
        with pytest.raises(ValueError, match=cause):
            ggn.pyomo.solve(m)


def test_what_only_the_objective_uses_does_not_count():
    m = valve()
    m.price, m.units = pyo.Var(bounds=(3, 4)), pyo.Var(within=pyo.Integers)
    m.profit = pyo.Objective(expr=m.price * m.units + pyo.floor(m.flow))
    result = ggn.pyomo.solve(m)
    assert result.changes == 1 and set(result.names) == {"pressure", "flow"} and m.price.value is None
