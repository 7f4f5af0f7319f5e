"""One frame on its way from samples to symbols: the front end, and then the demodulator.

The demodulator adapts first to the preamble and the pilots, then to the blind posterior between
them, and last to what the decoder has made of the frame. The known symbols have unit power.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..dsp.carrier import Carrier
from ..dsp.demodulator import NEGLIGIBLE_NOISE, Demodulator, Stages, State
from ..dsp.reference import Blind, Decoded, Known, Overlay, Reference, SoftSymbols
from ..dsp.signals import Symbols, power
from ..dsp.taps import MAX_HALF_LENGTH, Taps
from ..dsp.timing import TimingError
from ..estimation.fitting import FULL_FIT_STEPS, REFIT_STEPS
from ..estimation.metrics import soft_symbols
from ..estimation.model import FittedModel, Model
from ..jobs.blas import one_blas_thread
from .compression import compressed_model
from .front_end import ALL_REGRESSORS, MAIN_REGRESSOR, FrontEnd, Sync
from .multipath import Multipath
from .pilot_carrier import STEP_VARIANCES, PilotEstimate, PilotEstimator
from .waveform import Waveform

FIRST_HALF_LENGTH = 12
# The most iterations on the known symbols alone, and with the blind posterior.
KNOWN_ITERATIONS, BLIND_ITERATIONS = 4, 10
# Of the noise. A timing error or a step that costs less is left to the next frame.
TOLERABLE = 0.02
# Of the noise: 0.01 dB.
NEGLIGIBLE_SHARE = 0.002
# By chance, the timing error of n known symbols hardly ever costs more than this / n of the noise.
CHANCE_TIMING_ERROR = 20
# Of the noise. If the pilots' phase adds less than this, the payload need not refine it.
GOOD_PHASE = 0.04
# Of the signal's power: the demodulator's noise floor.
NOISE_FLOOR = 1e-3
# An iteration that multiplies the known symbols' noise by this has diverged, and is undone.
DIVERGED = 1.5
# In nats, beyond the logarithm of the pilots' number: with less evidence, they are noise.
PILOT_EVIDENCE = 3
# A frame is like the last if its noise is within this factor, and so many deviations of chance.
SAME_NOISE, NOISE_DEVIATIONS = 1.25, 4
HARMLESS_NOISE = 3e-5
"""Of the signal's power: a tenth of what the largest constellation bears."""
# Frequency and phase are never quite constant, so the pilots may always move the phase this much.
LEAST_STEP_VARIANCE = 1e-7
# Of a frame: with fewer symbols than this, it is taken for absent.
LEAST_PRESENT = 0.25
# Of the payload's power: a smaller loss harms no constellation.
LEAST_COMPRESSION = 0.02
# In kurtosis: chance and the phase of the samples explain less.
LEAST_MISSING_PEAKS = 0.1
# The pilots are compared in so many parts, of at least so many. By chance, their SNRs hardly ever
# differ by this factor.
PARTS, PART_PILOTS, INTERRUPTION = 8, 12, 12


@dataclass(frozen=True)
class Channel:
    """What one frame leaves to the next."""

    sync: Sync
    state: State
    """With the filters carried on for one frame. The pilots will give the carrier."""
    noise: float
    """On the known symbols, with their own phase."""
    model: Model
    multipath: Multipath | None = None
    """If the equaliser is made from it."""


