"""Seeded cohorts of simulated records, which enter the workflow as files do."""

from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from pydantic import Field

from cuffless.common.settings import Settings, parse_settings
from cuffless.records.events import marks_table, settle_marks
from cuffless.records.record import DEMOGRAPHICS, Channel, Record, Segment
from cuffless.records.simulator.disturbances import disturb_ppg
from cuffless.records.simulator.physiology import PHASES, Rhythm, Scenario, draw_person, simulate_beats
from cuffless.records.simulator.waveforms import draw_ecg, draw_ppg, draw_pressure
from cuffless.records.source import Source

_RHYTHMS = {
    "arrhythmia": ("premature", "fibrillation"),
    "intensive_care": ("sinus", "premature", "sinus", "fibrillation"),
    "exercise": ("sinus",),
}
_CUFF_INTERVAL_S = 120
_CUFF_ERROR_MMHG = 3


class SimulatorSettings(Settings):
    scenario: Scenario = "arrhythmia"
    """Premature beats or fibrillation; mixed rhythms with slow drift; or a graded exercise test with a cuff."""
    subjects: int = Field(default=6, ge=1)
    """The number of people."""
    minutes: float = Field(default=5, ge=0.25, le=14 * 24 * 60)
    """The length of each record."""
    fs: float = Field(default=250, ge=50, le=10_000)
    """The sampling rate in Hz."""
    ppg_delay: float = Field(default=0, ge=0, le=2)
    """Seconds by which a monitor delays the PPG."""
    sawtooth: float = Field(default=0, ge=0, le=0.06)
    """The height in seconds of a monitor's sawtooth in the PPG's timing."""
    sawtooth_period: float = Field(default=80, ge=10)
    """The length of its teeth in seconds."""
    valsalva_at: float | None = Field(default=None, ge=0)
    """The second at which a Valsalva strain of 15 s starts. The rhythm is then sinus."""
    cuff_at: float | None = Field(default=None, ge=0)
    """The second at which a cuff on the PPG's arm gives its reading, after 35 s of inflation."""
    sensor_off_at: float | None = Field(default=None, ge=0)
    """The second at which the PPG sensor comes off. It is put back 20 s later, in a slightly different place."""
    young_men: float | None = Field(default=None, ge=0, le=1)
    """If set, all are men, and this share of them is aged 21 to 25."""
    seed: int = Field(default=0, ge=0)
    """Picks the people."""


def simulated_sources(settings: SimulatorSettings) -> list[Source]:
    # The cohort's size is no part of a record's recipe, so that a larger cohort reuses the smaller one's beats.
    recipe = settings.model_dump_json(exclude={"subjects"})
    return [
        Source(
            _name(number),
            _name(number),
            partial(simulate_record, settings, number),
            recipe=f"{recipe}{number}",
        )
        for number in range(settings.subjects)
    ]


def simulate(
    *,
    minutes: float = 5,
    ppg_delay: float = 0,
    sawtooth: float = 0,
    valsalva_at: float | None = None,
    cuff_at: float | None = None,
    sensor_off_at: float | None = None,
    seed: int = 0,
) -> Record:
    """A simulated person with premature beats, to try things on.

    A monitor delays the PPG by `ppg_delay` seconds, and adds a sawtooth that is `sawtooth` seconds high.
    At the seconds given, a Valsalva strain starts, a cuff on the PPG's arm gives its reading, or the PPG sensor
    comes off for 20 s.

    Examples:
        >>> import cuffless
        >>> cuffless.simulate(minutes=2)
        Record('simulated-001', simulated, 120.0 s, channels ECG, PPG, ABP)
    """
    given: dict[str, float | None] = {
        "minutes": minutes,
        "ppg_delay": ppg_delay,
        "sawtooth": sawtooth,
        "seed": seed,
    }
    given |= {"valsalva_at": valsalva_at, "cuff_at": cuff_at, "sensor_off_at": sensor_off_at}
    return simulate_record(parse_settings(SimulatorSettings, given))


def simulate_record(settings: SimulatorSettings, number: int = 0) -> Record:
    """One simulated person. `Record.labels` holds the truth: beat times and types, arrival times, pressures."""
    rng = np.random.default_rng([settings.seed, list(_RHYTHMS).index(settings.scenario), number])
    rhythms = _RHYTHMS[settings.scenario]
    rhythm = cast(Rhythm, rhythms[number % len(rhythms)] if settings.valsalva_at is None else "sinus")
    if settings.young_men is None:
        person = draw_person(rng, rhythm, ages=(20, 75), sexes=(-1, 1))
    else:
        young = int((number + 1) * settings.young_men) > int(number * settings.young_men)
        person = draw_person(rng, rhythm, ages=(21, 25) if young else (31, 60), sexes=(1,))
    duration, fs = settings.minutes * 60, settings.fs
    beats = simulate_beats(person, settings.scenario, duration, rng, settings.valsalva_at)
    beats["pat"] += settings.ppg_delay
    time = np.arange(round(duration * fs)) / fs
    # Each person starts elsewhere in a tooth. The labels' arrival times are without it.
    lateness = settings.sawtooth * ((time / settings.sawtooth_period + 0.37 * (number + 1)) % 1 - 0.5)
    inflations = np.array([] if settings.cuff_at is None else [settings.cuff_at])
    disturbed, gain = disturb_ppg(time, inflations, settings.sensor_off_at)
    exercise = settings.scenario == "exercise"
    readings = np.union1d(np.arange(_CUFF_INTERVAL_S, exercise * duration + 1, _CUFF_INTERVAL_S), inflations)
    segment = Segment(
        ecg=(Channel("ECG", draw_ecg(beats, time, rng), fs),),
        ppg=Channel("PPG", draw_ppg(beats, time - lateness - disturbed, person, rng, gain), fs),
        abp=Channel("ABP", draw_pressure(beats, time, person, rng), fs),
    )
    phases = ((round(share * duration), None, name) for name, share in PHASES.items())
    return Record(
        (segment,),
        name=_name(number),
        subject=_name(number),
        demographics={name: getattr(person, name) for name in DEMOGRAPHICS},
        cuff=_read_cuff(beats, readings, rng) if exercise or len(readings) else None,
        labels=beats[["time", "beat_type", "pat", "start_pressure", "sbp", "dbp"]],
        simulated=True,
        events=settle_marks(marks_table(phases), duration, []) if exercise else None,
    )


def _name(number: int) -> str:
    return f"simulated-{number + 1:03d}"


def _read_cuff(beats: pd.DataFrame, times: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    true = [beats.loc[beats["time"].between(time - 30, time), ["sbp", "dbp"]].mean() for time in times]
    readings = pd.DataFrame(true, columns=["sbp", "dbp"]) + rng.normal(0, _CUFF_ERROR_MMHG, (len(times), 2))
    return readings.round().assign(time=times)[["time", "sbp", "dbp"]]
