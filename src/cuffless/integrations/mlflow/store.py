"""Where runs are kept: MLflow's embedded SQLite store, or wherever MLFLOW_TRACKING_URI points."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from filelock import FileLock

from cuffless.common.output_folder import make_private_folder, study_folder

# Patient data is involved, so nothing phones home; and a server that is down must not hold a run up.
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "8",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}
_KIND = "custom_model_development"
# The tables and columns in which MLflow keeps the absolute address of a folder of artifacts.
_ADDRESSES = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}


def keep_mlflow_private() -> None:
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def embedded_uri() -> str:
    return f"sqlite:///{quote((study_folder() / 'mlflow.db').resolve().as_posix(), safe='/:')}"


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or embedded_uri()


def database_file(uri: str) -> Path | None:
    return (
        Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0]))
        if uri.startswith("sqlite:///")
        else None
    )


@contextmanager
def open_store(uri: str, experiment: str) -> Iterator[tuple[Any, str]]:
    """A client and the experiment's id. A SQLite store is locked meanwhile: two first users can ruin it."""
    keep_mlflow_private()
    from mlflow import MlflowClient

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    if not (database := database_file(uri)):
        yield (client := MlflowClient(uri)), _experiment_id(client, experiment, None)
        return
    make_private_folder(artifacts := (database.parent / "mlruns").resolve())
    with FileLock(artifacts / ".lock"):
        client = MlflowClient(uri)
        _follow_move(database, artifacts.as_uri())
        yield client, _experiment_id(client, experiment, artifacts.as_uri())


def _follow_move(database: Path, here: str) -> None:
    """Point our experiments at the mlruns/ beside their database, if the study has been renamed or copied.

    Reports name subjects, and must not go to the old place. MLflow has no call that changes these addresses.
    """
    with closing(sqlite3.connect(database)) as connection, connection:
        ours = connection.execute(
            "select artifact_location from experiments join experiment_tags using (experiment_id) "
            "where value = ? and artifact_location like 'file:%/mlruns' and artifact_location != ?",
            (_KIND, here),
        )
        for (old,) in set(ours):
            for table, column in _ADDRESSES.items():
                moved = f"update {table} set {column} = :here || substr({column}, length(:old) + 1)"
                connection.execute(
                    f"{moved} where instr({column} || '/', :old || '/') = 1", {"here": here, "old": old}
                )


def _experiment_id(client: Any, name: str, location: str | None) -> str:
    from mlflow.exceptions import MlflowException

    if not (found := client.get_experiment_by_name(name)):
        try:
            return client.create_experiment(name, location, {"mlflow.experimentKind": _KIND})
        except MlflowException:
            if not (
                found := client.get_experiment_by_name(name)
            ):  # Otherwise another run has just created it.
                raise
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return found.experiment_id
