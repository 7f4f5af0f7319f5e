"""Trains one polarisation's demodulator on one window of a pattern."""

from dataclasses import replace

import numpy as np

from .._scipy import fft, ndimage
from ..dsp.carrier import Carrier
from ..dsp.demodulator import NEGLIGIBLE_NOISE, SETTLED, Demodulator, Stages, State
from ..dsp.reference import Blind, Known, Overlay, Reference
from ..dsp.signals import Mask, Symbols, energies, peak_frequency, power
from ..dsp.taps import BLOCK_LENGTH, MAX_HALF_LENGTH, Taps
from ..estimation.fitting import estimate
from ..estimation.model import Model
from .adaptation import LEAST_HALF_LENGTH
from .frequency import find_frequency, half_spacing, trial_model
from .pattern import FEWEST_KNOWN, Pattern, Source
from .window import Window

# The first iterations take the phase straight from the known symbols, which needs no first guess.
ROUGH_ITERATIONS, MAX_ITERATIONS = 3, 10
# In known symbols: the widths of the means that are tried for that.
ROUGH_WIDTHS = (9, 25, 75, 225, 675)
# In cycles a symbol: the carrier's line is smoothed over this, since phase noise spreads it.
LINE_WIDTH = 1e-4
# Pilots alone show the offset only modulo their rate, so a line counts this share less for each
# cycle a symbol that it lies from where it is expected.
ALIAS_PENALTY = 0.1
# In symbols. Across a longer gap between known symbols, the phase is searched blindly.
LONGEST_GAP = 256
# A step for drifting taps overshoots in a block with more known symbols than the mean. At twice as
# many it would diverge, so from this many on the taps hold still.
MOST_UNEVEN = 1.6
# In nats. A scale that puts the pilots on the points is kept, unless another explains this more.
OFF_POINT_COST = 8
# Of the errors' power: about what the symbols cause at an ABC rate of 0.7, and not the noise.
REPEATED_SHARE = 0.25
# The known symbols must have at least this SNR, and give so many nats, or they are not there.
LEAST_SNR, LEAST_EVIDENCE = 0.25, 60


