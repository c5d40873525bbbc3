"""The papers' choices of features, which all of a protocol's models share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special
from sklearn.model_selection import ShuffleSplit

from cuffless.features.rows import PERSONAL_COLUMNS
from cuffless.models.data import Cohort
from cuffless.models.settings import Selection

_NEIGHBOURS = 10  # Further ones weigh under exp(-10) together.


def select_features(selection: Selection, seed: int, cohort: Cohort) -> dict[str, Any]:
    """`selected`, which keeps what is known of the person, and the `scores` of the signals' features."""
    columns = zip(cohort.columns, np.ascontiguousarray(cohort.values.T, float), strict=True)
    signals = {name: values for name, values in columns if name not in PERSONAL_COLUMNS}
    method = _by_correlation if selection.method == "correlation" else _by_forest_ranking
    kept, scores = method(signals, cohort.references, selection, seed)
    return {
        "selected": [name for name in cohort.columns if name in kept or name not in signals],
        "scores": scores,
    }


def _by_correlation(
    signals: dict[str, NDArray], pressure: NDArray, selection: Selection, seed: int
) -> tuple[list[str], dict[str, float]]:
    """Liu et al. (2021): drop features that hardly correlate with the target. The best always stays."""
    scores = {name: correlate(values, pressure) for name, values in signals.items()}
    threshold = min(selection.min_correlation, max(map(abs, scores.values()), default=0))
    return [name for name in signals if abs(scores[name]) >= threshold], scores


def _by_forest_ranking(
    signals: dict[str, NDArray], pressure: NDArray, selection: Selection, seed: int
) -> tuple[list[str], dict[str, float]]:
    """He et al. (2016): rank features by a forest on each alone, keep the top, and thin correlated groups."""
    splits = list(ShuffleSplit(3, test_size=0.3, random_state=seed).split(pressure))
    scores = {name: _forest_score(values, pressure, splits) for name, values in signals.items()}
    kept: list[str] = []
    for name in sorted(signals, key=lambda name: -scores[name])[: selection.top]:
        if not any(_redundant(signals[name], signals[better], selection.max_correlation) for better in kept):
            kept.append(name)
    return kept, scores


def _forest_score(feature: NDArray, pressure: NDArray, splits: list[tuple[NDArray, NDArray]]) -> float:
    known, scores = np.isfinite(feature), []
    for train, test in splits:
        train, test = train[known[train]], test[known[test]]
        test = test[np.argsort(feature[test])]
        estimate = (
            one_feature_forest(feature[train], pressure[train], feature[test]) if len(train) else 0 * test
        )
        scores.append(correlate(estimate, pressure[test]))
    return float(np.mean(scores))


def _redundant(one: NDArray, other: NDArray, limit: float) -> bool:
    r, freedom = abs(correlate(one, other)), int(np.isfinite(one + other).sum()) - 2
    if r <= limit or freedom < 1:
        return False
    return bool(2 * special.stdtr(freedom, -r * np.sqrt(freedom / max(1 - r**2, 1e-12))) < 0.05)


def one_feature_forest(feature: NDArray, target: NDArray, wanted: NDArray) -> NDArray:
    """What a forest of very many full-grown trees on one feature predicts, without growing any.

    Such a tree answers with the nearest value in its bootstrap sample, and a value that occurs m times is in
    that sample with probability 1 - exp(-m). The forest is therefore a weighted mean of the nearest values.
    """
    values, group, counts = np.unique(feature, return_inverse=True, return_counts=True)
    means, present = np.bincount(group, target) / counts, -np.expm1(-counts)
    values, means, present = np.r_[-np.inf, values, np.inf], np.r_[0, means, 0], np.r_[0, present, 0]
    right = np.searchsorted(values, wanted)
    left = right - 1
    total, unclaimed = np.zeros(len(wanted)), np.ones(len(wanted))
    for _ in range(min(_NEIGHBOURS, len(counts))):
        go_left = wanted - values[left] <= values[right] - wanted
        nearest = np.where(go_left, left, right)
        weight = unclaimed * present[nearest]
        total += weight * means[nearest]
        unclaimed -= weight
        left, right = left - go_left, right + ~go_left
    return total / (1 - unclaimed)


def correlate(one: ArrayLike, other: ArrayLike) -> float:
    """Pearson's r over the pairs that are both known; 0 where either side is constant."""
    a, b = np.asarray(one, float), np.asarray(other, float)
    known = np.isfinite(a) & np.isfinite(b)
    a, b = a[known], b[known]
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 1 and np.ptp(a) > 0 and np.ptp(b) > 0 else 0.0
