"""Step 3: the folds, the cuff readings of a split that has them, and the paper's own outlier rule."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cuffless.common.errors import UnsuitableDataError, abridge
from cuffless.common.settings import Settings
from cuffless.features.outliers import OutlierFilter
from cuffless.features.settings import OutlierRule
from cuffless.pipeline.machine import Machine
from cuffless.splits.folds import EVERYONE, ROLES, Fold, Split, folds_to_table
from cuffless.splits.kinds import AnySplit
from cuffless.splits.subgroups import Subgroup
from cuffless.splits.with_cuff import CuffSplit

if TYPE_CHECKING:
    from cuffless.pipeline.steps import features

INPUTS = ("features",)


class StepSettings(Settings):
    split: AnySplit
    seed: int
    outliers: OutlierRule | None
    outliers_on: str
    subgroups: dict[str, Subgroup]


class Output(NamedTuple):
    """
    Attributes:
        table: As `folds_to_table` gives it, with a `subgroup`.
        readings: For a split with a cuff: `subject`, `clock`, `window_s`, the pressures, and whether it is `real`.
        records, set_aside, notes: As after the step before, brought up to date.
    """

    table: pd.DataFrame
    readings: pd.DataFrame
    records: pd.DataFrame
    set_aside: pd.DataFrame
    notes: pd.DataFrame


def pick_settings(config: dict[str, Any]) -> dict[str, Any]:
    return {
        "split": config["split"],
        "seed": config["seed"],
        "outliers": config["features"]["outliers"],
        "outliers_on": config["training"]["outliers_on"],
        "subgroups": config["protocol"]["subgroups"],
    }


def run(settings: StepSettings, machine: Machine, rows: "features.Output") -> Output:
    table, split, notes = rows.table, settings.split, list(rows.notes["text"])
    outliers = settings.outliers and OutlierFilter(settings.outliers, table, rows.columns["name"])
    seen, readings = table.filter(["subject", "record", "time", "clock", "condition"]), pd.DataFrame()
    if isinstance(split, CuffSplit):
        readings, scored = _take_readings(split, rows, settings.seed)
        seen = seen.assign(scored=scored)
        if real := readings.loc[readings["real"], "subject"].nunique():
            notes.append(
                f"{real} of {table['subject'].nunique()} subjects are calibrated on their own cuff readings, and "
                "scored against the arterial line. The difference between the two is part of every error."
            )

    def folds_among(members: np.ndarray) -> tuple[list[Fold], list[Fold]]:
        made = split.make_folds(seen.iloc[members], settings.seed)
        whole = [replace(fold, **{role: members[getattr(fold, role)] for role in ROLES}) for fold in made]
        if not outliers:
            return whole, whole
        trimmed = (_without_outliers(fold, outliers, settings.outliers_on) for fold in whole)
        return whole, [fold for fold in trimmed if len(fold.test) and (len(fold.train) or len(readings))]

    whole, folds = folds_among(np.arange(len(table)))
    if not folds:
        raise UnsuitableDataError(_too_little(table, split))
    tables = [folds_to_table(folds).assign(subgroup=EVERYONE)]
    for name, subgroup in settings.subgroups.items():
        if within := folds_among(subgroup.members(table))[1]:
            tables.append(folds_to_table(within).assign(subgroup=name))
        else:
            notes.append(f"The group '{name}' was left out: too few subjects are known to belong to it.")
    return Output(
        pd.concat(tables, ignore_index=True).astype({"subgroup": "category"}),
        readings,
        *_account(rows, split, _in_any(whole, len(table)), _in_any(folds, len(table))),
        pd.DataFrame({"text": notes}, dtype="str"),
    )


def _take_readings(split: CuffSplit, rows: "features.Output", seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The readings, and which rows are scored."""
    parts, scored = [], np.zeros(len(rows.table), bool)
    beats = rows.table.filter(["subject", "clock", "beats", "sbp", "dbp", "map", "lead_s"])
    for subject, part in beats.groupby("subject", sort=False):
        readings = split.take_readings(part, rows.cuff[rows.cuff["subject"] == subject], seed)
        scored[part.index] = split.scored(part["clock"].to_numpy(), readings["clock"].to_numpy())
        parts.append(readings.assign(subject=subject, window_s=split.reading_s))
    return pd.concat(parts, ignore_index=True), scored


def _without_outliers(fold: Fold, outliers: OutlierFilter, learn_on: str) -> Fold:
    """On "all", thresholds come from every row and remove any; else from training rows, and remove only those."""
    dropped = outliers.among(fold.rows if learn_on == "all" else fold.train)
    train, validation, test = (
        np.setdiff1d(getattr(fold, role), dropped, assume_unique=True) for role in ROLES
    )
    return replace(fold, train=train, validation=validation, test=test)


def _account(
    rows: "features.Output", split: Split, placed: np.ndarray, used: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records and the beats set aside, given the rows that lie in a fold before and after the outlier rule."""
    table, records = rows.table, rows.records.copy()
    lost = {
        "outside every fold": table["beats"][~placed].sum(),
        "the paper's outlier rule": table["beats"][placed & ~used].sum(),
    }
    counts = pd.DataFrame(
        [("split", reason, beats) for reason, beats in lost.items() if beats], columns=rows.set_aside.columns
    )
    records["beats_used"] = (
        records["record"].map(table["beats"][used].groupby(table["record"]).sum()).fillna(0).astype(int)
    )
    # Readings close together may share beats.
    records["beats_used"] = records[["beats_used", "beats"]].min(axis=1)
    records["used"] = records["beats_used"] > 0
    trimmed = records["record"].isin(table["record"][placed].unique())
    records.loc[~records["used"] & trimmed, "reason"] = "The paper's outlier rule removed all its rows."
    records.loc[~records["used"] & (records["reason"] == ""), "reason"] = (
        f"Too short: the split needs {split.requirement()}."
    )
    return records, pd.concat([rows.set_aside, counts], ignore_index=True).astype(
        {"step": "str", "reason": "str", "beats": int}
    )


def _in_any(folds: list[Fold], count: int) -> np.ndarray:
    present = np.zeros(count, bool)
    for fold in folds:
        present[fold.rows] = True
    return present


def _too_little(table: pd.DataFrame, split: Split) -> str:
    times = table.groupby("record", sort=False)["time"]
    minutes = ((times.max() - times.min()) / 60).sort_values(ascending=False)
    longest = abridge(
        (f"{record} ({span:.1f} min, {times.size()[record]} rows)" for record, span in minutes.items()), 3
    )
    return (
        f"split={split.name} needs {split.requirement()}. Subjects with usable rows: {table['subject'].nunique()}. "
        f"Longest records: {longest}. Change those options, or pick another split=."
    )
