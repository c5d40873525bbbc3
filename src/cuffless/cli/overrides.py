"""The arguments of the commands that compose a config."""

import argparse
from pathlib import Path


def add_overrides(parser: argparse.ArgumentParser, description: str) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help=description)
    parser.add_argument(
        "-cd", "--config-dir", type=Path, metavar="DIR", help="your own config groups (default: ./conf)"
    )
