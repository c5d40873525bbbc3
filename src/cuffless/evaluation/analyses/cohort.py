"""Who and what the rows are: people, pressures and kinds of beat."""

from itertools import product

import numpy as np
import pandas as pd

from cuffless.evaluation.analyses.evidence import Evidence
from cuffless.evaluation.results import Chart, PaperTable

_BIN_MMHG = 5
_PERSONAL = {"age": "Age (years)", "height": "Height (cm)", "weight": "Weight (kg)", "bmi": "BMI (kg/m²)"}
_REGULAR = "sinus|normal|regular by"
_BY_RHYTHM = (
    "Without labels, a beat is premature if its R–R interval is under 80% of the median of the eight before."
)


def cohort_description(evidence: Evidence) -> PaperTable:
    people = evidence.rows.drop_duplicates("subject")
    values = {label: people[name] for name, label in _PERSONAL.items()}
    values["Men (%)"] = 100.0 * (people["sex"].dropna() > 0)
    values |= {f"First {target.upper()} (mmHg)": people[target] for target in evidence.targets}
    table = pd.DataFrame(
        [
            (label, column.count(), column.mean(), np.nan if "%" in label else column.std())
            for label, column in values.items()
        ],
        columns=["quantity", "subjects_known", "mean", "sd"],
    )
    caption = (
        f"Over the {len(people)} subjects. The pressure of a subject's first row is taken for that at rest."
    )
    return PaperTable("cohort_description", "The subjects", caption, table)


def subjects_by_group(evidence: Evidence) -> PaperTable | None:
    from scipy.stats import ttest_ind

    people = evidence.rows.drop_duplicates("subject")
    groups = people["record"].map(evidence.records.set_index("record")["group"]).replace("", None)
    source = "the column `group` of the table of subjects"
    if groups.isna().all():
        groups, source = people["sex"].map({1: "men", -1: "women"}), "sex, since the subjects have no `group`"
    members = dict(list(people.groupby(groups, sort=False)))
    if not members:
        return None
    labels = _PERSONAL | {target: f"First {target.upper()} (mmHg)" for target in evidence.targets}
    first, lines = next(iter(members)), []
    for (name, label), (group, rows) in product(labels.items(), members.items()):
        values, others = rows[name].dropna(), members[first][name].dropna()
        testable = group != first and min(len(values), len(others)) > 1 and values.std() + others.std() > 0
        p = ttest_ind(values, others).pvalue if testable else np.nan
        lines += [(label, group, len(values), values.mean(), values.std(), p)] * bool(len(values))
    return PaperTable(
        "subjects_by_group",
        "The subjects by group",
        f"The groups are by {source}. p is from Student's unpaired t-test against the first group, {first}, without "
        "correction. The pressure of a subject's first row is taken for that at rest.",
        pd.DataFrame(lines, columns=["quantity", "group", "subjects", "mean", "sd", "p"]),
    )


def pressure_distribution(evidence: Evidence) -> PaperTable:
    parts, found = [], []
    for target in evidence.targets:
        values = evidence.rows[target]
        counts = (values // _BIN_MMHG * _BIN_MMHG + _BIN_MMHG / 2).value_counts().sort_index()
        parts.append(pd.DataFrame({"target": target, "pressure": counts.index, "rows": counts.to_numpy()}))
        found.append(
            f"{target.upper()} {values.mean():.1f} ± {values.std():.1f}, from {values.min():.0f} to {values.max():.0f}"
        )
    return PaperTable(
        "pressure_distribution",
        "Distribution of the reference",
        f"All {len(evidence.rows):,} rows, in bins of {_BIN_MMHG} mmHg. Mean ± SD in mmHg: {'; '.join(found)}.",
        pd.concat(parts),
        Chart("histogram", "pressure", "rows", "Reference (mmHg)", "Rows"),
    )


def changes_by_beat_type(evidence: Evidence) -> PaperTable | None:
    if "beat_type" not in evidence.rows:
        return None
    rows = evidence.rows[["record", "time", "beat_type", *evidence.targets]].dropna().sort_values("time")
    regular = rows[rows["beat_type"].str.contains(_REGULAR)]
    if regular.empty:
        return None
    pairs = pd.merge_asof(
        rows,
        regular,
        on="time",
        by="record",
        direction="nearest",
        allow_exact_matches=False,
        suffixes=("", "_regular"),
    )
    changes = pd.DataFrame(
        {target: (pairs[target] - pairs[f"{target}_regular"]).abs() for target in evidence.targets}
    )
    lines = [
        (target, kind, len(of_kind), of_kind[target].mean(), of_kind[target].std())
        for target in evidence.targets
        for kind, of_kind in [*changes.groupby(pairs["beat_type"]), ("all", changes)]
    ]
    return PaperTable(
        "changes_by_beat_type",
        "Beats of each type, and their change in pressure",
        f"The size of the difference from the nearest other regular beat, in mmHg, on all rows. {_BY_RHYTHM}",
        pd.DataFrame(lines, columns=["target", "beat_type", "beats", "mean_change", "sd_change"]),
    )


def screen_by_beat_type(evidence: Evidence) -> PaperTable | None:
    if evidence.stage_counts.empty or "beat_type" not in evidence.rows:
        return None
    counts = evidence.stage_counts.pivot_table("beats", "beat_type", "stage", "sum").reindex(
        columns=["found", "usable", "referenced"]
    )
    counts["used"] = evidence.rows["beat_type"].iloc[evidence.folds["row"].unique()].value_counts()
    shares = 100 * counts.drop(columns="found").fillna(0).div(counts["found"], axis=0)
    names = ["% with usable signals", "% also with a reference", "% used"]
    return PaperTable(
        "screen_by_beat_type",
        "What the quality checks cost each type of beat",
        "In the records that gave rows. The last column also counts the paper's own outlier rule. The errors speak "
        f"only for the beats used, so a type that is often lost counts for less than it occurs. {_BY_RHYTHM}",
        pd.concat([counts[["found"]].astype(int), shares.set_axis(names, axis=1)], axis=1).reset_index(),
    )
