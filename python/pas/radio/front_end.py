"""From the samples of one frame to the equaliser's inputs."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .. import _radio, _recovery
from ..dsp.blanking import GAP_LENGTH, IMPULSE_POWER, blanked, unit_scale
from ..dsp.clock import Clock, resample
from ..dsp.equaliser import Regressor
from ..dsp.signals import Mask, Symbols, energies, power
from ..dsp.smoothing import smooth
from ..dsp.taps import MAX_HALF_LENGTH
from .waveform import Waveform

# A mean over n samples with less than this many times 1 / n of their power is taken for chance.
CHANCE_POWER = 10
# The taps on each side that the image gets. Most of it is gone before the equaliser.
IMAGE_HALF_LENGTH = 4
# Symbols that make one estimate of the level, the most estimates, and the deepest fade to undo.
LEVEL_SYMBOLS, MOST_LEVELS, DEEPEST_FADE = 256, 64, 1e-3
# Of the samples' power. With less in the signal's band, their peaks are another signal's.
LEAST_IN_BAND = 0.75
# Which of the regressors are wanted.
MAIN_REGRESSOR = (True, False, False, False)
ALL_REGRESSORS = (True,) * 4
# Over a frame's typical sample. Sums of stronger ones' fourth powers overflow single precision.
MOST_POWER = 1e14


@dataclass(frozen=True)
class Sync:
    """Synchronisation parameters: a frame's time and frequency, and the radio's impairments."""

    start: float
    """The sample of the stream at which the first symbol peaks."""
    period: float
    """Samples a symbol."""
    frequency: float
    """In cycles a sample, at the frame's middle."""
    inverted: bool = False
    """Whether the spectrum is. All else is then of the samples' conjugates."""
    chirp: float = 0
    """By how much the frequency, in cycles a symbol, rises each symbol."""
    scale: float = 1
    dc_offset: complex = 0
    """Of the scaled samples."""
    image: complex = 0
    """The share of their conjugate that an I/Q imbalance has added."""
    fades: bool = False
    """Whether the level changes within the frame, and is to be evened out."""

    def middle(self, length: int) -> float:
        """The sample halfway through a frame of so many symbols."""
        return self.start + length / 2 * self.period

    def after(self, length: int) -> "Sync":
        """Of the frame that follows one of so many symbols."""
        later = self.retuned(self.chirp * length, self.chirp)
        return replace(later, start=self.start + length * self.period)

    def retuned(self, offset: float, chirp: float) -> "Sync":
        """With a frequency that is higher by ``offset`` cycles a symbol, and this chirp."""
        return replace(self, frequency=self.frequency + offset / self.period, chirp=chirp)

    def delayed(self, middle: float, drift: float, length: int) -> "Sync":
        """With a frame's middle so many symbols later, and its length so many more."""
        start = self.start + (middle - drift / 2) * self.period
        return replace(self, start=start, period=self.period * (1 + drift / length))


