import numpy as np
import pytest

from cuffless.signals.arrival.arrivals import Arrivals
from cuffless.signals.arrival.monitor import find_monitor_delay


def test_a_change_of_qrs_that_is_marked_at_two_neighbouring_beats_is_subtracted_once():
    row, none = np.arange(200), np.zeros(200)
    delay = 0.3 - 0.03 * (row >= 100) + np.random.default_rng(0).normal(0, 0.001, 200)
    arrivals = Arrivals(
        row, 1.0 * row, delay, none > 0, np.ones((3, 200)), none, none, np.isin(row, [100, 102])
    )
    assert find_monitor_delay(arrivals, with_sawtooth=False).stepped[-1] == pytest.approx(-0.03, abs=0.002)
