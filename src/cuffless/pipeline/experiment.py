"""One experiment from recordings to report, in one process."""

import json
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.failures import describe_failure
from cuffless.common.files import hash_text
from cuffless.common.output_folder import output_folder
from cuffless.common.storage import read_parquet, write_table
from cuffless.config.schema import RunConfig
from cuffless.evaluation.assessment import Assessment
from cuffless.pipeline.mlflow_runs import Sweep, log_experiment, log_failure
from cuffless.pipeline.runner import Runner
from cuffless.report.writing import write_results


class Job(NamedTuple):
    """
    Attributes:
        config, folder: A run, and where its results go.
        other_variant: The same run in the protocol's other variant, if there is one.
        sweep: The sweep that it is part of, if any.
        refusal: Why its config cannot work, if it cannot.
    """

    config: RunConfig
    folder: Path
    other_variant: RunConfig | None = None
    sweep: Sweep | None = None
    refusal: str = ""


class Outcome(NamedTuple):
    metrics: pd.DataFrame
    records: pd.DataFrame
    simulated: bool
    warnings: list[str]
    groups: dict[str, pd.DataFrame]


def run_job(job: Job) -> Outcome | CufflessError:
    """In a sweep, any failure is logged and returned, so that the other jobs go on."""
    if not job.sweep:
        return run_experiment(job)
    start, cause = perf_counter(), job.refusal
    try:
        if not cause:
            return run_experiment(job)
    except (Exception, SystemExit) as error:
        cause = describe_failure(error)
    log_failure(job.config, job.sweep, cause, perf_counter() - start)
    return CufflessError(cause)


def run_experiment(job: Job) -> Outcome:
    runner = Runner.of(job.config)
    assessment: Assessment = runner.output("evaluate")
    start, results = perf_counter(), assessment.results
    if (other := job.other_variant) and (path := _remembered_metrics(other, assessment)).exists():
        results = replace(results, other_variant=read_parquet(path))
    elif other:
        hint = f"Run the same command with variant={other.variant}: its report will show both variants."
        results = replace(results, other_variant_hint=hint)
    with output_folder(job.folder) as staging:
        write_results(replace(assessment, results=results), staging)
    write_table(assessment.metrics, _remembered_metrics(job.config, assessment))
    runner.machine.seconds["evaluate"] += perf_counter() - start
    log_experiment(job.config, assessment, job.folder, runner.machine.seconds, job.sweep)
    return Outcome(
        assessment.metrics, results.records, results.simulated, assessment.warnings, assessment.groups
    )


def _remembered_metrics(config: RunConfig, assessment: Assessment) -> Path:
    """Where the metrics of exactly this config, on these inputs and this code, are kept for the other variant."""
    provenance = assessment.results.provenance
    key = hash_text(json.dumps(config.experiment()), provenance["data_hash"], provenance["code_hash"])
    return Path(config.cache) / "beats" / f"metrics-{key[:32]}.parquet"