class FrontEnd:
    """``samples`` begin at the stream's sample ``origin``."""

    def __init__(self, waveform: Waveform, samples: Symbols, origin: int) -> None:
        self._waveform, self._raw, self._origin = waveform, samples, origin
        self._samples = samples
        self._present: Mask | None = None
        self._terms: tuple[complex, complex, complex] = 1, 0, 0
        self.has_faded = False
        """Whether the last regressors had a level to even out."""

    def copy(self) -> "FrontEnd":
        return FrontEnd(self._waveform, self._raw, self._origin)

    def calibrated(self, sync: Sync) -> Sync:
        """With the level, DC offset and I/Q imbalance of these samples, found blindly."""
        scale = unit_scale(self._raw[::7])
        samples, present = self._blanked(scale, 0)
        samples = samples[present]
        if not (level := float(np.var(samples)) if samples.size else 0):
            return sync
        chance = CHANCE_POWER * sync.period / len(samples)
        dc = complex(samples.mean())
        samples = samples - dc
        # Noise and QAM are circular, so only the image correlates with their conjugate.
        circularity = complex(samples @ samples) / (len(samples) * level)
        image = circularity / (1 + max(1 - abs(circularity) ** 2, 0) ** 0.5)
        return replace(
            sync,
            scale=scale / level**0.5,
            dc_offset=dc / level**0.5 * (abs(dc) ** 2 > chance * level),
            image=image * (abs(circularity) ** 2 > 2 * chance),
        )

    def tune(self, sync: Sync) -> None:
        """Takes off the radio's faults and the frequency offset."""
        scale, dc, image = sync.scale, sync.dc_offset, sync.image
        self._samples, self._present = self._raw, None
        self._terms = scale, -image * scale, image * dc.conjugate() - dc
        self._mixed, mean, peak, zeros = _radio.mix(self._raw, *self._terms, -sync.frequency)
        if zeros >= GAP_LENGTH or not peak < IMPULSE_POWER * mean < MOST_POWER:
            self._samples, self._present = self._blanked(scale, dc)
            self._terms = 1, -image, 0
            self._mixed = _radio.mix(self._samples, *self._terms, -sync.frequency)[0]

    def clocked(self, sync: Sync) -> Sync:
        """With the symbol clock that the samples show, if they show one."""
        clock = Clock(sync.start - self._origin, sync.period)
        times = clock.times(self._waveform.length)
        clock = clock.found(resample(self._mixed[None], times, sync.period))
        return replace(sync, start=self._origin + clock.start, period=clock.period)

    def present(self, sync: Sync) -> Mask | None:
        """The symbols that fell into no gap and no impulse; None if all."""
        if self._present is None or self._present.all():
            return None
        times = self._times(sync)[MAX_HALF_LENGTH:-MAX_HALF_LENGTH]
        return self._present.take(np.rint(times).astype(np.intp), mode="clip")

    def regressors(self, sync: Sync, wanted: tuple[bool, ...] = ALL_REGRESSORS) -> list[Regressor]:
        """The matched filter at and between the symbols, and what is left of DC offset and image.

        So a channel without echoes needs one tap. Regressors that are not ``wanted`` are zero.
        """
        times, matched = self._times(sync), self._waveform.matched
        makers = (
            lambda: matched(self._mixed, times),
            lambda: matched(self._mixed, times + sync.period / 2),
            lambda: _recovery.phasors(times * (-2 * np.pi * sync.frequency)),
            lambda: matched(self._conjugate_mixed(sync), times),
        )
        main, between, dc, image = (
            make() if is_wanted else _zeros(len(times))
            for make, is_wanted in zip(makers, wanted, strict=True)
        )
        gains = _agc_gains(main) if sync.fades else None
        self.has_faded = gains is not None
        if gains is not None:
            main, between, dc, image = (own * gains for own in (main, between, dc, image))
        return [
            Regressor(main),
            Regressor(between, rank=1),
            Regressor(dc, rank=2, farthest=0),
            Regressor(image, rank=3, farthest=IMAGE_HALF_LENGTH),
        ]

    def missing_peaks(self, sync: Sync) -> float:
        """By how much the samples' kurtosis is less than that of pulses with the same symbols.

        The matched filter gives a clipped signal peaks again, so this shows clipping even where
        it has hit the known symbols as hard as the others. Noise and echoes only lower it.
        """
        times = self._times(sync)[MAX_HALF_LENGTH:-MAX_HALF_LENGTH]
        symbols = self._waveform.matched(self._mixed, times)
        samples = self._mixed[max(int(times[0]), 0) : int(times[-1])]
        if not power(symbols) > LEAST_IN_BAND * power(samples):
            return 0
        shaper = _radio.PulseShaper(self._waveform.pulse, _radio.PulseShaper.default_power)
        return _kurtosis(shaper.push(symbols / power(symbols) ** 0.5)) - _kurtosis(samples)

    def _conjugate_mixed(self, sync: Sync) -> Symbols:
        """What the mixer makes of the samples' conjugate."""
        direct, image, dc = np.conj(self._terms)
        return _radio.mix(self._samples, image, direct, dc, -sync.frequency)[0]

    def _times(self, sync: Sync) -> np.ndarray:
        times = sync.period * self._waveform.padded_places
        times += sync.start - self._origin
        return times

    def _blanked(self, scale: float, dc: complex) -> tuple[Symbols, Mask]:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = self._raw[None] * np.float32(scale)
        samples, present = blanked(scaled, np.full((1, 1), dc, np.complex64), MOST_POWER)
        return samples[0], present


@lru_cache(maxsize=4)
def _zeros(count: int) -> Symbols:
    return np.zeros(count, np.complex64)


def _kurtosis(samples: Symbols) -> float:
    return power(energies(samples)) / power(samples) ** 2


def _agc_gains(values: Symbols) -> np.ndarray | None:
    """An automatic gain control that looks both ways; None unless the level moves."""
    symbols = values[MAX_HALF_LENGTH:-MAX_HALF_LENGTH]
    count = min(max(len(symbols) // LEVEL_SYMBOLS, 1), MOST_LEVELS)
    size = len(symbols) // count
    levels = energies(symbols[: count * size]).reshape(count, size).mean(axis=1)
    logs = np.log(np.maximum(levels / (levels.mean() or 1), DEEPEST_FADE))
    tracks, evidence = smooth(logs[:, None], 1 / size)
    if not evidence.any():
        return None
    track = np.pad(tracks[:, 0], 1, "reflect", reflect_type="odd")
    centres = MAX_HALF_LENGTH + size * (np.arange(-1, count + 1) + 0.5)
    return np.interp(np.arange(len(values)), centres, np.exp(-track / 2)).astype(np.float32)
