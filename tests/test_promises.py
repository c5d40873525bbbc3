"""What was written against an earlier release, or stored with one, still works."""

import importlib
import json
import os
import shutil
import sqlite3
import sys
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from cuffless.models.calibration import Beats, Calibration
from experiments import SMALL, command, configure

import cuffless
from cuffless.cli import main
from cuffless.common.storage import read_parquet
from cuffless.integrations.mlflow.store import embedded_uri, open_store
from cuffless.models.estimating import Person, Readings, estimate_person
from cuffless.report.overview import write_overview

RELEASE, SECOND = (Path(__file__).with_name(f"release_{number}") for number in (1, 2))
PLUGIN = """
import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from cuffless.models.calibration import Beats, Calibration, Estimates, PersonalModel, people, rehearse, Sizing
from cuffless.models.contract import Cohort, spaced
from cuffless.models.personal_gp.estimator import CalibratedProcess
from cuffless.records.source import Source
from cuffless.report.beat_plot import plot_beats

def duty(pulses):
    return (pulses.peak - pulses.foot) / (pulses.end - pulses.foot)

class ByName(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        assert X.index.name == "subject"
        self.line_ = np.polyfit(X["duty"], y, 1)
        return self
    def predict(self, X):
        return np.polyval(self.line_, X["duty"])

class Level:
    columns = ["pat_foot"]
    def __init__(self, mean):
        self.mean = mean
    def estimate(self, beats, calibration):
        count, level = len(beats.clock), calibration.references.mean() if calibration else self.mean
        return Estimates(np.full(count, level), np.full(count, 10.0), np.zeros(count, bool))

class Learner(BaseEstimator):
    def learn_from_cohort(self, inputs, references, clock, target):
        return Level(np.mean([person.references.mean() for person in people(inputs, references, clock)]))

class Lowered(CalibratedProcess):
    def learn_from_cohort(self, inputs, references, clock, target):
        return super().learn_from_cohort(inputs, references - 50, clock, target)

class OnWindows:
    def fit(self, X, y):
        assert X.ndim == 3
        self.mean = y.mean()
    def predict(self, X):
        return np.full(len(X), self.mean)
"""
CONF = {
    "model/by_name": "estimator: old_lab.ByName",
    "model/learner": "estimator: old_lab.Learner",
    "model/extra": "defaults: [random_forest, _self_]\nestimator: sklearn.ensemble.ExtraTreesRegressor\n"
    "params: {n_estimators: 3}",
    "model/mine": "defaults: [recommended, _self_]\nestimator: cuffless.models.calibrated_process.CalibratedProcess",
    "model/lowered": "_target_: old_lab.Lowered",
    "model/on_windows": "_target_: old_lab.OnWindows",
    "features/duty": "columns: [duty, pat_foot, heart_rate]",
    "protocol/sixth": "features: duty\ncustom_features: {duty: old_lab.duty}\nmodels: [by_name, learner, extra, mine]\n"
    "variants: {strict: {split: {name: time_order, train: 0.5}}}\nanalyses: [validation_rmse, importances]",
}


def fixed_estimates(model):
    """On fixed inputs, which no change to the beat detectors can move."""
    found = []
    for fitted in model._targets.values():
        low, high = fitted.known_range.lowest, fitted.known_range.highest
        waves = np.sin(np.outer(np.arange(41), np.arange(len(fitted.columns)) + 1))
        beats = Beats((low + high) / 2 + waves * (high - low) / 20, np.arange(41.0))
        known, pressure = beats.take(slice(40)), 100 + 5 * np.cos(np.arange(40))
        for calibration in (
            None,
            Calibration(known, pressure),
            Calibration(known, np.full(40, 100), np.zeros(40)),
        ):
            found += [float(part[-1]) for part in fitted.estimate(beats, calibration)[:2]]
    return found


@pytest.mark.parametrize("name", ["recommended", "forest", "gp"])
def test_a_saved_model_gives_the_estimates_that_it_gave_and_can_be_saved_again(name, tmp_path):
    cuffless.load_model(RELEASE / f"{name}.skops").save(tmp_path / "again")
    expected = json.loads((RELEASE / "estimates.json").read_text())[name]
    for model in map(cuffless.load_model, (RELEASE / f"{name}.skops", tmp_path / "again")):
        assert fixed_estimates(model) == pytest.approx(expected, abs=1e-3)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = model.predict(cuffless.simulate(minutes=1), cuff=[(30, 125, 80)])
    assert table.loc[table["calibration"], "sbp"].mean() == pytest.approx(125, abs=1)


def estimates_of_each_kind(model):
    """Without a calibration, with arterial beats, with readings, and with earlier readings only."""
    found = []
    for fitted in model._targets.values():
        shape = model._features.window.shape if model._features.windows else (len(fitted.columns),)
        waves = np.sin(np.outer(np.arange(200), np.arange(np.prod(shape)) + 1)).reshape(200, *shape)
        beats = Beats(0.3 + 0.01 * waves, np.arange(200.0))
        readings = Readings(np.array([40.0, 120.0]), np.array([100.0, 110.0]))
        known = Calibration(beats.take(slice(40)), 100 + 5 * np.cos(np.arange(40)))
        for person in (
            Person(beats),
            Person(beats, known),
            Person(beats, readings),
            Person(beats, readings, True),
        ):
            found += [float(part[-1]) for part in estimate_person(fitted, fitted.columns, person)[:2]]
    return found


