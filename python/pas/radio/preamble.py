"""Finds preambles, at any level and frequency offset, and with the spectrum either way round.

A cheap screen comes first: products of neighbouring symbols, in which the offset cancels. Only the
few places that pass it are tried at every frequency.
"""

import math
from dataclasses import dataclass

import numpy as np

from .. import _radio, _recovery
from .._scipy import fft, special
from ..dsp.blanking import LARGEST_SCALE
from ..dsp.signals import Symbols, energies, interpolated_peak, peak_frequency
from .offset_search import OffsetSearch
from .waveform import Waveform

MAX_OFFSET = 0.3
"""In cycles a symbol, from the centre of a band. Further off, the matched filter loses too much."""

# How often noise passes the screen at one place, and then the test at one place and frequency.
SCREEN_CHANCE, TEST_CHANCE = 1e-3, 3e-8
# The screen adds up about so many products, so a short preamble needs more distances.
SCREEN_PRODUCTS, MOST_DISTANCES = 192, 6
# Of the places: the most that are tested. Only an interferer passes the screen more often.
MOST_TESTED = 0.01
# The longest segment that is searched at once, in symbols, and the samples that give its DC offset.
LONGEST_SEGMENT, DC_SAMPLES = 16_384, 512


@dataclass(frozen=True)
class Detection:
    start: float
    """The sample at which the first symbol peaks."""
    frequency: float
    """In cycles a symbol."""
    inverted: bool
    """Whether the samples are the conjugates of what was sent."""
    evidence: float
    """Against noise, in nats."""
    power: float
    """Of the correlation's peak. It compares only the detections of one segment."""


def evidence_of(coherence: float, count: int) -> float:
    """Minus the log of the chance that noise has this coherence with ``count`` known symbols."""
    return -(count - 1) * math.log1p(-min(coherence, 1 - 1e-6))


