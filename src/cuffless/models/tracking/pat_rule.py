"""The plainest use of arrival time, which any better model must beat."""

from dataclasses import dataclass

import numpy as np

from cuffless.features.readings import READING_S
from cuffless.models.data import Beats, Calibration, Cohort, Estimates
from cuffless.models.intervals import uncalibrated_half_width
from cuffless.models.tracking.beat_response import BeatResponse
from cuffless.models.tracking.tracker import Tracker, TrackingModel, TrendInput, assumed_level
from cuffless.models.undeclared import WithEarlierHook

_SLOPE_SD_SHARE = 0.6  # How far people's slopes differ, as the recommended estimator assumes.


@dataclass(frozen=True, eq=False)
class FittedRule(TrackingModel):
    """Without a calibration, it gives the cohort's `mean`, with `half_width`."""

    columns: list[str]
    tracker: Tracker
    mean: float
    half_width: float

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        if calibration is None:
            return Estimates.of(np.full(len(beats.clock), self.mean), self.half_width)
        if calibration.readings is None:
            last = calibration.take(calibration.beats.clock >= calibration.beats.clock[-1] - READING_S)
            calibration = last._replace(readings=np.zeros(len(last.references), int))
        return self.tracker.estimate(beats, calibration)


class PatRule(WithEarlierHook):
    """The last reading, less `mmhg_per_ms` for each millisecond that the trend of arrival time has risen since.

    Of arterial pressure, the last 30 s count as the reading. The cohort only sizes the prediction intervals.
    """

    def __init__(self, mmhg_per_ms: float = 0.7) -> None:
        self.mmhg_per_ms = mmhg_per_ms

    def learn(self, cohort: Cohort) -> FittedRule:
        slope, people = 1000 * self.mmhg_per_ms, cohort.people()
        level = assumed_level([TrendInput(-slope, _SLOPE_SD_SHARE * slope)], cohort.target)
        no_response = BeatResponse.fit(people, np.full(len(cohort.columns), np.inf))
        mean = float(np.mean([person.references.mean() for person in people]))
        half_width = uncalibrated_half_width([person.references - mean for person in people], cohort.target)
        return FittedRule(cohort.columns, Tracker([0], level, no_response, remembered=1), mean, half_width)
