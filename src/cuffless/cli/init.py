"""Start a study: a folder of your own in which `dvc repro` runs the protocols."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="a new folder, or a study to bring up to date"
    )


def execute(args: argparse.Namespace) -> None:
    from cuffless.dvc_pipeline.study import init_study

    init_study(args.folder)
    print(
        f"The study is in {args.folder}. There, `dvc repro` runs every protocol on simulated data.\n"
        "For real recordings, link their folder as data/raw, and set `data: data/raw` in params.yaml.\n"
        "Its .gitignore lets only settings, Python code and Markdown into git."
    )
