"""Estimate blood pressure from ECG and PPG, and find out whether the estimate is any good."""

import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

from cuffless import legacy

if TYPE_CHECKING:
    from cuffless.common.errors import CufflessError
    from cuffless.evaluation.grading import grade
    from cuffless.features.beat_table import extract_beats
    from cuffless.inference.model import load_model
    from cuffless.pipeline.fitting import fit
    from cuffless.reading import read_record
    from cuffless.records.record import Record
    from cuffless.records.simulator.cohort import simulate
    from cuffless.signals.ecg.r_peaks import detect_r_peaks

__version__ = "0.2.0"
# A worker refuses tasks if the files of cuffless are newer than what it has in memory.
_IMPORTED_AT = time.time()
__all__ = [
    "CufflessError",
    "Record",
    "detect_r_peaks",
    "extract_beats",
    "fit",
    "grade",
    "load_model",
    "read_record",
    "simulate",
]

# Imported on first use, so that `cuffless --help` and each stage pay only for what they need.
_HOMES = {
    "CufflessError": "common.errors",
    "Record": "records.record",
    "detect_r_peaks": "signals.ecg.r_peaks",
    "extract_beats": "features.beat_table",
    "fit": "pipeline.fitting",
    "grade": "evaluation.grading",
    "load_model": "inference.model",
    "read_record": "reading",
    "simulate": "records.simulator.cohort",
}


legacy.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cuffless' has no attribute '{name}'")
    return getattr(import_module(f"cuffless.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
