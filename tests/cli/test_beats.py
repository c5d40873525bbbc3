import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_pulses import FS, pulses, record, rhythm, seconds, signals
from matplotlib.patches import ConnectionPatch
from matplotlib.text import Text

from cuffless import Record, extract_beats, simulate
from cuffless.cli import main
from cuffless.report.beat_plot import plot_beats

BEATS = rhythm("fibrillation", 40)


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(signals(BEATS, 1.1))
    table.assign(time=table.index / FS).to_csv("night.csv", index=False)
    return tmp_path / "night.csv"


def test_the_summary_the_table_and_the_picture(recording, capsys):
    assert main(["beats", "night.csv", "-o", "out/beats.csv", "--plot"]) == 0
    printed = capsys.readouterr().out
    assert "40 beats, 39 usable" in printed
    assert "1.10 s, confirmed by the rhythm" in printed
    assert pd.read_csv("out/beats.csv")["time"].tolist() == pytest.approx(BEATS, abs=0.004)
    assert (recording.parent / "out" / "night-beats.png").read_bytes().startswith(b"\x89PNG")


def test_channels_rate_and_delay_by_hand(recording):
    pd.DataFrame(signals(rhythm("regular", 20), 1.1)).set_axis(list("xyz"), axis=1).to_csv(
        "bare.csv", index=False
    )
    options = ["--ecg", "x", "--ppg", "y", "--abp", "z", "--fs", "250", "--ppg-delay", "1.2"]
    assert main(["beats", "bare.csv", "-o", "beats.parquet", *options]) == 0
    assert pd.read_parquet("beats.parquet")["pat_slope"].median() == pytest.approx(1.1, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "night.csv"], "would be overwritten"),
        (["-o", "link.csv"], "would be overwritten"),
        (["--plot", "./night.csv"], "would be overwritten"),
        (["-o", "beats.xls"], "must end in .csv or .parquet"),
        (["-o", "."], "is a folder"),
        (["--start", "3"], "Add --plot"),
        (["--plot", "--start", "500"], "no stretch from 500 s"),
        (["--ppg-delay", "1100"], "not milliseconds"),
    ],
)
def test_a_mistake_is_one_message_and_harms_nothing(recording, capsys, options, message):
    recording.with_name("link.csv").symlink_to(recording)
    before = recording.read_bytes()
    assert main(["beats", "night.csv", *options]) == 1
    assert message in capsys.readouterr().err
    assert recording.read_bytes() == before


@pytest.mark.parametrize(
    ("channel", "message"), [("ecg", "no beat was found"), ("ppg", "none of its 40 beats")]
)
def test_nothing_usable_is_a_failure_that_still_draws(recording, monkeypatch, capsys, channel, message):
    dead = record(BEATS, **{channel: np.zeros(len(signals(BEATS)["ecg"]))})
    monkeypatch.setattr(
        "cuffless.records.reading.read_record", lambda *_, **__: replace(dead, simulated=True)
    )
    assert main(["beats", "night.csv", "--plot", "dead.svg"]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert "(simulated)" in printed.out
    assert "SIMULATED" in recording.with_name("dead.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("channel", ["ecg", "ppg"])
def test_one_signal_alone_is_a_success(recording, capsys, channel):
    pd.read_csv(recording)[["time", channel]].to_csv("alone.csv", index=False)
    assert main(["beats", "alone.csv", "--plot"]) == 0
    assert "40 beats" in capsys.readouterr().out


def test_the_summary_and_the_picture_show_a_sawtooth(recording, monkeypatch, capsys):
    made = simulate(minutes=10, ppg_delay=1, sawtooth=0.035)
    monkeypatch.setattr("cuffless.records.reading.read_record", lambda *_, **__: made)
    assert main(["beats", "night.csv", "--ppg-latency", "1"]) == 0
    printed = capsys.readouterr().out
    height, period = re.search(r"sawtooth: (\d+) ms high, every (\d+) s", printed).groups()
    assert (int(height), int(period)) == pytest.approx((35, 80), abs=5)
    assert "A body takes less" not in printed
    [panel] = [axes for axes in plot_beats(made, extract_beats(made)).axes if "Arrival" in axes.get_ylabel()]
    before, after = (line.get_ydata() for line in panel.lines if line.get_marker() == ".")
    assert np.ptp(before - after) == pytest.approx(35, abs=8)


def test_the_picture_shows_pairings_and_reasons():
    ppg = signals(BEATS, 1.1)["ppg"]
    ppg[seconds(14, 17)] = np.nan
    made = replace(record(BEATS, ppg=ppg), name="$cost_")
    table = extract_beats(made)
    figure = plot_beats(made, table, 8, 20)
    paired = table[(table["time"] >= 8) & (table["ppg_slope"] <= 20)]
    lines = [(line.xy1[0], line.xy2[0]) for line in figure.findobj(ConnectionPatch)]
    assert lines == list(zip(paired["time"], paired["ppg_slope"], strict=True))
    assert {"gap", "Pressure (mmHg)", "Time (s)", "Foot", "e"} <= {
        text.get_text() for text in figure.findobj(Text)
    }


def test_a_long_stretch_keeps_its_spikes_in_few_points():
    ppg = np.tile(pulses(np.arange(-4, 12) + 0.5, 10), 60)
    ppg[77_777] = 9
    made = Record.from_arrays(FS, ppg=ppg)
    drawn = plot_beats(made, extract_beats(made), 0, 600).axes[0].lines[0].get_ydata()
    assert len(drawn) < 5000
    assert np.nanmax(drawn) == 9


def test_every_setting_of_the_engine_has_a_flag():
    from cuffless.cli.recording import ENGINE_FLAGS
    from cuffless.signals.settings import BeatSettings

    assert set(ENGINE_FLAGS) == set(BeatSettings.model_fields)
