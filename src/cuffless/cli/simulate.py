"""Write a simulated study of volunteers who rest, exercise and recover, to try things on."""

import argparse
from pathlib import Path

from cuffless.common.errors import CufflessError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new folder")
    parser.add_argument(
        "--subjects", type=int, default=8, metavar="N", help="the number of volunteers (default: 8)"
    )


def execute(args: argparse.Namespace) -> None:
    from cuffless.records.simulator.lab_study import write_lab_study

    if args.subjects < 1:
        raise CufflessError("--subjects must be at least 1.")
    write_lab_study(args.folder.expanduser(), args.subjects)
    print(f"The simulated study is in {args.folder}. Results on it say nothing of real people.")
