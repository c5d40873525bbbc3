"""A record's signals with their points, pairings and rejected stretches, to check the beats by eye."""

import math

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import ConnectionPatch, Patch

from cuffless.common.errors import CufflessError
from cuffless.records.record import Channel, Record, Segment
from cuffless.report import canvas
from cuffless.report.beat_overview import draw_arrival_times, draw_overview, overview_rows
from cuffless.report.colours import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from cuffless.report.time_axis import add_clock
from cuffless.signals.filters import Signal, find_runs, lowpass
from cuffless.signals.pulse.waveform import Waveform
from cuffless.signals.settings import BeatSettings
from cuffless.signals.wrapping import unwrap_record

_DEFAULT_S = 10
_DETAIL_S = 40
_COLUMNS = 2000
_MAX_LEADS = 3
_POINTS = {
    "foot": ("Foot", "^", GREEN),
    "slope": ("Steepest point", "o", BLUE),
    "peak": ("Peak", "v", VERMILION),
    "notch": ("Notch", "s", PURPLE),
    "diastolic": ("Diastolic point", "D", SKY),
}

Trace = tuple[Signal, Signal]


def plot_beats(
    record: Record, beats: pd.DataFrame, start: float | None = None, stop: float | None = None
) -> Figure:
    """Draw a record from `start` to `stop` (seconds) with its table from `extract_beats`.

    By default that is ten seconds around the first usable beats. Points are drawn for up to 40 s. Below
    the signals, a longer record is shown whole: where its beats are usable, and why not, and its arrival
    times before and after a monitor's sawtooth and steps were taken out.
    """
    record = unwrap_record(record)
    start, stop = _choose_stretch(record, beats, start, stop)
    segments = [part for part in record.segments if part.start < stop and part.start + part.duration > start]
    leads = list(dict.fromkeys(lead.name for part in segments for lead in part.ecg))[:_MAX_LEADS]
    detailed, overview = stop - start <= _DETAIL_S, len(beats) > 0 and record.duration > 2 * _DEFAULT_S
    heights = {f"lead {name}": 0.8 for name in leads}
    if any(part.ppg for part in segments) or not segments:
        heights |= {"ppg": 1.6} | ({"second derivative": 0.9} if detailed else {})
    if any(part.abp for part in segments):
        heights["abp"] = 1.2
    signal_names = list(heights)
    rows = overview_rows(beats) if overview else {}
    if overview and beats.loc[beats["usable"], "pat_slope"].notna().any():
        heights["arrival"] = 1.5
    if rows:
        heights["overview"] = 0.2 + 0.16 * len(rows)
    near = beats[beats["time"].between(start - 5, stop + 1)]
    delay = beats["pat_foot"].median() if beats["pat_foot"].notna().any() else 0.0

    with canvas.house_style():
        figure = Figure(figsize=(11, 1.3 + 1.15 * sum(heights.values())), layout="constrained")
        panels = figure.subplots(len(heights), squeeze=False, height_ratios=list(heights.values()))[:, 0]
        axes: dict[str, Axes] = dict(zip(heights, panels, strict=True))
        legend: dict[str, Artist] = {}
        for name in leads:
            channels = [
                (part, next((lead for lead in part.ecg if lead.name == name), None)) for part in segments
            ]
            trace = _draw_signal(
                axes[f"lead {name}"], channels, start, stop, f"{canvas.label(name, 12)} (a.u.)"
            )
            if detailed:
                legend["R peak"] = _mark(axes[f"lead {name}"], trace, near["time"], "x", VERMILION)
        if "ppg" in axes:
            trace = _draw_signal(
                axes["ppg"], [(part, part.ppg) for part in segments], start, stop, "PPG (a.u.)"
            )
            feet = near["ppg_foot"].fillna(near["time"] + delay)
            legend |= _shade(axes["ppg"], feet, near["reason"], ORANGE, "Not usable", (start, stop))
            if detailed:
                for point, (name, marker, colour) in _POINTS.items():
                    legend[name] = _mark(axes["ppg"], trace, near[f"ppg_{point}"], marker, colour)
                _draw_second_derivative(axes["second derivative"], segments, near, trace, start, stop)
                if leads:
                    legend |= _join(axes[f"lead {leads[-1]}"], axes["ppg"], trace, near, start, stop)
        if "abp" in axes:
            panel = axes["abp"]
            _draw_signal(panel, [(part, part.abp) for part in segments], start, stop, "Pressure (mmHg)")
            legend |= _draw_reference(panel, near, (start, stop))
        signals = [axes[name] for name in signal_names]
        for panel in signals:
            panel.set_xlim(start, stop)
            panel.tick_params(labelbottom=panel is signals[-1])
        clocked = add_clock(signals[-1], near["time"], near.get("clock_time"), 1)
        signals[-1].set_xlabel("Time (s)" + ", and clock time" * clocked)
        if "arrival" in axes:
            draw_arrival_times(axes["arrival"], beats, record.duration)
        if rows:
            draw_overview(axes["overview"], rows, record.duration, start, stop)
        title = f"{canvas.label(record.name, 60)}: {len(beats):,} beats, {beats['usable'].sum():,} usable"
        figure.suptitle(title, x=0.01, ha="left", weight="bold")
        if legend:
            figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=6)
        if record.simulated:
            canvas.mark_simulated(figure)
    return figure


