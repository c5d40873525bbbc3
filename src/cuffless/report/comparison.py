"""A paper's figure, our variants and their best baselines, side by side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cuffless.evaluation.results import Paper
from cuffless.evaluation.wording import data_name, number, target_name
from cuffless.report import canvas
from cuffless.report.colours import BLUE, GREY, INK, ORANGE, PALE

SUMMARIES = {
    "pooled": "over all rows",
    "mean_of_folds": "averaged over folds",
    "range_of_subjects": "by patient",
}
_FIRST = ("published", "strict")
_KEYS = ["protocol", "dataset", "label"]
_RANGE = re.compile(r"(\d+\.?\d*)\s*(?:–|-|to)\s*(\d+\.?\d*)")
_STYLES = {"published": (ORANGE, "^"), "strict": (BLUE, "o")}


@dataclass(frozen=True, eq=False)
class Experiment:
    """A protocol on one data set, with the rows of metrics.csv for each variant that has run.

    `paper_models` names the paper's model in each variant where that is known; it may differ between them.
    """

    protocol: str
    dataset: str
    label: str
    simulated: bool
    paper: Paper | None
    variants: dict[str, pd.DataFrame]
    paper_models: dict[str, str]

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(target for table in self.variants.values() for target in table["target"]))

    def printed(self, target: str) -> dict[str, Any]:
        """The paper's own figures."""
        return self.paper.figures.get(target, {}) if self.paper else {}

    def scores(self, target: str) -> dict[str, dict[str, dict[str, Any]]]:
        """By variant: the `headline`, its `baseline`, and the `paper`'s model if another, with its own."""
        found = {}
        for variant in sorted(self.variants, key=lambda name: (name not in _FIRST, name)):
            rows = {
                row["model"]: row
                for row in self.variants[variant].to_dict("records")
                if row["target"] == target
            }
            if headline := next((row for row in rows.values() if row["headline"]), None):
                papers = self.paper_models.get(variant)
                papers = None if papers == headline["model"] else papers
                roles = {
                    "headline": headline["model"],
                    "paper": papers,
                    "baseline": headline["best_baseline"],
                    "paper_baseline": rows.get(papers, {}).get("best_baseline"),
                }
                found[variant] = {role: rows[model] for role, model in roles.items() if model in rows}
        return found


def tabulate(experiments: Sequence[Experiment]) -> pd.DataFrame:
    """A row an experiment and target, by the paper's model and measure, summed up as the paper does it."""
    rows = []
    for experiment in experiments:
        for target in experiment.targets:
            printed = experiment.printed(target)
            measure = experiment.paper.measure_of(target) if experiment.paper else "mae"
            row = {key: getattr(experiment, key) for key in (*_KEYS, "simulated")}
            row |= {"target": target, "measure": measure, "paper": printed.get(measure, np.nan)}
            for variant, scores in experiment.scores(target).items():
                ours, name = scores.get("paper", scores["headline"]), variant or "ours"
                baseline = scores.get("paper_baseline" if "paper" in scores else "baseline", {})
                for key, score in ((name, ours), (f"{name}_baseline", baseline)):
                    row[key] = score.get("as_paper", score.get(measure, np.nan))
                    row[f"{key}_text"] = score.get("as_paper_text", number(row[key], 1))
                for end in ("low", "high"):  # The intervals are those of pooled rows.
                    row[f"{name}_{end}"] = np.nan if "as_paper" in ours else ours[f"{measure}_{end}"]
                row[f"{name}_baseline_name"] = ours["best_baseline"]
                kept = ("model", "subjects", "bhs", "skill", "skill_low", "skill_high", "finding")
                row |= {f"{name}_{column}": ours[column] for column in kept}
            rows.append(row)
    return pd.DataFrame(rows)


def variants_in(table: pd.DataFrame) -> list[str]:
    names = [column.removesuffix("_finding") for column in table if column.endswith("_finding")]
    return sorted(names, key=lambda name: (name not in _FIRST, name))


