"""The learner interface, and the models and baselines. A model of your own needs only the names below."""

from cuffless.models.data import Beats, Calibration, Cohort, Estimates
from cuffless.models.interface import FittedModel, Learner

__all__ = ["Beats", "Calibration", "Cohort", "Estimates", "FittedModel", "Learner"]
