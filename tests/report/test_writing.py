import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from made_estimates import cohort, with_errors

from cuffless.evaluation.assessment import assess
from cuffless.evaluation.results import Results
from cuffless.report import agreement_plots, canvas, tracking_plot
from cuffless.report.writing import write_evaluation


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


def texts(svg):
    return [node.text for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_metrics_csv_is_what_tabulate_metrics_gives(written, whole):
    stored, expected = pd.read_csv(written / "metrics.csv"), assess(whole).metrics
    promised = (
        "protocol variant dataset model target n subjects me sd mae rmse r within_5 within_10 within_15"
    )
    assert list(stored)[:19] == [*promised.split(), "bhs", "ieee1708", "aami", "skill"]
    assert list(stored) == [*expected, "format_version"]
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(stored[numbers.columns], numbers, rtol=1e-9)


def test_the_bytes_depend_on_neither_clock_settings_nor_last_bits(written, whole, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    rows = whole.predictions
    nudged = replace(whole, predictions=rows.assign(estimate=np.nextafter(rows["estimate"], 0)))
    with matplotlib.rc_context({"font.size": 20, "axes.facecolor": "red", "text.usetex": True}):
        write_evaluation(assess(nudged), tmp_path)
    first, second = files(written), files(tmp_path)
    assert [name for name in first | second if first.get(name) != second.get(name)] == []
    assert not [name for name, content in first.items() if b"/home/someone" in content]


def test_every_figure_is_a_file_that_says_it_is_simulated(written):
    figures = sorted((written / "figures").glob("*.svg"))
    assert len(figures) == 11
    for svg in figures:
        assert "SIMULATED DATA" in texts(svg), svg.name
    assert (written / "figures" / "bland_altman.pdf").read_bytes().startswith(b"%PDF")


def test_users_text_stays_text_in_figures_and_tables(written, awkward_names):
    assert {"<i>net</i>", "_$x$"} <= set(texts(written / "figures" / "models.svg"))
    assert set(awkward_names[:4]) <= set(texts(written / "figures" / "importance.svg"))
    subjects = set(pd.read_csv(written / "tables" / "errors_by_subject.csv")["subject"])
    assert {"'=1+1", "<b>x</b>"} <= subjects


def test_many_rows_are_thinned_for_dvc_and_counted_in_figures(tmp_path):
    write_evaluation(
        assess(Results(cohort(100, 1000, {"m": 5}).drop(columns="time"), {"sbp": "m"})), tmp_path
    )
    agreement, scatter = (pd.read_csv(tmp_path / "plots" / f"{n}.csv") for n in ("bland_altman", "scatter"))
    assert (len(agreement), *agreement["one_row_in"].unique()) == (2000, 50)
    np.testing.assert_allclose(agreement["error"], scatter["estimate"] - scatter["reference"], atol=0.002)
    np.testing.assert_allclose(agreement["mean"], scatter[["estimate", "reference"]].mean(axis=1), atol=0.002)
    assert "Readings in a hexagon" in texts(tmp_path / "figures" / "scatter.svg")
    assert (tmp_path / "report.html").stat().st_size < 1_500_000
    assert "imulated" not in re.sub(
        r"(?s)<style>.*</style>", "", (tmp_path / "report.html").read_text("utf-8")
    )


def test_bland_altman_draws_the_points_and_limits_worked_by_hand():
    headlines = assess(Results(with_errors([-6, 2, 10]), {"sbp": "m"})).headlines
    with canvas.house_style():
        *limits, points = agreement_plots.bland_altman(headlines).axes[0].lines
    assert [line.get_ydata()[0] for line in limits] == pytest.approx([2, 17.68, -13.68])
    assert points.get_xydata().tolist() == [[117, -6], [121, 2], [125, 10]]


def test_a_wild_estimate_is_counted_instead_of_squeezing_the_plot():
    headlines = assess(Results(with_errors([*np.linspace(-9, 9, 299), 5000]), {"sbp": "m"})).headlines
    with canvas.house_style():
        panel = agreement_plots.estimate_against_reference(headlines).axes[0]
    assert panel.get_ylim()[1] < 200
    assert "1 beyond the axes" in [text.get_text() for text in panel.texts]


def test_tracking_shows_the_best_median_and_worst_subject():
    rows = with_errors(np.repeat([3, -9, 1, 5, 4], 4), np.repeat(list("abcde"), 4))
    with canvas.house_style():
        figure = tracking_plot.tracking(assess(Results(rows, {"sbp": "m"})).headlines)
    assert [panel.get_title("left") for panel in figure.axes] == [
        "SBP, best: c, MAE 1.0",
        "SBP, median: e, MAE 4.0",
        "SBP, worst: b, MAE 9.0",
    ]


def test_tracking_averages_long_records_and_cuts_out_long_gaps():
    time = np.r_[0:600, 50_000:50_600]
    rows = with_errors(np.tile([4, 0], 600)).assign(time=time)
    with canvas.house_style():
        panel = tracking_plot.tracking(assess(Results(rows, {"sbp": "m"})).headlines).axes[0]
    _, estimate, cut = panel.lines
    assert np.nanmax(np.abs(estimate.get_ydata() - 122)) == 0
    assert cut.get_xdata()[0] == pytest.approx(599 / 60)
    assert np.nanmax(estimate.get_xdata()) == pytest.approx(20, abs=0.1)
    assert panel.texts[0].get_text() == "means of 4 rows"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (with_errors([4]), "1 test row from 1 subject"),
        (
            cohort(1, 12, {"m": 3, "subject_mean": 0}, ("sbp", "dbp", "map")),
            "does better (0.00 mmHg, BHS grade A",
        ),
        (cohort(6, 1, {"m": 1e30, "other": 3, "subject_mean": 5}), "BHS grade D"),
    ],
    ids=["one row", "one subject, three targets, an exact baseline", "a model that blew up"],
)
def test_odd_runs_get_a_whole_page(tmp_path, rows, words):
    write_evaluation(assess(Results(rows, dict.fromkeys(rows["target"], "m"))), tmp_path)
    page = re.sub(r"(?s)<style>.*</style>|<img[^>]*>", "", (tmp_path / "report.html").read_text("utf-8"))
    assert words in page
    assert not re.search(r"\b(nan|inf|None|NA)\b", page)
