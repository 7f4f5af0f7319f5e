"""The channel that the benchmarks run on."""

from gnuradio import pas
from simulation import channel_at

SYMBOLS = 20_000


def shaped_qam(size: int) -> pas.Model:
    """0.8 bit under uniform, at an ABC rate of 0.9."""
    qam = pas.qam(size)
    return channel_at(qam, 0.9, pas.maxwell_boltzmann(qam, qam.bits_per_symbol - 0.8), 0.3 + 0.1j)
