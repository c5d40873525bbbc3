"""The learner interface. Runs, `fit` and `predict` know models by these two classes alone.

docs/extending.md has a whole example, and `cuffless check model=NAME` tests a model against this contract.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.models.data import Beats, Calibration, Cohort, Estimates
from cuffless.models.intervals import with_cuff_error
from cuffless.models.recipe import Recipe

if TYPE_CHECKING:
    from cuffless.config.schema import RunConfig

# "features_and_reference" adds the measured pressure of the row before, test rows' too: a published leak.
InputKind = Literal["features", "windows", "features_and_reference"]
# Other people's training rows; or those of the fold, of the test subject alone, or of everyone in the round.
TrainingRows = Literal["others", "fold", "subject", "pool"]
# What a fit learnt, for the report: its kind, a name and a value.
Fact = tuple[str, str, float]

_REMEMBERED_READINGS = 8  # A bound, so that the time grows linearly with the record.


class FittedModel(ABC):
    """What a learner has learnt. A subclass needs `columns` and `estimate`.

    Attributes:
        columns: The names of the features, or channels, that `estimate` is to get, in order.
        input_kind: As its learner's.
        facts, learning_curves: For the report and MLflow. A curve has a value for each epoch.
        held_out: The positions of any rows of its cohort that it did not learn from.
    """

    columns: list[str]
    input_kind: InputKind = "features"
    facts: Sequence[Fact] = ()
    learning_curves: Mapping[str, Sequence[float]] = {}
    held_out: Sequence[int] = ()

    @abstractmethod
    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        """The pressure of one person's `beats`. `calibration` is None if none of their pressures is known."""

    def estimate_from_readings(
        self, beats: Beats, readings: Calibration, starts: NDArray | None = None
    ) -> Estimates:
        """The same from cuff readings. With `starts`, each reading may be used only from that row on.

        By default it calls `estimate` anew after each reading, and widens the intervals by a cuff's error.
        """
        if starts is None:
            found = self.estimate(beats, readings)
            return found._replace(half_width=with_cuff_error(found.half_width))
        assert readings.readings is not None
        parts = np.full((len(Estimates._fields), len(beats.clock)), np.nan)
        for number, (start, stop) in enumerate(zip(starts, [*starts[1:], len(beats.clock)], strict=True)):
            if start < stop:
                known = np.searchsorted(readings.readings, [number + 1 - _REMEMBERED_READINGS, number + 1])
                rows = slice(start, stop)
                parts[:, rows] = self.estimate(beats.take(rows), readings.take(slice(*known)))
        return Estimates(parts[0], with_cuff_error(parts[1]), parts[2] == 1)

    def observe(self, beats: Beats, reading: Calibration) -> Any:
        """What a live stream is to keep of one cuff reading, given the `beats` of the minutes around it."""
        return reading

    def estimate_latest(self, beats: Beats, observed: Sequence[Any]) -> Estimates:
        """For a live stream: the last minutes' `beats`, from what `observe` kept of the readings before."""
        kept = observed[-_REMEMBERED_READINGS:]
        values, clock = map(np.concatenate, zip(*(reading.beats for reading in kept), strict=True))
        numbers = np.repeat(np.arange(len(kept)), [len(reading.references) for reading in kept])
        references = np.concatenate([reading.references for reading in kept])
        return self.estimate_from_readings(beats, Calibration(Beats(values, clock), references, numbers))

    def state(self) -> "FittedModel":
        """The same model as numbers alone, of the classes that a model file can hold."""
        return self


class Learner(ABC):
    """A model that has yet to learn. A subclass needs `learn`; everything else has a default.

    Attributes:
        input_kind: What it reads: "features", or "windows" of signal.
        needs_calibration: Whether its fitted model uses a person's known pressures. If not, it is trained like
            any regressor, and for a new person its estimates are shifted to meet their calibration.
        takes_selection: Whether the protocol's feature selection applies to it.
        storable: Whether a model file may be able to hold its fit. It cannot hold a class of your own.
        recipe: Its settings in this run, which are filled in before any method is called.
    """

    input_kind: InputKind = "features"
    needs_calibration: bool = True
    takes_selection: bool = False
    storable: bool = False
    recipe: Recipe

    @abstractmethod
    def learn(self, cohort: Cohort) -> FittedModel:
        """Learn one target from the training rows."""

    @property
    def learns_from(self) -> TrainingRows:
        return "others" if self.needs_calibration else self.recipe.training_rows

    def inputs(self, cohort: Cohort) -> Cohort:
        """The part of a cohort that `learn` is given."""
        return cohort.only(self.recipe.model.pick_columns(cohort.columns))

    def for_refitting(self, cohort: Cohort) -> "Learner":
        """A learner for several fits on parts of this cohort. It may make its costly choices once, here."""
        return self

    def check(self, config: "RunConfig") -> None:
        """Raise a CufflessError, before any work starts, if it cannot take part in this run."""
        model = self.recipe.model
        if self.needs_calibration and model.calibration != "auto":
            raise CufflessError("it calibrates itself, so the option calibration does not apply. Drop that.")
        if steps := model.regressor_steps:
            raise CufflessError(f"it prepares its own inputs, and takes no {' or '.join(steps)}. Drop that.")

    def check_storable(self, columns: list[str]) -> None:  # noqa: B027
        """Raise a CufflessError if it can tell beforehand that a model file cannot hold its fit."""

    def fixed_settings(self) -> dict[str, Any]:
        """The groups of a run's config that it decides, and under `params` any arguments of its own."""
        return {}

    def warnings(self, dataset: str, data_hash: str, input_hashes: list[str]) -> list[str]:
        """What should lower a reader's trust in its scores on these records."""
        return []

    def fit_notes(self, rows: int) -> list[str]:
        """What a user should know of its fit on so many rows."""
        return []
