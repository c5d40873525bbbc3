"""A few seconds of a record at each step of wang2014's signal processing, for that paper's figures."""

import json

import numpy as np
import pandas as pd

from cuffless.records.record import Record
from cuffless.signals.detectors.window_maximum import remove_drift

_SHOWN_S, _CONTEXT_S = 6, 60  # The wavelet needs the context.
_MAX_RATE_HZ = 125
_MAXIMUM_S = (0.05, 0.6)  # After the R peak, within which the pressure's maximum is marked.


def signal_steps(record: Record, beats: pd.DataFrame) -> str:
    """JSON: for each signal its `time`, its `recorded` and `filtered` values, and the times of its `peaks`.

    The stretch is that around the record's middle usable beat, so that nothing is picked by eye.
    """
    usable = beats[beats["usable"]]
    if usable.empty:
        return ""
    middle = usable.iloc[len(usable) // 2]
    segment, steps = record.segments[middle["segment"]], {}
    start = max(middle["time"] - _SHOWN_S / 2, segment.start)
    for name, channel in (
        ("ECG", next(iter(segment.ecg), None)),
        ("PPG", segment.ppg),
        ("Pressure", segment.abp),
    ):
        if channel is None:
            continue
        first = max(round((start - segment.start - _CONTEXT_S) * channel.fs), 0)
        samples = channel.samples[first : first + round((2 * _CONTEXT_S + _SHOWN_S) * channel.fs)]
        time = segment.start + (first + np.arange(len(samples))) / channel.fs - start
        shown = np.flatnonzero((time >= 0) & (time < _SHOWN_S))[:: max(int(channel.fs / _MAX_RATE_HZ / 2), 1)]
        peaks = beats["ppg_peak" if name == "PPG" else "time"].to_numpy() - start
        if name == "Pressure":
            spans = np.searchsorted(time, np.add.outer(peaks[np.abs(peaks) < _SHOWN_S], _MAXIMUM_S))
            peaks = np.array([time[a + np.nan_to_num(samples[a:b]).argmax()] for a, b in spans if a < b])
        values = {
            "time": time[shown],
            "recorded": samples[shown],
            "filtered": remove_drift(samples, channel.fs)[shown],
            "peaks": peaks[(peaks >= 0) & (peaks < _SHOWN_S)],
        }
        steps[name] = {key: [float(f"{value:.5g}") for value in series] for key, series in values.items()}
    return json.dumps(steps)
