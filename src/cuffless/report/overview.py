"""One page for many runs, made from the summary.json in each run's folder."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from cuffless.common.files import write_text
from cuffless.evaluation.skill import SKILL, UNTESTABLE
from cuffless.evaluation.verdict import verdict
from cuffless.evaluation.wording import count
from cuffless.report import canvas, comparison
from cuffless.report.comparison import Experiment
from cuffless.report.page import render_page
from cuffless.report.summary import Summary, read_summary

_MAX_DRAWN = 24


def write_overview(
    folders: Sequence[Path], target: Path, skipped: Mapping[str, str], swept: Mapping[str, bytes] = {}
) -> None:
    """Write the page to `target`. `skipped` says why some could not run, and `swept` has an SVG for each number."""
    groups = _group(folders)
    experiments = [experiment for experiment, _ in groups]
    table, figures = comparison.tabulate(experiments), {}
    if experiments:
        with canvas.house_style():
            figure = comparison.draw(comparison.tabulate(experiments[:_MAX_DRAWN]))
            figures["side_by_side"] = canvas.render(figure, "svg")
    runs = [run for _, members in groups for run in members]
    page = render_page(
        "overview.html",
        groups=groups,
        runs=runs,
        answers=_answers(table),
        rows=table.to_dict("records"),
        variants=comparison.variants_in(table),
        figures=figures,
        max_drawn=_MAX_DRAWN,
        skipped=skipped,
        swept=swept,
        links={run: quote(_relative(run.folder / "report.html", target.parent)) for run in runs},
        verdict=verdict,
        everywhere=_shared_warnings(runs) if len(runs) > 1 else [],
        shared_warnings=_shared_warnings,
    )
    write_text(target, page)


def side_by_side(folders: Sequence[Path]) -> pd.DataFrame:
    """A row for each protocol, data set and target, in mmHg.

    `paper`, `published` and `strict` hold the `measure` that the paper gives (`mae`, `rmse` or `sd`). Each
    variant also has `_text`, `_baseline_text`, `_low`, `_high`, `_baseline`, `_baseline_name`,
    `_model`, `_subjects`, `_bhs`, `_skill`, `_skill_low`, `_skill_high` and `_finding`.
    A paper's figure is text where it printed a range.
    """
    return comparison.tabulate([experiment for experiment, _ in _group(folders)])


def draw_side_by_side(table: pd.DataFrame, target: Path) -> None:
    """Draw the table of `side_by_side`, or some of its rows, as SVG, PDF or PNG."""
    with canvas.house_style():
        canvas.save(comparison.draw(table), target)


def _group(folders: Sequence[Path]) -> list[tuple[Experiment, list[Summary]]]:
    """Put together the runs that differ only in variant. Runs that nothing else tells apart go by folder."""
    runs = [read_summary(folder) for folder in dict.fromkeys(folders)]
    keys = {run: (run.protocol, run.dataset, _label(run, runs)) for run in runs}
    alike = Counter((*keys[run], run.variant) for run in runs)
    ambiguous = {key[:3] for key, times in alike.items() if times > 1}
    groups: dict[tuple[str, str, str], list[Summary]] = {}
    for run in runs:
        key = keys[run]
        if key in ambiguous:
            home = Path(os.path.commonpath([other.folder.resolve() for other in runs]))
            key = (run.protocol, run.dataset, _relative(run.folder, home))
        groups.setdefault(key, []).append(run)
    return [
        (
            Experiment(
                *key,
                simulated=any(run.simulated for run in members),
                paper=members[0].paper,
                variants={run.variant: run.metrics for run in members},
                paper_models={run.variant: run.paper.model for run in members if run.paper},
            ),
            members,
        )
        for key, members in groups.items()
    ]


def _label(run: Summary, runs: Sequence[Summary]) -> str:
    """The overrides that set a run apart from others of its protocol, data set and variant."""
    kind = (run.protocol, run.dataset, run.variant)
    peers = [other for other in runs if (other.protocol, other.dataset, other.variant) == kind]
    return " ".join(text for text in run.overrides if any(text not in other.overrides for other in peers))


def _shared_warnings(runs: Sequence[Summary]) -> list[str]:
    return [warning for warning in runs[0].warnings if all(warning in run.warnings for run in runs)]


def _relative(path: Path, start: Path) -> str:
    return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()


def _answers(table: pd.DataFrame) -> list[str]:
    """How often each variant showed skill, with real and simulated data never counted together."""
    answers = []
    for simulated, rows in table.groupby("simulated") if len(table) else ():
        for variant in comparison.variants_in(table):
            if len(findings := rows[f"{variant}_finding"].dropna()):
                how = {"published": "Evaluated as published", "strict": "Evaluated strictly"}.get(
                    variant, variant
                )
                untested = (findings == UNTESTABLE).sum()
                graded = rows[f"{variant}_bhs"].isin(["A", "B"]).sum()
                answers.append(
                    f"{how} on {'simulated data' if simulated else 'real recordings'}, "
                    f"{(findings == SKILL).sum()} of {count(len(findings), 'result')} beat every baseline "
                    f"by more than chance, and {graded} reached BHS grade A or B."
                    + f" The data cannot test {untested} of them."
                    * bool(untested)
                )
    return answers
