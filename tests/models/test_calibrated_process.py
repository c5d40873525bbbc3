import numpy as np
import pytest
from made_cohort import COLUMNS, as_cohort, make_cohort
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from cuffless.models.data import Beats, Calibration
from cuffless.models.intervals import ConformalScale
from cuffless.models.personal_gp.estimator import CalibratedProcess
from cuffless.models.personal_gp.kernel import BeatKernel
from cuffless.models.personal_gp.posterior import PersonalProcess, PersonalScaler

RADIAL = np.array([True, False, True])


@pytest.fixture(scope="module")
def prior():
    return CalibratedProcess().learn_from_cohort(*as_cohort(make_cohort(30)), "sbp")


def strangers(count):
    for _, rows in make_cohort(count, seed=1).groupby("subject"):
        yield Calibration(Beats(rows[COLUMNS].to_numpy(), rows["clock"].to_numpy()), rows["sbp"].to_numpy())


def one_reading(person):
    """With a cuff's error of 3 mmHg, which the intervals allow for."""
    error = np.random.default_rng(int(1000 * person.references[0])).normal(0, 3)
    return Calibration(
        person.beats.take(slice(30)), np.full(30, person.references[:30].mean() + error), np.zeros(30)
    )


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    stretch, logs = (
        (Beats(rng.normal(size=(25, 3)), np.arange(25.0)), rng.normal(size=25)),
        rng.normal(size=9),
    )
    numeric = optimize.approx_fprime(
        logs, lambda x: BeatKernel.from_logarithms(x, RADIAL).negative_log_likelihood(*stretch)[0], 1e-5
    )
    assert BeatKernel.from_logarithms(logs, RADIAL).negative_log_likelihood(*stretch)[1] == pytest.approx(
        numeric, abs=2e-3
    )


def test_the_posterior_is_scikit_learns():
    rng = np.random.default_rng(0)
    beats, pressure = Beats(rng.normal(size=(30, 2)), np.arange(30.0)), rng.normal(120, 3, 20)
    kernel = BeatKernel(np.full(2, 1.0), np.full(2, 1.0), amplitude=1.5, drift=0, noise=0.1, drift_s=300)
    # Readings of one beat each are plain observations, with a variance of 3² mmHg² over the factor of 9.
    found = PersonalProcess(
        kernel, np.ones(2), 9.0, Calibration(beats.take(slice(20)), pressure, np.arange(20))
    )
    inputs = PersonalScaler.of(beats.values[:20], np.ones(2)).standardise(beats).values
    theirs = kernels.DotProduct(np.sqrt(10)) + 1.5 * kernels.Matern(2, nu=0.5)
    peer = GaussianProcessRegressor(theirs, alpha=1, optimizer=None).fit(
        inputs[:20], pressure - pressure.mean()
    )
    mean, sd = peer.predict(inputs[20:], return_std=True)
    forecast = found.forecast(beats.take(slice(20, None)))
    assert forecast.level == pytest.approx(mean + pressure.mean())
    assert forecast.sd == pytest.approx(3 * np.sqrt(sd**2 + 0.1))


@pytest.mark.parametrize(
    ("calibrate", "largest_mae"),
    # The noise alone gives an MAE of 0.8, a person's own mean 4.4, and the cohort's mean 12.7.
    [(lambda person: person.take(slice(60)), 1.2), (one_reading, 4), (lambda person: None, 16)],
)
def test_strangers_are_estimated_with_honest_intervals(prior, calibrate, largest_mae):
    errors, inside = [], []
    for person in strangers(60):
        later = person.take(slice(60, None))
        found = prior.estimate(later.beats, calibrate(person))
        errors.append(np.abs(found.estimate - later.references))
        inside.append(errors[-1] <= found.half_width)
    assert np.mean(errors) < largest_mae
    assert 0.82 < np.mean(inside) < 0.97


def test_the_cohort_shows_which_feature_is_idle(prior):
    assert prior.kernel.linear[2] < prior.kernel.linear[0] / 5


def test_one_wild_reference_hardly_moves_the_estimates(prior):
    person = next(strangers(1))
    clean, later = person.take(slice(60)), person.beats.take(slice(60, None))
    wild = clean._replace(references=clean.references + 100 * (np.arange(60) == 50))
    assert np.abs(prior.estimate(later, wild).estimate - prior.estimate(later, clean).estimate).mean() < 1


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_wild_input_is_flagged_and_not_extrapolated(prior, calibrated):
    person = next(strangers(1))
    beats = Beats(np.array([[0.25, 0.8, 0], [5.0, 0.8, 0], [np.nan, 0.8, 0]]), np.full(3, 70.0))
    found = prior.estimate(beats, person.take(slice(60)) if calibrated else None)
    assert found.out_of_range.tolist() == [False, True, False]
    assert np.ptp(found.estimate) < 45  # The law itself would give 2,375 mmHg.


def test_intervals_grow_with_time_up_to_their_width_without_calibration():
    widths = ConformalScale(factor=2, horizon_s=100).half_width(
        np.full(4, 3.0), np.array([0, 100, 1600, 1e9]), 30
    )
    assert widths.tolist() == [6, 6, 12, 30]


def test_without_any_backtest_calibration_narrows_nothing():
    rows = make_cohort(1, beats=20).assign(sbp=120.0)
    prior, person = CalibratedProcess().learn_from_cohort(*as_cohort(rows), "sbp"), next(strangers(1))
    assert set(prior.estimate(person.beats, person.take(slice(30))).half_width.round()) == {29}
