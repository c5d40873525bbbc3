"""A sweep, as MLflow's table and its own summary show it."""

import time
from pathlib import Path

import pandas as pd
import pytest
from experiments import SMALL, configure, write_simulated_csv

from cuffless import CufflessError
from cuffless.cli import main
from cuffless.integrations.mlflow.store import embedded_uri, open_store
from cuffless.integrations.mlflow.ui import table_view
from cuffless.pipeline.jobs import plan_jobs
from cuffless.records.datasets import find_sources

SWEEP = ["run", "-m", *SMALL, "variant=strict", "output=out"]
BROKEN = """
class Model:
    def fit(self, X, y):
        return {}["slope"]
    def predict(self, X):
        return X
"""


def logged():
    """All runs, and the visible ones by the first word of their name."""
    with open_store(embedded_uri(), "cuffless") as (client, experiment):
        runs = client.search_runs([experiment])
    return runs, {
        run.info.run_name.split()[0]: run for run in runs if "mlflow.parentRunId" not in run.data.tags
    }


def test_each_job_is_one_row_that_can_be_compared_and_a_failure_ends_no_other(workplace, capsys):
    for name, text in {
        "plugins/broken.py": BROKEN,
        "conf/model/broken.yaml": "_target_: broken.Model",
    }.items():
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(text)
    assert main([*SWEEP, "model=broken,knn,linear_pat,resnet", "split.train=0.5"]) == 1
    assert "Traceback" not in capsys.readouterr().err
    runs, rows = logged()
    assert {name: run.info.status for name, run in rows.items()} == {
        "model=broken": "FAILED",
        "model=knn": "FINISHED",
        "model=linear_pat": "FINISHED",
        "model=resnet": "FAILED",
    }
    assert "KeyError: 'slope' (broken.py, line 4)" in rows["model=broken"].data.tags["cause"]
    assert len({run.data.tags["sweep"] for run in runs}) == 1
    [path] = workplace.glob("out/overview-*.csv")
    summary = pd.read_csv(path).set_index("model")
    assert summary["status"].tolist() == ["FAILED", "FINISHED", "FINISHED", "FAILED"]
    assert summary["cause"]["broken"] == rows["model=broken"].data.tags["cause"]
    for model in ("knn", "linear_pat"):
        data = rows[f"model={model}"].data
        assert (data.params["model"], data.params["split.train"]) == (model, "0.5")
        metrics = pd.read_csv(workplace / "out" / summary["folder"][model] / "metrics.csv")
        for line in metrics[metrics["model"] == model].to_dict("records"):
            for name in ("rmse", "me", "sd", "mae", "skill"):
                key = f"{line['target']}_{name}"
                assert [data.metrics[key], summary[key][model]] == pytest.approx([line[name]] * 2, abs=1e-4)
            assert data.tags[f"{line['target']}_bhs"] == line["bhs"]
        assert data.metrics["headline_sbp_mae"] == data.metrics["sbp_mae"]

    columns = [column.replace("`", "").split(".", 1) for column in table_view(runs)["selectedColumns"]]
    assert {"model", "cause", "sbp_rmse", "dbp_skill", "dbp_bhs"} < {key for _, key in columns}
    assert all(any(key in getattr(run.data, kind) for run in rows.values()) for kind, key in columns)


def test_a_tuned_setting_is_logged_as_chosen_and_a_swept_number_is_plotted(workplace):
    assert (
        main([*SWEEP, "model=knn", "targets=sbp", "model.search.grid.n_neighbors=[7]", "split.train=0.4,0.6"])
        == 0
    )
    runs, rows = logged()
    assert set(rows) == {"split.train=0.4", "split.train=0.6"}
    for run in runs:
        assert run.data.params["model.params.n_neighbors"] == "7"
        assert run.data.params["model.tuned.n_neighbors"] == "7 (3×)"
    assert not any("dbp" in column for column in table_view(runs)["selectedColumns"])
    [plot] = workplace.glob("out/overview-*-split.train.svg")
    assert all(text in plot.read_text() for text in ("split.train", "MAE (mmHg)", "SIMULATED"))
    assert "Error against split.train" in next(workplace.glob("out/*.html")).read_text()


def test_a_misspelt_choice_or_a_sweep_of_which_nothing_can_run_is_refused_whole(workplace):
    with pytest.raises(CufflessError, match="Did you mean 'linear'"):
        plan_jobs(["model=knn,lnear"], None, True)
    with pytest.raises(CufflessError, match="n_neighbors"):
        plan_jobs(["model=knn", "model.n_neighbors=0,-1"], None, True)


def test_hydras_resolvers_work_and_all_jobs_get_the_same_moment(workplace, capsys):
    [job] = plan_jobs(["hydra.sweep.dir=sweeps/${now:%Y}"], None, True)
    assert job.folder.parent == Path("sweeps", time.strftime("%Y"))
    jobs = plan_jobs(["seed=0,1", "output=${now:%S%f}", "tracking.experiment=${hydra:job.num}"], None, True)
    assert len({job.folder.parent for job in jobs}) == 1
    assert [job.config.tracking.experiment for job in jobs] == ["0", "1"]
    path = "${hydra:runtime.cwd}/${hydra.job.name}/${hydra:runtime.choices.model}"
    assert configure("model=knn", f"output={path}").output == f"{workplace}/cuffless/knn"
    assert configure("output=${nwo:%Y}").output == "${nwo:%Y}"
    assert "does not resolve" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("[1_1]", ["1_1"]),
        ("[11]", ["11"]),
        ("1_1", ["1_1"]),
        ("[1_1, '11']", ["11", "1_1"]),
        ("[010]", ["010"]),
        ("[10]", ["010"]),
        ("[1e3,1.50]", ["1.50", "1e3"]),
    ],
)
def test_a_records_name_is_never_read_as_a_number(workplace, given, expected):
    write_simulated_csv(workplace / "d/11.csv", 0, minutes=0.25)
    for name in ("1_1", "010", "8", "1e3", "1000.0", "1.50", "1.5"):
        Path(f"d/{name}.csv").write_bytes(Path("d/11.csv").read_bytes())
    Path("conf/dataset").mkdir(parents=True)
    Path("conf/dataset/mine.yaml").write_text(f"layout: folder\npath: d\nrecords: {given}")
    for words in (["dataset.path=d", f"dataset.records={given}"], ["dataset=mine"]):
        assert sorted(source.name for source in find_sources(configure(*words).dataset)) == expected


def test_a_list_of_models_says_which_run(workplace):
    assert list(configure("models=[linear,knn]").models) == ["linear", "knn"]
    assert configure("model=knn", "models={knn:{n_neighbors:9}}").models["knn"].search is None


@pytest.mark.parametrize(
    "key",
    ["models", "models.svr", "model", "training", "tracking", "dataset", "features", "targets", "protocol"],
)
@pytest.mark.parametrize(
    "form", ["{}=3", "{}=null", "{}=[]", "{}=[[1]]", "{}={{a:1}}", "~{}", "{}.a.b=1", "{}.0=1"]
)
def test_no_override_of_the_wrong_shape_ends_in_a_traceback(workplace, key, form):
    assert main(["run", "--cfg", "job", form.format(key)]) in (0, 1)
