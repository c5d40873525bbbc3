"""The baselines on each fold's test rows, from the pressures that the fold's models may know."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cuffless.evaluation.fold_rows import FoldRows
from cuffless.models.baselines import fit_demographics, from_readings, from_training_rows
from cuffless.records.record import DEMOGRAPHICS
from cuffless.splits.folds import Fold, no_rows


def fold_baselines(rows: FoldRows, target: str, *, with_previous: bool) -> Iterator[tuple[str, int, NDArray]]:
    """The name, the fold and the estimates. Where one does not apply, the population's mean covers those rows."""
    people, references = rows.table[[target, *DEMOGRAPHICS]], rows.references(target)
    has_demographics = people[list(DEMOGRAPHICS)].notna().any(axis=None)
    found: list[dict[str, NDArray]] = []
    pool, mean, by_demographics = no_rows(), np.nan, None
    for fold in rows.folds:
        # The subjects of a round mostly share one pool, which is then fitted once.
        before, pool = pool, rows.pool(fold)
        if not len(pool):
            mean = rows.readings(rows.subjects[fold.test[0]], target).pressures[0]
        elif before is not pool and not np.array_equal(before, pool):
            mean = references[pool].mean()
            by_demographics = fit_demographics(people.iloc[pool], target) if has_demographics else None
        estimates = {"population_mean": np.full(len(fold.test), mean), **_personal(rows, fold, target, mean)}
        if by_demographics:
            estimates["demographics"] = by_demographics(people.iloc[fold.test])
        if with_previous:
            previous = rows.measured_before(target)[fold.test]
            estimates["previous_reference"] = np.nan_to_num(
                previous, nan=references[fold.train].mean() if len(fold.train) else mean
            )
        found.append(estimates)
    for name in dict.fromkeys(name for estimates in found for name in estimates):
        for number, estimates in enumerate(found):
            yield name, number, estimates.get(name, estimates["population_mean"])


def _personal(rows: FoldRows, fold: Fold, target: str, fallback: float) -> dict[str, NDArray]:
    estimates: dict[str, NDArray] = {}
    for part in rows.per_subject(fold.test):
        subject, found = rows.subjects[part[0]], {}
        if rows.has_readings:
            found = from_readings(rows.readings(subject, target), rows.clock[part])
        elif len(train := rows.training_of(fold, subject)):
            found = from_training_rows(rows.clock[train], rows.references(target)[train], rows.clock[part])
        for name, values in found.items():
            estimates.setdefault(name, np.full(len(fold.test), fallback))[
                np.searchsorted(fold.test, part)
            ] = values
    return estimates
