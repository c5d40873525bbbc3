"""Heartbeats from all the ECG leads of a segment.

One main lead gives the times. Where it is noisy or silent and another lead is clean, that one is substituted, its
beats shifted by the lag between the two leads' R peaks.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cuffless.common.errors import abridge
from cuffless.common.notes import Aside
from cuffless.records.record import Channel
from cuffless.signals.ecg.single_lead import LeadBeats, find_r_peaks, read_lead
from cuffless.signals.filters import Indices, Mask, Signal, lowpass
from cuffless.signals.peaks import running_percentile, running_quantile
from cuffless.signals.rate_limit import TOO_FAST_NOTE
from cuffless.signals.state import QrsTemplate, SignalState

_SILENCE_S = 2.2  # A longer R–R interval, under 27 bpm, more likely hides a lost beat.
_DROPOUT_S = 0.2  # A flat stretch this long can hide a QRS complex.
_CONTEXT_S = 15.0  # Of a spare lead around the trouble, to learn its shape and its lag.
_SAME_BEAT_S = 0.15  # Two leads' R peaks lie within one wide complex.
_CALM_BEATS = 3  # To either side of the trouble.
_WORTH_A_SWITCH = 0.1  # In merit, from 0 to 1. Each switch adds a little error to the times.


class Heartbeats(NamedTuple):
    """The beats of one segment. Times are sorted, in seconds.

    Attributes:
        times: The R peaks.
        noisy: For each, whether the ECG is too corrupt there to trust it. Ectopic beats are not noise.
        breaks: Times across which no interval may be measured: gaps, flat stretches and jumps.
        unseen: For each, whether the ECG lay flat since the beat before, for long enough to hide another.
        changes: From when the main lead shows another complex, whose R peak may lie at another point of the beat.
        notes: Sentences for the user.
        state: The one given, with the main lead and its template.
    """

    times: Signal
    noisy: Mask
    breaks: Signal
    unseen: Mask
    changes: Signal
    notes: list[str]
    state: SignalState


def find_heartbeats(
    leads: Sequence[Channel],
    detector: Callable[[Signal, float], Signal],
    lowpass_hz: float | None,
    state: SignalState = SignalState(),
    start: float = 0.0,
) -> Heartbeats:
    """Find the beats in the leads that work. `detector` sees them after a low-pass at `lowpass_hz`, if given.

    `start` is the leads' place in the record, in seconds, for the notes.
    """
    duration = max(lead.duration for lead in leads)
    leads = sorted(leads, key=lambda lead: lead.name != state.lead)
    whole: dict[int, LeadBeats] = {}
    for number, lead in enumerate(leads):
        known = state.qrs if lead.name == state.lead else None
        whole[number] = _read(lead, np.array([[0, duration]]), detector, lowpass_hz, known)
        if _merit(whole[number], 0, duration) > 0.7:
            break
    # The first lead is the one in use, or that the user expects, so another must be clearly better.
    main = max(whole, key=lambda n: _merit(whole[n], 0, duration) * (1.25 if n == 0 else 1))
    beats, notes = whole[main], []
    if main:
        notes.append(f"R peaks come from ECG lead {leads[main].name}, which is clearer than {leads[0].name}.")
    if beats.paced:
        notes.append(
            "The ECG has pacing spikes. They were left out, and the R peaks are those that follow them."
        )
    if beats.excessive_rate:
        notes.append(TOO_FAST_NOTE.format("ECG", beats.excessive_rate))
    if len(beats.reversals):
        times = abridge([f"{start + time:.0f} s" for time in beats.reversals], 4)
        notes.append(
            f"ECG lead {leads[main].name} turns over at {times}, as when electrodes are swapped. The R peaks follow it."
        )
    for number, lead in enumerate(leads):
        if number == main or not len(trouble := _trouble(beats, duration)):
            continue
        context = _merged(trouble + np.array([-_CONTEXT_S, _CONTEXT_S])).clip(0, duration)
        spare = whole.get(number) or _read(lead, context, detector, lowpass_hz)
        beats, count = _patch(beats, spare, trouble)
        if count:
            notes.append(
                Aside(f"ECG lead {lead.name} was substituted for {leads[main].name} at {count} beats.")
            )
    if not len(beats.times):
        notes.append("No heartbeats were found in the ECG.")
    unseen = _after_dropouts(leads[main], beats.times)
    if len(whole[main].times):
        state = state._replace(lead=leads[main].name, qrs=whole[main].template)
    breaks = np.union1d(beats.gaps[:, 0], beats.jumps)
    return Heartbeats(beats.times, beats.noisy, breaks, unseen, whole[main].changes, notes, state)


def _after_dropouts(lead: Channel, times: Signal) -> Mask:
    """The beats that end a long interval in which the lead does not change at all for a while."""
    unseen = np.zeros(len(times), bool)
    rows = np.flatnonzero(could_hide_a_beat(np.diff(times, prepend=np.nan)))
    bounds = np.round(times[np.column_stack([rows - 1, rows])] * lead.fs).astype(np.int64)
    unseen[rows] = _lie_still(lead.samples, bounds.clip(0, len(lead.samples)), round(_DROPOUT_S * lead.fs))
    return unseen


def could_hide_a_beat(intervals: Signal) -> Mask:
    """Intervals with room for two of the shorter ones nearby, even where most are doubled."""
    return intervals > 1.4 * running_percentile(intervals, 61, 15)


@njit(cache=True)
def _lie_still(samples: Signal, bounds: Indices, count: int) -> Mask:
    """Whether `count` samples in a row are equal within each row of `bounds`."""
    still = np.zeros(len(bounds), np.bool_)
    for n in range(len(bounds)):
        # Any such run holds one of these samples.
        for k in range(bounds[n, 0], bounds[n, 1], count):
            first = last = k
            while first > bounds[n, 0] and samples[first - 1] == samples[k]:
                first -= 1
            while last + 1 < bounds[n, 1] and samples[last + 1] == samples[k]:
                last += 1
            still[n] |= last - first + 1 >= count
    return still


def _read(
    lead: Channel,
    spans: Signal,
    detector: Callable[[Signal, float], Signal],
    lowpass_hz: float | None,
    known: QrsTemplate | None = None,
) -> LeadBeats:
    """The beats within `spans`, which are read as one signal with gaps so that they share one choice of apex."""
    bounds = np.round(spans * lead.fs).astype(np.int64)
    lengths = bounds[:, 1] - bounds[:, 0] + round(_SILENCE_S * lead.fs)
    starts = np.cumsum(lengths) - lengths
    if bounds.tolist() == [[0, len(lead.samples)]]:
        samples = lead.samples
    else:
        # A lead that ends before the others is left with a gap from there on.
        samples = np.full(starts[-1] + bounds[-1, 1] - bounds[-1, 0], np.nan)
        for start, (first, end) in zip(starts, bounds, strict=True):
            piece = lead.samples[first:end]
            samples[start : start + len(piece)] = piece
    beats = read_lead(samples, lead.fs, known)
    if (detector is not find_r_peaks or lowpass_hz) and len(beats.times):
        smooth = lowpass(samples, lead.fs, lowpass_hz) if lowpass_hz else samples
        beats = _with_times(beats, detector(smooth, lead.fs))

    def restore(times: Signal) -> Signal:
        return times + (bounds[:, 0] - starts)[np.searchsorted(starts[1:] / lead.fs, times)] / lead.fs

    return beats._replace(times=restore(beats.times), gaps=restore(beats.gaps), jumps=restore(beats.jumps))


def _with_times(beats: LeadBeats, times: Signal) -> LeadBeats:
    """Another detector's beats, each judged as the nearest of ours."""
    nearest = _nearest(beats.times, times)
    return beats._replace(times=times, noisy=beats.noisy[nearest], trust=beats.trust[nearest])


