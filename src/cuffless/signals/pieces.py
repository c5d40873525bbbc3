"""Cutting a very long segment into overlapping pieces, so that working memory does not grow with its length."""

from collections.abc import Iterator, Sequence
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
        until = (number + 1) * length if number < count - 1 else np.inf
        yield (
            cut_segment(segment, number * length - OVERLAP_S, min(until + OVERLAP_S, segment.duration)),
            segment.start + until,
        )


def shared_sample_time(rates: Sequence[float], earliest: float, tries: int = _STARTS_TRIED) -> float:
    """A moment at which waveforms of these rates all have a sample, so that cutting shifts none against another."""
    times = (np.ceil(earliest * min(rates)) + np.arange(tries)) / min(rates)
    positions = times[:, None] * rates
    return float(times[(np.abs(positions - positions.round()) / rates).max(axis=1).round(6).argmin()])


def _rates(segment: Segment) -> list[float]:
    return [channel.fs for channel in segment.channels if channel is not segment.temperature]


def cut_segment(segment: Segment, start: float, stop: float) -> Segment:
    """From about `start` to `stop`, in seconds from the segment's own start."""
    start = shared_sample_time(_rates(segment), start) if start > 0 else 0.0

    def cut(channel: Channel) -> Channel:
        return replace(channel, samples=channel.samples[round(start * channel.fs) : round(stop * channel.fs)])

    ppg, abp, temperature = (
        channel and cut(channel) for channel in (segment.ppg, segment.abp, segment.temperature)
    )
    return Segment(segment.start + start, tuple(map(cut, segment.ecg)), ppg, abp, temperature)
