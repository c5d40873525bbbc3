"""Grading estimates that were made elsewhere, by any model or device."""

import pandas as pd

from cuffless.common.console import warn
from cuffless.common.errors import CufflessError
from cuffless.common.settings import parse_settings
from cuffless.evaluation.assessment import assess
from cuffless.evaluation.grading.gathering import gather_results
from cuffless.evaluation.groups import named_groups
from cuffless.evaluation.settings import GradingSettings
from cuffless.evaluation.verdict import verdicts


def grade(
    frame: pd.DataFrame,
    *,
    by: str | None = None,
    window: float | None = None,
    change_interval: float | None = None,
) -> pd.DataFrame:
    """Score estimates of blood pressure against their reference and against baselines that use no sensor.

    Args:
        frame: A row an estimate, with `subject`, `reference` and `estimate` in mmHg. Optional columns are
            `target` (sbp, dbp, map), `model`, `time` (s, or dates), `record`, `fold`, `split` (train,
            calibration, validation, test), `lower`, `upper`, `age`, `sex`, `height` and `weight`. Baselines,
            and so skill, need training or calibration rows. The frame is not changed.
        by: A column of the frame. The result then has a row for each of its values, model and target, with that
            column, the errors and the skill.
        window: Grade the means over windows of so many seconds, and not single rows.
        change_interval: The seconds over which a change of pressure is taken. By default the times decide.

    Returns:
        A row a model and target, like metrics.csv. Its `attrs` hold four lists of sentences: `verdicts`,
        `warnings` (also printed to standard error), `unchecked` and `notes`.

    Raises:
        CufflessError: If a column is missing or ambiguous, or a cell cannot be read.

    Examples:
        >>> import cuffless
        >>> rows = {"subject": ["ann", "ann", "bob"], "reference": [120, 130, 140], "estimate": [123, 124, 143]}
        >>> cuffless.grade(pd.DataFrame(rows))["mae"].item()
        4.0
    """
    if not isinstance(frame, pd.DataFrame):
        raise CufflessError(
            f"grade takes a pandas DataFrame, not a {type(frame).__name__}. For a file, run `cuffless grade`."
        )
    settings = parse_settings(
        GradingSettings, {"by": by, "window": window, "change_interval": change_interval}
    )
    assessment = assess(gather_results(frame, settings))
    metrics = named_groups(assessment.groups[settings.by], settings.by) if settings.by else assessment.metrics
    metrics.attrs = {
        "verdicts": verdicts(assessment.metrics),
        "warnings": assessment.warnings,
        "unchecked": assessment.unchecked,
        "notes": assessment.results.notes,
    }
    for warning in metrics.attrs["warnings"]:
        warn(warning)
    return metrics
