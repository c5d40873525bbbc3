"""A browser for the tests and the benchmarks, and the review page's server."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

PROGRAM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@contextmanager
def launched():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=PROGRAM, args=QUIET)


@contextmanager
def reviewing(*words):
    """The address of `cuffless review`, which Ctrl-C must end without an error."""
    command = [sys.executable, "-m", "cuffless", "review", *map(str, words), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(30)
            finally:
                server.kill()
    assert server.returncode == 0


class ReviewPage:
    def __init__(self, browser, address):
        self.tab = browser.new_page(viewport={"width": 1280, "height": 900})
        self.requests, self.errors = [], []
        self.tab.on("request", lambda request: self.requests.append(request.url))
        self.tab.on("pageerror", lambda error: self.errors.append(error))
        self.tab.goto(address)

    def ready(self):
        self.tab.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return self

    def model(self, name, expression):
        return self.tab.evaluate(f"Bokeh.documents[0].get_model_by_name('{name}').{expression}")

    def sees(self, text):
        self.tab.get_by_text(text).first.wait_for(timeout=20_000)

    def at(self, time):
        """The point of the screen at which the waveforms show this time."""
        return self.tab.evaluate(
            """time => {
                const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("waveforms"))
                const box = view.el.getBoundingClientRect()
                return [box.left + view.frame.x_scale.compute(time), box.top + 100]
            }""",
            time,
        )

    def drag(self, start, stop):
        self.tab.mouse.move(*self.at(start))
        self.tab.mouse.down()
        self.tab.mouse.move(*self.at(stop), steps=4)
        self.tab.mouse.up()
