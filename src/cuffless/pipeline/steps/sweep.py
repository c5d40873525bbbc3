"""Step 4: every model and baseline on every fold."""

from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from cuffless.common.code_hash import hash_package, library_versions
from cuffless.common.errors import UnsuitableDataError
from cuffless.common.files import hash_text
from cuffless.common.settings import Settings
from cuffless.common.user_code import load_user_code
from cuffless.features.derived import RHYTHM
from cuffless.features.settings import WindowSettings, window_settings
from cuffless.features.stored_windows import WindowFiles
from cuffless.models.building import named_code
from cuffless.models.settings import EXTRAS, ModelSettings, Target, TrainingSettings
from cuffless.pipeline.machine import Machine
from cuffless.splits.folds import EVERYONE, folds_from_table

if TYPE_CHECKING:
    from cuffless.pipeline.steps import features, split

INPUTS = ("features", "split")


class StepSettings(Settings):
    models: dict[str, ModelSettings]
    training: TrainingSettings
    targets: list[Target]
    seed: int
    windows: WindowSettings | None = None


class Output(NamedTuple):
    """As `Fits`, for everyone; `facts` and `subgroup_predictions` also cover each subgroup."""

    predictions: pd.DataFrame
    validation: pd.DataFrame
    facts: pd.DataFrame
    subgroup_predictions: pd.DataFrame


def pick_settings(config: dict[str, Any]) -> dict[str, Any]:
    return {key: config[key] for key in ("models", "training", "targets", "seed")} | window_settings(config)


def run(settings: StepSettings, machine: Machine, rows: "features.Output", folds: "split.Output") -> Output:
    from cuffless.evaluation.cross_validation import CrossValidation
    from cuffless.evaluation.fold_rows import FoldRows

    columns, fits = list(rows.columns["name"]), {}
    check_columns(columns, settings.models)
    windows = WindowFiles(rows.records, settings.windows) if settings.windows else None
    work = partial(machine.work, _code(settings.models, machine.plugins))
    for subgroup, table in folds.table.groupby("subgroup", sort=False, observed=True):
        fold_rows = FoldRows(
            rows.table, columns, folds_from_table(table), folds.readings, rows.unreferenced, windows
        )
        fits[subgroup] = CrossValidation(
            fold_rows, settings.models, settings.training, settings.targets, settings.seed, work
        ).run()
    facts = pd.concat([found.facts.assign(subgroup=name) for name, found in fits.items()], ignore_index=True)
    everyone = fits.pop(EVERYONE)
    others = [found.predictions.assign(subgroup=name) for name, found in fits.items()]
    return Output(
        everyone.predictions, everyone.validation, facts, pd.concat(others) if others else pd.DataFrame()
    )


def check_columns(columns: list[str], models: dict[str, ModelSettings]) -> None:
    for name, model in models.items():
        named = [*(model.columns or []), *model.needs]
        if absent := [column for column in named if column not in (*columns, *RHYTHM)]:
            raise UnsuitableDataError(
                f"{name} needs {', '.join(absent)}, which no record has. Pick another model=."
            )


def _code(models: dict[str, ModelSettings], plugins: str | None) -> dict[str, str]:
    """For each model, a hash of all the code that its fits run; and without a name, that of our own alone."""
    ours = hash_package("models", "inference", "evaluation/fits.py", "features")
    ours = hash_text(ours, *library_versions().values())
    return {"": ours} | {
        name: hash_text(
            ours,
            load_user_code(named_code(model), plugins),
            version(EXTRAS[model.extra]) if model.extra else "",
        )
        for name, model in models.items()
    }
