import numpy as np

from cuffless.signals.pulse.balloon import find_assisted_beats
from cuffless.signals.pulse.waveform import Waveform


def assisted(second_rise, in_manoeuvre):
    """Pulses of a second and 40 mmHg, with a second rise of so many mmHg in each diastole."""
    time, feet = np.arange(200 * 125) / 125, np.arange(199.0)
    first, second = (np.exp(-(((time % 1 - middle) / 0.07) ** 2)) for middle in (0.15, 0.5))
    wave = Waveform(70 + 40 * first + np.append(second_rise, 0)[time.astype(int)] * second, 125, "central")
    return find_assisted_beats(
        wave, {"foot": feet, "slope": feet + 0.1, "end": feet + 1}, np.full(199, 55.0), in_manoeuvre
    )


def test_a_pump_runs_on_through_a_change_of_heart_rate_and_a_strains_tall_wave_is_none():
    in_manoeuvre = np.abs(np.arange(199) - 100) < 40
    assert assisted(np.full(199, 55.0), in_manoeuvre).all()
    assert not assisted(55.0 * in_manoeuvre, in_manoeuvre).any()
