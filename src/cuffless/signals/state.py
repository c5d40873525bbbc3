"""What one stretch of signal hands to the next, so that both are read in the same way."""

from typing import Literal, NamedTuple

from cuffless.signals.filters import Signal

Polarity = Literal["upright", "inverted", "unclear"]


class QrsTemplate(NamedTuple):
    """The commonest QRS complex at unit length, and whether its maximum or its minimum is taken for the R peak."""

    shape: Signal
    upright: bool


class SignalState(NamedTuple):
    """The default knows nothing. A stretch starts from the state before it, and keeps what it cannot tell itself.

    Attributes:
        lead, qrs: The name of the ECG lead that gave the R peaks, and that lead's template.
        polarity: The way up that the PPG comes.
        delay: Seconds from an R peak to the steepest point of its pulse, as the rhythm last confirmed them.
    """

    lead: str | None = None
    qrs: QrsTemplate | None = None
    polarity: Polarity = "unclear"
    delay: float | None = None
