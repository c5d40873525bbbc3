"""The main model's errors and skill within each group of rows."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from cuffless.evaluation.wording import target_name
from cuffless.report import canvas
from cuffless.report.canvas import Margins
from cuffless.report.colours import BLUE, GREY, INK

MAX_GROUPS = 40


def errors_by_group(scores: pd.DataFrame) -> Figure:
    """From the table of `score_groups`: a row of panels for each target, with the MAE and the skill."""
    last = scores[scores["model"] == "last_reading"].set_index(["target", "group"])["mae"].rename("last_mae")
    scores = scores[scores["headline"]].join(last, on=["target", "group"])
    counts = scores.groupby("group")["n"].max()
    order = pd.Index(scores["group"].unique()[:MAX_GROUPS])
    names, targets = (
        [f"{canvas.label(name)} (n = {counts[name]:,})" for name in order],
        scores[scores["group"].isin(order)].groupby("target", sort=False),
    )
    margins = Margins(left=canvas.room_for(names), top=0.38, across=0.3)
    figure, axes = canvas.panels(2, 0.2 * len(names) + 0.2, rows=targets.ngroups, margins=margins, legend=1)
    entries: dict[str, Artist] = {}
    for errors, skill, (target, rows) in zip(axes[::2], axes[1::2], targets, strict=True):
        canvas.name_rows([errors, skill], names)
        y = order.get_indexer(rows["group"])
        (entries[rows["model"].iloc[0]],) = errors.plot(rows["mae"], y, "D", color=BLUE, zorder=3)
        if rows["baseline_mae"].notna().any():
            (entries["Best baseline, no sensor"],) = errors.plot(
                rows["baseline_mae"], y, "s", color=GREY, mfc="white"
            )
        if rows["last_mae"].notna().any():
            (entries["Last reading"],) = errors.plot(rows["last_mae"], y, "x", color=INK)
        errors.set(title=target_name(target), xlabel="MAE (mmHg)")
        errors.set_xlim(0, 1.1 * np.nanmax(rows[["mae", "baseline_mae", "last_mae"]].to_numpy(float)) or 1)
        skill.axvline(0, color=GREY, linewidth=0.8)
        skill.hlines(y, rows["skill_low"], rows["skill_high"], color=BLUE)
        skill.plot(rows["skill"], y, "D", color=BLUE)
        lowest = np.nanmin([-0.5, *(1.2 * rows["skill"]), *rows["skill_low"].clip(-1)])
        skill.set_xlim(lowest, 1)
        beyond = y[rows["skill_low"] < lowest]
        skill.plot(np.full(len(beyond), lowest), beyond, "<", color=BLUE, clip_on=False)
        skill.set_xlabel(
            "Skill, with its 95% confidence interval" if rows["skill"].notna().any() else "Skill is unknown"
        )
    canvas.add_legend(figure, entries)
    return figure
