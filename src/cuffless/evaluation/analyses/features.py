"""Which features matter, and which were chosen."""

from itertools import combinations

import pandas as pd

from cuffless.evaluation.analyses.evidence import Evidence, correlations
from cuffless.evaluation.results import Chart, PaperTable

_RANKED_FEATURES, _REDUNDANT = 10, 0.85  # As in He et al. (2016).
_OF_R = {"mean": "r", "std": "SD of r"}


def importances(evidence: Evidence) -> PaperTable | None:
    """The forest's where there is one, as in the papers; else those of the first model that has any."""
    facts = evidence.facts_of("importance")
    if facts.empty:
        return None
    model = "random_forest" if (facts["model"] == "random_forest").any() else facts["model"].iloc[0]
    weights = facts[facts["model"] == model].pivot_table(
        "value", ["target", "fold"], "name", fill_value=0, sort=False
    )
    weights = weights.div(weights.sum(axis=1), axis=0).groupby("target", sort=False).mean()
    table = weights.melt(ignore_index=False, var_name="feature", value_name="importance").reset_index()
    return PaperTable(
        "importances",
        "Feature importance",
        f"Impurity importances of {model}, normalised within each fitted model and then averaged. "
        "They show what the model leans on, not that it is right.",
        _ranked(evidence, table, "importance"),
        Chart("bars", "feature", "importance", "Feature", "Share of importance"),
    )


def subject_correlations(evidence: Evidence) -> PaperTable:
    parts = [
        correlations(evidence.rows, ["subject"], evidence.columns, target)
        .abs()
        .agg(["mean", "std"])
        .T.set_axis(["mean_abs_r", "sd_abs_r"], axis=1)
        .reset_index(names="feature")
        .assign(target=target)
        for target in evidence.targets
    ]
    return PaperTable(
        "subject_correlations",
        "Correlation of each feature with pressure",
        "Mean and SD over subjects of |r| within the subject, on all rows. It describes the data and informs no model.",
        _ranked(evidence, pd.concat(parts)[["target", "feature", "mean_abs_r", "sd_abs_r"]], "mean_abs_r"),
        Chart("bars", "feature", "mean_abs_r", "Feature", "|r|, mean ± SD", spread="sd_abs_r"),
    )


def segment_correlations(evidence: Evidence) -> PaperTable:
    rows = evidence.with_segments(evidence.rows)
    parts = [
        correlations(rows, ["subject", "record", "segment"], evidence.columns, target)
        .groupby("subject", sort=False)
        .agg(["mean", "std"])
        .pipe(
            lambda r: r.set_axis([f"{_OF_R[how]} {evidence.label(name)}" for name, how in r.columns], axis=1)
        )
        for target in evidence.targets
    ]
    table = pd.concat(parts, keys=evidence.targets, names=["target"]).reset_index()
    caption = "Pearson's r within each segment: its mean and SD over the patient's segments."
    return PaperTable("segment_correlations", "Correlation with pressure, by patient", caption, table)


def feature_scores(evidence: Evidence) -> PaperTable | None:
    scores = evidence.facts_of("score")
    if scores.empty:
        return None
    model = scores["model"].iloc[0]
    table = (
        scores[scores["model"] == model]
        .groupby(["target", "name"], sort=False)["value"]
        .agg(score="mean", folds="size")
    )
    selected = evidence.facts_of("selected")
    kept = (
        selected[selected["model"] == model]
        .groupby(["target", "name"])
        .size()
        .reindex(table.index, fill_value=0)
    )
    table = table.assign(kept_in_folds=kept).reset_index().rename(columns={"name": "feature"})
    return PaperTable(
        "feature_scores",
        "Feature selection",
        "The correlation by which features were selected, averaged over the folds, and how often each was kept.",
        _ranked(evidence, table, "score"),
        Chart("bars", "feature", "score", "Feature", "Selection score (r)"),
    )


