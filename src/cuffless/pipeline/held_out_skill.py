"""The skill that a model shows on subjects whom it was not trained on, for its file."""

from typing import Any

import pandas as pd

from cuffless.common.errors import UnsuitableDataError
from cuffless.config.schema import RunConfig
from cuffless.evaluation.rows import group_rows
from cuffless.evaluation.skill import measure_skill
from cuffless.models.baselines import BASELINES
from cuffless.models.learning import as_saved
from cuffless.models.settings import TrainingSettings
from cuffless.pipeline.runner import Runner
from cuffless.pipeline.steps import features
from cuffless.splits.with_cuff import PeriodicCuff

# Each fold costs a fit. Short records get one reading, and long ones one every 30 minutes.
_SPLIT = PeriodicCuff(name="periodic_cuff", kind="periodic_cuff", folds=3)
_KEPT = ("skill", "skill_low", "skill_high", "finding", "best_baseline", "baseline_mae")


def held_out_skill(config: RunConfig, name: str, rows: features.Output) -> dict[str, dict[str, Any]]:
    """By target, as `split=periodic_cuff` would grade it. It is empty if too few subjects or rows allow that."""
    if rows.table["subject"].nunique() < 2:
        return {}
    changes = {
        "split": _SPLIT,
        "models": {name: as_saved(config.models[name])},
        "training": TrainingSettings(selection=config.training.selection),
        "protocol": config.protocol.model_copy(update={"subgroups": {}}),
    }
    try:
        predictions = (
            Runner.of(config.model_copy(update=changes), {"features": rows}.get).output("sweep").predictions
        )
    except UnsuitableDataError:
        return {}
    skills = {}
    for target, models in group_rows(predictions).items():
        found = measure_skill(models[name], {key: each for key, each in models.items() if key in BASELINES})
        skills[target] = {key: _plain(found[key]) for key in _KEPT} | {
            "mae": _plain(models[name]["error"].abs().mean())
        }
    return skills


def _plain(value: Any) -> Any:
    return value if isinstance(value, str) else None if pd.isna(value) else round(float(value), 4)
