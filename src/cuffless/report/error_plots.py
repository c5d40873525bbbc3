"""The models compared, and where the headline model's errors lie."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cuffless.evaluation.assessment import Headline
from cuffless.evaluation.wording import number, target_name
from cuffless.report.canvas import Margins, Style, add_legend, label, name_rows, panels, room_for
from cuffless.report.colours import BLUE, GREY, ORANGE, SKY

MAX_MODELS = 40
MIN_IN_RANGE = 10
_MAX_SUBJECTS = 300
_BASELINE: Style = {"color": GREY, "marker": "s", "markerfacecolor": "white"}


def models_compared(metrics: pd.DataFrame) -> Figure | None:
    """Each model's MAE and its interval, lowest first, with a line through the best baseline."""
    by_model = metrics.groupby("model", sort=False).agg(
        mae=("mae", "mean"), baseline=("baseline", "any"), headline=("headline", "any")
    )
    if len(by_model) < 2:
        return None
    by_model = by_model.sort_values(["baseline", "mae"], kind="stable")
    shown = (np.arange(len(by_model)) < MAX_MODELS) | by_model["baseline"] | by_model["headline"]
    order = by_model.index[shown]
    names = [label(name) for name in order]
    targets = metrics[metrics["model"].isin(order)].groupby("target", sort=False)
    margins = Margins(left=room_for(names), top=0.38, across=0.25)
    figure, axes = panels(targets.ngroups, 0.19 * len(names) + 0.1, margins=margins, legend=1)
    name_rows(axes, names)
    entries: dict[str, Artist] = {}
    for panel, (target, scores) in zip(axes, targets, strict=True):
        kinds: dict[str, tuple[pd.Series, Style]] = {
            "Headline model": (scores["headline"], {"color": BLUE, "marker": "D"}),
            "Other model": (~scores["headline"] & ~scores["baseline"], {"color": SKY, "marker": "o"}),
            "Baseline, no sensor": (~scores["headline"] & scores["baseline"], _BASELINE),
        }
        for kind, (members, style) in kinds.items():
            if len(members_scores := scores[members]):
                y = order.get_indexer(members_scores["model"])
                panel.hlines(y, members_scores["mae_low"], members_scores["mae_high"], color=style["color"])
                (entries[kind],) = panel.plot(members_scores["mae"], y, linestyle="", **style)
        if scores["baseline"].any():
            lowest = scores.loc[scores["baseline"], "mae"].min()
            entries["Best baseline"] = panel.axvline(lowest, color=ORANGE, linestyle="--", zorder=1)
        _keep_legible(panel, scores, order)
        panel.set(title=target_name(target), xlabel="MAE (mmHg)")
    add_legend(figure, entries)
    return figure


def _keep_legible(panel: Axes, scores: pd.DataFrame, order: pd.Index) -> None:
    """End the axis before a model that has blown up squeezes the rest, and write its value at the edge."""
    limit = max(4 * scores["mae"].median(), 1.2 * scores.loc[scores["headline"], "mae"].max(), 1)
    end = min(limit, 1.05 * scores[["mae", "mae_high"]].max(axis=None)) or 1
    panel.set_xlim(0, end)
    for row in scores[scores["mae"] > end].itertuples():
        y = order.get_loc(row.model)
        panel.text(end, y, f"{row.mae:.4g} →", ha="right", va="center", size=7, backgroundcolor="white")


def errors_by_subject(headlines: Sequence[Headline]) -> Figure | None:
    """Every subject's MAE from best to worst, beside the best baseline's for the same subject."""
    if all(headline.score["subjects"] < 2 for headline in headlines):
        return None
    figure, axes = panels(len(headlines), 1.7, margins=Margins(top=0.38, across=0.5), legend=1)
    entries: dict[str, Artist] = {}
    for panel, headline in zip(axes, headlines, strict=True):
        subjects = headline.tables["errors_by_subject"].sort_values("mae", kind="stable")
        shown = np.unique(np.linspace(0, len(subjects) - 1, _MAX_SUBJECTS).round().astype(int))
        subjects, size = subjects.iloc[shown], 3.5 if len(shown) < 60 else 2
        style: Style = {"linestyle": "", "markersize": size, "markeredgewidth": 0.6, "clip_on": False}
        (entries["Headline model"],) = panel.plot(shown + 1, subjects["mae"], marker="o", color=BLUE, **style)
        if headline.baseline is not None:
            (entries["Best baseline"],) = panel.plot(
                shown + 1, subjects["baseline_mae"], zorder=1, **_BASELINE, **style
            )
        panel.locator_params("x", integer=True)
        panel.set(title=headline.name, xlabel="Subjects, best to worst")
        _scale_errors(panel, subjects[["mae", "baseline_mae"]].stack().dropna())
        panel.grid(axis="y")
    axes[0].set_ylabel("MAE (mmHg)")
    add_legend(figure, entries)
    return figure


def _scale_errors(panel: Axes, errors: pd.Series) -> None:
    """From zero, and logarithmic above 1 mmHg if a few subjects would flatten the rest."""
    if errors.max() > 8 * max(errors.median(), 1):
        panel.set_yscale("symlog", linthresh=1, linscale=0.3)
        ticks = [tick for tick in (0, 1, 3, 10, 30, 100, 300) if tick <= errors.max()]
        panel.set_yticks(ticks, [str(tick) for tick in ticks])
        panel.minorticks_off()
    panel.set_ylim(0, 1.1 * errors.max() or 1)


def errors_by_range(headlines: Sequence[Headline], table: str, x_label: str) -> Figure | None:
    """MAE and mean error from one of the headline's tables, whose first column names the ranges."""
    filled = ((one, one.tables[table][one.tables[table]["n"] >= MIN_IN_RANGE]) for one in headlines)
    ranged = [(headline, ranges) for headline, ranges in filled if len(ranges) > 1]
    if not ranged:
        return None
    margins = Margins(top=0.38, across=0.5, bottom=0.82)
    figure, axes = panels(len(ranged), 1.6, margins=margins, legend=1)
    entries: dict[str, Artist] = {}
    for panel, (headline, ranges) in zip(axes, ranged, strict=True):
        x = np.arange(len(ranges))
        panel.axhline(0, color=GREY, linewidth=0.6)
        (entries["MAE"],) = panel.plot(x, ranges["mae"], marker="o", color=BLUE, zorder=3)
        (entries["Mean error"],) = panel.plot(x, ranges["me"], marker="^", color=ORANGE, linestyle=":")
        if headline.baseline is not None:
            (entries["MAE of the best baseline"],) = panel.plot(
                x, ranges["baseline_mae"], linestyle="--", **_BASELINE
            )
        if "coverage" in ranges:
            entries["Top row: coverage, %"] = Patch(visible=False)
            for place, share in enumerate(ranges["coverage"]):
                panel.text(
                    place, 0.94, number(share, 0), transform=panel.get_xaxis_transform(), ha="center", size=7
                )
            panel.margins(y=0.18)
        panel.set_xticks(x, ranges.iloc[:, 0], rotation=35, ha="right", rotation_mode="anchor", size=7)
        panel.set(title=headline.name, xlabel=x_label)
        panel.xaxis.set_label_coords(0.5, -0.37)
        panel.grid(axis="y")
    axes[0].set_ylabel("mmHg")
    add_legend(figure, entries)
    return figure
