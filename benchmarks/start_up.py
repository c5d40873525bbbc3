"""A warm `cuffless predict` on five minutes of signal, against importing the libraries that it cannot do without.

CUFFLESS_DATA=DIR python benchmarks/start_up.py
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

RECORD = Path(os.environ["CUFFLESS_DATA"]).resolve() / "challenge2015/t174s.hea"
COMMANDS = {
    "imports": ["-c", "import pandas, scipy.signal, numba, wfdb"],
    "predict": ["-m", "cuffless", "predict", RECORD, "--cuff", "120/80@60", "--past-only"],
}


def cpu_seconds(words, folder):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    # Warm means that Python has compiled the modules, whatever the shell says about writing them.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    subprocess.run([sys.executable, *words], cwd=folder, env=env, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        cpu_seconds(COMMANDS["predict"], folder)
        turns = [[cpu_seconds(words, folder) for words in COMMANDS.values()] for _ in range(7)]
    imports, predict = map(median, zip(*turns, strict=True))
    print(
        f"predict takes {predict:.2f} s of CPU time: {predict / imports:.2f} times the imports' {imports:.2f} s."
    )
