"""From a command line to finished runs: where each goes, and who launches it."""

import json
import re
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from cuffless.common.console import warn
from cuffless.common.errors import CufflessError
from cuffless.common.files import hash_text
from cuffless.common.output_folder import check_output, make_private_folder
from cuffless.config.catalogue import Catalogue
from cuffless.config.composition import UnworkableConfigError, compose_run
from cuffless.config.overrides import PATH_KEYS, Override, expand_overrides
from cuffless.config.schema import RunConfig
from cuffless.integrations import hydra
from cuffless.pipeline.experiment import Job, Outcome, run_job
from cuffless.pipeline.mlflow_runs import Sweep
from cuffless.pipeline.runner import Runner

_DEFAULT_OUTPUT = "outputs"


def plan_jobs(words: Sequence[str], config_dir: Path | None, multirun: bool) -> list[Job]:
    """Compose and check every run before the first one starts."""
    catalogue = Catalogue(config_dir)
    ours = [f"output={word.partition('=')[2]}" for word in words if word.startswith(hydra.OUTPUT_KEYS)]
    ours += [word for word in words if not hydra.is_for_hydra(word)]
    runs = expand_overrides(ours, catalogue, multirun)
    name = f"{datetime.now():%Y-%m-%d %H:%M:%S} {uuid.uuid4().hex[:4]}"
    jobs = {}
    for number, overrides in enumerate(runs):
        try:
            config, refusal = compose_run(overrides, catalogue, number), ""
        except UnworkableConfigError as error:
            config, refusal = error.config, str(error)
        swept = [override for n, override in enumerate(overrides) if any(run[n] != override for run in runs)]
        folder = Path(config.output or _DEFAULT_OUTPUT).expanduser()
        if multirun or not config.output:
            folder /= _folder_name(config, swept)
        check_output(folder)
        sweep = Sweep(name, {override.key: override.value for override in swept}) if multirun else None
        jobs[folder] = Job(config, folder, _other_variant(config, overrides, catalogue), sweep, refusal)
    if all(job.refusal for job in jobs.values()):
        raise CufflessError(next(iter(jobs.values())).refusal)
    for job in jobs.values():
        if job.refusal and job.sweep:
            warn(f"The job {job.sweep.label} cannot run, and the others go on. {job.refusal}")
    return list(jobs.values())


def launch(jobs: Sequence[Job], words: Sequence[str]) -> Iterable[Outcome | CufflessError]:
    """Run the jobs one after another, or under one of Hydra's launchers if the command line asks for that."""
    for_hydra = [
        word for word in words if hydra.is_for_hydra(word) and not word.startswith(hydra.OUTPUT_KEYS)
    ]
    if not for_hydra:
        return map(run_job, jobs)
    # Jobs that start together would each find the same beats, so fill the cache first.
    configs = {(job.config.dataset.model_dump_json(), job.config.preprocess): job.config for job in jobs}
    for config in configs.values():
        with suppress(Exception):  # Its job will meet the same fault, and report it.
            Runner.of(config).output("preprocess")
    # The launcher's own files lie in the cache, which a cluster's nodes must see anyway.
    make_private_folder(scratch := Path(jobs[0].config.cache))
    return hydra.launch(run_job, list(map(_sharing_cores, jobs)), for_hydra, scratch)


def _sharing_cores(job: Job) -> Job:
    """The launcher already runs jobs side by side, so each takes one core unless told otherwise."""
    parallel = job.config.parallel
    if parallel.workers or parallel.backend == "dask":
        return job
    return job._replace(
        config=job.config.model_copy(update={"parallel": parallel.model_copy(update={"workers": 1})})
    )


def _folder_name(config: RunConfig, swept: Sequence[Override]) -> str:
    """The same run always gets the same folder, and different runs never share one."""
    named = ("protocol", "variant", "dataset", *PATH_KEYS)
    words = [config.protocol.name, config.variant, config.dataset.name]
    words += [override.text.removeprefix("model=") for override in swept if override.key not in named]
    readable = re.sub(r"[^\w.-]+", "_", "-".join(words))[:120]
    return f"{readable}-{hash_text(json.dumps(config.experiment()))[:8]}"


def _other_variant(
    config: RunConfig, overrides: Sequence[Override], catalogue: Catalogue
) -> RunConfig | None:
    for variant in set(config.protocol.variants) - {config.variant}:
        try:
            return compose_run([*overrides, Override("variant", variant, f"variant={variant}")], catalogue)
        except CufflessError:
            continue  # Such as a shuffled split, which has no strict form.
    return None
