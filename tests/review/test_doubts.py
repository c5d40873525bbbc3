from dataclasses import replace

import numpy as np
import pytest

import cuffless
from cuffless.review.recording import Review


def test_a_lost_stretch_is_doubtful_and_an_excluded_stretch_is_not(tmp_path):
    record = cuffless.simulate(minutes=3, valsalva_at=9999)
    [segment] = record.segments
    ppg = np.where(np.arange(45_000) // 2500 == 5, np.nan, segment.ppg.samples)
    record = replace(record, segments=(replace(segment, ppg=replace(segment.ppg, samples=ppg)),))
    review = Review(record, tmp_path / "r_edits.csv", {})
    review.edit("exclude", 20, 30)
    assert [time for time in review.doubtful_starts() if 5 < time < 175] == pytest.approx([49.5], abs=1.5)
