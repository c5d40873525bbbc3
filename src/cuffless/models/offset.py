"""Any model without a calibration as one for new people: one fit for everyone, shifted to meet each calibration."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cuffless.features.stored_windows import join_rows
from cuffless.models.data import Beats, Calibration, Cohort, Estimates, as_floats, merged_order
from cuffless.models.interface import FittedModel, Learner
from cuffless.models.intervals import ConformalScale, KnownRange, backtests, uncalibrated_half_width
from cuffless.models.selection.inner_folds import inner_folds

if TYPE_CHECKING:
    from cuffless.config.schema import RunConfig

_HELD_OUT_FOLDS = 3  # Each costs a fit, and they only size the prediction intervals.


@dataclass(frozen=True, eq=False)
class OffsetModel(FittedModel):
    """`half_width` is the prediction interval without calibration. Unless it `shifts`, a calibration is ignored."""

    pipeline: FittedModel
    after_beats: ConformalScale
    after_readings: ConformalScale
    half_width: float
    known_range: KnownRange
    shifts: bool = True

    def __post_init__(self) -> None:
        for name in ("columns", "input_kind", "facts", "learning_curves"):
            object.__setattr__(self, name, getattr(self.pipeline, name))

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        count, outside = len(beats.clock), self.known_range.excludes(beats.values)
        if calibration is None or not self.shifts:
            return Estimates(_uncalibrated(self.pipeline, beats), np.full(count, self.half_width), outside)
        # An autoregressive model must run through all the beats once, in time order.
        first, place = merged_order(beats, calibration.beats)
        joined = Beats(*map(join_rows, zip(beats, calibration.beats, strict=True)))
        estimates = _uncalibrated(self.pipeline, joined.take(first))[place]
        residuals = calibration._replace(references=calibration.references - estimates[count:])
        scale = self.after_beats if calibration.readings is None else self.after_readings
        half_width = scale.half_width(np.ones(count), calibration.seconds_from(beats.clock), self.half_width)
        return Estimates(estimates[:count] + _offset(residuals, beats.clock), half_width, outside)

    def state(self) -> FittedModel:
        return replace(self, pipeline=self.pipeline.state())


class OffsetLearner(Learner):
    """Prediction intervals come from held-out subjects, or for a single subject from held-out blocks of time."""

    def __init__(self, inner: Learner) -> None:
        self._inner, self.recipe = inner, inner.recipe
        self.input_kind, self.takes_selection = inner.input_kind, inner.takes_selection
        self.storable = inner.storable

    def learn(self, cohort: Cohort) -> OffsetModel:
        learner = self._inner.for_refitting(cohort)
        model = learner.learn(cohort)
        beats = Beats(as_floats(cohort.only(model.columns).values), cohort.clock)
        residuals = np.full(len(cohort.clock), np.nan)
        # A model that held rows out by itself, as a network does, need not be fitted again.
        folds = [] if len(model.held_out) else inner_folds(cohort.subjects, _HELD_OUT_FOLDS)
        fits = ((learner.learn(cohort.take(train)), test) for train, test in folds)
        for fitted, test in fits if folds else [(model, np.asarray(model.held_out))]:
            residuals[test] = cohort.references[test] - _uncalibrated(fitted, beats.take(test))
        errors = cohort._replace(values=np.empty((len(residuals), 0)), references=residuals)
        people = errors.take(np.flatnonzero(~np.isnan(residuals))).people()
        return OffsetModel(
            model,
            _conformal_scale(people, by_reading=False),
            _conformal_scale(people, by_reading=True),
            uncalibrated_half_width([person.references for person in people], cohort.target),
            # A signal's size says little, so windows have no range.
            KnownRange.of(beats.values) if self.input_kind == "features" else KnownRange.unlimited(),
            self.recipe.model.calibration != "pooled",
        )

    def inputs(self, cohort: Cohort) -> Cohort:
        return self._inner.inputs(cohort)

    def check(self, config: "RunConfig") -> None:
        self._inner.check(config)

    def check_storable(self, columns: list[str]) -> None:
        self._inner.check_storable(columns)

    def fit_notes(self, rows: int) -> list[str]:
        effect = "changes nothing" if self.recipe.model.calibration == "pooled" else "shifts its estimates"
        return [f"One model was fitted for everyone. A calibration {effect}.", *self._inner.fit_notes(rows)]


def _uncalibrated(model: FittedModel, beats: Beats) -> NDArray:
    return model.estimate(beats, None).estimate


def _offset(residuals: Calibration, clock: NDArray) -> NDArray:
    """The mean residual of the calibration; of several readings, their residuals joined by lines."""
    readings = np.zeros(len(residuals.references)) if residuals.readings is None else residuals.readings
    times, errors = (_means(values, readings) for values in (residuals.beats.clock, residuals.references))
    return np.interp(clock, np.unique(times), _means(errors, times))


def _means(values: NDArray, keys: NDArray) -> NDArray:
    group = np.unique(keys, return_inverse=True)[1]
    return np.bincount(group, values) / np.bincount(group)


def _conformal_scale(residuals: list[Calibration], *, by_reading: bool) -> ConformalScale:
    tests = [test for person in residuals for test in backtests(person, by_reading=by_reading)]
    left = [later.references - _offset(calibration, later.beats.clock) for calibration, later in tests]
    return ConformalScale.from_backtests(tests, np.concatenate([np.empty(0), *left]))
