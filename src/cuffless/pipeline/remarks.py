"""What a reader must know of a run, from its config and its records."""

import re
from typing import TYPE_CHECKING

import pandas as pd

from cuffless.common.errors import abridge
from cuffless.config.schema import RunConfig
from cuffless.evaluation.results import summarise_sawtooth
from cuffless.models.interface import Learner
from cuffless.signals.settings import LONGEST_BODILY_ARRIVAL_S
from cuffless.splits.by_condition import ByCondition
from cuffless.splits.folds import EVERYONE, Split

if TYPE_CHECKING:
    from cuffless.pipeline.steps import split

_MAX_RECORD_NOTES = 8
_LEAKS = {
    "outliers_on": "The outlier rule takes its thresholds from all rows, and removes test rows too.",
    "select_on": "Features were selected on all rows, test rows included.",
    "scale_on": "Features were standardised on all rows, test rows included.",
    "tune_on": "Features and settings were chosen on the very folds that are scored.",
}


def run_warnings(
    config: RunConfig, learners: dict[str, Learner], used: pd.DataFrame, data_hash: str
) -> list[str]:
    warnings = [config.protocol.left_out] if config.protocol.left_out else []
    if config.split.leaks:
        warnings.append(
            "The split mixes each subject's test rows among their training rows, which flatters any model."
        )
    applies = {"outliers_on": config.features.outliers, "select_on": config.training.selection}
    warnings += [
        text
        for key, text in _LEAKS.items()
        if getattr(config.training, key) == "all" and applies.get(key, True)
    ]
    warnings += [
        f"{name} is given the previous beat's measured pressure, which a device without a cuff would not have."
        for name, learner in learners.items()
        if learner.input_kind == "features_and_reference"
    ]
    if unknown := int((~used["subject_known"]).sum()):
        warnings.append(
            f"{unknown} of {len(used)} records have no patient id, so a name is used instead. If one patient gave "
            "several of them, a split by subject may leak, and the confidence intervals are too narrow."
        )
    arrival = used["arrival_time"].dropna()
    if (late := arrival > LONGEST_BODILY_ARRIVAL_S).any():
        warnings.append(
            f"In {late.sum()} of {len(arrival)} records the median arrival time is beyond the "
            f"{LONGEST_BODILY_ARRIVAL_S} s "
            f"that a body produces (median over records {arrival.median():.2f} s). The monitor delays the PPG, so "
            "arrival times do not compare across monitors."
        )
    if edited := used["beats_edited"].sum():
        warnings.append(
            f"Edits excluded or changed {edited:,} of {used['beats'].sum():,} beats, in "
            f"{(used['beats_edited'] > 0).sum()} of {len(used)} records. If they were made with the errors in view, "
            "they flatter the result."
        )
    for learner in learners.values():
        warnings += learner.warnings(config.dataset.name, data_hash, list(used["input_hash"]))
    return warnings


def order_warnings(kind: Split, folds: "split.Output") -> list[str]:
    """Where a split in time may learn from what came later."""
    warnings, used = [], folds.records[folds.records["used"]]
    if kind.orders_records and len(guessed := used[used["order_guessed"]]):
        names = guessed.loc[guessed["subject"] == guessed["subject"].iloc[0], "record"]
        warnings.append(
            f"The split goes by time, but the files of {guessed['subject'].nunique()} subjects do not say which came "
            f"first. They were taken in the order of their names, such as {abridge(names, 5)}. Give the true order, "
            "as in 'dataset.order=[rest,exercise,recovery]'."
        )
    if isinstance(kind, ByCondition):
        table = folds.table[folds.table["subgroup"] == EVERYONE]
        first = table.groupby(["fold", "role"], observed=True)["row"].min().unstack()
        if early := int((first["test"] < first["train"]).sum()):
            warnings.append(
                f"In {early} subjects the calibration comes after some test rows, which no device could have had."
            )
    return warnings


def why_untestable(config: RunConfig, used: pd.DataFrame) -> str:
    """A model for unseen people that rests on wave velocity needs arrival times without a monitor's delay."""
    arrival = used["arrival_time"].dropna()
    on_velocity = (
        any(name.startswith("pwv_") for name in config.features.columns) and not config.split.personal
    )
    if not (on_velocity and len(arrival) and arrival.median() > LONGEST_BODILY_ARRIVAL_S):
        return ""
    return (
        "It rests on height / arrival time as a wave velocity, and the median arrival time here is "
        f"{arrival.median():.2f} s, where a body gives under {LONGEST_BODILY_ARRIVAL_S} s. The rest is the monitor's "
        "delay. If you know that, give it as preprocess.ppg_latency."
    )


def run_notes(config: RunConfig, learners: dict[str, Learner], folds: "split.Output") -> list[str]:
    notes = [
        config.protocol.scale_note,
        *folds.notes["text"],
        *dict.fromkeys(model.note for model in config.models.values()),
    ]
    if config.changes and config.protocol.paper:
        notes.insert(0, f"This run departs from the protocol: {' '.join(config.changes)}.")
    personal = [name for name, learner in learners.items() if learner.learns_from != "others"]
    if personal and config.split.personal:
        notes.append(
            f"Fitted on the test subjects' own training rows: {abridge(personal)}. `cuffless fit` saves one "
            "model that a calibration shifts; to grade that one, set the model's calibration to offset."
        )
    if config.features.outliers and config.training.outliers_on == "fold":
        notes.append("The outlier rule takes its thresholds from training rows, and removes only those.")
    used = folds.records[folds.records["used"]]
    if "map" in config.targets and used["cuff_readings"].any():
        notes.append(
            "Where a cuff reading has no mean pressure, diastolic plus a third of the pulse pressure is used."
        )
    if teeth := summarise_sawtooth(folds.records):
        notes.append(
            f"A monitor's sawtooth was removed from the arrival times of {teeth['records']} of {len(used)} records: "
            f"in the median {1000 * teeth['height']:.0f} ms high, every {teeth['period']:.0f} s. "
            "preprocess.sawtooth=keep leaves it."
        )
    return [note for note in [*notes, *_record_notes(used)] if note]


def _record_notes(used: pd.DataFrame) -> list[str]:
    """The commonest kinds of note on single records, each with one example. Notes of a kind differ in numbers."""
    kinds: dict[str, dict[str, str]] = {}
    for record, texts in zip(used["record"], used["notes"], strict=True):
        for note in texts:
            kinds.setdefault(re.sub(r"^Segments? [^:]*: |[\d.,]*\d", "", note), {}).setdefault(record, note)
    notes = []
    for holders in sorted(kinds.values(), key=len, reverse=True)[:_MAX_RECORD_NOTES]:
        record, note = next(iter(holders.items()))
        notes.append(
            f"In {len(holders)} of {len(used)} records, such as {record}: {note}"
            if len(holders) > 1
            else f"In {record}: {note}"
        )
    return notes + ["records.csv has further notes on single records."] * (len(kinds) > _MAX_RECORD_NOTES)
