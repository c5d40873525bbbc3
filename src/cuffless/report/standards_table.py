"""Each standard's limit, how a model stands against it, and whether the sample would do."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from cuffless.evaluation.standards import (
    BHS_SHARES,
    IEEE_1708_MAE,
    MIN_INDEPENDENT_READINGS,
    SAMPLES,
    sample_suffices,
)
from cuffless.evaluation.wording import count, duration, number


@dataclass(frozen=True)
class Standing:
    """One model against one standard. `met` is None for a grade, and where the rows allow no judgement."""

    outcome: str
    met: bool | None
    figures: str
    sample: str
    sample_suffices: bool


_BHS = "; ".join(f"{grade} {'/'.join(map(str, shares))}" for grade, shares in BHS_SHARES.items())
_IEEE = ", ".join(f"{grade} ≤ {mae}" for grade, mae in IEEE_1708_MAE.items())
# The name, the limit, and the sample that it asks for.
STANDARDS = (
    (
        "AAMI / ISO 81060-2, criterion 1",
        "|ME| ≤ 5 and SD ≤ 8 mmHg",
        "85 subjects and 255 pairs; 35 subjects for a special population",
    ),
    ("ISO 81060-2, criterion 2", "SD of the subjects' mean errors under a limit set by ME", "As above"),
    ("BHS", f"% within 5/10/15 mmHg: {_BHS}", "85 subjects"),
    ("IEEE 1708", f"MAE in mmHg: {_IEEE}", "85 subjects (2019); 45 (2014)"),
    ("IEEE 1708, 2025 edition", "The same, and |ME| ≤ 5 mmHg", "85 subjects"),
    (
        "ISO 81060-3, accuracy",
        "|ME| ≤ 6 and corrected SD ≤ 10 mmHg",
        f"30 subjects and {MIN_INDEPENDENT_READINGS} independent readings",
    ),
    ("ISO 81060-3, changes", "Error of a change: median ≤ 25%, 85th percentile ≤ 50%", "30 subjects"),
)


def standings(score: dict[str, Any]) -> list[Standing]:
    """A row of metrics.csv against each of `STANDARDS`."""
    # The standards take the same number of readings from every subject.
    prefix, lead = ("balanced_", "Balanced ") if score["unequal_rows"] else ("", "")
    me, mae = (f"{name.upper()} {number(score[prefix + name])}" for name in ("me", "mae"))
    limit = score["subject_sd_limit"]
    subject_limit = "no limit past |ME| 5" if pd.isna(limit) else f"limit {number(limit)}"
    shares = " / ".join(number(score[f"{prefix}within_{mmhg}"], 1) for mmhg in (5, 10, 15))
    changes = ""
    if score["change_n"]:
        changes = (
            f"{number(score['change_median'], 0)}% and {number(score['change_p85'], 0)}%; "
            f"{count(score['change_n'], 'change')} over {duration(score['change_interval'])}"
        )

    def graded(standard: str, figures: str) -> tuple[str, Any, str]:
        pooled = (
            score[standard] if isinstance(score[standard], str) else "met" if score[standard] else "missed"
        )
        result = score[prefix + standard] if score["n"] > 1 or standard != "aami" else None
        return standard, result, f"{lead}{figures}" + f"; with all rows pooled: {pooled}" * bool(prefix)

    rows = (
        graded("aami", f"{me}, SD {number(score[prefix + 'sd'])}"),
        ("aami", score["iso81060_2_criterion_2"], f"SD {number(score['subject_sd'])}, {subject_limit}"),
        graded("bhs", f"{shares}%"),
        graded("ieee1708", mae),
        graded("ieee1708_2025", f"{mae}, {me}"),
    )
    return [
        *(_standing(*row, score["subjects"], score["n"]) for row in rows),
        _continuous_accuracy(
            score, f"ME {number(score['me'])}, corrected SD {number(score['corrected_sd'])}"
        ),
        _standing("iso81060_3", score["tracks_change"], changes, score["change_subjects"], score["change_n"]),
    ]


def _continuous_accuracy(score: dict[str, Any], figures: str) -> Standing:
    standing = _standing("iso81060_3", score["iso81060_3"], figures, score["subjects"], score["n"])
    if not standing.sample:
        return standing
    suffices, readings = bool(score["iso81060_3_sample"]), number(score["independent_readings"], 0)
    size = "large enough" if suffices else "too small"
    sample = f"Sample {size}: {count(score['subjects'], 'subject')}, {readings} independent readings"
    return replace(standing, sample=sample, sample_suffices=suffices)


def _standing(standard: str, result: Any, figures: str, subjects: int, pairs: int) -> Standing:
    kind = standard.removesuffix("_2025")
    least_subjects, least_pairs = SAMPLES[kind]
    if subjects < least_subjects:
        sample = f"Sample too small: {subjects:,} of {least_subjects} subjects"
        if standard == "ieee1708" and subjects >= 45:
            sample += "; enough for the 2014 edition"
    elif pairs < least_pairs:
        sample = f"Sample too small: {pairs} of {least_pairs} pairs"
    else:
        sample = f"Sample large enough: {subjects:,} subjects"
    suffices = sample_suffices(kind, subjects, pairs)
    if isinstance(result, str):
        return Standing(f"Grade {result}", None, figures, sample, suffices)
    if pd.isna(result):
        why = (
            "It needs more than one subject"
            if subjects == 1
            else "No change was large enough, or none could be measured"
        )
        return Standing("Cannot be judged", None, why, "", suffices)
    outcome = "Meets the numeric limit" if result else "Misses the limit"
    return Standing(outcome, bool(result), figures, sample, suffices)
