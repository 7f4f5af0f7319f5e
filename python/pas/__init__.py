"""Probabilistic amplitude shaping for GNU Radio, with a blind receiver."""

from ._receiver import set_vector_target, vector_target, vector_targets

__all__ = ["set_vector_target", "vector_target", "vector_targets"]
