"""Errors and skill within groups of rows, such as the conditions of an experiment."""

import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.evaluation.balanced import balanced_figures
from cuffless.evaluation.metrics import summarise_errors
from cuffless.evaluation.rows import ModelRows, covered
from cuffless.evaluation.skill import measure_skill
from cuffless.evaluation.wording import NO_GROUP
from cuffless.models.baselines import BASELINES

_MAX_VALUES = 12  # A column of numbers with more values is cut into quarters.
MAX_GROUPS = 500
_FIGURES = ["n", "subjects", "me", "sd", "mae", "rmse", "bhs", "ieee1708", "aami", "balanced_mae"]
_SKILL = ["best_baseline", "baseline_mae", "skill", "skill_low", "skill_high", "finding"]


def group_labels(values: pd.Series, name: str) -> pd.Series:
    """Each row's group, as text. The groups are in the order of their numbers, or else of their first rows."""
    if pd.api.types.is_any_real_numeric_dtype(values):
        if values.nunique() > _MAX_VALUES:
            ranges = values.groupby(pd.qcut(values, 4, duplicates="drop"), observed=True)
            low, high = ranges.transform("min"), ranges.transform("max")
        else:
            low = high = values
        spans = pd.DataFrame({"low": low, "high": high}).dropna().drop_duplicates().sort_values("low")
        names = {a: f"{a:g}" if a == b else f"{a:g} to {b:g}" for a, b in spans.to_numpy(float)}
        labels, order = low.map(names), list(names.values())
    else:
        labels = values.astype("string").replace("", pd.NA)
        order = list(labels.dropna().unique())
    if len(order) > MAX_GROUPS:
        raise CufflessError(f"'{name}' has {len(order):,} values, too many to group by. Pick another column.")
    return labels.fillna(NO_GROUP).astype(pd.CategoricalDtype(list(dict.fromkeys([*order, NO_GROUP]))))


def score_groups(grouped: dict[str, ModelRows], column: str, headline: dict[str, str]) -> pd.DataFrame:
    """A row for each target, `group` and model. Skill is against the best baseline within the group."""
    scores = []
    for target, models in grouped.items():
        parts = {name: dict(list(rows.groupby(column, observed=True))) for name, rows in models.items()}
        for group in models[headline[target]][column].cat.categories:
            members = {name: part[group] for name, part in parts.items() if group in part}
            baselines = {name: rows for name, rows in members.items() if name in BASELINES}
            for name, rows in members.items():
                figures = summarise_errors(rows) | balanced_figures(rows) | measure_skill(rows, baselines)
                scores.append(
                    {"target": target, "group": group, "model": name}
                    | {"baseline": name in baselines, "headline": name == headline[target]}
                    | {key: figures[key] for key in (*_FIGURES, *_SKILL)}
                    | {"coverage": covered(rows).mean()}
                )
    return pd.DataFrame(scores)


def named_groups(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """With the groups under their column's own name, unless a figure has that name."""
    return table.rename(columns={"group": name}) if name not in table else table.copy()
