"""Cutting a very long segment into overlapping pieces, so that working memory does not grow with its length."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cuffless.records.record import Channel, Segment

PIECE_S = 2 * 3600.0  # Its waveforms take some tens of MB.
# Longer than any filter, running median or window of votes looks around a beat.
OVERLAP_S = 120.0
_STARTS_TRIED = 2000  # Samples of the slowest channel, within which common rates coincide.


def cut_pieces(segment: Segment) -> Iterator[tuple[Segment, float]]:
    """Each piece, and the time from the record's start up to which its beats count. No sample is copied."""
    count = round(segment.duration / PIECE_S)
    if count < 2:
        yield segment, np.inf
        return
    length = segment.duration / count
    for number in range(count):
        start = _shared_sample_time(segment, max(0.0, number * length - OVERLAP_S))
        until = (number + 1) * length if number < count - 1 else np.inf
        yield _cut(segment, start, min(until + OVERLAP_S, segment.duration)), segment.start + until


def _shared_sample_time(segment: Segment, earliest: float) -> float:
    """A moment at which every waveform has a sample, so that cutting shifts none against another."""
    rates = np.array([channel.fs for channel in segment.channels if channel is not segment.temperature])
    times = (np.ceil(earliest * rates.min()) + np.arange(_STARTS_TRIED)) / rates.min()
    positions = times[:, None] * rates
    return float(times[(np.abs(positions - positions.round()) / rates).max(axis=1).round(6).argmin()])


def _cut(segment: Segment, start: float, stop: float) -> Segment:
    def cut(channel: Channel) -> Channel:
        return replace(channel, samples=channel.samples[round(start * channel.fs) : round(stop * channel.fs)])

    ppg, abp, temperature = (
        channel and cut(channel) for channel in (segment.ppg, segment.abp, segment.temperature)
    )
    return Segment(segment.start + start, tuple(map(cut, segment.ecg)), ppg, abp, temperature)
