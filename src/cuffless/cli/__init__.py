"""The `cuffless` command. Each subcommand is a module here that imports its heavy libraries only when run."""

import argparse
import atexit
import errno
import gc
import io
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from cuffless import __version__
from cuffless.common.errors import CufflessError

_COMMANDS = (
    "run",
    "beats",
    "review",
    "grade",
    "fit",
    "predict",
    "live",
    "export",
    "check",
    "download",
    "simulate",
    "init",
    "ui",
)
_UNSUPPORTED_HYDRA_FLAGS = {
    **dict.fromkeys(("--config-path", "-cp"), "Name your own config folder with --config-dir."),
    **dict.fromkeys(
        ("--config-name", "-cn"), "Put the experiment in conf/protocol/NAME.yaml, and use protocol=NAME."
    ),
    **dict.fromkeys(("--package", "-p", "--info", "-i"), "--cfg job prints the whole config."),
    **dict.fromkeys(("--hydra-help", "--shell-completion", "-sc"), "--help lists the flags and the groups."),
    "--experimental-rerun": "The overrides of a run are in its config.yaml.",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cuffless",
        description="Estimate blood pressure from ECG and PPG, and find out whether the estimate is any good.",
        epilog="Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"cuffless {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = import_module(f"cuffless.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name that it cannot spell must not end the run.
            stream.reconfigure(errors="backslashreplace")
    parser, argv = build_parser(), sys.argv[1:] if argv is None else argv
    for flag in (word.partition("=")[0] for word in argv if argv[0] in ("run", "fit", "export", "check")):
        if flag in _UNSUPPORTED_HYDRA_FLAGS:
            parser.error(f"Hydra's {flag} is not supported. {_UNSUPPORTED_HYDRA_FLAGS[flag]}")
    args, rest = parser.parse_known_args(argv)
    # argparse stops collecting key=value pairs at the first flag; Hydra's users put flags anywhere.
    if any(word.startswith("-") for word in rest) or (rest and not {"overrides", "more"} & set(vars(args))):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if hasattr(args, "overrides"):
        args.overrides += rest
    elif rest:
        args.more = [*args.more, *map(Path, rest)]
    return report_errors(lambda: args.execute(args))


def report_errors(work: Callable[[], object]) -> int:
    """Run `work`, and turn what a user can mend into one message and an exit status."""
    # Python's garbage collector otherwise takes a third of the time of imports, and a second at the exit.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    try:
        work()
    except CufflessError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the path and its permissions"
        print(f"Error: {error}. {remedy}, then run the same command again.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to finish.", file=sys.stderr)
        return 130
    return 0
