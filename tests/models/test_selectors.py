import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from cuffless.models.data import Cohort
from cuffless.models.scaling import Scaler
from cuffless.models.selection.filters import one_feature_forest, select_features
from cuffless.models.selection.search import search_grid, select_forward
from cuffless.models.settings import ForwardSelection, Search, Selection


def cohort(inputs, pressure):
    return Cohort.of(inputs, np.asarray(pressure), np.arange(len(inputs)))


def selected(examples, **settings):
    return select_features(Selection(**settings), 0, cohort(*examples))["selected"]


@pytest.fixture
def examples():
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.normal(size=(2000, 5)), columns=["noise", "strong", "weak", "other", "age"])
    return inputs, 3 * inputs["strong"] + 2 * inputs["weak"] + rng.normal(0, 0.3, 2000)


@pytest.mark.parametrize("decimals", [1, 8])
def test_the_closed_form_is_what_a_large_forest_predicts(decimals):
    rng = np.random.default_rng(0)
    feature, target, new = (
        rng.normal(size=150).round(decimals),
        rng.normal(size=150),
        rng.normal(size=60) * 1.5,
    )
    forest = RandomForestRegressor(600, random_state=0).fit(feature[:, None], target).predict(new[:, None])
    assert np.abs(one_feature_forest(feature, target, new) - forest).mean() < 0.03 < 0.3 < forest.std()


def test_the_correlation_filter_drops_weak_signals_but_never_demographics(examples):
    assert selected(examples, method="correlation") == ["strong", "weak", "age"]


def test_the_ranking_keeps_the_top_and_one_of_each_correlated_group(examples):
    inputs, pressure = examples
    inputs = inputs.drop(columns="age").assign(twin=inputs["strong"] + 0.45 * inputs["other"])
    assert selected((inputs, pressure), method="forest_ranking", top=3) == ["strong", "weak"]
    assert selected((inputs, pressure), method="forest_ranking", top=3, max_correlation=0.99) == [
        "strong",
        "weak",
        "twin",
    ]


def test_forward_selection_agrees_with_scikit_learn_and_stops_by_itself(examples):
    cv = list(KFold(4).split(examples[0]))
    ours = select_forward(LinearRegression(), cohort(*examples), cv, ForwardSelection())
    peer = SequentialFeatureSelector(LinearRegression(), n_features_to_select=2, cv=cv).fit(*examples)
    assert ours == list(peer.get_feature_names_out()) == ["strong", "weak"]
    assert select_forward(
        LinearRegression(), cohort(*examples), cv, ForwardSelection(max_features=2, keep=["noise"])
    ) == [
        "noise",
        "strong",
    ]


def test_filling_and_scaling_agree_with_scikit_learn(examples):
    inputs = examples[0].mask(examples[0] > 1.5).assign(constant=3.0)
    expected = StandardScaler().fit_transform(SimpleImputer(strategy="median").fit_transform(inputs))
    assert Scaler.fit(inputs.to_numpy(), standardise=True).transform(inputs.to_numpy()) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_grid_search_chooses_as_scikit_learns_does(seed):
    rng = np.random.default_rng(seed)
    inputs = pd.DataFrame(rng.normal(size=(80, 3)), columns=list("abc"))
    pressure, grid = (
        9 * np.sin(2**seed * inputs["a"]) + rng.normal(0, 2, 80),
        {"gamma": [0.01, 0.2, 5], "C": [1, 10, 100]},
    )
    cv = list(KFold(3).split(inputs))
    peer = GridSearchCV(SVR(), grid, cv=cv, scoring="neg_mean_squared_error").fit(inputs, pressure)
    assert (
        search_grid(lambda point: SVR(**point), cohort(inputs, pressure), cv, Search(grid=grid))
        == peer.best_params_
    )
