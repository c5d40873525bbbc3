"""The latest samples of the ECG and the PPG, which may arrive in chunks of any length."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuffless.records.formats.assembly import bridge
from cuffless.records.record import Channel, Record, Segment, to_channel
from cuffless.signals.pieces import shared_sample_time
from cuffless.signals.wrapping import unwrap_record

_SEARCHED_S = 1.0  # For a moment at which both signals have a sample.


class SampleBuffer:
    """Times are seconds from the first sample. `rates` has `ppg`, and `ecg` if there is one."""

    def __init__(self, rates: dict[str, float]) -> None:
        self.rates = rates
        self._samples: dict[str, NDArray] = {name: np.empty(0) for name in rates}
        self._dropped = dict.fromkeys(rates, 0)

    def append(self, chunks: dict[str, ArrayLike]) -> None:
        """All of them, or none if one is no signal."""
        checked = {
            name: to_channel(name, np.atleast_1d(chunk), self.rates[name]) for name, chunk in chunks.items()
        }
        for name, channel in checked.items():
            finite = np.where(np.isinf(channel.samples), np.nan, channel.samples)
            self._samples[name] = np.concatenate([self._samples[name], finite])

    def durations(self) -> list[float]:
        return [(self._dropped[name] + len(self._samples[name])) / fs for name, fs in self.rates.items()]

    def window(self, start: float, stop: float) -> Segment:
        """As with a file, holes of a few milliseconds are interpolated, and overflowed counts unwrapped."""
        rates = list(self.rates.values())
        start = shared_sample_time(rates, start, round(_SEARCHED_S * min(rates))) if start > 0 else 0.0
        channels = {}
        for name, fs in self.rates.items():
            samples = self._between(name, start, stop).copy()
            if np.isnan(samples).any():
                bridge(samples, fs)
            channels[name] = Channel(name.upper(), samples, fs)
        segment = Segment(start, (channels["ecg"],) if "ecg" in channels else (), channels["ppg"])
        return unwrap_record(Record((segment,))).segments[0]

    def is_silent(self, start: float, stop: float) -> bool:
        """Whether all samples in between are lost."""
        return not any(np.isfinite(self._between(name, start, stop)).any() for name in self.rates)

    def _between(self, name: str, start: float, stop: float) -> NDArray:
        first, last = (round(max(time, 0) * self.rates[name]) - self._dropped[name] for time in (start, stop))
        return self._samples[name][first:last]

    def forget(self, before: float) -> None:
        for name, fs in self.rates.items():
            count = max(int(before * fs) - self._dropped[name], 0)
            self._samples[name], self._dropped[name] = (
                self._samples[name][count:],
                self._dropped[name] + count,
            )
