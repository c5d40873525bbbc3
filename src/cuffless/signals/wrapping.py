"""Counts that overflowed their integer type, and so jump from one end of their range to the other."""

from dataclasses import replace

import numpy as np
from numba import njit

from cuffless.records.record import Channel, Record
from cuffless.signals.filters import Indices, Signal

# Where the size of the leaps is no power of two, it takes more of them to rule out chance.
_MIN_WRAPS, _MIN_SCALED_WRAPS = 2, 6
_LEAP = 0.6  # Of the signal's range, in one sample: more than a pulse ever moves.
_BESIDE = 4  # Samples on either side of a leap, which show how the signal was moving.
_SAMPLED = 4000  # Samples, enough to tell whether the values are whole counts.


def unwrap_record(record: Record) -> Record:
    """The record with its wrapped ECG and PPG channels mended, and a note for each."""
    notes = []

    def mended(channel: Channel, counts_only: bool) -> Channel:
        unwrapped = _unwrap(channel.samples, counts_only)
        if unwrapped is None:
            return channel
        notes.append(
            f"The values of {channel.name} wrap around from one end of their range to the other, as when "
            "unsigned counts are stored as signed. They were unwrapped."
        )
        return replace(channel, samples=unwrapped)

    # A QRS complex can itself leap across most of the range, so an ECG must also be in whole counts.
    segments = tuple(
        replace(
            part, ecg=tuple(mended(lead, True) for lead in part.ecg), ppg=part.ppg and mended(part.ppg, False)
        )
        for part in record.segments
    )
    return replace(record, segments=segments, notes=(*record.notes, *notes)) if notes else record


def _unwrap(samples: Signal, counts_only: bool) -> Signal | None:
    sampled = samples[:: 1 + len(samples) // _SAMPLED]
    sampled = sampled[np.isfinite(sampled)]
    whole = bool((sampled == np.round(sampled)).all())
    if len(sampled) < 8 or (counts_only and not whole):
        return None
    leaps, before, span = _find_leaps(samples)
    if len(leaps) < _MIN_WRAPS:
        return None
    size = samples[leaps] - samples[before]
    # What the signal itself did meanwhile: the steps on either side, where those are no leaps too.
    ends = np.vstack([before - np.arange(_BESIDE)[:, None], leaps + 1 + np.arange(_BESIDE)[:, None]])
    ends = ends.clip(1, len(samples) - 1)
    beside = samples[ends] - samples[ends - 1]
    moving = beside[:_BESIDE].any(axis=0) & beside[_BESIDE:].any(axis=0)
    flickering = (np.abs(beside) >= _LEAP * span).any(axis=0)
    beside = np.where(np.abs(beside) < _LEAP * span, beside, 0)
    modulus = float(np.median(np.abs(size - beside.mean(axis=0))))
    if whole and abs(np.log2(modulus) - round(np.log2(modulus))) < 0.05:
        modulus = 2.0 ** round(np.log2(modulus))
    elif counts_only or len(leaps) < _MIN_SCALED_WRAPS:
        return None
    # Spikes come straight back, and a dropout rests on one value.
    if moving.mean() < 0.7 or min(np.diff(leaps, append=len(samples))[side::2].max() for side in (0, 1)) <= 2:
        return None
    # A wrap carries on smoothly. A swing from rail to rail rests on them, or moves the way that it leaps.
    step = size - np.sign(size) * modulus
    smooth = np.abs(step) <= 3 * np.abs(beside).max(axis=0) + 0.002 * modulus
    onward = flickering | (np.sign(size) * beside.sum(axis=0) < 0)
    turns = np.cumsum(-np.sign(size))
    if modulus < 0.98 * span or smooth.mean() < 0.9 or onward.mean() < 0.5 or np.ptp(turns) > 8:
        return None
    turns = np.append(0, turns)
    return samples + modulus * np.repeat(turns - turns.min(), np.diff(leaps, prepend=0, append=len(samples)))


@njit(cache=True)
def _find_leaps(samples: Signal) -> tuple[Indices, Indices, float]:
    """The samples after and before each step across most of the range, and that range. Gaps are stepped over."""
    low, high, largest, last = np.inf, -np.inf, 0.0, np.nan
    for value in samples:
        if np.isfinite(value):
            low, high = min(low, value), max(high, value)
            largest, last = abs(value - last) if abs(value - last) > largest else largest, value
    after, before, previous = [0][:0], [0][:0], -1
    for k in range(1, len(samples) - 1 if largest > _LEAP * (high - low) else 0):
        if np.isfinite(samples[k]):
            if previous > 0 and abs(samples[k] - samples[previous]) > _LEAP * (high - low):
                after.append(k)
                before.append(previous)
            previous = k
    return np.array(after), np.array(before), high - low
