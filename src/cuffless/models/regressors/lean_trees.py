"""scikit-learn's own trees, without the checks that an ensemble repeats for each of them. No estimate changes."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import AdaBoostRegressor, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

_ARGUMENTS = tuple(DecisionTreeRegressor().get_params())
_ADABOOST_DEPTH = 3  # scikit-learn's default.


class LeanTree(DecisionTreeRegressor):
    """For inputs that are known to be finite numbers."""

    def fit(self, X: NDArray, y: NDArray, sample_weight: NDArray | None = None) -> Self:
        return super().fit(np.asarray(X, np.float32), y, sample_weight, check_input=False)

    def predict(self, X: NDArray, check_input: bool = False) -> NDArray:
        return super().predict(np.asarray(X, np.float32), check_input=False)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __sklearn_clone__(self) -> Self:
        return copy.copy(self)


def with_lean_trees(ensemble: Any) -> Any:
    """Any other estimator is returned as it is."""
    if type(ensemble) is RandomForestRegressor:
        ensemble.estimator = LeanTree()
    elif type(ensemble) is AdaBoostRegressor and ensemble.estimator is None:
        ensemble.estimator = LeanTree(max_depth=_ADABOOST_DEPTH)
    return ensemble
