"""A study of volunteers, from its folder to results by condition."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from experiments import PROJECT, configure, write_simulated_csv

import cuffless
from cuffless.cli import main
from cuffless.pipeline.runner import Runner
from cuffless.splits.by_condition import ByCondition

pytestmark = [pytest.mark.xdist_group("volunteers"), pytest.mark.filterwarnings("ignore::UserWarning")]


def assessed(*words):
    return Runner.of(configure(*words)).output("evaluate")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The folder in which the how-to page's first block of commands has run."""
    folder = tmp_path_factory.mktemp("page")
    commands = re.findall(r"```sh\n(.*?)```", (PROJECT / "docs/volunteers.md").read_text(), re.DOTALL)[
        0
    ].splitlines()
    assert len(commands) <= 3
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        for line in commands:
            assert main(shlex.split(line)[1:]) == 0
    return folder


def test_the_page_gives_a_table_and_a_plot_by_condition_marked_as_simulated(page):
    table = pd.read_csv(page / "outputs/lab/tables/errors_by_condition.csv").query("target == 'sbp'")
    errors = table.pivot(index="condition", columns="model", values="mae")
    assert errors.at["exercise", "last_reading"] > 2 * errors.at["recovery", "last_reading"]
    figure = (page / "outputs/lab/figures/errors_by_condition.svg").read_text()
    assert "exercise" in figure and "SIMULATED" in figure
    assert ">exercise<" in (page / "outputs/lab/figures/tracking.svg").read_text()


def test_each_later_reading_is_scored_against_the_first_and_as_predict_would(page):
    cuff = pd.read_csv(page / "lab/cuff.csv").query("subject == 'simulated-001'")
    rows = pd.read_parquet(page / "outputs/lab/predictions.parquet").query(
        "subject == 'simulated-001' and target == 'sbp'"
    )
    last, model = (rows[rows["model"] == name] for name in ("last_reading", "saved"))
    assert (
        last["reference"].tolist() == cuff["sbp"].tolist()[1:]
        and (last["estimate"] == cuff["sbp"].iloc[0]).all()
    )
    beats = cuffless.load_model().predict(
        cuffless.read_record(page / "lab/simulated-001.csv"), cuff=cuff[:1], past_only=True
    )
    alone = [beats.loc[beats["time"].between(time - 30, time), "sbp"].median() for time in model["time"]]
    assert np.median(np.abs(model["estimate"] - alone)) < 2


@pytest.mark.parametrize("protocol", ["liu2021", "sanuki2017"])
def test_the_papers_on_volunteers_run_on_that_folder(page, monkeypatch, protocol):
    monkeypatch.chdir(page)
    found = assessed(f"protocol={protocol}", "variant=strict", "dataset.path=lab", "model=linear")
    assert {"rest", "exercise", "recovery"} == set(found.groups["condition"]["group"])


def test_a_split_by_condition_calibrates_on_its_first_stretch_only():
    conditions = ["", "rest", "rest", "run", "rest", "walk", "run", "rest"]
    rows = pd.DataFrame({"subject": list("aaaaaabb"), "condition": conditions})
    for condition, folds in ((None, [([1, 2], [3, 5]), ([6], [7])]), ("walk", [([5], [1, 2, 3, 4])])):
        made = ByCondition(name="", kind="", condition=condition).make_folds(rows, 0)
        assert [(fold.train.tolist(), fold.test.tolist()) for fold in made] == folds


@pytest.fixture
def phases(workplace):
    for number, name in enumerate(("cycling", "recovery", "rest")):
        write_simulated_csv(workplace / f"study/ann/{name}.csv", number, minutes=1)
    (workplace / "study/subjects.csv").write_text("subject,age\nann,30")
    return [
        "protocol=liu2020",
        "variant=strict",
        "model=linear",
        "dataset.path=study",
        "dataset.condition_from=file",
    ]


def test_a_guessed_order_of_files_draws_a_warning_and_a_given_one_is_kept(phases):
    guessed = assessed(*phases, "split=by_condition")
    assert any("ann/cycling, ann/recovery, ann/rest" in text for text in guessed.warnings)
    given = assessed(*phases, "split=by_condition", "dataset.order=[rest,cycling,recovery]")
    assert given.results.predictions["condition"].unique().tolist() == ["cycling", "recovery"]
    assert not any("order" in text or "comes after" in text for text in given.warnings)
    late = assessed(
        *phases, "split=by_condition", "split.condition=recovery", "dataset.order=[rest,cycling,recovery]"
    )
    assert any("calibration comes after" in text for text in late.warnings)
    with pytest.raises(cuffless.CufflessError, match="no record's name holds resting"):
        assessed(*phases, "dataset.order=[resting]")


def test_a_conditions_name_stays_text_and_a_faulty_table_stops_the_run(page, workplace, capsys):
    shutil.copytree(page / "lab", "lab", ignore=shutil.ignore_patterns("*00[3-8].csv", "events.csv"))
    words = [
        "run",
        "protocol=recommended",
        "model=saved",
        "split=one_reading",
        "dataset.path=lab",
        "tracking.enabled=false",
    ]
    (workplace / "lab/events.csv").write_text("start,condition\n0,=1+1\n500,<script>$x^$")
    assert main([*words, "output=out"]) == 0
    assert "<script>" not in (workplace / "out/report.html").read_text()
    assert ",'=1+1," in (workplace / "out/tables/errors_by_condition.csv").read_text()
    (workplace / "lab/events.csv").write_text("start,stop,condition\n0,600,rest\n500,900,run")
    assert main([*words, "output=out"]) == 1 and "events.csv, line 3" in capsys.readouterr().err
