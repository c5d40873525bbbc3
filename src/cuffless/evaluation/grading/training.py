"""What training and calibration rows allow: baselines, and a look for the same data on both sides."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cuffless.common.errors import abridge
from cuffless.evaluation.rows import reading_codes
from cuffless.evaluation.wording import count
from cuffless.models.baselines import fit_demographics, from_training_rows, latest_pressure

TRAINING = ("train", "calibration")
_OF_A_MODEL = ["estimate", "lower", "upper", "headline"]


def with_baselines(test: pd.DataFrame, training: pd.DataFrame) -> pd.DataFrame:
    """The test rows with their latest calibration, and after them each baseline's, unless it is there."""
    test, baselines = _with_calibration(test, training), []
    for rows, known in _folds(test, training):
        readings = _distinct(rows).drop(columns=_OF_A_MODEL, errors="ignore")
        given = set(rows["model"].unique())
        baselines += [
            readings.assign(model=name, estimate=estimates)
            for name, estimates in _estimate(_distinct(known), readings).items()
            if name not in given
        ]
    return pd.concat([test, *baselines], ignore_index=True)


def find_overlap(test: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    """Warnings of subjects and moments that are on both sides of a fold."""
    trained_on: set[str] = set()
    repeated, early = pd.Series(False, test.index), pd.Series(False, test.index)
    for rows, known in _folds(test, others):
        trained_on |= set(known.loc[known["split"] == "train", "subject"]) & set(rows["subject"].unique())
        same = ["subject", "clock"] if "clock" in rows else ["subject", "reference", "estimate"]
        repeated.loc[rows.index] = pd.MultiIndex.from_frame(rows[same]).isin(
            pd.MultiIndex.from_frame(known[same])
        )
        if "clock" in rows:
            last = known[known["split"].isin(TRAINING)].groupby("subject")["clock"].max()
            early.loc[rows.index] = rows["clock"] < rows["subject"].map(last).astype(float)
    warnings = []
    if trained_on:
        warnings.append(
            f"{len(trained_on):,} of {count(test['subject'].nunique(), 'test subject')} also have training rows "
            f"({abridge(sorted(trained_on), 4)}). With subjects on both sides, the result does not apply to "
            "new people. If the model is meant to be calibrated on each person, call those rows calibration."
        )
    if "clock" in test and repeated.any():
        warnings.append(
            f"{_share(repeated)} have the subject and time of a training, calibration or validation row. "
            "A moment on both sides is a leak: remove it from one."
        )
    # Whole numbers repeat by chance; a pair with decimals hardly does.
    elif (repeated := repeated & (test["estimate"] % 1 != 0)).mean() > 0.05:
        warnings.append(
            f"{_share(repeated)} have the subject, reference and estimate of a training, calibration or "
            "validation row. If they are the same moments, that is a leak."
        )
    if early.any():
        warnings.append(
            f"{_share(early)} come before their subject's last training or calibration row. A model may then "
            "lean on pressures from the future, a leak that a split in time order would close."
        )
    return warnings


def differs_by_model(training: pd.DataFrame) -> bool:
    named = training.dropna(subset="model")
    models = named.groupby(reading_codes(named))["model"].transform("size")
    return bool((models < named.groupby("target")["model"].transform("nunique")).any())


def _folds(test: pd.DataFrame, others: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The test rows of each target and fold, with the other rows that go with them, if there are any."""
    keys = [name for name in ("target", "fold") if name in test]
    places = others[keys].fillna("").groupby(keys).indices if "fold" in test else {}
    for key, rows in test.groupby(keys, sort=False):
        if "fold" in test:
            known = others.iloc[[*places.get(key, []), *places.get((key[0], ""), [])]]
        else:
            known = others[others["target"] == key[0]]
        if len(known):
            yield rows, known


def _distinct(rows: pd.DataFrame) -> pd.DataFrame:
    """Each reading once, however many models list it."""
    return rows[~pd.Series(reading_codes(rows)).duplicated().to_numpy()]


def _estimate(known: pd.DataFrame, wanted: pd.DataFrame) -> dict[str, np.ndarray]:
    """A test subject without training rows gets the population's mean."""
    mean, timed = np.full(len(wanted), known["reference"].mean()), "clock" in known
    estimates, positions = {"population_mean": mean}, wanted.groupby("subject").indices
    known = known if timed else known.assign(clock=0)
    clock = wanted["clock"].to_numpy() if timed else np.zeros(len(wanted))
    for subject, history in (
        known[known["subject"].isin(positions)].sort_values("clock", kind="stable").groupby("subject")
    ):
        found = from_training_rows(
            history["clock"].to_numpy(), history["reference"].to_numpy(), clock[positions[subject]]
        )
        for name in found if timed else ["subject_mean"]:
            estimates.setdefault(name, mean.copy())[positions[subject]] = found[name]
    if by_demographics := fit_demographics(known, "reference"):
        estimates["demographics"] = by_demographics(wanted)
    return estimates


def _with_calibration(test: pd.DataFrame, training: pd.DataFrame) -> pd.DataFrame:
    """With `since_calibration` and `calibration_pressure`, unless given. Calibration rows count as cuff readings."""
    names = ["since_calibration", "calibration_pressure", "since_reading"]
    found = pd.DataFrame(np.nan, test.index, names)
    for rows, known in _folds(test, training):
        known = _distinct(known[known["subject"].isin(rows["subject"].unique())])
        if "clock" not in rows:
            means = known.groupby("subject")["reference"].mean()
            found.loc[rows.index, "calibration_pressure"] = rows["subject"].map(means).astype(float)
            continue
        positions, values = rows.groupby("subject").indices, np.full((len(rows), 3), np.nan)
        for subject, history in known.sort_values("clock", kind="stable").groupby("subject"):
            clock, times = rows["clock"].to_numpy()[positions[subject]], history["clock"].to_numpy()
            values[positions[subject]] = np.column_stack(
                [
                    _seconds_since(times, clock),
                    latest_pressure(times, history["reference"].to_numpy(), clock),
                    _seconds_since(times[history["split"] == "calibration"], clock),
                ]
            )
        found.loc[rows.index] = values
    return test.assign(**{name: found[name] for name in names if name not in test})


def _seconds_since(moments: np.ndarray, clock: np.ndarray) -> np.ndarray:
    return clock - np.append(np.nan, moments)[np.searchsorted(moments, clock, "right")]


def _share(marked: pd.Series) -> str:
    return f"{marked.sum():,} of {count(len(marked), 'test row')}"
