"""`ggn.solve` on Python functions."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
import traceback

import ggn
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def pair(x, a=4.0):
    return [x[0] + x[1] ** 2 + x[2] - a, x[0] * x[2] + x[1] - 2]


def pair_slopes(x, a=4.0):
    return [[1, 2 * x[1], 1], [x[2], 1, x[0]]]


@pytest.mark.parametrize(
    "jac", [None, "3-point", pair_slopes, lambda x, a: sparse.csr_matrix(pair_slopes(x))]
)
def test_every_kind_of_jacobian_finds_the_root(jac):
    calls = []
    result = ggn.solve(lambda x, a: calls.append(1) or pair(x, a), [0, 0, 0], (4.0,), jac)
    assert result.success and result.status == 0 and result.support == [1]
    assert result.x.tolist() == [0, pytest.approx(2, abs=1e-14), 0] and abs(result.fun).max() < 1e-14
    # The first call finds the shape, and the last gives `fun`.
    assert result["nfev"] == len(calls) and "x[1]: 0 -> 2" in repr(result)


@pytest.mark.parametrize("method", ["md", "om", "l1", "iht", "grasp", "gpnp", "gespar", "md-restarts"])
def test_every_method_is_within_reach(method):
    matrix = np.random.default_rng(1).normal(size=(20, 30))
    target = matrix[:, 3] - 2 * matrix[:, 17]
    result = ggn.solve(
        None, np.zeros(30), constraints=LinearConstraint(matrix, target, target), method=method, sparsity=2
    )
    assert result.success and np.allclose(matrix @ result.x, target, atol=1e-12)
    assert np.allclose(result.x[[3, 17]], [1, -2])


def test_an_absolute_tolerance_is_not_trusted():
    result = ggn.solve(lambda x: 1e-18 * (x[0] + x[1] - 2), [0, 0], method="md")
    assert not result.success and result.status == ggn.Status.NOT_A_ROOT


def test_scipys_bounds_and_constraints():
    strength = NonlinearConstraint(lambda x: x[0] * x[1] ** 2, 50, np.inf)
    shape = {"type": "ineq", "fun": lambda x, most: most - x[1] / x[0], "args": (3,)}
    result = ggn.solve(None, [2, 4], bounds=Bounds([1, 0], [2.5, np.inf]), constraints=[strength, shape])
    assert result.x.tolist() == [2, pytest.approx(5)] and result.fun.tolist() == pytest.approx([50, 0.5])
    assert ggn.solve(None, [2, 4], bounds=[(1, None), (None, 4)], constraints=strength).support == [0]


def test_costs_groups_free_variables_and_soft_rows():
    def total(x):
        return [x.sum() - 3, x[1] - x[2]]

    assert ggn.solve(total, np.zeros(3), cost=[5, 1, 1]).support == [1, 2]
    grouped = ggn.solve(total, np.zeros(3), cost={0: 1.8}, groups=[ggn.Group([1, 2], 1.5)])
    assert (grouped.support, grouped.changes, grouped.cost) == ([1, 2], 1, 1.5)
    assert ggn.solve(total, np.zeros(3), free=[True, False, False]).changes == 0
    assert ggn.solve(total, np.zeros(3), soft={0: 0.5}).broken == {0: -3}


def test_measurements_give_the_mean_and_its_error():
    readings = np.array([1.02, 0.97, 1.04, 0.99])
    result = ggn.solve(lambda x: x[0] - readings, [0, 0], sd=0.05)
    assert result.x[0] == pytest.approx(readings.mean()) and result.standard_errors[0] == pytest.approx(0.025)


def test_a_large_sparse_system_whose_entries_come_and_go():
    n = 3000

    def chain(x):
        return x[:-1] + np.maximum(x[1:] - 0.5, 0) + x[1:] ** 2

    def slopes(x):
        return sparse.csr_array(sparse.diags([np.ones(n - 1), 2 * x[1:] + (x[1:] > 0.5)], [0, 1], (n - 1, n)))

    planted = np.zeros(n)
    planted[[5, 1700]] = 1
    for extra in [{"jac": slopes}, {"jac_sparsity": slopes(np.ones(n))}]:
        result = ggn.solve(lambda x: chain(x) - chain(planted), np.zeros(n), sparsity=2, **extra)
        assert np.allclose(result.x, planted)


def test_a_pattern_that_was_only_seen_proves_nothing():
    # x[2] alone does it, but has no slope near the start.
    def hidden(x):
        return x[:2] + max(x[2] - 1, 0) - 1

    def slopes(x):
        return sparse.csr_array([[1, 0, x[2] > 1], [0, 1, x[2] > 1]], dtype=float)

    result = ggn.solve(hidden, np.zeros(3), jac=slopes)
    assert result.lower_bound <= 1 and result.success and abs(hidden(result.x)).max() < 1e-14


def test_an_exception_comes_back_with_its_traceback():
    class Mine(Exception):
        pass

    raised = []

    def fragile(x):
        if x.any():
            raised.append(Mine("no"))
            raise raised[-1]
        return pair(x)

    with pytest.raises(Mine) as caught:
        ggn.solve(fragile, [0, 0, 0])
    assert raised == [caught.value] and traceback.extract_tb(caught.tb)[-1].name == "fragile"


@pytest.mark.parametrize("root", [np.sqrt, lambda a: float(a) ** 0.5])
@pytest.mark.filterwarnings("error")
def test_what_has_no_real_value_is_a_rejected_step(root):
    assert ggn.solve(lambda x: [root(x[0]) - 0.01], [9.0]).x[0] == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": lambda x: np.ones(2 + x.any())}, r"shape \(2,\), not \(3,\)"),
        ({"jac": lambda x: np.ones((3, 2))}, r"shape \(2, 3\), not \(3, 2\)"),
        ({"bounds": [(0, 1)] * 4}, r"\(3, 2\)"),
        ({"cost": [1, 2]}, r"shape \(3,\)"),
        ({"x0": [0, math.nan, 0]}, "finite"),
        ({"free": [3]}, "below 3"),
        ({"method": "serch"}, "did you mean `search`"),
        ({"method": "md", "bounds": Bounds(0, 9)}, "cannot honour bounds"),
        ({"options": {"efort": 2}}, "efort"),
        ({"time_limit": -1}, "positive"),
    ],
)
def test_bad_input_says_what_was_expected(arguments, message):
    with pytest.raises(ValueError, match=message):
        ggn.solve(**{"fun": pair, "x0": [0, 0, 0]} | arguments)


def test_a_function_may_keep_or_spoil_its_argument_and_reuse_its_result():
    kept, out, start = [], np.zeros(2), np.zeros(3)

    def greedy(x):
        out[:] = pair(x)
        kept.append((x, len(kept)))
        x[:] = kept[-1][1]
        return out

    assert np.array_equal(ggn.solve(greedy, start).x, ggn.solve(pair, start).x)
    assert all((x == mark).all() for x, mark in kept) and not start.any()


def test_a_callback_can_stop_and_a_function_can_solve():
    def enough(intermediate_result):
        if intermediate_result.nit == 1:
            raise StopIteration

    assert ggn.solve(pair, [0, 0, 0], callback=enough).status == ggn.Status.INTERRUPTED
    seen = []
    result = ggn.solve(pair, [0, 0, 0], callback=lambda _: seen.append(ggn.solve(lambda y: y - 3, [0]).x[0]))
    assert result.support == [1] and set(seen) == {3}


def test_a_family_is_the_same_through_python_and_without():
    problem = ggn.families.quadratic(40, 8, seed=2, s=1)
    assert abs(problem.fun(problem.planted)).max() < 1e-12 and problem.arrays["A"].shape == (40, 100)
    direct = ggn.solve(problem.fun, problem.x0, method="md")
    wrapped = ggn.solve(lambda x: problem.fun(x), problem.x0, jac=problem.jac, method="md")
    assert direct.success and np.allclose(direct.x, wrapped.x)


def test_other_threads_run_during_a_solve_in_rust():
    problem, ticks = ggn.families.exponential(60, 55), 0
    how = {"time_limit": 0.5, "options": {"effort": 1e6, "target": 1}}
    solving = threading.Thread(target=ggn.solve, args=(problem.fun, problem.x0), kwargs=how)
    solving.start()
    while solving.is_alive():
        time.sleep(0.001)
        ticks += 1
    assert ticks > 20


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("call", ["p.fun, p.x0", "lambda x: p.fun(x), p.x0, jac=p.jac"])
def test_ctrl_c_ends_an_endless_solve(call):
    program = f"""
import ggn, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
p = ggn.families.exponential(60, 55)
print(flush=True)
ggn.solve({call}, options={{"effort": 1e9, "target": 1}})
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


def test_a_time_limit_ends_the_solve_with_the_call_that_is_under_way():
    calls = []

    def fun(x):
        calls.append(x)
        # One call in the midst of the first differences outlasts the limit.
        time.sleep(1.2 if len(calls) == 10 else 0.002)
        return [x[0] ** 2 + 1]

    result = ggn.solve(fun, np.ones(100), time_limit=1)
    assert result.status == ggn.Status.TIME_LIMIT and len(calls) == 10 and result.fun.tolist() == [2]


def test_an_asymptote_is_no_root_even_from_a_start_on_it():
    for start in (10.0, 1000.0):
        result = ggn.solve(lambda x: [90 - 70 * np.exp(-0.12 * x[0]) - 90], [start], options={"effort": 0.01})
        assert not result.success, result


def test_a_repair_gives_each_old_limit_and_a_new_one():
    result = ggn.repair(lambda x: [4 * x[0] - 1.2], [300], bounds=(250, 400), keep=[0])
    assert result.limits == {"bounds of 0": 250} and result.new_limits == {"bounds of 0": 0.3}
