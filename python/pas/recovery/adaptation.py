"""Adapts one polarisation's demodulator to one window, blindly."""

from dataclasses import replace

import numpy as np

from ..dsp.carrier import PhaseSearch
from ..dsp.demodulator import NEGLIGIBLE_NOISE, SETTLED, Demodulator, Stages, State
from ..dsp.memory import without_memory
from ..dsp.reference import Blind
from ..dsp.signals import Mask, Symbols, power
from ..dsp.taps import MAX_HALF_LENGTH
from ..estimation.fitting import FULL_FIT_STEPS, REFIT_STEPS, estimate
from ..estimation.model import FittedModel, Model
from .dropouts import find_dropouts
from .frequency import FEWEST_SYMBOLS, at_unit_gain, half_spacing
from .lock import (
    FADES,
    LEAST_SHARE,
    NO_CLOCK,
    NO_POINTS,
    Failure,
    is_uneven,
    lock_failure,
    period_of,
)
from .rate_bias import rate_bias
from .window import Window

# On each side: the fewest taps, and those added to one and a half times the taps in use.
LEAST_HALF_LENGTH, SPARE_TAPS = 16, 2
# A linewidth that changes by less than this factor leaves the trellis's path as it is.
SAME_LINEWIDTH = 1.5
# In symbols. On a steady channel the filters are updated ever less often, but at least this often.
LONGEST_BACK_OFF = 2**20
# Between updates, so many symbols show whether the SNR has stayed within so many dB.
CHECKED_SYMBOLS, SAME_SNR = 8192, 0.3
# The most iterations, and the most in a row that do not raise the evidence by that share.
MAX_ITERATIONS, PATIENCE, PROGRESS = 16, 2, 0.03
# A gain that has moved by this factor belongs to another signal, or to none.
DIVERGED_GAIN = 1.5
# In nats a symbol: what a per-point model must add to be worth its cost.
PER_POINT_GAIN = 0.1
# With fewer, such a model would have a gain and a variance for nearly every symbol.
LEAST_SYMBOLS_A_POINT = 2
# In symbols: the shortest pattern whose own I/Q imbalance is too slight to hide its points.
CIRCULAR_PERIOD = 2048
# In rad²: a phase step that lets each side of a dropout have its own phase, yet fits no noise.
WANDERING_VARIANCE = 2e-7
# In half spacings: how far the symbols may move within a window and still show their points.
TOLERABLE_DRIFT = 0.4
# A part of a window is tracked badly if it has under this share of the mean evidence.
BADLY_TRACKED_SHARE = 0.8
# In half spacings: the noise on each axis at an ABC rate of about 0.86, and of about 0.8.
LOW_SNR_DEVIATION, BLURRED_DEVIATION = 0.68, 0.76


