"""Estimate the pressure of each beat of a recording, with the built-in model or one that `cuffless fit` saved."""

import argparse
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from cuffless.cli.recording import (
    PLOT_SUFFIXES,
    TABLE_SUFFIXES,
    add_feature_flag,
    add_recording_flags,
    check_target,
    engine_settings,
    import_features,
    read_recording,
)
from cuffless.common.errors import CufflessError, abridge
from cuffless.common.notes import Aside

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = r"\s*(-?\d+(?:\.\d*)?)\s*"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        nargs="?",
        type=Path,
        metavar="MODEL",
        help="a file that `cuffless fit` wrote, or the name of a built-in model (default: the latest)",
    )
    parser.add_argument("record", type=Path, metavar="RECORD", help="a recording with ECG and PPG")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="CSV or Parquet (default: NAME-estimates.csv)"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw the estimates (default: a PNG beside the table)",
    )
    parser.add_argument(
        "--cuff",
        action="append",
        metavar="SBP/DBP@SECONDS",
        help="calibrate on a cuff reading, such as 120/80@30; repeat it for several, or name a table of readings "
        "(default: the recording's own readings)",
    )
    parser.add_argument(
        "--arterial",
        metavar="START:STOP",
        help="calibrate on the arterial pressure of these seconds, such as 0:120",
    )
    add_feature_flag(parser)
    parser.add_argument(
        "--past-only", action="store_true", help="estimate each beat from earlier readings only"
    )
    parser.add_argument(
        "--live", action="store_true", help="replay the recording as `cuffless live` would estimate it"
    )
    add_recording_flags(parser)
    parser.epilog = "Example: cuffless predict night.csv --cuff 124/78@30 --past-only --plot"


def execute(args: argparse.Namespace) -> None:
    from cuffless.common.console import console, warn
    from cuffless.common.storage import write_table
    from cuffless.inference.builtin import LATEST, find_model
    from cuffless.inference.calibrating import parse_cuff
    from cuffless.inference.model import beat_settings, load_model
    from cuffless.records.formats.assembly import record_name

    _sort_paths(args)
    cuff, arterial = parse_cuff(args.cuff or []), _parse_stretch(args.arterial)
    inputs = [find_model(args.model), args.record, *args.more, *([cuff] if isinstance(cuff, Path) else [])]
    output = check_target(
        args.output or Path(f"{record_name(args.record)}-estimates.csv"), TABLE_SUFFIXES, inputs
    )
    plot = (
        None
        if args.plot is None
        else check_target(Path(args.plot or output.with_suffix(".png")), PLOT_SUFFIXES, inputs)
    )
    model, record, custom = load_model(args.model), read_recording(args), import_features(args.feature)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = model.predict(
            record,
            arterial=arterial,
            cuff=cuff,
            past_only=args.past_only,
            live=args.live,
            custom_features=custom,
            **engine_settings(args),
        )
    write_table(table, output)
    out = console()
    for line in (
        *[f"Using the built-in model {LATEST}, which learnt from intensive-care patients."]
        * (not args.model),
        *_summary(table),
        *_notes(table.attrs["notes"]),
        f"Estimates: {output}",
    ):
        out.print(line)
    if plot:
        from cuffless.report.estimate_plot import save_estimate_plot
        from cuffless.signals.pressure import reference_of_beats

        settings = beat_settings(model, engine_settings(args))
        save_estimate_plot(
            table, record.name, plot, reference_of_beats(record, table["time"].to_numpy(), settings)
        )
        out.print(f"Plot: {plot}")
    for text in table.attrs["warnings"]:
        warn(text)


def _sort_paths(args: argparse.Namespace) -> None:
    """The model is optional and a recording may have several files, so the first path can be either."""
    from cuffless.inference.builtin import find_model
    from cuffless.inference.model_file import is_model_file
    from cuffless.records.formats import format_of

    if not args.model and args.more:  # A flag stood between the first path and the others.
        args.model, args.record, args.more = args.record, args.more[0], args.more[1:]
    if args.model and format_of(args.model) and not is_model_file(args.model):
        args.model, args.record, args.more = None, args.model, [args.record, *args.more]
    elif is_model_file(find_model(args.record)):
        raise CufflessError(f"{args.record} is a model. Name a recording after it.")


def _parse_stretch(word: str | None) -> tuple[float, float] | None:
    if word is None:
        return None
    if not (found := re.fullmatch(rf"{_NUMBER}[:-]{_NUMBER}s?", word)):
        raise CufflessError(f"Cannot read --arterial {word}. Write START:STOP in seconds, such as 0:120.")
    return float(found[1]), float(found[2])


def _notes(notes: list[str]) -> list[str]:
    lines = [f"Note: {note}" for note in notes if not isinstance(note, Aside)]
    if len(lines) < len(notes):
        lines.append("Routine notes, which need nothing of you, are printed by `cuffless beats`.")
    return lines


def _summary(table: "pd.DataFrame") -> list[str]:
    usable = table[table["usable"]]
    lines = [
        f"Estimated {len(usable):,} of {len(table):,} beats. Used to calibrate: {table['calibration'].sum():,}. "
        f"Out of the model's range: {usable['out_of_range'].sum():,}."
    ]
    for target in (name for name in ("sbp", "dbp", "map") if name in table):
        reach = (usable[f"{target}_upper"] - usable[target]).median()
        lines.append(
            f"{target.upper()}: median {usable[target].median():.0f} mmHg, with a 90% prediction interval of typically "
            f"±{reach:.0f} mmHg."
        )
    if "reading_due" in usable and usable["reading_due"].any():
        lines.append(f"A new reading was due during {usable['reading_due'].mean():.0%} of the estimates:")
        reasons = usable["reading_due_reason"]
        onsets = usable[(reasons != "") & (reasons != reasons.shift())]
        for reason, times in onsets.groupby("reading_due_reason", sort=False)["time"]:
            lines.append(f"  from {abridge(f'{time:.0f} s' for time in times)}, because {reason}.")
    return lines
