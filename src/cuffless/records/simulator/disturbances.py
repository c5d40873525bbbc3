"""What happens in a lab: a Valsalva manoeuvre, a cuff on the PPG's arm, and a sensor that is put back.

Each is drawn through a few points in time, with the sizes that are typical of volunteers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float64]

# Seconds from the start of a strain of 15 s, and the changes at each.
_STRAIN_S = (0, 3, 10, 15, 18, 21, 35, 70)
_STROKE = (1, 0.8, 0.4, 0.4, 1.1, 1.25, 1.05, 1)
_RATE = (0, 0, 0.3, 0.45, 0.3, -0.15, -0.1, 0)
_RESISTANCE = (0, 0.3, 0.4, 0.5, 0.45, 0.5, 0.15, 0)
_EJECTION_S = (0, 0.01, 0.06, 0.07, -0.01, -0.02, -0.015, 0)
# Seconds before a cuff's reading: it starts to fill, stops the pulses, lets them back, and is empty.
_CUFF_S = (-35, -29, -21, 0)
_CUFF_LATENESS_S = 0.12
_SENSOR_OFF_S, _NEW_LATENESS_S, _NEW_GAIN = 20.0, 0.025, 0.7


class Strain(NamedTuple):
    """A factor on the stroke volume; shares added to the rate and the resistance; and a later ejection."""

    stroke: float = 1.0
    rate: float = 0.0
    resistance: float = 0.0
    ejection_s: float = 0.0


def strain(time: float, start: float | None) -> Strain:
    if start is None:
        return Strain()
    curves = _STROKE, _RATE, _RESISTANCE, _EJECTION_S
    return Strain(*(float(np.interp(time - start, _STRAIN_S, curve)) for curve in curves))


def disturb_ppg(time: Signal, readings: Signal, sensor_off: float | None) -> tuple[Signal, Signal]:
    """At each time, the seconds by which the pulses come late, and the factor on their height."""
    lateness, gain = np.zeros(len(time)), np.ones(len(time))
    for end in readings:
        closed = np.interp(time - end, _CUFF_S, (0, 1, 1, 0))
        lateness, gain = lateness + _CUFF_LATENESS_S * closed, gain * (1 - closed)
    if sensor_off is not None:
        back = time >= sensor_off + _SENSOR_OFF_S
        lateness, gain = (
            lateness + _NEW_LATENESS_S * back,
            gain * np.where(back, _NEW_GAIN, time < sensor_off),
        )
    return lateness, gain
