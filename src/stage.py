"""What dvc.yaml runs: `python3 stage.py STAGE [PROTOCOL]`.

As a script beside the package, it imports the code of the workspace that it lies in, also under
`dvc exp run --temp`. It finds the project's environment itself, so that DVC works without activating it.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path


def switch_interpreter() -> None:
    """Look upward for .venv, or for the interpreter that `cuffless init` noted."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        noted = folder / ".cuffless" / "python"
        python = (
            Path(noted.read_text("utf-8").strip()) if noted.is_file() else folder / ".venv" / "bin" / "python"
        )
        if python.exists() and python != Path(sys.executable):
            os.execv(python, [str(python), *sys.argv])
        if python.exists():
            break
    sys.exit("Error: this Python lacks cuffless or its libraries. Activate the environment that has them.")


if __name__ == "__main__":
    if not all(map(find_spec, ("cuffless", "hydra", "numba", "mlflow", "wfdb"))):
        switch_interpreter()

    from cuffless.cli import report_errors
    from cuffless.dvc_pipeline.stages import run_stage

    sys.exit(report_errors(lambda: run_stage(sys.argv[1:])))
