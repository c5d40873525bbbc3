"""What goes into MLflow: a run for an experiment with a child for each model, and a run for a fit."""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cuffless.config.schema import RunConfig
from cuffless.evaluation.assessment import Assessment
from cuffless.integrations.mlflow.runs import DataSet, Run, log_run
from cuffless.pipeline.runner import STEPS

_GRADES = ("bhs", "ieee1708", "aami")
_FILES = ("report.html", "metrics.csv", "config.yaml", "figures")


def log_experiment(
    config: RunConfig, assessment: Assessment, folder: Path, seconds: Mapping[str, float]
) -> None:
    """`seconds` is as in `Machine`. The parent lasts as long as all the steps, and a child as long as its fits."""
    if not config.tracking.enabled:
        return
    results, children = assessment.results, []
    parent = _describe(
        config,
        None,
        results.provenance,
        results.simulated,
        folder,
        sum(seconds.get(step, 0) for step in STEPS),
    )
    start = parent.start + sum(seconds.get(step, 0) for step in STEPS[: STEPS.index("sweep")])
    for model in config.models:
        child = _describe(
            config, model, results.provenance, results.simulated, folder, seconds.get(f"model/{model}", 0)
        )
        metrics, grades = _scores(assessment.metrics, model)
        children.append(
            child._replace(
                start=start, metrics=metrics, tags={**child.tags, **grades}, curves=_curves(assessment, model)
            )
        )
        start += child.seconds
    headlines = {f"{target}_headline": model for target, model in results.headline.items()}
    figures = {
        f"headline_{line['target']}_{name}": line[name]
        for line in assessment.metrics.query("headline").to_dict("records")
        for name in ("mae", "skill")
    }
    files = [folder / name for name in _FILES]
    log_run(
        config.tracking.experiment,
        parent._replace(tags={**parent.tags, **headlines}, metrics=figures, files=files, children=children),
    )


def log_fit(
    config: RunConfig,
    about: Mapping[str, Any],
    provenance: Mapping[str, Any],
    path: Path,
    seconds: float,
    curves: Mapping[str, list[float]],
) -> None:
    if not config.tracking.enabled:
        return
    run = _describe(config, about["model"], provenance, about["simulated"], path, seconds)
    run = run._replace(
        name=f"fit {run.name}",
        params={key: value for key, value in run.params.items() if not key.startswith("split")},
        tags={**run.tags, "command": "fit"},
        metrics={key: about[key] for key in ("subjects", "rows")},
        files=[path],
        model=path,
        curves=curves,
    )
    log_run(config.tracking.experiment, run)


def _curves(assessment: Assessment, model: str) -> dict[str, list[float]]:
    tables = (found.table for found in assessment.results.tables if found.name == "learning_curves")
    return {
        f"{target}_{curve}/fold_{fold}": list(rows["mae"])
        for table in tables
        for (target, curve, fold), rows in table[table["model"] == model].groupby(["target", "curve", "fold"])
    }


def _scores(metrics: pd.DataFrame, model: str) -> tuple[dict[str, float], dict[str, str]]:
    """A model's figures and grades. The baselines' MAE is among them, to stand beside the model's in the table."""
    lines, baselines = metrics[metrics["model"] == model].to_dict("records"), metrics[metrics["baseline"]]
    figures = {
        f"{line['target']}_{name}": line[name] for line in lines for name in metrics.select_dtypes("number")
    }
    figures |= {f"{line.target}_baseline_mae/{line.model}": line.mae for line in baselines.itertuples()}
    figures |= {
        f"{target}_best_baseline_mae": mae for target, mae in baselines.groupby("target")["mae"].min().items()
    }
    return figures, {f"{line['target']}_{name}": line[name] for line in lines for name in _GRADES}


def _describe(
    config: RunConfig,
    model: str | None,
    provenance: Mapping[str, Any],
    simulated: bool,
    output: Path,
    seconds: float,
) -> Run:
    """A run that has just ended: of one model, or without one of the whole experiment."""
    experiment = config.experiment()
    params = {group: experiment[group].pop("name") for group in ("protocol", "dataset", "features", "split")}
    models = experiment.pop("models")
    del experiment["protocol"], experiment["features"]["paper_names"]
    if model:
        params["model"], experiment["model"] = model, models[model] | {"note": ""}
    of_dataset = [
        text
        for text in config.overrides
        if text.startswith("dataset.") and not text.startswith("dataset.path")
    ]
    words = [
        model,
        params["protocol"],
        config.variant,
        params["dataset"],
        f"seed={config.seed}",
        *config.changes,
        *of_dataset,
    ]
    words += [f"scale={config.scale}"] * (config.scale != "standard")
    tags = {
        "code_version": f"{provenance['versions']['cuffless']}+{provenance['code_hash'][:12]}",
        "data_hash": provenance["data_hash"],
        "simulated": simulated,
        "output": output,
        "mlflow.source.name": "cuffless",
    }
    data = DataSet(
        params["dataset"], provenance["data_hash"], config.dataset.path, len(provenance["input_hashes"])
    )
    name = " ".join(filter(None, words))
    return Run(name, time.time() - seconds, seconds, params | dict(_flatten(experiment)), tags, data=data)


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value not in (None, [], ""):
            yield prefix + key, value
