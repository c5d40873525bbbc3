import numpy as np
import pandas as pd

from cuffless.inference.next_reading import UNFAMILIAR, WIDENED, due_reasons, uncalibrated_changes

TIME = np.arange(1000.0)


def reasons(width=10.0, outside=False, changes=(), ends=(0, 600)):
    table = pd.DataFrame({"time": TIME, "sbp_lower": 0.0, "sbp_upper": width, "out_of_range": outside})
    return due_reasons(table, np.array(ends), changes, "sbp")


def test_a_reading_is_due_once_the_interval_has_been_wide_for_a_minute_and_until_the_next():
    found = reasons(np.where((TIME >= 200) & (TIME < 400), 16, 10))
    # The median of 120 beats passes 15 at the 61st wide one.
    assert np.flatnonzero(found == WIDENED).tolist() == list(range(260, 600))


def test_a_passing_manoeuvre_asks_for_no_reading_and_a_lasting_change_does():
    passing = (TIME >= 200) & (TIME < 250)
    assert set(reasons(np.where(passing, 60, 10), passing)) == {""}
    assert reasons(outside=TIME >= 200)[300] == UNFAMILIAR


def test_a_change_of_sensor_gives_its_cause_until_a_reading_follows_it():
    changes = [{"time": 100.0, "cause": "a"}, {"time": 700.0, "cause": "b"}]
    assert reasons(changes=changes)[[99, 100, 599, 600, 700]].tolist() == ["", "a", "a", "", "b"]
    [warning] = uncalibrated_changes(changes, np.array([0, 600]))
    assert warning.startswith("At 700 s, b.")
