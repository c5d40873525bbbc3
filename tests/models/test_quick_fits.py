import numpy as np
import pytest
from sklearn import clone
from sklearn.ensemble import AdaBoostRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.svm import SVR

from cuffless.models.data import Cohort
from cuffless.models.regressors.lean_trees import with_lean_trees
from cuffless.models.selection.quick_fits import InnerFold, quick_fit


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (LinearRegression(), 1e-9),
        (SVR(C=10, gamma=0.3), 1e-3),
        (RandomForestRegressor(200, min_samples_leaf=3, random_state=0), 0.5),
    ],
)
def test_a_quick_fit_estimates_what_scikit_learn_does(model, tolerance):
    rng = np.random.default_rng(0)
    inputs, wanted = rng.normal(size=(100, 3)), rng.normal(size=(40, 3))
    pressure = 120 + 10 * inputs[:, 0] + rng.normal(0, 5, 100)
    expected = model.fit(inputs, pressure).predict(wanted)
    train = Cohort(inputs, list("abc"), np.zeros(100), pressure, np.arange(100))
    assert np.abs(quick_fit(model, same_trees=False)(InnerFold(train, wanted)) - expected).mean() < tolerance


@pytest.mark.parametrize("kind", [RandomForestRegressor, AdaBoostRegressor])
def test_lean_trees_give_scikit_learns_own_estimates_to_the_bit(kind):
    rng = np.random.default_rng(0)
    inputs, wanted, pressure = rng.normal(size=(100, 3)), rng.normal(size=(40, 3)), rng.normal(120, 9, 100)
    usual = kind(n_estimators=10, random_state=0)
    lean = with_lean_trees(clone(usual)).fit(inputs, pressure)
    assert lean.predict(wanted).tolist() == usual.fit(inputs, pressure).predict(wanted).tolist()
    assert lean.feature_importances_.tolist() == usual.feature_importances_.tolist()
