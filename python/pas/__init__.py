"""Probabilistic amplitude shaping for GNU Radio, with a blind receiver."""

from . import _environment  # noqa: F401 (it checks the installation, so it comes first)

# isort: split
from . import _companion, link, paper  # noqa: F401
from ._build import VERSION as __version__  # noqa: F401
from ._moved import moved_module as __getattr__  # noqa: F401
from ._receiver import set_vector_target, vector_target, vector_targets
from .analysis.analyze import AnalysisError, BadFileWarning, analyze
from .captures import Stream, open_capture, read_capture
from .channel import Channel
from .display.block import monitor
from .estimation.alignment import Alignment, MismatchError, align
from .estimation.blocks import (
    abc_rate_probe,
    channel_source,
    estimator_cc,
    soft_demapper_cb,
    soft_demapper_cf,
)
from .estimation.constellation import (
    Constellation,
    apsk,
    as_constellation,
    ask,
    cross_qam,
    psk,
    qam,
)
from .estimation.fitting import Tracker, estimate, estimate_data_aided
from .estimation.metrics import Rates, demap, demap_bytes, rates, soft_symbols
from .estimation.model import FittedModel, LockVerdict, Model
from .link import *  # noqa: F403
from .radio.arrays import RadioLink
from .radio.blocks import radio_receiver, radio_transmitter
from .radio.devices import device_sink, device_source
from .radio.frame import RadioFrame
from .recovery.arrays import Recovery, recover
from .recovery.block import recovery_cc
from .report.result import Analysis, AnalyzedStream, FileError
from .shaping.distributions import maxwell_boltzmann
from .shaping.theory import awgn_rates, best_entropy, required_snr
from .shaping.waveform import Waveform, waveform
from .stream import window_block

__all__ = [
    "Alignment",
    "Analysis",
    "AnalysisError",
    "AnalyzedStream",
    "BadFileWarning",
    "Channel",
    "Constellation",
    "FileError",
    "FittedModel",
    "LockVerdict",
    "MismatchError",
    "Model",
    "RadioFrame",
    "RadioLink",
    "Rates",
    "Recovery",
    "Stream",
    "Tracker",
    "Waveform",
    "abc_rate_probe",
    "align",
    "analyze",
    "apsk",
    "as_constellation",
    "ask",
    "awgn_rates",
    "best_entropy",
    "channel_source",
    "cross_qam",
    "demap",
    "demap_bytes",
    "device_sink",
    "device_source",
    "estimate",
    "estimate_data_aided",
    "estimator_cc",
    "maxwell_boltzmann",
    "monitor",
    "open_capture",
    "paper",
    "psk",
    "qam",
    "radio_receiver",
    "radio_transmitter",
    "rates",
    "read_capture",
    "recover",
    "recovery_cc",
    "required_snr",
    "set_vector_target",
    "soft_demapper_cb",
    "soft_demapper_cf",
    "soft_symbols",
    "vector_target",
    "vector_targets",
    "waveform",
    "window_block",
]
__all__ += link.__all__
