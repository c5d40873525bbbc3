"""A real Dask scheduler and worker on 127.0.0.1, which start in another folder and outlive each command."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
import yaml
from distributed import Client
from experiments import CUFFLESS, PROJECT, SMALL, command

import cuffless
from cuffless.cli import main
from cuffless.common.parallel import ParallelSettings, Workers
from cuffless.dvc_pipeline.stages import run_stage

pytestmark = pytest.mark.xdist_group("cluster")
RUN = ["run", *SMALL, "targets=[sbp]", "tracking.enabled=false", "variant=strict"]
CONSTANT = """
import os
import numpy as np
from level import LEVEL

class Model:
    def fit(self, X, y):
        with open("fitted-by", "w") as file:
            file.write(str(os.getpid()))
    def predict(self, X):
        return np.full(len(X), LEVEL)
"""


@contextmanager
def dask(folder, *words, **options):
    with subprocess.Popen(
        [
            sys.executable,
            "-m",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ],
        cwd=folder,
        stderr=subprocess.DEVNULL,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with dask(folder, "distributed.cli.dask_scheduler", "--port", str(port)) as process:
        Client(address := f"tcp://127.0.0.1:{port}", timeout=60, set_as_default=False).close()
        yield address, process


@contextmanager
def worker(folder, address, **options):
    words = "distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny"
    with dask(folder, *words, **options) as process, Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=60)
        yield process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One worker with one thread."""
    folder = tmp_path_factory.mktemp("elsewhere")
    with scheduler(folder) as (address, _), worker(folder, address) as process:
        yield ["parallel=dask", f"parallel.address={address}"], process.pid
    assert [path.name for path in folder.iterdir()] == []


def write_study(folder, level):
    files = {
        "plugins/constant.py": CONSTANT,
        "plugins/level.py": f"LEVEL = {level}",
        "conf/model/constant.yaml": "_target_: constant.Model",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def estimates(*words):
    assert main([*RUN, *words, "output=out"]) == 0
    table = pd.read_parquet("out/predictions.parquet")
    return table.loc[table["model"] == table["model"][0], "estimate"]


def test_a_task_runs_the_code_of_its_study_as_that_is_now(workplace, cluster, monkeypatch):
    on_cluster, pid = cluster
    for study, level in (("a", 101), ("a", 102), ("b", 103)):
        write_study(workplace / study, level)
        monkeypatch.chdir(workplace / study)
        assert set(estimates("model=constant", *on_cluster)) == {level}
        assert Path("fitted-by").read_text() == str(pid)
        assert set(estimates("model=constant")) == set(estimates("model=constant", "cache=fresh")) == {level}


def test_a_forest_is_one_task_and_gives_the_local_estimates(workplace, cluster):
    on_cluster, _ = cluster
    words = "model=random_forest", "model.n_estimators=20"
    with Client(on_cluster[1].partition("=")[2], set_as_default=False) as client:
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        remote = estimates(*words, *on_cluster)
        tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) - before
    assert tasks == 9  # For each of three subjects: beats, features and one fit.
    assert remote.equals(estimates(*words, "cache=fresh"))


def test_relative_paths_are_the_callers_in_dvcs_stages_and_for_a_saved_model(workplace, cluster, monkeypatch):
    on_cluster, _ = cluster
    for study, subjects in (("a", 2), ("b", 3)):
        (workplace / study).mkdir()
        monkeypatch.chdir(workplace / study)
        cuffless.load_model().save("mine.skops")
        overrides = [*SMALL, f"dataset.simulator.subjects={subjects}", "tracking.enabled=false", *on_cluster]
        overrides += ["model=saved", "model.path=mine.skops", "targets=[sbp]", "split=one_reading"]
        params = yaml.safe_load((PROJECT / "params.yaml").read_text())
        Path("params.yaml").write_text(
            yaml.safe_dump(params | {"protocols": ["recommended"], "overrides": overrides})
        )
        run_stage(["configure"])
        for stage in ("preprocess", "features", "split", "sweep", "evaluate"):
            run_stage([stage, "recommended"])
    found = [
        pd.read_csv(workplace / name / "results/evaluate/recommended/strict/metrics.csv") for name in "ab"
    ]
    assert [table["subjects"][0] for table in found] == [2, 3]


def test_a_worker_with_other_code_is_refused_by_name(workplace, capsys):
    shutil.copytree(PROJECT / "src/cuffless", "other/cuffless", ignore=shutil.ignore_patterns("*.nb?"))
    with Path("other/cuffless/models/scaling.py").open("a") as file:
        file.write("# Another version.\n")
    Path("older/cuffless").mkdir(parents=True)
    Path("older/cuffless/__init__.py").write_text("__version__ = '0.1.0'")
    for folder, message in (
        ("other", f"A worker has cuffless {cuffless.__version__}+"),
        ("older", "lacks cuffless"),
    ):
        environment = {**os.environ, "PYTHONPATH": str(workplace / folder)}
        with scheduler(workplace) as (address, _), worker(workplace, address, env=environment):
            assert main([*RUN, "model=linear", "parallel=dask", f"parallel.address={address}"]) == 1
        assert message in capsys.readouterr().err
    assert list(workplace.glob(".cuffless/beats/*")) == []


def test_each_way_to_lose_the_cluster_ends_in_a_message(workplace):
    def run(function, wait_s=1):
        settings = ParallelSettings(backend="dask", address=address, wait_s=wait_s)
        return list(Workers(settings).map("", function, [1], 1))

    with scheduler(workplace) as (address, process):
        with pytest.raises(cuffless.CufflessError, match="has had no workers"):
            run(abs)
        with worker(workplace, address), pytest.raises(cuffless.CufflessError, match="lack of memory"):
            run(os._exit)
        pid = process.pid
        with (
            worker(workplace, address),
            pytest.raises(cuffless.CufflessError, match=r"scheduler .* has stopped"),
        ):
            run(lambda _: os.kill(pid, 9) or time.sleep(30), wait_s=30)


def test_a_fit_that_kills_every_worker_is_named_when_the_scheduler_gives_up(workplace):
    from distributed import LocalCluster

    write_study(workplace, 100)
    Path("plugins/constant.py").write_text(
        CONSTANT.replace('with open("', 'os._exit(1)\n        with open("')
    )
    command(*CUFFLESS, *RUN, "model=linear")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        cluster.scheduler.allowed_failures = 0
        words = [
            *CUFFLESS,
            *RUN,
            "model=constant",
            "parallel=dask",
            f"parallel.address={cluster.scheduler_address}",
        ]
        done = subprocess.run(words, capture_output=True, text=True, timeout=180)
    assert done.returncode == 1
    assert "Fitting constant: one task ended every Dask worker that took it" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_cache_of_another_release_is_not_used(workplace, monkeypatch, capsys):
    from cuffless.common import code_hash

    estimates("model=linear")
    monkeypatch.setitem(code_hash.library_versions(), "cuffless", "0.1.0")
    capsys.readouterr()
    estimates("model=linear")
    printed = capsys.readouterr().err
    assert "Finding the beats of 3 of 3" in printed
    assert "in the cache" not in printed
