"""The error of a sweep's jobs against a number that was swept."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from cuffless.evaluation.wording import target_name
from cuffless.report import canvas
from cuffless.report.canvas import MARKERS, Margins
from cuffless.report.colours import GREY, SERIES

_WIDE_RANGE = 20  # Values that differ by a larger factor get a logarithmic axis.


def error_against(jobs: pd.DataFrame, key: str, others: list[str]) -> Figure | None:
    """A line for each combination of the `others` that were swept. None unless `key` took several numbers."""
    is_number = jobs[key].map(lambda value: isinstance(value, int | float) and not isinstance(value, bool))
    jobs = (
        jobs[is_number & jobs[key].notna() & (jobs["status"] == "FINISHED")]
        .astype({key: float})
        .sort_values(key)
    )
    if jobs[key].nunique() < 2:
        return None
    names = [
        " ".join(f"{other}={job[other]}" for other in others) or "Main model" for _, job in jobs.iterrows()
    ]
    lines = list(jobs.groupby(pd.Series(names, jobs.index), sort=False))
    targets = [target for target in ("sbp", "dbp", "map") if f"{target}_mae" in jobs]
    figure, axes = canvas.panels(len(targets), 2.1, margins=Margins(top=0.38), legend=len(lines) // 2 + 1)
    entries: dict[str, Artist] = {}
    for panel, target in zip(axes, targets, strict=True):
        for number, (name, line) in enumerate(lines):
            colour, marker = SERIES[number % len(SERIES)], MARKERS[number % len(MARKERS)]
            (entries[name],) = panel.plot(line[key], line[f"{target}_mae"], marker=marker, color=colour)
            (baseline,) = panel.plot(line[key], line[f"{target}_baseline_mae"], "--", color=GREY, zorder=1)
        if 0 < _WIDE_RANGE * jobs[key].min() < jobs[key].max():
            panel.set_xscale("log")
            panel.minorticks_off()
        if len(values := jobs[key].unique()) <= 8:
            panel.set_xticks(values, [f"{value:g}" for value in values])
        panel.set(title=target_name(target), xlabel=canvas.label(key, 44), ylabel="MAE (mmHg)")
        panel.set_ylim(bottom=0, top=1.08 * panel.get_ylim()[1])
        panel.grid(axis="y")
    canvas.add_legend(figure, entries | {"Best baseline, no sensor": baseline}, columns=2)
    if jobs["simulated"].any():
        canvas.mark_simulated(figure)
    return figure
