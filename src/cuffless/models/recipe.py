"""All that decides a fit, apart from its rows. It is plain data, so that it can key the cache and go to a worker."""

from typing import Any, Literal, NamedTuple

from cuffless.models.scaling import Scaler
from cuffless.models.settings import ModelSettings, Selection


class Choices(NamedTuple):
    """What has been settled before a fit, on other rows than the fit's. The fit chooses the rest.

    Attributes:
        selected, scores: The features that the shared selection kept, and its score for each.
        scaler: For all of the cohort's features.
        terms, tuned: What forward selection and the grid search chose.
    """

    selected: list[str] | None = None
    scores: dict[str, float] | None = None
    scaler: Scaler | None = None
    terms: list[str] | None = None
    tuned: dict[str, Any] | None = None


class Recipe(NamedTuple):
    """
    Attributes:
        has_windows: Whether the rows are windows of signal, which a model may read in place of their features.
        calibrations: What will be known of a person: "beats" of arterial pressure, cuff "readings", or either.
        selection: The protocol's feature selection. The fit makes it, unless it is among the `choices`.
    """

    model: ModelSettings
    target: str = "sbp"
    seed: int = 0
    has_windows: bool = False
    calibrations: tuple[str, ...] = ("beats", "readings")
    selection: Selection | None = None
    choices: Choices = Choices()

    @property
    def for_new_people(self) -> bool:
        """Whether the model is to serve people whom it was not trained on, through a calibration."""
        return "readings" in self.calibrations or self.model.calibration == "offset"

    @property
    def training_rows(self) -> Literal["fold", "subject", "pool"]:
        """What the option `calibration` asks of a model that is trained on the test subjects' earlier rows."""
        if self.model.calibration == "personal":
            return "subject"
        return "pool" if self.model.calibration == "pooled" else "fold"
