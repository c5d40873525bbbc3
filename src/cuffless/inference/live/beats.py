"""The beats of the last minutes, kept up to date by the beat engine.

At each step it reads a short window with the delay and the polarity that are known. Now and then it surveys a long
one, which finds those anew, and whatever else takes time to show: a cuff's inflation, or another QRS complex.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cuffless.features.arrival_times import ARRIVAL_TIMES
from cuffless.features.beat_table import Columns, tabulate_piece
from cuffless.features.definitions import Feature
from cuffless.inference.live.instruments import Instruments
from cuffless.inference.live.samples import SampleBuffer
from cuffless.records.record import Record
from cuffless.signals.arrival.arrivals import timing_columns
from cuffless.signals.edits import SAME_BEAT_S, edits_within
from cuffless.signals.record_beats import Piece
from cuffless.signals.segment_beats import SegmentBeats, find_beats
from cuffless.signals.settings import BeatSettings
from cuffless.signals.state import SignalState

HISTORY_S = 900.0  # Ten teeth of a sawtooth, and time enough to enter a reading.
SURVEY_S, _SURVEY_EVERY_S = 120.0, 20.0  # Long enough for a cuff's inflation, with the rest before it.
_WINDOW_S = 30.0  # Enough beats for the quality checks to know a typical pulse.
_EDGE_S = 20.0  # At a survey's start the checks lack their context, so the earlier beats stay there.
# The usable signal after which the delay is taken, if the rhythm confirms it and if it does not.
_CONFIRMED_AFTER_S, _GUESSED_AFTER_S = 20.0, 45.0
_LATEST_BEATS = 15  # Their median delay is expected of the next ones.
_OTHER_PULSE_S = 0.3  # A pulse within this of the known delay is followed anyway.
_VOTES_TO_MOVE = 7  # More surveys than any one moment lies in.
_AS_MANY = 0.8  # With a smaller share of usable beats, the known delay no longer fits the pulses.
_KEPT = ("usable", "reason", "temperature")


class RecentBeats:
    """`known` has any splices and edits, as a recording that is replayed may."""

    def __init__(
        self, samples: SampleBuffer, settings: BeatSettings, features: Mapping[str, Feature], known: Record
    ) -> None:
        self.instruments, self.delay = Instruments(settings.sawtooth == "auto"), 0.0
        self.ready_since: float | None = None
        self.surveyed_at = -np.inf
        self._samples, self._settings, self._features, self._known = samples, settings, features, known
        self._state, self._splices = SignalState(), np.sort(known.splices)
        self._columns: Columns = {}
        self._votes = 0

    def update(self, now: float, fixed_until: float) -> list[str]:
        """Read the samples up to `now`. A short window replaces no beat before `fixed_until`. Returns notes."""
        if self._columns and self._samples.is_silent(now - _WINDOW_S, now):
            return []
        if self.ready_since is not None and now - self.surveyed_at < _SURVEY_EVERY_S:
            self._take(self._read(now, _WINDOW_S, self._with_known_delay(), self._state)[0], fixed_until)
            return []
        return self._survey(now)

    def between(self, start: float, stop: float = np.inf) -> Columns:
        """The beats' columns, with the instruments' share taken out of their arrival times."""
        rows = slice(*self._columns["time"].searchsorted([start, stop]))
        columns = {name: values[rows] for name, values in self._columns.items()}
        offsets = self.instruments.offsets(columns)
        corrected = {name: columns[name] - offsets for name in ARRIVAL_TIMES if name in columns}
        return columns | corrected | {"segment": np.zeros(len(offsets))}

    def _survey(self, now: float) -> list[str]:
        # Until a whole survey of usable beats has shown the polarity, it is judged again each time.
        settled = self.ready_since is not None and now - self.ready_since > SURVEY_S and self._has_usable(now)
        state = self._state._replace(polarity=self._state.polarity if settled else "unclear")
        columns, beats = self._read(now, SURVEY_S, self._settings, state)
        if self.ready_since is not None and self._doubts_pairing(columns, beats):
            kept = self._read(now, SURVEY_S, self._with_known_delay(), state)
            if kept[0]["usable"].sum() > _AS_MANY * columns["usable"].sum():
                columns, beats = kept
        self._take(columns, now - SURVEY_S + _EDGE_S if now > SURVEY_S else -np.inf)
        self.surveyed_at, usable = now, columns["usable"]
        if self.ready_since is None:
            certain = not beats.has_ecg or beats.verdicts["delay_certain"][usable].sum() > usable.sum() / 2
            if np.nansum(beats.interval[usable]) < (_CONFIRMED_AFTER_S if certain else _GUESSED_AFTER_S):
                return []
            self.ready_since = now
        if usable.sum() >= _LATEST_BEATS:
            self.delay = float(np.median(columns["delay"][usable][-_LATEST_BEATS:]))
            polarity = self._state.polarity if beats.state.polarity == "unclear" else beats.state.polarity
            self._state = beats.state._replace(delay=self.delay, polarity=polarity)
        return beats.notes * bool(usable.any()) + self.instruments.review(self._columns)

    def _doubts_pairing(self, columns: Columns, beats: SegmentBeats) -> bool:
        """Whether a survey has paired beats with other pulses than before, on too little evidence.

        Two minutes of a regular rhythm can favour a wrong pairing by chance. So surveys that confirm a delay vote.
        """
        moved = columns["usable"] & (np.abs(columns["delay"] - self.delay) > _OTHER_PULSE_S)
        hopped = moved.sum() >= _LATEST_BEATS // 3
        if (
            beats.verdicts["delay_certain"] & (moved if hopped else columns["usable"])
        ).sum() >= _LATEST_BEATS:
            self._votes = min(self._votes + (-1 if hopped else 1), 2 * _VOTES_TO_MOVE)
        if self._votes <= -_VOTES_TO_MOVE:
            self._votes = 0
            return False
        return bool(hopped)

    def _with_known_delay(self) -> BeatSettings:
        return self._settings.model_copy(update={"ppg_delay": self.delay})

    def _has_usable(self, now: float) -> bool:
        return bool(self._columns["usable"][self._columns["time"] > now - SURVEY_S / 2].any())

    def _read(
        self, now: float, seconds: float, settings: BeatSettings, state: SignalState
    ) -> tuple[Columns, SegmentBeats]:
        signals = self._samples.window(now - seconds, now)
        edits = edits_within(self._known.edits, signals.start, signals.duration)
        beats = find_beats(signals, settings, self._splices - signals.start, state, edits)
        piece, none = Piece(signals, beats, slice(None)), np.zeros(len(beats.time))
        table = tabulate_piece(piece, self._features, settings.ppg_latency, none, none)
        return timing_columns([piece]) | {name: table[name] for name in (*_KEPT, *self._features)}, beats

    def _take(self, columns: Columns, since: float) -> None:
        """Put the new beats in the place of the old ones from `since` on, and forget the oldest."""
        old: Mapping[str, NDArray] = self._columns or {name: values[:0] for name, values in columns.items()}
        kept = slice(*old["time"].searchsorted([since - HISTORY_S, since]))
        first = columns["time"].searchsorted(
            max(since - SAME_BEAT_S, old["time"][kept].max(initial=-np.inf) + SAME_BEAT_S)
        )
        self._columns = {
            name: np.concatenate([old[name][kept], values[first:]]) for name, values in columns.items()
        }
