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


DAYS = np.linspace(0, 3, 60)
TERMS = np.column_stack([DAYS**0, DAYS, DAYS**2, np.sin(2 * np.pi * DAYS)])
WOBBLE = np.cos(1000 * DAYS**2)


@pytest.mark.parametrize("baseline", [0, 1e7, 1e9])
@pytest.mark.parametrize("has_jacobian", [True, False])
@pytest.mark.parametrize("free", [[0], []])
def test_no_baseline_hides_a_term(baseline, has_jacobian, free):
    readings = baseline + TERMS @ [1, 2e-3, 0, -1e-3] + 5e-5 * WOBBLE
    least = np.linalg.lstsq(TERMS[:, [0, 1, 3]], readings - baseline)[1][0]
    result = ggn.fit(
        lambda x: TERMS @ x - readings, np.zeros(4), (lambda _: TERMS) if has_jacobian else None, free=free
    )
    assert sorted([*free, *result.support]) == [0, 1, 3] and result.squares == pytest.approx(least, rel=0.01)


def test_no_baseline_of_a_column_hides_it_among_many():
    rng = np.random.default_rng(0)
    terms = np.column_stack([np.ones(80), 1.7e9 + np.arange(80), rng.normal(size=(80, 200))])
    readings = 0.1 * np.arange(80) + terms[:, 5] + 0.01 * rng.normal(size=80)
    assert ggn.fit(lambda x: terms @ x - readings, np.zeros(202), lambda _: terms, free=[0]).support == [1, 5]


@pytest.mark.parametrize("seed", range(20))
def test_data_without_noise_get_no_extra_term(seed):
    rng = np.random.default_rng(seed)
    terms = rng.integers(-9, 9, size=(30, 12)) * 10.0 ** rng.integers(-3, 4, 12)
    terms[:, 1] += terms[:, 0] * 1e3
    planted = np.array([-1e3, 1, 0, 0.3, *np.zeros(8)])
    assert ggn.fit(lambda x: terms @ x - terms @ planted, np.zeros(12), lambda _: terms).support == [0, 1, 3]


def test_masked_readings_are_left_out_with_their_deviations():
    readings = np.ma.masked_where(np.arange(60) % 20 == 7, TERMS @ [0, 1.5, 0, 0.8] + 0.03 * WOBBLE)
    good, sd = ~readings.mask, 1 + DAYS
    wanted = np.linalg.lstsq((TERMS / sd[:, None])[good][:, [1, 3]], (readings.data / sd)[good])[0]
    result = ggn.fit(lambda x: TERMS @ x - readings, np.zeros(4), lambda _: TERMS, sd=sd)
    assert result.observations == 57 and result.x == pytest.approx([0, wanted[0], 0, wanted[1]])


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_complex_residuals_count_with_both_parts(has_jacobian):
    parts = np.column_stack([DAYS**0, 1j * DAYS, 1 / (1j * DAYS + 1j)])
    measured = parts @ [5, 0, 2] + 0.01 * np.exp(37j * np.arange(60) ** 2)
    wanted = np.linalg.lstsq(
        np.vstack([parts.real, parts.imag])[:, [0, 2]], np.r_[measured.real, measured.imag]
    )[0]
    result = ggn.fit(lambda x: parts @ x - measured, np.zeros(3), (lambda _: parts) if has_jacobian else None)
    assert result.x == pytest.approx([wanted[0], 0, wanted[1]])
