"""The estimates of one recording over time, with their intervals and flags."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cuffless.evaluation.wording import time_unit
from cuffless.report.canvas import PAGE_WIDTH, add_legend, house_style, label, mark_simulated, save
from cuffless.report.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION
from cuffless.report.time_axis import add_clock, shade_conditions

_COLOURS = {"sbp": ORANGE, "map": PURPLE, "dbp": BLUE}
_MAX_POINTS = 1500
_LONGEST_PAUSE_S = 5.0


def save_estimate_plot(
    table: pd.DataFrame, name: str, path: Path, measured: pd.DataFrame | None = None
) -> None:
    """Draw a table that `Model.predict` gave, and any `measured` beats. Of a long record, a point is a short median."""
    with house_style():
        figure = Figure(figsize=(PAGE_WIDTH, 4))
        main, strip = figure.subplots(2, sharex=True, height_ratios=(5, 1))
        figure.subplots_adjust(left=0.125, right=0.98, top=0.92, bottom=0.24, hspace=0.06)
        span = float(np.ptp(table["time"]))
        unit, size = time_unit(span / 3)
        step = span / _MAX_POINTS if len(table) > _MAX_POINTS else 0
        entries = _draw_pressures(main, table[table["usable"]], step, size)
        entries |= _draw_known(main, table, measured, step, size)
        _draw_flags(strip, table, size)
        state = "" if table["calibration"].any() else ", NOT CALIBRATED"
        main.set_title(f"{label(name, 36)}: estimated pressure{state}")
        main.set_ylabel(f"mmHg, median of each {step:.2g} s" if 0 < step < 99 else "mmHg")
        main.grid(axis="y")
        shade_conditions(main, table["time"] / size, table.get("condition"))
        clocked = add_clock(strip, table["time"] / size, table.get("clock_time"), size)
        strip.set_xlabel(f"Time ({unit})" + ", and clock time" * clocked)
        add_legend(figure, entries, columns=4)
        if table["simulated"].any():
            mark_simulated(figure)
        save(figure, path)


def _draw_pressures(panel: Axes, beats: pd.DataFrame, step: float, unit: int) -> dict[str, Artist]:
    points = beats.select_dtypes("float")
    points = points.groupby(beats["time"] // step).median() if step else points
    gaps = np.flatnonzero(np.diff(points["time"]) > max(_LONGEST_PAUSE_S, 2 * step)) + 1

    def broken(column: str) -> NDArray:
        return np.insert(points[column].to_numpy(), gaps, np.nan)

    entries: dict[str, Artist] = {}
    time = broken("time") / unit
    for target, colour in _COLOURS.items():
        if target in points:
            (entries[target.upper()],) = panel.plot(time, broken(target), ".-", color=colour, lw=0.6, ms=1.2)
        # Its band would only muddy the two around it.
        if target in points and not (target == "map" and "sbp" in points):
            entries[f"{target.upper()}, 90% prediction interval"] = panel.fill_between(
                time, broken(f"{target}_lower"), broken(f"{target}_upper"), color=colour, alpha=0.2, lw=0
            )
    return entries


def _draw_known(
    panel: Axes, table: pd.DataFrame, measured: pd.DataFrame | None, step: float, unit: int
) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    targets = [name for name in ("sbp", "dbp") if name in table]
    if measured is not None and targets and len(beats := measured[["time", *targets]].dropna()):
        beats = beats.groupby(beats["time"] // step).median() if step else beats
        entries["Arterial line"] = panel.plot(beats["time"] / unit, beats[targets], ".", color=INK, ms=1)[0]
    if targets and len(readings := pd.DataFrame(table.attrs.get("readings", []))):
        entries["Cuff reading"] = panel.plot(
            readings["end"] / unit, readings[targets], "o", color=GREEN, mec="white", ms=6
        )[0]
    return entries


def _draw_flags(panel: Axes, table: pd.DataFrame, unit: int) -> None:
    flags = {
        "Unusable": (~table["usable"], GREY),
        "Out of range": (table["out_of_range"].fillna(False), VERMILION),
        "Calibration": (table["calibration"], GREEN),
    }
    if "reading_due" in table:
        flags["Reading due"] = table["reading_due"].fillna(False), PURPLE
    step = float(np.ptp(table["time"])) / _MAX_POINTS or 1.0
    for height, (flagged, colour) in enumerate(flags.values()):
        # Where beats are closer than the eye can part, a mark is as dark as its share of flagged beats.
        shares = flagged.astype(float).groupby(table["time"] // step).mean()
        if len(shares := shares[shares > 0]):
            time = (shares.index.to_numpy() + 0.5) * step / unit
            width = 0.9 if len(table) <= _MAX_POINTS else 0.35
            panel.vlines(time, height - 0.35, height + 0.35, color=colour, alpha=shares.to_numpy(), lw=width)
    panel.set_yticks(range(len(flags)), list(flags))
    panel.set_ylim(-0.6, len(flags) - 0.4)
    panel.tick_params(axis="y", length=0)
