"""Grade estimates made elsewhere, by any model or device, and write the report."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "estimates",
        type=Path,
        metavar="ESTIMATES",
        help="a CSV, xlsx or Parquet table with the columns subject, reference and estimate, in mmHg",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="the folder for metrics.csv and report.html (default: outputs/grade-NAME, after the table)",
    )
    parser.add_argument(
        "--by", metavar="COLUMN", help="also give errors and skill for each value of this column"
    )
    parser.add_argument(
        "--window",
        type=float,
        metavar="SECONDS",
        help="grade the means over windows of this length, not single rows",
    )
    parser.add_argument(
        "--change-interval",
        type=float,
        metavar="SECONDS",
        help="the time over which a change of pressure is taken (default: chosen from the rows' times)",
    )
    parser.epilog = (
        "Optional columns: target (sbp, dbp, map), model, time, record, fold, lower, upper, age, sex, height, "
        "weight, and split (train, calibration, validation, test). Skill needs training or calibration rows."
    )


def execute(args: argparse.Namespace) -> None:
    from cuffless.common.console import console
    from cuffless.common.errors import CufflessError
    from cuffless.common.output_folder import check_output, output_folder
    from cuffless.common.settings import parse_settings
    from cuffless.evaluation.assessment import assess
    from cuffless.evaluation.grading.gathering import gather_results
    from cuffless.evaluation.grading.spellings import COLUMNS
    from cuffless.evaluation.settings import GradingSettings
    from cuffless.records.tables import read_table
    from cuffless.report.terminal import print_metrics
    from cuffless.report.writing import write_evaluation

    path = args.estimates.expanduser()
    folder = (args.output or Path("outputs", f"grade-{path.stem}")).expanduser()
    if (folder / "predictions.parquet").exists():
        raise CufflessError(f"{folder} holds a run, which these results would replace. Name another folder.")
    check_output(folder)
    settings = parse_settings(
        GradingSettings, {name: getattr(args, name) for name in GradingSettings.model_fields}
    )
    assessment = assess(gather_results(read_table(path, COLUMNS), settings))
    with output_folder(folder) as staging:
        write_evaluation(assessment, staging)
    print_metrics(assessment.metrics, assessment.results.simulated, assessment.warnings, assessment.groups)
    out = console()
    for opening, sentences in (("Not checked", assessment.unchecked), ("Note", assessment.results.notes)):
        for sentence in sentences:
            out.print(f"{opening}: {sentence}")
    out.print(f"Report: {folder / 'report.html'}")
