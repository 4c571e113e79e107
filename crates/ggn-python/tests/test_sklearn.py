"""The estimator, by scikit-learn's own checks and in PySINDy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

pd = pytest.importorskip("pandas")
BestSubsetRegressor = pytest.importorskip("ggn.sklearn", exc_type=ImportError).BestSubsetRegressor


def test_it_passes_scikit_learns_checks():
    from sklearn.utils.estimator_checks import check_estimator

    results = check_estimator(BestSubsetRegressor(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_each_target_of_a_data_frame_gets_its_own_features_in_a_pipeline():
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(80, 4)), columns=list("abcd"))
    targets = pd.DataFrame({"p": 3 + 2 * table.a - table.c, "q": table.d - 1}) + 0.05 * rng.normal(
        size=(80, 2)
    )
    fitted = BestSubsetRegressor().fit(table, targets)
    assert [list(fitted.feature_names_in_[mask]) for mask in fitted.support_] == [["a", "c"], ["d"]]
    assert fitted.intercept_ == pytest.approx([3, -1], abs=0.03)
    pipeline = make_pipeline(StandardScaler(), BestSubsetRegressor()).fit(table, targets)
    assert pipeline.predict(table) == pytest.approx(fitted.predict(table))


@pytest.mark.parametrize("step", [0.002, 0.01])
def test_the_knee_finds_the_lorenz_equations_from_differences_in_pysindy(step):
    pysindy = pytest.importorskip("pysindy")

    def slope(_, state):
        x, y, z = state
        return [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]

    times = np.arange(0, 10, step)
    states = solve_ivp(slope, (0, 10), [-8, 8, 27], t_eval=times, rtol=1e-12, atol=1e-12).y.T
    library = pysindy.PolynomialLibrary(3)
    model = pysindy.SINDy(optimizer=BestSubsetRegressor(criterion="knee"), feature_library=library)
    model.fit(states, t=step, feature_names=list("xyz"))
    names = np.array(model.get_feature_names())
    assert [list(names[row != 0]) for row in model.coefficients()] == [
        ["x", "y"],
        ["x", "y", "x z"],
        ["z", "x y"],
    ]
    assert model.complexity == 7 and model.score(states, t=step) > 0.999
    assert model.simulate(states[0], times[:20]) == pytest.approx(states[:20], abs=0.5)

    by_ebic = BestSubsetRegressor().fit(library.transform(states), model.differentiation_method(states, step))
    assert [(one.knee, one.size > 5) for one in by_ebic.fits_] == [(2, True), (3, True), (2, True)]
    assert "knee" in repr(by_ebic.fits_[0])
