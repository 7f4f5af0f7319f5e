"""Corrects each symbol with filters that were fitted without it, so that training flatters nothing.

The symbols are split into folds, as in cross-validation. The carrier needs none: its smoother
leaves each symbol out of its own phase.

A short pattern needs more, since a filter can predict its symbols from their neighbours, and so
average noise away. The channel is then fitted instead, which has no such freedom. The equaliser
is trained on a surrogate: random symbols through that channel, with the capture's own residual.
"""

from dataclasses import replace

import numpy as np

from ..dsp.demodulator import Demodulator
from ..dsp.equaliser import Equaliser, Regressor, constant_regressor
from ..dsp.reference import Known
from ..dsp.score import Score
from ..dsp.signals import Mask, Symbols, power
from ..dsp.taps import MAX_HALF_LENGTH
from .pattern import Pattern
from .training import Training, without
from .window import Window

# A fold's symbols come in runs of so many, since noise may be coloured.
FOLDS, RUN_LENGTH = 8, 32
# The half-lengths of the channel, and of its images from I/Q imbalance and skew.
CHANNEL_HALF_LENGTH, IMAGE_HALF_LENGTH = 32, 2
# Newton steps that bring the channel and the surrogate's equaliser to the first fold.
FIRST_STEPS = 5


def held_out(outputs: list[Training], pattern: Pattern) -> np.ndarray:
    """The symbols, with a row for each output."""
    symbols = np.empty((len(outputs), len(outputs[0].window)), np.complex64)
    if pattern.is_predictable:
        surrogate = _Surrogate(outputs, pattern)
        for fold in _folds(np.arange(symbols.shape[1])):
            surrogate.train(~fold)
            symbols[:, fold] = [output.demodulator.symbols[fold] for output in outputs]
        return np.array(
            [row / output.gain(row) for row, output in zip(symbols, outputs, strict=True)]
        )
    for row, output in zip(symbols, outputs, strict=True):
        reference = output.reference()
        # Every repetition of a symbol is in the same fold.
        for fold in _folds(output.places):
            output.demodulator.step(without(np.flatnonzero(fold), reference), output.filters)
            row[fold] = output.demodulator.symbols[fold]
    return symbols


def _folds(places: np.ndarray) -> list[Mask]:
    """By multiples of the golden ratio, which share no period with any pilots."""
    numbers = (places // RUN_LENGTH * (5**0.5 - 1) / 2 % 1 * FOLDS).astype(int)
    return [numbers == number for number in range(FOLDS)]


class _Surrogate:
    def __init__(self, outputs: list[Training], pattern: Pattern) -> None:
        self._outputs, self._points = outputs, pattern.points
        self._window: Window = outputs[0].window
        random, symmetry = np.random.default_rng(0), pattern.points.symmetry
        sent, self._symbols = np.zeros((2, len(outputs), len(self._window)), np.complex64)
        for output, own, other in zip(outputs, sent, self._symbols, strict=True):
            known = output.known
            turns = np.exp(2j * np.pi / symmetry * random.integers(symmetry, size=len(known)))
            own[known] = output.sent[known]
            other[known] = random.permutation(own[known]) * turns.round(12)
        self._usable = np.all([self._window.present & output.shows for output in outputs], axis=0)
        # The taps must be fewer than the symbols of a period.
        half_length = min(
            CHANNEL_HALF_LENGTH, outputs[0].longest, pattern.period // (4 * len(outputs) + 1)
        )
        self._rows = self._window.inputs.reshape(-1, self._window.inputs.shape[2])
        regressors, self._others = self._regressors(sent), self._regressors(self._symbols)
        self._channels = [Equaliser.zeros(regressors, half_length) for _ in self._rows]
        self._demodulators: list[Demodulator] = []

    def train(self, is_used: Mask) -> None:
        """Gives the outputs' demodulators the filters that these symbols teach."""
        steps, rows = 1 if self._demodulators else FIRST_STEPS, self._rows.copy()
        weights = (is_used & self._usable).astype(np.float32)
        for row, channel in zip(
            rows[:, MAX_HALF_LENGTH:-MAX_HALF_LENGTH], self._channels, strict=True
        ):
            for _ in range(steps):
                errors = (row - channel.output) * weights
                channel.update(Score(errors, weights, power(errors) + 1e-12))
            row += Equaliser(self._others, channel.taps).output - channel.output
        window = replace(self._window, inputs=rows.reshape(self._window.inputs.shape))
        for number, (output, symbols) in enumerate(zip(self._outputs, self._symbols, strict=True)):
            regressors, known = window.regressors(output.own, self._points), output.known
            if steps > 1:
                state = output.demodulator.state()
                self._demodulators.append(Demodulator(regressors, state, None, output.noise_floor))
            trained, known = self._demodulators[number], known[is_used[known]]
            trained.load(regressors)
            for step in range(steps):
                noise = power(trained.symbols[known] - symbols[known]) + output.noise_floor
                reference = Known(known, symbols[known], noise)
                if step < steps - 2:
                    trained.lengthen(trained.wanted_half_length(reference))
                trained.step(reference, output.filters)
                trained.scale(
                    power(symbols[known]) / np.mean(trained.symbols[known] * symbols[known].conj())
                )
            output.demodulator.restore(trained.state())

    def _regressors(self, symbols: np.ndarray) -> list[Regressor]:
        """Each polarisation on its carrier, the images of both ends, and their DC offsets."""

        def regressor(values: Symbols, rank: int, farthest: int) -> Regressor:
            return Regressor(np.pad(values, MAX_HALF_LENGTH), rank, farthest=farthest)

        regressors = [constant_regressor(symbols.shape[1], rank=1)]
        for output, own in zip(self._outputs, symbols, strict=True):
            phasors = output.demodulator.carrier.phasors
            regressors.append(regressor(own * phasors, 0, MAX_HALF_LENGTH))
            if not self._points.is_real:
                images = own.conj() * phasors, (own * phasors).conj()
                regressors += [regressor(image, 2, IMAGE_HALF_LENGTH) for image in images]
                regressors.append(regressor(phasors, 2, 0))
        return regressors
