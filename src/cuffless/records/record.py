"""A recording in memory."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cuffless.common.errors import CufflessError

MIN_RATE_HZ = 20
MAX_RATE_HZ = 10_000
MAX_DURATION_S = 14 * 24 * 3600
MAX_SAMPLES = 1_000_000_000
SIMULATED_TITLE = "Simulated by cuffless"  # Above a table's header, it marks the signals as simulated.
DEMOGRAPHICS = ("age", "sex", "height", "weight")


def check_size(name: str, samples: float, fs: float) -> None:
    """Refuse a channel past the stated limits. Readers call this before they allocate."""
    if not 0 < fs <= MAX_RATE_HZ:
        raise CufflessError(
            f"{name}: the sampling rate is {fs:g} Hz, and must be above 0 and at most {MAX_RATE_HZ} Hz. "
            "Correct the rate, or downsample."
        )
    if samples / fs > MAX_DURATION_S or samples > MAX_SAMPLES:
        raise CufflessError(
            f"{name}: {samples:.3g} samples at {fs:g} Hz are past the limit of 14 days and "
            f"{MAX_SAMPLES:.0e} samples a channel. Correct the length, or cut the record into parts."
        )


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal. Missing samples are NaN."""

    name: str
    samples: NDArray[np.float64]
    fs: float

    @property
    def duration(self) -> float:
        return len(self.samples) / self.fs


@dataclass(frozen=True, eq=False)
class Segment:
    """Channels that start together, `start` seconds into the record. No analysis reaches across segments."""

    start: float = 0.0
    ecg: tuple[Channel, ...] = ()
    ppg: Channel | None = None
    abp: Channel | None = None
    temperature: Channel | None = None

    @property
    def channels(self) -> list[Channel]:
        return [channel for channel in (*self.ecg, self.ppg, self.abp, self.temperature) if channel]

    @property
    def duration(self) -> float:
        return max((channel.duration for channel in self.channels), default=0.0)


@dataclass(frozen=True, eq=False)
class Record:
    """One recording: its signals, and what is known of the person.

    Attributes:
        segments: The stretches that hold signals, in time order. Pressure is in mmHg.
        demographics: Any of `age` (years), `sex` (+1 male, -1 female), `height` (cm) and `weight` (kg).
        cuff: Cuff readings: `time` (s; empty for a reading that stands for the whole record), `sbp`, `dbp`.
        labels: Labelled beats: `time` (s) and `beat_type`.
        splices: Times (s) at which the source may have joined unrelated pieces without saying so.
        notes: What the reader left out or converted, in sentences for the user.
        start_clock: The clock at the start, in seconds since 1970, or since midnight if the date is unknown.
        start_time: The file's own time at the start, in seconds, where it counts from a moment of its own.
        utc_offset: The seconds by which that clock is ahead of UTC, if the file says.
        clock_changes: Each time (s) at which the clock was put forward or back, and by how many seconds.
        events: The conditions of an experiment, which do not overlap: `start` (s), `stop` (s) and `condition`.
        edits: A reviewer's corrections, in their order: `action`, `start` (s), `stop` (s) and `note`.
    """

    segments: tuple[Segment, ...]
    name: str = "record"
    subject: str | None = None
    demographics: dict[str, float] = field(default_factory=dict)
    cuff: pd.DataFrame | None = None
    labels: pd.DataFrame | None = None
    splices: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: bool = False
    start_clock: float | None = None
    start_time: float | None = None
    utc_offset: float | None = None
    clock_changes: tuple[tuple[float, float], ...] = ()
    events: pd.DataFrame | None = None
    edits: pd.DataFrame | None = None

    @classmethod
    def from_arrays(
        cls,
        fs: float,
        ecg: ArrayLike | None = None,
        ppg: ArrayLike | None = None,
        abp: ArrayLike | None = None,
    ) -> "Record":
        """Make a record from signals of one length, sampled together at `fs` Hz.

        `ecg` is one lead, or a 2-D array of several. `abp` is in mmHg. Missing samples are NaN.

        Examples:
            >>> import numpy as np
            >>> time = np.arange(2500) / 250
            >>> Record.from_arrays(250, ppg=np.sin(2 * np.pi * time))
            Record('record', 10.0 s, channels ppg)
        """
        if ecg is None and ppg is None and abp is None:
            raise CufflessError("A record needs a signal: pass ecg, ppg or abp.")
        segment = Segment(
            ecg=() if ecg is None else split_leads(ecg, fs),
            ppg=None if ppg is None else to_channel("ppg", ppg, fs),
            abp=None if abp is None else to_channel("abp", abp, fs),
        )
        lengths = {channel.name: len(channel.samples) for channel in segment.channels}
        if len(set(lengths.values())) > 1:
            raise CufflessError(
                f"The signals differ in length: {lengths}. Resample or cut them to one length."
            )
        return cls((segment,))

    @property
    def duration(self) -> float:
        """Seconds from the start of the record to its last sample, gaps included."""
        return max((segment.start + segment.duration for segment in self.segments), default=0.0)

    def __repr__(self) -> str:
        names = dict.fromkeys(channel.name for segment in self.segments for channel in segment.channels)
        kind = "simulated, " if self.simulated else ""
        return f"Record({self.name!r}, {kind}{self.duration:.1f} s, channels {', '.join(names)})"


def split_leads(ecg: ArrayLike, fs: float) -> tuple[Channel, ...]:
    """One channel for each lead. Time runs along the longer axis."""
    leads = _to_numbers("ecg", ecg)
    if leads.ndim != 2 or not leads.size:
        return (to_channel("ecg", leads, fs),)
    if leads.shape[0] > leads.shape[1]:
        leads = leads.T
    return tuple(to_channel(f"ecg{number}", lead, fs) for number, lead in enumerate(leads, 1))


def _to_numbers(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise CufflessError(f"{name} must be an array of numbers: {error}.") from error


def to_channel(name: str, values: ArrayLike, fs: float) -> Channel:
    samples = _to_numbers(name, values)
    if samples.ndim == 0 or sum(size > 1 for size in samples.shape) > 1:
        raise CufflessError(f"{name} must be one signal, not an array of shape {samples.shape}.")
    check_size(name, samples.size, fs)
    return Channel(name, np.ascontiguousarray(samples.ravel()), float(fs))
