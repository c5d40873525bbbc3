"""The adapter for model files of format 1, and for those that a later release saved again."""

from dataclasses import dataclass, field
from typing import Any

from cuffless.models.data import Beats, Calibration, Estimates
from cuffless.models.interface import FittedModel
from cuffless.models.personal_gp.prior import CohortPrior, Response


@dataclass(frozen=True, eq=False)
class Format1Prior(CohortPrior):
    """It has no tracker, and conditions its Gaussian process on cuff readings too."""

    after_readings: Response = field(kw_only=True)

    estimate_from_readings = FittedModel.estimate_from_readings

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        if calibration is None or calibration.readings is None:
            return super().estimate(beats, calibration)
        return self.posterior(beats, calibration, self.after_readings)


def read_prior(after_readings: Response | None = None, **fields: Any) -> CohortPrior:
    return Format1Prior(**fields, after_readings=after_readings) if after_readings else CohortPrior(**fields)


def complete_settings(preprocess: dict[str, Any]) -> None:
    """Format 1 has no such option: those models learnt from arrival times with their sawtooth."""
    preprocess.setdefault("sawtooth", "keep")
