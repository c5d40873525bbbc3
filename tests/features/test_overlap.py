"""Records that hold the same beats."""

import numpy as np
import pandas as pd
import pytest
from experiments import configure
from hypothesis import given
from hypothesis import strategies as st

import cuffless
from cuffless.features.overlap import Fingerprint, find_overlaps
from cuffless.pipeline.runner import Runner


def heart(seed, jitter=0.03):
    rng = np.random.default_rng(seed)
    return Fingerprint(np.cumsum(rng.normal(0.8, jitter, 600)), rng.normal(120, 5, 600))


def piece(whole, start, stop):
    kept = (whole.time >= start) & (whole.time < stop)
    return Fingerprint(whole.time[kept] - start, whole.sbp[kept])


@given(st.integers(0, 99), st.floats(0, 250))
def test_two_pieces_are_found_with_their_lag_and_a_stranger_is_not(seed, lag):
    [found] = find_overlaps([piece(heart(seed), 0, 300), heart(seed + 100), piece(heart(seed), lag, 470)])
    assert found == (0, 2, pytest.approx(lag))


def test_paced_hearts_and_other_pressures_are_not_one_recording():
    assert find_overlaps([heart(seed, jitter=0.0005) for seed in range(6)]) == []
    assert find_overlaps([heart(0), heart(0)._replace(sbp=heart(0).sbp + 20)]) == []


def test_pieces_become_one_subject_whose_shared_beats_count_once(workplace):
    (workplace / "study").mkdir()
    for name, seed, start, stop in (("a", 0, 60, 240), ("b", 0, 0, 150), ("c", 1, 0, 120), ("d", 0, 70, 130)):
        [signals] = cuffless.simulate(minutes=4, seed=seed).segments
        columns = {channel.name: channel.samples[250 * start : 250 * stop] for channel in signals.channels}
        pd.DataFrame(columns).to_csv(f"study/{name}.csv", index=False)
    rows = Runner.of(configure("dataset.path=study", "dataset.fs=250")).output("features")
    assert rows.records["subject"].tolist() == ["a", "a", "c", "a"]
    assert rows.records["reason"][3].startswith("It holds the same beats as")
    clock = rows.table.loc[rows.table["subject"] == "a", "clock"]
    assert clock.diff().min() > 0.3 and np.ptp(clock) == pytest.approx(240, abs=5)
    assert any("a and b" in note for note in rows.notes["text"])


def test_the_pairs_of_the_challenge_are_found_and_no_others(data):
    names = sorted(path.stem for path in (data / "challenge2015").glob("*.hea"))
    records = (cuffless.read_record(data / "challenge2015" / name) for name in names)
    found = find_overlaps([Fingerprint.of(cuffless.extract_beats(record)) for record in records])
    pairs = {(names[first], names[second]) for first, second, _ in found}
    # The samples of each pair are the same. The first has no arterial pressure.
    assert pairs == {
        ("a345l", "f346s"),
        ("v291l", "v293l"),
        ("f408s", "t409l"),
        ("a555l", "a558s"),
        ("f544s", "v540s"),
    }
