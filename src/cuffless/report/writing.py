"""Writing an experiment's verdict into a folder."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd
import yaml
from matplotlib.figure import Figure

from cuffless.common.files import write_text
from cuffless.common.storage import write_table, write_yaml
from cuffless.evaluation import resampling
from cuffless.evaluation.assessment import Assessment
from cuffless.evaluation.groups import named_groups
from cuffless.evaluation.results import Results
from cuffless.evaluation.rows import rounded
from cuffless.evaluation.verdict import verdict
from cuffless.evaluation.wording import BASELINE_PHRASES
from cuffless.models.intervals import COVERAGE
from cuffless.report import agreement_plots, canvas, comparison, error_plots, group_plot, tracking_plot
from cuffless.report.latex import metrics_as_latex
from cuffless.report.page import render_page
from cuffless.report.paper_plots import draw_chart
from cuffless.report.standards_table import STANDARDS, Standing, standings
from cuffless.report.summary import ABSOLUTE_PATH, portable_overrides, write_summary

_MAX_PLOT_ROWS = 2000


def write_results(assessment: Assessment, folder: Path) -> None:
    """Write every output of a run."""
    results, predictions = assessment.results, assessment.results.predictions
    headline = predictions["model"] == predictions["target"].map(results.headline)
    write_table(
        predictions.assign(headline=headline, simulated=results.simulated), folder / "predictions.parquet"
    )
    write_table(results.records, folder / "records.csv")
    write_yaml(results.provenance, folder / "config.yaml")
    write_evaluation(assessment, folder)


def write_evaluation(assessment: Assessment, folder: Path) -> None:
    """Write metrics.csv and metrics.tex, report.html, summary.json, tables/, figures/ and plots/."""
    results, experiment = assessment.results, _experiment(assessment)
    write_table(assessment.metrics, folder / "metrics.csv")
    write_text(folder / "metrics.tex", metrics_as_latex(assessment.metrics))
    for name, table in _tables(assessment):
        write_table(table.assign(simulated=True) if results.simulated else table, folder / f"{name}.csv")
    figures = {}
    with canvas.house_style():
        for name, figure in _figures(assessment, experiment):
            if figure is not None:
                if results.simulated and name != "side_by_side":
                    canvas.mark_simulated(figure)
                figures[name] = canvas.save(figure, folder / "figures" / f"{name}.svg")
                canvas.save(figure, folder / "figures" / f"{name}.pdf")
    write_text(folder / "report.html", _page(assessment, experiment, figures))
    write_summary(assessment, folder)


def _experiment(assessment: Assessment) -> comparison.Experiment:
    results = assessment.results
    variants = {results.variant: assessment.metrics}
    if (other := results.other_variant) is not None and len(other):
        variants.setdefault(other["variant"].iloc[0], other)
    paper_models = dict.fromkeys(variants, results.paper.model) if results.paper else {}
    return comparison.Experiment(
        results.protocol, results.dataset, "", results.simulated, results.paper, variants, paper_models
    )


def _tables(assessment: Assessment) -> Iterator[tuple[str, pd.DataFrame]]:
    headlines, results = assessment.headlines, assessment.results
    for name in headlines[0].tables:
        parts = [
            pd.DataFrame({"target": one.target, "model": one.score["model"], **one.tables[name]})
            for one in headlines
            if len(one.tables[name])
        ]
        if parts:
            yield f"tables/{name}", pd.concat(parts)
    for name, scores in assessment.groups.items():
        yield f"tables/{_group_file(name)}", named_groups(scores, name)
    if results.set_aside is not None:
        yield "tables/set_aside", results.set_aside
    for table in results.tables:
        yield f"tables/{table.name}", rounded(table.table, 10)
    points = rounded(pd.concat(_thinned(headline.rows) for headline in headlines), 3)
    yield "plots/bland_altman", points[["target", "mean", "error", "one_row_in"]]
    yield "plots/scatter", points[["target", "reference", "estimate", "one_row_in"]]
    yield "plots/models", assessment.metrics[["target", "model", "mae", "mae_low", "mae_high", "baseline"]]


def _group_file(column: str) -> str:
    """A name that is safe for a file, and that no other table has."""
    plain = re.sub(r"[^a-z0-9]+", "_", column.lower()).strip("_")[:40] or "group"
    return f"errors_by_{plain}" + "_group" * (plain in ("subject", "pressure", "change", "beat_type"))


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced rows, few enough for a browser to draw."""
    step = -(-len(rows) // _MAX_PLOT_ROWS)
    kept = rows[["target", "reference", "estimate", "error"]].iloc[::step]
    return kept.assign(mean=(kept["reference"] + kept["estimate"]) / 2, one_row_in=step)


def _figures(
    assessment: Assessment, experiment: comparison.Experiment
) -> Iterator[tuple[str, Figure | None]]:
    headlines = assessment.headlines
    if experiment.paper or len(experiment.variants) > 1:
        yield "side_by_side", comparison.draw(comparison.tabulate([experiment]))
    yield "bland_altman", agreement_plots.bland_altman(headlines)
    yield "scatter", agreement_plots.estimate_against_reference(headlines)
    yield "change", agreement_plots.change_against_change(headlines)
    yield "change_since_calibration", agreement_plots.change_since_calibration(headlines)
    yield "tracking", tracking_plot.tracking(headlines)
    yield "models", error_plots.models_compared(assessment.metrics)
    yield "errors_by_subject", error_plots.errors_by_subject(headlines)
    for name, x_label in (
        ("errors_by_pressure", "Reference (mmHg)"),
        ("errors_since_calibration", "Time since calibration"),
        ("errors_by_change", "Size of the change (mmHg)"),
    ):
        yield name, error_plots.errors_by_range(headlines, name, x_label)
    for name, scores in assessment.groups.items():
        yield _group_file(name), group_plot.errors_by_group(scores)
    for table in assessment.results.tables:
        if table.chart:
            yield table.name, draw_chart(rounded(table.table), table.chart)


def _set_aside(results: Results) -> pd.DataFrame | None:
    """The largest losses first, each as a share of the beats found."""
    table = results.set_aside
    if table is None or results.records is None or not (found := results.records["beats"].sum()):
        return table
    table = table.sort_values("beats", ascending=False, kind="stable")
    return table.assign(**{"% of those found": 100 * table["beats"] / found})


def _without_folders(value: Any) -> Any:
    """A page is passed on, so of a path on this machine it shows only the last part. config.yaml has it whole."""
    if isinstance(value, dict):
        return {key: _without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_folders, value))
    return (
        f"…/{PureWindowsPath(value).name}" if isinstance(value, str) and ABSOLUTE_PATH.match(value) else value
    )