class Adaptation:
    """``own`` is the polarisation that is most like the output. Real symbols have no carrier."""

    def __init__(
        self,
        window: Window,
        own: int,
        state: State,
        model: Model,
        earlier: "Adaptation | None" = None,
        is_plain: bool = False,
    ) -> None:
        """A plain one has one regressor, keeps its length, and compensates no I/Q faults."""
        self._is_plain: bool = earlier._is_plain if earlier else is_plain
        self.window, self.own, points = window, own, model.constellation
        self._noise_floor = NEGLIGIBLE_NOISE * power(points.points)
        self.demodulator = Demodulator(
            window.regressors(own, points)[: 1 if self._is_plain else None],
            state,
            window.usable,
            self._noise_floor,
        )
        self.model, self._reference = model, Blind(model, window.is_real)
        self._gain_model: str = earlier._gain_model if earlier else "complex"
        self._is_new = earlier is None
        # How many windows may pass without an update of the filters, and how many have.
        self._back_off: int = earlier._back_off if earlier else 0
        self._skipped: int = earlier._skipped if earlier else 0
        self._period: float = earlier._period if earlier else np.inf
        self._overfit = 0.0
        self.phase_search = PhaseSearch()
        self.failure: Failure | None = None
        # The mean evidence of a symbol for the points, where they show.
        self._strength: float | None = earlier._strength if earlier else None

    def continued(self, window: Window) -> "Adaptation":
        """For another window of the same stream."""
        last, count, shift = self.demodulator.state(), len(window), window.first - self.window.first
        half_length = None if self.kept_taps else _ample(last.taps.used_half_length)
        state = State(
            last.taps.continued(count, shift, half_length).scaled(self.window.scale / window.scale),
            last.carrier.continued(count, shift),
            last.iq_taps and last.iq_taps.continued(count, last.iq_taps.count),
        )
        return Adaptation(window, self.own, state, self.model, self)

    def run(self) -> bool:
        """Adapts the demodulator, and tells whether the symbols are then locked."""
        try:
            fitted = self._track_carrier_alone() or self._converge()
        except (ValueError, ArithmeticError):
            # The filters have diverged, or have left too few symbols that are not zero.
            self.failure = NO_POINTS
            return False
        self.failure = lock_failure(
            self.demodulator, fitted, self.phase_search, self._period, self._overfit
        )
        # Without a clock, only clear points show that the equaliser has not made up the timing.
        if not (self.failure or self.window.has_clock) and self._is_noisier_than(BLURRED_DEVIATION):
            self.failure = NO_CLOCK
        if not self.failure and is_uneven(self.phase_search, self.window.usable, LEAST_SHARE):
            self.failure = FADES
        return not self.failure

    def dropouts(self) -> Mask:
        """After `run`: the symbols in which the points do not show."""
        lost, self._strength = find_dropouts(
            self.demodulator.symbols, self.model, self.window.usable
        )
        return lost

    def expected_dropouts(self) -> Mask:
        """In place of `run`: the same with the earlier filters, which no dropout has misled."""
        if not self.window.is_real:
            # The phase may have gone anywhere in a dropout, so it must be free to wander.
            self.demodulator.search_phase(self.model)
            state = self.demodulator.state()
            step_variance = max(state.carrier.step_variance, WANDERING_VARIANCE)
            carrier = replace(state.carrier, step_variance=step_variance)
            self.demodulator.restore(replace(state, carrier=carrier))
            self.demodulator.step(self._reference, Stages.PHASE)
        return find_dropouts(
            self.demodulator.symbols, self.model, self.window.usable, self._strength
        )[0]

    def locks_without_dropouts(self) -> bool:
        """After a `run` that has failed."""
        if not (lost := self.dropouts()).any():
            return False
        rest = self.window.without(lost)
        return rest.usable.sum() >= FEWEST_SYMBOLS and self.continued(rest).run()

    @property
    def rate_bias(self) -> float:
        """By how much the blind ABC rate of the symbols is expected to read high."""
        step_variance = 2 * np.pi * self.demodulator.carrier.linewidth
        return rate_bias(self.model, step_variance, self._overfit)

    def without_memory(self) -> Symbols:
        """The symbols, less the noise that their neighbours predict."""
        symbols, phase_noise = self.demodulator.symbols, self.demodulator.carrier.phase_noise
        return without_memory(
            symbols, phase_noise, self._reference, self.window.usable, self._noise_floor
        )

    @property
    def kept_taps(self) -> bool:
        """Whether the taps are those of the window before."""
        return self._skipped > 0

    @property
    def has_low_snr(self) -> bool:
        """Whether the points are so blurred that the equaliser may have stopped short of them."""
        return self._is_noisier_than(LOW_SNR_DEVIATION)

    def _is_noisier_than(self, deviation: float) -> bool:
        variance = self._reference.noise_variance / (1 if self.window.is_real else 2)
        return variance > (deviation * half_spacing(self.model.constellation)) ** 2

    @property
    def is_tracked_unevenly(self) -> bool:
        """Whether the taps drift, and have not been followed equally well all through."""
        drifts = bool(self.demodulator.taps.drift)
        return drifts and is_uneven(self.phase_search, self.window.usable, BADLY_TRACKED_SHARE)

    @property
    def safe_length(self) -> float:
        """Of a window over which the channel drifts no further than the points can be followed."""
        tolerable = (TOLERABLE_DRIFT * half_spacing(self.model.constellation)) ** 2
        # A steady drift leaves the mean by this power, times the square of the window's length.
        drift = self.demodulator.taps.drift / 12
        return (max(self._reference.noise_variance, tolerable) / drift) ** 0.5 if drift else np.inf

    def _track_carrier_alone(self) -> FittedModel | None:
        """The fit, if the filters are not due for an update and the channel has not changed."""
        if self._skipped >= min(self._back_off, LONGEST_BACK_OFF // len(self.window)):
            return None
        demodulator = self.demodulator
        step_variance = demodulator.carrier.trellis_variance
        if not self.window.is_real:
            self.phase_search = demodulator.search_phase(self.model)
            demodulator.step(self._reference, Stages.CARRIER)
        fitted = self._estimate(self._gain_model, REFIT_STEPS, CHECKED_SYMBOLS)
        self._skipped += 1
        moved = abs(fitted.mean_gain - 1) ** 2 * power(demodulator.symbols[:CHECKED_SYMBOLS])
        is_same = abs(fitted.snr_db - self.model.snr_db) <= SAME_SNR
        is_same = is_same and not self._has_moved(moved, step_variance)
        return fitted if fitted.locked and is_same else None

    def _converge(self) -> FittedModel:
        """Iterates until nothing moves."""
        self._period = period_of(self.demodulator.equalised)
        best, idle = -np.inf, 0
        for iteration in range(MAX_ITERATIONS):
            has_settled = self._iterate(is_first=not iteration)
            merit = self.phase_search.evidence.sum()
            if self.window.is_real:
                merit = -np.log(self._reference.noise_variance)
            is_rising = bool(iteration) and merit > best + PROGRESS * abs(merit)
            best, idle = max(best, merit), 0 if is_rising or has_settled else idle + 1
            if idle > PATIENCE or not 1 / DIVERGED_GAIN < abs(self.model.mean_gain) < DIVERGED_GAIN:
                break
            if self._lengthen(self.demodulator.taps.used_half_length) or not has_settled:
                continue
            if not ((is_rising and iteration > 1) or (self._is_new and self._enrich())):
                break
        is_steady = not iteration and not self.demodulator.taps.drift
        self._back_off = min(4 * self._back_off + 3, LONGEST_BACK_OFF) if is_steady else 0
        self._skipped = 0
        # By Akaike's criterion, with the curvature for the share of the symbols that inform.
        information = self.demodulator.score(self._reference).curvature * len(self.window)
        self._overfit = 2 * self.demodulator.tap_count / information
        fitted = self._estimate(self._gain_model, FULL_FIT_STEPS)
        self._normalise(fitted)
        return fitted

    def _iterate(self, is_first: bool) -> bool:
        """One Newton step for each stage; tells whether they have all but stood still."""
        demodulator, has_iq = (
            self.demodulator,
            not (self.model.constellation.is_real or self._is_plain),
        )
        step_variance = demodulator.carrier.trellis_variance
        stages = Stages.EQUALISER | Stages.IQ if has_iq else Stages.EQUALISER
        if not self.window.is_real:
            with_iq = demodulator.compensates_iq and not is_first
            self.phase_search = demodulator.search_phase(self.model, with_iq)
            stages |= Stages.CARRIER
        is_circular = self.model.constellation.symmetry > 2 and self._period > CIRCULAR_PERIOD
        if is_first and self._is_new and is_circular and not self._is_plain:
            demodulator.circularise()
        steps = FULL_FIT_STEPS if self._gain_model == "per-point" else REFIT_STEPS
        self._adopt(self._estimate(self._gain_model, steps))
        moved = demodulator.step(self._reference, stages)
        # The first search for the phase had a rough model, or did without the I/Q compensator.
        is_rough = is_first and (self._is_new or demodulator.compensates_iq)
        return not is_rough and not self._has_moved(moved, step_variance)

    def _has_moved(self, moved: float, old_step_variance: float) -> bool:
        ratio = self.demodulator.carrier.trellis_variance / old_step_variance
        settled = SETTLED * (self._reference.noise_variance + self._noise_floor)
        return moved > settled or not 1 / SAME_LINEWIDTH < ratio < SAME_LINEWIDTH

    def _adopt(self, model: Model) -> None:
        repetitions = max(len(self.window) / self._period, 1)
        self.model, self._reference = model, Blind(model, self.window.is_real, 0, repetitions)

    def _estimate(self, gain_model: str, steps: int, most: int = 0) -> FittedModel:
        """From the last ``most`` symbols, or from all."""
        symbols, usable = self.demodulator.symbols, self.window.usable
        if has_dc := bool(self.model.dc):
            gain_model, steps = "auto", FULL_FIT_STEPS
        return estimate(
            (symbols if usable.all() else symbols[usable])[-most:],
            self.model.constellation,
            gain_model=gain_model,
            start=self.model,
            max_iterations=steps,
            dc=has_dc,
        )

    def _enrich(self) -> bool:
        """Takes up far taps or a per-point model, and tells whether there was a need."""
        wanted = self.demodulator.wanted_half_length(self._reference)
        return self._lengthen(wanted) or self._try_per_point()

    def _lengthen(self, used: int) -> bool:
        return not self._is_plain and self.demodulator.lengthen(used, SPARE_TAPS)

    def _try_per_point(self) -> bool:
        """Takes up a per-point model, if the points are clearly not where one gain puts them."""
        if self._gain_model == "per-point" or self.model.dc:
            return False
        if 2**self.model.entropy * LEAST_SYMBOLS_A_POINT > len(self.window):
            return False
        if not (plain := self._estimate("complex", FULL_FIT_STEPS)).locked:
            return False
        rich = self._estimate("per-point", FULL_FIT_STEPS)
        chance = 2 ** (plain.entropy + 1) / plain.symbols
        if rich.log_likelihood < plain.log_likelihood + PER_POINT_GAIN + chance:
            return False
        self._gain_model = "per-point"
        self._adopt(rich)
        return True

    def _normalise(self, model: Model) -> None:
        """Moves the model's gain into the equaliser."""
        self.demodulator.scale(1 / model.mean_gain)
        self._adopt(at_unit_gain(model))


def _ample(used: int) -> int:
    """The half-length for an equaliser that uses this much of it."""
    return min(max(used + used // 2 + SPARE_TAPS, LEAST_HALF_LENGTH), MAX_HALF_LENGTH)
