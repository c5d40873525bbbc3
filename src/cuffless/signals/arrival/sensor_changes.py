"""The moments from which an earlier calibration may no longer hold, because the instruments may have changed."""

from typing import NamedTuple

import numpy as np

from cuffless.signals.arrival.arrivals import Arrivals, Change
from cuffless.signals.arrival.steps import Step
from cuffless.signals.filters import Signal

NEW_QRS = "the ECG's lead or QRS shape changed"
PUT_BACK = "a sensor was off and came back changed"
SUDDEN_CHANGE = "arrival time changed suddenly"

_ECG_OFF_S = 1.5  # Beyond one R–R interval.


class _Limits(NamedTuple):
    """After so many seconds without usable beats, these changes of arrival time (s) or log upslope count."""

    seconds: float
    lateness: float
    growth: float
    standard_errors: float


# Artefacts are common and seldom move a sensor, so they need clearer changes.
_AFTER_NO_SIGNAL, _AFTER_ARTEFACTS = _Limits(8, 0.007, 0.2, 2), _Limits(15, 0.018, 0.45, 3)


class SensorChange(NamedTuple):
    """`time` is that of the first usable beat after it."""

    time: float
    cause: str


def find_sensor_changes(
    arrivals: Arrivals, delay: Signal, qrs: list[Step], doubtful: list[Step]
) -> list[SensorChange]:
    """`delay` is free of any sawtooth. Carrying the level across a `qrs` step leaves an error of some milliseconds."""
    causes = {beat: SUDDEN_CHANGE for beat, _ in doubtful}
    lost = (arrivals.off_s, _AFTER_NO_SIGNAL), (arrivals.off_s + arrivals.spoilt_s, _AFTER_ARTEFACTS)
    for seconds, (shortest, lateness, growth, errors) in lost:
        for beat in np.flatnonzero(seconds >= shortest).tolist():
            if Change.at(delay, beat).exceeds(lateness, errors) or Change.at(
                arrivals.causes[2], beat
            ).exceeds(growth, errors):
                causes[beat] = PUT_BACK
    reconnected = np.flatnonzero(arrivals.new_qrs & (arrivals.off_s > _ECG_OFF_S)).tolist()
    causes |= dict.fromkeys([*reconnected, *(beat for beat, _ in qrs)], NEW_QRS)
    return [SensorChange(float(arrivals.time[beat]), cause) for beat, cause in sorted(causes.items())]
