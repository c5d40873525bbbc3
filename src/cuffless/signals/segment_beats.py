"""The beats of one segment: R peaks, their pulses, their quality and their reference pressure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from cuffless.records.record import Channel, Segment
from cuffless.signals.checks.beats import CHECKS, Stretch, included_by_edit
from cuffless.signals.checks.check import run_checks
from cuffless.signals.detectors import DETECTORS
from cuffless.signals.ecg.leads import could_hide_a_beat, find_heartbeats
from cuffless.signals.edits import SAME_BEAT_S, Edit, edit_heartbeats, edit_upstrokes
from cuffless.signals.filters import Indices, Mask, Signal, lowpass
from cuffless.signals.pairing.delay import DelayRange
from cuffless.signals.pairing.matching import pair_pulses
from cuffless.signals.pairing.pulse_train import PulseTrain
from cuffless.signals.pressure import measure_pressure
from cuffless.signals.pulse.artefacts import Artefacts, find_artefacts
from cuffless.signals.pulse.balloon import BALLOON_NOTE
from cuffless.signals.pulse.lone_pulses import ends_without_weak_pulses, may_miss_pulses
from cuffless.signals.pulse.points import find_contour_points
from cuffless.signals.pulse.polarity import judge_polarity
from cuffless.signals.pulse.quality import measure_quality, spans_any
from cuffless.signals.pulse.upstrokes import strong_rises
from cuffless.signals.pulse.waveform import Waveform
from cuffless.signals.rate_limit import TOO_FAST_NOTE, excessive_rate
from cuffless.signals.settings import EXCLUDED, BeatSettings
from cuffless.signals.state import Polarity, SignalState

_PPG_DELAYS = DelayRange(0.0, 0.15, 2.5, margin=3.5)  # Seconds. Monitors add up to about two.
_LONGEST_INTERVAL_S = 4.0  # A longer one is more likely lost signal than a pause.
_NO_SIGNAL = Channel("none", np.empty(0), 100.0)

_TURNED_OVER = "The PPG is upside down, and was turned over."
_POLARITY_UNCLEAR = "The PPG's pulses do not show which way up it is, so it was taken as upright."
_UNCONFIRMED = (
    "No delay of the PPG is confirmed{where}: the rhythm is too regular or too short to tell which pulse is "
    "whose, or the pulses do not follow it. The most plausible was taken (`cuffless beats` marks where, in "
    "delay_certain). If you know the delay, give it as --ppg-delay or preprocess.ppg_delay."
)
_R_PEAKS_LOST = (
    "The ECG drops out and hides R peaks, so rr and heart_rate are empty after them. Check the electrodes, or "
    "choose another lead."
)
_PULSES_LOST = (
    "The rhythm is fast and irregular, so weak pulses may be missing and the heart rate may be too low. "
    "An ECG would show every beat."
)
_PRESSURE_TOO_REGULAR = (
    "The rhythm is too regular to tell which pressure pulse belongs to which PPG pulse; the latest that is "
    "plausible was taken."
)


@dataclass(frozen=True)
class SegmentBeats:
    """A row a beat. Times count from the segment's start.

    Attributes:
        time: The R peak, or the foot where there is no ECG.
        interval: Seconds since the previous beat; NaN across a gap.
        points: Times of each beat's pulse points, and `previous_peak`, that of the pulse before.
        verdicts: `usable`, `reason`, `delay_certain`, and the reference with its `reference_reason`.
        broken: Whether a piece of the recording may be missing in or before the beat.
        steepness: The PPG's slope at each steepest point.
        jumps, qrs_changes: The times at which the raw PPG jumps, and from which the ECG shows another complex.
        kept_wave, make_wave: The upright, smoothed PPG on which the points lie, and a way to make it again.
        state: What the next stretch starts from.
        faults: The reasons as they would be without an exclusion, which must not hide that a sensor was off.
        edited, removed: Whether an edit has added the beat or changed its verdict; and the times of those it removed.
    """

    time: Signal
    interval: Signal
    has_ecg: bool
    points: dict[str, Signal]
    verdicts: dict[str, NDArray]
    broken: Mask
    steepness: Signal
    jumps: Signal
    qrs_changes: Signal
    kept_wave: Waveform | None
    make_wave: Callable[[], Waveform]
    notes: list[str]
    state: SignalState
    faults: NDArray
    edited: Mask
    removed: Signal

    def wave(self) -> Waveform:
        return self.kept_wave or self.make_wave()


def find_beats(
    segment: Segment,
    settings: BeatSettings,
    splices: Signal,
    state: SignalState = SignalState(),
    edits: Sequence[Edit] = (),
) -> SegmentBeats:
    """`splices` are sorted times, from the segment's start, that no usable beat may span."""
    detector, ppg, heart = DETECTORS[settings.detector], segment.ppg or _NO_SIGNAL, None
    if segment.ecg:
        heart = find_heartbeats(segment.ecg, detector.r_peaks, settings.ecg_lowpass_hz, state, segment.start)
        heart, changes = edit_heartbeats(heart, segment.ecg, edits)
        # Before the PPG is smoothed, so that a long record never holds both waveforms at once.
        reference, _ = measure_pressure(segment.abp, heart.times, True, splices, settings)

    given = state.polarity if settings.ppg_polarity == "auto" else settings.ppg_polarity
    raw, wave, artefacts, polarity = _prepare_ppg(ppg, given, settings)
    upstrokes, jumps = detector.ppg_pulses(wave), artefacts.spans["splice or jump"][:, 0] / wave.fs
    if heart:
        time, breaks, notes, state = heart.times, heart.breaks, list(heart.notes), heart.state
        reach = _PPG_DELAYS.later(settings.ppg_latency)._replace(known=state.delay)
        # An unmarked splice changes the intervals of both signals at once, as if the delay were zero.
        pairing = pair_pulses(time, upstrokes, reach, np.union1d(splices, jumps), settings.ppg_delay)
        train, certain = PulseTrain.paired(wave, upstrokes, time, pairing), pairing.certain
    else:
        pulses, changes = edit_upstrokes(detector.without_ecg(upstrokes), edits)
        train = PulseTrain.alone(wave, pulses)
        time, certain = train.per_beat(train.outline["foot"]), np.zeros(len(train.pulse), bool)
        breaks = np.sort(np.concatenate([artefacts.spans["gap"][:, 0], artefacts.cuts[:, 0]])) / wave.fs
        reference, confirmed = measure_pressure(segment.abp, time, False, splices, settings)
        notes = [_PRESSURE_TOO_REGULAR] * _often(~confirmed[np.isfinite(reference["sbp"])])

    interval, doubled = np.diff(time, prepend=np.nan), np.zeros(len(time), bool)
    interval[spans_any(np.union1d(breaks, splices), time - interval, time)] = np.nan
    interval[interval > _LONGEST_INTERVAL_S] = np.nan
    if heart:
        doubled = (heart.unseen | train.after_unclaimed()) & could_hide_a_beat(interval)
        interval[doubled] = np.nan
    until = None if heart else ends_without_weak_pulses(train.outline, upstrokes)
    quality, points = measure_quality(raw, wave, train.outline, until), _points(wave, train, splices)
    within = train.artefacts_within(artefacts, since=time)
    stretch = Stretch(
        time, splices, wave, train, quality, within, bool(segment.ppg), heart, interval, points, edits
    )
    reason, failed = run_checks(CHECKS, stretch)
    edited = spans_any(changes.added, time - SAME_BEAT_S, time + SAME_BEAT_S) | (reason == EXCLUDED)
    faults = reason
    if edits:
        faults, _ = run_checks([check for check in CHECKS if check.reason != EXCLUDED], stretch)
        restored = included_by_edit(stretch) & (reason != "")
        reason[restored], edited = "", edited | restored
    usable = reason == ""

    notes += _notes(stretch, usable, certain, doubled, polarity)
    notes += [BALLOON_NOTE] * _often(reference["reference_reason"] == "balloon pump")
    if (usable & certain).any():
        state = state._replace(delay=float(np.median((points["slope"] - time)[usable & certain])))
    return SegmentBeats(
        time,
        interval,
        bool(heart),
        points,
        verdicts={"usable": usable, "reason": reason, "delay_certain": certain, **reference},
        broken=np.isnan(interval) | failed[[check.breaks_timing for check in CHECKS]].any(axis=0),
        steepness=wave.slope_at(points["slope"]),
        jumps=jumps,
        qrs_changes=heart.changes if heart else np.empty(0),
        kept_wave=wave,
        make_wave=partial(_smooth_again, ppg, polarity, artefacts.cuts, settings),
        notes=notes,
        state=state._replace(polarity=polarity),
        faults=faults,
        edited=edited,
        removed=changes.removed,
    )