def _choose_stretch(
    record: Record, beats: pd.DataFrame, start: float | None, stop: float | None
) -> tuple[float, float]:
    if start is None:
        usable = beats.loc[beats["usable"], "time"]
        first = math.floor(usable.iloc[0]) - 1 if len(usable) else 0
        start = 0.0 if stop is not None else max(min(first, record.duration - _DEFAULT_S), 0.0)
    stop = min(start + _DEFAULT_S if stop is None else stop, record.duration)
    if not 0 <= start < stop:
        raise CufflessError(
            f"{record.name} has no stretch from {start:g} s to {stop:g} s to draw. "
            f"Choose a start before the stop, within its {record.duration:g} s."
        )
    return start, stop


def _cut(segment: Segment, channel: Channel, start: float, stop: float) -> tuple[float, Signal]:
    first = max(math.floor((start - segment.start) * channel.fs), 0)
    return segment.start + first / channel.fs, channel.samples[
        first : math.ceil((stop - segment.start) * channel.fs) + 1
    ]


def _draw_signal(
    panel: Axes, channels: list[tuple[Segment, Channel | None]], start: float, stop: float, name: str
) -> Trace:
    """A long stretch is drawn by its extremes, so that no spike is lost and the file stays small."""
    times, values = [np.array([start - 1])], [np.array([np.nan])]
    for segment, channel in channels:
        if channel is None:
            continue
        origin, samples = _cut(segment, channel, start, stop)
        width = 1 if stop - start <= _DETAIL_S else max(round((stop - start) * channel.fs / _COLUMNS), 1)
        positions = np.arange(0, len(samples), width)
        if width > 1 and len(samples):
            extremes = [extreme.reduceat(samples, positions) for extreme in (np.fmin, np.fmax)]
            samples, positions = np.column_stack(extremes).ravel(), positions.repeat(2)
        times.append(origin + np.append(positions, positions[-1:]) / channel.fs)
        values.append(np.append(np.where(np.isfinite(samples), samples, np.nan), np.nan)[: len(times[-1])])
    trace = np.concatenate(times), np.concatenate(values)
    panel.plot(*trace, color=GREY, linewidth=0.8)
    panel.set_ylabel(name)
    if stop - start > _DETAIL_S and np.isfinite(trace[1]).any():
        # One artefact must not flatten hours of signal.
        low, high = np.nanpercentile(trace[1], [2, 98])
        if low < high:
            panel.set_ylim(low - 0.3 * (high - low), high + 0.3 * (high - low))
    return trace


def _mark(panel: Axes, trace: Trace, times: pd.Series, marker: str, colour: str) -> Artist:
    return panel.plot(times, np.interp(times, *trace, right=np.nan), marker, color=colour, markersize=5)[0]


