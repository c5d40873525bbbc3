"""Choosing the model that a verdict refers to. Never by the test rows: the best on those is partly the luckiest."""

from collections.abc import Sequence

import pandas as pd

from cuffless.evaluation.rows import reading_codes


def choose_headline(
    contenders: Sequence[str],
    validation: pd.DataFrame | None,
    preferred: str | None,
    *,
    by_subject: bool = True,
) -> tuple[str, str]:
    """The model for one target, and why: by its `validation` rows, else the `preferred` one, else the first.

    Models are ranked by the mean of the subjects' RMSE, as in liu2020, or without `by_subject` by their MAE.
    """
    if len(contenders) == 1:
        return contenders[0], "It is the only contender."
    if validation is not None and len(validation):
        rows = validation.assign(
            error=validation["estimate"] - validation["reference"], reading=reading_codes(validation)
        )
        errors = rows.groupby(["subject", "reading", "model"])["error"].first().unstack()
        if len(shared := errors.reindex(columns=contenders).dropna()):
            if by_subject:
                best = ((shared**2).groupby("subject").mean() ** 0.5).mean().idxmin()
                return best, "It has the lowest mean validation RMSE across subjects."
            return shared.abs().mean().idxmin(), "It has the lowest MAE on the validation rows."
    if preferred and preferred in contenders:
        return preferred, "It is the model that the paper put forward."
    return contenders[0], "It comes first; choosing by the test rows would flatter it."
