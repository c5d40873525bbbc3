"""A whole record's arrival times, with what tells the body's changes in them from the instruments'."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.record_beats import Piece

_NO_SIGNAL = ("gap", "flat line", "clipping", "no pulse", "no PPG channel")
_ARTEFACTS = ("noise", "motion", "out of step", "splice or jump", "incomplete pulse")
_LONGEST_INTERVAL_S = 2.0  # The rest of a longer one is time without an ECG.
COMPARED_BEATS = 15  # On either side of a change: a few breaths.
_MIN_COMPARED_BEATS = 5


class Arrivals(NamedTuple):
    """The usable beats of a record, in order.

    Attributes:
        row: Their rows in the beat table.
        time, delay: The R peak, and the seconds from it to the steepest point of its pulse.
        broken: Whether a piece of the recording may be missing between this beat and the next.
        causes: Rows of what moves an arrival time: the R–R interval, the one before, and the log of the upslope.
        off_s, spoilt_s: Since the beat before, the seconds without an ECG or a PPG, and those of artefacts.
        new_qrs: Whether the ECG's lead or its complex has changed since the beat before.
    """

    row: Indices
    time: Signal
    delay: Signal
    broken: Mask
    causes: Signal
    off_s: Signal
    spoilt_s: Signal
    new_qrs: Mask

    @classmethod
    def of(cls, beats: Mapping[str, NDArray]) -> "Arrivals":
        """From the `timing_columns` of all beats."""

        def since_last(values: NDArray) -> NDArray:
            total = np.cumsum(values)[row]
            return np.diff(total, prepend=total[:1])

        row, time, interval = np.flatnonzero(beats["paired"]), beats["time"], beats["interval"]
        with np.errstate(divide="ignore", invalid="ignore"):
            causes = np.array([interval, np.roll(interval, 1), np.log(beats["steepness"])])
        seconds = np.diff(time, prepend=time[:1])
        covered, absent, spoilt = np.minimum(seconds, _LONGEST_INTERVAL_S), *np.zeros((2, len(time)), bool)
        rejected = ~beats["paired"]
        absent[rejected], spoilt[rejected] = (
            np.isin(beats["fault"][rejected], kind) for kind in (_NO_SIGNAL, _ARTEFACTS)
        )
        return cls(
            row,
            time[row],
            beats["delay"][row],
            np.roll(since_last(beats["broken"]) > 0, -1),
            causes[:, row],
            since_last(seconds - covered * ~absent),
            since_last(covered * spoilt),
            since_last(beats["new_qrs"]) > 0,
        )


def timing_columns(pieces: list[Piece]) -> dict[str, NDArray]:
    """What `Arrivals` needs of each beat, usable or not."""
    parts = []
    for piece, before in zip(pieces, [pieces[0], *pieces], strict=False):
        beats = piece.beats
        columns = {
            "time": beats.time + piece.signals.start,
            "paired": beats.verdicts["usable"] & beats.has_ecg,
            "delay": beats.points["slope"] - beats.time,
            "interval": beats.interval,
            "steepness": beats.steepness,
            "fault": beats.faults,
            "broken": beats.broken,
        }
        parts.append(
            {name: values[piece.rows] for name, values in columns.items()}
            | {"new_qrs": _qrs_changes(piece, before)}
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _qrs_changes(piece: Piece, before: Piece) -> Mask:
    beats = piece.beats
    changed = np.diff(beats.qrs_changes.searchsorted(beats.time), prepend=0)[piece.rows] > 0
    changed[:1] |= before.beats.state.lead not in (None, beats.state.lead)
    return changed


class Change(NamedTuple):
    """Of a median, from the beats before one to those from it on; and its standard error."""

    size: float
    error: float

    @classmethod
    def at(cls, values: Signal, beat: int) -> "Change":
        sides = values[max(beat - COMPARED_BEATS, 0) : beat], values[beat : beat + COMPARED_BEATS]
        before, after = (side[np.isfinite(side)] for side in sides)
        if min(len(before), len(after)) < _MIN_COMPARED_BEATS:
            return cls(0.0, np.inf)
        # For normal scatter, a median's standard error is 0.93 interquartile ranges over the root of the count.
        errors = (
            0.93 * np.ptp(np.percentile(side, [25, 75])) / np.sqrt(len(side)) for side in (before, after)
        )
        return cls(float(np.median(after) - np.median(before)), float(np.hypot(*errors)))

    def exceeds(self, limit: float, errors: float = 3.0) -> bool:
        return abs(self.size) > max(limit, errors * self.error)
