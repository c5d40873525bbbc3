"""The recommended model against the papers' forests. It renews the table of docs/estimator.md. Needs CUFFLESS_DATA.

python benchmarks/recommended.py
"""

import os
from pathlib import Path

import numpy as np
from pages import markdown, renew

from cuffless.config.composition import compose_runs
from cuffless.pipeline.runner import Runner

DATA, PAGE = Path(os.environ["CUFFLESS_DATA"]), Path(__file__).parents[1] / "docs/estimator.md"
# The split, the folder of recordings, its layout, and the protocol whose forest is the rival.
SETTINGS = [
    ("time_order", "challenge2015", "challenge2015", "liu2020"),
    ("time_order", "uci-cohort", "uci", "liu2020"),
    ("hour_ahead", "mimic4wdb", "mimic4wdb", "he2016"),
    ("one_reading", "challenge2015", "challenge2015", "liu2020"),
    ("subject_kfold", "challenge2015", "challenge2015", "liu2020"),
]


def run(model, *words):
    """The model's metrics by target, and its errors."""
    assessment = Runner.of(compose_runs([*words, f"model={model}", "~protocol.analyses"])[0]).output(
        "evaluate"
    )
    rows = assessment.results.predictions.query("model == @model")
    return assessment.metrics.query("model == @model"), rows.assign(
        miss=(rows["estimate"] - rows["reference"]).abs()
    )


def lead(ours, theirs):
    """On the beats that both estimate, with a 95% interval from resampling records."""
    both = ours.merge(theirs, on=["record", "time"], suffixes=("", "_other"))
    sums = both.groupby("record")[["miss", "miss_other"]].sum().to_numpy()
    draws = sums[np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))].sum(axis=1)
    low, high = 100 * np.quantile(1 - draws[:, 0] / draws[:, 1], [0.025, 0.975])
    return f"{100 * (1 - sums[:, 0].sum() / sums[:, 1].sum()):.1f}" + f" ({low:.0f} to {high:.0f})" * (
        len(sums) > 1
    )


def pair(values, digits=2):
    return " / ".join(f"{value:.{digits}f}" for value in values)


def compare(split, folder, layout, rival):
    common = [f"split={split}", f"dataset={layout}", f"dataset.path={DATA / folder}"]
    ours, our_rows = run("recommended", "protocol=recommended", *common)
    theirs, their_rows = run("random_forest", f"protocol={rival}", "variant=strict", *common)
    rhythm, _ = run("rhythm_only", "protocol=recommended", *common)
    leads = (
        lead(*(rows[rows["target"] == target] for rows in (our_rows, their_rows)))
        for target in ours["target"]
    )
    line = [
        f"`{split}`, {folder}",
        ours["subjects"].iloc[0],
        pair(ours["mae"]),
        pair(theirs["mae"]),
        " / ".join(leads),
        pair(rhythm["mae"]),
        pair(ours["baseline_mae"]),
        f"{pair(ours['coverage'], 0)}% within ±{pair(ours['interval_width'] / 2, 0)}",
    ]
    print(*line, sep=" | ", flush=True)
    return line


if __name__ == "__main__":
    header = [
        "Split and data",
        "Subjects",
        "Recommended",
        "Forest",
        "Lead over the forest, %",
        "Rhythm only",
        "Best baseline",
        "Coverage of the 90% prediction intervals",
    ]
    renew(PAGE, "accuracy", markdown(header, [compare(*setting) for setting in SETTINGS]))
