"""Real processes: launchers, kills, and runs that start together."""

import os
import signal
import subprocess
import time

import pandas as pd
import pytest
from experiments import CUFFLESS, SMALL, command

from cuffless.cli import main
from cuffless.integrations.mlflow.store import embedded_uri, open_store

RUN = ["run", *SMALL, "model=random_forest", "model.params.n_estimators=10", "targets=[sbp]"]
UNTRACKED = [*RUN, "tracking.enabled=false"]
pytestmark = pytest.mark.xdist_group("processes")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    assert main([*UNTRACKED, f"cache={folder / 'cache'}", f"output={folder / 'out'}"]) == 0
    return (folder / "out/metrics.csv").read_text()


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_hydras_launchers_give_the_same_metrics(workplace, expected, launcher):
    command(*CUFFLESS, *UNTRACKED, "-m", "seed=0,1", f"hydra/launcher={launcher}", "output=out")
    first, second = (path.read_text() for path in sorted(workplace.glob("out/*/metrics.csv")))
    assert first == expected != second


@pytest.mark.parametrize(
    ("blow", "moment"),
    [
        (signal.SIGINT, ".cuffless/beats/*.json"),
        (signal.SIGKILL, ".cuffless-partial-*/files/predictions.parquet"),
    ],
    ids=["ctrl-c while finding beats", "kill while writing"],
)
def test_the_same_command_finishes_an_interrupted_run(workplace, expected, blow, moment):
    words = [*UNTRACKED, "output=out"]
    with subprocess.Popen(
        [*CUFFLESS, *words],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        while not list(workplace.glob(moment)):
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, blow)
        assert b"Traceback" not in run.stderr.read()
    assert run.returncode != 0
    assert not (workplace / "out").exists()
    assert main(words) == 0
    assert (workplace / "out/metrics.csv").read_text() == expected
    assert sorted(path.name for path in workplace.iterdir()) == [".cuffless", "out"]


COUNTING = """
import os, signal, time
from pathlib import Path
from sklearn.tree import DecisionTreeRegressor

class Tree(DecisionTreeRegressor):
    def fit(self, X, y):
        log = Path("fits.log")
        if Path("doomed").exists() and log.exists() and len(log.read_text()) == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        with log.open("a") as stream:
            stream.write("x")
        time.sleep(0.25)
        return super().fit(X, y)
"""


def test_a_run_killed_halfway_does_only_the_other_fits_and_a_further_model_only_its_own(workplace):
    (workplace / "plugins").mkdir()
    (workplace / "plugins/counting.py").write_text(COUNTING)
    (workplace / "conf/model").mkdir(parents=True)
    (workplace / "conf/model/counted.yaml").write_text("_target_: counting.Tree")
    words, log = ["run", *SMALL, "tracking.enabled=false", "model=counted"], workplace / "fits.log"
    (workplace / "doomed").touch()
    assert subprocess.run([*CUFFLESS, *words, "output=out"]).returncode == -signal.SIGKILL
    (workplace / "doomed").unlink()
    assert log.read_text() == "xxx"  # Of three subjects and two targets.
    assert main([*words, "output=out"]) == 0
    assert log.read_text() == "x" * 6
    assert main([*words[:-1], "model=[linear,counted]", "output=more"]) == 0
    assert log.read_text() == "x" * 6
    assert main([*words, "output=whole", "cache=other"]) == 0
    assert log.read_text() == "x" * 12
    for file in (workplace / "whole").rglob("*.*"):
        assert file.read_bytes() == (workplace / "out" / file.relative_to(workplace / "whole")).read_bytes()


def test_two_first_sweeps_at_once_keep_each_others_results_and_runs(workplace, expected):
    sweeps = [subprocess.Popen([*CUFFLESS, *RUN, "-m", f"seed={seed}"]) for seed in (0, 1)]
    assert [sweep.wait() for sweep in sweeps] == [0, 0]
    paths = list(workplace.glob("outputs/*/metrics.csv"))
    assert len(paths) == 2
    assert expected in [path.read_text() for path in paths]
    with open_store(embedded_uri(), "cuffless") as (client, experiment):
        logged = [
            run.data.metrics["sbp_mae"]
            for run in client.search_runs(
                [experiment], "metrics.headline_sbp_mae > 0 and status = 'FINISHED'"
            )
        ]
    assert sorted(logged) == pytest.approx(sorted(pd.read_csv(path)["mae"][0] for path in paths), abs=1e-4)
