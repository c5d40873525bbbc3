"""Find the beats of one recording: print a summary, and write the beat table or a picture."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cuffless.cli.recording import (
    PLOT_SUFFIXES,
    TABLE_SUFFIXES,
    add_recording_flags,
    check_target,
    engine_settings,
    read_recording,
)
from cuffless.common.errors import CufflessError, abridge

if TYPE_CHECKING:
    import pandas as pd

    from cuffless.records.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD", help="a recording in any supported format")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the table, as .csv or .parquet"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw the signals with their points, as .png, .svg or .pdf "
        "(default: NAME-beats.png, beside the table or else here)",
    )
    for name, default in (("start", "the first usable beats"), ("stop", "10 s after the start")):
        parser.add_argument(
            f"--{name}", type=float, metavar="SECONDS", help=f"where the picture {name}s (default: {default})"
        )
    add_recording_flags(parser)


def execute(args: argparse.Namespace) -> None:
    from cuffless.common.console import console
    from cuffless.common.storage import write_table
    from cuffless.features.beat_table import extract_beats
    from cuffless.records.formats.assembly import record_name
    from cuffless.records.reading import find_recording

    if args.plot is None and (args.start is not None or args.stop is not None):
        raise CufflessError("--start and --stop choose the stretch to draw. Add --plot, or leave them out.")
    inputs = [find_recording(path) for path in (args.record, *args.more)]
    table_path = check_target(args.output, TABLE_SUFFIXES, inputs) if args.output else None
    plot_path = check_target(Path(args.plot), PLOT_SUFFIXES, inputs) if args.plot else None
    record = read_recording(args)
    beats = extract_beats(record, **engine_settings(args))

    out = console()
    source = (
        "assumed by the alignment"
        if args.align == "rhythm"
        else "near the one given" * (args.ppg_delay is not None)
    )
    for line in _summarise(record, beats, source, args.ppg_latency or 0.0):
        out.print(line)
    if table_path:
        write_table(beats.assign(simulated=True) if record.simulated else beats, table_path)
        out.print(f"Table: {table_path}")
    if args.plot is not None:
        from cuffless.report.beat_plot import plot_beats
        from cuffless.report.canvas import house_style, save

        plot_path = (
            plot_path
            or (table_path.parent if table_path else Path()) / f"{record_name(args.record)}-beats.png"
        )
        with house_style():
            save(plot_beats(record, beats, args.start, args.stop), plot_path)
        out.print(f"Picture: {plot_path}")
    # An ECG alone has no pulses to be usable, and its heartbeats are all that was asked for.
    lone_ecg = not any(segment.ppg for segment in record.segments)
    if beats.empty or not (lone_ecg or beats["usable"].any()):
        problem = f"none of its {len(beats):,} beats is usable" if len(beats) else "no beat was found"
        raise CufflessError(
            f"{args.record}: {problem}. Look at the signals with --plot, and check the channels "
            "(--ecg, --ppg) and the rate (--fs)."
        )


def _summarise(record: "Record", beats: "pd.DataFrame", source: str, latency: float) -> list[str]:
    """`source` says where the delay comes from, unless it is from the rhythm."""
    from cuffless.signals.settings import LONGEST_BODILY_ARRIVAL_S

    usable = beats[beats["usable"]]
    length = f"{record.duration:.1f} s" if record.duration < 120 else f"{record.duration / 60:.1f} min"
    share = f" ({len(usable) / len(beats):.0%})" if len(beats) else ""
    found = f"{record.name}{' (simulated)' if record.simulated else ''}: {length}, {len(beats):,} beats"
    lines = [f"{found}, {len(usable):,} usable{share}"]
    if len(beats) and not any(segment.ppg for segment in record.segments):
        lines = [f"{found}. Without a PPG they have no pulse features."]
    elif len(usable) < len(beats):
        lines.append(f"Not usable: {_count(beats['reason'])}")
    if len(usable) and any(segment.abp for segment in record.segments):
        lacking = _count(usable["reference_reason"])
        lines.append(
            f"Usable with a reference pressure: {usable['sbp'].notna().sum():,}"
            + (f". Without: {lacking}" if lacking else "")
        )
    if usable["pat_slope"].notna().any():
        arrival = usable["pat_slope"].median()
        confirmed = f"confirmed by the rhythm for {usable['delay_certain'].mean():.0%} of the usable beats"
        source = source or (confirmed if usable["delay_certain"].any() else "a guess")
        lines.append(f"PPG delay, R peak to steepest point: {arrival + latency:.2f} s, {source}")
        if latency:
            lines.append(f"Arrival time, less the latency of {latency:g} s: {arrival:.2f} s")
        if arrival > LONGEST_BODILY_ARRIVAL_S:
            lines.append(
                "Note: A body takes less than 0.5 s. The rest is the monitor's, and differs between monitors. "
                "If you know it, give it as --ppg-latency."
            )
    if teeth := beats.attrs["sawtooth"]:
        lines.append(
            f"Monitor's sawtooth: {1000 * teeth['height']:.0f} ms high, every {teeth['period']:.0f} s, "
            f"removed from {teeth['share']:.0%} of the usable beats"
        )
    if record.events is not None:
        events = (
            f"{row.condition} from {row.start:.0f} to {row.stop:.0f} s" for row in record.events.itertuples()
        )
        lines.append(f"Events: {abridge(events, 12)}")
    return lines + [f"Note: {note}" for note in beats.attrs["notes"]]


def _count(reasons: "pd.Series") -> str:
    return ", ".join(f"{reason} {count:,}" for reason, count in reasons[reasons != ""].value_counts().items())
