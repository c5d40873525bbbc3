"""Saying in one line what went wrong, and where, in code that is not ours to word."""

import traceback
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.common.user_code import active_code


def describe_failure(error: BaseException) -> str:
    """Its kind, its first line, and the last place in a user's module that it passed through."""
    if isinstance(error, CufflessError):
        return str(error)
    first = (str(error).strip().splitlines() or [""])[0].rstrip(".")
    files = {source.path for source in active_code().modules.values()}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename) in files]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}{': ' * bool(first)}{first}{place}"
