"""What goes into MLflow: a run for an experiment with a child for each model, and a run for a fit."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cuffless.config.schema import RunConfig
from cuffless.evaluation.assessment import Assessment
from cuffless.integrations.mlflow.runs import DataSet, Run, log_run
from cuffless.models.interface import Fact
from cuffless.pipeline.runner import STEPS

_GRADES = ("bhs", "ieee1708", "aami")
_FILES = ("report.html", "metrics.csv", "config.yaml", "figures")


class Sweep(NamedTuple):
    """The name that all jobs of a sweep share, and one job's value of each key that was swept."""

    name: str
    values: dict[str, Any]

    @property
    def label(self) -> str:
        return " ".join(f"{key}={_spell(value)}" for key, value in self.values.items())


class Learnt(NamedTuple):
    """As in `FittedModel`."""

    facts: Sequence[Fact]
    learning_curves: Mapping[str, Sequence[float]]


def log_experiment(
    config: RunConfig,
    assessment: Assessment,
    folder: Path,
    seconds: Mapping[str, float],
    sweep: Sweep | None = None,
) -> None:
    """`seconds` is as in `Machine`. The parent lasts as long as all the steps, and a child as long as its fits."""
    if not config.tracking.enabled:
        return
    results, metrics, children = assessment.results, assessment.metrics, []

    def describe(model: str | None, seconds: float) -> Run:
        run = _describe(config, model, seconds, sweep)
        return _with_data(run, config, results.provenance, results.simulated, folder)

    parent = describe(None, sum(seconds.get(step, 0) for step in STEPS))
    start = parent.start + sum(seconds.get(step, 0) for step in STEPS[: STEPS.index("sweep")])
    for model in config.models:
        child = describe(model, seconds.get(f"model/{model}", 0))
        child = child.adding(params=_model_params(config, model, results.tuned.get(model, ())))
        child = _with_scores(child, metrics, metrics["model"] == model)
        children.append(child._replace(start=start, curves=_curves(assessment, model)))
        start += child.seconds
    # The children are folded away in MLflow's table, so the parent shows its main model's figures too.
    parent, main = (
        _with_scores(parent, metrics, metrics["headline"]),
        list(dict.fromkeys(results.headline.values())),
    )
    if len(main) == 1:
        parent = parent.adding(params=_model_params(config, main[0], results.tuned.get(main[0], ())))
    parent = parent.adding(
        tags={f"{target}_headline": model for target, model in results.headline.items()},
        metrics={
            f"headline_{target}_{name}": parent.metrics[f"{target}_{name}"]
            for target in results.headline
            for name in ("mae", "skill")
        },
    )
    log_run(
        config.tracking.experiment,
        parent._replace(files=[folder / name for name in _FILES], children=children),
    )


def log_failure(config: RunConfig, sweep: Sweep, cause: str, seconds: float) -> None:
    if config.tracking.enabled:
        log_run(config.tracking.experiment, _describe(config, None, seconds, sweep)._replace(failure=cause))


def log_fit(
    config: RunConfig,
    about: Mapping[str, Any],
    provenance: Mapping[str, Any],
    path: Path,
    seconds: float,
    fits: Mapping[str, Learnt],
) -> None:
    """`fits` has what was learnt for each target."""
    if not config.tracking.enabled:
        return
    run = _with_data(_describe(config, about["model"], seconds), config, provenance, about["simulated"], path)
    tuned = [name for model in fits.values() for kind, name, _ in model.facts if kind == "tuned"]
    run = run.adding(params=_model_params(config, about["model"], tuned), tags={"command": "fit"})
    run = run._replace(
        name=f"fit {run.name}",
        params={key: value for key, value in run.params.items() if not key.startswith("split")},
        metrics={key: about[key] for key in ("subjects", "rows")},
        files=[path],
        model=path,
        curves={
            f"{target}_{key}": curve for target in fits for key, curve in fits[target].learning_curves.items()
        },
    )
    log_run(config.tracking.experiment, run)


