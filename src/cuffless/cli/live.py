"""Estimate pressure from rows of ECG and PPG on standard input, as they arrive."""

import argparse
import io
import math
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cuffless.cli.recording import (
    add_engine_flags,
    add_feature_flag,
    check_target,
    engine_settings,
    import_features,
)
from cuffless.common.errors import CufflessError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        nargs="?",
        type=Path,
        metavar="MODEL",
        help="a model file or name (default: the built-in one)",
    )
    parser.add_argument("--fs", type=float, required=True, metavar="HZ", help="the number of rows a second")
    parser.add_argument(
        "--cuff",
        action="append",
        default=[],
        metavar="FILE",
        help="a table of cuff readings, to which you may append; or one reading, such as 120/80@60",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the CSV here, not to standard output"
    )
    for role in ("ecg", "ppg"):
        parser.add_argument(
            f"--{role}", metavar="COLUMN", help=f"the {role.upper()} column's name, or its position from 1"
        )
    add_feature_flag(parser)
    add_engine_flags(parser)
    parser.epilog = "Example: cuffless live --fs 250 --cuff readings.csv < rows.csv"


def execute(args: argparse.Namespace) -> None:
    import numpy as np

    from cuffless.common.console import warn
    from cuffless.inference.calibrating import parse_readings
    from cuffless.inference.live.cuff_file import CuffFile
    from cuffless.inference.live.output import BeatWriter
    from cuffless.inference.live.rows import RowReader
    from cuffless.inference.model import load_model
    from cuffless.records.channels import ReadOptions
    from cuffless.records.formats import format_of

    files = [Path(word).expanduser() for word in args.cuff if format_of(Path(word)) or Path(word).is_file()]
    typed = parse_readings([word for word in args.cuff if Path(word).expanduser() not in files])
    output = args.output and check_target(args.output, (".csv",), files)
    if output and output.exists() and output.stat().st_size:
        raise CufflessError(f"{output} exists, and live estimates cannot be made again. Name another file.")
    if not args.cuff:
        warn(
            "Without a cuff reading no beat gets an estimate. Name a table with --cuff, and append readings to it."
        )
    model, custom = load_model(args.model), import_features(args.feature)
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(encoding="utf-8", errors="replace")
    # A script that starts the command in the background would otherwise have it ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rows = RowReader(sys.stdin, ReadOptions(ecg=args.ecg, ppg=args.ppg))
    # The program that reads the rows may end first, as `head` does.
    with suppress(BrokenPipeError), ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="default", category=UserWarning))
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        ecg_fs = args.fs if "ecg" in rows.signals else None
        stream = model.stream(ecg_fs, args.fs, custom_features=custom, **engine_settings(args))
        stream.simulated |= rows.simulated
        for time, sbp, dbp in typed:
            stream.add_reading(time or 0, sbp, dbp)
        table = (
            stack.enter_context(output.open("w", encoding="utf-8"))
            if output
            else None
            if sys.stdout.isatty()
            else sys.stdout
        )
        screen = next((end for end in (sys.stdout, sys.stderr) if end.isatty()), None)
        writer, watched, said = (
            BeatWriter(table, screen, in_place=bool(table)),
            list(map(CuffFile, files)),
            set[str](),
        )

        def work(chunk: list[list[float]], now: float) -> None:
            for fault in (fault for file in watched for fault in file.enter_new(stream, now)):
                warn(fault)
            writer.write(
                stream.push(
                    **dict(zip(rows.signals, np.reshape(chunk, (-1, len(rows.signals))).T, strict=True))
                )
            )
            garbled = [f"Line {rows.first_garbled} is garbled. Such rows count as lost samples."] * bool(
                rows.garbled
            )
            for note in (note for note in (*rows.notes, *garbled, *stream.notes) if note not in said):
                print(f"Note: {note}", file=sys.stderr)
                said.add(note)

        _feed(rows, args.fs, work)
        with _uninterrupted():
            writer.write(stream.close())
    if rows.garbled > 1:
        print(f"Note: {rows.garbled:,} rows were garbled in all.", file=sys.stderr)


def _feed(rows: Iterable[list[float]], fs: float, work: Callable[[list[list[float]], float], None]) -> None:
    """Call `work` with each second's rows and the time that they reach, until the rows end or the user interrupts."""
    chunk: list[list[float]] = []
    count, second = 0, 1
    with suppress(KeyboardInterrupt):
        for count, row in enumerate(rows, 1):
            chunk.append(row)
            if count >= math.ceil(second * fs):
                with _uninterrupted() as interrupts:
                    work(chunk, count / fs)
                    chunk, second = [], second + 1
                if interrupts:
                    break
    with _uninterrupted():
        work(chunk, count / fs)


@contextmanager
def _uninterrupted() -> Iterator[list[int]]:
    """Ctrl-C is only listed meanwhile, since it would lose the beats that are being worked out."""
    interrupts: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    try:
        yield interrupts
    finally:
        signal.signal(signal.SIGINT, previous)
