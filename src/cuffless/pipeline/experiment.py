"""One experiment from recordings to report, in one process."""

import json
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.files import hash_text
from cuffless.common.output_folder import output_folder
from cuffless.common.storage import read_parquet, write_table
from cuffless.config.schema import RunConfig
from cuffless.evaluation.assessment import Assessment
from cuffless.pipeline.mlflow_runs import log_experiment
from cuffless.pipeline.runner import Runner
from cuffless.report.writing import write_results


class Job(NamedTuple):
    """A run, where its results go, and the same run in the protocol's other variant, if there is one."""

    config: RunConfig
    folder: Path
    other_variant: RunConfig | None = None


class Outcome(NamedTuple):
    metrics: pd.DataFrame
    records: pd.DataFrame
    simulated: bool
    warnings: list[str]


def run_experiment(job: Job) -> Outcome | CufflessError:
    """A mistake is returned and not raised, so that it does not cost a sweep its other runs."""
    runner = Runner.of(job.config)
    try:
        assessment: Assessment = runner.output("evaluate")
        start, results = perf_counter(), assessment.results
        if (other := job.other_variant) and (path := _remembered_metrics(other, assessment)).exists():
            results = replace(results, other_variant=read_parquet(path))
        elif other:
            hint = f"Run the same command with variant={other.variant}: its report will show both variants."
            results = replace(results, other_variant_hint=hint)
        with output_folder(job.folder) as staging:
            write_results(replace(assessment, results=results), staging)
    except CufflessError as error:
        return error
    write_table(assessment.metrics, _remembered_metrics(job.config, assessment))
    runner.machine.seconds["evaluate"] += perf_counter() - start
    log_experiment(job.config, assessment, job.folder, runner.machine.seconds)
    return Outcome(assessment.metrics, results.records, results.simulated, assessment.warnings)


def _remembered_metrics(config: RunConfig, assessment: Assessment) -> Path:
    """Where the metrics of exactly this config, on these inputs and this code, are kept for the other variant."""
    provenance = assessment.results.provenance
    key = hash_text(json.dumps(config.experiment()), provenance["data_hash"], provenance["code_hash"])
    return Path(config.cache) / "beats" / f"metrics-{key[:32]}.parquet"
