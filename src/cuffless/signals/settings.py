"""How beats are found."""

from typing import Literal

from pydantic import Field, field_validator

from cuffless.common.settings import Settings

# What describes a device belongs to a recording, and so is never saved with a model.
DEVICE_SETTINGS = ("ppg_delay", "ppg_latency", "ppg_polarity")
LONGEST_BODILY_ARRIVAL_S = 0.5  # To a finger. The rest of a longer arrival time is the monitor's.
CUFF_INFLATION = "cuff inflation"  # The reason of the beats under a cuff.
EXCLUDED = "excluded by an edit"
CUFF_FILLING_S = 8.0  # Before it stops the pulses, a filling cuff already delays them.
_LONGEST_DELAY_S = 60  # A larger number was meant as milliseconds.


class BeatSettings(Settings):
    """The `preprocess` group of the config. Each is also a flag of `cuffless beats` and `cuffless predict`."""

    detector: Literal["adaptive", "window_maximum", "mexican_hat"] = "adaptive"
    """Our beat detectors, or those of wang2014 (`window_maximum`) or sanuki2017 (`mexican_hat`)."""
    ppg_delay: float | None = None
    """Rough seconds from an R peak to the steepest point of its own pulse. By default the rhythm tells."""
    ppg_latency: float = 0.0
    """Seconds by which the device is known to delay the PPG. They are subtracted from the arrival times."""
    sawtooth: Literal["auto", "keep"] = "auto"
    """Whether to remove a monitor's sawtooth from the PPG's timing where one is found, or to keep it."""
    ppg_polarity: Literal["auto", "upright", "inverted"] = "auto"
    """Which way up the PPG was recorded."""
    trough: Literal["ending", "starting"] = "ending"
    """Whether DBP is the trough that ends the beat, or the one that starts it."""
    derivative: Literal["central", "fir"] = "central"
    """Central differences, or a least-squares FIR differentiator over 30 ms."""
    ppg_lowpass_hz: float = Field(default=8, ge=3)
    """The cut-off of the PPG's zero-phase low-pass filter."""
    ecg_lowpass_hz: float | None = Field(default=None, ge=10)
    """The same for the ECG, before R peaks are found."""
    abp_lowpass_hz: float | None = Field(default=None, ge=3)
    """The same for the arterial pressure, before it is read."""

    @field_validator("ppg_delay", "ppg_latency")
    @classmethod
    def _in_seconds(cls, delay: float | None) -> float | None:
        if delay is not None and abs(delay) > _LONGEST_DELAY_S:
            raise ValueError(
                f"{delay:g} is not a number of seconds from -{_LONGEST_DELAY_S} to {_LONGEST_DELAY_S}. "
                "Give it in seconds, not milliseconds, or leave it out"
            )
        return delay
