"""All that is known of one experiment: what evaluation takes, and the report shows."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from cuffless.common.settings import Settings
from cuffless.evaluation.settings import GradingSettings


class Paper(Settings):
    """What a protocol says of its source."""

    citation: str
    """The paper."""
    cohort: str
    """The paper's data, and whether it is public."""
    model: str
    """Our name for the model behind the paper's headline."""
    other_models: list[str] = []
    """Further models that the paper draws over time."""
    measure: Literal["mae", "rmse", "sd"] | None = None
    """The figure to compare by; by default the first of these three that the paper gives."""
    summary: Literal["pooled", "mean_of_folds", "range_of_subjects"] = "pooled"
    """How the paper sums that figure up."""
    figures: dict[str, dict[str, float | str]] = {}
    """The paper's headline for each target, keyed like the columns of metrics.csv."""
    further_figures: dict[str, str] = {}
    """Its other figures, as printed: what each is, and its value."""
    assumptions: list[str] = []
    """What we assume where the paper does not say."""
    departures: list[str] = []
    """What we do otherwise than the paper."""
    not_reproduced: str = ""
    """What of the paper has no counterpart here."""

    def measure_of(self, target: str) -> str:
        return self.measure or next(
            (name for name in ("mae", "rmse", "sd") if name in self.figures.get(target, {})), "mae"
        )


@dataclass(frozen=True)
class Chart:
    """How to draw a table: the columns on each axis with their labels and units, and a panel a `panel` or target.

    `levels` name columns whose value is drawn as a line across, and `identity` draws the line of equality.
    """

    kind: Literal["bars", "scatter", "lines", "histogram", "signals"]
    x: str
    y: str
    x_label: str
    y_label: str
    series: str | None = None
    spread: str | None = None
    levels: tuple[str, ...] = ()
    identity: bool = False


@dataclass(frozen=True, eq=False)
class PaperTable:
    """One of the tables that a paper reports, computed on our rows. `name` is fit for a file name."""

    name: str
    title: str
    caption: str
    table: pd.DataFrame
    chart: Chart | None = None


@dataclass(frozen=True, eq=False)
class Results:
    """One experiment. Estimates made elsewhere fill in only the first fields.

    Attributes:
        predictions: The test rows of every model and baseline, as in predictions.parquet. It may also have
            `since_calibration` (s since the subject's last reading or training row), `calibration_pressure` (the
            pressure then), `clock` (s along the subject's records), `condition`, `beat_type`,
            `lower`, `upper` and `out_of_range`.
        headline: For each target, the model that the verdict refers to. It is never chosen on test rows.
        headline_reason: How it was chosen, as a sentence.
        warnings: What a reader must know before believing the figures.
        notes: Substitutions, smaller searches and other facts about the run.
        records: As in records.csv.
        set_aside: `step`, `reason` and the number of `beats` that it removed.
        other_variant: The metrics.csv of the same experiment in the protocol's other variant, if it has run.
        other_variant_hint: How to get it, if the protocol has one and it has not.
        provenance: The resolved config, versions and hashes. Its `overrides` tell the runs of a sweep apart.
        unchecked: What could not be checked, and why.
        untestable: Why this data cannot test the method, if it cannot. It takes the place of a finding.
        tuned: For each model, what its grid search chose in each fold and target, as `NAME=VALUE`.
        grading, groups: How to grade; and for each of the predictions, its value of `grading.by`.
    """

    predictions: pd.DataFrame
    headline: dict[str, str]
    headline_reason: str = ""
    protocol: str = ""
    variant: str = ""
    dataset: str = ""
    title: str = ""
    split_description: str = ""
    dataset_credit: str = ""
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    paper: Paper | None = None
    tables: list[PaperTable] = field(default_factory=list)
    records: pd.DataFrame | None = None
    set_aside: pd.DataFrame | None = None
    other_variant: pd.DataFrame | None = None
    other_variant_hint: str = ""
    provenance: dict[str, Any] = field(default_factory=dict)
    unchecked: list[str] = field(default_factory=list)
    untestable: str = ""
    tuned: dict[str, list[str]] = field(default_factory=dict)
    grading: GradingSettings = field(default_factory=GradingSettings)
    groups: pd.Series | None = None


def summarise_sawtooth(records: pd.DataFrame | None) -> dict[str, float] | None:
    """How many of the records used had a monitor's sawtooth, and its median height and period in seconds."""
    if records is None or "sawtooth_height" not in records:
        return None
    found = records[records["used"]].dropna(subset="sawtooth_height")
    medians = {name: round(float(found[f"sawtooth_{name}"].median()), 4) for name in ("height", "period")}
    return {"records": len(found), **medians} if len(found) else None