def ranked_feature_correlations(evidence: Evidence) -> PaperTable | None:
    scores, lines = evidence.facts_of("score"), []
    for target, rows in scores.groupby("target", sort=False):
        best = rows.groupby("name")["value"].mean().nlargest(_RANKED_FEATURES).index
        r = evidence.rows[best].corr()
        pairs = [
            (target, f"{evidence.paper_names.get(a, a)} and {evidence.paper_names.get(b, b)}", r.at[a, b])
            for a, b in combinations(sorted(best), 2)
        ]
        lines += sorted(pairs, key=lambda pair: -abs(pair[2]))
    if not lines:
        return None
    table = pd.DataFrame(lines, columns=["target", "features", "r"])
    return PaperTable(
        "ranked_feature_correlations",
        "Correlations among the best-ranked features",
        f"Pearson's r of each pair of the {_RANKED_FEATURES} features with the best mean score, over all rows. "
        f"Of a pair with |r| over {_REDUNDANT}, the paper keeps the better. The plot shows the strongest pairs.",
        table.assign(redundant=table["r"].abs() > _REDUNDANT),
        Chart("bars", "features", "r", "Pair", "Pearson's r"),
    )


def chosen_features(evidence: Evidence) -> PaperTable | None:
    commonest = _commonest_choices(evidence)
    if commonest.empty:
        return None
    table = commonest.assign(
        features=[", ".join(map(evidence.label, names)) for names in commonest["features"]]
    )
    caption = "The set of features that each model used most often, and in how many of the folds."
    return PaperTable("chosen_features", "Chosen features", caption, table.drop(columns="fold_numbers"))


def equations(evidence: Evidence) -> PaperTable | None:
    coefficients, lines = evidence.facts[evidence.facts["kind"] == "coefficient"], []
    for choice in _commonest_choices(evidence).to_dict("records"):
        keys = {key: choice[key] for key in ("subgroup", "target", "model")}
        fitted = coefficients[(coefficients[list(keys)] == pd.Series(keys)).all(axis=1)]
        terms = (
            fitted[fitted["fold"].isin(choice["fold_numbers"])].groupby("name", sort=False)["value"].mean()
        )
        if len(terms):
            products = "".join(
                f" {'−' if value < 0 else '+'} {abs(value):.3g} × {name}"
                for name, value in terms.drop("intercept").items()
            )
            lines.append(
                {**keys, "equation": f"{choice['target'].upper()} = {terms['intercept']:.4g}{products}"}
            )
    caption = (
        "Coefficients averaged over the folds that chose the usual features. "
        "Where a model standardises its features, they are per standard deviation."
    )
    return PaperTable("equations", "Fitted equations", caption, pd.DataFrame(lines)) if lines else None


def _commonest_choices(evidence: Evidence) -> pd.DataFrame:
    selected, lines = evidence.facts[evidence.facts["kind"] == "selected"], []
    for (subgroup, target, model), facts in selected.groupby(["subgroup", "target", "model"], sort=False):
        folds_by_choice: dict[tuple[str, ...], list[int]] = {}
        for fold, names in facts.groupby("fold")["name"]:
            folds_by_choice.setdefault(tuple(sorted(names)), []).append(fold)
        features, folds = max(folds_by_choice.items(), key=lambda choice: len(choice[1]))
        lines.append((subgroup, target, model, features, len(folds), facts["fold"].nunique(), folds))
    return pd.DataFrame(
        lines, columns=["subgroup", "target", "model", "features", "folds", "of", "fold_numbers"]
    )


def _ranked(evidence: Evidence, table: pd.DataFrame, score: str) -> pd.DataFrame:
    order = table["target"].map({target: rank for rank, target in enumerate(evidence.targets)})
    table = table.assign(feature=table["feature"].map(evidence.label), order=order, size=-table[score].abs())
    return (
        table.sort_values(["order", "size", "feature"]).drop(columns=["order", "size"]).reset_index(drop=True)
    )
