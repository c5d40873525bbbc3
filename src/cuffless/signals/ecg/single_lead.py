"""The beats of one ECG lead, and how far each can be trusted."""

from typing import NamedTuple

import numpy as np

from cuffless.common.errors import CufflessError
from cuffless.signals.ecg import pacing
from cuffless.signals.ecg.qrs_apex import place_apexes
from cuffless.signals.ecg.qrs_candidates import Candidates, best_correlation, find_candidates, highest_near
from cuffless.signals.ecg.qrs_selection import BLUNTEST_QRS, select_beats
from cuffless.signals.ecg.trace import Trace, prepare_trace
from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.peaks import running_quantile
from cuffless.signals.rate_limit import excessive_rate
from cuffless.signals.state import QrsTemplate

_LOWEST_RATE_HZ = 25  # Two samples within a QRS complex.
_CLOSEST_S = 0.075  # Two apexes this near are one complex, found twice.
_INTACT_S = 0.04  # A gap or a jump this near spoils the apex.
_BEFORE_COMPLEX_S = 0.15  # Earlier than any apex of a complex, from its strongest part.
_PACING_LEAD_S = 0.15  # From a pacemaker's step to the complex that it sets off.


class LeadBeats(NamedTuple):
    """Times are sorted, in seconds.

    Attributes:
        times: The R peaks.
        noisy: For each, whether the lead is too corrupt there to trust it.
        trust: For each, from near 0 if noisy to near 1 for a familiar shape on a quiet background.
        gaps: Start and stop of each missing or flat stretch, as rows.
        jumps: Where the signal steps, as at a splice.
        template: Its commonest QRS complex.
        reversals, changes: From when the lead is the other way up, or shows another complex.
        excessive_rate: The rate in bpm of complexes that come too fast to be followed, or 0.
        paced: Whether pacing spikes had passed for beats, and were taken out.
    """

    times: Signal
    noisy: Mask
    trust: Signal
    gaps: Signal
    jumps: Signal
    template: QrsTemplate | None = None
    reversals: Signal = np.empty(0)
    changes: Signal = np.empty(0)
    excessive_rate: float = 0.0
    paced: bool = False


def find_r_peaks(ecg: Signal, fs: float) -> Signal:
    """The R peaks of one lead, in seconds."""
    return read_lead(ecg, fs).times


def read_lead(ecg: Signal, fs: float, known: QrsTemplate | None = None) -> LeadBeats:
    if not fs >= _LOWEST_RATE_HZ:
        raise CufflessError(
            f"The ECG's sampling rate is {fs:g} Hz, too low to show a QRS complex. "
            f"Give the rate in Hz, at least {_LOWEST_RATE_HZ}, or leave the ECG out."
        )
    beats, _ = _read_beats(ecg, fs, known)
    spikes = (
        beats.times[pacing.are_spikes(ecg, fs, beats.times)] if fs >= pacing.LOWEST_RATE_HZ else np.empty(0)
    )
    if len(spikes) >= max(3, 0.05 * len(beats.times)):
        paced, sharp = _read_beats(pacing.bridge_spikes(ecg, fs, spikes), fs, known)
        if pacing.keeps_rhythm(beats.times, paced.times) and pacing.are_captured(spikes, paced.times, sharp):
            return paced._replace(paced=True)
    return beats


def _read_beats(ecg: Signal, fs: float, known: QrsTemplate | None) -> tuple[LeadBeats, Mask]:
    """The beats, and whether each is too sharp for a T wave."""
    trace = prepare_trace(ecg, fs)
    found = find_candidates(trace)
    beats = select_beats(found, trace.resolution)
    if not len(beats):
        none = np.empty(0, bool)
        return LeadBeats(np.empty(0), none, np.empty(0), trace.gaps, np.empty(0), known), none
    times, correlation, template, *turns = place_apexes(trace, found.times[beats], known)
    clutter = _clutter(found, beats)
    jumps = _large_jumps(trace, found, beats)
    # An ectopic beat is strange but has a quiet background; a familiar shape bears more clutter.
    strange = correlation < 0.9
    strange[strange] = best_correlation(found.shapes, beats[strange], beats, 10) < 0.9
    noisy = (clutter > np.where(strange, 0.3, 0.6)) & (correlation < 0.95)
    cuts = np.sort(np.append(trace.gaps, jumps))
    noisy |= np.searchsorted(cuts, times - _INTACT_S) != np.searchsorted(cuts, times + _INTACT_S)
    trust = np.where(noisy, 0.05, np.clip(1 - clutter, 0.1, np.where(strange, 0.3, 1)))
    kept = np.flatnonzero(np.isfinite(times))
    kept = kept[np.diff(times[kept], prepend=-np.inf) > _CLOSEST_S]
    sharp = found.sharpness[beats[kept]] > BLUNTEST_QRS
    reversals, changes = (found.times[beats[rows]] - _BEFORE_COMPLEX_S for rows in turns)
    like = found.times[found.height > 0.6 * np.median(found.height[beats])]
    lead = LeadBeats(times[kept], noisy[kept], trust[kept], trace.gaps, jumps, template, reversals, changes)
    return lead._replace(excessive_rate=excessive_rate(len(beats), like)), sharp


def _clutter(found: Candidates, beats: Indices) -> Signal:
    """The highest rejected burst nearby, against the beat or its neighbours. Blunt waves count for less."""
    sharpness = np.interp(found.times, found.times[beats], running_quantile(found.sharpness[beats], 15, 0.5))
    rivals = found.height * np.minimum(found.sharpness / sharpness, 1)
    rivals[beats] = 0
    return highest_near(found.times, rivals, 0.6)[beats] / found.height[beats]


def _large_jumps(trace: Trace, found: Candidates, beats: Indices) -> Signal:
    """Steps of a fifth of a complex or more, except those that set one off, as a pacemaker's do."""
    times, jumps = found.times[beats], trace.jump_times
    amplitude = np.interp(jumps, times, running_quantile(found.amplitude[beats], 15, 0.5))
    paced = np.append(times, np.inf)[np.searchsorted(times, jumps)] - jumps < _PACING_LEAD_S
    recurring = np.minimum(np.diff(jumps, prepend=-np.inf), np.diff(jumps, append=np.inf)) < 2.5
    return jumps[(np.abs(trace.jump_sizes) > 0.2 * amplitude) & ~(paced & recurring)]
