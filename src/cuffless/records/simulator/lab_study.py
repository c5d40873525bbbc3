"""A simulated study of volunteers, written as a lab would keep it: signals, cuff readings, events and subjects."""

from pathlib import Path

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.files import write_text
from cuffless.records.record import SIMULATED_TITLE
from cuffless.records.simulator.cohort import SimulatorSettings, simulate_record

_FS, _MINUTES = 100, 20
_README = f"""{SIMULATED_TITLE}. These are no real people, and results on them say nothing of real ones.

Each volunteer rests, cycles and recovers. An arm cuff gives a reading every two minutes, and there is no arterial line.
"""


def write_lab_study(folder: Path, subjects: int) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise CufflessError(f"{folder} exists and is not empty. Name a new folder.")
    settings = SimulatorSettings(scenario="exercise", minutes=_MINUTES, fs=_FS)
    tables: dict[str, list[pd.DataFrame]] = {"subjects": [], "cuff": [], "events": []}
    write_text(folder / "README.txt", _README)
    for number in range(subjects):
        record = simulate_record(settings, number)
        signals = pd.DataFrame({channel.name: channel.samples for channel in record.segments[0].channels})
        signals = signals[["ECG", "PPG"]].set_axis(pd.Index(np.arange(len(signals)) / _FS, name="time (s)"))
        write_text(
            folder / f"{record.name}.csv", f"{SIMULATED_TITLE}\n{_as_text(signals.reset_index().round(4))}"
        )
        person = record.demographics | {"sex": "M" if record.demographics["sex"] > 0 else "F"}
        for name, rows in (
            ("subjects", pd.DataFrame([person])),
            ("cuff", record.cuff),
            ("events", record.events),
        ):
            tables[name].append(
                pd.DataFrame(rows).set_axis(pd.Index([record.name] * len(pd.DataFrame(rows)), name="subject"))
            )
    for name, parts in tables.items():
        write_text(folder / f"{name}.csv", _as_text(pd.concat(parts).reset_index()))


def _as_text(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n").replace(".0,", ",").replace(".0\n", "\n")
