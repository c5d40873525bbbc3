"""What is needed to repeat a run. It holds no date, host or commit, so that a repeat gives the same bytes."""

from typing import Any

import pandas as pd

from cuffless.common.code_hash import hash_package, library_versions
from cuffless.common.files import hash_text
from cuffless.common.user_code import load_user_code
from cuffless.config.schema import RunConfig

CONFIG_FORMAT = 1


def describe_run(config: RunConfig, records: pd.DataFrame, plugins: str | None) -> dict[str, Any]:
    return {
        "format_version": CONFIG_FORMAT,
        "overrides": [
            text for text in config.overrides if not text.startswith(("output=", "parallel", "cache"))
        ],
        **config.experiment(),
        "versions": dict(library_versions()),
        "code_hash": hash_text(hash_package(), load_user_code(config.named_code, plugins)),
        "data_hash": hash_text(*records["record"], *records["subject"], *records["input_hash"]),
        "input_hashes": dict(zip(records["record"], records["input_hash"], strict=True)),
    }
