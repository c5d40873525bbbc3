"""The beats of a whole record, piece by piece. What a segment cannot tell, it takes from the nearest that can."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cuffless.records.record import Record, Segment
from cuffless.signals import pieces
from cuffless.signals.edits import edits_within
from cuffless.signals.segment_beats import SegmentBeats, find_beats
from cuffless.signals.settings import BeatSettings
from cuffless.signals.state import SignalState

_BRIEF_S = 60  # A shorter segment has too few pulses to show its polarity.
# Two pieces may place one beat a little apart, on either side of their seam.
_SAME_BEAT_S, _SEAM_S = 0.15, 1.0


class Piece(NamedTuple):
    """A stretch of signals with its beats. Long segments' pieces overlap, so only the beats in `rows` count."""

    signals: Segment
    beats: SegmentBeats
    rows: slice


def find_record_beats(record: Record, settings: BeatSettings) -> list[list[Piece]]:
    """For each segment, its pieces."""
    segments = record.segments or (Segment(),)
    keep_waves = sum(segment.duration for segment in segments) < 1.5 * pieces.PIECE_S
    found: dict[int, list[Piece]] = {}
    given = dict.fromkeys(range(len(segments)), SignalState())

    def nearest(number: int, others: list[int]) -> SignalState:
        closest = min(others, key=lambda other: abs(segments[other].start - segments[number].start))
        return found[closest][-1].beats.state

    oriented: list[int] = []
    for number in sorted(given, key=lambda number: segments[number].duration < _BRIEF_S):
        brief = segments[number].duration < _BRIEF_S
        if brief and oriented:
            given[number] = SignalState(polarity=nearest(number, oriented).polarity)
        found[number] = _read_segment(segments[number], record, settings, given[number], keep_waves)
        oriented += [number] * (not brief and found[number][-1].beats.state.polarity != "unclear")

    confirmed = [number for number, parts in found.items() if parts[-1].beats.state.delay is not None]
    for number, segment in enumerate(segments):
        usable = any(piece.beats.verdicts["usable"].any() for piece in found[number])
        if confirmed and number not in confirmed and segment.ecg and usable:
            state = given[number]._replace(delay=nearest(number, confirmed).delay)
            found[number] = _read_segment(segment, record, settings, state, keep_waves)
    return [found[number] for number in range(len(segments))]


def _read_segment(
    segment: Segment, record: Record, settings: BeatSettings, state: SignalState, keep_waves: bool
) -> list[Piece]:
    found, latest, splices = [], -np.inf, np.sort(record.splices)
    for signals, until in pieces.cut_pieces(segment):
        edits = edits_within(record.edits, signals.start, signals.duration)
        beats = find_beats(signals, settings, splices - signals.start, state, edits)
        time, state = beats.time + signals.start, beats.state
        rows = slice(*np.searchsorted(time, [latest + _SAME_BEAT_S, until]))
        # A day's smoothed PPG is not kept, but made again for the features.
        found.append(Piece(signals, beats if keep_waves else replace(beats, kept_wave=None), rows))
        latest = max(time[rows].max(initial=-np.inf), until - _SEAM_S)
    return found
