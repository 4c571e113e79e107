"""Real Pyomo writes the files, reads the answers, and checks them."""

import io
import math

import ggn
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError

from checks.pyomo_models import built, moves


def tank():
    model = pyo.ConcreteModel()
    model.valve = pyo.Var(
        ["hot", "cold", "by pass"], bounds=(0, 1), initialize={"hot": 0.5, "cold": 0.5, "by pass": 0}
    )
    hot, cold, bypass = model.valve.values()
    model.flow = pyo.Expression(expr=10 * hot + 12 * cold + 4 * pyo.sinh(bypass))
    model.demand = pyo.Constraint(expr=model.flow == 14)
    model.heat = pyo.Constraint(expr=(700 * hot + 120 * cold + 160 * bypass) / model.flow == 440 / 14)
    model.aim = pyo.Objective(expr=pyo.floor(hot) + pyo.log(bypass))
    return model


def start_of(model):
    return [variable.value for variable in model.component_data_objects(pyo.Var)]


def test_the_solver_factory_needs_no_plug_in():
    model, solver = tank(), pyo.SolverFactory("ggn")
    model.change, start = pyo.Suffix(direction=pyo.Suffix.IMPORT), start_of(model)
    results = solver.solve(model, options={"time_limit": 5, "effort": 2})
    assert solver.available() and pyo.check_optimal_termination(results)
    assert moves(model, start) == 1
    assert (
        model.change[model.valve["cold"]] == pytest.approx(0.25)
        and "objective is ignored" in results.solver.message
    )


def test_suffixes_give_costs_and_soft_constraints():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), initialize=0)
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 3)
    model.tie = pyo.Constraint(expr=model.x[1] == model.x[2])
    model.cost, model.broken = (
        pyo.Suffix(direction=pyo.Suffix.EXPORT),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    model.cost.update([(model.x[0], 5), (model.x[1], 0), (model.tie, 0.5)])
    pyo.SolverFactory("ggn").solve(model)
    assert start_of(model) == [0, 3, 0] and model.broken[model.tie] == 3


@pytest.mark.parametrize(
    ("options", "condition"),
    [
        ({"effort": 0.01}, "infeasible"),
        ({"effort": 1e9, "time_limit": 0.05}, "maxIterations"),
        ({"repair": True}, "infeasible"),
    ],
)
def test_no_solution_is_never_called_optimal(options, condition):
    model = tank()
    # Intervals cannot see that these cancel. A proof would end the search.
    model.a, model.b = pyo.Var(), pyo.Var()
    law = pyo.exp(model.a + model.b) - pyo.exp(model.a) * pyo.exp(model.b)
    model.impossible = pyo.Constraint(expr=law == 1)
    results = pyo.SolverFactory("ggn").solve(model, options=options, load_solutions=False)
    assert str(results.solver.termination_condition) == condition


def test_the_answer_is_in_the_models_names_and_its_structure_stays():
    def structure(model):
        model.pprint(ostream=(text := io.StringIO()))
        return text.getvalue()

    model = tank()
    model.valve["cold"].fix()
    before = structure(model)
    result = ggn.pyomo.solve(model, unfix=model.valve["cold"], cost=[(model.valve, 2)], load=False)
    assert result.moves == {"valve[cold]": (0.5, pytest.approx(0.75))} and result.cost == 2
    ggn.pyomo.repair(model, load=False)
    assert structure(model) == before
    ggn.pyomo.solve(model, unfix=model.valve)
    assert model.valve["cold"].fixed and pyo.value(model.flow) == pytest.approx(14)


def test_a_repair_names_a_constraint_or_a_bound():
    model = pyo.ConcreteModel()
    model.a, model.b = pyo.Var(bounds=(0, 2)), pyo.Var(initialize=1)
    model.square, model.least = pyo.Constraint(expr=model.a**2 == 9), pyo.Constraint(expr=model.a >= 2.5)
    model.b.fix()
    model.trivial = pyo.Constraint(expr=model.b >= 4)
    assert ggn.pyomo.repair(model).broken == {"trivial": -3, "bounds of a": pytest.approx(1)}
    assert model.a.value == pytest.approx(3)


@pytest.mark.parametrize(
    "name",
    [
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "asinh",
        "acosh",
        "atanh",
        "exp",
        "log",
        "log10",
        "sqrt",
    ],
)
def test_each_function_means_what_it_does_in_python(name):
    model, root = pyo.ConcreteModel(), 1.6 if name == "acosh" else 0.6
    model.x = pyo.Var(initialize=root - 0.2)
    model.c = pyo.Constraint(expr=getattr(pyo, name)(model.x) == getattr(math, name)(root))
    assert ggn.pyomo.solve(model, method="md").x[0] == pytest.approx(root, abs=1e-12)


def test_what_is_not_supported_is_refused_by_name():
    model = tank()
    model.steps = pyo.Constraint(expr=pyo.ceil(model.valve["hot"]) == 1)
    with pytest.raises(ValueError, match="`steps` uses `ceil`"):
        ggn.pyomo.solve(model)
    with pytest.raises(ApplicationError):
        pyo.SolverFactory("ggn").solve(model)


@pytest.mark.parametrize("name", ["hs107", "hs116", "lukvli10", "rk23", "hanging", "launch"])
def test_cutest_sets_get_the_counts_of_their_files(name, top):
    path = top / f"experiments/cutest/{name}.ggn"
    model = built(path.read_text(encoding="utf-8"))
    start = start_of(model)
    pyo.SolverFactory("ggn").solve(model)
    assert moves(model, start) == ggn.solve_file(path).changes


def test_crossed_bounds_count_even_in_no_constraint():
    model = pyo.ConcreteModel()
    model.least = pyo.Param(mutable=True, initialize=7)
    model.spare = pyo.Var(bounds=(model.least, 4))
    model.used = pyo.Var(bounds=(0, 9))
    model.need = pyo.Constraint(expr=model.used >= 6)
    assert list(ggn.pyomo.repair(model).broken) == ["bounds of spare"]


def test_a_slight_conflict_is_proved_and_measured():
    model = pyo.ConcreteModel()
    model.dose = pyo.Var(bounds=(0, 10))
    model.need = pyo.Constraint(expr=1e-10 * model.dose >= 3e-9)
    found = ggn.pyomo.explain(model)
    assert (
        found.proved and found.within_usual_tolerance and found.least_miss == pytest.approx(2e-9, abs=1e-18)
    )
