"""Several files of one recording, through the commands and through a study."""

import pandas as pd
import pytest
from experiments import PROJECT, configure, rows_of
from records.exports import START

from cuffless.cli import main
from cuffless.records.simulator.cohort import SimulatorSettings, simulate_record


@pytest.fixture(scope="module")
def truth():
    return simulate_record(SimulatorSettings(minutes=2, fs=125))


@pytest.fixture
def save(truth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [segment] = truth.segments
    table = pd.DataFrame(
        {"ECG": segment.ecg[0].samples, "PPG": segment.ppg.samples, "ABP": segment.abp.samples}
    )

    def save(name, columns=("ECG", "PPG", "ABP"), first=0, last=120, ahead=0):
        part = table.iloc[125 * first : 125 * last][list(columns)]
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        part.assign(time=ahead + part.index / 125).to_csv(name, index=False)
        return name

    return save


def test_beats_and_predict_take_a_file_for_each_signal(save, capsys):
    files = [save("ecg.csv", ["ECG"]), save("ppg.csv", ["PPG"], first=10)]
    model = str(PROJECT / "tests/release_1/recommended.skops")
    assert main(["beats", save("whole.csv"), "-o", "one.csv"]) == 0
    assert main(["beats", *files, "-o", "two.csv"]) == 0
    assert main(["predict", model, *files, "--cuff", "120/80@60", "-o", "estimates.csv"]) == 0
    one, two, estimates = (
        pd.read_csv(f"{name}.csv").query("12 < time < 118") for name in ("one", "two", "estimates")
    )
    assert two["pat_slope"].tolist() == pytest.approx(one["pat_slope"].tolist(), abs=0.002, nan_ok=True)
    assert estimates["sbp"].notna().mean() > 0.9
    for words in (["beats"], ["predict", model]):
        assert main([*words, *files, "-o", "ppg.csv"]) == 1
        assert "would be overwritten" in capsys.readouterr().err


def test_the_command_aligns_only_on_request(save, capsys):
    files = [save("ecg.csv", ["ECG"]), save("ppg.csv", ["PPG"], first=10, ahead=3600)]
    assert main(["beats", *files]) == 1
    assert "--align rhythm" in capsys.readouterr().err
    assert main(["beats", *files, "--align", "rhythm"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert float(printed.partition("it starts ")[2].split()[0]) == pytest.approx(10, abs=0.15)
    assert "linear trend are both unknown" in printed
    assert main(["beats", "ecg.csv", "--align", "rhythm"]) == 1
    assert "a file for each device" in capsys.readouterr().err


def test_a_study_groups_and_aligns(save, truth):
    save("study/ann/rest_ecg.csv", ["ECG", "ABP"])
    save("study/ann/rest_ppg.csv", ["PPG"], ahead=3600)
    options = ["dataset=folder", "dataset.path=study", "dataset.group_by=signal", "dataset.align=rhythm"]
    table = rows_of(configure(*options)).table
    assert set(table["record"]) == {"ann/rest"}
    assert table["beats"].sum() > 0.8 * len(truth.labels)


@pytest.mark.parametrize("zero", [0, START])
def test_a_subjects_files_keep_their_order_and_distance_in_time(save, tmp_path, zero):
    save("study/ann/rest.csv", last=40, ahead=zero)
    save("study/ann/cycling.csv", first=80, ahead=zero + 1000)
    (tmp_path / "study/ann/damaged.edf").touch()
    save("study/bob/1.csv", first=40, last=60, ahead=zero)
    save("study/bob/2.csv", first=60, last=80, ahead=zero - 20)
    table = rows_of(configure("dataset=folder", "dataset.path=study")).table
    offsets = (table["clock"] - table["time"]).groupby(table["record"], sort=False).median()
    assert list(offsets.index) == ["ann/rest", "ann/cycling", "bob/1", "bob/2"]
    assert offsets.tolist() == pytest.approx([0, 1080, 0, 20], abs=1e-3)
