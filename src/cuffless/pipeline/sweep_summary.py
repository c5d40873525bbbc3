"""What a sweep leaves beside its jobs' folders: a page, a table, and a plot for each swept number."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.files import hash_text
from cuffless.common.output_folder import make_private_folder
from cuffless.common.storage import write_table
from cuffless.pipeline.experiment import Job, Outcome
from cuffless.report import canvas
from cuffless.report.overview import write_overview
from cuffless.report.sweep_plot import error_against

_FIGURES = ("model", "rmse", "me", "sd", "mae", "skill", "skill_low", "skill_high", "bhs", "baseline_mae")


def write_sweep_summary(jobs: Sequence[Job], outcomes: Sequence[Outcome | CufflessError]) -> Path:
    """Returns the page. The other files' names begin with its own."""
    page = jobs[0].folder.parent / f"overview-{hash_text(*(job.folder.name for job in jobs))[:8]}.html"
    if not page.parent.exists():
        make_private_folder(page.parent)
    table = pd.DataFrame(map(_line, jobs, outcomes))
    table = table[sorted(table, key=("folder", "cause").__contains__)]
    write_table(table, page.with_suffix(".csv"))
    keys, figures = list(jobs[0].sweep.values if jobs[0].sweep else ()), {}
    with canvas.house_style():
        for key in keys:
            if figure := error_against(table, key, [other for other in keys if other != key]):
                figures[key] = canvas.save(figure, page.with_name(f"{page.stem}-{key}.svg"))
    finished = [
        job.folder for job, outcome in zip(jobs, outcomes, strict=True) if isinstance(outcome, Outcome)
    ]
    failed = table[table["status"] == "FAILED"]
    write_overview(finished, page, dict(zip(failed["job"], failed["cause"], strict=True)), figures)
    return page


def _line(job: Job, outcome: Outcome | CufflessError) -> dict[str, Any]:
    assert job.sweep
    line = {"job": job.sweep.label, **job.sweep.values}
    if isinstance(outcome, CufflessError):
        return line | {"status": "FAILED", "cause": str(outcome)}
    scores = outcome.metrics[outcome.metrics["headline"]].to_dict("records")
    figures = {f"{score['target']}_{name}": score[name] for score in scores for name in _FIGURES}
    return line | {
        "status": "FINISHED",
        **figures,
        "simulated": outcome.simulated,
        "folder": job.folder.name,
        "cause": "",
    }
