"""How estimates agree with the reference: reading by reading, and in their changes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from cuffless.evaluation.assessment import Headline
from cuffless.evaluation.standards import MIN_CHANGE
from cuffless.evaluation.wording import duration, number
from cuffless.report.canvas import Margins, label, panels
from cuffless.report.clouds import Cloud, draw_clouds
from cuffless.report.colours import ORANGE, VERMILION

_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
Limits = tuple[float, float]


def bland_altman(headlines: Sequence[Headline]) -> Figure:
    figure, axes = _square_panels(headlines)
    clouds = []
    for panel, headline in zip(axes, headlines, strict=True):
        rows, me, sd = headline.rows, headline.score["me"], headline.score["sd"]
        low, high = headline.score["agreement_low"], headline.score["agreement_high"]
        lines = {"mean": me} | ({"upper": high, "lower": low} if sd > 0 else {})
        mean = (rows["reference"] + rows["estimate"]) / 2
        panel.set(xlim=_limits(mean), ylim=_limits(rows["error"], also=[-5, 5, *lines.values()]))
        clouds.append(Cloud(panel, mean.to_numpy(), rows["error"].to_numpy()))
        for name, level in lines.items():
            panel.axhline(level, color=VERMILION, linestyle="-" if name == "mean" else "--", linewidth=0.8)
        key = f"mean {number(me, 1)}"
        if sd > 0:
            key += f", limits {number(low, 1)} to {number(high, 1)}"
        _remark(panel, key)
        panel.set_xlabel("Mean of the two (mmHg)")
    axes[0].set_ylabel("Estimate − reference (mmHg)")
    draw_clouds(figure, clouds, "Readings")
    return figure


def estimate_against_reference(headlines: Sequence[Headline]) -> Figure:
    figure, axes = _square_panels(headlines)
    clouds = []
    for panel, headline in zip(axes, headlines, strict=True):
        clouds.append(_against_identity(panel, headline.rows))
        score = headline.score
        _remark(panel, f"r {number(score['r'])}, within subjects {number(score['r_within'])}")
        panel.set_xlabel("Reference (mmHg)")
    axes[0].set_ylabel("Estimate (mmHg)")
    draw_clouds(figure, clouds, "Readings")
    return figure


def change_against_change(headlines: Sequence[Headline]) -> Figure | None:
    paired = [headline for headline in headlines if len(headline.changes)]
    if not paired:
        return None
    figure, axes = _square_panels(paired)
    clouds = []
    for panel, headline in zip(axes, paired, strict=True):
        least = MIN_CHANGE.get(headline.target, 0)
        clouds.append(_against_identity(panel, headline.changes, [-least, least]))
        panel.add_patch(Rectangle((-least, -least), 2 * least, 2 * least, fill=False, color=ORANGE, zorder=3))
        _remark(panel, f"over {duration(headline.score['change_interval'])}")
        panel.set_xlabel("True change (mmHg)")
    axes[0].set_ylabel("Estimated change (mmHg)")
    draw_clouds(figure, clouds, "Changes")
    return figure


def change_since_calibration(headlines: Sequence[Headline]) -> Figure | None:
    """What is left once the calibration's own pressure is taken away (Mukkamala et al., 2021)."""
    calibrated = [headline for headline in headlines if len(headline.tables["errors_by_change"])]
    if not calibrated:
        return None
    figure, axes = _square_panels(calibrated)
    clouds = []
    for panel, headline in zip(axes, calibrated, strict=True):
        rows = headline.rows
        changes = rows[["reference", "estimate"]].sub(rows["calibration_pressure"], axis=0).dropna()
        clouds.append(_against_identity(panel, changes))
        panel.axhline(0, color=ORANGE, linewidth=0.8, linestyle="--", zorder=3)
        if changes.std().min() > 1e-6:
            slope = changes.cov().iloc[0, 1] / changes["reference"].var()
            _remark(panel, f"r {number(changes.corr().iloc[0, 1])}, slope {number(slope)}")
        panel.set_xlabel("True change (mmHg)")
    axes[0].set_ylabel("Estimate − calibration (mmHg)")
    draw_clouds(figure, clouds, "Readings")
    return figure


def _square_panels(headlines: Sequence[Headline]) -> tuple[Figure, list[Axes]]:
    columns = len(headlines)
    margins = Margins(right=0.85, top=0.38, across=0.5)
    figure, axes = panels(columns, {1: 3.0, 2: 2.5}.get(columns, 1.7), margins=margins)
    for panel, headline in zip(axes, headlines, strict=True):
        panel.set_title(f"{headline.name}: {label(headline.score['model'], 30 if columns < 3 else 18)}")
    return figure, axes


def _limits(*clouds: pd.Series, also: ArrayLike = ()) -> Limits:
    """Room for all but values so wild that they would squeeze the rest into a blot, and for a remark above."""
    ends = [*np.asarray(also, float)]
    for values in clouds:
        low, high = np.quantile(values, [0.01, 0.99])
        reach = max(0.6 * (high - low), 20)
        ends += [max(values.min(), low - reach), min(values.max(), high + reach)]
    margin = max(0.05 * np.ptp(ends), 1, 1e-6 * np.abs(ends).max())
    return round(min(ends) - margin, 3), round(max(ends) + 2.5 * margin, 3)


def _against_identity(panel: Axes, rows: pd.DataFrame, also: ArrayLike = ()) -> Cloud:
    limits = _limits(rows["reference"], rows["estimate"], also=also)
    panel.plot(limits, limits, color=VERMILION, linewidth=0.8, zorder=3)
    panel.set(xlim=limits, ylim=limits)
    return Cloud(panel, rows["reference"].to_numpy(), rows["estimate"].to_numpy())


def _remark(panel: Axes, text: str) -> None:
    panel.text(0.03, 0.985, text, transform=panel.transAxes, va="top", size=7, bbox=_BACKING, zorder=4)
