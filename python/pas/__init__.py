"""Probabilistic amplitude shaping for GNU Radio, with a blind receiver."""

from . import _environment, link  # noqa: F401 (importing _environment checks the installation)
from ._receiver import set_vector_target, vector_target, vector_targets
from .alignment import Alignment, align
from .blocks import abc_rate_probe, channel_source, estimator_cc, soft_demapper_cf
from .captures import open_capture, read_capture
from .constellation import Constellation, as_constellation, ask, cross_qam, psk, qam
from .estimation import estimate, estimate_data_aided
from .link import *  # noqa: F403
from .metrics import Rates, demap, rates
from .model import FittedModel, Model
from .monitoring import monitor
from .shaping import maxwell_boltzmann

__all__ = [
    "Alignment",
    "Constellation",
    "FittedModel",
    "Model",
    "Rates",
    "abc_rate_probe",
    "align",
    "as_constellation",
    "ask",
    "channel_source",
    "cross_qam",
    "demap",
    "estimate",
    "estimate_data_aided",
    "estimator_cc",
    "maxwell_boltzmann",
    "monitor",
    "open_capture",
    "psk",
    "qam",
    "rates",
    "read_capture",
    "set_vector_target",
    "soft_demapper_cf",
    "vector_target",
    "vector_targets",
]
__all__ += link.__all__