def _join(
    ecg: Axes, ppg: Axes, trace: Trace, beats: pd.DataFrame, start: float, stop: float
) -> dict[str, Artist]:
    """A line from below each R peak to the steepest point of its own pulse."""
    for beat in beats[(beats["time"] >= start) & (beats["ppg_slope"] <= stop)].itertuples():
        pulse = beat.ppg_slope, float(np.interp(beat.ppg_slope, *trace))
        line = ConnectionPatch(
            (beat.time, 0),
            pulse,
            ecg.get_xaxis_transform(),
            ppg.transData,
            color=BLUE,
            linewidth=0.6,
            linestyle="--",
        )
        line.set_in_layout(False)
        ppg.add_artist(line)
        ecg.axvline(beat.time, color=BLUE, linewidth=0.6, linestyle="--", zorder=0)
    return {"R peak to its pulse": Line2D([], [], color=BLUE, linewidth=0.6, linestyle="--")}


def _draw_second_derivative(
    panel: Axes, segments: list[Segment], beats: pd.DataFrame, ppg: Trace, start: float, stop: float
) -> None:
    rise = np.interp(beats["ppg_peak"], *ppg) - np.interp(beats["ppg_foot"], *ppg)
    sign = -1 if np.nansum(rise) < 0 else 1
    channels: list[tuple[Segment, Channel | None]] = []
    for segment in segments:
        if segment.ppg:
            origin, samples = _cut(segment, segment.ppg, start - 1, stop + 1)
            fs = segment.ppg.fs
            wave = Waveform(lowpass(sign * samples, fs, BeatSettings().ppg_lowpass_hz), fs)
            channels.append((Segment(origin), Channel("", wave.acceleration, wave.fs)))
    trace = _draw_signal(panel, channels, start, stop, "PPG″ (a.u./s²)")
    panel.margins(y=0.22)
    for wave_name in "abcde":
        times = beats[f"ppg_{wave_name}"]
        times = times[times.between(start, stop)]
        _mark(panel, trace, times, ".", BLUE)
        for time in times if stop - start <= 1.5 * _DEFAULT_S else ():
            shift = (0, -8 if wave_name in "bd" else 3)
            spot = time, float(np.interp(time, *trace))
            panel.annotate(
                wave_name, spot, shift, textcoords="offset points", ha="center", size=7, color=BLUE
            )


def _draw_reference(panel: Axes, beats: pd.DataFrame, limits: tuple[float, float]) -> dict[str, Artist]:
    """Each beat's values are a bar as long as the beat."""
    legend: dict[str, Artist] = {}
    times, shown = beats["time"], beats["time"].between(*limits)
    ends = times + beats["rr_next"].fillna(0.5)
    for column, colour in (("sbp", VERMILION), ("dbp", BLUE)):
        bars = panel.hlines(
            beats[column][shown], times[shown], ends[shown], color=colour, linewidth=1.5, zorder=3
        )
        legend[column.upper()] = bars
    return legend | _shade(panel, times, beats["reference_reason"], PURPLE, "No reference", limits)


def _shade(
    panel: Axes, starts: pd.Series, reasons: pd.Series, colour: str, name: str, limits: tuple[float, float]
) -> dict[str, Artist]:
    """Shade each run of beats that share a reason, and name it if there is room."""
    begins = starts.to_numpy()
    ends = np.fmin(np.append(begins[1:], np.nan)[: len(begins)], begins + 2)
    for reason in reasons[reasons != ""].unique():
        runs = find_runs((reasons == reason).to_numpy())
        spans = np.column_stack([begins[runs[:, 0]], ends[runs[:, 1] - 1]]).clip(*limits)
        spans = spans[spans[:, 1] > spans[:, 0]]
        bars = [(begin, end - begin) for begin, end in spans]
        panel.broken_barh(
            bars, (0, 1), transform=panel.get_xaxis_transform(), color=colour, alpha=0.25, linewidth=0
        )
        for begin, end in spans[np.diff(spans).ravel() > 0.012 * (limits[1] - limits[0])]:
            narrow = end - begin < 0.006 * len(reason) * (limits[1] - limits[0])
            panel.text(
                (begin + end) / 2,
                0.98,
                reason,
                transform=panel.get_xaxis_transform(),
                ha="center",
                va="top",
                size=7,
                rotation=90 * narrow,
                clip_on=True,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            )
    return {name: Patch(color=colour, alpha=0.25)}
