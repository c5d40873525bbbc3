"""The instruments' share of the arrival times, from the past alone: steps, a sawtooth, and changes of sensor."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cuffless.signals.arrival.arrivals import COMPARED_BEATS, Arrivals
from cuffless.signals.arrival.monitor import find_monitor_delay
from cuffless.signals.arrival.sawtooth import Sawtooth
from cuffless.signals.arrival.sensor_changes import SensorChange
from cuffless.signals.filters import Signal

_SAME_CHANGE_S = 15.0  # Two looks at one change may place it so far apart.
# After so many seconds without a usable beat, too few from before are remembered to compare with.
_LONG_S, _LONG_OFF = 600.0, "the signals were lost for over ten minutes"
_UNSURE_BEATS = 8  # A fall among the last beats of a fit does not show yet.
_LEVEL_BEATS = 20  # Before the anchor, which give the level of the arrival times and their scatter.
_TOP_SPREAD = 0.15  # How far teeth differ in height, as a share of it.


class Instruments:
    """`review` looks through the last minutes now and then. In between, its findings are carried forward."""

    def __init__(self, with_sawtooth: bool) -> None:
        self.changes: list[SensorChange] = []
        self._with_sawtooth, self._latest = with_sawtooth, -np.inf
        self._steps: list[tuple[float, float]] = []
        self._teeth: tuple[Signal, Sawtooth] | None = None

    def review(self, beats: Mapping[str, NDArray]) -> list[str]:
        """From the `timing_columns` of the latest beats. Returns notes on the steps that it has taken on."""
        arrivals = Arrivals.of({**beats, "delay": beats["delay"] - self._stepped(beats["time"])})
        time = arrivals.time
        if len(later := time[time > self._latest]):
            self.changes += [SensorChange(float(later[0]), _LONG_OFF)] * bool(
                _LONG_S < later[0] - self._latest < np.inf
            )
            self._latest = time[-1]
        if len(time) <= COMPARED_BEATS:
            return []
        # A step that was taken on is subtracted by now, so it is not found again. A false one is found undone.
        found, latest = find_monitor_delay(arrivals, with_sawtooth=self._with_sawtooth), time[-COMPARED_BEATS]
        steps = [(float(time[beat]) - 0.1, size) for beat, size in found.steps if time[beat] <= latest]
        earlier = sum(size for when, size in self._steps if when < time[0])
        self._steps = [(-np.inf, earlier), *(step for step in self._steps if step[0] >= time[0]), *steps]
        for change in found.changes:
            known = any(abs(change.time - other.time) < _SAME_CHANGE_S for other in self.changes)
            if time[COMPARED_BEATS] < change.time <= latest and not known:
                self.changes.append(change)
        self._teeth = (time, found.sawtooth) if found.sawtooth else None
        return [
            f"Arrival time stepped by {1000 * size:+.0f} ms at {when:.0f} s, which was subtracted."
            for when, size in steps
        ]

    def offsets(self, beats: Mapping[str, NDArray]) -> Signal:
        """The seconds to subtract from each beat's arrival times."""
        time = beats["time"]
        stepped = self._stepped(time)
        if not self._teeth or not beats["paired"].any():
            return stepped
        paired = beats["paired"]
        teeth = _carry_teeth(time[paired], (beats["delay"] - stepped)[paired], *self._teeth)
        return stepped + np.interp(time, time[paired], teeth)

    def _stepped(self, time: Signal) -> Signal:
        when, size = np.reshape(self._steps, (-1, 2)).T
        return (time[:, None] >= when) @ size


def _carry_teeth(time: Signal, delay: Signal, fitted_time: Signal, fitted: Sawtooth) -> Signal:
    """The fitted sawtooth, and after it a steady climb with at most one fall, where that is likeliest."""
    teeth, height = np.interp(time, fitted_time, fitted.offsets), fitted.height
    anchor = int(time.searchsorted(fitted_time[-_UNSURE_BEATS]))
    if not _LEVEL_BEATS <= anchor < len(time) - 1 or not teeth[anchor]:
        return teeth
    level = (delay - teeth)[anchor - _LEVEL_BEATS : anchor]
    climb = teeth[anchor] + height / fitted.period * (time[anchor:] - time[anchor])
    left = (delay[anchor:] - climb - np.median(level)).clip(-1.5 * height, 0.5 * height)
    # Twice the negative log-likelihood of a fall before each beat, and last that of none.
    costs = np.append(np.cumsum((((left + height) ** 2 - left**2) / max(level.var(), 1e-6))[::-1])[::-1], 0)
    costs += (np.append(climb - height / 2, max(climb[-1] - height / 2, 0)) / (_TOP_SPREAD * height)) ** 2
    climb[costs.argmin() :] -= height
    teeth[anchor:] = climb.clip(-0.8 * height, 0.8 * height)
    return teeth
