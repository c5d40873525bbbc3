"""What the recommended estimator has learnt from a cohort, and its estimates for one person."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuffless.models.data import Beats, Calibration, Estimates
from cuffless.models.intervals import ConformalScale, KnownRange
from cuffless.models.personal_gp.kernel import BeatKernel
from cuffless.models.personal_gp.population_level import PopulationLevel
from cuffless.models.personal_gp.posterior import PersonalProcess
from cuffless.models.tracking.tracker import Tracker, TrackingModel


@dataclass(frozen=True, eq=False)
class Response:
    """The slopes that the cohort shares, and the size of the prediction intervals."""

    slopes: NDArray
    scale: ConformalScale


@dataclass(frozen=True, eq=False)
class CohortPrior(TrackingModel):
    """It holds no row of anyone.

    Attributes:
        within_sd, typical_variance: Each feature's within-subject SD, and a typical person's factor of the kernel.
        after_beats, tree_share: For a calibration on beats of arterial pressure.
        tracker: For cuff readings. A run without any does not learn it.
        level, known_range: For a person without calibration.
    """

    columns: list[str]
    kernel: BeatKernel
    within_sd: NDArray
    typical_variance: float
    after_beats: Response
    level: PopulationLevel
    known_range: KnownRange
    tracker: Tracker | None = None
    tree_share: float = 0.0

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        if calibration is None:
            found = Estimates.of(self.level.predict(beats.values), self.level.half_width)
            return found._replace(out_of_range=self.known_range.excludes(beats.values))
        if calibration.readings is not None:
            return self.estimate_from_readings(beats, calibration)
        return self.posterior(beats, calibration, self.after_beats)

    def posterior(self, beats: Beats, calibration: Calibration, response: Response) -> Estimates:
        process = PersonalProcess(self.kernel, self.within_sd, self.typical_variance, calibration)
        level, changes, sd = process.forecast(beats)
        estimate, seconds = level + changes @ response.slopes, calibration.seconds_from(beats.clock)
        half_width = response.scale.half_width(sd, seconds, self.level.half_width)
        # The backtests are of the process alone, so what the trees add to the estimate widens the interval too.
        shift = self.tree_share * (process.by_trees(beats) - estimate) if self.tree_share else 0
        return Estimates(
            estimate + shift, np.hypot(half_width, shift), process.known_range.excludes(beats.values)
        )