@pytest.mark.parametrize(("name", "expected"), json.loads((SECOND / "estimates.json").read_text()).items())
def test_a_model_of_format_2_gives_the_estimates_that_it_gave_and_can_be_saved_again(
    name, expected, tmp_path
):
    path = name if name == "icu-1" else SECOND / f"{name}.skops"
    cuffless.load_model(path).save(tmp_path / "again")
    for model in map(cuffless.load_model, (path, tmp_path / "again")):
        assert estimates_of_each_kind(model) == pytest.approx(expected, abs=1e-3)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = model.predict(cuffless.simulate(minutes=1), cuff=[(30, 125, 80)])
    assert table.loc[table["calibration"], "sbp"].mean() == pytest.approx(125, abs=1)


def test_plugins_and_config_files_still_run(workplace):
    for name, text in {
        "plugins/old_lab.py": PLUGIN,
        **{f"conf/{k}.yaml": v for k, v in CONF.items()},
    }.items():
        (workplace / name).parent.mkdir(parents=True, exist_ok=True)
        (workplace / name).write_text(text)
    assert main(["run", "protocol=sixth", *SMALL, "targets=sbp", "tracking.enabled=false", "output=out"]) == 0
    mae = pd.read_csv("out/metrics.csv").set_index("model")["mae"]
    assert mae["learner"] == pytest.approx(mae["subject_mean"])
    assert {"by_name", "extra", "mine"} < set(mae.index)
    extra = configure("protocol=sixth").models["extra"]
    assert (extra.estimator, extra.params) == ("sklearn.ensemble.ExtraTreesRegressor", {"n_estimators": 3})

    words = [
        "run",
        *SMALL,
        "targets=sbp",
        "tracking.enabled=false",
        "split=leave_one_subject_out",
        "output=out",
    ]
    assert main([*words, "protocol=sixth", "model=[mine,lowered]"]) == 0
    me = pd.read_csv("out/metrics.csv").set_index("model")["me"]
    assert me["lowered"] == pytest.approx(me["mine"] - 50, abs=0.01)
    assert main([*words, "protocol=waveform", "model=[on_windows,linear]", "features.columns=[rr]"]) == 0
    mae = pd.read_csv("out/metrics.csv").set_index("model")["mae"]
    assert mae["on_windows"] == pytest.approx(mae["population_mean"], abs=0.01)


def test_every_module_of_the_second_release_can_be_imported():
    names = set((SECOND / "modules.txt").read_text().split()) - {
        "cuffless.models.windows.training"
    }  # PyTorch
    assert [importlib.import_module(name).__name__ for name in names] == list(names)


@pytest.mark.parametrize(
    "name",
    [
        "gaussian_process.GaussianProcess",
        "neighbours.Neighbours",
        "preset_svr.PresetSVR",
        "trimmed_regression.TrimmedRegression",
    ],
)
def test_each_dotted_name_of_its_config_still_builds(name, workplace):
    words = (
        f"model.estimator=cuffless.models.{name}",
        "model.transform=cuffless.models.velocity_terms.VelocityTerms",
    )
    assert configure("model=linear", *words).models["linear"].estimator.endswith(name)


@pytest.mark.parametrize(("release", "model"), [(RELEASE, "decision_tree"), (SECOND, "recommended")])
def test_stored_results_open_and_grade_the_same(workplace, release, model):
    shutil.copytree(release / "run", "run")
    graded, stored = (
        cuffless.grade(read_parquet(Path("run/predictions.parquet"))),
        pd.read_csv("run/metrics.csv"),
    )
    for name in ("mae", "sd", "skill", "skill_low"):
        assert graded[name].tolist() == pytest.approx(stored[name].tolist(), abs=1e-6)
    write_overview([Path("run")], Path("overview.html"), {})
    assert model in Path("overview.html").read_text()


def test_its_mlflow_store_opens_and_follows_the_study_to_its_new_folder(workplace):
    with closing(sqlite3.connect("mlflow.db")) as database:
        database.executescript((RELEASE / "mlflow.sql").read_text())
    assert main(["run", *SMALL, "model=linear", "targets=sbp", "output=out"]) == 0
    with open_store(embedded_uri(), "cuffless") as (client, experiment):
        runs = client.search_runs([experiment])
    [old] = [run for run in runs if run.data.params.get("model") == "decision_tree"]
    assert old.data.metrics["sbp_mae"] == pytest.approx(
        pd.read_csv(RELEASE / "run/metrics.csv")["mae"][0], abs=1e-4
    )
    assert [run.info.artifact_uri.startswith(workplace.as_uri()) for run in runs] == [True] * 3
    assert len(list(workplace.glob("mlruns/*/artifacts/report.html"))) == 1


@pytest.mark.parametrize("release", [RELEASE, SECOND], ids=lambda path: path.name)
def test_a_study_still_reproduces_even_from_tables_of_an_old_layout(workplace, release):
    for file in (release / "study").iterdir():
        shutil.copy(file, file.name.replace(".yaml.txt", ".yaml").replace(".py.txt", ".py"))
    for folder in ("conf", "plugins", "data/simulated"):
        Path(folder).mkdir(parents=True)
    overrides = [*SMALL, "model=linear", "targets=[sbp]", "variant=strict", "tracking.enabled=false"]
    params = yaml.safe_load(Path("params.yaml").read_text()) | {
        "protocols": ["liu2020"],
        "overrides": overrides,
    }
    Path("params.yaml").write_text(yaml.safe_dump(params))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for words in (["init", "--no-scm"], ["repro"]):
        command(
            sys.executable, "-m", "dvc", *words, env={**os.environ, "PATH": path, "DVC_NO_ANALYTICS": "1"}
        )
    metrics = Path("results/evaluate/liu2020/strict/metrics.csv")
    first = metrics.read_text()
    for mark in list(Path("results").rglob("layout-*")):
        mark.unlink()
    Path("results/features/liu2020/unreferenced.parquet").unlink()
    from cuffless.workflow.stages import run_stage

    metrics.unlink()
    run_stage(["evaluate", "liu2020"])
    assert metrics.read_text() == first
