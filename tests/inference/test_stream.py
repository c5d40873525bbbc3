"""Estimates from samples as they arrive."""

import io
import os
import pickle
import pty
import re
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
from experiments import CUFFLESS, PROJECT, SMALL
from hypothesis import given, settings
from hypothesis import strategies as st

import cuffless
from cuffless import CufflessError
from cuffless.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MODEL, RECORD = cuffless.load_model(), cuffless.simulate(minutes=1.25, ppg_delay=0.9)
ECG, PPG = RECORD.segments[0].ecg[0].samples, RECORD.segments[0].ppg.samples[::2]
ROWS = [f"{ecg:.4f},{ppg:.4f}\n" for ecg, ppg in zip(ECG[::2], PPG, strict=True)]


def streamed(ecg_chunks, ppg_chunks, readings=((35, 124, 78),)):
    stream = MODEL.stream(ecg_fs=250, ppg_fs=125)
    for reading in readings:
        stream.add_reading(*reading)
    tables = [stream.push(ecg=ecg, ppg=ppg) for ecg, ppg in zip(ecg_chunks, ppg_chunks, strict=True)]
    return pd.concat([*tables, stream.close()], ignore_index=True)


@pytest.fixture(scope="module")
def whole():
    return streamed([ECG], [PPG])


def test_it_gives_each_beat_once_with_the_columns_of_predict(whole):
    batch = MODEL.predict(RECORD, cuff=[(35, 124, 78)], past_only=True)
    assert whole.dtypes.to_dict() == batch.dtypes.to_dict()
    assert whole["time"].to_numpy() == pytest.approx(RECORD.labels["time"][: len(whole)], abs=0.02)
    assert len(whole) >= len(RECORD.labels) - 1 and whole["reason"][0] == "finding the delay"
    assert not whole["usable"][whole["time"] < 35].any() and whole["usable"][whole["time"] > 35].mean() > 0.9


@settings(max_examples=6)
@given(cuts=st.lists(st.tuples(st.integers(0, len(ECG)), st.integers(0, len(PPG))), min_size=1, max_size=30))
def test_the_output_does_not_depend_on_the_chunks(whole, cuts):
    ecg_cuts, ppg_cuts = np.sort(cuts, axis=0).T
    pd.testing.assert_frame_equal(
        streamed(np.split(ECG, ecg_cuts), np.split(PPG, ppg_cuts)), whole, check_exact=True
    )


@settings(max_examples=6)
@given(second=st.integers(36, 70), gain=st.sampled_from([np.nan, -3.0, 0.0]))
def test_later_samples_and_readings_change_no_beat_that_came_out(whole, second, gain):
    ecg, ppg = ECG.copy(), PPG.copy()
    ecg[250 * second :] *= gain
    ppg[125 * second :] *= gain
    changed = streamed([ecg], [ppg], [(35, 124, 78), (second, 180, 110)])
    before = [table[table["time"] < second - 6] for table in (changed, whole)]
    pd.testing.assert_frame_equal(*before, check_exact=True)


def test_beats_come_out_within_six_seconds_and_a_late_reading_counts_for_its_own_time():
    [signals] = (record := cuffless.simulate(minutes=6, cuff_at=70)).segments
    stream, waits, tables = MODEL.stream(250, 250), [], []
    for second in range(1, 361):
        if second == 300:
            stream.add_reading(*record.cuff.iloc[0])
        chunk = slice(250 * (second - 1), 250 * second)
        tables.append(stream.push(signals.ecg[0].samples[chunk], signals.ppg.samples[chunk]))
        waits += list(second - tables[-1]["time"])
    table, [reading] = pd.concat(tables), stream.readings
    assert min(waits) > 0 and max(waits) <= 6 and 293 < table.loc[table["usable"], "time"].min() < 300
    assert reading["last"] < 40  # Its cuff began to fill at 35 s.


def test_its_memory_does_not_grow(monkeypatch):
    monkeypatch.setattr("cuffless.inference.live.beats.HISTORY_S", 30)
    stream, sizes = MODEL.stream(250, 125), []
    for _ in range(6):
        stream.push(ECG, PPG)
        sizes.append(len(pickle.dumps([stream._samples, stream._beats._columns, stream._beats.instruments])))
    assert sizes[-1] < 1.05 * sizes[2]


def test_after_a_long_loss_of_signal_it_goes_on_and_asks_for_a_reading():
    table = streamed([ECG, np.full(250 * 1000, np.nan), ECG], [PPG, np.full(125 * 1000, np.nan), PPG])
    later = table[table["usable"] & (table["time"] > 1100)]
    assert len(later) > 40 and set(later["reading_due_reason"]) == {
        "the signals were lost for over ten minutes"
    }


