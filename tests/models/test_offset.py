import numpy as np
import pytest
from made_cohort import COLUMNS, as_cohort, make_cohort

from cuffless import CufflessError
from cuffless.models import Beats, Calibration, Cohort
from cuffless.models.learning import learn, make_learner
from cuffless.models.recipe import Recipe
from cuffless.models.settings import ModelSettings


def steps(*names):
    parts = [[f"step{n}", {"_target_": f"sklearn.{name}"}] for n, name in enumerate(names)]
    return ModelSettings(**{"_target_": "sklearn.pipeline.Pipeline", "steps": parts})


@pytest.mark.parametrize(
    "names",
    [
        ["preprocessing.StandardScaler", "decomposition.PCA", "linear_model.Ridge"],
        ["preprocessing.MinMaxScaler", "svm.SVR"],
    ],
)
def test_a_pipeline_with_linear_steps_survives_as_bare_arrays(names):
    make_learner(Recipe(steps(*names))).check_storable(COLUMNS)
    fitted = learn(Recipe(steps(*names)), Cohort.of(*as_cohort(make_cohort(3, 30))))
    unseen = Beats(make_cohort(1, 40, seed=1)[COLUMNS].to_numpy(copy=True), np.arange(40.0))
    unseen.values[3, 1] = np.nan
    stored = fitted.state()
    assert type(stored.pipeline).__name__ == "PlainPipeline"
    assert stored.estimate(unseen, None).estimate == pytest.approx(
        fitted.estimate(unseen, None).estimate, abs=1e-3
    )


@pytest.mark.parametrize(
    "names",
    [
        ["dummy.DummyRegressor"],
        ["linear_model.GammaRegressor"],
        ["ensemble.HistGradientBoostingRegressor"],
        ["preprocessing.PolynomialFeatures", "linear_model.Ridge"],
    ],
)
def test_a_model_that_arrays_cannot_reproduce_is_refused_before_it_meets_any_data(names):
    with pytest.raises(CufflessError, match=f"{names[-1].partition('.')[2]} cannot be saved"):
        make_learner(Recipe(steps(*names))).check_storable(COLUMNS)


def test_readings_shift_the_estimates_and_are_joined_by_lines():
    linear = ModelSettings(estimator="sklearn.linear_model.LinearRegression", scale=True)
    model = learn(Recipe(linear), Cohort.of(*as_cohort(make_cohort(6))))
    beats = Beats(np.tile([0.25, 0.8, 0], (5, 1)), np.arange(5.0))
    calibration = Calibration(beats.take(np.array([1, 3])), np.array([100.0, 140.0]), np.arange(2))
    assert model.estimate(beats, calibration).estimate == pytest.approx([100, 100, 120, 140, 140])
    assert model.estimate(beats, calibration._replace(readings=None)).estimate == pytest.approx(120)
    assert (
        model.estimate(beats, None).half_width.min() > 4 * model.estimate(beats, calibration).half_width.max()
    )