def _notes(stretch: Stretch, usable: Mask, certain: Mask, doubled: Mask, polarity: Polarity) -> list[str]:
    notes = [_TURNED_OVER] * (polarity == "inverted")
    notes += [_POLARITY_UNCLEAR] * (polarity == "unclear" and _often(usable))
    if not stretch.heartbeats:
        intervals = stretch.interval[usable & np.roll(usable, 1)]
        if rate := excessive_rate(len(stretch.time), strong_rises(stretch.wave)):
            notes.append(TOO_FAST_NOTE.format("PPG", rate))
        return notes + [_PULSES_LOST] * bool(may_miss_pulses(intervals).sum() > 0.25 * len(intervals))
    if _often(~certain[usable]):
        notes.append(_UNCONFIRMED.format(where=" in part of the record" if certain.any() else ""))
    return notes + [_R_PEAKS_LOST] * bool(doubled[usable].sum() > 0.1 * usable.sum())


def _prepare_ppg(
    ppg: Channel, polarity: Polarity, settings: BeatSettings
) -> tuple[Signal, Waveform, Artefacts, Polarity]:
    """The PPG the right way up, raw and smoothed; its artefacts; and its polarity, judged here if it is unclear."""
    raw = -ppg.samples if polarity == "inverted" else ppg.samples
    artefacts = find_artefacts(raw, ppg.fs)
    wave = Waveform(
        lowpass(raw, ppg.fs, settings.ppg_lowpass_hz, artefacts.cuts), ppg.fs, settings.derivative
    )
    if polarity == "unclear" and (polarity := judge_polarity(wave)) == "inverted":
        # From the start, because clipping is judged differently at the top and at the bottom.
        del wave
        return _prepare_ppg(ppg, polarity, settings)
    return raw, wave, artefacts, polarity


def _smooth_again(ppg: Channel, polarity: str, cuts: Indices, settings: BeatSettings) -> Waveform:
    level = lowpass(ppg.samples, ppg.fs, settings.ppg_lowpass_hz, cuts)
    return Waveform(-level if polarity == "inverted" else level, ppg.fs, settings.derivative)


def _points(wave: Waveform, train: PulseTrain, splices: Signal) -> dict[str, Signal]:
    outline = train.outline
    previous_peak = np.roll(np.where(np.isfinite(outline["end"]), outline["peak"], np.nan), 1)
    previous_peak[spans_any(splices, previous_peak, outline["peak"])] = np.nan
    points = {**outline, **find_contour_points(wave, outline), "previous_peak": previous_peak}
    return {name: train.per_beat(times) for name, times in points.items()}


def _often(found: Mask) -> bool:
    return bool(found.sum() > 0.02 * len(found))
