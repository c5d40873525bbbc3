"""Fit a model on a data set, and save it for `cuffless predict`."""

import argparse
from pathlib import Path

from cuffless.cli.overrides import add_overrides

_DEFAULT_OUTPUT = Path("model.skops")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser, "as for run; the protocol is recommended by default")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="MODEL", help=f"the model file (default: {_DEFAULT_OUTPUT})"
    )
    parser.epilog = "Example: cuffless fit dataset=folder dataset.path=DIR -o model.skops"


def execute(args: argparse.Namespace) -> None:
    from cuffless.common.console import console, warn
    from cuffless.inference.model import skill_warnings
    from cuffless.pipeline.fitting import fit

    named = [word.partition("=")[2] for word in args.overrides if word.startswith("output=")]
    path = args.output or (Path(named[-1]) if named else _DEFAULT_OUTPUT)
    about, out = fit(*args.overrides, output=path, config_dir=args.config_dir).about, console()
    out.print(
        f"Fitted {about['model']} (protocol {about['protocol']}) on {about['dataset']}. "
        f"Subjects: {about['subjects']:,}. Rows: {about['rows']:,}."
    )
    for target, found in about["skill"].items():
        out.print(
            f"{target.upper()} on held-out subjects, with a reading every 30 min: MAE {found['mae']:.1f} mmHg, against "
            f"{found['baseline_mae']:.1f} without a sensor ({found['finding']})."
        )
    for text in skill_warnings(about):
        warn(text)
    for note in about["notes"]:
        out.print(f"Note: {note}")
    if about["simulated"]:
        warn("The model was fitted on simulated data. For real people, fit it with dataset.path=DIR.")
    out.print(f"Model: {path}")
