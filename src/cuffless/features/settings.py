"""A feature set: which columns a model sees, and what one row stands for."""

from typing import Any, Literal

from pydantic import Field

from cuffless.common.settings import Settings
from cuffless.features.derived import RHYTHM, needs_ecg
from cuffless.features.readings import READING_S


class OutlierRule(Settings):
    """A paper's rule that drops rows."""

    columns: list[str] | None = None
    """The features to judge by; by default all."""
    limit: float = Field(gt=0)
    """A row goes if any of them lies more than so many SDs from its mean."""
    per_subject: bool = False
    """Whether the mean and the SD are each subject's own."""


class WindowSettings(Settings):
    """The windows of signal that `rows: window` cuts."""

    signals: list[Literal["ecg", "ppg"]] = Field(default=["ecg", "ppg"], min_length=1, max_length=2)
    """The channels, in order."""
    seconds: float = Field(default=5, ge=1, le=600)
    """The length of a window."""
    fs: float = Field(default=125, ge=20, le=2000)
    """Its sampling rate in Hz."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.signals), round(self.seconds * self.fs)


class FeatureSettings(Settings):
    """The `features` group of the config."""

    name: str
    columns: list[str] = []
    """Features that a row must have. A row without one is set aside and counted."""
    optional: list[str] = []
    """Features that a row may lack. The training median is used instead."""
    paper_names: dict[str, str] = {}
    """The paper's name for each feature, for the report."""
    demographics: bool = False
    """Adds age, sex, height, weight and BMI where they are known."""
    rows: Literal["beat", "average", "reading", "window"] = "beat"
    """What a row stands for: one beat, an average of beats, a cuff reading, or a window of signal."""
    beats_per_row: int = Field(default=10, ge=2)
    """The beats in an average."""
    reading_window_s: float = Field(default=READING_S, gt=0)
    """A reading takes the medians of the features over this many seconds before it."""
    reading_interval_s: float = Field(default=120, gt=0)
    """Without a cuff, how often a reading is taken from the arterial line."""
    window: WindowSettings = WindowSettings()
    """The windows of signal."""
    default_height_cm: float = Field(default=170, ge=50, le=250)
    """For wave velocities, where the height is unknown."""
    outliers: OutlierRule | None = None
    """A paper's outlier rule."""

    @property
    def windows(self) -> WindowSettings | None:
        return self.window if self.rows == "window" else None

    @property
    def needs_ecg(self) -> bool:
        return any(map(needs_ecg, self.columns)) or (self.rows == "window" and "ecg" in self.window.signals)

    @property
    def signal_columns(self) -> list[str]:
        """The features that come from ECG and PPG."""
        return list(dict.fromkeys([*self.columns, *self.optional]))

    @property
    def computed_columns(self) -> list[str]:
        """Those, what the outlier rule looks at, and the rhythm."""
        judged = self.outliers.columns if self.outliers else None
        return list(dict.fromkeys([*self.signal_columns, *(judged or []), *RHYTHM]))


def window_settings(config: dict[str, Any]) -> dict[str, Any]:
    """For a step that needs nothing else of the features: under `windows` their settings, if rows are windows."""
    return {"windows": config["features"]["window"]} if config["features"]["rows"] == "window" else {}
