"""From a command line to finished runs: where each goes, and who launches it."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.common.files import hash_text
from cuffless.common.output_folder import check_output
from cuffless.config.catalogue import Catalogue
from cuffless.config.composition import compose_run
from cuffless.config.overrides import PATH_KEYS, Override, expand_overrides
from cuffless.config.schema import RunConfig
from cuffless.integrations import hydra
from cuffless.pipeline.experiment import Job, Outcome, run_experiment
from cuffless.pipeline.runner import Runner

_DEFAULT_OUTPUT = "outputs"


def plan_jobs(words: Sequence[str], config_dir: Path | None, multirun: bool) -> list[Job]:
    """Compose and check every run before the first one starts."""
    catalogue = Catalogue(config_dir)
    ours = [f"output={word.partition('=')[2]}" for word in words if word.startswith(hydra.OUTPUT_KEYS)]
    ours += [word for word in words if not hydra.is_for_hydra(word)]
    runs = expand_overrides(ours, catalogue, multirun)
    jobs = {}
    for overrides in runs:
        config = compose_run(overrides, catalogue)
        swept = [override for n, override in enumerate(overrides) if any(run[n] != override for run in runs)]
        folder = Path(config.output or _DEFAULT_OUTPUT).expanduser()
        if multirun or not config.output:
            folder /= _folder_name(config, swept)
        check_output(folder)
        jobs[folder] = Job(config, folder, _other_variant(config, overrides, catalogue))
    return list(jobs.values())


def launch(jobs: Sequence[Job], words: Sequence[str]) -> Iterable[Outcome | CufflessError]:
    """Run the jobs one after another, or under one of Hydra's launchers if the command line asks for that."""
    if not (
        for_hydra := [
            word for word in words if hydra.is_for_hydra(word) and not word.startswith(hydra.OUTPUT_KEYS)
        ]
    ):
        return map(run_experiment, jobs)
    # Jobs that start together would each find the same beats, so fill the cache first.
    for config in {
        (job.config.dataset.model_dump_json(), job.config.preprocess): job.config for job in jobs
    }.values():
        Runner.of(config).output("preprocess")
    # The launcher's own files lie in the cache, which a cluster's nodes must see anyway.
    return hydra.launch(
        run_experiment, list(map(_sharing_cores, jobs)), for_hydra, Path(jobs[0].config.cache)
    )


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
