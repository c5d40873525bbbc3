"""Folds within the training rows."""

import numpy as np
from numpy.typing import NDArray

InnerFolds = list[tuple[NDArray, NDArray]]


def inner_folds(subjects: NDArray, count: int) -> InnerFolds:
    """By subject where there are several, else blocks of time."""
    from sklearn.model_selection import GroupKFold, KFold  # Slow to import, and `predict` has no use for it.

    names, codes = np.unique(subjects, return_inverse=True)
    if len(names) > 1:
        return list(GroupKFold(min(count, len(names))).split(codes, groups=codes))
    return list(KFold(min(count, len(codes))).split(codes))
