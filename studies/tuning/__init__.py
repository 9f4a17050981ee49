"""Tuning any algorithm plugin with Optuna, on runs that its test never sees."""

from surgbench.studies.tuning.sampler import GaussianProcessSampler
from surgbench.studies.tuning.session import TuningResult, tune

__all__ = ["GaussianProcessSampler", "TuningResult", "tune"]
