"""Finds a demodulator for a window, with no earlier one to start from."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..dsp.carrier import Carrier
from ..dsp.clock import is_staggered
from ..dsp.demodulator import State
from ..dsp.equaliser import Equaliser, correlations
from ..dsp.score import Score
from ..dsp.signals import Symbols, power
from ..dsp.taps import Taps
from ..estimation.constellation import Constellation
from . import lock
from .adaptation import Adaptation
from .frequency import FEWEST_SYMBOLS, CoarseEstimate, find_frequency, find_gain
from .radius_directed import equalise_by_radii
from .search import HALF_LENGTH, Search, is_improper, same_source
from .whitening import empty_share, find_band, is_flat
from .window import Window, line_of

# No equaliser fills a band that has more than this share empty.
MOST_EMPTY = 0.2
# A pulse without a roll-off has no clock tone, but its band stands this far above the noise.
LEAST_BAND_CONTRAST = 2
# In symbols: a window this short is also tried with a plain equaliser of this half-length.
FEW_SYMBOLS, PLAIN_HALF_LENGTH = 512, 2
# In dB. Trials whose SNRs differ by less have found the same equaliser.
SAME_SNR = 0.1
# The equaliser is initialised by least squares on the search's output, in so many steps. That
# output counts as noisy by this share of its power, which keeps needless taps switched off.
INITIAL_STEPS, INITIAL_NOISE = 3, 0.1
# So many symbols show whether they are a tone.
TONE_SYMBOLS = 1024


class Effort(NamedTuple):
    """The most that acquisition may spend on one polarisation."""

    symbols: int
    starts: int
    """Of the search for the equaliser."""
    starts_if_white: int
    """One polarisation with a flat spectrum has no echoes, and at most a delay or dispersion."""
    trials: int
    """Demodulators that are adapted to the end."""
    radius_directed: int
    """Runs of radius-directed equalisation."""


class Acquisition:
    def __init__(self, window: Window, points: Constellation, effort: Effort) -> None:
        self._window, self._points, self._effort = window, points, effort
        self.failure = lock.NO_POINTS if self._window.has_clock else lock.NO_CLOCK
        """Why `find` has found nothing."""

    def find(self) -> list[Adaptation]:
        """An output for each polarisation that locks, if only between dropouts; or none."""
        if self._window.usable.sum() < FEWEST_SYMBOLS or not self._streams.std(axis=1).all():
            self.failure = lock.NO_SIGNAL
            return []
        if self._window.has_clock and empty_share(self._streams) > MOST_EMPTY:
            self.failure = lock.NARROW
            return []
        if not self._window.has_clock and self._band[1] < LEAST_BAND_CONTRAST:
            return []
        if self._window.clock and not self._points.is_real:
            samples = self._window.samples()
            if (line := line_of(samples)) or is_staggered(samples):
                self.failure = lock.PASSBAND if line else lock.STAGGERED
                return []
        if self._window.has_clock and any(self._tones):
            # The search goes on, since whitening may bring out a signal under the tone.
            self.failure = lock.REPEATS
        outputs: list[Adaptation] = []
        for _ in self._window.inputs:
            output = self._best(outputs[0].demodulator.equalised if outputs else None)
            if output is None:
                return []
            outputs.append(output)
            self.failure = lock.ONE_SOURCE
        if outputs[1:] and lock.are_sums(*(output.demodulator.symbols for output in outputs)):
            self.failure = lock.SUMS
            return []
        return sorted(outputs, key=lambda output: output.own)

    def _best(self, other: Symbols | None) -> Adaptation | None:
        """The first trial that locks; at a low SNR the best one, once two trials agree on it.

        ``other`` is the polarisation that has been found already.
        """
        best: Adaptation | None = None
        for trial in islice(self._trials(other), self._effort.trials):
            if not (trial.run() or trial.locks_without_dropouts()):
                is_telling = (
                    other is None and self._window.has_clock and not self.failure.is_lasting
                )
                if trial.failure and is_telling:
                    self.failure = trial.failure
            elif other is None or not same_source(trial.demodulator.equalised, other):
                lead = trial.model.snr_db - best.model.snr_db if best else np.inf
                best = trial if lead > 0 else best
                if abs(lead) < SAME_SNR or not trial.has_low_snr:
                    return best if trial.has_low_snr else trial
        return best or self._plain()

    def _plain(self) -> Adaptation | None:
        """A few symbols cannot bear the taps that chance switches on, so only the nearest adapt."""
        if len(self._window) > FEW_SYMBOLS or self._window.inputs.shape[:2] != (1, 1):
            return None
        if self._tones[0] or not (coarse := self._coarse(self._streams[0])):
            return None
        values = np.pad([[[1 / coarse.gain]]], ((0, 0), (0, 0), (PLAIN_HALF_LENGTH,) * 2))
        carrier = Carrier(np.zeros(len(self._window)), coarse.frequency, coarse.step_variance)
        state = State(Taps(values.astype(np.complex64), len(self._window)), carrier)
        trial = Adaptation(self._window, 0, state, coarse.model, is_plain=True)
        return trial if trial.run() else None

    def _trials(self, other: Symbols | None) -> Iterator[Adaptation]:
        """Starts at which the points begin to show; the cheapest to find come first."""
        for stream, is_tone in zip(self._streams, self._tones, strict=True):
            if not is_tone and (other is None or not same_source(stream, other)):
                without_offset = find_gain(stream * self._window.usable, self._points)
                if coarse := without_offset or self._coarse(stream):
                    yield (trial := self._trial(*self._least_squares(stream), coarse))
                    if self._points.is_real and not self._window.is_real:
                        yield from self._real_trials(trial)
        if not self._window.has_clock:
            return
        runs = 0
        starts = self._effort.starts_if_white if self.is_white else self._effort.starts
        for symbols, is_by_kurtosis in self._search.outputs(starts, other):
            if _is_tone(symbols):
                continue
            if coarse := self._coarse(symbols):
                yield self._trial(*self._least_squares(symbols), coarse)
            elif is_by_kurtosis and runs < self._effort.radius_directed:
                runs += 1
                own, equaliser = self._least_squares(symbols)
                equalise_by_radii(equaliser, self._window.usable, self._window.is_real)
                # An output that collapses onto a line has sharp rings too.
                is_line = is_improper(equaliser.output[None]) and not self._points.is_real
                is_void = is_line or _is_tone(equaliser.output)
                if not is_void and (coarse := self._coarse(equaliser.output)):
                    yield self._trial(own, equaliser, coarse)

    def _real_trials(self, first: Adaptation) -> Iterator[Adaptation]:
        """Real points show their carrier even through echoes, so the search can then be real."""
        usable, carrier = self._window.usable, first.demodulator.carrier
        along_line = first.demodulator.symbols.real[None] + 0j
        search = Search(along_line, self._points, usable, is_real=True)
        for symbols, _ in search.outputs(self._effort.starts, None):
            if coarse := find_gain(symbols * usable, self._points):
                coarse = replace(
                    coarse, frequency=carrier.frequency, step_variance=carrier.step_variance
                )
                yield self._trial(*self._least_squares(symbols * carrier.phasors), coarse)

    @cached_property
    def is_white(self) -> bool:
        return len(self._streams) == 1 and is_flat(self._streams[0])

    @cached_property
    def _streams(self) -> np.ndarray:
        return self._window.streams()

    @cached_property
    def _tones(self) -> list[bool]:
        return [_is_tone(stream) for stream in self._streams]

    @cached_property
    def _band(self) -> tuple[float, float]:
        return find_band(self._window.samples())

    @cached_property
    def _search(self) -> Search:
        return Search(self._streams, self._points, self._window.usable, self._window.is_real)

    def _coarse(self, symbols: Symbols) -> CoarseEstimate | None:
        find = find_gain if self._window.is_real else find_frequency
        return find(symbols * self._window.usable, self._points)

    def _least_squares(self, symbols: Symbols) -> tuple[int, Equaliser]:
        """The polarisation most like ``symbols``, and the equaliser that gives them, undelayed."""
        padded = np.pad(self._streams, ((0, 0), (HALF_LENGTH,) * 2))
        likeness = abs(correlations(padded, symbols)) ** 2
        target = np.roll(symbols, int(likeness.sum(axis=0).argmax()) - HALF_LENGTH)
        own, level = int(likeness.sum(axis=1).argmax()), power(target)
        equaliser = Equaliser.zeros(self._window.regressors(own, self._points), HALF_LENGTH)
        for _ in range(INITIAL_STEPS):
            score = Score(target - equaliser.output, np.ones(len(target), np.float32), level)
            equaliser.update(score, INITIAL_NOISE * level)
        return own, equaliser

    def _trial(self, own: int, equaliser: Equaliser, coarse: CoarseEstimate) -> Adaptation:
        frequency = self._unaliased(coarse.frequency)
        carrier = Carrier(np.zeros(len(self._window)), frequency, coarse.step_variance)
        state = State(equaliser.taps.scaled(1 / coarse.gain), carrier)
        return Adaptation(self._window, own, state, coarse.model)

    def _unaliased(self, frequency: float) -> float:
        """Of the offsets that the symmetry makes alike, the one nearest to the band's centre."""
        if self._window.clock is None:
            return frequency
        step = 1 / self._points.symmetry
        return frequency + step * round((self._band[0] - frequency) / step)


def _is_tone(symbols: Symbols) -> bool:
    """Its ring looks like points, but no equaliser could lock on it."""
    return lock.period_of(symbols[-TONE_SYMBOLS:]) < lock.SYMBOLS_A_TAP
