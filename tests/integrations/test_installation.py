"""The package as users install it, outside the checkout. Its libraries are borrowed from this environment."""

import os
import shutil
import site
import sys
import zipfile
from pathlib import Path

import pytest
import yaml
from experiments import PROJECT, SMALL, command, write_simulated_csv

from cuffless import CufflessError
from cuffless.dvc_pipeline.study import init_study

UV = shutil.which("uv", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
needs_uv = pytest.mark.skipif(not UV, reason="needs uv, which `make setup` installs")
QUICK = [*SMALL, "model=linear", "targets=[sbp]", "variant=strict", "tracking.enabled=false"]
# The engine runs as plain Python: a new copy would otherwise spend most of the test compiling.
ENVIRONMENT = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": "", "UV_SYSTEM_CERTS": "1"}


def install(requirement, folder):
    command(sys.executable, "-m", "venv", "--without-pip", folder)
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    command(
        UV, "pip", "install", "--no-deps", "--python", folder / "bin/python", requirement, env=ENVIRONMENT
    )
    home = command(
        folder / "bin/python", "-c", "import cuffless; print(cuffless.__file__)", cwd=folder, env=ENVIRONMENT
    )
    assert home.startswith(str(packages))
    return folder / "bin/cuffless"


@needs_uv
def test_from_a_wheel_a_study_starts_in_which_dvc_repro_works(workplace):
    command(UV, "build", "--out-dir", workplace / "dist", PROJECT, env=ENVIRONMENT)
    [wheel] = workplace.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "cuffless/conf/protocol/liu2020.yaml" in archive.namelist()
        assert "cuffless/inference/builtin/icu-1.skops" in archive.namelist()
    command(install(wheel, workplace / "env"), "init", "study", env=ENVIRONMENT)
    params = workplace / "study/params.yaml"
    params.write_text(
        yaml.safe_dump(yaml.safe_load(params.read_text()) | {"protocols": ["liu2020"], "overrides": QUICK})
    )
    activated = {**ENVIRONMENT, "PATH": f"{workplace / 'env/bin'}{os.pathsep}{os.environ['PATH']}"}
    command(sys.executable, "-m", "dvc", "repro", cwd=params.parent, env=activated)
    assert "liu2020" in (workplace / "study/results/report.html").read_text()
    (workplace / "study/data/patient.csv").write_text("1")
    seen = command("git", "status", "--porcelain", "-uall", cwd=params.parent)
    assert "dvc.lock" in seen
    assert not any(word in seen for word in ("patient", "results", ".cuffless"))


@needs_uv
@pytest.mark.skipif(not (PROJECT / ".git").exists(), reason="needs a git checkout")
def test_from_a_git_url_a_run_gives_a_report_and_the_built_in_model_predicts(workplace):
    commit = command("git", "rev-parse", "HEAD", cwd=PROJECT).strip()
    command(
        install(f"git+{PROJECT.as_uri()}@{commit}", workplace / "env"),
        "run",
        *QUICK,
        "output=out",
        env=ENVIRONMENT,
    )
    assert "linear" in (workplace / "out/report.html").read_text()
    write_simulated_csv(workplace / "night.csv", 0, minutes=1)
    assert "icu-2" in command(
        workplace / "env/bin/cuffless", "predict", "night.csv", "--cuff", "124/78@30", env=ENVIRONMENT
    )


def test_init_keeps_the_users_files_and_turns_off_dvcs_calls_home(workplace):
    (workplace / ".gitignore").write_text("mine")
    init_study(workplace)
    (workplace / "params.yaml").write_text("edited")
    init_study(workplace)
    assert (workplace / "params.yaml").read_text() == "edited"
    assert (workplace / ".gitignore").read_text().count("/results/") == 1
    assert (workplace / ".gitignore").read_text().splitlines()[-1] == "mine"
    assert {"analytics=false", "check_update=false"} <= set(
        (workplace / ".dvc/config").read_text().lower().replace(" ", "").split()
    )


def test_init_refuses_another_projects_pipeline(workplace):
    (workplace / "dvc.yaml").write_text("theirs")
    with pytest.raises(CufflessError, match=r"already holds dvc\.yaml"):
        init_study(workplace)
    assert [path.name for path in workplace.iterdir()] == ["dvc.yaml"]