def test_a_sawtooth_is_carried_forward_and_taken_out():
    plain, toothed = (
        MODEL.predict(
            cuffless.simulate(minutes=9, sawtooth=height, valsalva_at=9999),
            cuff=[(400, 124, 78)],
            live=True,
            sawtooth=mode,
        )
        for height, mode in ((0, "auto"), (0.04, "auto"))
    )
    kept = MODEL.predict(
        cuffless.simulate(minutes=9, sawtooth=0.04, valsalva_at=9999),
        cuff=[(400, 124, 78)],
        live=True,
        sawtooth="keep",
    )
    assert (toothed["sbp"] - plain["sbp"]).abs().mean() < 0.6 * (kept["sbp"] - plain["sbp"]).abs().mean()


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda stream: MODEL.stream(0, 125), "ecg_fs must be"),
        (lambda stream: MODEL.stream(None, 125), "needs an ECG"),
        (lambda stream: stream.add_reading(10, 70, 120), "not below the systolic"),
        (lambda stream: stream.add_reading(np.nan, 120, 70), "needs a time"),
        (lambda stream: stream.push(ecg=np.ones((5, 2))), "one signal"),
        (lambda stream: (stream.close(), stream.push(ppg=[1])), "is closed"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(CufflessError, match=message):
        misuse(MODEL.stream(250, 125))


def test_a_regressor_streams_and_a_model_of_averages_is_refused_by_name(workplace):
    table = cuffless.fit("protocol=liu2020", "model=linear", *SMALL).predict(
        RECORD, cuff=[(35, 124, 78)], live=True
    )
    assert table["sbp"].median() == pytest.approx(124, abs=15) and table["calibration"].sum() > 20
    with pytest.raises(CufflessError, match="linear cannot stream"):
        cuffless.fit("protocol=liu2021", "model=linear", *SMALL).stream(250, 125)


@pytest.mark.parametrize(
    ("name", "reading", "start", "right"),
    [
        ("same-arm", (85, 156, 70), 180, 157),
        ("ecg-swapped", (85, 141, 76), 180, 141),
        ("lead-switched", (85, 112, 88), 180, None),
        ("reattached", (85, 115, 67), 180, None),
        ("deep-s", (40, 120, 70), 80, None),
    ],
)
def test_real_signals_with_a_disturbance_are_right_or_flagged(data, name, reading, start, right):
    table = MODEL.predict(
        cuffless.read_record(data / f"faults/sensors/{name}.csv.gz"), cuff=[reading], live=True
    )
    table = table[table["usable"] & table["time"].between(start, 290)]
    assert len(table) > 40 and (
        table["reading_due"].all() if right is None else abs(table["sbp"].median() - right) < 5
    )


def test_a_regular_rhythm_keeps_its_pairing(data):
    """Two minutes of this record, from 1540 s, favour the pulse of the next beat."""
    [segment] = (
        part
        for part in cuffless.read_record(data / "theatre/case26.csv.gz").segments
        if part.start < 1600 < part.start + part.duration
    )
    rows = slice(max(round(100 * (1400 - segment.start)), 0), round(100 * (1690 - segment.start)))
    stream = MODEL.stream(100, 100)
    stream.push(segment.ecg[0].samples[rows], segment.ppg.samples[rows])
    assert stream._beats.delay == pytest.approx(0.52, abs=0.04) and not any(
        "stepped" in note for note in stream.notes
    )


def test_the_pages_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (PROJECT / "docs/live.md").read_text(), re.DOTALL)[1], {})
    assert len(capsys.readouterr().out.splitlines()) > 50


@pytest.mark.parametrize(
    ("header", "spell", "flags"),
    [
        ("", str, []),
        (
            "Device ready\r\nPleth;ECG\r\n",
            lambda row: ";".join(row.strip().split(",")[::-1]).replace(".", ",") + "\r\n",
            [],
        ),
        ("", lambda row: "7 " + row.replace(",", " "), ["--ecg", "2", "--ppg", "3"]),
    ],
)
def test_the_command_reads_rows_and_counts_a_garbled_one_as_lost(monkeypatch, capsys, header, spell, flags):
    rows = list(map(spell, ROWS))
    rows[3000] = "0.0\x7f1\n"
    monkeypatch.setattr("sys.stdin", io.StringIO(header + "".join(rows)))
    assert main(["live", "--fs", "125", "--cuff", "124/78@35", *flags]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out))
    assert table["time"].to_numpy() == pytest.approx(RECORD.labels["time"][: len(table)], abs=0.02)
    assert table["usable"].sum() > 35 and f"Line {3001 + header.count(chr(10))} is garbled" in err


def test_the_command_writes_at_once_takes_up_a_reading_and_loses_nothing_to_ctrl_c(tmp_path):
    (tmp_path / "cuff.csv").write_text("time,sbp,dbp\n")
    screen, terminal = pty.openpty()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": terminal}
    with subprocess.Popen(
        [*CUFFLESS, "live", "--fs", "125", "--cuff", tmp_path / "cuff.csv"], text=True, **pipes
    ) as live:
        lines = []

        def play(rows, until):
            live.stdin.writelines(rows)
            live.stdin.flush()
            while len(lines) < 2 or float(lines[-1].partition(",")[0]) < until:
                lines.append(live.stdout.readline())

        play(ROWS[: 50 * 125], 45)
        (tmp_path / "cuff.csv").write_text("time,sbp,dbp\n20,12,8\n35,124,78\n")
        play(ROWS[50 * 125 : 70 * 125], 65)
        live.send_signal(signal.SIGINT)
        lines += live.stdout.readlines()
    table, shown = pd.read_csv(io.StringIO("".join(lines))), b""
    os.close(terminal)
    while b"SBP" not in shown:
        shown += os.read(screen, 100_000)
    os.close(screen)
    assert live.returncode == 0 and table["time"].max() > 68.5 and table["time"].is_monotonic_increasing
    assert 45 < table.loc[table["usable"], "time"].min() < 49
    assert b"signal quality" in shown and b"line 2" in shown


@given(
    lengths=st.tuples(st.sampled_from([0, 1, 7, 260, 1500]), st.sampled_from([0, 1, 7, 260, 1500])),
    gain=st.sampled_from([1, 0, np.nan, np.inf]),
)
def test_short_flat_or_lost_signals_give_no_estimate_and_no_error(lengths, gain):
    table = streamed([(np.abs(ECG[: lengths[0]]) + 1e-6) * gain], [PPG[: lengths[1]]])
    assert not table["usable"].any() and (table["reason"] != "").all()
