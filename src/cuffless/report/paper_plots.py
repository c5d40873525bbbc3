"""The charts that go with a paper's own tables."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cuffless.evaluation.results import Chart
from cuffless.evaluation.wording import target_name
from cuffless.report.canvas import MARKERS, Margins, add_legend, label, name_rows, panels, room_for
from cuffless.report.colours import INK, SERIES, VERMILION

MAX_BARS = 40
_LEGEND_COLUMNS = 3


def draw_chart(table: pd.DataFrame, chart: Chart) -> Figure | None:
    """A panel a target. Bars lie on their side, so that their names can be read."""
    table = table.dropna(subset=[chart.x, chart.y])
    if table.empty:
        return None
    if chart.kind == "signals":
        return _signals(table, chart)
    table = table.assign(_series=table[chart.series].astype(str) if chart.series else "")
    series = list(table["_series"].unique())
    key = next((name for name in ("panel", "target") if name in table), None)
    parts = dict(list(table.groupby(key, sort=False))) if key else {"": table}
    legend = -(-len(series) // _LEGEND_COLUMNS) if chart.series else 0
    entries: dict[str, Artist] = {}
    if chart.kind == "bars":
        order = pd.Index(table[chart.x].unique()[:MAX_BARS])
        names = [label(name) for name in order]
        margins = Margins(left=room_for(names), top=0.38, across=0.3, bottom=0.6)
        height = max(0.16, 0.09 * len(series) + 0.06) * len(names) + 0.1
        figure, axes = panels(len(parts), height, margins=margins, legend=legend)
        name_rows(axes, names)
        for panel, part in zip(axes, parts.values(), strict=True):
            entries |= _bars(panel, part[part[chart.x].isin(order)], chart, order, series)
    else:
        figure, axes = panels(
            len(parts), 2.1, margins=Margins(top=0.38, across=0.5, bottom=0.6), legend=legend
        )
        for panel, part in zip(axes, parts.values(), strict=True):
            entries |= _POINTS[chart.kind](panel, part, chart, series)
        axes[0].set_ylabel(chart.y_label)
    for panel, target in zip(axes, parts, strict=True):
        across = chart.y_label if chart.kind == "bars" else chart.x_label
        panel.set(
            title=label(target, 40) if key == "panel" else target_name(target),
            xlabel=textwrap.fill(across, 90 // len(parts)),
        )
    if chart.series:
        add_legend(figure, entries, _LEGEND_COLUMNS)
    return figure


def _signals(table: pd.DataFrame, chart: Chart) -> Figure:
    """A row of panels for each signal. The last of its three steps is drawn as marks on the second."""
    signals, margins = table.groupby("signal", sort=False), Margins(top=0.38, across=0.5, down=0.3)
    figure, axes = panels(2, 0.9, rows=signals.ngroups, margins=margins)
    steps = table[chart.series].unique()
    for left, right, (signal, rows) in zip(axes[::2], axes[1::2], signals, strict=True):
        for panel, step, style in zip((left, right, right), steps, ("-", "-", "o"), strict=False):
            points = rows[rows[chart.series] == step]
            panel.plot(
                points[chart.x],
                points[chart.y],
                style,
                color=INK if style == "-" else VERMILION,
                lw=0.7,
                ms=3,
            )
        left.set_ylabel(signal)
    for panel, title, lowest in zip(
        axes, (steps[0], ", with the ".join(steps[1:]).capitalize()), axes[-2:], strict=False
    ):
        panel.set_title(title)
        lowest.set_xlabel(chart.x_label)
    return figure


def _bars(
    panel: Axes, part: pd.DataFrame, chart: Chart, order: pd.Index, series: list[str]
) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    thickness = 0.76 / len(series)
    for position, name in enumerate(series):
        rows, colour = part[part["_series"] == name], SERIES[position % len(SERIES)]
        y = order.get_indexer(rows[chart.x]) + (position - (len(series) - 1) / 2) * thickness
        value = rows[chart.y].to_numpy(float)
        # Thick lines are one artist, where bars would be one each and several times slower.
        points = 72 * panel.bbox.height / panel.figure.dpi / (len(order) + 0.2)
        panel.hlines(y, np.zeros(len(y)), value, color=colour, linewidth=0.92 * thickness * points)
        for level in y[value == 0]:
            panel.text(0, level, " 0", va="center", size=7)
        if chart.spread:
            spread = rows[chart.spread].to_numpy(float)
            panel.hlines(y, value - spread, value + spread, color=INK, linewidth=0.7)
        entries[name] = Patch(color=colour)
    if (part[chart.y] >= 0).all():
        panel.set_xlim(left=0)
    return entries


def _dots(panel: Axes, part: pd.DataFrame, chart: Chart, series: list[str]) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for position, name in enumerate(series):
        rows = part[part["_series"] == name]
        (entries[name],) = panel.plot(
            rows[chart.x],
            rows[chart.y],
            linestyle="",
            marker=MARKERS[position % len(MARKERS)],
            color=SERIES[position % len(SERIES)],
            alpha=0.7,
            markeredgewidth=0,
            rasterized=len(part) > 3000,
        )
    for position, column in enumerate(chart.levels):
        panel.axhline(
            part[column].iloc[0], color=VERMILION, linestyle="--" if position else "-", linewidth=0.8
        )
    if chart.identity:
        panel.axline((part[chart.x].mean(),) * 2, slope=1, color=VERMILION, linewidth=0.8)
    panel.grid()
    return entries


def _lines(panel: Axes, part: pd.DataFrame, chart: Chart, series: list[str]) -> dict[str, Artist]:
    """The first series is the reference."""
    entries: dict[str, Artist] = {}
    for position, name in enumerate(series):
        rows = part[part["_series"] == name]
        colour, width = (SERIES[(position - 1) % len(SERIES)], 0.8) if position else (INK, 1.3)
        (entries[name],) = panel.plot(rows[chart.x], rows[chart.y], color=colour, linewidth=width)
    return entries


def _histogram(panel: Axes, part: pd.DataFrame, chart: Chart, series: list[str]) -> dict[str, Artist]:
    """`x` holds the middles of equal bins, of which the empty ones are missing."""
    middles = part[chart.x].to_numpy(float)
    width = np.diff(middles).min() if len(middles) > 1 else 1
    counts = np.bincount(((middles - middles[0]) / width).round().astype(int), part[chart.y])
    panel.stairs(counts, middles[0] + width * (np.arange(len(counts) + 1) - 0.5), fill=True, color=SERIES[0])
    return {}


_POINTS = {"scatter": _dots, "lines": _lines, "histogram": _histogram}
