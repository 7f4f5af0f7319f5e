"""Finds the frequency offset and the gain of equalised symbols.

The usual estimator looks for a spectral line in the symbols' fourth power. Shaping removes that
line, because the rings of the constellation add to it with different signs. So exp(4jθ) is first
weighted by the fourth harmonic of the ring on which each symbol lies. At the right gain the rings
then add up, to a line at four times the offset.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from .. import _recovery
from .._scipy import fft, optimize, special
from ..dsp.signals import Symbols, peak_frequency, power
from ..estimation.constellation import Constellation
from ..estimation.fitting import estimate
from ..estimation.model import Model, core_of, shows_points

FEWEST_SYMBOLS = 100
"""Fewer show neither a line nor a lock."""

# In half spacings of the points: the noise on each axis that is assumed, which is that at an ABC
# rate of about 0.92, and that at which the points barely show.
TRIAL_DEVIATION, LARGEST_DEVIATION = 0.55, 0.8
# In half spacings: the step of the table of harmonics, and that between the rms values tried.
RADIAL_STEP, RMS_STEP = 0.05, 0.3
# Noise, and outer points that are sent more often than inner ones, raise the rms by this much.
RMS_MARGIN = 1.2
# Spectra are averaged over segments. Short ones tolerate phase noise, and long ones a low SNR.
# Each length has its FFT size, and the step variances to try if it gives the clearest line.
SEGMENTS = {256: (256, (5e-5, 6e-4)), 4096: (8192, (3e-6, 5e-5))}
# If the line has more than so many nats, so many symbols are enough to choose the gain.
CLEAR_LINE, ENOUGH_SYMBOLS = 200, 8192
# In nats. Chance gives a line this clear in one search of a thousand.
LINE_EVIDENCE = 7.0
_TRIAL_GAINS = 3
# SciPy transforms so many rows side by side, and any that are left over one by one.
_ROWS_AT_ONCE = 4
# In standard errors: a third moment that no symmetric distribution gives.
CLEAR_SKEW = 4


@dataclass(frozen=True)
class CoarseEstimate:
    """Of carrier and gain: good enough for the phase trellis to start from."""

    frequency: float
    step_variance: float
    gain: complex
    model: Model
    """Of the symbols divided by ``gain``."""


def half_spacing(points: Constellation) -> float:
    return points._core.spacing / 2


def trial_sizes(points: Constellation) -> np.ndarray:
    """The rms values that symbols from these points can have, at a gain of 1."""
    radii, step = abs(points.points), RMS_STEP * half_spacing(points)
    return np.arange(max(radii.min(), step), RMS_MARGIN * power(radii) ** 0.5 + step, step)


def trial_model(points: Constellation, rms: float, deviation: float) -> Model:
    """The Maxwell-Boltzmann model with this rms."""
    variance = (deviation * half_spacing(points)) ** 2
    levels = abs(points.points) ** 2

    def pmf(nu: float) -> np.ndarray:
        weights = np.exp(-nu * (levels - levels.min()))
        return weights / weights.sum()

    def excess(nu: float) -> float:
        return float(pmf(nu) @ levels) + variance - rms**2

    steepest = 1 / half_spacing(points) ** 2
    nu = 0 if excess(0) <= 0 else steepest
    if excess(steepest) < 0 < excess(0):
        nu = optimize.brentq(excess, 0, steepest)
    return Model(points, 1, variance * (1 if points.is_real else 2), pmf(nu))


def find_frequency(symbols: Symbols, points: Constellation) -> CoarseEstimate | None:
    """None if there is no line. The offset is known only modulo 1 / ``points.symmetry``."""
    if np.count_nonzero(symbols) < FEWEST_SYMBOLS or not power(symbols):
        return None
    rms = (power(symbols) * len(symbols) / np.count_nonzero(symbols)) ** 0.5
    radii = abs(symbols)
    harmonic = (symbols / np.maximum(radii, rms * 1e-6)) ** points.symmetry
    harmonics, sizes = _ring_harmonics(points), trial_sizes(points)
    step = RADIAL_STEP * half_spacing(points)
    lines = []
    for first in range(0, len(sizes), _ROWS_AT_ONCE):
        scales = (sizes[first : first + _ROWS_AT_ONCE, None] / rms / step).astype(np.float32)
        lines += _lines(harmonic * harmonics.take((radii * scales).astype(np.intp), mode="clip"))
    evidence, frequencies, segments = np.array(lines).T
    if evidence.max() < LINE_EVIDENCE + np.log(len(sizes)):
        return None
    frequency = frequencies[evidence.argmax()] / points.symmetry
    derotated = symbols * _recovery.phasors(-2 * np.pi * frequency * np.arange(len(symbols)))
    if evidence.max() > CLEAR_LINE:
        derotated = derotated[-ENOUGH_SYMBOLS:]

    # The outline of unshaped symbols gives the line at any gain, so the likelihood decides.
    trials = {*sizes[evidence.argsort()[-_TRIAL_GAINS:]], power(points.points) ** 0.5}
    found = []
    for size, deviation in product(trials, (TRIAL_DEVIATION, LARGEST_DEVIATION)):
        model = trial_model(points, size, deviation)
        trellis = _recovery.PhaseTrellis(core_of(model))
        for variance in SEGMENTS[segments[evidence.argmax()]][1]:
            fit = trellis.smooth(derotated * (size / rms), variance)[-1].sum()
            found.append((fit, CoarseEstimate(frequency, variance, rms / size, model)))
    fit, best = max(found, key=lambda pair: pair[0])
    return best if fit > LINE_EVIDENCE else None


def find_gain(symbols: Symbols, points: Constellation) -> CoarseEstimate | None:
    """The same for symbols without a frequency offset."""
    if np.count_nonzero(symbols) < FEWEST_SYMBOLS:
        return None
    model = estimate(symbols := symbols[symbols != 0], points)
    if points.is_real and not model.locked and (shows_points(model) or _is_skewed(symbols)):
        # Direct detection, whose mean is not its DC.
        model = estimate(symbols, points, gain_model="auto", dc=True)
    return CoarseEstimate(0, 0, model.mean_gain, at_unit_gain(model)) if model.locked else None


def at_unit_gain(model: Model) -> Model:
    """Of the symbols divided by the mean gain."""
    gain = model.mean_gain
    gains = model.gain / gain if model.gain_model == "per-point" else 1
    variance = model.noise_variance / abs(gain) ** 2
    return Model(model.constellation, gains, variance, model.pmf, dc=model.dc / gain)


def _is_skewed(symbols: Symbols) -> bool:
    scaled = symbols / power(symbols) ** 0.5
    return bool(abs(np.mean(scaled**2 * scaled.conj())) > CLEAR_SKEW * (6 / len(scaled)) ** 0.5)


@lru_cache(maxsize=8)
def _ring_harmonics(points: Constellation) -> Symbols:
    """The mean of exp(-j·symmetry·θ) at each radius, if all points are equally likely."""
    scaled = points.points / half_spacing(points)
    rings, ring_of = np.unique(abs(scaled).round(2), return_inverse=True)
    turns = np.zeros(len(rings), complex)
    np.add.at(turns, ring_of, np.exp(-1j * points.symmetry * np.angle(scaled)))
    extent = 5 * TRIAL_DEVIATION
    radii = np.arange(RADIAL_STEP / 2, rings[-1] + extent + RADIAL_STEP, RADIAL_STEP)
    harmonics, density = np.zeros(len(radii), complex), np.full(len(radii), 1e-4)
    for ring, turn, count in zip(rings, turns, np.bincount(ring_of), strict=True):
        near = slice(*np.searchsorted(radii, [ring - extent, ring + extent]))
        bell = np.exp(-((radii[near] - ring) ** 2) / (2 * TRIAL_DEVIATION**2))
        argument = radii[near] * ring / TRIAL_DEVIATION**2
        harmonics[near] += turn * bell * special.ive(points.symmetry, argument)
        density[near] += count * bell * special.i0e(argument)
    return (harmonics / density).astype(np.complex64)


def _lines(rows: np.ndarray) -> list[tuple[float, float, int]]:
    """Each row's clearest line: its evidence in nats, its frequency, and the segment's length."""
    best, levels = [(-np.inf, 0.0, 0)] * len(rows), [power(row) for row in rows]
    for segment, (size, _) in SEGMENTS.items():
        count = -(-rows.shape[1] // segment)
        length = rows.shape[1] // count
        spectra = fft.fft(rows[:, : count * length].reshape(len(rows), count, length), size)
        parts = spectra.view(spectra.real.dtype)
        squares = np.einsum("rsf,rsf->rf", parts, parts)
        for row in np.flatnonzero(levels):
            frequency, peak = peak_frequency(squares[row, ::2] + squares[row, 1::2])
            height = max(peak / (count * length * levels[row]), 1)
            # The Chernoff bound on a mean of exponential variables, for each of the bins.
            evidence = count * (height - 1 - np.log(height)) - np.log(length)
            best[row] = max(best[row], (evidence, frequency, segment))
    return best
