"""Hashes and versions of the code, which name it even between releases."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import cuffless
from cuffless.common.files import hash_files

PACKAGE = Path(cuffless.__file__).parent
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "xgboost",
    "xgboost-cpu",
    "pywavelets",
    "wfdb",
)


@cache
def library_versions() -> dict[str, str]:
    versions = {"cuffless": cuffless.__version__, "python": ".".join(platform.python_version_tuple()[:2])}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


@cache
def hash_package(*parts: str) -> str:
    """Of the package's Python files, or of the given files and folders in it."""
    roots = [PACKAGE / part for part in parts] or [PACKAGE]
    return hash_files(
        path for root in roots for path in ([root] if root.is_file() else sorted(root.rglob("*.py")))
    )
