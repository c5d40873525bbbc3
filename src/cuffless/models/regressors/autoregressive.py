"""Model 2 of Wang et al. (2014): a regression that also takes the pressure of the row before."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.models.data import PREVIOUS_PRESSURE, Beats, Calibration, Cohort, Estimates
from cuffless.models.interface import FittedModel, InputKind, TrainingRows
from cuffless.models.recipe import Choices
from cuffless.models.regressors.learner import FittedRegressor, RegressorLearner
from cuffless.models.selection.inner_folds import InnerFolds
from cuffless.models.undeclared import as_input

if TYPE_CHECKING:
    from cuffless.config.schema import RunConfig


class FeedbackRegressor(FittedRegressor):
    """It starts from the last known pressure before the first beat, and then feeds back its estimates."""

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        if calibration is None or calibration.readings is not None:
            return super().estimate(beats, None)
        # It runs through known and unknown rows alike.
        first = calibration.beats.clock.searchsorted(beats.clock[0])
        later = calibration.beats.take(slice(first, None))
        order = np.concatenate([beats.clock, later.clock]).argsort(kind="stable")
        inputs = self.prepare(np.concatenate([beats.values, later.values])[order])
        inputs[0, -1] = calibration.references[first - 1] if first else np.nan
        return Estimates.of(self.predict(inputs)[order < len(beats.clock)])

    def prepare(self, values: NDArray) -> NDArray:
        return np.column_stack([values, np.full(len(values), np.nan)])

    def state(self) -> FittedModel:
        from cuffless.models.regressors.conversion import plain_feedback

        return plain_feedback(self)


class AutoregressiveLearner(RegressorLearner):
    needs_calibration = True

    @property
    def learns_from(self) -> TrainingRows:
        return self.recipe.training_rows

    @property
    def input_kind(self) -> InputKind:  # type: ignore[override]
        """Of a new person no pressure is measured, so there the model always runs on its estimates."""
        leaks = self.recipe.model.previous_pressure == "measured" and not self.recipe.for_new_people
        return "features_and_reference" if leaks else "features"

    def fit(self, cohort: Cohort, choices: Choices, folds: InnerFolds | None = None) -> FittedRegressor:
        offered = self.recipe.model.pick_columns(choices.selected or cohort.columns)
        columns = [name for name in offered if name != PREVIOUS_PRESSURE]
        terms, estimator = [*columns, PREVIOUS_PRESSURE], self._build()
        if self.input_kind == "features":
            assert cohort.previous is not None
            values = np.column_stack([cohort.only(columns).values, cohort.previous])
            fitted: FittedRegressor = FeedbackRegressor(
                columns, None, None, terms, estimator, choices, cohort
            )
        else:
            values = cohort.only(terms).values
            fitted = FittedRegressor(terms, None, None, terms, estimator, choices, cohort)
        estimator.fit(as_input(estimator, values, terms, cohort.subjects), cohort.references)
        return fitted

    def check(self, config: "RunConfig") -> None:
        model = self.recipe.model
        if not config.split.personal:
            raise CufflessError(
                f"it starts from the subject's own measured pressure, and split={config.split.name} tests on unseen "
                "subjects. Pick another model=, or a split within subjects."
            )
        if len(steps := model.regressor_steps) > 1:
            raise CufflessError(
                f"previous_pressure does not combine with {' or '.join(steps[:-1])}. Drop one."
            )
        if not getattr(self._build(), "sequential", False):
            raise CufflessError("previous_pressure works with the regressions of wang2014 alone. Drop it.")
        if not model.columns and config.features.optional:
            raise CufflessError(
                "it cannot fill in missing features. Set features.optional=[], or pick other features=."
            )

    def fit_notes(self, rows: int) -> list[str]:
        return [*super().fit_notes(rows), "On a new recording the model runs on its own previous estimate."]
