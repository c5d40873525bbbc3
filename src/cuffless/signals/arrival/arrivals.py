"""A whole record's arrival times, with what tells the body's changes in them from the instruments'."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.record_beats import Piece

_NO_SIGNAL = ("gap", "flat line", "clipping", "no pulse", "no PPG channel")
_ARTEFACTS = ("noise", "motion", "out of step", "splice or jump", "incomplete pulse")
_LONGEST_INTERVAL_S = 2.0  # The rest of a longer one is time without an ECG.
_COMPARED_BEATS = 15  # On either side of a change: a few breaths.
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
    def of(cls, pieces: list[Piece]) -> "Arrivals":
        def joined(values: list[NDArray]) -> NDArray:
            return np.concatenate([each[piece.rows] for each, piece in zip(values, pieces, strict=True)])

        def since_last(values: NDArray) -> NDArray:
            total = np.cumsum(values)[row]
            return np.diff(total, prepend=total[:1])

        beats = [piece.beats for piece in pieces]
        row = np.flatnonzero(joined([part.verdicts["usable"] & part.has_ecg for part in beats]))
        interval = joined([part.interval for part in beats])
        with np.errstate(divide="ignore", invalid="ignore"):
            causes = np.array(
                [interval, np.roll(interval, 1), np.log(joined([part.steepness for part in beats]))]
            )
        time = joined([piece.beats.time + piece.signals.start for piece in pieces])
        delay = joined([part.points["slope"] - part.time for part in beats])
        seconds, reason = np.diff(time, prepend=time[:1]), joined([part.faults for part in beats])
        covered, absent, spoilt = np.minimum(seconds, _LONGEST_INTERVAL_S), *np.zeros((2, len(time)), bool)
        rejected = np.setdiff1d(np.arange(len(time)), row, assume_unique=True)
        absent[rejected], spoilt[rejected] = (
            np.isin(reason[rejected], kind) for kind in (_NO_SIGNAL, _ARTEFACTS)
        )
        changed = np.concatenate(
            [_qrs_changes(*pair) for pair in zip(pieces, [pieces[0], *pieces], strict=False)]
        )
        return cls(
            row,
            time[row],
            delay[row],
            np.roll(since_last(joined([part.broken for part in beats])) > 0, -1),
            causes[:, row],
            since_last(seconds - covered * ~absent),
            since_last(covered * spoilt),
            since_last(changed) > 0,
        )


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
        sides = values[max(beat - _COMPARED_BEATS, 0) : beat], values[beat : beat + _COMPARED_BEATS]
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
