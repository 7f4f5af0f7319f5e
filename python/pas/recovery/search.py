"""Equalises well enough for the points to show, before the carrier is known.

Whitening leaves an all-pass filter, and a rotation between polarisations. The kurtosis finds
these for symbols that are far from Gaussian. Shaped symbols are close to Gaussian, so they need
another contrast function: on a grid, the mean of the Bessel function -J₀(π·r / gain) of the radii
is positive, at any frequency offset. This Bessel contrast shows only near the answer, so its
ascent is tried from many starts. Both ascents are Hyvärinen's fixed-point iteration, FastICA.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from .. import _recovery
from .._scipy import special
from ..dsp.equaliser import correlations, useful_half_length
from ..dsp.signals import Mask, Symbols, energies, power
from ..estimation.constellation import Constellation
from .frequency import half_spacing, trial_sizes
from .whitening import all_passes, whitened

HALF_LENGTH = 24
"""Of the taps that are searched."""

# The half-length at each step of an ascent. Short filters converge from further away.
FIRST_STEPS, LATER_STEPS = (3, 3, 3), (3, 4, 6, 8, 12, 12)
# The kurtosis is tried with few taps first: on data from a short shift register, many taps can
# mix symbols into something flatter than they are.
KURTOSIS_STEPS = ((2, 2, 2, 3, 3, 3), (6, 8, 12, HALF_LENGTH, HALF_LENGTH, HALF_LENGTH))
# The most power by which a step may move the output, and the least that is worth another.
LONGEST_STEP, SHORTEST_STEP = 0.06, 2e-5
# In standard deviations: a Bessel contrast worth a longer ascent, and one worth a try at lock.
PROMISING, CLEAR = 4.5, 6.0
# The kurtosis is of use if it is this many standard deviations from a Gaussian's. The ascent
# alone takes that of Gaussian symbols to about 6.
KURTOSIS_SIGNIFICANCE = 7.5
# Starts that take their first steps together, and how many of the best of them go on.
BATCH, FINALISTS = 12, 2
# The rms of each of the nearest three taps of a start that is drawn at random.
SCATTER = 0.12
# Tables cover radii up to this many times the rms, in this many bins.
EXTENT, BINS = 4.5, 2048
# Two outputs that correlate more than this carry the same source.
SAME_SOURCE = 0.3
# In standard deviations, the correlation with the conjugate that calls for its own taps.
IMPROPER = 6.0
# The noise of shaped symbols near an ABC rate of 0.92, as a share of their power: this over the
# mean energy of the points in half spacings, but at most that.
TRIAL_NOISE, MOST_NOISE = 1.7, 0.05
_ROTATIONS = 14


@dataclass(frozen=True)
class Contrasts:
    """Functions G of the radius, whose mean is to be extreme. Shape (functions, bins)."""

    values: np.ndarray
    gradients: np.ndarray
    """The gradient of G, over the symbol."""
    curvatures: np.ndarray
    """The gradient's derivative."""


@lru_cache(maxsize=8)
def _contrasts(points: Constellation, is_real: bool) -> Contrasts:
    """The kurtosis, and then the Bessel contrast at each gain."""
    radii = (np.arange(BINS) + 0.5) * (EXTENT / BINS)
    sizes = trial_sizes(points) if _is_grid(points) else np.zeros(0)
    waves = np.pi * sizes[:, None] / half_spacing(points)
    even, odd = (np.cos, np.sin) if is_real else (special.j0, special.j1)
    bessels = -even(waves * radii)
    tables = (
        [radii**4, *(bessels + np.exp(-(waves**2) / (2 if is_real else 4)))],
        [radii**2, *(waves * odd(waves * radii) / radii)],
        [(3 if is_real else 2) * radii**2, *(-(waves**2) * bessels / (1 if is_real else 2))],
    )
    return Contrasts(*(np.array(table, np.float32) for table in tables))


def _is_grid(points: Constellation) -> bool:
    levels = points.points / half_spacing(points)
    axes = levels.real if points.is_real else levels.view(float)
    return bool(np.allclose(axes % 2, 1, atol=0.01))


def same_source(first: Symbols, second: Symbols) -> bool:
    """Whether one is much like the other, or its conjugate, at any lag."""
    padded = np.pad([second, second.conj()], ((0, 0), (2 * HALF_LENGTH,) * 2))
    likeness = abs(correlations(padded, first)).max() / (power(first) * power(second)) ** 0.5
    return bool(likeness > SAME_SOURCE + 4 / len(first) ** 0.5)


