"""Seeded channels for the benchmarks."""

from typing import Any

import numpy as np
from gnuradio import pas
from numpy.typing import NDArray
from scipy.optimize import brentq

SYMBOLS = 20_000


def transmit(model: pas.Model, seed: int = 0, count: int = SYMBOLS) -> tuple[NDArray[Any], ...]:
    """Received symbols and their labels."""
    random = np.random.default_rng(seed)
    labels = random.choice(len(model.pmf), count, p=model.pmf)
    noise = random.normal(0, np.sqrt(model.noise_variance / 2), 2 * count).view(complex)
    return (model.gain * model.constellation.points[labels] + noise).astype(np.complex64), labels


def channel_at(
    points: pas.Constellation, pmf: NDArray[np.float64], abc_rate: float, gain: complex = 1
) -> pas.Model:
    """The Gaussian channel whose true parameters give this ABC rate."""

    def at(noise_db: float) -> pas.Model:
        return pas.Model(points, gain, abs(gain) ** 2 * 10 ** (noise_db / 10), pmf)

    def excess(noise_db: float) -> float:
        model = at(noise_db)
        return pas.rates(transmit(model, 2**31, 50_000)[0], model).abc_rate - abc_rate

    return at(brentq(excess, -30, 30, xtol=0.005))


def shaped_qam(size: int) -> pas.Model:
    """0.8 bit under uniform, at an ABC rate of 0.9."""
    qam = pas.qam(size)
    pmf = pas.maxwell_boltzmann(qam, qam.bits_per_symbol - 0.8)
    return channel_at(qam, pmf, 0.9, 0.3 + 0.1j)
