"""Putting two devices on one clock, by the pattern of heartbeats that both recorded.

Short windows of one device's beats are slid along the other's. Windows that agree on a straight line give the
offset and the drift. The line counts only if it explains the intervals clearly better than every rival.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.records.record import Record, Segment
from cuffless.records.timeline import retime

Times = NDArray[np.float64]
# Where a beat is put after its R peak, since the rhythm cannot tell. These are usual at a finger and a wrist.
_ASSUMED_ARRIVAL_S = {"ECG": 0.0, "PPG": 0.3, "pressure": 0.2}
_WINDOW_BEATS = 32  # Enough for a pattern of intervals, and too brief for drift to blur it.
_MAX_WINDOWS = 48  # All pairs of their matches are tried.
_LARGEST_DRIFT = 0.005  # 5,000 ppm, which even an uncalibrated oscillator keeps to.
_JITTER_S = 0.01  # The beat-to-beat scatter of arrival time.
_SAME_BEAT_S = 0.1  # Under half of a fast R–R interval.
_RIVAL_LINES = 6  # Proposals that are refined and compared.
_RIVAL_BEATS = 12  # Shifts to either side that are tried too, since breathing repeats within them.
_LONGEST_LAG_S = 1.5  # With no beat this near, the other device was not recording.
_MIN_CERTAINTY = 3.0  # Standard errors by which every rival must lose.
# So that a lead which is tiny, however steady, confirms nothing.
_MIN_ERROR = 1.0


class _Line(NamedTuple):
    """A beat at `t` on the device's clock has its R peak at `shift + stretch * t` on the reference's."""

    shift: float
    stretch: float

    def __call__(self, times: Times) -> Times:
        return self.shift + self.stretch * times


def align_by_rhythm(devices: list[Record]) -> list[Record]:
    """The devices' records on the clock of the one with the ECG, which comes first."""
    if len(devices) < 2:
        return devices
    kinds = list(_ASSUMED_ARRIVAL_S)
    reference, *rest = sorted(devices, key=lambda device: kinds.index(_kind(device)))
    beats, aligned = _beat_times(reference), [reference]
    for device in rest:
        others = _beat_times(device)
        try:
            line = _find_line(beats, others)
        except CufflessError as error:
            raise CufflessError(
                f"{device.name} cannot be aligned with {reference.name}: {error} Use the files' timestamps, or "
                "record for longer and with some deep breaths or a change of posture."
            ) from error
        arrival = _ASSUMED_ARRIVAL_S[_kind(device)] - _ASSUMED_ARRIVAL_S[_kind(reference)]
        note = (
            f"{device.name} was aligned with {reference.name} by the rhythm: it starts {line.shift + arrival:.2f} s "
            f"later, and its clock drifts by {(1 / line.stretch - 1) * 1e6:+.0f} ppm."
        )
        if _kind(device) != "ECG":
            note += (
                " The absolute arrival time and its linear trend are both unknown: "
                f"the {_kind(device)} was put {arrival:g} s after the {_kind(reference)}, with no trend."
            )
        moved = retime(device, line.shift + arrival, line.stretch)
        aligned.append(replace(moved, notes=(*moved.notes, note), start_clock=None))
    return aligned


def _kind(device: Record) -> str:
    if any(segment.ecg for segment in device.segments):
        return "ECG"
    return "PPG" if any(segment.ppg for segment in device.segments) else "pressure"


def _beat_times(device: Record) -> Times:
    """R peaks, or else the steepest point of each pulse."""
    # Not at the top, so that reading a file does not wait for numba.
    from cuffless.signals.pieces import cut_pieces
    from cuffless.signals.segment_beats import find_beats
    from cuffless.signals.settings import BeatSettings

    kind, found = _kind(device), [np.empty(0)]
    for segment in device.segments:
        pulses = {"ECG": None, "PPG": segment.ppg, "pressure": segment.abp}[kind]
        alone = Segment(segment.start, segment.ecg, pulses)
        since = -np.inf
        for piece, until in cut_pieces(alone) if alone.channels else ():
            beats = find_beats(piece, BeatSettings(), np.empty(0))
            times = piece.start + (beats.time if kind == "ECG" else beats.points["slope"])
            found.append(times[(times >= since) & (times < until)])
            since = until
    return np.sort(np.concatenate(found))


def _find_line(beats: Times, others: Times) -> _Line:
    if min(len(beats), len(others)) <= _WINDOW_BEATS:
        raise CufflessError(
            f"they have {len(others)} and {len(beats)} beats, and each needs over {_WINDOW_BEATS}."
        )
    if others[-1] - others[0] > 2 * (beats[-1] - beats[0]):
        # The windows must come from the shorter recording, or most would match nothing.
        back = _find_line(others, beats)
        return _Line(-back.shift / back.stretch, 1 / back.stretch)
    lines = [_refine(line, beats, others) for line in _propose_lines(beats, others)]
    best, certainty = _choose(lines, beats, others)
    lags = _lags(best, beats, others)
    if certainty < _MIN_CERTAINTY or np.mean(np.abs(lags[np.isfinite(lags)]) < _SAME_BEAT_S) < 0.5:
        raise CufflessError(
            "no offset fits the heartbeats clearly better than the others. The rhythm is too regular, a signal is "
            "too noisy, or they were not recorded together."
        )
    return best


