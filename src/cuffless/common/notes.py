"""Notes are sentences for the user. Most say what changed a result; the rest are marked as asides."""


class Aside(str):
    """A note on routine work that asks nothing of the user. `cuffless beats` prints it, and `predict` does not."""

    __slots__ = ()


def prefixed(prefix: str, note: str) -> str:
    return type(note)(prefix + note)
