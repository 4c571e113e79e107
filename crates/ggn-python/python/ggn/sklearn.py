"""Best subset regression, as a scikit-learn estimator. It also serves as PySINDy's optimizer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("ggn.sklearn needs scikit-learn 1.6 or later: pip install scikit-learn") from error

from ._fit import Fitted, fit
from ._result import Vector

__all__ = ["BestSubsetRegressor"]


class BestSubsetRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Least squares on the few features that fit best. Each target gets its own.

    Args:
        size: The number of features, at most. The default leaves that to the `criterion`.
        max_size: The largest size that is tried. The default is well beyond the criterion's choice.
        criterion: "ebic", "bic", "aic", or "knee" where the errors are systematic.
        fit_intercept: Whether there is an intercept, which is always fitted. If a feature is constant, as in a library of
            polynomials, that takes its place, and is chosen or not like any other.
        effort: Scales the work on ruling other subsets out.
        time_limit: Seconds for each target.

    Attributes:
        coef_: One for each feature, in a row for each target if `y` has columns. What is not chosen has 0.
        intercept_: A number, or one for each target.
        support_: A mask of the chosen features, shaped like `coef_`.
        standard_errors_: Those of `coef_`, which take the subset as given.
        fits_: For each target the result of `ggn.fit`, with its path. An intercept is the last variable there.
    """

    def __init__(
        self,
        size: int | None = None,
        *,
        max_size: int | None = None,
        criterion: str = "ebic",
        fit_intercept: bool = True,
        effort: float = 1.0,
        time_limit: float | None = None,
    ) -> None:
        self.size = size
        self.max_size = max_size
        self.criterion = criterion
        self.fit_intercept = fit_intercept
        self.effort = effort
        self.time_limit = time_limit

    def fit(self, X: ArrayLike, y: ArrayLike) -> "BestSubsetRegressor":
        """`X` has a row for each sample, and `y` a value or a row of targets."""
        terms, targets = validate_data(
            self, X, y, dtype=np.float64, order="C", multi_output=True, y_numeric=True
        )
        terms, targets = np.asarray(terms), np.asarray(targets, dtype=float)
        count = terms.shape[1]
        has_constant = len(terms) > 1 and bool(np.any((np.ptp(terms, axis=0) == 0) & (terms[0] != 0)))
        if self.fit_intercept and not has_constant:
            terms = np.column_stack([terms, np.ones(len(terms))])
        self.fits_ = [self._fit_one(terms, target, count) for target in targets.reshape(len(terms), -1).T]

        def of_each(values: list[Any]) -> Any:
            return np.array(values) if targets.ndim == 2 else values[0]

        points = [np.asarray(one.x) for one in self.fits_]
        self.coef_ = of_each([x[:count] for x in points])
        self.intercept_ = of_each([float(x[count:].sum()) for x in points])
        self.standard_errors_ = of_each([np.asarray(one.standard_errors)[:count] for one in self.fits_])
        self.support_ = self.coef_ != 0
        return self

    def _fit_one(self, terms: NDArray[np.float64], target: Vector, count: int) -> Fitted:
        """The columns beyond the first `count` are free."""
        return fit(
            lambda x: terms @ x - target,
            np.zeros(terms.shape[1]),
            lambda _: terms,
            free=range(count, terms.shape[1]),
            size=None if self.size is None else min(self.size, count),
            max_size=self.max_size,
            criterion=self.criterion,
            time_limit=self.time_limit,
            options={"effort": float(self.effort)},
        )

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """The fitted targets of each row."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False) @ self.coef_.T + self.intercept_

    @property
    def complexity(self) -> int:
        """The number of terms, as PySINDy asks for it."""
        return int(np.count_nonzero(self.coef_) + np.count_nonzero(self.intercept_))
