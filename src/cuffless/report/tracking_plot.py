"""Estimate and reference over time, for the best, median and worst subject."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from cuffless.evaluation.assessment import Headline
from cuffless.evaluation.rows import errors_on, rounded
from cuffless.evaluation.wording import number, time_unit
from cuffless.report.canvas import Margins, Style, add_legend, label, panels
from cuffless.report.colours import BLUE, GREY, INK, ORANGE
from cuffless.report.time_axis import add_clock, shade_conditions

_MAX_POINTS = 300
_MIN_SPAN = 12  # mmHg, so that a steady pressure looks steady.
_LINES = {
    "reference": ("Reference", INK, "-"),
    "estimate": ("Estimate", ORANGE, "-"),
    "baseline": ("Best baseline", BLUE, "--"),
}


@dataclass(frozen=True, eq=False)
class _Trace:
    """One subject's points, each the mean of `averaged` rows, in unbroken `run`s. `cuts` are gaps left out.

    `rows` has every row's `time` on the same axis, with any `condition` and `clock_time`.
    """

    points: pd.DataFrame
    averaged: int
    cuts: NDArray
    mae: float
    rows: pd.DataFrame


def tracking(headlines: Sequence[Headline]) -> Figure | None:
    """The best, median and worst subject by MAE, a column a target."""
    chosen = [(headline, subjects) for headline in headlines if (subjects := _examples(headline))]
    if not chosen:
        return None
    depth, roomy = max(len(subjects) for _, subjects in chosen), len(chosen) < 3
    clock_line = 0.12 * ("clock_time" in headlines[0].rows)  # Inches.
    margins = Margins(top=0.38, across=0.55, down=0.55 + clock_line, bottom=0.48 + clock_line)
    height = 1.15 if depth > 1 else 1.8
    figure, axes = panels(len(chosen), height, rows=depth, margins=margins, legend=1)
    entries: dict[str, Artist] = {}
    for column, (headline, subjects) in enumerate(chosen):
        of_target = axes[column :: len(chosen)]
        traces = [_trace(headline, subject) for subject in subjects.values()]
        conditions = headline.rows.get("condition", pd.Series()).unique()
        span = max(trace.points["time"].max() for trace in traces)
        unit, size = time_unit(span / 3) if "clock" in headline.rows else ("", 1)
        for panel, trace, (rank, subject) in zip(of_target, traces, subjects.items(), strict=False):
            entries |= _draw(panel, trace, size)
            time = trace.rows["time"] / size
            shade_conditions(panel, time, trace.rows.get("condition"), conditions)
            add_clock(panel, time, trace.rows.get("clock_time"), size)
            who = label(subject, 20 if roomy else 10)
            panel.set_title(
                f"{headline.name}{rank}: {who}, MAE {number(trace.mae, 1)}", size=7.5 if roomy else 6.5
            )
            panel.locator_params("x", integer=not unit)
            panel.set_ylabel("" if column else "mmHg")
        last = of_target[len(subjects) - 1]
        last.set_xlabel(f"Time from first test row ({unit})" if unit else "Row, in file order")
        last.xaxis.set_label_coords(0.5, -(0.25 + clock_line) / height)
        for panel in of_target[len(subjects) :]:
            panel.remove()
    add_legend(figure, entries)
    return figure


def _examples(headline: Headline) -> dict[str, str]:
    subjects = headline.tables["errors_by_subject"]
    # A subject with a handful of rows is best or worst by luck, and shows nothing over time.
    enough = subjects["n"] >= max(3, min(10, subjects["n"].median()))
    ranked = subjects[enough].sort_values("mae", kind="stable")["subject"].tolist()
    places = {1: {"": 0}, 2: {", best": 0, ", worst": -1}}.get(
        len(ranked), {", best": 0, ", median": len(ranked) // 2, ", worst": -1}
    )
    return {rank: ranked[place] for rank, place in places.items()} if ranked else {}


def _trace(headline: Headline, subject: str) -> _Trace:
    rows = headline.rows[headline.rows["subject"].astype(str) == subject]
    points = rows.reindex(columns=["reference", "estimate", "lower", "upper"]).astype(float)
    if headline.baseline is not None:
        points["baseline"] = points["reference"] + errors_on(rows, headline.baseline)
    timed = "clock" in rows
    steps = np.diff(rows["clock"].to_numpy(float)) if timed else np.ones(len(rows) - 1)
    typical = np.median(steps[steps > 0]) if steps.any() else 1
    recorded = typical * len(rows)
    gaps = steps > max(10 * typical, recorded / 25)
    # Hours without a row would squeeze the rows into slivers.
    long = (
        gaps & (steps > recorded / 10) & (steps[gaps].sum() > 1.5 * recorded) & (len(rows) > _MAX_POINTS / 3)
    )
    time = np.cumsum([0 if timed else 1, *np.where(long, 0, steps)])
    points = points.assign(time=time, run=np.cumsum([0, *gaps]))
    averaged = -(-len(rows) // _MAX_POINTS)
    group = points.groupby("run").cumcount().rename("group") // averaged
    means = points.groupby(["run", group]).mean().reset_index("run")
    return _Trace(
        rounded(means),
        averaged,
        time[1:][long],
        rows["error"].abs().mean(),
        rows.filter(["condition", "clock_time"]).assign(time=time),
    )


def _draw(panel: Axes, trace: _Trace, unit: int) -> dict[str, Artist]:
    run = trace.points["run"].to_numpy()

    def broken(values: pd.Series | NDArray) -> NDArray:
        return np.insert(np.asarray(values, float), np.flatnonzero(np.diff(run)) + 1, np.nan)

    # A reading with a gap on both sides makes no line, so it needs a dot.
    dotted = broken((np.bincount(run)[run] == 1) | (len(run) <= 40)) == 1
    style: Style = {"marker": "o", "markevery": dotted, "markersize": 2, "linewidth": 0.8}
    series = {name: broken(values) for name, values in trace.points.items()}
    time = series["time"] / unit
    entries: dict[str, Artist] = {}
    for column, (name, colour, dash) in _LINES.items():
        if column in series:
            (entries[name],) = panel.plot(time, series[column], color=colour, linestyle=dash, **style)
    if trace.points["lower"].notna().any():
        band: Style = {"color": ORANGE, "alpha": 0.18, "linewidth": 0}
        panel.fill_between(time, series["lower"], series["upper"], **band)
        entries["Prediction interval"] = Patch(**band)
    for cut in trace.cuts:
        entries["Gap, not counted in time"] = panel.axvline(cut / unit, color=GREY, linestyle=":")
    if trace.averaged > 1:
        note = f"means of {trace.averaged:,} rows"
        panel.text(1, 0.02, note, transform=panel.transAxes, ha="right", size=6.5, style="italic")
    low, high = panel.get_ylim()
    if high - low < _MIN_SPAN:
        panel.set_ylim((low + high - _MIN_SPAN) / 2, (low + high + _MIN_SPAN) / 2)
    return entries