def draw(table: pd.DataFrame) -> Figure:
    """The table of `tabulate` as a panel a target, with a line for the paper and one for each variant."""
    lines: list[tuple[tuple, str]] = []
    names = []
    experiments = table.groupby(_KEYS, sort=False)
    for key, rows in experiments:
        sources = [name for name in ("paper", *variants_in(table)) if rows[name].notna().any()]
        if experiments.ngroups > 1:
            lines.append((key, ""))
            names.append("")
        lines += [(key, source) for source in sources]
        names += [canvas.label(source) for source in sources]
    targets = table.groupby("target", sort=False)
    margins = canvas.Margins(left=max(canvas.room_for(names), 0.9), top=0.38, across=0.25)
    height = (0.17 if experiments.ngroups > 1 else 0.27) * len(lines) + 0.1
    figure, axes = canvas.panels(targets.ngroups, height, margins=margins, legend=1)
    canvas.name_rows(axes, names)
    entries: dict[str, Artist] = {}
    for panel, (target, rows) in zip(axes, targets, strict=True):
        by_key = {tuple(row[name] for name in _KEYS): row for row in rows.to_dict("records")}
        for y, (key, source) in enumerate(lines):
            if not source:
                reach = 1 if panel is axes[-1] else 1.2  # Across the gap to the next panel.
                panel.axhspan(y - 0.45, y + 0.45, 0, reach, color="#f0f2f5", lw=0, zorder=3, clip_on=False)
            elif key in by_key:
                entries |= _mark(panel, y, by_key[key], source)
        measures = rows["measure"].str.upper().unique()
        panel.set(
            title=target_name(target), xlabel=f"{measures[0] if len(measures) == 1 else 'Error'} (mmHg)"
        )
        _scale(panel)
    for y, (key, source) in enumerate(lines):
        if not source:
            where = axes[0].get_yaxis_transform()
            heading = _heading(experiments.get_group(key))
            figure.text(0.015, y, heading, transform=where, va="center", weight="bold", size=7.5)
    canvas.add_legend(figure, dict(sorted(entries.items(), key=lambda entry: "baseline" in entry[0])))
    if table["simulated"].all():
        canvas.mark_simulated(figure)
    return figure


def _scale(panel: Axes) -> None:
    """From zero, or logarithmic if large errors would squeeze small ones; with room for the values."""
    drawn = np.concatenate([[], *(np.asarray(line.get_xdata(), float) for line in panel.lines)])
    drawn = drawn[np.isfinite(drawn)]
    low, high = (drawn.min().round(3), max(drawn.max().round(3), 1)) if len(drawn) else (0, 1)
    if 0 < 6 * low < high:
        panel.set_xscale("log")
        panel.minorticks_off()
        ticks = [
            tick for tick in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000) if low / 1.3 < tick < 1.1 * high
        ]
        panel.set_xlim(round(low / 1.3, 3), round(high * (1.3 * high / low) ** 0.36, 3))
        panel.set_xlabel(panel.get_xlabel().replace("mmHg", "mmHg, log scale"))
    else:
        panel.set_xlim(0, 1.36 * high)
        ticks = [tick for tick in panel.get_xticks() if tick < 1.08 * high]
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def _heading(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    data = data_name(first["dataset"], first["simulated"])
    name = canvas.label(" ".join(filter(None, (first["protocol"], first["label"]))), 44)
    return f"{name} on {canvas.label(data, 36)}, {'/'.join(rows['measure'].unique()).upper()}"


def _mark(panel: Axes, y: int, row: dict[str, Any], source: str) -> dict[str, Artist]:
    value, entries = row[source], {}
    if source == "paper":
        ends = _RANGE.match(value) if isinstance(value, str) else None
        xs = [float(end) for end in ends.groups()] if ends else [_leading_number(value)]
        if not np.isnan(xs[0]):
            (entries["The paper, on its own data"],) = panel.plot(xs, [y] * len(xs), "D-", color=INK, ms=4)
    elif not pd.isna(value):
        colour, marker = _STYLES.get(source, (BLUE, "o"))
        ends_of_interval = [row[f"{source}_low"], row[f"{source}_high"]]
        panel.plot(ends_of_interval, [y, y], color=colour)
        (entries[f"Ours, {source}" if source != "ours" else "Ours"],) = panel.plot(
            value, y, marker=marker, color=colour, markersize=5, zorder=4
        )
        if not pd.isna(theirs := row[f"{source}_baseline"]):
            (entries["Best baseline (grey value)"],) = panel.plot(
                theirs, y, "s", color=GREY, markerfacecolor=PALE, markersize=6, zorder=3
            )
    if entries:
        style: canvas.Style = {
            "transform": panel.get_yaxis_transform(),
            "ha": "right",
            "va": "center",
            "size": 7,
        }
        theirs = row.get(f"{source}_baseline", np.nan)
        panel.text(1 if isinstance(value, str) else 0.88, y, canvas.label(number(value, 1), 12), **style)
        if not pd.isna(theirs):
            panel.text(1, y, number(theirs, 1), color=GREY, **style)
    return dict(entries)


def _leading_number(value: float | str) -> float:
    """The 8.29 of `8.29 ± 5.84`."""
    found = re.match(r"\d+\.?\d*", str(value))
    return float(found[0]) if found else np.nan
