"""Params and named constants as suspects."""

import pickle
from pathlib import Path
from random import Random

import ggn
import pyomo.environ as pyo
import pytest

from benchmarks.pyomo_models import LINEAR, NONLINEAR


def plant(**rating):
    m = pyo.ConcreteModel()
    m.rating = pyo.Param(["gas", "oil"], initialize={"gas": 5.5, "oil": 20}, mutable=True, **rating)
    m.demand = pyo.Param(range(6), initialize=lambda _, t: 56 + 2 * t, mutable=True)
    m.power = pyo.Var(["gas", "oil"], range(6), domain=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(range(6), rule=lambda m, t: sum(m.power[:, t]) == m.demand[t])
    m.fuel = pyo.Constraint(range(6), rule=lambda m, t: m.power["oil", t] <= 20)
    return m


def rated(rule, **rating):
    m = plant(**rating)
    m.most = pyo.Constraint(m.power.index_set(), rule=lambda m, p, t: rule(m.power[p, t], m.rating[p]))
    return m


def bounded():
    m = plant()
    for (p, _), power in m.power.items():
        power.setub(m.rating[p])
    return m


def in_named_expression():
    m = plant()
    m.room = pyo.Expression(m.power.index_set(), rule=lambda m, p, t: m.rating[p] - m.power[p, t])
    m.most = pyo.Constraint(m.power.index_set(), rule=lambda m, p, t: m.room[p, t] >= 0)
    return m


@pytest.mark.parametrize(
    "build",
    [
        lambda: rated(lambda power, rating: power <= rating),
        lambda: rated(lambda power, rating: (-rating, power, rating)),
        lambda: rated(lambda power, rating: power / rating <= 1),
        lambda: rated(lambda power, rating: power**2 <= rating**2),
        bounded,
        in_named_expression,
    ],
)
def test_a_param_is_found_wherever_it_stands_and_only_apply_sets_it(build):
    m = build()
    result = ggn.pyomo.repair(m, relax=[m.rating, m.demand])
    assert (result.support, result.proved, result.alternatives) == (["rating[gas]"], True, [])
    assert m.rating["gas"].value == 5.5 and "rating[gas]: 5.5 -> 46" in repr(result)
    result.apply()
    assert 46 <= m.rating["gas"].value < 46.01 and m.demand[0].value == 56
    assert ggn.pyomo.explain(m).feasible


def test_a_param_keeps_to_its_domain_and_takes_a_margin():
    m = pyo.ConcreteModel()
    m.crews = pyo.Param(initialize=1, mutable=True, within=pyo.PositiveIntegers)
    m.share = pyo.Param(initialize=0.5, mutable=True, within=pyo.PercentFraction)
    m.work = pyo.Var(bounds=(25, None))
    m.most = pyo.Constraint(expr=m.work <= 20 * m.crews * m.share + 1)
    result = ggn.pyomo.repair(m, relax=[m.crews, m.share])
    assert (result.moves, result.alternatives) == ({"crews": (1, 3)}, [])
    result.apply(margin="10%")
    assert m.crews.value == 4

    m = bounded()
    ggn.pyomo.repair(m, relax=m.rating).apply(margin=4)
    assert m.rating["gas"].value == 50


def test_what_cannot_be_honoured_is_an_error():
    m = bounded()
    m.frozen, m.word = (
        pyo.Param(range(2), initialize=3),
        pyo.Param(initialize="a", mutable=True, within=pyo.Any),
    )
    m.price, m.plants = pyo.Param(initialize=3, mutable=True), pyo.Set(initialize=[1])
    m.cost = pyo.Objective(expr=m.price * m.power["gas", 0])
    for arguments, cause in [
        ({"relax": [m.rating, m.frozen]}, "frozen.*mutable=True"),
        ({"relax": [m.frozen[0]]}, "mutable=True"),
        ({"keep": m.frozen}, "mutable=True"),
        ({"relax": [m.rating, m.word]}, "word is 'a'"),
        ({"relax": [m.rating, m.cost]}, "cost is a Objective"),
        ({"relax": m.plants}, "plants is a Set"),
        ({"relax": m.price}, "no active constraint or bound has a part of price"),
        ({"relax": m.rating, "keep": m.rating}, "nothing that could be relaxed"),
        ({"relax": [m.rating, bounded().demand]}, "another model"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            ggn.pyomo.repair(m, **arguments)
    with pytest.raises(TypeError, match="not a constraint"):
        ggn.pyomo.solve(m, soft=[m.rating])
    assert "price" in ggn.pyomo.repair(m, relax=[m.rating, m.price]).notes[-1]


def test_keep_holds_params_and_the_limits_that_they_stand_in():
    m = bounded()
    assert ggn.pyomo.repair(m, relax=[m.rating, m.demand], keep=m.rating["gas"], load=False).changes == 6
    assert set(ggn.pyomo.repair(m, keep=m.rating, load=False).broken) == {f"balance[{t}]" for t in range(6)}
    result = ggn.pyomo.repair(m, keep=[m.balance], families=True)
    assert result.changes == 1
    result.apply()
    assert {m.power["gas", t].ub for t in range(6)} == {46}


def test_explain_names_the_params_and_fixed_variables_of_its_conflict():
    m = pyo.ConcreteModel()
    m.low, m.high, m.other = (pyo.Param(initialize=value, mutable=True) for value in (1, 4, 7))
    m.x, m.y, m.load_ = pyo.Var(bounds=(m.low, m.high)), pyo.Var(), pyo.Var(initialize=9)
    m.load_.fix()
    m.need, m.aside = pyo.Constraint(expr=m.x >= m.load_), pyo.Constraint(expr=m.y <= m.other)
    explanation = ggn.pyomo.explain(m)
    assert explanation.parameters == {"load_": 9, "high": 4}
    assert "It rests on load_ = 9, high = 4." in repr(explanation)


def test_all_gives_each_hour_its_conflict_and_survives_a_pickle():
    explanation = pickle.loads(pickle.dumps(ggn.pyomo.explain(bounded(), all=True)))
    assert (len(explanation.conflicts), explanation.rest) == (6, "feasible")
    assert {name for one in explanation.conflicts for name in one.parameters} >= {
        f"demand[{t}]" for t in range(6)
    }


def test_a_named_constant_of_a_file_is_a_suspect():
    Path("m.ggn").write_text("let rating = 5.5\nvar a b in [0, rating]\nload: a + b >= 93\n")
    result = ggn.repair_file("m.ggn", relax="rating")
    assert result.moves == {"rating": (5.5, 46.5)}
    result.write("new.ggn", margin=1)
    assert "let rating = 47.5" in Path("new.ggn").read_text()


@pytest.mark.parametrize("kind", LINEAR + NONLINEAR)
def test_every_listed_param_mends_a_model_of_each_kind(kind):
    m = kind(Random(0))
    for wrong in m.component_data_objects(pyo.Param):
        right, wrong.value = wrong.value, wrong.value * 100
        if ggn.pyomo.explain(m).proved:
            break
        wrong.value = right
    result = ggn.pyomo.repair(m, relax=m.component_objects(pyo.Param))
    assert result.proved and [wrong.name] in [result.support, *result.alternatives]
    for moves in [result.moves, *result.alternative_moves]:
        ((name, (old, new)),) = moves.items()
        m.find_component(name).value = new
        assert not ggn.pyomo.explain(m, options={"effort": 0.1}).proved
        m.find_component(name).value = old
