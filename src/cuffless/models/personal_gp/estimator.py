"""The recommended estimator: a Gaussian process for each person, whose prior is learnt from other people."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import linalg
from sklearn.base import BaseEstimator, RegressorMixin

from cuffless.common.errors import CufflessError
from cuffless.features.derived import DEPARTURE
from cuffless.models.data import Beats, Calibration, Cohort, spaced
from cuffless.models.intervals import ConformalScale, KnownRange, backtests
from cuffless.models.personal_gp.kernel import BeatKernel
from cuffless.models.personal_gp.population_level import PopulationLevel
from cuffless.models.personal_gp.posterior import PersonalProcess, PersonalScaler
from cuffless.models.personal_gp.prior import CohortPrior, Response
from cuffless.models.recipe import Recipe
from cuffless.models.scaling import centre_and_spread
from cuffless.models.settings import ModelSettings
from cuffless.models.tracking.tracker import TREND_INPUTS, Tracker, TrendInput
from cuffless.models.undeclared import WithEarlierHook

# More than these would cost time and teach little.
_MAX_SUBJECTS, _MAX_STRETCHES, _MAX_BACKTEST_ROWS = 120, 60, 120
_STRETCH_ROWS, _MIN_STRETCH_ROWS = 100, 8  # The likelihood's cost grows with the cube of a stretch's rows.
_DEFAULT_VARIANCE = 25.0  # mmHg²: a beat-to-beat SD of 5 mmHg, where no stretch shows another.
_SLOPE_PENALTY = 100.0  # In backtests: so many weigh as much as the assumed slopes.
_HUBER_MMHG = 3.0  # Larger residuals count linearly, so that a few bad references do not set the slopes.
_REWEIGHTINGS = 5  # Enough for Huber's weights to settle.
_TREE_SHARE = 0.25  # Of the estimate. The trees never extrapolate, which steadies the process.


class CalibratedProcess(WithEarlierHook, RegressorMixin, BaseEstimator):
    """docs/estimator.md describes it. `predict` gives its estimate without calibration.

    `prior_slopes` maps features to mmHg for each of their units: the response that is assumed until the cohort
    shows another. `trend_slopes` does the same for slow changes between cuff readings, with a slope and the SD by
    which people differ for each feature. Features that the table lacks are passed over.
    """

    # For use outside a run, which learns both kinds of calibration.
    recipe = Recipe(ModelSettings(estimator=f"{__name__}.CalibratedProcess"))
    # Also for a subclass whose constructor does not know it.
    trend_slopes: Mapping[str, Sequence[float]] | None = None

    def __init__(
        self,
        prior_slopes: Mapping[str, float] | None = None,
        trend_slopes: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        self.prior_slopes = prior_slopes
        self.trend_slopes = trend_slopes

    def check_params(self) -> None:
        if not isinstance(self.prior_slopes, Mapping | None):
            raise CufflessError("prior_slopes must map features to slopes, as in {slow_pat_slope: -120}.")
        pairs = (
            self.trend_slopes.values()
            if isinstance(self.trend_slopes, Mapping)
            else [self.trend_slopes or (0, 1)]
        )
        if not all(np.shape(pair) == (2,) and pair[1] > 0 for pair in pairs):
            raise CufflessError(
                "trend_slopes must map features to a slope and its SD, as in {pat_foot: [-700, 400]}."
            )

    def fit(self, X: pd.DataFrame, y: ArrayLike) -> Self:
        """For use as a plain regressor, with rows that are indexed by subject and a second apart."""
        self.prior_ = self.learn(Cohort.of(X, np.asarray(y, float), np.arange(len(X), dtype=float)))
        return self

    def predict(self, X: pd.DataFrame) -> NDArray:
        return self.prior_.level.predict(X[self.prior_.columns].to_numpy(float))

    def learn(self, cohort: Cohort) -> CohortPrior:
        people, columns, target = cohort.people(), cohort.columns, cohort.target
        sample = [people[number] for number in spaced(len(people), _MAX_SUBJECTS)]
        within_sd = _within_subject_sd(sample)
        for_beats = sample if "beats" in self.recipe.calibrations else []
        stretches = _stretches(for_beats, within_sd)
        # A response of any shape is learnt on departures alone, so that it still holds when features drift.
        departures = np.array([name.endswith(DEPARTURE) for name in columns])
        kernel = BeatKernel.fit(stretches, departures if departures.any() else ~departures)
        factors = [_kernel_factor(kernel, *stretch) for stretch in stretches]
        variance = float(np.median(factors)) if factors else _DEFAULT_VARIANCE
        assumed = np.array([float((self.prior_slopes or {}).get(name, 0)) for name in columns])
        assumed *= np.where(np.isfinite(within_sd), within_sd, 0)
        tracker = None
        if "readings" in self.recipe.calibrations:
            trends = {name: TrendInput(*pair) for name, pair in (self.trend_slopes or {}).items()}
            tracker = Tracker.fit(people, columns, within_sd, target, trends or TREND_INPUTS[target])
        response = _learn_response(for_beats, kernel, within_sd, variance, assumed)
        level, known_range = PopulationLevel.fit(people, target), KnownRange.of(cohort.values)
        return CohortPrior(
            columns, kernel, within_sd, variance, response, level, known_range, tracker, _TREE_SHARE
        )


def _within_subject_sd(cohort: list[Calibration]) -> NDArray:
    """Infinite for a feature that never varies within a person, which then plays no part."""
    spreads = np.array([centre_and_spread(person.beats.values)[1] for person in cohort])
    return np.nan_to_num(centre_and_spread(np.where(spreads > 1e-12, spreads, np.nan))[0], nan=np.inf)


def _stretches(cohort: list[Calibration], within_sd: NDArray) -> list[tuple[Beats, NDArray]]:
    """Short runs of standardised beats with their pressures, equally many from each subject."""
    stretches = []
    for person in cohort:
        count, scaler = len(person.references), PersonalScaler.of(person.beats.values, within_sd)
        ends = np.arange(count, min(count, _STRETCH_ROWS) - 1, -_STRETCH_ROWS)
        for end in ends[spaced(len(ends), max(1, _MAX_STRETCHES // len(cohort)))]:
            stretch = person.take(slice(max(0, end - _STRETCH_ROWS), end))
            if len(stretch.references) >= _MIN_STRETCH_ROWS and np.ptp(stretch.references) > 0:
                stretches.append((scaler.standardise(stretch.beats), stretch.references))
    return [stretches[number] for number in spaced(len(stretches), _MAX_STRETCHES)]


def _kernel_factor(kernel: BeatKernel, beats: Beats, pressure: NDArray) -> float:
    covariance = kernel.between(beats, beats) + kernel.noise * np.eye(len(pressure))
    pressure = pressure - pressure.mean()
    return float(pressure @ linalg.solve(covariance, pressure, assume_a="pos") / len(pressure))


def _learn_response(
    cohort: list[Calibration], kernel: BeatKernel, within_sd: NDArray, variance: float, assumed: NDArray
) -> Response:
    """The slopes that best correct the forecasts of later rows, by ridge regression with Huber's loss."""
    tests = [test for person in cohort for test in backtests(person, by_reading=False)]
    if not tests:
        return Response(assumed, ConformalScale.from_backtests([], np.empty(0)))
    forecasts = [
        PersonalProcess(
            kernel, within_sd, variance, known.take(spaced(len(known.references), _MAX_BACKTEST_ROWS))
        ).forecast(later.beats)
        for known, later in tests
    ]
    level, changes, sd = map(np.concatenate, zip(*forecasts, strict=True))
    residuals = np.concatenate([test.later.references for test in tests]) - level - changes @ assumed
    sizes = np.array([len(test.later.references) for test in tests])
    shares, ridge = np.repeat(1 / sizes, sizes), _SLOPE_PENALTY * np.eye(len(assumed))
    slopes = np.zeros(len(assumed))
    for _ in range(_REWEIGHTINGS):
        weighted = changes.T * shares / np.maximum(np.abs(residuals - changes @ slopes) / _HUBER_MMHG, 1)
        slopes = linalg.solve(weighted @ changes + ridge, weighted @ residuals, assume_a="pos")
    ratios = (residuals - changes @ slopes) / sd
    return Response(assumed + slopes, ConformalScale.from_backtests(tests, ratios))
