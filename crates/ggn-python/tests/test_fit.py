"""`ggn.fit`, against NumPy and SciPy."""

from itertools import combinations

import ggn
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, curve_fit, minimize


def regression(seed):
    rng = np.random.default_rng(seed)
    a = (rng.normal(size=(200, 12)) + 2 * rng.normal(size=(200, 1))) * 10.0 ** rng.integers(-4, 5, 12)
    return a, (a / a.std(axis=0))[:, [1, 4, 7]].sum(axis=1) + rng.normal(size=200) / 3


@pytest.mark.parametrize("has_jac", [True, False])
def test_the_path_is_that_of_brute_force(has_jac):
    a, y = regression(0)
    result = ggn.fit(lambda x: a @ x - y, np.zeros(12), (lambda x: a) if has_jac else None)
    assert result.support == [1, 4, 7] and result.path[0].support == []
    for size in range(1, 6):
        squares, support = min(
            (np.linalg.lstsq(a[:, s], y)[1][0], list(s)) for s in combinations(range(12), size)
        )
        best = result.path[size]
        assert best.support == support and best.squares == pytest.approx(squares) and best.exhaustive


def test_limits_hold_as_in_slsqp():
    a, y = regression(1)
    a /= a.std(axis=0)
    limit = [LinearConstraint(np.ones(12), 2, 2), LinearConstraint(np.arange(12), ub=6)]
    result = ggn.fit(lambda x: a @ x - y, np.zeros(12), bounds=(0, 0.8), constraints=limit, size=12)
    peer = minimize(
        lambda x: np.mean((a @ x - y) ** 2),
        np.zeros(12),
        bounds=[(0, 0.8)] * 12,
        constraints=limit,
        tol=1e-12,
    )
    assert result.squares / 200 == pytest.approx(peer.fun) and result.violation < 1e-12
    assert [entry.x is None for entry in result.path[:4]] == [True, True, True, False]


def test_errors_are_those_of_curve_fit():
    t = np.linspace(0, 4, 80)
    y = 2 * np.exp(-1.3 * t) + np.random.default_rng(0).normal(0, 0.02, 80)
    result = ggn.fit(lambda x: x[0] * np.exp(-x[1] * t) + x[2] * t + x[3] - y, np.zeros(4))
    values, covariance = curve_fit(lambda t, a, k: a * np.exp(-k * t), t, y)
    assert result.support == [0, 1] and result.x[:2] == pytest.approx(values)
    assert result.standard_errors[:2] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)


def test_a_file_is_fitted_by_name(tmp_path):
    rows = [f"a + b*{t} + c*{t}^2 = {3 * t + (-1) ** t / 100}" for t in range(9)]
    (tmp_path / "m.ggn").write_text("\n".join(["var a b c", "slope: b = 3", *rows]))
    result = ggn.fit_file(tmp_path / "m.ggn", keep="slope")
    assert (
        result.support == ["b"]
        and result.x == pytest.approx([0, 3, 0], abs=1e-15)
        and result.degrees_of_freedom == 9
    )


def test_a_missing_value_is_named():
    with pytest.raises(ValueError, match="row 1 has no finite value"):
        ggn.fit(lambda x: x[0] - np.array([1, np.nan, 2]), [0])
