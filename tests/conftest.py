import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("CUFFLESS_DATA")
    if not folder:
        pytest.skip("needs real recordings: set CUFFLESS_DATA (see docs/data.md)")
    return Path(folder).resolve()


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """An empty working folder, with no tracking server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    import chromium

    if not chromium.PROGRAM:
        pytest.skip("needs chromium on the PATH")
    with chromium.launched() as found:
        yield found
