"""How soon the review page answers on 14 hours of signals. Needs CUFFLESS_DATA and Chromium.

    python benchmarks/review.py

It works on a copy of mimic1, and renews the figures and the picture of docs/reviewing.md.
"""

import os
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import renew

import cuffless

PROJECT, DATA = Path(__file__).parents[1], Path(os.environ["CUFFLESS_DATA"])
sys.path.append(str(PROJECT / "tests"))
from chromium import ReviewPage, launched, reviewing  # noqa: E402

BEATS = "Bokeh.documents[0].get_model_by_name('beats').data"


def seconds_until_redrawn(page, act, *arguments):
    page.tab.evaluate(f"window.before = {BEATS}")
    start = time.perf_counter()
    act(*arguments)
    page.tab.wait_for_function(f"{BEATS} !== window.before")
    seconds = time.perf_counter() - start
    page.tab.wait_for_timeout(400)
    return seconds


def main():
    with TemporaryDirectory() as folder, launched() as browser:
        record = shutil.copytree(DATA / "mimic1/041", Path(folder, "041"), copy_function=shutil.copyfile)
        record.chmod(0o755)
        start = time.perf_counter()
        cuffless.extract_beats(cuffless.read_record(record))
        peer, start = time.perf_counter() - start, time.perf_counter()
        with reviewing(record, "--cuff", "120/70@60") as address:
            page = ReviewPage(browser, address).ready()
            first = time.perf_counter() - start
            jumps = [seconds_until_redrawn(page, page.tab.keyboard.press, "n") for _ in range(8)]
            left = page.model("waveforms", "x_range.start")
            edits = [seconds_until_redrawn(page, page.drag, left + 1, left + 3)]
            page.sees("Saved: exclude")
            beat = page.model("beats", f"data.time.find(time => time > {left + 11})")
            edits.append(seconds_until_redrawn(page, page.tab.mouse.click, *page.at(beat)))
            page.sees("Saved: remove_beat")
            edits.append(seconds_until_redrawn(page, page.tab.keyboard.press, "u"))
            page.sees("Undone")
            page.tab.mouse.move(0, 0)
            page.tab.get_by_text("Updating").wait_for(state="detached")
            page.tab.screenshot(
                path=PROJECT / "docs/figures/review.png", clip={"x": 0, "y": 0, "width": 1280, "height": 865}
            )
            jumps += [seconds_until_redrawn(page, page.tab.keyboard.press, "-") for _ in range(12)]
    text = (
        f"On a recording of 14 hours, the first view comes {first:.1f} s after the command, which is "
        f"{first / peer:.1f} times as long as reading it and finding its beats. A jump or a zoom takes at most "
        f"{max(jumps):.2f} s, and an edit at most {max(edits):.2f} s (`python benchmarks/review.py`, "
        "on two cores of an AMD EPYC)."
    )
    print(text)
    renew(PROJECT / "docs/reviewing.md", "speed", text)


if __name__ == "__main__":
    main()
