"""Fitting one model on a whole data set, for use on new recordings."""

from functools import partial
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError, UnsuitableDataError
from cuffless.config.composition import compose_runs
from cuffless.config.schema import RunConfig
from cuffless.evaluation.headline import choose_headline
from cuffless.features.outliers import OutlierFilter
from cuffless.features.stored_windows import WindowFiles
from cuffless.inference.model import FINGERPRINT, Model, check_model_path
from cuffless.models.data import Cohort
from cuffless.models.interface import FittedModel, Learner
from cuffless.models.learning import learn, make_learner, naming_failures
from cuffless.models.recipe import Recipe
from cuffless.pipeline.held_out_skill import held_out_skill
from cuffless.pipeline.mlflow_runs import Learnt, log_fit
from cuffless.pipeline.provenance import describe_run
from cuffless.pipeline.runner import Runner
from cuffless.pipeline.steps import features
from cuffless.pipeline.steps.sweep import check_columns

_MIN_ROWS = 10


def fit(
    *overrides: str, output: str | PathLike[str] | None = None, config_dir: str | PathLike[str] | None = None
) -> Model:
    """Fit a protocol's model on every usable row of a data set. The protocol's split plays no part.

    `overrides` are those of `cuffless run`, such as "dataset.path=DIR"; the protocol is `recommended` unless they
    name another. With `output`, the model is saved there and logged to MLflow.

    Examples:
        >>> import cuffless
        >>> cuffless.fit("dataset.simulator.subjects=2", "dataset.simulator.minutes=1")
        Model(recommended of protocol recommended, fitted on 2 simulated subjects of simulated)
    """
    if not all(isinstance(word, str) for word in overrides):
        raise CufflessError('fit takes overrides as separate texts, as in fit("dataset.path=DIR", "seed=1").')
    [config] = compose_runs(["protocol=recommended", *overrides], Path(config_dir) if config_dir else None)
    output = output or config.output
    path = check_model_path(output) if output else None
    start, runner = perf_counter(), Runner.of(config)
    name = choose_headline(config.contenders, None, config.paper_model)[0]
    learner = make_learner(config.recipe(name, config.targets[0]))
    _check_learner(config, name, learner)
    if path and not learner.storable:
        raise CufflessError(
            f"model={name} cannot be saved: a model file holds numbers and no code. Grade it with `cuffless run`, or "
            "use it in Python, where cuffless.fit without an output returns it."
        )
    rows: features.Output = runner.output("features")
    table, columns = rows.table, list(rows.columns["name"])
    check_columns(columns, {name: config.models[name]})
    if rule := config.features.outliers:
        table = table.drop(index=OutlierFilter(rule, table, columns).among(np.arange(len(table))))
    if len(table) < _MIN_ROWS:
        raise UnsuitableDataError(
            f"A fit needs {_MIN_ROWS} rows, and there are {len(table)}. Add recordings."
        )
    jobs = (
        (config.recipe(name, target), cohort_of(config, learner, rows, table, target))
        for target in config.targets
    )
    fits = list(
        runner.machine.workers.map(f"Fitting {name}", partial(_fit_target, name), jobs, len(config.targets))
    )
    provenance = describe_run(config, rows.records, config.plugins)
    used = rows.records["record"].isin(table["record"].unique())
    about = {
        "model": name,
        "protocol": config.protocol.name,
        "dataset": config.dataset.name,
        "subjects": table["subject"].nunique(),
        "rows": len(table),
        "simulated": bool(rows.records.loc[used, "simulated"].any()),
        "notes": _notes(config, name, rows, len(table), int((~used).sum())) + learner.fit_notes(len(table)),
        "custom_features": [key for key in config.custom_features if key in config.features.computed_columns],
        "skill": held_out_skill(config, name, rows),
        "data_hash": provenance["data_hash"],
        "record_hashes": sorted({digest[:FINGERPRINT] for digest in rows.records.loc[used, "input_hash"]}),
        "versions": provenance["versions"],
    }
    settings = features.settle_rows(rows.records, config.features)
    targets = {str(target): fitted for target, (fitted, _) in zip(config.targets, fits, strict=True)}
    model = Model(about, config.preprocess, settings, targets)
    if path:
        model.save(path)
        learnt = {str(target): found for target, (_, found) in zip(config.targets, fits, strict=True)}
        log_fit(config, about, provenance, path, perf_counter() - start, learnt)
    return model


def cohort_of(
    config: RunConfig, learner: Learner, rows: features.Output, table: pd.DataFrame, target: str
) -> Cohort:
    """Some of the rows of a data set, with the values that the learner reads."""
    columns = dict.fromkeys([*rows.columns["name"], *(learner.recipe.model.columns or [])])
    inputs = table.set_index("subject")[list(columns)]
    cohort = Cohort.of(inputs, table[target].to_numpy(float), table["clock"].to_numpy(), target)
    if learner.input_kind != "windows":
        return cohort
    windows: Any = WindowFiles(rows.records, config.features.window).of(table)
    return cohort._replace(values=windows, columns=list(config.features.window.signals))


def _check_learner(config: RunConfig, name: str, learner: Learner) -> None:
    if config.models[name].calibration == "personal":
        raise CufflessError(
            f"model={name} has calibration=personal, a new fit for each person, which a file cannot hold. "
            "Use calibration=offset."
        )
    learner.check_storable(config.model_columns)


def _fit_target(name: str, job: tuple[Recipe, Cohort]) -> tuple[FittedModel, Learnt]:
    """The model as a file holds it, and what MLflow is told of it."""
    with naming_failures(name, "all rows"):
        model = learn(*job)
        return model.state(), Learnt(model.facts, model.learning_curves)


def _notes(config: RunConfig, name: str, rows: features.Output, kept: int, unused: int) -> list[str]:
    notes = list(rows.notes["text"])
    if len(config.models) > 1:
        notes.append(f"Of {len(config.models)} models, {name} was fitted. Pick another with model=.")
    if unused:
        notes.append(
            f"{unused} of {len(rows.records)} records gave no row. `cuffless run` lists the reasons."
        )
    if kept < len(rows.table):
        notes.append(f"The paper's outlier rule removed {len(rows.table) - kept:,} rows.")
    return notes
