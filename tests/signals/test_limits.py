"""T waves taller than the QRS complex, and rates beyond the detectors'."""

import numpy as np
import pytest

import cuffless

FS = 250


def bumps(times, centres, width):
    return np.exp(-0.5 * ((times[:, None] - centres) / width) ** 2).sum(axis=1)


@pytest.mark.parametrize("height", [1.2, 1.5, 2.5])
@pytest.mark.parametrize("interval", [0.6, 1.0])
def test_tall_t_waves_are_no_beats(height, interval):
    time, peaks = np.arange(40 * FS) / FS, np.arange(0.5, 39, interval)
    ecg = bumps(time, peaks, 0.01) + height * bumps(time, peaks + 0.31 * interval**0.5, 0.04)
    assert cuffless.detect_r_peaks(ecg, FS) == pytest.approx(peaks, abs=0.004)


@pytest.mark.parametrize(("signal", "width"), [("ecg", 0.006), ("ppg", 0.03)])
@pytest.mark.parametrize(("bpm", "noted"), [(180, False), (360, True)])
def test_a_rate_beyond_the_limit_is_named(signal, width, bpm, noted):
    time = np.arange(20 * FS) / FS
    record = cuffless.Record.from_arrays(FS, **{signal: bumps(time, np.arange(0.1, 20, 60 / bpm), width)})
    notes = " ".join(cuffless.extract_beats(record).attrs["notes"])
    assert ("beyond the 220 bpm" in notes) == noted


def test_the_real_signals_with_those_faults(data):
    tall, fast = (
        cuffless.extract_beats(cuffless.read_record(data / f"faults/{name}.csv.gz"))
        for name in ("tall-t", "rat-rate")
    )
    assert len(tall) == 63
    assert any("about 284 bpm" in note for note in fast.attrs["notes"])
