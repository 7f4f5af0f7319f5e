"""Sets samples to zero that hold no signal: gaps, impulses, and values that are not finite."""

import numpy as np

from .._scipy import ndimage
from .signals import Mask, energies

# A sample is an impulse if it has this many times the power that a tenth of the samples exceed.
IMPULSE_POWER = 30
# So many samples of exactly zero in a row are a gap. A coarse converter gives shorter runs.
GAP_LENGTH = 32
# The largest factor that single precision holds.
LARGEST_SCALE = 1e38


def unit_scale(samples: np.ndarray) -> float:
    """The factor that makes the median magnitude 1, so that squares fit in single precision."""
    sizes = abs(samples[np.isfinite(samples) & (samples != 0)].astype(complex))
    return min(1 / float(np.median(sizes)), LARGEST_SCALE) if sizes.size else 1


def blanked(
    samples: np.ndarray, dc_offsets: np.ndarray, most_power: float = np.inf
) -> tuple[np.ndarray, Mask]:
    """The rows of ``samples`` less their DC offsets, and which columns were not blanked."""
    raw = samples
    with np.errstate(over="ignore", invalid="ignore"):
        samples = samples - dc_offsets if dc_offsets.any() else samples
        levels = sum(map(energies, samples[1:]), energies(samples[0]))
    some = levels[:: max(len(levels) // 1024, 1) | 1]
    some = np.sort(some[(some > 0) & (some < most_power)])
    present = levels <= (IMPULSE_POWER * some[some.size * 9 // 10] if some.size else 0)
    # Every gap holds one of these samples, so most input needs no closer look.
    if not raw[0, ::GAP_LENGTH].all():
        present &= ~ndimage.binary_opening(~raw.any(axis=0), np.ones(GAP_LENGTH))
    return samples if present.all() else np.where(present, samples, 0), present
