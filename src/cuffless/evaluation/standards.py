"""The numeric limits of the standards. Errors are estimate minus reference, in mmHg."""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

BHS_SHARES = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
IEEE_1708_MAE = {"A": 5, "B": 6, "C": 7}
# The least move of reference or estimate that ISO 81060-3 counts as a change.
MIN_CHANGE = {"sbp": 15, "dbp": 10, "map": 12}
# The subjects and the pairs of readings that each standard asks for.
SAMPLES = {"aami": (85, 255), "bhs": (85, 0), "ieee1708": (85, 0), "iso81060_3": (30, 0)}
MIN_INDEPENDENT_READINGS = 278
# 125.3 - 120.3 is a hair over 5 in floating point, and must still count as within 5.
ROUNDING = 1e-9


def bhs_grade(within_5: float, within_10: float, within_15: float) -> str:
    """The British Hypertension Society's grade, from the percentages of errors within 5, 10 and 15 mmHg."""
    shares = (within_5, within_10, within_15)
    for grade, limits in BHS_SHARES.items():
        if all(share >= limit - ROUNDING for share, limit in zip(shares, limits, strict=True)):
            return grade
    return "D"


def ieee1708_grade(mae: float) -> str:
    return next((grade for grade, limit in IEEE_1708_MAE.items() if mae <= limit + ROUNDING), "D")


def ieee1708_2025_grade(mae: float, me: float) -> str:
    """The 2025 edition also limits the mean error, which an MAE of grade A does by itself."""
    return ieee1708_grade(mae) if abs(me) <= 5 + ROUNDING else "D"


def meets_aami(me: float, sd: float) -> bool:
    """AAMI, which is also criterion 1 of ISO 81060-2."""
    return bool(abs(me) <= 5 + ROUNDING and sd <= 8 + ROUNDING)


def subject_sd_limit(me: float) -> float:
    """Criterion 2 of ISO 81060-2: the SD of subjects' mean errors that leaves 85% of them within 10 mmHg.

    Two decimals, as in the standard's table. That ends at a mean error of 5 mmHg, and past it this is NaN.
    """
    from scipy.optimize import brentq

    if not abs(me) <= 5 + ROUNDING:
        return np.nan
    return round(brentq(lambda sd: NormalDist(me, sd).cdf(10) - NormalDist(me, sd).cdf(-10) - 0.85, 1, 10), 2)


def meets_criterion_2(me: float, subject_sd: float) -> bool:
    return bool(subject_sd <= subject_sd_limit(me) + ROUNDING)


def corrected_sd(error: NDArray, subject: NDArray) -> float:
    """The SD of ISO 81060-3, from a one-way ANOVA of errors by subject. NaN for a single subject."""
    return float(np.sqrt(_variances(error, subject)[0]))


def independent_readings(error: NDArray, subject: NDArray) -> float:
    """What the readings count for in ISO 81060-3, given how alike one subject's errors are. NaN for a single one."""
    (total, within), subjects = _variances(error, subject), len(np.unique(subject))
    alike = np.clip(1 - within / total, 0, 1) if total else 1
    return float(subjects + (1 - alike) * (len(error) - subjects))


def _variances(error: NDArray, subject: NDArray) -> tuple[float, float]:
    """Of one reading of any subject, and within a subject."""
    _, member, sizes = np.unique(subject, return_inverse=True, return_counts=True)
    n, k = len(error), len(sizes)
    if k < 2:
        return np.nan, np.nan
    means = np.bincount(member, error) / sizes
    between = np.sum(sizes * (means - error.mean()) ** 2) / (k - 1)
    within = np.sum((error - means[member]) ** 2) / max(n - k, 1)
    typical_size = (n**2 - np.sum(sizes**2)) / ((k - 1) * n)
    return (between - within) / typical_size + within, within


def meets_iso81060_3(me: float, corrected_sd: float) -> bool:
    return bool(abs(me) <= 6 + ROUNDING and corrected_sd <= 10 + ROUNDING)


def meets_change_limits(median: float, percentile_85: float) -> bool:
    """The limits of ISO 81060-3 on the error of a change, in percent."""
    return bool(median <= 25 + ROUNDING and percentile_85 <= 50 + ROUNDING)


def sample_suffices(standard: str, subjects: int, pairs: int) -> bool:
    least_subjects, least_pairs = SAMPLES[standard]
    return bool(subjects >= least_subjects and pairs >= least_pairs)