def _describe(config: RunConfig, model: str | None, seconds: float, sweep: Sweep | None = None) -> Run:
    """A run that has just ended: of one model, or without one of the whole experiment."""
    experiment = config.experiment()
    params = {group: experiment[group].pop("name") for group in ("protocol", "dataset", "features", "split")}
    del experiment["models"], experiment["protocol"], experiment["features"]["paper_names"]
    params |= {
        "model": model or _spell(list(config.models) if len(config.models) > 1 else next(iter(config.models)))
    }
    overrides = (text.lstrip("+").partition("=") for text in config.overrides)
    params = {key: value for key, _, value in overrides} | params | dict(_flatten(experiment))
    swept = {key: _spell(value) for key, value in sweep.values.items()} if sweep else {}
    of_dataset = [text for text in config.overrides if text.startswith("dataset.") and ".path=" not in text]
    words = [
        params["protocol"],
        config.variant,
        params["dataset"],
        f"seed={config.seed}",
        *config.changes,
        *of_dataset,
    ]
    words += [f"scale={config.scale}"] * (config.scale != "standard")
    words = [
        model,
        sweep and sweep.label,
        *(word for word in words if word.lstrip("+").partition("=")[0] not in swept),
    ]
    tags = {"mlflow.source.name": "cuffless"} | (
        {"sweep": sweep.name, "swept": " ".join(swept)} if sweep else {}
    )
    return Run(" ".join(filter(None, words)), time.time() - seconds, seconds, swept | params, tags)


def _with_data(
    run: Run, config: RunConfig, provenance: Mapping[str, Any], simulated: bool, output: Path
) -> Run:
    tags = {
        "code_version": f"{provenance['versions']['cuffless']}+{provenance['code_hash'][:12]}",
        "data_hash": provenance["data_hash"],
        "simulated": simulated,
        "output": output,
    }
    data = DataSet(
        config.dataset.name, provenance["data_hash"], config.dataset.path, len(provenance["input_hashes"])
    )
    return run.adding(tags=tags)._replace(data=data)


def _with_scores(run: Run, metrics: pd.DataFrame, chosen: pd.Series) -> Run:
    """The figures and grades of the chosen rows. The baselines' MAE stands beside them."""
    lines, baselines = metrics[chosen].to_dict("records"), metrics[metrics["baseline"]]
    figures = {
        f"{line['target']}_{name}": line[name] for line in lines for name in metrics.select_dtypes("number")
    }
    figures |= {f"{line.target}_baseline_mae/{line.model}": line.mae for line in baselines.itertuples()}
    lowest = baselines.groupby("target")["mae"].min()
    figures |= {f"{target}_best_baseline_mae": mae for target, mae in lowest.items()}
    return run.adding(
        metrics=figures, tags={f"{line['target']}_{name}": line[name] for line in lines for name in _GRADES}
    )


def _model_params(config: RunConfig, name: str, tuned: Iterable[str]) -> dict[str, Any]:
    """A searched argument has the value that most fits chose, and `model.tuned` counts every choice."""
    model, choices = (
        config.models[name].model_dump(mode="json", exclude={"note"}),
        defaultdict[str, Counter](Counter),
    )
    for key, _, value in (text.partition("=") for text in tuned):
        choices[key][value] += 1
    model["tuned"] = {}
    for key, counts in choices.items():
        model["params"][key] = counts.most_common(1)[0][0]
        model["tuned"][key] = ", ".join(f"{value} ({count}×)" for value, count in counts.most_common())
        for params in model["target_params"].values():
            params.pop(key, None)
    return dict(_flatten(model, "model."))


def _curves(assessment: Assessment, model: str) -> dict[str, list[float]]:
    tables = (found.table for found in assessment.results.tables if found.name == "learning_curves")
    return {
        f"{target}_{curve}/fold_{fold}": list(rows["mae"])
        for table in tables
        for (target, curve, fold), rows in table[table["model"] == model].groupby(["target", "curve", "fold"])
    }


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value not in (None, [], ""):
            yield prefix + key, value


def _spell(value: Any) -> str:
    return (
        f"[{','.join(map(_spell, value))}]"
        if isinstance(value, list)
        else "null"
        if value is None
        else str(value)
    )
