"""The reference: each beat's arterial pressure."""

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray

from cuffless.records.record import Channel, Record
from cuffless.signals.checks.reference import Cycles, PressureStretch, reference_reasons
from cuffless.signals.detectors import DETECTORS
from cuffless.signals.filters import Mask, Signal, lowpass
from cuffless.signals.pairing.delay import DelayRange
from cuffless.signals.pairing.matching import pair_pulses
from cuffless.signals.pairing.pulse_train import PulseTrain
from cuffless.signals.pulse.artefacts import find_artefacts
from cuffless.signals.pulse.quality import measure_quality
from cuffless.signals.pulse.waveform import Waveform
from cuffless.signals.settings import BeatSettings

# The seconds from a beat to its pressure pulse that are searched.
_AFTER_R_PEAK = DelayRange(-0.1, 0.05, 1.0, margin=1.0)  # A finger cuff's output can lag by over a second.
_BEFORE_PPG_FOOT = DelayRange(-2.0, 0.2, 0.4, direction=-1)
_SMOOTHING_HZ = 12  # Only to find the pulses. Pressures are read from the raw signal.
_SMALLEST_JUMP = 0.4  # Of the local range. A finger cuff's valve makes smaller steps, which spoil no reading.
_TROUGH_REACH_S = 0.08  # The lowest sample lies this near the foot.


def measure_pressure(
    abp: Channel | None, beats: Signal, has_ecg: bool, splices: Signal, settings: BeatSettings
) -> tuple[dict[str, NDArray], Mask]:
    """The columns `sbp`, `dbp`, `map` and `reference_reason`, and whether each beat's pairing is certain."""
    if abp is None or not len(abp.samples):
        empty: dict[str, NDArray] = {name: np.full(len(beats), np.nan) for name in ("sbp", "dbp", "map")}
        reason = np.full(len(beats), "no pressure channel", dtype=object)
        return {**empty, "reference_reason": reason}, np.zeros(len(beats), bool)
    raw, cutoff, artefacts = (
        abp.samples,
        settings.abp_lowpass_hz,
        find_artefacts(abp.samples, abp.fs, _SMALLEST_JUMP),
    )
    wave = Waveform(lowpass(raw, abp.fs, _SMOOTHING_HZ, artefacts.cuts), abp.fs)
    upstrokes = DETECTORS[settings.detector].pressure_pulses(wave)
    reach = _AFTER_R_PEAK if has_ecg else _BEFORE_PPG_FOOT.later(-settings.ppg_latency)
    pairing = pair_pulses(beats, upstrokes, reach, splices)
    train = PulseTrain.paired(wave, upstrokes, beats, pairing)
    source = raw if cutoff is None else lowpass(raw, abp.fs, cutoff, artefacts.cuts)
    foot, slope, end = (train.outline[name] * abp.fs for name in ("foot", "slope", "end"))
    margin = max(round(_TROUGH_REACH_S * abp.fs), 1)
    cycles, smoothed = (
        Cycles(*_read_cycles(each, foot, slope, end, margin)) for each in (source, wave.level)
    )
    due = raw[(train.expected * abp.fs).astype(np.int64).clip(0, len(raw) - 1)]
    quality, within = measure_quality(raw, wave, train.outline), train.artefacts_within(artefacts)
    reason = reference_reasons(
        PressureStretch(beats, splices, wave, train, quality, within, cycles, smoothed, due)
    )
    values = {"sbp": cycles.top, "dbp": getattr(cycles, settings.trough), "map": cycles.mean}
    columns = {name: np.where(reason == "", train.per_beat(mmhg), np.nan) for name, mmhg in values.items()}
    return {**columns, "reference_reason": reason}, pairing.certain


def reference_of_beats(record: Record, time: Signal, settings: BeatSettings) -> pd.DataFrame | None:
    """Those columns for beats that were found without the pressure, with their `time`; None if there is none."""
    parts = []
    for segment in (segment for segment in record.segments if segment.abp):
        beats = time[(time >= segment.start) & (time < segment.start + segment.duration)]
        splices = np.sort(record.splices) - segment.start
        columns, _ = measure_pressure(
            segment.abp, beats - segment.start, bool(segment.ecg), splices, settings
        )
        parts.append(pd.DataFrame({"time": beats, **columns}))
    return pd.concat(parts, ignore_index=True) if parts else None


@njit(cache=True, error_model="numpy")
def _read_cycles(pressure: Signal, feet: Signal, middles: Signal, ends: Signal, margin: int) -> Signal:
    values = np.full((4, len(feet)), np.nan)
    for n in range(len(feet)):
        if not feet[n] < middles[n] < ends[n]:
            continue
        foot, end = round(feet[n]), round(ends[n])
        top, total = -np.inf, 0.0
        for k in range(foot, end):
            total, top = total + pressure[np.uint64(k)], max(top, pressure[np.uint64(k)])
        values[0, n], values[3, n] = top, total / max(end - foot, 1)
        for row, centre in ((1, foot), (2, end)):
            lowest = np.inf
            for k in range(max(centre - margin, 0), min(centre + margin + 1, len(pressure))):
                if pressure[k] < lowest:
                    lowest = pressure[k]
            values[row, n] = lowest
    return values
