"""The network against XGBoost on features, on the same windows. It renews the table of docs/networks.md.

CUFFLESS_DATA=DIR python benchmarks/networks.py
"""

import os
import time
from pathlib import Path

from pages import markdown, renew

from cuffless.config.composition import compose_runs
from cuffless.pipeline.runner import Runner

DATA, PAGE = Path(os.environ["CUFFLESS_DATA"]), Path(__file__).parents[1] / "docs/networks.md"
FOLDERS = {"uci-cohort": "uci", "challenge2015": "challenge2015"}
SPLITS = {
    "unseen subjects": "variant=strict",
    "one reading": "split=one_reading",
    "shuffled (leaks)": "variant=published",
}
MODELS = ["resnet", "xgboost", "spectral_ridge"]


def cell(scores):
    """A star marks an MAE that is below the best baseline's by more than chance."""
    return " / ".join(f"{row.mae:.1f}" + "\\*" * (row.finding == "skill") for row in scores.itertuples())


def compare(folder, split):
    words = ["protocol=waveform", SPLITS[split], f"model=[{','.join(MODELS)}]", f"dataset={FOLDERS[folder]}"]
    start = time.perf_counter()
    metrics = Runner.of(compose_runs([*words, f"dataset.path={DATA / folder}"])[0]).output("evaluate").metrics
    first = metrics[metrics["model"] == MODELS[0]]
    baseline = (
        f"{' / '.join(f'{mae:.1f}' for mae in first['baseline_mae'])}, `{first['best_baseline'].iloc[0]}`"
    )
    line = [
        folder,
        split,
        f"{first['subjects'].iloc[0]}; {first['n'].iloc[0]:,}",
        *(cell(metrics[metrics["model"] == name]) for name in MODELS),
        baseline,
    ]
    print(*line, f"{time.perf_counter() - start:.0f} s", sep=" | ", flush=True)
    return line


if __name__ == "__main__":
    header = ["Data", "Split", "Subjects; windows", *(f"`{name}`" for name in MODELS), "Best baseline"]
    renew(
        PAGE, "results", markdown(header, [compare(folder, split) for folder in FOLDERS for split in SPLITS])
    )
