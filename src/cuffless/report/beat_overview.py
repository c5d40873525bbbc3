"""The panels of the beat plot that show a whole record: its arrival times, and where its beats are usable."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cuffless.report.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from cuffless.report.time_axis import add_clock, shade_conditions
from cuffless.signals.filters import Signal

_COLUMNS = 2000
_MEDIAN_BEATS, _GAP_S = 11, 10


def draw_arrival_times(panel: Axes, beats: pd.DataFrame, duration: float) -> None:
    """Before and after the monitor's sawtooth and steps were subtracted."""
    usable, (_, seconds) = beats[beats["usable"]], _time_unit(duration)
    after = 1000 * usable["pat_slope"]
    before = after + 1000 * usable.filter(["sawtooth", "delay_step"]).sum(axis=1)
    corrected, time = bool((before - after).abs().max() > 0), usable["time"] / seconds
    series = (
        [(before, ORANGE, "Before correction"), (after, BLUE, "After")] if corrected else [(after, GREY, "")]
    )
    # Breathing scatters single beats by as much as a tooth is high, so a median is drawn through them.
    gap = usable["time"].diff() > _GAP_S
    for arrival, colour, label in series:
        panel.plot(time, arrival, ".", color=colour, markersize=1.5, alpha=0.3, rasterized=True)
        level = arrival.rolling(_MEDIAN_BEATS, center=True, min_periods=1).median().mask(gap)
        panel.plot(time, level, color=colour, linewidth=0.9, label=label, rasterized=True)
    if corrected:
        panel.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderaxespad=0)
    shade_conditions(panel, beats["time"] / seconds, beats.get("condition"))
    add_clock(panel, beats["time"] / seconds, beats.get("clock_time"), seconds)
    low, high = np.nanpercentile([before, after], [1, 99])
    margin = 0.15 * (high - low) + 2
    panel.set(xlim=(0, duration / seconds), ylim=(low - margin, high + margin), ylabel="Arrival time (ms)")


def _time_unit(duration: float) -> tuple[str, int]:
    return ("min", 60) if duration > 900 else ("s", 1)


def overview_rows(beats: pd.DataFrame) -> dict[str, tuple[Signal, str]]:
    rows = {"usable": (beats.loc[beats["usable"], "time"].to_numpy(), GREEN)}
    for column, prefix, colour in (("reason", "", ORANGE), ("reference_reason", "pressure: ", PURPLE)):
        for reason in beats[column].value_counts().index:
            if reason not in ("", "no pressure channel"):
                rows[f"{prefix}{reason}"] = beats.loc[beats[column] == reason, "time"].to_numpy(), colour
    return rows


def draw_overview(
    panel: Axes, rows: dict[str, tuple[Signal, str]], duration: float, start: float, stop: float
) -> None:
    unit, seconds = _time_unit(duration)
    for row, (times, colour) in enumerate(rows.values()):
        ticks = np.unique(np.round(times / duration * _COLUMNS)) * duration / _COLUMNS / seconds
        panel.vlines(ticks, row - 0.38, row + 0.38, color=colour, linewidth=0.7)
    panel.axvspan(start / seconds, stop / seconds, fill=False, color=INK, linewidth=1, zorder=3)
    panel.set_yticks(range(len(rows)), [f"{name} ({len(times):,})" for name, (times, _) in rows.items()])
    panel.set(xlim=(0, duration / seconds), ylim=(len(rows) - 0.5, -0.5))
    panel.set_xlabel(f"The whole record ({unit}); the frame marks the stretch above")
