"""Serving the MLflow UI on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from typing import Any

from cuffless.common.errors import CufflessError
from cuffless.integrations.mlflow.store import database_file, open_store, tracking_uri

_HOST, _DEFAULT_PORT = "127.0.0.1", 5000
_START_TIMEOUT_S = 120
# Left to itself the table shows no metric at all, so the link opens a saved view.
_VIEW = "grades"
_FIGURES = ("rmse", "me", "sd", "mae", "skill")
_RUNS_LOOKED_AT = 1000
_NAME_COLUMN = "attributes.`Run Name`"
_NAME_WIDTH_PX, _TEXT_WIDTH_PX, _FIGURE_WIDTH_PX = 280, 150, 105  # So that both pressures fit on one screen.


def table_view(runs: list[Any]) -> dict[str, Any]:
    """The columns for these runs, of which none is empty in every visible row."""
    visible = [run.data for run in runs if "mlflow.parentRunId" not in run.data.tags]
    swept = [key for data in visible for key in data.tags.get("swept", "").split()]
    wanted = [("params", key) for key in dict.fromkeys(["model", *swept])] + [("tags", "cause")]
    for target in ("sbp", "dbp", "map"):
        wanted += [("metrics", f"{target}_{name}") for name in _FIGURES] + [("tags", f"{target}_bhs")]
        # The runs of version 0.1 have these alone.
        if any(
            f"headline_{target}_mae" in data.metrics and f"{target}_mae" not in data.metrics
            for data in visible
        ):
            wanted += [("metrics", f"headline_{target}_{name}") for name in ("mae", "skill")]
    filled = [(kind, key) for kind, key in wanted if any(key in getattr(data, kind) for data in visible)]
    widths = {
        f"{kind}.`{key}`": _TEXT_WIDTH_PX if kind == "params" or key == "cause" else _FIGURE_WIDTH_PX
        for kind, key in filled
    }
    # No order of rows is asked for, since MLflow then lists the child runs among their parents.
    return {
        "selectedColumns": list(widths),
        "columnOrder": [_NAME_COLUMN, *widths],
        "columnWidths": {_NAME_COLUMN: _NAME_WIDTH_PX} | widths,
    }


def serve_ui(port: int | None, experiment: str) -> None:
    uri = tracking_uri()
    if (database := database_file(uri)) and not database.exists():
        raise CufflessError(
            f"There are no runs in {uri}. Start the UI in the folder where you ran `cuffless run`."
        )
    try:
        with open_store(uri, experiment) as (client, experiment_id):
            view = json.dumps(table_view(client.search_runs([experiment_id], max_results=_RUNS_LOOKED_AT)))
            client.set_experiment_tag(experiment_id, f"mlflow.sharedViewState.{_VIEW}", view)
            page = (
                f"/#/experiments/{experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={_VIEW}"
            )
    except Exception as error:  # MLflow passes on whatever its store or transport raises.
        raise CufflessError(
            f"Cannot open the MLflow store: {str(error)[:200]}. Check MLFLOW_TRACKING_URI."
        ) from error
    if uri.startswith(("http://", "https://")):
        print(f"Your tracking server has its own UI: {uri.rstrip('/')}{page}")
        return
    port = _free_port(port)
    command = [
        "mlflow",
        "ui",
        "--backend-store-uri",
        uri,
        "--host",
        _HOST,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    # With its default workers and job runner the UI takes gigabytes.
    environment = {
        **os.environ,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
    }
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", *command], env=environment, stdout=log, stderr=log, start_new_session=True
        )
        try:
            if _wait_until_listening(server, port):
                print(f"Runs: http://{_HOST}:{port}{page}\nPress Ctrl-C to stop.", flush=True)
                server.wait()
            log.seek(0)
            raise CufflessError(f"The MLflow UI stopped. Its last words:\n{log.read()[-1000:]}")
        except KeyboardInterrupt:
            return
        finally:
            _stop(server)


def _free_port(wanted: int | None) -> int:
    for port in [_DEFAULT_PORT, 0] if wanted is None else [wanted]:
        try:
            with socket.create_server((_HOST, port)) as probe:
                return probe.getsockname()[1]
        except (OSError, OverflowError):
            continue
    raise CufflessError(f"Port {wanted} is not free. Choose another with --port.")


def _wait_until_listening(server: subprocess.Popen, port: int) -> bool:
    deadline = time.monotonic() + _START_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((_HOST, port)) == 0:
                return True
        time.sleep(0.2)
    return False


def _stop(server: subprocess.Popen) -> None:
    """MLflow starts a web server of its own, so end the whole group."""
    try:
        os.killpg(server.pid, signal.SIGTERM) if hasattr(os, "killpg") else server.terminate()
    except ProcessLookupError:
        return
    server.wait()
