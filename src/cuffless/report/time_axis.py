"""What every plot over time shows of the experiment: its conditions as shading, and the clock."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from cuffless.evaluation.wording import NO_GROUP
from cuffless.report.canvas import Style, label
from cuffless.report.colours import GREEN, GREY, PURPLE, SKY, VERMILION

_COLOURS = (GREY, VERMILION, SKY, GREEN, PURPLE)
_MAX_STRETCHES, _MAX_NAMED = 200, 20
_ALPHA = 0.11


def shade_conditions(
    panel: Axes, time: pd.Series, conditions: pd.Series | None, order: Iterable[str] = ()
) -> None:
    """Shade each run of points with one condition, and name it. `order` keeps the colours alike in several panels."""
    if conditions is None or conditions.empty:
        return
    names, moments = conditions.astype("str").fillna("").to_numpy(object), time.to_numpy(float)
    starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    edges = np.concatenate([moments[:1], (moments[starts[1:]] + moments[starts[1:] - 1]) / 2, moments[-1:]])
    known = [name for name in dict.fromkeys([*order, *names[starts]]) if name not in ("", NO_GROUP)]
    for name, start, stop in (
        zip(names[starts], edges, edges[1:], strict=False) if len(starts) <= _MAX_STRETCHES else ()
    ):
        if name in known:
            colour = _COLOURS[known.index(name) % len(_COLOURS)]
            panel.axvspan(start, stop, color=colour, alpha=_ALPHA, lw=0, zorder=0)
            if len(starts) <= _MAX_NAMED:
                place: Style = {
                    "transform": panel.get_xaxis_transform(),
                    "ha": "center",
                    "va": "top",
                    "clip_on": True,
                }
                panel.text((start + stop) / 2, 0.99, label(name, 16), size=6, style="italic", **place)


def add_clock(panel: Axes, time: pd.Series, clock_times: pd.Series | None, unit: float) -> bool:
    """Put the time of day under each tick. `time` is in the axis's unit of so many seconds."""
    if clock_times is None:
        return False
    some = slice(None, None, 1 + len(time) // 2000)
    parts = clock_times.iloc[some].astype("str").str.extract(r"(\d\d):(\d\d):([\d.]+)").astype(float)
    seconds = parts.to_numpy() @ (3600, 60, 1)
    moments, seconds = time.iloc[some].to_numpy(float)[np.isfinite(seconds)], seconds[np.isfinite(seconds)]
    if not len(seconds):
        return False

    def spell(tick: float, _: object) -> str:
        nearest = np.abs(moments - tick).argmin()
        clock = pd.Timestamp(round(seconds[nearest] + (tick - moments[nearest]) * unit), unit="s")
        return f"{tick:g}\n{clock:%H:%M:%S}" if unit == 1 else f"{tick:g}\n{clock:%H:%M}"

    panel.xaxis.set_major_formatter(FuncFormatter(spell))
    return True
