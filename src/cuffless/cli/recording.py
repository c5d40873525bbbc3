"""The flags that several commands share: how to read a recording, and how to find its beats."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cuffless.common.errors import CufflessError

if TYPE_CHECKING:
    from cuffless.records.record import Record

TABLE_SUFFIXES, PLOT_SUFFIXES = (".csv", ".parquet"), (".png", ".svg", ".pdf")
# The fields of BeatSettings, spelt out so that --help need not import it. A test holds the two together.
ENGINE_FLAGS = {
    "ppg_delay": ("SECONDS", "rough time from an R peak to the steepest point of its own pulse"),
    "ppg_latency": ("SECONDS", "the device's known delay of the PPG, to subtract from arrival times"),
    "sawtooth": ("auto|keep", "remove a monitor's sawtooth from arrival times, or keep it"),
    "ppg_polarity": ("auto|upright|inverted", "which way up the PPG was recorded"),
    "detector": ("adaptive|window_maximum|mexican_hat", "our beat detectors, or a paper's"),
    "trough": ("ending|starting", "which trough of a beat is its DBP"),
    "derivative": ("central|fir", "how the PPG is differentiated"),
    "ppg_lowpass_hz": ("HZ", "the PPG's low-pass filter"),
    "ecg_lowpass_hz": ("HZ", "the ECG's low-pass filter"),
    "abp_lowpass_hz": ("HZ", "the arterial pressure's low-pass filter"),
}


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "more", nargs="*", default=[], type=Path, metavar="MORE", help="further files of the same recording"
    )
    group = parser.add_argument_group("reading the recording")
    for role, kind in (("ecg", "ECG"), ("ppg", "PPG"), ("abp", "arterial pressure")):
        group.add_argument(
            f"--{role}", metavar="CHANNEL", help=f"the {kind} channel's name, or its position from 1"
        )
    group.add_argument(
        "--fs", type=float, metavar="HZ", help="the sampling rate, if the file does not state it"
    )
    group.add_argument(
        "--align",
        choices=("timestamps", "rhythm"),
        default="timestamps",
        help="place several files by their own times (the default), or align two devices by the heartbeats",
    )
    add_engine_flags(parser)


def add_engine_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("finding the beats (the preprocess options of `cuffless run`)")
    for name, (metavar, text) in ENGINE_FLAGS.items():
        parse = str if "|" in metavar else float
        group.add_argument(f"--{name.replace('_', '-')}", type=parse, metavar=metavar, help=text)


def add_feature_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--feature",
        action="append",
        default=[],
        metavar="NAME=MODULE.FUNCTION",
        help="the function of a custom feature that the model uses; ./plugins is searched too",
    )


def import_features(words: list[str]) -> dict[str, Any]:
    from cuffless.common.plugins import import_object
    from cuffless.common.user_code import load_user_code

    if wrong := [word for word in words if "=" not in word]:
        raise CufflessError(f"Cannot read --feature {wrong[0]}. Write NAME=module.function.")
    if words:
        load_user_code((word.partition("=")[2] for word in words), "plugins")
    return {name: import_object(function) for name, _, function in (word.partition("=") for word in words)}


def read_recording(args: argparse.Namespace) -> "Record":
    from cuffless.reading import read_record

    files = [args.record, *args.more]
    return read_record(files, ecg=args.ecg, ppg=args.ppg, abp=args.abp, fs=args.fs, align=args.align)


def engine_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return {name: value for name in ENGINE_FLAGS if (value := getattr(args, name)) is not None}


def check_target(target: Path, suffixes: tuple[str, ...], inputs: list[Path]) -> Path:
    """Refuse, before any work, a file to write that is a folder, one of the inputs, or of an unknown kind."""
    target = target.expanduser()
    if target.is_dir():
        raise CufflessError(f"{target} is a folder. Name a file, such as {target / ('table' + suffixes[0])}.")
    if target.exists() and any(
        path.exists() and target.samefile(path) for path in map(Path.expanduser, inputs)
    ):
        raise CufflessError(f"{target} is an input, and would be overwritten. Name another file.")
    if target.suffix.lower() not in suffixes:
        raise CufflessError(f"{target} must end in {' or '.join(suffixes)}. Rename it.")
    return target
