import errno
import json
import re
import socket
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from experiments import CUFFLESS, SMALL, write_simulated_csv

from cuffless.cli import main
from cuffless.integrations.mlflow.runs import Run, log_run
from cuffless.integrations.mlflow.store import embedded_uri, open_store

METRICS = (
    "protocol variant dataset model target n subjects me sd mae rmse r within_5 within_10 "
    "within_15 bhs ieee1708 aami skill"
)
UNTRACKED = ["tracking.enabled=false", "parallel.workers=1", "model=linear", "targets=[sbp]"]


def logged_runs():
    with open_store(embedded_uri(), "cuffless") as (client, experiment):
        return client, {run.info.run_name: run for run in client.search_runs([experiment])}


def test_a_run_writes_its_tables_and_logs_a_child_run_a_model(workplace, capsys):
    assert main(["run", *SMALL, "model=[linear,decision_tree]", "targets=[sbp,dbp,map]", "output=out"]) == 0
    assert "SIMULATED" in capsys.readouterr().out
    metrics, predictions = pd.read_csv("out/metrics.csv"), pd.read_parquet("out/predictions.parquet")
    assert set(METRICS.split()) <= set(metrics)
    assert {"model", "target", "fold", "subject", "record", "time", "reference", "estimate"} <= set(
        predictions
    )
    assert set(metrics["model"]) >= {
        "linear",
        "population_mean",
        "subject_mean",
        "subject_recent",
        "time_only",
    }
    mae = (
        (predictions["estimate"] - predictions["reference"])
        .abs()
        .groupby([predictions["model"], predictions["target"]])
        .mean()
    )
    assert metrics.set_index(["model", "target"])["mae"].to_dict() == pytest.approx(mae.to_dict(), abs=1e-4)
    assert metrics["n"].nunique() == 1
    config = yaml.safe_load((workplace / "out/config.yaml").read_text())
    assert len(config["input_hashes"]) == 3
    assert config["versions"]["pandas"] == pd.__version__

    client, runs = logged_runs()
    parent = runs.pop(next(name for name in runs if name.startswith("liu2020 published")))
    for child in runs.values():
        assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
        assert parent.info.start_time <= child.info.start_time < child.info.end_time <= parent.info.end_time
        assert not client.list_artifacts(child.info.run_id)
    assert parent.inputs.dataset_inputs[0].dataset.digest == config["data_hash"][:16]
    assert set(runs) == {
        name for name in runs if name.startswith(("linear liu2020 published", "decision_tree liu2020"))
    }
    assert len(runs) == 2
    run = next(run for name, run in runs.items() if name.startswith("linear"))
    assert run.data.metrics["dbp_mae"] == pytest.approx(mae["linear", "dbp"], abs=1e-4)
    assert {f"sbp_{name}" for name in ("rmse", "me", "sd", "r", "within_5", "within_15")} <= set(
        run.data.metrics
    )
    assert run.data.tags["sbp_bhs"] == metrics.set_index(["model", "target"])["bhs"]["linear", "sbp"]
    assert (run.data.tags["data_hash"], run.data.params["split"]) == (config["data_hash"], "shuffled")
    assert {"report.html", "figures"} <= {
        artifact.path for artifact in client.list_artifacts(parent.info.run_id)
    }


def test_a_folder_run_lists_every_record_and_finds_each_ones_beats_once(workplace, capsys):
    for number, name in enumerate(["=1+1", "<b>x", "b"]):
        write_simulated_csv(workplace / "study" / f"{name}.csv", number)
    (workplace / "study/broken.hea").write_text("not a header")
    words = ["run", "-m", "dataset=folder", f"dataset.path={workplace / 'study'}", *UNTRACKED, "output=out"]
    assert main([*words, "variant=published,strict"]) == 0
    first = capsys.readouterr().err
    assert first.count("beats of 4 of 4 records") == 1
    write_simulated_csv(workplace / "study/c.csv", 3)
    assert main(words) == 0
    assert (
        "beats of 2 of 5 records" in capsys.readouterr().err
    )  # The new one; and the broken one is tried again.
    [published] = (workplace / "out").glob("*published*")
    records = pd.read_csv(published / "records.csv").set_index("record")
    assert records["used"].to_dict() == {"'=1+1": True, "<b>x": True, "b": True, "c": True, "broken": False}
    assert "broken" in records.loc["broken", "reason"]
    assert str(workplace) not in (published / "report.html").read_text()
    assert (records["beats_used"] <= records["beats"]).all()
    assert len(list((workplace / "out").glob("overview-*.html"))) == 1


def test_a_study_adds_its_own_model_feature_data_set_and_protocol(workplace):
    files = {
        "plugins/lab.py": (
            "from cuffless.records.simulator.cohort import SimulatorSettings, simulated_sources\n"
            "from sklearn.linear_model import Ridge\n"
            "class LabRidge(Ridge): pass\n"
            "def duty(pulses): return (pulses.peak - pulses.foot) / (pulses.end - pulses.foot)\n"
            "def find(dataset): return simulated_sources(SimulatorSettings(subjects=2, minutes=1.5))\n"
        ),
        "conf/model/ridge.yaml": "estimator: lab.LabRidge",
        "conf/dataset/lab.yaml": "layout: lab.find",
        "conf/features/duty.yaml": "columns: [duty, pat_foot]",
        "conf/protocol/sixth.yaml": (
            "dataset: lab\nfeatures: duty\ncustom_features: {duty: lab.duty}\nmodels: [ridge]\n"
            "variants: {strict: {split: time_order}}\nanalyses: [equations]"
        ),
    }
    for name, text in files.items():
        (workplace / name).parent.mkdir(parents=True, exist_ok=True)
        (workplace / name).write_text(text)
    words = [
        "run",
        "protocol=sixth",
        "tracking.enabled=false",
        "targets=[sbp]",
        "parallel.workers=2",
        "output=out",
    ]
    subprocess.run([*CUFFLESS, *words], check=True)
    assert "× duty" in pd.read_csv("out/tables/equations.csv")["equation"].item()


