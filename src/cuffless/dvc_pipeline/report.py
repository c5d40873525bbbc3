"""The `report` stage: one page, one table and the plots of all protocols."""

import json
from pathlib import Path

import pandas as pd
import yaml

from cuffless.common.errors import CufflessError
from cuffless.common.files import write_text
from cuffless.common.storage import write_table
from cuffless.dvc_pipeline.files import (
    RESULTS,
    SKIPPED,
    stage_folder,
)
from cuffless.report.overview import write_overview
from cuffless.report.terminal import print_headlines

_SHOWN_METRICS = ("rmse", "me", "sd", "mae", "skill")


def report() -> None:
    folders, skipped = [], {}
    for protocol in yaml.safe_load(Path("params.yaml").read_text("utf-8-sig"))["protocols"]:
        folder = stage_folder(protocol, "evaluate")
        for path in sorted(folder.rglob(SKIPPED)):
            skipped[" ".join(path.parent.relative_to(folder.parent).parts)] = path.read_text("utf-8")
        folders += sorted(path.parent for path in folder.glob("*/metrics.csv"))
    if not folders:
        raise CufflessError(
            "No protocol can run on these recordings. "
            + " ".join(f"{name}: {why}" for name, why in skipped.items())
        )
    metrics = pd.concat([pd.read_csv(folder / "metrics.csv") for folder in folders]).drop(
        columns="format_version"
    )
    write_table(metrics, RESULTS / "metrics.csv")
    _write_dvc_metrics(metrics)
    for name in ("bland_altman", "scatter", "models"):
        tables = [pd.read_csv(folder / "plots" / f"{name}.csv", keep_default_na=False) for folder in folders]
        runs = [f"{folder.parent.name} {folder.name}" for folder in folders]
        table = (
            pd.concat(tables, keys=runs, names=["run", None])
            .reset_index("run")
            .drop(columns="format_version", errors="ignore")
        )
        if name == "models":
            table["label"] = table["run"] + " " + table["target"] + " " + table["model"]
        write_table(table, RESULTS / "plots" / f"{name}.csv")
    write_overview(folders, RESULTS / "report.html", skipped)
    print_headlines(metrics)
    for protocol, why in skipped.items():
        print(f"{protocol} did not run: {why}")
    print(
        f"Report: {RESULTS / 'report.html'}\nEach run: {RESULTS}/evaluate/PROTOCOL/VARIANT/\n"
        "Compare runs with: cuffless ui"
    )


def _write_dvc_metrics(metrics: pd.DataFrame) -> None:
    """The headline model's figures, in a file for each run, which `dvc metrics show` prints as a row."""
    for run, lines in metrics[metrics["headline"]].groupby(["dataset", "protocol", "variant"]):
        figures = {
            line["target"]: {name: round(line[name], 3) for name in _SHOWN_METRICS if pd.notna(line[name])}
            | {"bhs": line["bhs"]}
            for line in lines.to_dict("records")
        }
        write_text(RESULTS / "metrics" / f"{'-'.join(run)}.json", json.dumps(figures, indent=1) + "\n")