class Search:
    """On ``streams`` of shape (polarisations, n), at one sample a symbol."""

    def __init__(
        self, streams: np.ndarray, points: Constellation, usable: Mask, is_real: bool
    ) -> None:
        self._polarisations, self._count = streams.shape
        self._is_real, self._weights = is_real, None if usable.all() else usable.astype("f")
        self._used = max(int(usable.sum()), 1)
        self._contrasts = _contrasts(points, is_real)
        streams = streams - streams.mean(axis=1, keepdims=True)
        noise = TRIAL_NOISE * half_spacing(points) ** 2 / power(points.points)
        self._all_passes = all_passes(streams, HALF_LENGTH, min(noise, MOST_NOISE))
        if not points.is_real and is_improper(streams):
            streams = np.concatenate([streams, streams.conj()])
        white = whitened(streams)
        self._white = np.pad(white.real + 0j if is_real else white, ((0, 0), (HALF_LENGTH,) * 2))
        self._near = {
            half_length: np.ascontiguousarray(
                self._white[:, HALF_LENGTH - half_length : HALF_LENGTH + half_length + self._count]
            )
            for half_length in {*FIRST_STEPS, *LATER_STEPS, *chain(*KURTOSIS_STEPS)}
        }

    def outputs(self, starts: int, other: Symbols | None) -> Iterator[tuple[Symbols, bool]]:
        """Equalised symbols that may be worth a try at lock, from at most so many starts.

        Each comes with whether the kurtosis has found it. ``other`` is the polarisation that has
        been found already.
        """
        for symbols, is_by_kurtosis in self._outputs(islice(self._starts(other), starts)):
            if other is None or not same_source(symbols, other):
                yield symbols, is_by_kurtosis

    def _outputs(self, starts: Iterator[np.ndarray]) -> Iterator[tuple[Symbols, bool]]:
        batch = list(islice(starts, BATCH))
        for taps in batch[: 2 * self._polarisations]:
            for steps in KURTOSIS_STEPS:
                taps = self._ascend(taps, 0, steps)
                if not self._kurtosis_shows(taps):
                    break
                yield self._from_kurtosis(taps), True
        while batch and len(self._contrasts.values) > 1:
            ascended = [self._ascend_bessel(start, FIRST_STEPS) for start in batch]
            for height, taps in sorted(ascended, key=lambda pair: -pair[0])[:FINALISTS]:
                if height > PROMISING:
                    height, taps = self._ascend_bessel(taps, LATER_STEPS)
                    if height > CLEAR:
                        yield self._output(taps), False
            batch = list(islice(starts, BATCH))

    def _from_kurtosis(self, taps: np.ndarray) -> Symbols:
        """The answer is white, so whitening it again takes off half of the kurtosis's error."""
        symbols = whitened(self._output(taps)[None])[0]
        taps = correlations(self._white, symbols)
        if len(self._contrasts.values) > 1:
            height, better = self._ascend_bessel(taps, (*LATER_STEPS[2:], HALF_LENGTH, HALF_LENGTH))
            if height > CLEAR:
                return self._output(better)
        return symbols

    def _starts(self, other: Symbols | None) -> Iterator[np.ndarray]:
        mixes = self._mixes(other)
        if other is not None:
            # The other's filter with its inputs swapped and reversed in time is orthogonal to it.
            # So is the same filter behind the other rotation, if both share their echoes.
            taps = correlations(self._white, other)[:2]
            yield self._start(np.array([-taps[1, ::-1], taps[0, ::-1]]).conj())
            yield self._start(np.outer(mixes[0], np.linalg.svd(taps)[2][0]))
        for all_pass in self._all_passes:
            for mix in mixes:
                yield self._start(np.outer(mix, all_pass))
        random = np.random.default_rng(0)
        while True:
            after = SCATTER * random.standard_normal(6).view(complex) / 2**0.5
            all_pass = np.pad([*-after[::-1].conj(), 1, *after], HALF_LENGTH - 3)
            yield self._start(np.outer(mixes[random.integers(len(mixes))], all_pass))

    def _mixes(self, other: Symbols | None) -> np.ndarray:
        """Weights of the polarisations."""
        if self._polarisations == 1:
            return np.ones((1, 1))
        if other is not None:
            return np.linalg.svd(correlations(self._white, other)[:2])[0].T[1:]
        # A spiral over half of the Poincaré sphere: the other half has the other source.
        steps = np.arange(_ROTATIONS)
        tilts = np.arccos(1 - steps / (_ROTATIONS - 1)) / 2
        turns = np.pi * (steps if self._is_real else (3 - 5**0.5) * steps)
        return np.column_stack([np.cos(tilts), np.sin(tilts) * np.exp(1j * turns)])

    def _start(self, taps: np.ndarray) -> np.ndarray:
        if self._is_real:
            taps = (taps * np.exp(-0.5j * np.angle((taps**2).sum()))).real
        return np.pad(taps, ((0, len(self._white) - len(taps)), (0, 0))).astype(np.complex64)

    def _output(self, taps: np.ndarray) -> Symbols:
        return _recovery.filter(self._white, taps[None], self._count)

    def _binned(self, taps: np.ndarray) -> tuple[Symbols, float, np.ndarray, np.ndarray]:
        """The output at unit power, its former rms, each symbol's bin, and each bin's share."""
        symbols = self._output(taps)
        if self._weights is not None:
            symbols *= self._weights
        rms = (power(symbols) * self._count / self._used) ** 0.5 or 1
        symbols *= 1 / rms
        bins = np.minimum(np.sqrt(energies(symbols)) * (BINS / EXTENT), BINS - 1).astype(np.intp)
        shares = np.bincount(bins, minlength=BINS).astype(np.float32)
        shares[0] -= self._count - self._used
        return symbols, rms, bins, shares / self._used

    def _kurtosis_shows(self, taps: np.ndarray) -> bool:
        gaussian, variance = (3, 24) if self._is_real else (2, 4)
        excess = self._contrasts.values[0] @ self._binned(taps)[3] - gaussian
        return abs(excess) > KURTOSIS_SIGNIFICANCE * (variance / self._used) ** 0.5

    def _bessel_contrast(self, taps: np.ndarray) -> tuple[float, int]:
        """The highest Bessel contrast in standard deviations, and its index."""
        shares, values = self._binned(taps)[3], self._contrasts.values[1:]
        heights = values @ shares * np.sqrt(self._used / (values**2 @ shares))
        # A sharp outline raises the contrast too, but only at the largest gains.
        best = int((heights * np.arange(3, len(heights) + 3) ** 0.5).argmax())
        return float(heights[best]), best + 1

    def _ascend_bessel(self, taps: np.ndarray, steps: tuple[int, ...]) -> tuple[float, np.ndarray]:
        taps = self._ascend(taps, self._bessel_contrast(taps)[1], steps)
        return self._bessel_contrast(taps)[0], taps

    def _ascend(self, start: np.ndarray, contrast: int, steps: tuple[int, ...]) -> np.ndarray:
        gradients, curvatures = (
            self._contrasts.gradients[contrast],
            self._contrasts.curvatures[contrast],
        )
        squares = self._contrasts.gradients[0]
        taps = start.copy()
        for half_length in steps:
            symbols, rms, bins, shares = self._binned(taps)
            linear = float((gradients * squares) @ shares)
            curvature = linear - float(curvatures @ shares)
            # The Bessel contrast is maximised; the kurtosis may be above a Gaussian's or below.
            curvature = abs(curvature) if contrast else curvature
            if not curvature:
                break
            errors = symbols * (gradients - linear).take(bins)
            step = correlations(self._near[half_length], errors) * (
                self._count / self._used / curvature
            )
            near = np.s_[:, HALF_LENGTH - half_length : HALF_LENGTH + half_length + 1]
            taps *= 1 / rms
            if half_length > FIRST_STEPS[0]:
                # Far taps that stand no higher than their noise are left as they were.
                noise = power(errors) / (curvature**2 * self._used) + 1e-30
                distances = np.abs(np.arange(-half_length, half_length + 1))
                for own in step:
                    needed = useful_half_length(abs(own) ** 2 / noise, distances)
                    own[distances > max(needed, FIRST_STEPS[0])] = 0
            length = power(step) * step.size
            taps[near] += step * min(1, (LONGEST_STEP / (length + 1e-30)) ** 0.5)
            if length < SHORTEST_STEP and half_length == steps[-1]:
                break
        return taps


def is_improper(streams: np.ndarray) -> bool:
    """Whether I and Q differ in power, or are correlated."""
    padded = np.pad(streams.conj(), ((0, 0), (HALF_LENGTH,) * 2))
    peak = max(abs(correlations(padded, stream)).max() for stream in streams)
    return bool(peak > IMPROPER * power(streams) * (2 / streams.shape[1]) ** 0.5)
