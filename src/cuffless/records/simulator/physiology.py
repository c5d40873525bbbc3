"""A small haemodynamic model, advanced beat by beat. It holds the truth behind a simulated record.

Each beat ejects a stroke volume that grows with the time it had to fill, into a two-element Windkessel that
drains through a slowly drifting resistance. Pulse wave velocity rises with pressure (Hughes' law), and
arrival time is transit time plus a pre-ejection period. The constants are textbook orders of magnitude.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from cuffless.records.simulator.disturbances import strain

Scenario = Literal["arrhythmia", "intensive_care", "exercise"]
Rhythm = Literal["sinus", "premature", "fibrillation"]


@dataclass(frozen=True)
class Person:
    age: float
    sex: float
    height: float
    weight: float
    rhythm: Rhythm
    resting_rate: float
    mean_pressure: float
    pulse_pressure: float
    wave_speed: float
    stiffening: float
    ejection_delay: float
    breathing_hz: float
    reflection: float


def draw_person(
    rng: np.random.Generator, rhythm: Rhythm, ages: tuple[int, int], sexes: tuple[int, ...]
) -> Person:
    age, sex = float(rng.integers(*ages, endpoint=True)), float(rng.choice(sexes))
    height = round(rng.normal(170 + 6 * sex, 6))
    mean_pressure = rng.normal(84 + 0.2 * age, 8)
    return Person(
        age=age,
        sex=sex,
        height=height,
        weight=round(rng.normal(25, 3) * (height / 100) ** 2),
        rhythm=rhythm,
        resting_rate=rng.uniform(58, 85),
        mean_pressure=mean_pressure,
        pulse_pressure=rng.uniform(28, 42) + 0.25 * age,
        wave_speed=rng.normal(4.4 + 0.025 * age, 0.35),
        stiffening=rng.uniform(0.006, 0.011),
        ejection_delay=rng.uniform(0.06, 0.1),
        breathing_hz=rng.uniform(0.2, 0.3),
        reflection=rng.uniform(0.25, 0.5),
    )


# The share of a graded test at which each phase starts.
PHASES = {"rest": 0.0, "exercise": 0.15, "recovery": 0.7}


def workload(time: float, duration: float) -> float:
    """A graded test, 0 to 1: rest, five rising steps, then recovery over the last 30%."""
    progress = (time / duration - PHASES["exercise"]) / 0.55
    return float(np.ceil(5 * progress) / 5) if 0 < progress < 1 else 0.0


def simulate_beats(
    person: Person,
    scenario: Scenario,
    duration: float,
    rng: np.random.Generator,
    valsalva_at: float | None = None,
) -> pd.DataFrame:
    """The true beats: `time` of the R peak, `beat_type`, `pat` to the PPG's onset, and pressures.

    `start_pressure` is the trough before the beat's upstroke and `dbp` the trough that ends the beat.
    """
    resting_interval = 60 / person.resting_rate
    resting_trough = person.mean_pressure - person.pulse_pressure / 3
    resting_decay = (resting_interval - 0.12) / np.log(1 + person.pulse_pressure / resting_trough)
    slow_drift = 600.0 if scenario == "intensive_care" else 60.0
    drift, drift_seconds = rng.normal(size=3), np.array([slow_drift, slow_drift / 2, slow_drift * 2])
    effort = arousal = 0.0
    time, trough, filling, kind = 0.5, resting_trough, resting_interval, "sinus"
    rows = []
    while time < duration:
        resistance, rate, tone = drift * (0.03 if scenario == "exercise" else 0.07, 0.05, 0.03)
        straining = strain(time, valsalva_at)
        rate += straining.rate
        breath = np.sin(2 * np.pi * person.breathing_hz * time)
        sinus_interval = resting_interval / (1 + rate + 0.9 * effort)
        stroke = (1 - np.exp(-2 * filling / sinus_interval)) / (1 - np.exp(-2))
        stroke *= (0.7 if kind == "ventricular" else 1) * (1 + 0.04 * breath + 0.7 * effort)
        pulse = (
            person.pulse_pressure * stroke * straining.stroke * (1 + 0.5 * resistance) * rng.normal(1, 0.015)
        )
        speed = person.wave_speed * np.exp(person.stiffening * (trough + pulse / 2 - 95) + tone)
        ejection = person.ejection_delay * (1 - 0.5 * arousal) + (0.03 if kind == "ventricular" else 0)
        ejection += straining.ejection_s
        transit = 0.005 * person.height / speed
        interval, next_kind = _next_beat(person.rhythm, kind, sinus_interval * (1 + 0.025 * breath), rng)
        decay = resting_decay * (1 + resistance + straining.resistance) / (1 + 2.2 * effort) ** 0.9
        end = (trough + pulse) * np.exp(-(interval - 0.12) / decay)
        rows.append(
            (
                time,
                kind,
                ejection + transit,
                ejection + 0.6 * transit,
                trough,
                trough + pulse,
                end,
                tone - arousal / 5,
            )
        )
        load = workload(time, duration) if scenario == "exercise" else 0.0
        effort += (load - effort) * interval / 40
        # Contractility stays high after the load has ended, so arrival time recovers later than pressure.
        arousal += (effort - arousal) * interval / 150
        memory = np.exp(-interval / drift_seconds)
        drift = drift * memory + np.sqrt(1 - memory**2) * rng.normal(size=3)
        time, trough, filling, kind = time + interval, end, interval, next_kind
    columns = ["time", "beat_type", "pat", "pressure_delay", "start_pressure", "sbp", "dbp", "tone"]
    return pd.DataFrame(rows, columns=columns)


def _next_beat(
    rhythm: Rhythm, kind: str, sinus_interval: float, rng: np.random.Generator
) -> tuple[float, str]:
    if rhythm == "fibrillation":
        return max(0.4, sinus_interval * rng.lognormal(-0.05, 0.2)), "fibrillation"
    if kind == "ventricular":
        return 1.32 * sinus_interval, "sinus"
    if rhythm == "premature" and kind == "sinus" and rng.random() < 0.14:
        return 0.68 * sinus_interval, "ventricular" if rng.random() < 0.6 else "supraventricular"
    return sinus_interval * rng.normal(1, 0.015), "sinus"
