"""Look through a recording, or a folder of them, in the browser. Corrections are saved beside it, as NAME_edits.csv."""

import argparse
import signal
import webbrowser
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from cuffless.cli.recording import add_recording_flags, engine_settings, read_recording
from cuffless.common.errors import CufflessError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD", help="a recording, or a folder of recordings")
    parser.add_argument(
        "--port", type=int, default=0, metavar="N", help="the port on 127.0.0.1 (default: a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--cuff",
        action="append",
        metavar="SBP/DBP@SECONDS",
        help="a reading, or a table of them, for the estimates (default: the recording's own readings)",
    )
    add_recording_flags(parser)


def execute(args: argparse.Namespace) -> None:
    if not find_spec("bokeh"):
        raise CufflessError("The review page needs Bokeh. Install it with: pip install 'cuffless[review]'")
    from cuffless.inference.calibrating import check_readings, parse_cuff
    from cuffless.records.channels import ReadOptions
    from cuffless.records.reading import entry_of, find_recording
    from cuffless.review.folder import Folder, show_record
    from cuffless.review.recording import Review
    from cuffless.review.server import serve

    def announce(address: str) -> None:
        print(f"The page is at {address}\nEach edit is saved at once. Press Ctrl-C to stop.", flush=True)
        if not args.no_browser:
            webbrowser.open(address)

    path, cuff = args.record.expanduser(), parse_cuff(args.cuff or [])
    if path.is_dir() and not (path / f"{path.resolve().name}.hea").is_file():
        if cuff or args.more:
            raise CufflessError(
                "--cuff and further files are for one recording. Name it, and not its folder."
            )
        options = ReadOptions(ecg=args.ecg, ppg=args.ppg, abp=args.abp, fs=args.fs)
        build = Folder(path, options, engine_settings(args)).show
    else:
        record = read_recording(args)
        edits = entry_of([find_recording(file) for file in (path, *args.more)], record).edits_file
        readings = None if cuff is None else check_readings(cuff, record)[0]
        build = partial(show_record, Review(record, edits, engine_settings(args), readings))
    # A script that starts the command in the background would otherwise have it ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve(build, args.port, announce)
