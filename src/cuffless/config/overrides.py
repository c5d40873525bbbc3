"""Reading a command line in Hydra's syntax, and expanding its sweeps."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from cuffless.common.errors import CufflessError
from cuffless.config.catalogue import Catalogue
from cuffless.integrations.hydra import parse_override

# A path is taken as typed: Hydra's grammar would stop at a bracket, an equals sign or an accent.
PATH_KEYS = ("output", "cache", "plugins", "dataset.path")


class Override(NamedTuple):
    key: str
    value: Any
    text: str
    delete: bool = False


def expand_overrides(words: Sequence[str], catalogue: Catalogue, multirun: bool) -> list[list[Override]]:
    """One list of overrides for each run."""
    choices = [_choices(word, catalogue, multirun) for word in words]
    for word, options in zip(words, choices, strict=True):
        if not options:
            raise CufflessError(f"'{word}' matches nothing. Check the pattern.")
        if len(options) > 1 and not multirun:
            raise CufflessError(f"'{word}' has several values. Add -m to run each, or write a list as [a,b].")
    return [list(combination) for combination in product(*choices)]


def _choices(word: str, catalogue: Catalogue, multirun: bool) -> list[Override]:
    key, equals, text = word.lstrip("+").partition("=")
    is_path = key in PATH_KEYS or (key.startswith("model") and key.endswith(".path"))
    if is_path and equals and text != "null" and not text.startswith(("'", '"')):
        swept = multirun and key.endswith(".path") and not Path(text).exists()
        return [Override(key, path, f"{key}={path}") for path in (text.split(",") if swept else [text])]
    parsed = parse_override(word, catalogue.choices)
    if isinstance(parsed, list):
        return [choice for text in parsed for choice in _choices(text, catalogue, False)]
    key, value, delete = parsed
    # As in a protocol's file, a list of models says which run.
    return [
        Override("model" if key == "models" and isinstance(value, list | str) else key, value, word, delete)
    ]
