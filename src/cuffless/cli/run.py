"""Run a protocol on a data set, and grade it against baselines that use no sensor."""

import argparse
import textwrap
from pathlib import Path

from cuffless.cli.overrides import add_overrides
from cuffless.common.errors import CufflessError
from cuffless.config.groups import GROUPS, choices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser, "config overrides in Hydra's syntax")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="run every combination of comma-separated values"
    )
    parser.add_argument(
        "-c", "--cfg", nargs="?", const="job", metavar="job", help="print the config and stop"
    )
    parser.add_argument(
        "--resolve", action="store_true", help="as in Hydra; the config is always printed resolved"
    )
    parser.add_argument(
        "--list", action="store_true", help="list the protocols, data sets, splits and models, and stop"
    )
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    example = "cuffless run protocol=liu2020 variant=strict dataset=folder dataset.path=DIR output=OUT"
    groups = (
        textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="      ")
        for line in _groups(Path("conf"))
    )
    parser.epilog = "\n".join(["config groups:", *groups, "", f"Example: {example}"]).replace("%", "%%")


def _groups(study_folder: Path) -> list[str]:
    return [f"{group}: {', '.join(choices(group, study_folder))}" for group in GROUPS]


def execute(args: argparse.Namespace) -> None:
    if args.cfg and "=" in args.cfg:  # argparse took the override that follows a bare --cfg for its value.
        args.overrides.insert(0, args.cfg)
    elif args.cfg not in (None, "job"):
        raise CufflessError(f"--cfg {args.cfg} is not supported. Use --cfg job.")
    if args.resolve and not args.cfg:
        raise CufflessError("--resolve goes with --cfg job. Add that, or leave it out.")
    if args.list:
        if args.config_dir and not args.config_dir.is_dir():
            raise CufflessError(f"--config-dir {args.config_dir} is not a folder. Check the path.")
        print("\n".join(_groups(args.config_dir or Path("conf"))))
        return

    import yaml

    from cuffless.pipeline.jobs import launch, plan_jobs

    jobs = plan_jobs(args.overrides, args.config_dir, args.multirun)
    if args.cfg:
        configs = (job.config.model_dump(mode="json") for job in jobs)
        print(yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True), end="")
        return

    from cuffless.pipeline.sweep_summary import write_sweep_summary
    from cuffless.report.terminal import print_metrics

    outcomes = []
    for job, outcome in zip(jobs, launch(jobs, args.overrides), strict=True):
        outcomes.append(outcome)
        if isinstance(outcome, CufflessError):
            continue
        records = outcome.records
        print_metrics(outcome.metrics, outcome.simulated, outcome.warnings, outcome.groups)
        print(
            f"Used {records['beats_used'].sum():,} beats from {records['used'].sum()} of {len(records)} records. "
            + "records.csv gives the reason for each one left out. " * (not records["used"].all())
            + "The report says why other beats were set aside, and lists what was assumed."
        )
        print(f"Results: {job.folder}\nReport:  {job.folder / 'report.html'}")
    if len(jobs) > 1:
        page = write_sweep_summary(jobs, outcomes)
        print(f"\nAll runs: {page}\nAs a table: {page.with_suffix('.csv')}")
    if jobs[0].config.tracking.enabled:
        print("Compare runs with: cuffless ui")
    failures = [
        f"{job.sweep.label}: {outcome}" if job.sweep and len(jobs) > 1 else str(outcome)
        for job, outcome in zip(jobs, outcomes, strict=True)
        if isinstance(outcome, CufflessError)
    ]
    if failures:
        raise CufflessError("\n".join(failures))
