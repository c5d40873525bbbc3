"""From a table of estimates to `Results`, saying what was left out and what could not be checked."""

from pathlib import Path

import pandas as pd

from cuffless.common.errors import CufflessError, abridge
from cuffless.evaluation.grading.plausibility import find_swaps, impossible_references
from cuffless.evaluation.grading.reading import GivenRows, read_estimates
from cuffless.evaluation.grading.training import TRAINING, differs_by_model, find_overlap, with_baselines
from cuffless.evaluation.headline import choose_headline
from cuffless.evaluation.results import Results
from cuffless.evaluation.rows import GROUP
from cuffless.evaluation.settings import GradingSettings
from cuffless.evaluation.wording import count
from cuffless.models.baselines import BASELINES

_NO_REFERENCE, _NO_ESTIMATE = "The reference is empty", "The estimate is empty"
_IMPOSSIBLE = "The reference is impossible"
_NOT_FOR_SCORING = {
    "train": "Training rows, used for the baselines",
    "calibration": "Calibration rows, used for the baselines",
    "validation": "Validation rows",
}


def gather_results(frame: pd.DataFrame, grading: GradingSettings | None = None) -> Results:
    grading = grading or GradingSettings()
    estimates = read_estimates(frame, grading.by)
    rows = estimates.rows
    reason = rows["split"].map(_NOT_FOR_SCORING).astype(object)
    reason[(rows["split"] == "test") & rows["estimate"].isna()] = _NO_ESTIMATE
    reason[rows["reference"].isna()] = _NO_REFERENCE
    reason[impossible_references(rows)] = _IMPOSSIBLE
    test, others = rows[reason.isna()], rows[reason.isin(_NOT_FOR_SCORING.values())]
    if test.empty:
        raise CufflessError(
            f"{estimates.source} has no test row with both a reference and an estimate. "
            "Fill these in, and if there is a split column, mark the rows to grade as test."
        )
    training = others[others["split"].isin(TRAINING)]
    headline, headline_reason = _choose_headline(test, others[others["split"] == "validation"])
    predictions = with_baselines(test, training) if len(training) else test
    has_baselines = test["model"].isin(BASELINES)
    notes = list(estimates.notes)
    if has_baselines.any():
        notes.append(f"Taken as baselines, as given: {abridge(test.loc[has_baselines, 'model'].unique())}.")
    return Results(
        predictions=predictions.drop(columns=["place", "split", GROUP], errors="ignore"),
        headline=headline,
        headline_reason=headline_reason,
        dataset=Path(frame.attrs["path"]).name if "path" in frame.attrs else "",
        simulated=bool("simulated" in rows and rows["simulated"].any()),
        warnings=[
            *_left_out(estimates, reason),
            *find_swaps(estimates, test),
            *_oddities(estimates, test, training),
            *find_overlap(test, others),
        ],
        notes=notes,
        unchecked=_unchecked(estimates.given, test, training),
        set_aside=reason.value_counts(sort=False).rename_axis("reason").reset_index(name="rows"),
        grading=grading,
        groups=predictions.get(GROUP),
    )


def _choose_headline(test: pd.DataFrame, validation: pd.DataFrame) -> tuple[dict[str, str], str]:
    headline, reasons = {}, []
    for target, rows in test.groupby("target", sort=False):
        models = list(rows["model"].unique())
        models = [name for name in models if name not in BASELINES] or models
        marked = list(rows.loc[rows["headline"], "model"].unique()) if "headline" in rows else []
        if len(models) > 1 and len(marked) == 1:
            headline[target], reason = marked[0], "The table marks it so."
        else:
            headline[target], reason = choose_headline(
                models, validation[validation["target"] == target], None, by_subject=False
            )
        reasons += [reason] * (len(models) > 1)
    return headline, " ".join(dict.fromkeys(reasons))


def _left_out(estimates: GivenRows, reason: pd.Series) -> list[str]:
    warnings = []
    for why, what in ((_NO_REFERENCE, "a reference"), (_NO_ESTIMATE, "an estimate")):
        if len(places := estimates.rows.loc[reason == why, "place"]):
            risk = " A model that skips hard readings looks better than it is." if why == _NO_ESTIMATE else ""
            warnings.append(
                f"Left out for want of {what}: {len(places):,} of {count(len(reason), 'row')} "
                f"({estimates.place} {abridge(places.unique(), 5)}).{risk}"
            )
    if len(rows := estimates.rows[reason == _IMPOSSIBLE]):
        values = abridge((f"{value:g}" for value in rows["reference"].unique()), 3)
        warnings.append(
            f"Left out because the reference is impossible ({values} mmHg), as after a failed reading: "
            f"{len(rows):,} of {count(len(reason), 'row')} ({estimates.place} {abridge(rows['place'].unique(), 12)})."
        )
    return warnings


def _oddities(estimates: GivenRows, test: pd.DataFrame, training: pd.DataFrame) -> list[str]:
    warnings = []
    names = pd.Series(estimates.rows["subject"].unique())
    plain = names.str.casefold().astype(object).str.replace(r"\s+|(?<![\d.])0+(?=\d)", "", regex=True)
    if len(alike := names[plain.duplicated(keep=False)]):
        warnings.append(
            "Subjects whose names differ only in case, spaces or leading zeros count as different people "
            f"({abridge(alike, 6)}). If they are one, spell them alike, or an overlap stays hidden."
        )
    if "time" in test:
        moment = [name for name in ("target", "model", "subject", "record", "time") if name in test]
        if (again := test.duplicated(moment)).any():
            warnings.append(
                f"In {count(again.sum(), 'test row')}, the subject, time, target and model are those of an "
                f"earlier one ({estimates.place} {abridge(test.loc[again, 'place'].unique(), 5)}). All were "
                "scored. If they are different targets or models, add a column that says so."
            )
    if "lower" in test and (crossed := test["lower"] > test["upper"]).any():
        warnings.append(
            f"In {count(crossed.sum(), 'row')} lower is above upper, so the prediction interval covers nothing."
        )
    if len(training) and differs_by_model(training):
        warnings.append(
            "The models list different training rows. The baselines and the checks for leaks use them all "
            "together; grade each model apart to keep them apart."
        )
    if "fold" in test and training.empty and not test["model"].isin(BASELINES).any():
        folds = test.groupby("subject")["fold"].nunique()
        if (folds > 1).any():
            warnings.append(
                f"{(folds > 1).sum():,} of {count(len(folds), 'subject')} are tested in several folds. If each "
                "fold's model was trained on the others, these subjects are on both sides."
            )
    return warnings


def _unchecked(given: set[str], test: pd.DataFrame, training: pd.DataFrame) -> list[str]:
    unchecked = []
    if "target" not in given:
        unchecked.append(
            "Which pressure this is: there is no target column. If the rows mix systolic and diastolic, add "
            "one, since they must be graded apart."
        )
    if training.empty:
        remedy = "Add the training or calibration rows, marked in a split column."
        if not test["model"].isin(BASELINES).any():
            unchecked.append(f"Skill: the baselines need the pressures that the model learnt from. {remedy}")
            remedy = "That needs the same rows."
        unchecked.append(f"Whether subjects or moments are on both sides of the split. {remedy}")
    elif "time" not in given:
        unchecked.append(
            "Whether moments are on both sides, and the baselines subject_recent and time_only, which are "
            "often the hardest to beat. Add a time column."
        )
    unchecked.append(
        "How the estimates were made: tuning on the test rows, or the reference as an input, leaves no sure "
        "trace in a table."
    )
    return unchecked
