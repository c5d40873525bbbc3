"""Choosing features and settings by cross-validation within the training rows."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffless.models.data import Cohort
from cuffless.models.selection.inner_folds import InnerFolds
from cuffless.models.selection.quick_fits import InnerFold, QuickFit, quick_fit
from cuffless.models.settings import ForwardSelection, Search


def search_grid(
    build: Callable[[dict[str, Any]], Any], rows: Cohort, folds: InnerFolds, search: Search
) -> dict[str, Any]:
    """The first point of the grid with the lowest mean of the folds' mean squared errors."""
    names = sorted(search.grid)
    points = [dict(zip(names, values, strict=True)) for values in product(*map(search.grid.get, names))]  # type: ignore[arg-type]
    fits = [quick_fit(build(search.params | point), same_trees=not search.params) for point in points]
    parts = _prepare(rows, folds)
    totals = [sum(np.mean(errors**2) for errors in _errors(fit, parts)) for fit in fits]
    return points[int(np.argmin(np.nan_to_num(totals, nan=np.inf)))]


def select_forward(estimator: Any, rows: Cohort, folds: InnerFolds, settings: ForwardSelection) -> list[str]:
    fit, chosen = quick_fit(estimator, same_trees=False), list(settings.keep)

    def rmse(columns: list[str]) -> float:
        errors = np.concatenate(list(_errors(fit, _prepare(rows.only(columns), folds))))
        return round(float(np.sqrt(np.mean(errors**2))), 8)

    error = rmse(chosen) if chosen else np.inf
    while len(chosen) < min(settings.max_features, len(rows.columns)):
        errors = {name: rmse([*chosen, name]) for name in rows.columns if name not in chosen}
        best = min(errors, key=errors.__getitem__)
        if errors[best] >= error * (1 - settings.tolerance):
            break
        error = errors[best]
        chosen.append(best)
    return chosen


def _prepare(rows: Cohort, folds: InnerFolds) -> list[tuple[InnerFold, NDArray]]:
    return [(InnerFold(rows.take(train), rows.values[test]), rows.references[test]) for train, test in folds]


def _errors(fit: QuickFit, parts: list[tuple[InnerFold, NDArray]]) -> Iterator[NDArray]:
    return (fit(fold) - references for fold, references in parts)