def test_an_unreachable_tracking_server_costs_no_result_and_no_run(workplace, monkeypatch, capsys):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://user:secret@127.0.0.1:{refusing.getsockname()[1]}")
        assert main(["run", *SMALL, "model=linear", "targets=[sbp]", "output=out"]) == 0
    warning = capsys.readouterr().err
    assert "mlflow.db instead" in warning
    assert "secret" not in warning
    assert (workplace / "out/metrics.csv").exists()
    assert len(logged_runs()[1]) == 2


def test_a_full_disk_leaves_no_half_result_and_the_same_command_finishes(workplace, monkeypatch, capsys):
    def full(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left on device")

    words = ["run", *SMALL, *UNTRACKED, "output=out"]
    with monkeypatch.context() as patch:
        patch.setattr(pd.DataFrame, "to_csv", full)
        assert main(words) == 1
    assert "Free some space" in capsys.readouterr().err
    assert [path.name for path in workplace.iterdir()] == [".cuffless"]
    assert main(words) == 0
    assert pd.read_csv("out/metrics.csv")["n"].min() > 50


def test_the_store_lies_in_the_folder_whatever_its_name_and_follows_a_rename(workplace, monkeypatch):
    (first := workplace / "what? 100%20 #1").mkdir()
    (report := workplace / "report.html").write_text("names a subject")
    for folder in (first, workplace / "renamed"):
        monkeypatch.chdir(first.rename(folder))
        log_run("cuffless", Run(folder.name, 0, 1, files=[report]))
    assert sorted(path.name for path in workplace.iterdir()) == ["renamed", "report.html"]
    assert len(list(workplace.glob("renamed/mlruns/*/artifacts/report.html"))) == 2
    client, runs = logged_runs()
    assert [len(client.list_artifacts(run.info.run_id)) for run in runs.values()] == [1, 1]


@pytest.mark.parametrize("flags", ["--cfg", "-c", "--cfg job --resolve"])
def test_cfg_prints_the_config_with_the_override_that_follows_it(workplace, capsys, flags):
    assert main(["run", *flags.split(), "protocol=he2016", "output=${protocol.name}"]) == 0
    assert yaml.safe_load(capsys.readouterr().out)["output"] == "he2016"


@pytest.mark.parametrize(
    "words",
    ["hydra.job.chdir=true", "hydra/sweeper=optuna", "hydra.mode=MULTIRUN", "--cfg hydra", "-cn x", "--info"],
)
def test_what_of_hydra_is_not_supported_is_refused_by_name(workplace, capsys, words):
    with pytest.raises(SystemExit, match=r"[12]"):
        sys.exit(main(["run", "output=mine", *words.split()]))
    assert re.search(f"{re.split('[= ]', words)[0]}.* is not supported", capsys.readouterr().err)
    assert not list(workplace.iterdir())


def test_help_lists_the_groups(workplace, capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert re.search(
        r"protocol: he2016, liu2020.*split: by_condition, hour_ahead", capsys.readouterr().out, re.DOTALL
    )


def test_a_mistake_ends_with_one_message_and_no_traceback(workplace):
    done = subprocess.run([*CUFFLESS, "run", "dataset.path=nowhere"], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: ")
    assert "nowhere" in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_help_imports_no_heavy_library():
    probe = "import sys, cuffless.cli; cuffless.cli.build_parser(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", probe], text=True).split())
    assert "cuffless.cli.run" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "hydra", "mlflow", "sklearn"}


def test_predict_with_the_built_in_model_imports_no_library_for_learning(workplace):
    probe = (
        "import sys, cuffless; "
        "cuffless.load_model().predict(cuffless.simulate(minutes=2), cuff=[(60, 120, 80)]); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", probe], text=True).split())
    assert "cuffless.inference.model_file" in loaded
    assert not loaded & {"skops", "sklearn", "mlflow", "hydra", "matplotlib"}


def test_a_run_tells_of_the_sawtooth_that_it_removed(workplace):
    people = [f"dataset.simulator.{word}" for word in ("subjects=2", "minutes=6", "sawtooth=0.03")]
    assert main(["run", *SMALL, *people, *UNTRACKED, "output=out"]) == 0
    records = pd.read_csv("out/records.csv")
    assert records["sawtooth_height"].tolist() == pytest.approx([0.03, 0.03], abs=0.006)
    assert records["sawtooth_period"].tolist() == pytest.approx([80, 80], abs=2)
    summary = json.loads((workplace / "out/summary.json").read_text())
    assert summary["sawtooth"] == pytest.approx({"records": 2, "height": 0.03, "period": 80}, rel=0.2)
    assert "sawtooth was removed from the arrival times of 2" in (workplace / "out/report.html").read_text()
