"""The pipeline in dvc.yaml, run in a copy of the project."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from experiments import PROJECT, command

pytestmark = pytest.mark.xdist_group("dvc")
# Also lists the package's modules that each stage has imported when it ends.
SPY = """
import atexit, pathlib, sys
if sys.orig_argv[1:2] == ["src/stage.py"]:
    @atexit.register
    def note():
        files = [module.__file__ for name, module in sys.modules.items() if name.startswith("cuffless.")]
        (pathlib.Path(__file__).parent / f"{sys.argv[1]}.imports").write_text("\\n".join(files))
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, spy = tmp_path_factory.mktemp("project"), tmp_path_factory.mktemp("spy")
    for name in ("src", "conf", "plugins", "data/simulated"):
        shutil.copytree(PROJECT / name, folder / name)  # With its compiled loops, whose dates it keeps.
    (folder / ".dvc").mkdir()
    for name in ("dvc.yaml", "constraints.txt", ".gitignore", ".dvcignore", ".dvc/config", ".dvc/.gitignore"):
        shutil.copy(PROJECT / name, folder / name)
    params = yaml.safe_load((PROJECT / "params.yaml").read_text())
    small = [
        "dataset.simulator.subjects=2",
        "dataset.simulator.minutes=2",
        "targets=[sbp]",
        "parallel.workers=1",
    ]
    params |= {
        "protocols": ["liu2020"],
        "overrides": [*small, "model=decision_tree", "tracking.enabled=false"],
    }
    (folder / "params.yaml").write_text(yaml.safe_dump(params))
    (spy / "sitecustomize.py").write_text(SPY)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "PYTHONPATH": str(spy), "DVC_NO_ANALYTICS": "1"}

    def run(line):
        return command(*line.split(), cwd=folder, env=environment)

    run("git init -q")
    run("dvc repro")
    return folder, run, spy


def stale_stages(run):
    return {name.partition("@")[0] for name in json.loads(run("dvc status --json"))}


def test_a_repeat_runs_nothing_and_only_the_lock_file_can_enter_git(project):
    folder, run, _ = project
    assert "Running stage" not in run("dvc repro")
    shown = json.loads(run("dvc metrics show --json"))[""]["data"]
    assert len(shown) == 2
    assert set(shown["results/metrics/simulated-liu2020-strict.json"]["data"]["sbp"]) == {
        "rmse",
        "me",
        "sd",
        "mae",
        "skill",
        "bhs",
    }
    assert "results" not in run("git status --porcelain")
    assert str(folder) not in (folder / "dvc.lock").read_text()


def test_each_stage_depends_on_all_the_code_that_it_imports(project):
    folder, _, spy = project
    for name, stage in yaml.safe_load((folder / "dvc.yaml").read_text())["stages"].items():
        declared = [folder / dependency for dependency in stage.get("do", stage)["deps"]]
        imported = [Path(file) for file in (spy / f"{name}.imports").read_text().splitlines()]
        used = [file for file in imported if file.name != "__init__.py" and file.parent.name != "cli"]
        assert used
        assert [file for file in used if not any(map(file.is_relative_to, declared))] == [], name


def test_a_models_config_repeats_no_preprocessing_but_the_engines_code_does(project):
    folder, run, _ = project
    for name, edit, expected in (
        (
            "src/cuffless/signals/pairing/matching.py",
            "\n# An edit.\n",
            {"configure", "preprocess", "evaluate", "report"},
        ),
        ("src/cuffless/report/error_plots.py", "\n# An edit.\n", {"configure", "evaluate", "report"}),
        ("conf/model/decision_tree.yaml", "\nparams: {max_depth: 2}\n", {"sweep", "evaluate"}),
    ):
        file, saved = folder / name, folder / "saved"
        shutil.copy2(file, saved)
        file.write_text(file.read_text() + edit)
        if name.startswith("conf"):
            run("dvc repro configure")
        assert stale_stages(run) == expected
        saved.replace(file)
    run("dvc repro configure")


def test_an_edit_to_a_model_shows_among_the_params(project):
    folder, run, _ = project
    run("git add conf dvc.yaml params.yaml dvc.lock")
    run("git -c user.name=a -c user.email=a@example.org commit -qm first")
    file = folder / "conf/model/random_forest.yaml"
    file.write_text(file.read_text().replace("50", "60"))
    changes = json.loads(run("dvc params diff --json"))
    run("git checkout -q conf")
    assert changes == {"conf/model/random_forest.yaml": {"n_estimators": {"old": 50, "new": 60, "diff": 10}}}


def test_results_travel_through_a_remote(project, tmp_path):
    folder, run, _ = project
    metrics = (folder / "results/metrics.csv").read_bytes()
    run(f"dvc remote add --local -d store {tmp_path}")
    run("dvc push")
    for name in ("results", ".dvc/cache"):
        shutil.rmtree(folder / name)
    run("dvc pull")
    assert (folder / "results/metrics.csv").read_bytes() == metrics
