"""The errors that a user can mend, and helpers that word them."""

from collections.abc import Iterable
from difflib import get_close_matches


class CufflessError(ValueError):
    """Bad input or settings. The message names the cause and the remedy; the command prints it alone."""


class UnsuitableDataError(CufflessError):
    """The recordings are readable but cannot support this protocol, for instance by being too short."""


class AnnotationError(CufflessError):
    """A fault in the user's own table of events, readings or edits. It stops a run, where a bad recording does not."""


def unknown_choice(what: str, value: object, choices: Iterable[str]) -> CufflessError:
    """The error for a misspelt name, with the nearest valid one and the full list."""
    valid = sorted(choices)
    nearest = get_close_matches(str(value), valid, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return CufflessError(f"Unknown {what} '{value}'.{hint} Valid choices: {', '.join(valid)}.")


def abridge(items: Iterable[object], limit: int = 8) -> str:
    """List items in a sentence, counting those past the first few."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest
