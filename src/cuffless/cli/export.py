"""Write windows of signal, their references and the folds, to train a model elsewhere."""

import argparse
from pathlib import Path

from cuffless.cli.overrides import add_overrides


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser, "as for run; the protocol is waveform by default")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", required=True, help="the folder to write")
    parser.epilog = "Example: cuffless export dataset.path=DIR -o windows"


def execute(args: argparse.Namespace) -> None:
    from cuffless.common.console import console, warn
    from cuffless.config.composition import compose_runs
    from cuffless.pipeline.exporting import export_windows

    [config] = compose_runs(["protocol=waveform", *args.overrides], args.config_dir)
    table = export_windows(config, args.output.expanduser())
    console().print(
        f"Wrote {len(table):,} windows of {table['subject'].nunique():,} subjects to {args.output}."
    )
    console().print(
        f"Fill in the estimates of the test rows of {args.output / 'folds.csv'}, and give it to `cuffless grade`."
    )
    if table["simulated"].any():
        warn("These windows are simulated. For real ones, add dataset.path=DIR.")
