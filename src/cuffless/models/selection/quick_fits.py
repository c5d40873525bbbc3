"""The fits of a search, of which there are tens of thousands, on a hundred rows each.

At that size scikit-learn spends far longer preparing a fit than making it. For a radial SVR and a forest, a quick
fit gives the same kind of estimates without the preparation. Any other model is fitted as usual.
"""

import copy
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import distance
from sklearn import config_context
from sklearn.ensemble import RandomForestRegressor
from sklearn.svm import SVR

from cuffless.models.data import Cohort
from cuffless.models.regressors.lean_trees import LeanTree, with_lean_trees
from cuffless.models.undeclared import as_input

_TREE_SETTINGS = ("max_depth", "min_samples_split", "min_samples_leaf", "max_features")
_MAX_ROWS_FOR_ALL_DISTANCES = 1500  # Their matrix takes 18 MB.


class InnerFold:
    """Training rows and the inputs to estimate, with what all points of a grid can share."""

    def __init__(self, train: Cohort, wanted: NDArray) -> None:
        self.train, self.wanted, self._kernels = train, wanted, dict[float, list[NDArray]]()
        self.is_small = len(train.values) + len(wanted) <= _MAX_ROWS_FOR_ALL_DISTANCES

    def radial_kernels(self, gamma: float) -> list[NDArray]:
        """Among the training rows, and from the wanted rows to them."""
        if gamma not in self._kernels:
            self._kernels[gamma] = [np.exp(-gamma * squares) for squares in self._squared_distances]
        return self._kernels[gamma]

    @cached_property
    def _squared_distances(self) -> list[NDArray]:
        return [
            distance.cdist(rows, self.train.values, "sqeuclidean")
            for rows in (self.train.values, self.wanted)
        ]


QuickFit = Callable[[InnerFold], NDArray]


def quick_fit(estimator: Any, *, same_trees: bool) -> QuickFit:
    """Without `same_trees`, a forest may draw other bootstrap samples than scikit-learn's would."""
    if type(estimator) is SVR and estimator.kernel == "rbf" and not isinstance(estimator.gamma, str):
        return partial(_radial_svr, estimator)
    if type(estimator) is RandomForestRegressor and not same_trees:
        defaults = RandomForestRegressor().get_params()
        changed = {name for name, value in estimator.get_params().items() if value != defaults[name]}
        if changed <= {"n_estimators", "n_jobs", "random_state", *_TREE_SETTINGS}:
            return _Forest(estimator)
    return partial(_full_fit, estimator)


def _full_fit(estimator: Any, fold: InnerFold) -> NDArray:
    model, train = with_lean_trees(copy.deepcopy(estimator)), fold.train
    model.fit(as_input(model, train.values, train.columns, train.subjects), train.references)
    return np.ravel(model.predict(as_input(model, fold.wanted, train.columns)))


def _radial_svr(estimator: SVR, fold: InnerFold) -> NDArray:
    if not fold.is_small:
        return _full_fit(estimator, fold)
    among, across = fold.radial_kernels(estimator.gamma)
    model = copy.copy(estimator)
    model.kernel = "precomputed"
    with config_context(assume_finite=True, skip_parameter_validation=True):
        model.fit(among, fold.train.references)
    return across[:, model.support_] @ model.dual_coef_[0] + model.intercept_[0]


class _Forest:
    """scikit-learn's trees, on bootstrap samples that are drawn once: every candidate meets the same luck."""

    def __init__(self, forest: RandomForestRegressor) -> None:
        self._seed, self._trees = forest.random_state, forest.n_estimators
        settings = {name: getattr(forest, name) for name in _TREE_SETTINGS}
        self._tree = LeanTree(**settings, random_state=np.random.RandomState(self._seed))
        self._weights: dict[int, NDArray] = {}

    def __call__(self, fold: InnerFold) -> NDArray:
        train, rows = fold.train, len(fold.train.values)
        if rows not in self._weights:
            draws = np.random.default_rng(self._seed).multinomial(rows, np.full(rows, 1 / rows), self._trees)
            self._weights[rows] = draws.astype(float)
        inputs, wanted = (np.ascontiguousarray(values, np.float32) for values in (train.values, fold.wanted))
        with config_context(assume_finite=True, skip_parameter_validation=True):
            fits = (self._tree.fit(inputs, train.references, weights) for weights in self._weights[rows])
            return np.mean([tree.predict(wanted) for tree in fits], axis=0)
