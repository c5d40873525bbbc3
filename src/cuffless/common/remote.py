"""Doing a task in a process that may have served other studies before: in the caller's folder, with its code."""

import os
import pickle
import threading
from contextlib import chdir
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import cloudpickle

import cuffless
from cuffless.common.batches import run_batch
from cuffless.common.code_hash import PACKAGE, hash_package, library_versions
from cuffless.common.errors import CufflessError
from cuffless.common.user_code import UserCode, activate, active_code, library_version

# The working folder, the imported modules and the global random generators belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class Caller(NamedTuple):
    """`token` differs for each series of tasks, so that a worker checks itself once for each."""

    folder: Path
    code: UserCode
    versions: dict[str, str]
    token: bytes

    @classmethod
    def here(cls) -> "Caller":
        return cls(Path.cwd(), active_code(), _versions() | active_code().libraries, os.urandom(8))


def serve(caller: bytes, function: bytes, batch: bytes) -> bytes:
    """`run_batch`, between pickles: they may hold the user's classes, which must be unpickled with the right code."""
    with _ONE_AT_A_TIME:
        folder, code, *_ = _admit(caller)
        activate(code)
        with chdir(folder):
            return cloudpickle.dumps(run_batch(pickle.loads(function), pickle.loads(batch)))


@lru_cache(maxsize=4)
def _admit(pickled: bytes) -> Caller:
    caller: Caller = pickle.loads(pickled)
    ours = {name: library_version(name) for name in caller.code.libraries} | _versions()
    for name, wanted in caller.versions.items():
        if (found := ours.get(name)) != wanted:
            raise CufflessError(
                f"A worker has {name} {found or 'not at all'}, and this command has {wanted}. Install the same "
                "versions on the workers, and restart them."
            )
    if any(path.stat().st_mtime > cuffless._IMPORTED_AT for path in PACKAGE.rglob("*.py")):
        raise CufflessError("cuffless was changed after a worker had imported it. Restart the workers.")
    if not caller.folder.is_dir():
        raise CufflessError(f"A worker cannot see {caller.folder}. Share that folder under the same path.")
    return caller


def _versions() -> dict[str, str]:
    """That of cuffless names its code, which may differ within a version number."""
    return library_versions() | {"cuffless": f"{cuffless.__version__}+{hash_package()[:12]}"}