def _standings(metrics: pd.DataFrame, score: dict[str, Any]) -> list[tuple[Standing, Standing | None]]:
    """For each standard, the main model's standing and its best baseline's."""
    rival = metrics[(metrics["target"] == score["target"]) & (metrics["model"] == score["best_baseline"])]
    theirs = standings(rival.to_dict("records")[0]) if len(rival) else []
    return list(zip_longest(standings(score), theirs))


def _page(assessment: Assessment, experiment: comparison.Experiment, figures: dict[str, bytes]) -> str:
    results, metrics = assessment.results, assessment.metrics
    ranked = metrics.sort_values(["baseline", "mae"], kind="stable").to_dict("records")
    settings = _without_folders({**results.provenance, "overrides": portable_overrides(results)})
    settings.pop("input_hashes", None)
    provenance = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    return render_page(
        "report.html",
        results=results,
        assessment=assessment,
        headlines=assessment.headlines,
        experiment=experiment,
        figures=figures,
        ranked=ranked,
        baselines={name: text for name, text in BASELINE_PHRASES.items() if name in set(metrics["model"])},
        provenance=provenance if results.provenance else "",
        verdict=verdict,
        standards=STANDARDS,
        standings=[_standings(metrics, headline.score) for headline in assessment.headlines],
        group_files={name: _group_file(name) for name in assessment.groups},
        max_groups=group_plot.MAX_GROUPS,
        resampling=resampling,
        fewest_in_range=error_plots.MIN_IN_RANGE,
        set_aside=_set_aside(results),
        aimed_coverage=round(100 * COVERAGE),
        summaries=comparison.SUMMARIES,
        max_models=error_plots.MAX_MODELS,
    )
