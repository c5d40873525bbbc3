"""The cuff readings among the numerics that MIMIC keeps beside a waveform record."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from cuffless.records.formats.held_cuff import cuff_column, new_readings
from cuffless.records.tables.times import DAY_S


def read_numerics(file: Path, waveforms: wfdb.Record | wfdb.MultiRecord) -> pd.DataFrame | None:
    """As `Record.cuff`, on the time axis of the waveforms."""
    table = _from_record(file, waveforms) if file.suffix == ".hea" else _from_table(file, waveforms)
    names = {cuff_column(name): name for name in reversed(table.columns)}
    if not {"sbp", "dbp"} <= names.keys():
        return None
    return new_readings(*(table[name].to_numpy(float) for name in ("time", names["sbp"], names["dbp"])))


def _from_table(file: Path, waveforms: wfdb.Record | wfdb.MultiRecord) -> pd.DataFrame:
    """MIMIC-IV counts ticks of the counter that the waveforms' header describes."""
    table = pd.read_csv(file, usecols=lambda name: name == "time" or bool(cuff_column(name)))
    return table.assign(
        time=(table["time"] - (waveforms.base_counter or 0)) / (waveforms.counter_freq or waveforms.fs)
    )


def _from_record(file: Path, waveforms: wfdb.Record | wfdb.MultiRecord) -> pd.DataFrame:
    """MIMIC-III's numerics have a start of their own."""
    numerics = wfdb.rdrecord(str(file.absolute().with_suffix("")))
    late = 0.0
    if numerics.base_time is not None and waveforms.base_time is not None:
        dated = numerics.base_date and waveforms.base_date
        ours, theirs = (
            datetime.combine(r.base_date if dated else date.min, r.base_time) for r in (numerics, waveforms)
        )
        late = (ours - theirs).total_seconds()
        late = late if dated else (late + DAY_S / 2) % DAY_S - DAY_S / 2
    table = pd.DataFrame(dict(zip(numerics.sig_name, numerics.p_signal.T, strict=True)))
    return table.assign(time=late + np.arange(len(table)) / numerics.fs)