def _choose(lines: list[_Line], beats: Times, others: Times) -> tuple[_Line, float]:
    """The best line, and its least lead over a rival, in standard errors."""
    neighbours = [apart for apart in range(-_RIVAL_BEATS, _RIVAL_BEATS + 1) if apart]

    def gains(line: _Line, shifts: list[int]) -> Times:
        """For each beat, how much better it fits than with a wrong partner; 0 where the devices do not overlap."""
        wrong = np.mean(
            [_jitter_cost(_lags(line, beats, others, apart)) for apart in (-7, -4, -2, -1, 1, 2, 4, 7)],
            axis=0,
        )
        return np.nan_to_num([wrong - _jitter_cost(_lags(line, beats, others, apart)) for apart in shifts])

    fits = [gains(line, [0])[0] for line in lines]
    winner = int(np.argmax([fit.sum() for fit in fits]))
    best, partners = lines[winner], _nearest(beats, lines[winner](others))
    distinct = [np.mean(_nearest(beats, line(others)) == partners) < 0.5 for line in lines]
    leads = fits[winner] - np.vstack([gains(best, neighbours), *compress(fits, distinct)])
    # Neighbouring beats share intervals, so only runs of them count as independent.
    runs = np.add.reduceat(leads, np.arange(0, leads.shape[1], 6), axis=1)
    errors = runs.std(axis=1) * np.sqrt(runs.shape[1]) + _MIN_ERROR
    return best, float((runs.sum(axis=1) / errors).min())


def _lags(line: _Line, beats: Times, others: Times, apart: int = 0) -> Times:
    """From each beat's partner, or the beat so many `apart` from that, to the beat itself."""
    times = line(others)
    partners = _nearest(beats, times)
    recorded = (np.abs(times - beats[partners]) < _LONGEST_LAG_S) & (partners + apart >= 0)
    return np.where(
        recorded, times - np.append(beats, np.nan)[(partners + apart).clip(0, len(beats))], np.nan
    )


def _nearest(beats: Times, times: Times) -> NDArray[np.intp]:
    return np.searchsorted((beats[1:] + beats[:-1]) / 2, times)


def _jitter_cost(lags: Times) -> Times:
    """How much the lag changes over one beat and over three, in a measure that a few false beats cannot rule."""
    near, far = (
        np.log1p(((lags[..., 3:] - earlier) / _JITTER_S) ** 2)
        for earlier in (lags[..., 2:-1], lags[..., :-3])
    )
    return (near + far) / 2


def _propose_lines(beats: Times, others: Times) -> list[_Line]:
    """The lines through the most windows' best matches, the likeliest first."""
    count = min(_MAX_WINDOWS, 1 + 2 * len(others) // _WINDOW_BEATS)
    matches = []
    for first in np.unique(np.linspace(0, len(others) - _WINDOW_BEATS, count).astype(int)):
        window = others[first : first + _WINDOW_BEATS]
        middle = window[_WINDOW_BEATS // 2]
        times = beats[:, None] + (window - middle)
        lags = times - beats[_nearest(beats, times)]
        costs = _jitter_cost(lags).mean(axis=1)
        matches += [(middle, beats[j], 1 / rank) for rank, j in enumerate(np.argsort(costs)[:3], 1)]
    x, y, weights = np.array(matches).T
    one, other = np.triu_indices(len(x))
    with np.errstate(invalid="ignore", divide="ignore"):
        stretches = np.where(one == other, 1, (y[other] - y[one]) / (x[other] - x[one]))
    possible = np.abs(stretches - 1) <= _LARGEST_DRIFT
    stretches, one = stretches[possible], one[possible]
    shifts = y[one] - stretches * x[one]
    on_line = np.abs(shifts[:, None] + stretches[:, None] * x - y) < _SAME_BEAT_S / 2
    lines: list[_Line] = []
    while len(lines) < _RIVAL_LINES and weights.any():
        best = np.argmax(on_line @ weights - np.abs(stretches - 1))
        lines.append(_Line(shifts[best], stretches[best]))
        weights = weights * ~on_line[best]
    return lines


def _refine(line: _Line, beats: Times, others: Times) -> _Line:
    for _ in range(4):
        partners = beats[_nearest(beats, line(others))]
        lags = line(others) - partners
        recorded = np.abs(lags) < _LONGEST_LAG_S
        close = np.abs(lags - (np.median(lags[recorded]) if recorded.any() else 0)) < _SAME_BEAT_S
        if close.sum() < _WINDOW_BEATS / 2:
            break
        stretch, shift = np.polyfit(others[close], partners[close], 1)
        line = _Line(float(shift), float(stretch))
    return line