def _nearest(times: Signal, wanted: Signal) -> NDArray[np.intp]:
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def _merged(spans: Signal) -> Signal:
    """The union of rows of start and stop."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reached = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reached[:-1]
    return np.column_stack([spans[np.append(True, apart), 0], reached[np.append(apart, True)]])


def _inside(spans: Signal, times: Signal) -> Mask:
    return np.searchsorted(spans.ravel(), times, side="right") % 2 == 1


def _merit(beats: LeadBeats, start: float, stop: float) -> float:
    """The share of the time that beats account for, each weighted by its trust."""
    first, end = np.searchsorted(beats.times, [start, stop])
    if first == end:
        return 0.0
    intervals = np.diff(beats.times[first:end], prepend=start, append=stop)
    intervals[[0, -1]] *= 2
    shares = np.minimum(intervals, _SILENCE_S) / 2
    return float(((shares[1:] + shares[:-1]) * beats.trust[first:end]).sum() / (stop - start))


def _trouble(beats: LeadBeats, duration: float) -> Signal:
    """Spans around noise, silence and gaps. Each ends midway between two calm beats, a safe place to switch."""
    bounds = np.concatenate([[-1e-9], beats.times, [duration]])
    bad = np.diff(bounds) > _SILENCE_S
    bad[1:] |= beats.noisy
    bad[:-1] |= beats.noisy
    bad[np.searchsorted(beats.times, beats.gaps[:, 0])] = True
    middles = np.concatenate([[0], (beats.times[1:] + beats.times[:-1]) / 2, [duration]])
    at = np.flatnonzero(bad)
    reach = np.column_stack([at - _CALM_BEATS, at + _CALM_BEATS]).clip(0, None)
    reach[:, 1] = reach[:, 1].clip(None, len(middles) - 1)
    spans = _merged(middles[reach])
    return spans[spans[:, 1] > spans[:, 0]]


def _patch(beats: LeadBeats, spare: LeadBeats, trouble: Signal) -> tuple[LeadBeats, int]:
    """Take the spare lead's beats in each troubled span where they are better. Also returns how many."""
    spans = trouble[[_merit(spare, *span) > _merit(beats, *span) + _WORTH_A_SWITCH for span in trouble]]
    if not len(spans):
        return beats, 0
    spare = spare._replace(times=spare.times + _lag(beats, spare))
    kept, taken = ~_inside(spans, beats.times), _inside(spans, spare.times)
    times = np.concatenate([beats.times[kept], spare.times[taken]])
    order = np.argsort(times, kind="stable")
    order = order[np.diff(times[order], prepend=-np.inf) > _SAME_BEAT_S / 2]
    patched = LeadBeats(
        times[order],
        np.concatenate([beats.noisy[kept], spare.noisy[taken]])[order],
        np.concatenate([beats.trust[kept], spare.trust[taken]])[order],
        np.vstack(
            [beats.gaps[~_inside(spans, beats.gaps[:, 0])], spare.gaps[_inside(spans, spare.gaps[:, 0])]]
        ),
        np.concatenate([beats.jumps[~_inside(spans, beats.jumps)], spare.jumps[_inside(spans, spare.jumps)]]),
    )
    return patched, int(taken.sum())


def _lag(beats: LeadBeats, spare: LeadBeats) -> Signal:
    """What to add to each spare beat to put it on the main lead's R peak, from beats that both show cleanly."""
    clean = beats.times[~beats.noisy]
    if not len(clean):
        return np.zeros(len(spare.times))
    lags = clean[_nearest(clean, spare.times)] - spare.times
    shared = (np.abs(lags) < _SAME_BEAT_S) & ~spare.noisy
    if not shared.any():
        return np.zeros(len(spare.times))
    return np.interp(spare.times, spare.times[shared], running_quantile(lags[shared], 31, 0.5))
