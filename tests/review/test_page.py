"""The review page in a browser."""

import re
import socket
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
import requests
from chromium import ReviewPage, reviewing
from experiments import configure, rows_of, write_simulated_csv

pytestmark = pytest.mark.xdist_group("review")
HOSTILE = "<img src=x onerror=fail()>$$x$$"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_simulated_csv(folder / "ann.csv", 0)
    write_simulated_csv(folder / f"{HOSTILE}.csv", 2)
    table = pd.read_csv(folder / f"{HOSTILE}.csv")
    table.assign(PPG=table["PPG"].mask(table["time"].between(50, 70))).to_csv(
        folder / f"{HOSTILE}.csv", index=False
    )
    (folder / "events.csv").write_text(f"start,condition\n0,rest\n30,{HOSTILE}")
    (folder / "ann_cuff.csv").write_text("time,sbp,dbp\n40,120,80")
    with reviewing(folder) as address:
        yield folder, address


def opened(browser, address, name):
    page = ReviewPage(browser, address)
    page.tab.get_by_role("link", name=name).click()
    page.sees("usable.")
    return page.ready()


def test_edits_are_saved_at_once_and_the_next_run_applies_them(browser, study, workplace):
    folder, address = study
    recording, config = (
        (folder / "ann.csv").read_bytes(),
        configure("protocol=liu2020", f"dataset.path={folder}"),
    )
    assert rows_of(config).table.query("record == 'ann'")["time"].between(4.1, 8.9).any()
    page = opened(browser, address, "ann")
    assert not page.tab.get_by_role("checkbox").is_checked()
    page.tab.get_by_placeholder("Note").fill("=cough, <b>loud</b>")
    page.tab.keyboard.press("Tab")
    page.drag(4, 9)
    page.sees("Saved: exclude")
    beat = page.model("beats", "data.time.find(time => time > 11)")
    page.tab.mouse.click(*page.at(beat + 0.05))
    page.sees("Saved: remove_beat")
    assert pd.read_csv(folder / "ann_edits.csv").iloc[1, :2].tolist() == [
        "remove_beat",
        pytest.approx(beat, abs=1e-3),
    ]
    page.tab.keyboard.press("u")
    page.sees("Undone: remove_beat")
    [row] = pd.read_csv(folder / "ann_edits.csv").to_numpy().tolist()
    assert row == ["exclude", pytest.approx(4, abs=0.05), pytest.approx(9, abs=0.05), "'=cough, <b>loud</b>"]
    rows = rows_of(config)
    assert not rows.table.query("record == 'ann'")["time"].between(4.1, 8.9).any()
    assert rows.records.set_index("record").at["ann", "beats_edited"] >= 5
    assert (folder / "ann.csv").read_bytes() == recording and not page.errors
    assert {urlsplit(url).netloc for url in page.requests if not url.startswith("data:")} == {
        urlsplit(address).netloc
    }


def test_the_worst_record_comes_first_names_stay_text_and_a_key_finds_the_doubt(browser, study):
    listing = ReviewPage(browser, study[1])
    listing.sees("worst first")
    assert listing.tab.get_by_role("link").all_inner_texts() == [HOSTILE, "ann"]
    page = opened(browser, study[1], HOSTILE)
    page.tab.keyboard.press("n")
    page.tab.wait_for_function("Bokeh.documents[0].get_model_by_name('waveforms').x_range.start > 0")
    assert not page.errors and not listing.errors and not any(url.endswith("/x") for url in page.requests)


def test_a_request_without_the_token_gets_no_data_and_changes_nothing(study):
    folder, address = study
    before, (base, token) = {file: file.read_bytes() for file in folder.iterdir()}, address.split("?token=")
    with requests.Session() as session:
        session.trust_env = False
        assert "Bokeh" in session.get(address).text
        upgrade = {"Upgrade": "websocket", "Connection": "Upgrade"}
        for path in (
            "",
            "?token=",
            f"?token={token[:-1]}",
            "?record=0",
            "ws",
            "autoload.js",
            f"{token}x/",
            "static/js/bokeh.js",
        ):
            for answer in (
                session.get(base + path),
                session.post(base + path),
                session.get(base + path, headers=upgrade),
            ):
                assert answer.status_code == 403 and not re.search(f"ann|Bokeh|{token}", answer.text)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    bound = [
        c
        for child in psutil.Process().children()
        for c in child.net_connections()
        if c.laddr.port == urlsplit(base).port
    ]
    assert {(c.family, c.laddr.ip) for c in bound} == {(socket.AF_INET, "127.0.0.1")}
