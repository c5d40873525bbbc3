"""The stages of dvc.yaml. Each imports only what it uses, so that its dependencies there are few and true."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from cuffless.common.errors import unknown_choice
from cuffless.common.output_folder import study_folder
from cuffless.dvc_pipeline.files import (
    keep_seconds,
    kept_seconds,
    load_output,
    read_config,
    save_output,
    skipping_unsuitable,
    stage_folder,
)
from cuffless.pipeline.machine import Machine
from cuffless.pipeline.runner import PER_VARIANT, STEPS, Runner


def run_stage(words: Sequence[str]) -> None:
    """`configure`, `report`, or a step's name and a protocol's."""
    if words[0] == "configure":
        from cuffless.dvc_pipeline.configure import configure

        return configure()
    if words[0] == "report":
        from cuffless.dvc_pipeline.report import report

        return report()
    stage, protocol = words
    if stage not in STEPS:
        raise unknown_choice("stage", stage, ["configure", *STEPS, "report"])
    outputs, machine = _run_step(stage, protocol)
    if stage == STEPS[-1]:
        _publish(protocol, outputs, machine)


def _run_step(stage: str, protocol: str) -> tuple[dict[str, Any], Machine]:
    """Store the step's output for each variant. That of the last step is returned instead."""
    settings, outputs = read_config(protocol, "machine"), {}
    machine = Machine(**settings | {"cache": study_folder() / settings["cache"]})
    for variant in read_config(protocol, stage) if stage in PER_VARIANT else [""]:
        folder = stage_folder(protocol, stage, variant)
        runner = Runner(
            partial(_settings, protocol, variant), machine, partial(load_output, protocol, variant)
        )
        with skipping_unsuitable(folder):
            machine.seconds.clear()
            outputs[variant] = runner.compute(stage)
            keep_seconds(machine.cache, folder, machine.seconds)
            if stage != STEPS[-1]:
                save_output(outputs.pop(variant), folder)
    return outputs, machine


def _settings(protocol: str, variant: str, step: str) -> Any:
    settings = read_config(protocol, step)
    return settings[variant] if step in PER_VARIANT else settings


def _publish(protocol: str, assessments: dict[str, Any], machine: Machine) -> None:
    """Each variant's report shows the other's figures too."""
    from cuffless.config.schema import RunConfig
    from cuffless.pipeline.mlflow_runs import log_experiment
    from cuffless.report.writing import write_results

    def write(variant: str) -> float:
        start, assessment = perf_counter(), assessments[variant]
        other = next((assessments[name].metrics for name in assessments if name != variant), None)
        write_results(
            replace(assessment, results=replace(assessment.results, other_variant=other)),
            stage_folder(protocol, STEPS[-1], variant),
        )
        return perf_counter() - start

    configs = {variant: RunConfig(**_settings(protocol, variant, STEPS[-1])) for variant in assessments}
    writing = list(machine.workers.on_this_machine().map("Writing reports", write, configs, len(configs)))
    for (variant, config), writing_seconds in zip(configs.items(), writing, strict=True):
        kept = (kept_seconds(machine.cache, stage_folder(protocol, step, variant)) for step in STEPS)
        seconds = {name: value for part in kept for name, value in part.items()}
        seconds[STEPS[-1]] += writing_seconds
        log_experiment(config, assessments[variant], stage_folder(protocol, STEPS[-1], variant), seconds)
