"""Logging a run, with its children, its data set and its model."""

import json
import re
import subprocess
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from cuffless import __version__
from cuffless.common.code_hash import PACKAGE
from cuffless.common.console import warn
from cuffless.integrations.mlflow.store import embedded_uri, open_store, tracking_uri

_LONGEST_VALUE, _LONGEST_CAUSE = 500, 2000
_unreachable: set[str] = set()
# What a logged model takes beside its table. An empty text, or a rate of 0, means that it was not given.
_MODEL_PARAMETERS: dict[str, Any] = {
    **dict.fromkeys(("cuff", "ecg", "ppg", "ppg_delay", "ppg_polarity"), ""),
    "fs": 0.0,
    "ppg_latency": 0.0,
    "past_only": False,
}


class DataSet(NamedTuple):
    name: str
    digest: str
    path: str | None
    records: int


class Run(NamedTuple):
    """`start` is in seconds since 1970. `model` is a file that `cuffless fit` wrote. `failure` is why it failed."""

    name: str
    start: float
    seconds: float
    params: Mapping[str, Any] = {}
    tags: Mapping[str, Any] = {}
    metrics: Mapping[str, float] = {}
    files: Sequence[Path] = ()
    data: DataSet | None = None
    model: Path | None = None
    curves: Mapping[str, Sequence[float]] = {}
    children: Sequence["Run"] = ()
    failure: str = ""

    def adding(self, **more: Mapping[str, Any]) -> "Run":
        """With further `params`, `tags` or `metrics`."""
        joined: dict[str, Any] = {field: {**getattr(self, field), **values} for field, values in more.items()}
        return self._replace(**joined)


def log_run(experiment: str, run: Run) -> None:
    """Results are on disk by now, so a failure here only warns. If a server fails, the embedded store is used."""
    for uri in dict.fromkeys([tracking_uri(), embedded_uri()]):
        if uri in _unreachable:
            continue
        try:
            with open_store(uri, experiment) as (client, experiment_id):
                _log_run(client, experiment_id, run)
            return
        except Exception as error:  # MLflow passes on whatever its store or transport raises.
            _unreachable.add(uri)
            cause = re.sub(
                r"://[^/@\s]*@",
                "://",
                f"{uri} failed ({str(error).splitlines()[0][:200] if str(error) else repr(error)})",
            )
            then = (
                "The results are saved all the same."
                if uri == embedded_uri()
                else "Logging to ./mlflow.db instead."
            )
            warn(f"Logging to MLflow at {cause}. {then}")


def _log_run(client: Any, experiment_id: str, run: Run) -> None:
    from mlflow.entities import Metric, Param

    tags = {key: str(value) for key, value in {**run.tags, **_git_commit()}.items()}
    if run.failure:  # The second is the run's description, which MLflow shows as Markdown.
        cause = run.failure[:_LONGEST_CAUSE]
        tags |= {"cause": cause, "mlflow.note.content": textwrap.indent(cause, "    ")}
    start, end = (round(1000 * seconds) for seconds in (run.start, run.start + run.seconds))
    run_id, status = client.create_run(experiment_id, start, tags, run.name).info.run_id, "FAILED"
    try:
        named = {re.sub(r"[^\w./-]", "_", key): value for key, value in run.params.items()}
        params = [Param(key, str(value)[:_LONGEST_VALUE]) for key, value in named.items()]
        metrics = [
            Metric(key, round(float(value), 4), end, 0)
            for key, value in run.metrics.items()
            if np.isfinite(value)
        ]
        metrics += [
            Metric(key, value, end, step)
            for key, curve in run.curves.items()
            for step, value in enumerate(curve, 1)
        ]
        client.log_batch(run_id, metrics, params)
        if run.data:
            client.log_inputs(run_id, [_as_input(run.data, "training" if run.model else "evaluation")])
        for path in run.files:
            client.log_artifact(run_id, str(path))
        if run.model:
            with warnings.catch_warnings(action="ignore"):  # MLflow warns of its own type hints.
                _log_model(client, experiment_id, run_id, run.model)
        for child in run.children:
            _log_run(client, experiment_id, child._replace(tags={**child.tags, "mlflow.parentRunId": run_id}))
        status = "FAILED" if run.failure else "FINISHED"
    finally:
        client.set_terminated(run_id, status, end)


def _as_input(data: DataSet, context: str) -> Any:
    from mlflow.entities import Dataset, DatasetInput, InputTag

    kind, source = (
        ("local", {"uri": data.path}) if data.path else ("code", {"tags": {"mlflow.source.name": "cuffless"}})
    )
    dataset = Dataset(
        data.name, data.digest[:16], kind, json.dumps(source), profile=json.dumps({"records": data.records})
    )
    return DatasetInput(dataset, [InputTag("mlflow.data.context", context)])


def _log_model(client: Any, experiment_id: str, run_id: str, path: Path) -> None:
    """Through the client, since MLflow's own `log_model` would take over the calling program's active run."""
    from mlflow import pyfunc
    from mlflow.entities import LoggedModelOutput
    from mlflow.models import ModelSignature
    from mlflow.types import ParamSchema, ParamSpec

    kinds = {str: "string", float: "double", bool: "boolean"}
    params = ParamSchema(
        [ParamSpec(name, kinds[type(value)], value) for name, value in _MODEL_PARAMETERS.items()]
    )
    with TemporaryDirectory() as folder:
        pyfunc.save_model(
            folder,
            loader_module="cuffless.inference.pyfunc",
            data_path=str(path),
            signature=ModelSignature(params=params),
            pip_requirements=[f"cuffless>={__version__}"],
        )
        model_id = client.create_logged_model(experiment_id, "model", run_id).model_id
        client.log_model_artifacts(model_id, folder)
    client.finalize_logged_model(model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(model_id, 0)])


@cache
def _git_commit() -> dict[str, str]:
    """The commit of the checkout that the code runs from; an installed package has its code hash alone."""
    try:
        command = ["git", "--git-dir", str(PACKAGE.parents[1] / ".git"), "rev-parse", "HEAD"]
        return {
            "mlflow.source.git.commit": subprocess.run(
                command, capture_output=True, text=True, check=True
            ).stdout.strip()
        }
    except (OSError, subprocess.CalledProcessError):
        return {}