class Reception:
    """Made by `acquired` or `tracked`."""

    def __init__(
        self,
        waveform: Waveform,
        pilots: PilotEstimator,
        front_end: FrontEnd,
        sync: Sync,
        last: Channel | None,
    ) -> None:
        self.waveform, self._pilots, self._front_end = waveform, pilots, front_end
        self._sync, self._timing_error = sync, TimingError(0, 0)
        self.start = sync.start
        self.is_tracked = last is not None
        self._model, self._multipath = (last.model, last.multipath) if last else (None, None)
        front_end.tune(sync)
        self._present = front_end.present(sync)
        if last:
            # Regressors that the last frame did not use are not computed until taps are adapted.
            self._wanted = (True, *np.ravel(last.state.taps.values[:, 1:].any(axis=(0, 2))))
            self._step_variances: Sequence[float] = [
                max(last.state.carrier.step_variance, LEAST_STEP_VARIANCE)
            ]
            state = last.state
        else:
            self._wanted, self._step_variances = ALL_REGRESSORS, STEP_VARIANCES
            state = _first_state(waveform.length)
        self._regressors = front_end.regressors(sync, self._wanted)
        self._demodulator = Demodulator(self._regressors, state, self._present, NOISE_FLOOR)
        self.pilot_estimate = self._follow_pilots()

    @staticmethod
    @one_blas_thread
    def acquired(
        waveform: Waveform, pilots: PilotEstimator, front_end: FrontEnd, sync: Sync
    ) -> tuple["Reception", float] | None:
        """From nothing but the preamble's place and frequency; None if no frame is there.

        With it comes the pilots' evidence, in nats, before any tap has been fitted to them.
        """

        def unequalised(sync: Sync, chirp: float | None) -> PilotEstimate:
            main = front_end.regressors(sync, MAIN_REGRESSOR)[0].values
            return pilots.estimate(main[MAX_HALF_LENGTH:-MAX_HALF_LENGTH], STEP_VARIANCES, chirp)

        sync = front_end.calibrated(sync)
        front_end.tune(sync)
        sync = front_end.clocked(sync)
        first = unequalised(sync, None)
        if not _shows_frame(waveform, first, front_end.present(sync)):
            return None
        # Interference changes the level too, so the known symbols must show that the AGC helps.
        with_agc = replace(sync, fades=True)
        if unequalised(with_agc, first.chirp).noise < (1 - TOLERABLE) * first.noise:
            sync = with_agc
        sync = sync.retuned(first.frequency, first.chirp)
        reception = Reception(waveform, pilots, front_end, sync, None)
        return (reception, first.evidence) if reception._train_on_known_symbols() else None

    @staticmethod
    def tracked(
        waveform: Waveform, pilots: PilotEstimator, front_end: FrontEnd, sync: Sync, last: Channel
    ) -> "Reception | None":
        """Cheaply, with the last frame's channel; None unless a frame is there, and as clear."""
        reception = Reception(waveform, pilots, front_end, sync, last)
        if not reception._shows_frame:
            return None
        reception._correct_timing()
        chance = NOISE_DEVIATIONS * (2 / len(waveform.known)) ** 0.5
        most_noise = SAME_NOISE * (1 + chance) * last.noise + HARMLESS_NOISE
        return reception if reception.pilot_estimate.noise < most_noise else None

    def reacquired(self, sync: Sync) -> "Reception | None":
        """Of the same samples, from only the start and the frequency of ``sync``."""
        fresh = Sync(sync.start, self.waveform.samples_per_symbol, sync.frequency, sync.inverted)
        found = Reception.acquired(self.waveform, self._pilots, self._front_end.copy(), fresh)
        return found[0] if found else None

    def prepare(self) -> None:
        """The least that the decoder needs: a model, and a good phase."""
        self._fit()
        if self._pilots.phase_loss(self.pilot_estimate) > GOOD_PHASE:
            self._demodulator.step(self._blind_reference(), Stages.PHASE)
            self._fit()

    def adapt_blindly(self) -> None:
        """Adapts all stages to the blind posterior, until they settle."""
        self._fit()
        for _ in range(BLIND_ITERATIONS):
            moved = self._iterate(self._blind_reference())
            if moved < TOLERABLE * self.pilot_estimate.noise + NEGLIGIBLE_NOISE:
                break
            self._fit(REFIT_STEPS)
        self._fit()

    def adapt_to_decoder(self, payload: SoftSymbols) -> bool:
        """To soft symbols at the scale of the points, unless they are less sure than the blind."""
        (means, variances), model = payload, self.model
        if variances.any() and variances.mean() >= soft_symbols(self.payload, model)[1].mean():
            return False
        gain, noise = model.mean_gain.real, Blind(model).noise_variance + NEGLIGIBLE_NOISE
        decoded = Decoded(self.waveform.payload_places, gain * means, gain**2 * variances, noise)
        self._iterate(Overlay(self._known_reference(), decoded))
        self._fit()
        return True

    def allow_for_outliers(self) -> None:
        """And for compression, which a few pilots cannot always tell."""
        self._model = self._compressed_fit(with_outliers=True)

    @property
    def model(self) -> Model:
        """Of the payload, found blindly."""
        return self._model or self._fit()

    @property
    def payload(self) -> Symbols:
        """Those that are not present are NaN."""
        places = self.waveform.payload_places
        symbols = self._demodulator.symbols.take(places)
        if self._present is not None:
            symbols[~self._present[places]] = np.nan
        return symbols

    @property
    def known_noise(self) -> float:
        """On the known symbols, as they now are."""
        products = self._known_products
        gain = max(float(products.sum().real) / len(products), NEGLIGIBLE_NOISE)
        return max(power(products / gain - 1), NEGLIGIBLE_NOISE / 10)

    @property
    def compression(self) -> float:
        """The share of its power that the payload has lost with its peaks; 0 if none shows.

        It is sent at the power of the pilots, whose peaks are lower and suffer less.
        """
        waveform, symbols, noise = self.waveform, self._demodulator.symbols, self.known_noise
        if self._present is not None:
            symbols = np.where(self._present, symbols, symbols[self._present].std())
        pilots = power(symbols.take(waveform.pilot_places)) or 1
        lost = (1 - power(symbols) / pilots) * (1 + noise)
        chance = NOISE_DEVIATIONS * (noise * (2 + noise) / len(waveform.pilots)) ** 0.5
        return lost if lost > LEAST_COMPRESSION + chance else 0.0

    @property
    def distortion(self) -> float:
        """Roughly what compression adds to the payload's noise, beyond the known symbols'."""
        missing = self._front_end.missing_peaks(self._sync)
        return max(self.compression, missing * (missing > LEAST_MISSING_PEAKS)) ** 2 / 4

    @property
    def is_interrupted(self) -> bool:
        """Whether the known symbols are far clearer in one part of the frame than in another."""
        waveform = self.waveform
        if len(waveform.pilots) < PART_PILOTS:
            return False
        preamble, pilots = np.split(self._known_products, [len(waveform.preamble)])
        parts = preamble, *np.array_split(pilots, min(max(len(pilots) // PART_PILOTS, 1), PARTS))
        snrs = [abs(own.mean()) ** 2 / (own.var() + NOISE_FLOOR) for own in parts]
        return bool(max(snrs) > INTERRUPTION * min(snrs) + 1)

    @property
    def linewidth(self) -> float:
        return self._demodulator.carrier.linewidth

    @property
    def is_predicted(self) -> bool:
        """Whether the equaliser is still the one that the last frame's echoes gave."""
        return self._multipath is not None

    @property
    def drifts(self) -> bool:
        return bool(self._demodulator.taps.drift)

    def best_sync(self, delay_share: float = 0, drift_share: float = 0) -> Sync:
        """As the frame turned out, corrected by these shares of the timing error that is left."""
        error, carrier = self._timing_error, self._demodulator.carrier
        sync = self._sync.retuned(carrier.frequency, carrier.chirp)
        middle, drift = -delay_share * error.middle, -drift_share * error.drift
        return sync.delayed(middle, drift, self.waveform.length)

    def channel(self) -> Channel:
        sync = replace(self.best_sync(), fades=self._front_end.has_faded)
        noise = self.pilot_estimate.noise
        state = _next_state(self._demodulator.state(), self.waveform.length, noise)
        return Channel(sync, state, noise, self.model)

    @one_blas_thread
    def predicted_channel(self, payload: Symbols, most_noise: float = np.inf) -> Channel | None:
        """From the echoes of the decoded ``payload``.

        None if they would have left more than ``most_noise`` in this frame.
        """
        waveform, state = self.waveform, self._demodulator.state()
        # Near no offset, the transmitter's leak and image pass for the receiver's, but turn.
        is_centred = abs(self._sync.frequency) * self._sync.period * waveform.length < 1
        has_turning_faults = is_centred and state.taps.values[:, 2:].any()
        if has_turning_faults or (self._present is not None and not self._multipath):
            return None
        sent = np.empty(waveform.length, np.complex64)
        sent[waveform.known_places] = waveform.known
        sent[waveform.payload_places] = payload * power(payload) ** -0.5
        if self._demodulator.compensates_iq:
            sent += self._demodulator.derotated - self._demodulator.symbols
        sync, regressors = replace(self.best_sync(), fades=False), self._regressors
        if not self._multipath:
            regressors = self._front_end.regressors(replace(self._sync, fades=False))
        *received, dc, image = (own.values[MAX_HALF_LENGTH:-MAX_HALF_LENGTH] for own in regressors)
        found, errors = Multipath.fitted(sent * state.carrier.phasors, received, self._multipath)
        if not self._multipath:
            if found.equaliser(len(regressors))[1] > most_noise:
                return None
            # That equaliser has no taps for what the front end has left of the radio's faults.
            offset, share = (
                complex(np.vdot(own, errors[0]) / np.vdot(own, own)) for own in (dc, image)
            )
            sync = replace(sync, dc_offset=sync.dc_offset + offset, image=sync.image + share)
        multipath, delay = found.following()
        taps, noise = multipath.equaliser(len(regressors))
        iq_taps = state.iq_taps and state.iq_taps.continued(len(sent), len(sent))
        state = State(taps, state.carrier, iq_taps)
        return Channel(sync.delayed(delay, 0, len(sent)), state, noise, self.model, multipath)

    @property
    def _known_products(self) -> Symbols:
        waveform = self.waveform
        return self._demodulator.symbols.take(waveform.known_places) * waveform.known.conj()

    @property
    def _shows_frame(self) -> bool:
        return _shows_frame(self.waveform, self.pilot_estimate, self._present)

    def _train_on_known_symbols(self) -> bool:
        """Tells whether the frame still shows."""
        demodulator = self._demodulator
        for _ in range(KNOWN_ITERATIONS):
            moved = self._retime(self._known_timing_error())
            moved += self._adapt_filters(self._known_reference(), Stages.EQUALISER)
            self.pilot_estimate = self._follow_pilots()
            if not self._shows_frame:
                return False
            if moved < TOLERABLE * self.pilot_estimate.noise:
                break
        drifting = demodulator.taps.continued(self.waveform.length, 0)
        demodulator.restore(replace(demodulator.state(), taps=drifting))
        demodulator.circularise()
        return True

    def _correct_timing(self) -> None:
        share = TOLERABLE + CHANCE_TIMING_ERROR / len(self.waveform.known)
        for _ in range(KNOWN_ITERATIONS):
            error = self._timing_error = self._known_timing_error()
            tolerable = share * self.pilot_estimate.noise
            if error.interference < tolerable + NEGLIGIBLE_NOISE:
                break
            # A new burst is off by a delay alone. Earlier frames tell the clock better than this.
            has_drifted = TimingError(0, error.drift).interference > tolerable / 2
            self._retime(TimingError(error.middle, error.drift * has_drifted))
            self.pilot_estimate = self._follow_pilots()

    def _known_timing_error(self) -> TimingError:
        waveform = self.waveform
        return TimingError.of_known(
            self._demodulator.symbols, waveform.known_places, waveform.known
        )

    def _follow_pilots(self) -> PilotEstimate:
        """Sets the demodulator's gain and carrier to those of the known symbols."""
        demodulator = self._demodulator
        found = self._pilots.estimate(demodulator.equalised, self._step_variances, self._sync.chirp)
        demodulator.scale(1 / found.gain)
        carrier = found.carrier(self.waveform.length)
        demodulator.restore(replace(demodulator.state(), carrier=carrier))
        return found

    def _fit(self, steps: int = FULL_FIT_STEPS) -> Model:
        model: Model | None = None if self.compression else self._blind_fit(steps)
        # Shaping favours the inner points. A fit that does not has taken a wrong grid.
        if not model or model.pmf[self.waveform.innermost] < model.pmf.max() / 2:
            model = self._compressed_fit()
        self._model = model
        return model

    def _blind_fit(self, steps: int = FULL_FIT_STEPS) -> Model:
        start = self._model if isinstance(self._model, FittedModel) else None
        return self.waveform.model_of(self.payload, self.known_noise, start, steps)

    def _compressed_fit(self, with_outliers: bool = False) -> Model:
        points = self.waveform.constellation
        return compressed_model(self.payload, points, self.known_noise, with_outliers)

    @one_blas_thread
    def _iterate(self, reference: Reference) -> float:
        """One Newton step for each stage. Gives the power by which all but the carrier moved."""
        demodulator, noise, self._multipath = self._demodulator, self.known_noise, None
        if self._wanted != ALL_REGRESSORS:
            self._wanted = ALL_REGRESSORS
            self._load(self._sync)
        sync, state = self._sync, demodulator.state()
        demodulator.step(reference, Stages.CARRIER)
        moved = self._retime(TimingError.of(demodulator.symbols, demodulator.score(reference)))
        moved += self._adapt_filters(reference, Stages.EQUALISER | Stages.IQ)
        if self.known_noise < DIVERGED * noise + NEGLIGIBLE_NOISE:
            return moved
        self._load(sync)
        demodulator.restore(state)
        return 0

    def _retime(self, error: TimingError) -> float:
        self._timing_error = TimingError(0, 0)
        self._load(self._sync.delayed(-error.middle, -error.drift, self.waveform.length))
        return error.interference

    def _load(self, sync: Sync) -> None:
        self._sync = sync
        self._regressors = self._front_end.regressors(sync, self._wanted)
        self._demodulator.load(self._regressors)

    def _adapt_filters(self, reference: Reference, stages: Stages) -> float:
        demodulator = self._demodulator
        demodulator.lengthen(demodulator.wanted_half_length(reference), FIRST_HALF_LENGTH // 2)
        return demodulator.step(reference, stages)

    def _known_reference(self) -> Known:
        return Known(self.waveform.known_places, self.waveform.known, self.pilot_estimate.noise)

    def _blind_reference(self) -> Reference:
        return Overlay(self._known_reference(), Blind(self.model, noise_floor=NEGLIGIBLE_NOISE))


def _first_state(length: int) -> State:
    """One tap of 1. It may not drift yet, or the preamble would make the first block seem to."""
    values = np.zeros((1, len(ALL_REGRESSORS), 2 * FIRST_HALF_LENGTH + 1), np.complex64)
    values[0, 0, FIRST_HALF_LENGTH] = 1
    return State(Taps(values, length), Carrier(np.zeros(length)))


def _next_state(last: State, length: int, noise: float) -> State:
    """The DC offset and the image are left out, and so not computed, while they hardly matter."""
    taps = last.taps.continued(length, length)
    values = taps.values.copy()
    for own in values[:, 2], values[:, 3]:
        own *= power(own) * own.shape[1] > NEGLIGIBLE_SHARE * noise
    iq_taps = last.iq_taps and last.iq_taps.continued(length, length)
    return State(replace(taps, values=values), last.carrier, iq_taps)


def _shows_frame(waveform: Waveform, found: PilotEstimate, present: np.ndarray | None) -> bool:
    if present is not None and present.mean() < LEAST_PRESENT:
        return False
    return waveform.has_header or found.evidence > PILOT_EVIDENCE + math.log(len(waveform.pilots))
