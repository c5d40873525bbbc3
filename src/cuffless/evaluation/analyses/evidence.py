"""What an analysis may draw on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from cuffless.splits.folds import EVERYONE


@dataclass(frozen=True, eq=False)
class Evidence:
    """
    Attributes:
        rows, columns: The feature table, and the names of its signal features.
        predictions, validation: Estimates of the test and validation rows, for everyone.
        subgroup_predictions: Test rows of the models fitted again within each `subgroup`.
        facts: What each fit learnt: `subgroup`, `target`, `fold`, `model`, `kind`, `name`, `value`.
        contenders: The models that compete to be the winner.
        segment_s: The length of a segment, for analyses that go by segment.
        folds: The `fold`, `role` and `row` of everyone's folds.
        stage_counts: As the step `features` gives it.
        drawn_models: Those that the paper draws over time. The first is the paper's own.
        records: Those that were used, as the step `preprocess` describes them.
    """

    rows: pd.DataFrame
    columns: Sequence[str]
    targets: Sequence[str]
    predictions: pd.DataFrame
    validation: pd.DataFrame
    subgroup_predictions: pd.DataFrame
    facts: pd.DataFrame
    contenders: Sequence[str]
    headline: Mapping[str, str]
    paper_names: Mapping[str, str]
    segment_s: float
    folds: pd.DataFrame = field(default_factory=pd.DataFrame)
    stage_counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    drawn_models: Sequence[str] = ()
    records: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def headline_predictions(self) -> pd.DataFrame:
        return self.predictions[self.predictions["model"] == self.predictions["target"].map(self.headline)]

    @property
    def paper_predictions(self) -> pd.DataFrame:
        """Those of the paper's own model if it has run, else of the headline."""
        rows = self.predictions[self.predictions["model"].isin(self.drawn_models[:1])]
        return rows if len(rows) else self.headline_predictions

    def label(self, feature: str) -> str:
        return f"{self.paper_names[feature]} ({feature})" if feature in self.paper_names else feature

    def facts_of(self, kind: str) -> pd.DataFrame:
        return self.facts[(self.facts["kind"] == kind) & (self.facts["subgroup"] == EVERYONE)]

    def with_segments(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(segment=table["time"] // self.segment_s)


def with_errors(predictions: pd.DataFrame) -> pd.DataFrame:
    error = predictions["estimate"] - predictions["reference"]
    return predictions.assign(error=error, absolute=error.abs(), squared=error**2)


def correlations(table: pd.DataFrame, keys: list[str], columns: Sequence[str], other: str) -> pd.DataFrame:
    """Pearson's r of each column with `other` within each group; NaN where either is constant."""
    group = table.groupby(keys, sort=False).ngroup()
    index = pd.MultiIndex.from_frame(table[keys].drop_duplicates())
    result = {}
    for name in columns:
        pair = table[[name, other]].astype(float).dropna()
        centred = pair - pair.groupby(group).transform("mean")
        x, y = centred[name], centred[other]
        sums = (
            pd.DataFrame({"xy": x * y, "xx": x * x, "yy": y * y})
            .groupby(group)
            .sum()
            .reindex(range(len(index)))
        )
        spread = (sums["xx"] * sums["yy"]).where((sums["xx"] > 1e-18) & (sums["yy"] > 1e-18)) ** 0.5
        result[name] = (sums["xy"] / spread).clip(-1, 1).to_numpy()
    return pd.DataFrame(result, index=index)
