"""Take the manual's picture of two sweeps in MLflow: CUFFLESS_DATA=DIR python scripts/draw_mlflow.py [FOLDER]

The sweeps run in a temporary folder, unless FOLDER already holds their mlflow.db. Chromium must be on the PATH.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

CUFFLESS = [sys.executable, "-m", "cuffless"]
RECORDS = Path(os.environ["CUFFLESS_DATA"]).resolve() / "challenge2015"
SWEEPS = (["model=knn,decision_tree,random_forest"], ["model=knn", "model.n_neighbors=1,3,10,30"])
PICTURE = Path(__file__).parents[1] / "docs/figures/mlflow.png"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def photograph(address):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 2300, "height": 700})
        page.goto(address)
        page.get_by_text("sbp_rmse").first.wait_for(timeout=90_000)
        for button in page.locator('[data-component-id="mlflow.assistant.chat_panel.close"]').all():
            button.click()
        page.wait_for_timeout(3000)
        table = page.locator(".ag-root-wrapper").bounding_box()
        page.screenshot(path=PICTURE, clip=table | {"height": 292})


def main(folder):
    if not Path(folder, "mlflow.db").exists():
        for sweep in SWEEPS:
            words = ["protocol=recommended", "dataset=challenge2015", f"dataset.path={RECORDS}", *sweep]
            subprocess.run([*CUFFLESS, "run", "-m", *words], cwd=folder, check=True)
    with subprocess.Popen([*CUFFLESS, "ui"], cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            photograph(server.stdout.readline().split()[-1])
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if len(sys.argv) > 1 else scratch)
