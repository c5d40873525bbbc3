"""The model that comes with the package, and `model=saved`."""

import warnings

import numpy as np
import pandas as pd
import pytest
from experiments import SMALL, configure, write_simulated_csv

import cuffless
from cuffless.cli import main
from cuffless.common.files import hash_file
from cuffless.inference.builtin import find_model
from cuffless.pipeline.runner import Runner

# Users pin these names, so a file must never change. A new model gets a new name.
RELEASED = {
    "icu-1": "10ade0d4d9013b4a9616c35835179a6616157ef05eca4513a28a085a35597046",
    "icu-2": "49f6d73b3ac9b3a232eab8189bd5eb7034405f9546861717f6a1c0a301edc7fb",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_built_in_model_is_small_real_and_never_changes(name):
    about = cuffless.load_model(name).about
    assert hash_file(find_model(name)) == RELEASED[name]
    assert find_model(name).stat().st_size < 200_000
    assert not about["simulated"] and "theatre" not in about["dataset"]


@pytest.mark.parametrize("words", [["r.csv"], ["icu-1", "r.csv"], ["icu-1", "--fs", "125", "r.csv"]])
def test_predict_needs_no_model_file_and_a_later_reading_changes_nothing_earlier(workplace, words):
    write_simulated_csv(workplace / "r.csv", 0, minutes=3)
    tables = []
    for later in ("", "120,150,95"):
        (workplace / "cuff.csv").write_text(f"time,sbp,dbp\n60,120,80\n{later}")
        assert main(["predict", *words, "--cuff", "cuff.csv", "--past-only"]) == 0
        tables.append(pd.read_csv("r-estimates.csv").set_index("time").drop(columns="calibration"))
    one, two = tables
    pd.testing.assert_frame_equal(one.loc[:119.9], two.loc[:119.9])
    assert one.loc[:59.9, "sbp"].isna().all() and one.loc[60:, "sbp"].notna().mean() > 0.9
    assert (two["sbp"] - one["sbp"]).loc[120:].mean() > 10
    assert "reading_due" in one


def test_a_model_without_a_recording_is_one_message(workplace, capsys):
    assert main(["predict", "icu-1"]) == 1
    assert "Name a recording" in capsys.readouterr().err


def test_a_saved_model_is_scored_with_its_own_features_and_knows_its_records(workplace):
    words = [*SMALL, "tracking.enabled=false"]
    model = cuffless.fit("protocol=liu2020", "model=linear", "targets=[dbp]", *words, output="a (1).skops")
    config = configure(
        "protocol=recommended",
        "model=saved",
        "model.path=a (1).skops",
        "split=one_reading",
        *words,
        "dataset.simulator.subjects=4",
    )
    assert (config.features.name, config.targets) == ("liu2020", ["dbp"])
    runner = Runner.of(config)
    assessment, reading = runner.output("evaluate"), runner.output("split").readings.iloc[0]
    assert any("learnt from 3 of these 4 records" in warning for warning in assessment.warnings)
    rows = assessment.results.predictions.query("model == 'saved' and subject == @reading.subject")
    with warnings.catch_warnings(action="ignore"):
        table = model.predict(
            cuffless.simulate(minutes=2), cuff=[tuple(reading[["clock", "sbp", "dbp"]])], past_only=True
        )
    assert table.set_index("time").loc[rows["time"], "dbp"].to_numpy() == pytest.approx(
        rows["estimate"], abs=0.01
    )
    with pytest.raises(cuffless.CufflessError, match="has not learnt sbp"):
        configure("model=saved", "model.path=a (1).skops", "targets=[sbp]")


def test_on_a_real_patient_it_beats_the_last_reading_and_the_report_parts_trend_from_beats(data, workplace):
    words = ["protocol=recommended", "model=[saved,pat_rule]", "split=periodic_cuff", "targets=[sbp]"]
    assessment = Runner.of(configure(*words, f"dataset.path={data / 'theatre'}")).output("evaluate")
    mae = assessment.metrics.set_index("model")["mae"]
    assert mae["saved"] < 0.8 * mae["last_reading"]
    [parts] = (own.table for own in assessment.results.tables if own.name == "trend_and_beats")
    beats = parts[parts["part"] == "single beats"].set_index("model")
    assert beats.loc["saved", "mae"] < beats.loc["last_reading", "mae"]
    assert np.isnan(beats.loc["last_reading", "r"])


def test_a_blank_reading_and_times_in_minutes_are_pointed_out(workplace):
    (workplace / "cuff.csv").write_text("time,sbp,dbp\n1,120,80\n2,,\n3,125,82\n")
    with pytest.warns(UserWarning) as caught:
        cuffless.load_model().predict(cuffless.simulate(minutes=4), cuff="cuff.csv")
    said = " ".join(str(own.message) for own in caught)
    assert "without a pressure are left out" in said and "line 3" in said and "are minutes" in said
