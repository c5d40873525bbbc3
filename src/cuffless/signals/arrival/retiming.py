"""The PPG on the heart's clock: a sawtooth's stretch is undone, and what the monitor dropped is given back."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from cuffless.signals.filters import Indices, Signal
from cuffless.signals.pairing.delay import nearest
from cuffless.signals.pulse.waveform import Waveform

# Between two beats, a sawtooth's climb stays below this.
_CATCH_UP_S = 0.004
_HALF_WINDOW_S = 0.05  # A dropped piece is given back over twice this, which outlasts any tooth's height.
_PLACES = 48  # Moments tried between two pulses, about 20 ms apart.


@dataclass(frozen=True, eq=False)
class Retiming:
    """At the recorded times `anchors` the PPG is late by `offsets`. It catches up at `catch_ups`. All in seconds."""

    anchors: Signal
    offsets: Signal
    catch_ups: Signal

    def to_true(self, recorded: Signal) -> Signal:
        return _shift(recorded.ravel(), self.anchors, -self.offsets).reshape(recorded.shape)

    def to_recorded(self, true: Signal) -> Signal:
        return _shift(np.ravel(true), self.anchors - self.offsets, self.offsets).reshape(np.shape(true))


@njit(cache=True, error_model="numpy")
def _shift(times: Signal, anchors: Signal, offsets: Signal) -> Signal:
    """`times + np.interp(times, anchors, offsets)`, faster where each time lies near the one before."""
    shifted, k, last = np.empty(len(times)), 0, len(anchors) - 1
    for n in range(len(times)):
        time = times[n]
        if time < anchors[max(k - 8, 0)] or time > anchors[min(k + 8, last)]:
            k = max(np.searchsorted(anchors, time) - 1, 0)
        while k < last and anchors[k + 1] <= time:
            k += 1
        while k > 0 and anchors[k] > time:
            k -= 1
        shifted[n] = time + offsets[k]
        if k < last and time > anchors[k]:
            shifted[n] += (offsets[k + 1] - offsets[k]) * (time - anchors[k]) / (anchors[k + 1] - anchors[k])
    return shifted


class RetimedWaveform:
    """Measures a `Waveform` in true time, without resampling it. `points` are the recorded ones in true time."""

    def __init__(self, recorded: Waveform, retiming: Retiming, points: dict[str, Signal]) -> None:
        self.points = {name: retiming.to_true(times) for name, times in points.items()}
        self._known = [(self.points[name], times) for name, times in points.items()]
        self._wave, self._retiming = recorded, retiming
        self.fs, self.level = recorded.fs, recorded.level

    def _recorded(self, true: Signal) -> Signal:
        """Most features ask at the points, whose recorded times are known."""
        for point, recorded in self._known:
            if point is true:
                return recorded
        return self._retiming.to_recorded(true)

    @property
    def slope(self) -> Signal:
        return self._wave.slope

    @property
    def acceleration(self) -> Signal:
        return self._wave.acceleration

    def level_at(self, times: Signal) -> Signal:
        return self._wave.level_at(self._recorded(times))

    def slope_at(self, times: Signal) -> Signal:
        return self._wave.slope_at(self._recorded(times))

    def acceleration_at(self, times: Signal) -> Signal:
        return self._wave.acceleration_at(self._recorded(times))

    def area(self, start: Signal, stop: Signal, floor: Signal, power: int = 1) -> Signal:
        first, last = self._recorded(start), self._recorded(stop)
        area, restored = self._wave.area(first, last, floor, power), (stop - start) - (last - first)
        rows = np.flatnonzero(np.abs(restored) > _CATCH_UP_S)
        if len(rows) and len(places := self._retiming.catch_ups):
            place = places[nearest(places, (first[rows] + last[rows]) / 2)].clip(first[rows], last[rows])
            area[rows] += restored[rows] * (self._wave.level_at(place) - floor[rows]) ** power
        return area

    def extremes(self, start: Signal, stop: Signal) -> tuple[Signal, Signal]:
        return self._wave.extremes(self._recorded(start), self._recorded(stop))

    def crossing(self, start: Signal, limit: Signal, height: Signal) -> Signal:
        return self._retiming.to_true(
            self._wave.crossing(self._recorded(start), self._recorded(limit), height)
        )


def plan_retiming(
    wave: Waveform, points: dict[str, Signal], usable: Indices, offsets: Signal, jumps: Signal
) -> Retiming:
    """From the `offsets` at the steepest points of the `usable` rows, find where between them each change lies.

    `jumps` are the times at which the raw PPG jumps, as it may where a piece was dropped.
    """
    steepest, change = points["slope"][usable], np.diff(offsets)
    sudden = np.flatnonzero(np.abs(change) > _CATCH_UP_S)
    left, right = steepest[sudden], steepest[sudden + 1]
    # Where pulses between the two are missing or unsound, the change is kept out of both.
    start = np.fmax(points["end"][usable[sudden]], left)
    stop = np.fmax(points["previous_peak"][usable[sudden + 1]], start)
    place, half = (start + stop) / 2, np.maximum((stop - start) / 2, _HALF_WINDOW_S)
    adjacent = np.diff(usable)[sudden] == 1
    place[adjacent] = _find_dropped(wave, points, usable, sudden[adjacent], -change[sudden[adjacent]])
    jump = np.append(jumps, np.inf)[np.searchsorted(jumps, left)]
    place[jump < right] = jump[jump < right]
    half[adjacent | (jump < right)] = _HALF_WINDOW_S
    half = np.minimum(np.maximum(half, change[sudden]), 0.45 * (right - left))
    place = place.clip(left + 1.01 * half, right - 1.01 * half)
    rows = np.repeat(sudden + 1, 2)
    return Retiming(
        np.insert(steepest, rows, np.column_stack([place - half, place + half]).ravel()),
        np.insert(offsets, rows, np.column_stack([offsets[sudden], offsets[sudden + 1]]).ravel()),
        place,
    )


def _find_dropped(
    wave: Waveform, points: dict[str, Signal], usable: Indices, rows: Indices, dropped: Signal
) -> Signal:
    """The moment after each of `rows` from which the PPG runs `dropped` seconds ahead of the pulses nearby."""
    foot, steepest, end = (points[name][usable, None] for name in ("foot", "slope", "end"))
    times = steepest[rows] + (steepest[rows + 1] - steepest[rows]) * np.linspace(0, 1, _PLACES)
    rising, dropped = times > foot[rows + 1], dropped[:, None]
    since = times - np.where(rising, steepest[rows + 1] + dropped, steepest[rows])
    slope = wave.slope_at(times) / wave.slope_at(np.where(rising, steepest[rows + 1], steepest[rows]))
    preference = np.zeros(times.shape)
    for apart in (-2, -1, 2, 3):
        other = (rows + apart).clip(0, len(usable) - 1)
        on_time, ahead = (
            (slope - wave.slope_at(steepest[other] + since + lead) / wave.slope_at(steepest[other])) ** 2
            for lead in (0, dropped)
        )
        preference += np.nan_to_num(on_time - ahead) * (steepest[other] + since + dropped < end[other])
    place = times[np.arange(len(rows)), np.cumsum(preference, axis=1).argmin(axis=1)]
    next_foot = foot[rows + 1, 0]
    # A level stretch shows nothing, and it is longer before the foot than after it.
    return np.where(np.abs(place - next_foot) < _HALF_WINDOW_S, next_foot - _HALF_WINDOW_S, place)
