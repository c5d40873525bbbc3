"""What a stretch of signal hands to the next, and the list of quality checks."""

import re
from dataclasses import replace

import numpy as np
import pytest
from experiments import PROJECT

import cuffless
from cuffless.records.record import Channel
from cuffless.signals.checks import beats, reference
from cuffless.signals.checks.check import Check
from cuffless.signals.segment_beats import find_beats
from cuffless.signals.settings import BeatSettings
from cuffless.signals.state import SignalState

[SEGMENT] = cuffless.simulate(minutes=1, ppg_delay=1).segments


def read(segment, state=SignalState()):
    return find_beats(segment, BeatSettings(), np.empty(0), state)


def test_the_state_holds_the_lead_the_polarity_and_the_delay():
    state = read(replace(SEGMENT, ppg=replace(SEGMENT.ppg, samples=-SEGMENT.ppg.samples))).state
    assert (state.lead, state.polarity) == (SEGMENT.ecg[0].name, "inverted")
    assert state.delay == pytest.approx(1.3, abs=0.1)


def test_the_next_stretch_keeps_the_lead_in_use():
    [first] = SEGMENT.ecg
    second = Channel("V", np.roll(first.samples, round(0.02 * first.fs)), first.fs)
    both = replace(SEGMENT, ecg=(first, second))
    shift = read(both, SignalState(lead="V")).time[5] - read(both).time[5]
    assert shift == pytest.approx(0.02, abs=0.003)


def test_the_next_stretch_keeps_to_the_same_wave_of_the_complex():
    time = np.arange(0, 30, 1 / 250)
    phase = (time % 0.8) - 0.4

    def lead(r_height):
        samples = r_height * np.exp(-((phase / 0.012) ** 2)) - np.exp(-(((phase - 0.04) / 0.012) ** 2))
        return replace(SEGMENT, ecg=(Channel("II", samples, 250),), abp=None)

    tall, small = read(lead(0.4)), read(lead(0.28))
    assert np.median(small.time % 0.8) - np.median(tall.time % 0.8) == pytest.approx(0.04, abs=0.005)
    assert np.median(read(lead(0.28), tall.state).time % 0.8) == pytest.approx(0.4, abs=0.005)


def test_one_more_check_is_one_more_entry():
    beats.CHECKS.append(Check("early", lambda stretch: stretch.time < 20))
    try:
        table = cuffless.extract_beats(cuffless.simulate(minutes=1))
    finally:
        beats.CHECKS.pop()
    assert not table["usable"][table["time"] < 20].any()
    assert table["time"][table["reason"] == "early"].max() == pytest.approx(19.6, abs=0.5)


def test_the_manual_explains_every_reason():
    rows = re.findall(r"^\| ([^|]+) \|", (PROJECT / "docs/beats.md").read_text(), re.MULTILINE)
    explained = {reason for row in rows for reason in row.split(", ")}
    assert {check.reason for check in (*beats.CHECKS, *reference.CHECKS)} - explained == set()
