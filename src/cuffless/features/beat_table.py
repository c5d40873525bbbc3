"""The beat table: a row a beat, with its points, quality, reference and every feature."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.common.failures import describe_failure
from cuffless.common.notes import prefixed
from cuffless.common.settings import parse_settings
from cuffless.features.definitions import FEATURES, Feature
from cuffless.features.pulses import Pulses
from cuffless.records.events import conditions_at
from cuffless.records.moments import clock_times
from cuffless.records.record import Record
from cuffless.signals.arrival.arrivals import Arrivals, timing_columns
from cuffless.signals.arrival.monitor import MonitorDelay, find_monitor_delay
from cuffless.signals.arrival.retiming import RetimedWaveform, plan_retiming
from cuffless.signals.filters import Signal
from cuffless.signals.record_beats import Piece, find_record_beats
from cuffless.signals.settings import BeatSettings
from cuffless.signals.wrapping import unwrap_record

Columns = dict[str, NDArray]

_LABEL_TOLERANCE_S = 0.15  # As when beat detectors are scored (ANSI/AAMI EC57).
_LATER_COLUMNS = (
    "temperature",
    "sawtooth",
    "delay_step",
    "segment",
    "beat_type",
    "edited",
    "condition",
    "clock_time",
)
_LATENCY_NOTE = (
    "With a ppg_latency of {:g} s subtracted, pulses begin before their R peaks, which no body's do. "
    "Check the latency, and give ppg_delay if the pulses are paired with the wrong beats."
)


def extract_beats(record: Record, **settings: Any) -> pd.DataFrame:
    """Find the beats of a record: a row a beat, with every feature. docs/beats.md lists the columns.

    Times are seconds from the record's start, and pressures mmHg. `settings` are the `preprocess` options, such
    as `ppg_delay`: the rough time in seconds from an R peak to the steepest point of its own pulse.
    `table.attrs["notes"]` says what was assumed or corrected on the way. `attrs["sawtooth"]` is None, or the
    `height` and `period` (s) of the monitor's sawtooth and the `share` of the usable beats corrected for it.
    `attrs["delay_steps"]` lists the `time` and `size` (s) of each step in the delay that was subtracted, and
    `attrs["sensor_changes"]` the `time` and `cause` of each change after which a calibration may no longer hold.
    `attrs["edited_beats"]` counts the beats that the record's edits have changed.

    Examples:
        >>> import cuffless
        >>> beats = cuffless.extract_beats(cuffless.simulate(minutes=1, ppg_delay=1))
        >>> print(f"{beats['pat_slope'].median():.1f} s")
        1.3 s
    """
    if not isinstance(record, Record):
        raise CufflessError("extract_beats takes a Record. Make one with read_record or Record.from_arrays.")
    return tabulate_beats(record, parse_settings(BeatSettings, settings))


def tabulate_beats(
    record: Record, settings: BeatSettings, custom: Mapping[str, Feature] | None = None
) -> pd.DataFrame:
    record = unwrap_record(record)
    segments, features = find_record_beats(record, settings), {**FEATURES, **(custom or {})}
    every_piece = [piece for pieces in segments for piece in pieces]
    arrivals = Arrivals.of(timing_columns(every_piece))
    monitor = find_monitor_delay(arrivals, with_sawtooth=settings.sawtooth == "auto")
    parts, remarks = [], []
    edited = np.concatenate([piece.beats.edited[piece.rows] for piece in every_piece])
    removed = np.unique(
        np.concatenate([piece.beats.removed + piece.signals.start for piece in every_piece]).round(2)
    )
    del every_piece  # Each piece's memory is freed once it has been tabulated.
    for number, pieces in enumerate(segments):
        while pieces:
            piece = pieces.pop(0)
            columns = tabulate_piece(
                piece, features, settings.ppg_latency, *_corrections(piece, arrivals, monitor)
            )
            parts.append(columns | {"segment": np.full(len(columns["time"]), number)})
            remarks += [(note, number) for note in piece.beats.notes]
    table = _assemble(parts)
    notes = [*record.notes, *_gather_notes(remarks, len(segments)), *monitor.notes]
    if settings.ppg_latency and len(arrivals.row) and (table["pat_foot"][arrivals.row] <= 0).mean() > 0.5:
        notes.append(_LATENCY_NOTE.format(settings.ppg_latency))
    if table.empty:
        notes.append(_explain_emptiness(record))
    if record.labels is not None and len(record.labels):
        labels = record.labels[["time", "beat_type"]].sort_values("time")
        table = pd.merge_asof(table, labels, on="time", direction="nearest", tolerance=_LABEL_TOLERANCE_S)
    if record.edits is not None:
        table["edited"] = edited
        notes += _edit_notes(record.edits, table, removed)
    for name, labels in time_labels(record, table["time"].to_numpy()).items():
        table[name] = labels
    teeth = monitor.sawtooth
    table.attrs = {
        "notes": list(dict.fromkeys(notes)),
        "sawtooth": teeth
        and {"height": teeth.height, "period": teeth.period, "share": float(np.mean(teeth.offsets != 0))},
        "delay_steps": [{"time": float(arrivals.time[beat]), "size": size} for beat, size in monitor.steps],
        "sensor_changes": [change._asdict() for change in monitor.changes],
        "edited_beats": int(edited.sum()) + len(removed),
    }
    return table


def time_labels(record: Record, time: NDArray) -> dict[str, Any]:
    """The columns `condition` and `clock_time`, where the record has events and a clock."""
    labels = {} if record.events is None else {"condition": conditions_at(record.events, time)}
    return labels if record.start_clock is None else labels | {"clock_time": clock_times(record, time)}


def _corrections(piece: Piece, arrivals: Arrivals, monitor: MonitorDelay) -> tuple[Signal, Signal]:
    """The sawtooth's offset at each of the piece's beats, and the sum of the steps up to it."""
    time = piece.beats.time + piece.signals.start
    offsets, stepped = np.zeros((2, len(time)))
    if monitor.sawtooth:
        offsets = np.interp(time, arrivals.time, monitor.sawtooth.offsets)
    if monitor.steps and piece.beats.has_ecg:
        stepped = monitor.stepped[(np.searchsorted(arrivals.time, time, side="right") - 1).clip(0)]
    return offsets, stepped


def tabulate_piece(
    piece: Piece, features: Mapping[str, Feature], latency: float, offsets: Signal, stepped: Signal
) -> Columns:
    """`offsets` and `stepped` are the instruments' share of each beat's arrival time, in seconds."""
    beats, start = piece.beats, piece.signals.start
    time, usable = beats.time + start, np.flatnonzero(beats.verdicts["usable"] & beats.has_ecg)
    offsets = offsets[usable]
    r_peak = beats.time + latency + stepped if beats.has_ecg else np.full(len(time), np.nan)
    points, wave = beats.points, beats.wave()
    if offsets.any():
        retimed = RetimedWaveform(wave, plan_retiming(wave, points, usable, offsets, beats.jumps), points)
        pulses = Pulses(r_peak, beats.interval, retimed.points, retimed)
    else:
        pulses = Pulses(r_peak, beats.interval, points, wave)

    columns = {"time": time, **beats.verdicts}
    # The pulse in which the delay steps, and the interval to the next, are longer or shorter by the step.
    after = np.flatnonzero(np.diff(stepped)) + 1
    torn = np.append(after - 1, after)
    torn = torn[columns["usable"][torn]]
    columns["usable"][torn], columns["reason"][torn] = False, "step in the delay"
    columns |= {
        f"ppg_{name}": times + start for name, times in beats.points.items() if name != "previous_peak"
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, feature in features.items():
            if name in columns or name in _LATER_COLUMNS:
                raise CufflessError(
                    f"The feature name {name} is taken by a column of the beat table. Rename it."
                )
            try:
                values = np.asarray(feature(pulses), dtype=float)
            except Exception as error:
                if name in FEATURES:
                    raise
                raise CufflessError(
                    f"The feature {name} failed: {describe_failure(error)}. Correct it."
                ) from error
            if values.shape != time.shape:
                raise CufflessError(
                    f"The feature {name} must return one value a beat, not shape {values.shape}."
                )
            columns[name] = np.where(np.isfinite(values), values, np.nan)
    columns["temperature"] = np.full(len(time), np.nan)
    if (probe := piece.signals.temperature) and len(probe.samples):
        columns["temperature"] = probe.samples[
            (beats.time * probe.fs).astype(int).clip(0, len(probe.samples) - 1)
        ]
    columns |= {"sawtooth": np.nan_to_num(beats.points["slope"] - pulses.steepest), "delay_step": stepped}
    return {name: values[piece.rows] for name, values in columns.items()}


def _edit_notes(edits: pd.DataFrame, beats: pd.DataFrame, removed: NDArray) -> list[str]:
    notes = [f"The edits file excluded or changed {beats['edited'].sum() + len(removed):,} beats."]
    changed = {"add_beat": beats.loc[beats["edited"], "time"].to_numpy(), "remove_beat": removed}
    idle = [
        f"{edit.action} at {edit.start:g} s"
        for edit in edits[edits["action"].isin(changed)].itertuples()
        if not (np.abs(changed[edit.action] - edit.start) < 2 * _LABEL_TOLERANCE_S).any()
    ]
    return notes + [f"These edits changed no beat: {abridge(idle, 4)}. Check their times."] * bool(idle)


def _gather_notes(remarks: list[tuple[str, int]], segments: int) -> list[str]:
    """A note that holds for only some of the segments names them."""
    holders: dict[str, list[int]] = {}
    for note, number in dict.fromkeys(remarks):
        holders.setdefault(note, []).append(number)
    return [
        note
        if len(numbers) == segments
        else prefixed(f"Segment{'s' * (len(numbers) > 1)} {abridge(numbers)}: ", note)
        for note, numbers in holders.items()
    ]


def _assemble(parts: list[Columns]) -> pd.DataFrame:
    names = list(parts[0])
    numeric = [name for name in names if parts[0][name].dtype == float]
    # One block, filled in place: pandas would copy a day's table twice to get there.
    block = np.empty((len(numeric), sum(len(part["time"]) for part in parts)))
    for row, name in zip(block, numeric, strict=True):
        np.concatenate([part.pop(name) for part in parts], out=row)
    table = pd.DataFrame(block.T, columns=numeric, copy=False)
    for position, name in enumerate(names):
        if name not in numeric:
            values = np.concatenate([part[name] for part in parts])
            table.insert(position, name, pd.array(values, dtype="str") if values.dtype == object else values)
    return table


def _explain_emptiness(record: Record) -> str:
    if any(segment.ecg for segment in record.segments):
        return "No heartbeat was found in the ECG: it is too short, flat, missing or no ECG at all."
    if any(segment.ppg for segment in record.segments):
        return "No pulse was found in the PPG: it is too short, flat, missing or no PPG at all."
    return "The record has neither an ECG nor a PPG, and beats are found in those."
