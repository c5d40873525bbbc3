"""A study that `cuffless init` starts, as git and DVC see it."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from experiments import PROJECT, command, write_simulated_csv

from cuffless.dvc_pipeline.study import init_study
from cuffless.integrations.mlflow.store import open_store

pytestmark = pytest.mark.xdist_group("study")
PATIENTS = [
    "a.acq",
    "b.csv.gz",
    "c.EDF",
    "d.bdf",
    "e.npy",
    "notes.txt",
    "f.json",
    "sub/g.xyz",
    "data/raw/h.md",
]


def run(line, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    identity = {
        f"GIT_{who}_{key}": "a@example.org" for who in ("AUTHOR", "COMMITTER") for key in ("NAME", "EMAIL")
    }
    environment = {**os.environ, **identity, "PATH": path, "DVC_NO_ANALYTICS": "1"}
    environment.pop("MLFLOW_TRACKING_URI", None)
    return command(*line.split(), cwd=folder, env=environment)


@pytest.mark.parametrize("where", ["study", "clone"])
def test_no_recording_of_any_format_can_enter_git(tmp_path, where):
    if where == "study":
        (tmp_path / ".gitignore").write_text("secret.py\n")
        init_study(tmp_path)
    else:
        (tmp_path / ".gitignore").write_text((PROJECT / ".gitignore").read_text() + "secret.py\n")
        run("git init -q", tmp_path)
    for name in [*PATIENTS, "secret.py", "plugins/lab.py", "conf/model/mine.yaml"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x")
    run("git add -A", tmp_path)
    added = set(run("git ls-files", tmp_path).split())
    assert added & {*PATIENTS, "secret.py"} == set()
    assert {"plugins/lab.py", "conf/model/mine.yaml", ".gitignore"} <= added


def test_init_renews_the_pipeline_of_an_earlier_release_unless_it_was_edited(tmp_path):
    for name, edit in (("plain", ""), ("edited", "# Mine.\n")):
        shutil.copytree(PROJECT / "tests/release_2/study", tmp_path / name)
        (tmp_path / name / "dvc.yaml").write_text((tmp_path / name / "dvc.yaml.txt").read_text() + edit)
        init_study(tmp_path / name)
        assert ("linked.txt" in (tmp_path / name / "dvc.yaml").read_text()) == (not edit)


def test_experiments_in_copies_reach_the_linked_recordings_and_log_to_the_studys_store(tmp_path):
    init_study(study := tmp_path / "study")
    for number in range(2):
        write_simulated_csv(tmp_path / f"recordings/s{number}.csv", number)
    (study / "data/raw").symlink_to("../../recordings")
    overrides = ["model=linear", "targets=[sbp]", "variant=strict", "parallel.workers=1"]
    params = yaml.safe_load((study / "params.yaml").read_text())
    params |= {"data": "data/raw", "protocols": ["liu2020"], "overrides": overrides}
    (study / "params.yaml").write_text(yaml.safe_dump(params))
    run("git add -A", study)
    run("git commit -qm first", study)

    (study / "params.yaml").write_text(yaml.safe_dump(params | {"seed": 5}))
    assert json.loads(run("dvc params diff --json", study)) == {
        "params.yaml": {"seed": {"old": 0, "new": 5, "diff": 5}}
    }
    (study / "conf/model/mine.yaml").write_text("alpha: 2")
    assert "alpha" in run("dvc params diff", study)
    (study / "conf/model/mine.yaml").unlink()

    run("dvc exp run --temp --name first", study)
    # Now the stage `configure` is in the lock file and in DVC's cache, and must run in the copy all the same.
    run("dvc exp apply first", study)
    run("git add -A", study)
    run("git commit -qm second", study)
    run("dvc exp run --queue -S scale=standard", study)
    run("dvc exp run --run-all", study)
    with open_store(f"sqlite:///{study}/mlflow.db", "cuffless") as (client, experiment):
        runs = client.search_runs([experiment], "metrics.headline_sbp_mae > 0")
    assert sorted((run.data.params["scale"], run.data.params["seed"]) for run in runs) == [
        ("quick", "5"),
        ("standard", "5"),
    ]
    assert len(list(study.glob("mlruns/*/artifacts/report.html"))) == 2
    assert "data/raw" not in run("git ls-files", study)
    assert "results" not in run("git ls-files", study)