class Training:
    """`sent` is NaN where it is not known. Taps reach at most ``longest`` from the centre."""

    demodulator: Demodulator
    own: int

    def __init__(self, window: Window, pattern: Pattern, source: Source, longest: int) -> None:
        self.window, self.source, self._pattern, self.longest = window, source, pattern, longest
        self.places = pattern.places(source, window)
        sent = pattern.values.ravel()[self.places]
        self.sent: Symbols = sent.conj() if source.conjugated else sent
        self.known = self._given = np.flatnonzero(np.isfinite(sent) & window.present)
        """The known symbols, but for those where the pattern does not show."""
        self.shows: Mask = np.ones(len(window), bool)
        self.noise_floor = NEGLIGIBLE_NOISE * power(pattern.points.points)
        self.scale: float | None = 1 if pattern.is_whole else None
        """From the pattern to the points."""
        self._pilot_period = int(np.gcd.reduce(np.diff(self.known)))
        """Above 1 if there is no preamble."""
        self._has_gaps = np.diff(self.known, prepend=0, append=len(window)).max() > LONGEST_GAP

    def run(self, centre: float, earlier: "Training | None", may_drift: bool = True) -> bool:
        """Tells whether the pattern shows. ``centre`` is where the carrier is expected."""
        if len(self.known) < FEWEST_KNOWN:
            return False
        self._start(centre, earlier, may_drift and self._is_even)
        demodulator, has_carrier = self.demodulator, not self.window.is_real
        for iteration in range(ROUGH_ITERATIONS):
            if has_carrier:
                self._take_rough_phase(centre if iteration == 1 and not earlier else None)
            self._normalise()
            demodulator.step(self.reference(is_known_alone=True), Stages.EQUALISER)
        self._normalise()
        if not self._find_where_it_shows():
            return False
        if self.scale is None:
            self._rescale(self._likeliest_scale())
        # Long taps would only learn to predict such a pattern.
        longest = 0 if self._pattern.is_predictable else self.longest
        for iteration in range(MAX_ITERATIONS):
            if has_carrier and self._has_gaps:
                demodulator.search_phase(self._model(), demodulator.compensates_iq)
                self._normalise()
            reference = self.reference()
            stages = self.filters | Stages.CARRIER if has_carrier else self.filters
            has_settled = (
                demodulator.step(reference, stages) < SETTLED / 10 * reference.noise_variance
            )
            self._normalise()
            if not self._find_where_it_shows():
                return False
            wanted = demodulator.wanted_half_length(self.reference())
            if not demodulator.lengthen(wanted, longest=longest) and has_settled and iteration:
                break
        if self._has_gaps and has_carrier:
            return estimate(demodulator.symbols[self.shows], self._pattern.points).locked
        return True

    @property
    def filters(self) -> Stages:
        return Stages.EQUALISER if self._pattern.points.is_real else Stages.EQUALISER | Stages.IQ

    def reference(self, is_known_alone: bool = False) -> Reference:
        symbols, period = self.demodulator.symbols, self._pattern.period
        known = Known(self.known, self.sent[self.known], self.noise(symbols))
        if self._pattern.is_whole:
            return known
        reference: Reference = known
        if not is_known_alone:
            unusable = np.flatnonzero(~(self.window.usable & self.shows))
            reference = Overlay(known, without(unusable, Blind(self._model(), self.window.is_real)))
        # As far as the data repeat with the pilots, their errors do, which is no evidence for taps.
        repeated = abs(np.vdot(symbols[period:], symbols[:-period])) / power(symbols)
        reference.repetitions = 1 + REPEATED_SHARE * float(repeated) / period
        return reference

    def gain(self, symbols: Symbols) -> complex:
        sent = self.sent[self.known]
        return complex(np.vdot(sent, symbols[self.known]) / np.vdot(sent, sent)) or 1

    def noise(self, symbols: Symbols) -> float:
        return power(symbols[self.known] - self.sent[self.known]) + self.noise_floor

    def snr(self, symbols: Symbols) -> float:
        return power(self.sent[self.known]) / self.noise(symbols)

    def is_proven_by(self, symbols: Symbols) -> bool:
        snr = self.snr(symbols)
        return snr > LEAST_SNR and len(self.known) * np.log1p(snr) > LEAST_EVIDENCE

    def _start(self, centre: float, earlier: "Training | None", may_drift: bool) -> None:
        """From the last window's taps, or else from the one input that shows the pattern best."""
        window, count = self.window, len(self.window)
        rows = (
            window.inputs[..., MAX_HALF_LENGTH:-MAX_HALF_LENGTH] * np.nan_to_num(self.sent).conj()
        )
        size = fft.next_fast_len(max(2 * count, int(4 / LINE_WIDTH)))
        spectra = energies(fft.fft(rows, size))
        lines = ndimage.gaussian_filter1d(spectra.sum(axis=(0, 1)), LINE_WIDTH * size, mode="wrap")
        if self._pilot_period > 1:
            lines *= 1 - ALIAS_PENALTY * abs((fft.fftfreq(size) - centre + 0.5) % 1 - 0.5)
        frequency = 0 if window.is_real else peak_frequency(lines)[0]
        near = np.rint((frequency + LINE_WIDTH * np.linspace(-2, 2, 33)) * size).astype(int)
        heights = spectra.take(near, axis=2, mode="wrap").sum(axis=2)
        self.own, phase = divmod(int(heights.argmax()), heights.shape[1])
        if earlier:
            self.own, shift = earlier.own, window.first - earlier.window.first
            taps = earlier.demodulator.taps.continued(count, shift, None, may_drift)
            if self.scale is None:
                self.scale, self.sent = earlier.scale, self.sent * (earlier.scale or 1)
        regressors = window.regressors(self.own, self._pattern.points)
        if not earlier:
            taps = Taps.zeros(
                count, len(regressors), min(LEAST_HALF_LENGTH, self.longest), may_drift
            )
            values = taps.values.copy()
            values[:, phase, taps.half_length] = 1
            taps = Taps(values, count)
        state = State(taps, Carrier(np.zeros(count), frequency))
        self.demodulator = Demodulator(regressors, state, window.present, self.noise_floor)

    def _take_rough_phase(self, centre: float | None) -> None:
        """With a ``centre``, the data first choose among the offsets that the pilots allow."""
        demodulator, known, points = self.demodulator, self.known, self._pattern.points
        carrier, period = demodulator.carrier, self._pilot_period
        if (
            centre is not None
            and period > 1
            and (line := find_frequency(demodulator.symbols, points))
        ):
            shifts = fft.fftfreq(period)
            misses = abs(((shifts - line.frequency) * points.symmetry + 0.5) % 1 - 0.5)
            frequencies = carrier.frequency + shifts[np.isclose(misses, misses.min())]
            nearest = frequencies[abs((frequencies - centre + 0.5) % 1 - 0.5).argmin()]
            carrier = replace(carrier, frequency=float((nearest + 0.5) % 1 - 0.5))
        products = carrier.derotated(demodulator.equalised, True)[known] * self.sent[known].conj()
        means = [
            ndimage.uniform_filter1d(products, width, mode="constant") * width
            for width in ROUGH_WIDTHS
        ]
        # The width that best predicts each symbol's phase from the others.
        best = max(
            means, key=lambda own: np.vdot(np.exp(1j * np.angle(own - products)), products).real
        )
        phase = np.interp(
            np.arange(len(self.window)), known, np.unwrap(np.angle(best - products).astype(float))
        )
        demodulator.restore(replace(demodulator.state(), carrier=replace(carrier, deviation=phase)))

    def _normalise(self) -> None:
        self.demodulator.scale(1 / self.gain(self.demodulator.symbols))

    def _find_where_it_shows(self) -> bool:
        """Leaves out runs of other symbols, such as a tone before the pattern, or a dropout."""
        symbols, given = self.demodulator.symbols, self._given
        level, noise = power(self.sent[given]), self.noise(symbols)
        if not noise < level / LEAST_SNR:
            return False
        # So many symbols put both thresholds six standard deviations from a match.
        width = int(32 + 200 * max(noise / level, (noise / level) ** 2))
        received, sent = symbols[given], self.sent[given]
        errors = np.minimum(energies(received - sent), 4 * (level + noise))
        errors, shortfall = ndimage.uniform_filter1d(
            [errors, ((sent / 2 - received) * sent.conj()).real], width
        )
        absent = ndimage.maximum_filter1d((errors > noise + 0.6 * level) | (shortfall > 0), width)
        self.known = given[~absent]
        self.shows = np.interp(np.arange(len(symbols)), given, absent) == 0
        if len(self.known) < FEWEST_KNOWN:
            return False
        if len((taps := self.demodulator.taps).values) > 1 and not self._is_even:
            taps = taps.continued(len(symbols), 0, may_drift=False)
            self.demodulator.restore(replace(self.demodulator.state(), taps=taps))
        return True

    def _model(self, scale: float = 1) -> Model:
        """Of the data, with the known symbols' gain and noise."""
        symbols, points = self.demodulator.symbols, self._pattern.points
        noise = self.noise(symbols) * scale**2
        variance = noise / (1 if self.window.is_real else 2)
        rms = max(power(symbols[self._is_data]) * scale**2 - noise + variance, 0) ** 0.5
        model = trial_model(points, rms, variance**0.5 / half_spacing(points))
        return Model(points, 1 / scale, model.noise_variance / scale**2, model.pmf)

    @property
    def _is_data(self) -> Mask:
        return np.isnan(self.sent) & self.window.usable & self.shows

    def _likeliest_scale(self) -> float:
        points, data = self._pattern.points, self.demodulator.symbols[self._is_data]
        if len(data) < FEWEST_KNOWN:
            return 1
        lacks_phase = self._has_gaps and not self.window.is_real
        if not lacks_phase and (fit := estimate(data, points)).locked:
            return 1 / abs(fit.mean_gain)
        # From uniform symbols down to those with a sixth of their power.
        others = (power(points.points) / power(data)) ** 0.5 * np.geomspace(0.4, 1.15, 36)
        trials = [(scale, 0) for scale in self._pattern.scales] + [
            (scale, OFF_POINT_COST) for scale in others
        ]

        def merit(trial: tuple[float, float]) -> float:
            model, demodulator = self._model(trial[0]), self.demodulator
            if lacks_phase:
                search = demodulator.carrier.searched(demodulator.equalised, model)[1]
                return float(search.evidence.sum()) - trial[1]
            return (
                estimate(data, start=model, max_iterations=1).log_likelihood * len(data) - trial[1]
            )

        return float(max(trials, key=merit)[0])

    def _rescale(self, scale: float) -> None:
        self.scale, self.sent = scale, self.sent * scale
        self.demodulator.scale(scale)

    @property
    def _is_even(self) -> bool:
        counts = np.bincount(self.known // BLOCK_LENGTH)
        return counts.max() <= MOST_UNEVEN * len(self.known) * BLOCK_LENGTH / len(self.window)


def without(places: np.ndarray, reference: Reference) -> Reference:
    """The reference, but nothing is known at these places."""
    rest = Overlay(Known(places, np.full(len(places), np.nan, np.complex64), 0), reference)
    rest.repetitions = reference.repetitions
    return rest