class PreambleDetector:
    """Looks through one segment of samples at a time, at two places a symbol."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform, preamble = waveform, waveform.preamble
        size = len(preamble)
        distances = range(1, min(SCREEN_PRODUCTS // size, MOST_DISTANCES) + 1)
        self._screens = {
            lag: preamble[lag:].conj() * preamble[:-lag] / (size - lag) ** 0.5 for lag in distances
        }
        self._least_score = special.gammainccinv(len(distances), SCREEN_CHANCE)
        self._least_coherence = 1 - TEST_CHANCE ** (1 / (size - 1))
        self._templates = np.array([preamble.conj(), preamble], complex)
        self._in_range = abs(fft.fftfreq(fft.next_fast_len(4 * size))) <= MAX_OFFSET
        self._offsets = OffsetSearch(waveform.samples_per_symbol, waveform.rolloff, 2 * size)

        # A frame completes the segment in which it begins, so no burst waits for later samples.
        symbols = int(np.clip(waveform.length - 2 * size, size, LONGEST_SEGMENT))
        rate = waveform.samples_per_symbol
        self.step = int(symbols * rate)
        """From the first sample of one segment to that of the next."""
        self.span = self.step + int(2 * size * rate)
        """The samples that a segment needs."""
        self._symbols = symbols
        self._times = rate * (np.arange(symbols + 2 * size) + np.array([[0], [0.5]]))

    def first(self, samples: Symbols) -> Detection | None:
        """The first preamble that begins within `step` samples. The central band comes first."""
        with np.errstate(all="ignore"):
            samples = _normalised(samples)
            centres = [0, *self._offsets.centres(samples)]
            found = [own for centre in centres if (own := self._first_near(samples, centre))]
        # A preamble also shows, more weakly, in the bands beside its own and as its I/Q image.
        near = len(self._waveform.preamble) * self._waveform.samples_per_symbol
        unrivalled = [
            own
            for own in found
            if not any(abs(it.start - own.start) < near and it.power > own.power for it in found)
        ]
        unrivalled.sort(key=lambda own: (abs(own.frequency) > MAX_OFFSET, own.start))
        return unrivalled[0] if unrivalled else None

    def _first_near(self, samples: Symbols, centre: float) -> Detection | None:
        if centre:
            samples = _radio.mix(samples, 1, 0, 0, -centre / self._waveform.samples_per_symbol)[0]
        filtered = self._waveform.matched(samples, self._times.ravel())
        filtered[~np.isfinite(filtered)] = 0
        places, inverted = self._screen(filtered)
        if not places.size:
            return None
        size, width = len(self._waveform.preamble), self._times.shape[1]
        products = self._products(filtered, places, inverted)
        peaks = self._spectra(products).max(axis=1, initial=0, where=self._in_range)
        coherences = peaks / (size * energies(products).sum(axis=1) + 1e-300)
        times = np.where(coherences > self._least_coherence, places % width, np.inf)
        if times.min() > self._symbols:
            return None
        # The first to pass may be an echo, or the preamble's flank.
        best = (peaks * (times < times.min() + size)).argmax()
        start, frequency = self._refined(filtered, places[best], inverted[best])
        evidence = evidence_of(coherences[best], size)
        return Detection(start, centre + frequency, bool(inverted[best]), evidence, peaks[best])

    def _screen(self, filtered: Symbols) -> tuple[np.ndarray, np.ndarray]:
        """Where a preamble may begin, in the matched filter's two phases laid end to end; and
        whether it would be inverted.
        """
        # With the magnitudes gone, neither the level nor an impulse counts.
        units = filtered * (1 / np.sqrt(energies(filtered) + np.finfo("f").tiny))
        width, size = self._times.shape[1], len(self._waveform.preamble)
        conjugates, scores = units.conj(), np.zeros((2, len(units) - size + 1), np.float32)
        for lag, taps in self._screens.items():
            scores += _recovery.filtered_energies(units[lag:] * conjugates[:-lag], taps)
        inverted, places = np.divmod(np.flatnonzero(scores > self._least_score), scores.shape[1])
        order = np.argsort(-scores[inverted, places])
        most = max(int(MOST_TESTED * len(filtered)), size)
        order = order[places[order] % width < width - size][:most]
        return places[order], inverted[order]

    def _products(self, filtered: Symbols, places: np.ndarray, inverted: np.ndarray) -> np.ndarray:
        symbols = filtered.take(places[:, None] + np.arange(len(self._templates[0])), mode="clip")
        return symbols * self._templates[inverted]

    def _spectra(self, products: np.ndarray) -> np.ndarray:
        return energies(fft.fft(products, len(self._in_range)))

    def _refined(self, filtered: Symbols, place: int, inverted: np.ndarray) -> tuple[float, float]:
        """The start and the frequency, between the places and the bins."""
        width = self._times.shape[1]
        halves = 2 * (place % width) + place // width + np.arange(-1, 2)
        places = halves % 2 * width + halves // 2
        spectra = self._spectra(self._products(filtered, places, inverted))
        peak = (spectra[1] * self._in_range).argmax()
        half = halves[0] + np.clip(interpolated_peak(spectra[:, peak], 1), 0, 2)
        start = float(half * self._waveform.samples_per_symbol / 2)
        return start, peak_frequency(spectra[1], self._in_range)[0]


def _normalised(samples: Symbols) -> Symbols:
    """Near unit size and without their DC offset, by medians that wild samples cannot move."""
    some = samples[:: max(len(samples) // DC_SAMPLES, 1) | 1]
    some = some[np.isfinite(some) & (some != 0)]
    if not some.size:
        return samples
    middle = len(some) // 2
    real, imaginary, size = np.partition([some.real, some.imag, abs(some)], middle)[:, middle]
    scale = min(1 / float(size), LARGEST_SCALE)
    return _radio.mix(samples, scale, 0, -scale * complex(real, imaginary), 0)[0]
