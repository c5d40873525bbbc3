"""`protocol=waveform`, with its controls. The network's tests need the extra `deep`."""

import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from experiments import configure, fit, rows_of, split_rows
from made_estimates import score_models

import cuffless
from cuffless.cli import main
from cuffless.config import checks
from cuffless.integrations.mlflow.store import embedded_uri, open_store
from cuffless.models.windows.learner import standardised

needs_torch = pytest.mark.skipif(not find_spec("torch"), reason="needs the extra 'deep'")
pytestmark = pytest.mark.xdist_group("waveform")
OWN_MODEL = """
import numpy as np

class Mean:
    def fit(self, X, y):
        assert type(X) is np.ndarray and X.shape == (len(y), 1, 200)
        self.mean = y.mean()

    def predict(self, X):
        return np.full((len(X), 1), self.mean)
"""


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    cohort = ["scenario=exercise", "subjects=12", "minutes=6", "fs=125"]
    return [
        "protocol=waveform",
        "targets=[sbp]",
        "parallel.workers=1",
        "split.folds=2",
        f"cache={tmp_path_factory.mktemp('cache')}",
        *(f"dataset.simulator.{own}" for own in cohort),
    ]


@pytest.fixture(scope="module")
def rows(words):
    return rows_of(configure(*words))


def network(words, rows, *more):
    return fit(
        configure(*words, "model=resnet", "model.batch_size=16", "model.epochs=12", *more), rows
    ).predictions


def skill(predictions):
    return score_models(predictions).set_index("model").loc["resnet"]


@needs_torch
def test_the_network_learns_simulated_pressure_of_unseen_people(words, rows):
    assert skill(network(words, rows))["r_within"] > 0.7


@needs_torch
def test_with_references_swapped_between_subjects_the_network_has_no_skill(words, rows):
    table, rng = rows.table.copy(), np.random.default_rng(0)
    people = list(table.groupby("subject").indices.values())
    for own, donor in zip(people, people[1:] + people[:1], strict=True):
        table.loc[own, "sbp"] = rng.choice(rows.table.loc[donor, "sbp"], len(own))
    assert skill(network(words, rows._replace(table=table)))["finding"] != "skill"


@needs_torch
def test_a_test_subjects_own_pressure_does_not_move_their_estimates(words, rows, tmp_path):
    own = rows.table["subject"] == "simulated-001"
    other = rows._replace(table=rows.table.assign(sbp=rows.table["sbp"] + 40 * own))
    # With a cache of its own, so that the seeded network is really trained twice.
    before, after = (
        network(words, *arguments, "model.epochs=2").query("model == 'resnet'")
        for arguments in ([rows], [other, f"cache={tmp_path}"])
    )
    same = (before["estimate"] == after["estimate"]).groupby(before["subject"]).all()
    assert same["simulated-001"] and not same.all()


@needs_torch
def test_the_saved_arrays_give_pytorchs_own_estimates():
    import torch

    from cuffless.models.windows.training import Network

    torch.manual_seed(0)
    windows, net = np.random.default_rng(0).normal(size=(8, 2, 125)).astype(np.float32), Network(2, [4, 6, 8])
    inputs = torch.from_numpy(standardised(windows))
    net(3 * inputs + 1)  # So that batch normalisation has learnt something.
    assert net.as_arrays(120, 15).predict(windows) == pytest.approx(
        120 + 15 * net.eval()(inputs).detach().numpy(), abs=1e-3
    )


@pytest.mark.parametrize(
    "model", [pytest.param("model=resnet model.epochs=2", marks=needs_torch), "model=spectral_ridge"]
)
def test_a_model_on_windows_is_saved_and_gives_each_beat_its_windows_estimate(words, workplace, model):
    fitted = cuffless.fit(*words, *model.split(), f"tracking.enabled={'resnet' in model}", output="m.skops")
    with warnings.catch_warnings(action="ignore"):
        table, again = (
            own.predict(cuffless.simulate(minutes=1.5), cuff=[(40, 150, 90)])
            for own in (fitted, cuffless.load_model("m.skops"))
        )
    pd.testing.assert_frame_equal(table, again)
    assert table["usable"].mean() > 0.7 and table["usable"].equals(table["sbp"].notna())
    assert (table.groupby("sbp")["time"].agg(np.ptp).median()) == pytest.approx(4.2, abs=0.8)
    assert table.loc[table["calibration"], "sbp"].unique().mean() == pytest.approx(150, abs=0.02)
    if "resnet" in model:
        with open_store(embedded_uri(), "cuffless") as (client, experiment):
            [run] = client.search_runs([experiment])
            assert [
                point.step for point in client.get_metric_history(run.info.run_id, "sbp_held_out_mae")
            ] == [1, 2]


def test_any_estimator_gets_arrays_and_is_calibrated_by_an_offset_with_intervals(words, workplace):
    for name, text in (
        ("plugins/lab_windows.py", OWN_MODEL),
        ("conf/model/mine.yaml", "_target_: lab_windows.Mean"),
    ):
        (workplace / name).parent.mkdir(parents=True)
        (workplace / name).write_text(text)
    window = [
        "features=waveform_ppg",
        "features.window.fs=50",
        "features.window.seconds=4",
        "dataset.simulator.subjects=3",
    ]
    assert (
        main(
            [
                "run",
                *words,
                *window,
                "model=[mine,linear]",
                "split=one_reading",
                "tracking.enabled=false",
                "output=out",
            ]
        )
        == 0
    )
    metrics = pd.read_csv("out/metrics.csv").set_index("model")
    assert metrics.loc["mine", "mae"] == pytest.approx(metrics.loc["last_reading", "mae"], abs=1e-3)
    assert metrics.loc["mine", "coverage_n"] == metrics.loc["linear", "n"]
    with pytest.raises(cuffless.CufflessError, match="cannot be saved"):
        cuffless.fit(*words, "model=mine")


def test_without_torch_the_linear_model_runs_and_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(checks, "find_spec", lambda name: None)
    config = configure("protocol=waveform")
    assert list(config.models) == ["spectral_ridge"] and "cuffless[deep]" in config.protocol.left_out
    with pytest.raises(cuffless.CufflessError, match=r"cuffless\[deep\]"):
        configure("protocol=waveform", "model=resnet")


@pytest.mark.parametrize(
    ("split", "baseline"), [("subject_kfold", "population_mean"), ("one_reading", "subject_mean")]
)
def test_exported_windows_come_back_through_grade_with_the_runs_baselines(
    words, rows, workplace, split, baseline
):
    assert main(["export", *words, f"split={split}", "-o", "out"]) == 0
    windows, folds = np.load("out/windows.npy"), pd.read_csv("out/folds.csv")
    assert windows.shape == (len(pd.read_csv("out/windows.csv")), 2, 625) == (len(rows.table), 2, 625)
    assert not folds.duplicated(["fold", "window"]).any()
    folds["sbp_pred"] = np.where(
        folds["split"] == "test", 120 + windows[folds["window"], 1].std(axis=1), np.nan
    )
    graded = cuffless.grade(folds).set_index("model")
    config = configure(*words, f"split={split}", "model=spectral_ridge")
    ours = score_models(fit(config, rows).predictions).set_index("model")
    assert graded.loc[baseline, "mae"] == pytest.approx(ours.loc[baseline, "mae"], abs=1e-3)
    assert graded["n"].iloc[0] == (split_rows(config, rows).table["role"] == "test").sum()
    assert graded["simulated"].all()
