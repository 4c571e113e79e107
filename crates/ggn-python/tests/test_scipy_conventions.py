"""Arguments and results as SciPy's users know them."""

import math
import pickle
import warnings
from collections.abc import Mapping

import ggn
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def total(x):
    return [sum(x) - 7]


def test_repair_takes_functions_and_constraints():
    disc, floor = NonlinearConstraint(lambda x: x @ x, 0, 1), LinearConstraint([[1, 1]], 3)
    arguments = {"fun": lambda x: [x[0] - x[1]], "x0": [0, 0], "constraints": [disc, floor]}
    assert ggn.repair(**arguments).changes == 1
    assert ggn.repair(**arguments, relax=floor).broken == {2: pytest.approx(math.sqrt(2) - 3, rel=1e-3)}
    assert list(ggn.repair(**arguments, keep=[0, floor]).broken) == [1]
    assert not ggn.repair(**arguments, relax=[0], time_limit=1).success
    assert ggn.repair(total, [0], bounds=(0, 5), relax="bounds").broken == {"bounds of 0": pytest.approx(2)}
    assert list(ggn.repair(total, [0], bounds=(0, 5), keep_bounds=True).broken) == [0]


@pytest.mark.parametrize(
    "bounds", [(0, 3), ([0, 0, 0], [3, 3, 3]), (-np.inf, [3, 3, 3]), [(0, 3)], Bounds(0, 3), [(None, 3)] * 3]
)
def test_every_form_of_bounds_means_the_same(bounds):
    result = ggn.solve(total, [0, 0, 0], bounds=bounds)
    assert result.changes == 3 and result.x.max() <= 3


def test_two_variables_keep_their_pairs_and_warn_only_in_doubt():
    with pytest.warns(UserWarning, match="taken as pairs"):
        assert ggn.solve(total, [0, 0], bounds=([1, 1], [5, 9])).x.tolist() == [1, 6]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for bounds in [[(0, 4), (0, 4)], ([0, -1], [4, 4]), (0, 4), (0, [4, 4])]:
            assert ggn.solve(total, [0, 0], bounds=bounds).changes == 2


def test_results_are_mappings_and_count_every_call():
    calls, seen = [], []

    def both(x):
        calls.append(x.tobytes())
        return [x[0] ** 3 - 8], [[3 * x[0] ** 2]]

    result = ggn.solve(
        lambda x: both(x)[0], [1], callback=lambda intermediate_result: seen.append(intermediate_result)
    )
    assert (
        isinstance(result, Mapping)
        and "x" in result
        and dict(result)["nfev"] == result.get("nfev") == len(calls)
    )
    assert seen[0].fun.tolist() == seen[0]["fun"].tolist() == [-7]
    calls.clear()
    assert ggn.solve(both, [1], jac=True).nfev == len(calls) and all(map(bytes.__ne__, calls, calls[1:]))


def test_the_type_of_a_constraint_may_have_capitals():
    assert ggn.solve(None, [0], constraints={"type": "EQ", "fun": total}).x.tolist() == [7]


def test_problems_and_results_pickle(tmp_path):
    path = tmp_path / "m.ggn"
    path.write_text("var a\na^3 = 8")
    problem, model = ggn.families.quadratic(10, 2, s=1), ggn.load(path)
    path.unlink()
    same, model, result = pickle.loads(pickle.dumps((problem, model, model.solve())))
    assert (same.fun(same.x0) == problem.fun(problem.x0)).all() and model.solve().x == result.x == 2


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("cost", -1),
        ("sd", -1),
        ("tol", 0),
        ("bounds", [(1, 0)]),
        ("constraints", LinearConstraint([[1]], 1, 0)),
    ],
)
def test_errors_name_the_argument(argument, value):
    with pytest.raises(ValueError, match=f"`{argument}`"):
        ggn.solve(total, [0], **{argument: value})


def test_math_errors_reject_a_step_but_not_the_start():
    def wild(x):
        return [math.exp(x[0]) + x[1] ** 2 - 5, x[0] * x[1] + x[2] - 3]

    assert ggn.solve(wild, [1, 1, 1]).changes == 2
    steep = ggn.solve(lambda x: [math.log(x[0]) + 9], [5], jac=lambda x: [[math.sqrt(x[0]) ** -2]])
    assert steep.x[0] == pytest.approx(math.exp(-9))
    with pytest.raises(OverflowError):
        ggn.solve(wild, [1000, 1, 1])
    with pytest.raises(ValueError, match="mine"):
        ggn.solve(lambda x: [x[0] - 1 if x[0] == 0 else int("mine")], [0])
