"""Fit the built-in model: CUFFLESS_DATA=DIR python scripts/builtin_model.py FILE

DIR holds challenge2015/ and uci-cohort/. The licences of both allow a model that learnt from them to be shipped.
"""

import os
import sys
from pathlib import Path

import cuffless
from cuffless.config.composition import compose_runs
from cuffless.records.datasets import find_sources

FOLDERS = {"challenge2015": "challenge2015", "uci": "uci-cohort"}


def sources(_):
    data = Path(os.environ["CUFFLESS_DATA"])
    configs = (
        compose_runs([f"dataset={name}", f"dataset.path={data / folder}"])[0]
        for name, folder in FOLDERS.items()
    )
    return [source for config in configs for source in find_sources(config.dataset)]


if __name__ == "__main__":
    words = ["dataset=folder", "dataset.layout=builtin_model.sources", f"dataset.name={'+'.join(FOLDERS)}"]
    print(cuffless.fit(*words, "targets=[sbp,dbp,map]", "tracking.enabled=false", output=sys.argv[1]))
