import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose
from synthetic_ecg import VENTRICULAR, draw, normal, rhythm

from cuffless import detect_r_peaks
from cuffless.records.record import Channel
from cuffless.signals.detectors import DETECTORS
from cuffless.signals.ecg.leads import find_heartbeats
from cuffless.signals.ecg.r_peaks import find_r_peaks

FS = 250
BEATS = rhythm(0.8, 200)
DURATION = BEATS[-1] + 0.7
ECG = draw(BEATS, normal(), FS)
NOISE = np.random.default_rng(2).standard_normal(len(ECG))
FAULTS = {"missing": np.full(len(ECG), np.nan), "flat": np.zeros(len(ECG)), "noise": NOISE}


def spoil(fault, *spans):
    ecg = ECG.copy()
    for start, stop in spans:
        ecg[int(start * FS) : int(stop * FS)] = FAULTS[fault][int(start * FS) : int(stop * FS)]
    return Channel("II", ecg, FS)


def chest_lead(fs=FS):
    """Upside down, and peaking 24 ms after the first lead."""
    return Channel("V", -draw(BEATS + 0.024, normal(), fs, DURATION, seed=1), fs)


def heartbeats(*leads):
    return find_heartbeats(leads, find_r_peaks, None)


def test_a_clean_first_lead_is_used_without_remark():
    found = heartbeats(Channel("II", ECG, FS), chest_lead())
    assert_allclose(found.times, BEATS, atol=0.001)
    assert (found.noisy.any(), len(found.breaks), found.notes) == (False, 0, [])


@pytest.mark.parametrize("fault", FAULTS)
def test_a_useless_first_lead_is_passed_over(fault):
    found = heartbeats(spoil(fault, (0, 999)), chest_lead())
    assert_allclose(found.times, BEATS + 0.024, atol=0.001)
    assert found.notes == ["R peaks come from ECG lead V, which is clearer than II."]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize("spans", [[(0, 12)], [(30, 36), (110, 119)], [(145, 999)]])
def test_a_second_lead_stands_in_on_the_first_leads_clock(fault, fs, spans):
    found = heartbeats(spoil(fault, *spans), chest_lead(fs))
    assert_allclose(found.times, BEATS, atol=0.002)
    assert (found.noisy.any(), len(found.breaks)) == (False, 0)
    assert "V was substituted for II" in found.notes[0]


def test_two_leads_that_each_fail_for_half_of_the_record():
    chest = chest_lead()
    chest.samples[: 70 * FS] = np.nan
    assert_allclose(heartbeats(spoil("flat", (85, 999)), chest).times, BEATS, atol=0.002)


def test_a_lead_that_ends_early():
    assert_allclose(heartbeats(Channel("II", ECG[: 145 * FS], FS), chest_lead()).times, BEATS, atol=0.002)


def test_an_array_of_leads_in_either_layout():
    leads = np.array([NOISE, ECG])
    assert_allclose(detect_r_peaks(leads, FS), BEATS, atol=0.001)
    assert_allclose(detect_r_peaks(leads.T, FS), BEATS, atol=0.001)


@pytest.mark.parametrize("fault", ["missing", "flat"])
def test_a_gap_in_every_lead_is_a_break(fault):
    assert_allclose(heartbeats(spoil(fault, (50, 55)), spoil(fault, (50, 55))).breaks, [50], atol=0.01)


def test_a_jump_is_a_break_and_no_beat():
    ecg, at = ECG.copy(), BEATS[50] + 0.5
    ecg[int(at * FS) :] += 0.8
    found = heartbeats(Channel("II", ecg, FS))
    assert_allclose(found.times, BEATS, atol=0.001)
    assert_allclose(found.breaks, [at], atol=0.01)


def test_beats_are_noisy_in_a_burst_of_noise_and_only_there():
    found = heartbeats(spoil("noise", (60, 68)))
    assert found.noisy[(found.times > 60) & (found.times < 68)].mean() > 0.8
    assert not found.noisy[(found.times < 59) | (found.times > 69)].any()


def test_irregular_and_ectopic_beats_are_not_noise():
    beats = 0.7 + np.cumsum(np.random.default_rng(3).uniform(0.45, 1.3, 100))
    ecg = draw(np.delete(beats, 40), normal(0.6), FS) + draw(beats[40:41], VENTRICULAR, FS, beats[-1] + 0.7)
    found = heartbeats(Channel("II", ecg, FS))
    assert_allclose(found.times, beats, atol=0.005)
    assert not found.noisy.any()


def test_labelled_ectopic_beats_of_a_clean_record_are_not_noise(data):
    record = wfdb.rdrecord(str(data / "mitdb" / "119"))
    found = heartbeats(Channel("MLII", record.p_signal[:, 0].copy(), record.fs))
    assert len(found.times) == pytest.approx(1987, abs=2)
    assert found.noisy.sum() <= 2


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("lowpass_hz", [None, 30])
def test_every_detector_runs_on_the_lead_that_works(name, lowpass_hz):
    found = find_heartbeats([spoil("noise", (0, 999)), chest_lead()], DETECTORS[name].r_peaks, lowpass_hz)
    assert_allclose(found.times, BEATS + 0.024, atol=0.003)
    assert found.noisy.shape == found.times.shape


def test_the_detector_sees_the_filtered_lead_and_its_times_are_kept():
    seen = []

    def detector(ecg, fs):
        seen.append(ecg)
        return np.array([1.0, 2.0])

    hum = np.sin(2 * np.pi * 50 * np.arange(len(ECG)) / FS)
    assert find_heartbeats([Channel("II", ECG + hum, FS)], detector, 20).times.tolist() == [1, 2]
    assert abs(np.mean(seen[0] * hum)) < 0.01


def test_an_ecg_without_beats_says_so():
    found = heartbeats(Channel("II", NOISE, FS), Channel("V", np.empty(0), 500))
    assert (len(found.times), found.notes) == (0, ["No heartbeats were found in the ECG."])
