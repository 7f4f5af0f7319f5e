"""The one demodulator: regressors → equaliser → carrier → I/Q compensator → symbols."""

from dataclasses import dataclass
from enum import Flag, auto

from ..estimation.model import Model
from .carrier import Carrier, PhaseSearch
from .equaliser import Equaliser, Regressor
from .iq import IqCompensator
from .reference import Reference
from .score import Score
from .signals import Mask, Symbols
from .taps import MAX_HALF_LENGTH, Taps

SETTLED = 0.01
"""Of the noise variance. After a Newton step this short, the next would change nothing."""
NEGLIGIBLE_NOISE = 1e-5
"""Of the symbols' power: less noise than this is worth neither more taps nor more iterations."""
# The equaliser is too short once it uses more than this share of its half-length.
FULL_SHARE = 0.75


class Stages(Flag):
    """What a step adapts."""

    PHASE = auto()
    PHASE_STATISTICS = auto()
    """The frequency offset, the chirp and the linewidth. Only together with `PHASE`."""
    EQUALISER = auto()
    IQ = auto()
    CARRIER = PHASE | PHASE_STATISTICS


@dataclass(frozen=True)
class State:
    """All that a demodulator has learnt. It is immutable, so retries and threads can share it."""

    taps: Taps
    carrier: Carrier
    iq_taps: Taps | None = None


class Demodulator:
    """Demodulates one window or frame. Only the ``usable`` symbols take part in the adaptation.

    Taps are fitted as if there were at least the noise variance ``noise_floor``, so that they do
    not follow rounding errors.
    """

    def __init__(
        self, regressors: list[Regressor], state: State, usable: Mask | None, noise_floor: float
    ) -> None:
        self._usable = None if usable is None or usable.all() else usable
        self._noise_floor = noise_floor
        self._equaliser, self._carrier = Equaliser(regressors, state.taps), state.carrier
        self._iq = IqCompensator(state.iq_taps)
        # Each is computed when it is asked for, and dropped when a stage before it changes.
        self._derotated: Symbols | None = None
        self._symbols: Symbols | None = None
        self._scored: tuple[Reference, Symbols, Score] | None = None

    def state(self) -> State:
        return State(self.taps, self.carrier, self._iq.taps)

    def restore(self, state: State) -> None:
        if state.taps is not self.taps:
            self._equaliser = Equaliser(self._equaliser.regressors, state.taps)
        if state.iq_taps is not self._iq.taps:
            self._iq = IqCompensator(state.iq_taps)
        self._carrier = state.carrier
        self._invalidate()

    def load(self, regressors: list[Regressor]) -> None:
        """Replaces the input by much the same, as after a correction of the timing."""
        self._equaliser.load(regressors)
        self._invalidate()

    @property
    def taps(self) -> Taps:
        return self._equaliser.taps

    @property
    def carrier(self) -> Carrier:
        return self._carrier

    @property
    def tap_count(self) -> int:
        """How many taps are switched on, in both filters."""
        filters = (taps for taps in (self.taps, self._iq.taps) if taps)
        return sum(int(taps.values[0].astype(bool).sum()) for taps in filters)

    @property
    def compensates_iq(self) -> bool:
        return self._iq.is_on

    @property
    def equalised(self) -> Symbols:
        """The equaliser's output, which still has the carrier."""
        return self._equaliser.output

    @property
    def derotated(self) -> Symbols:
        if self._derotated is None:
            self._derotated = self._carrier.derotated(self.equalised)
        return self._derotated

    @property
    def symbols(self) -> Symbols:
        if self._symbols is None:
            self._symbols = self._iq.apply(self.derotated)
        return self._symbols

    def score(self, reference: Reference) -> Score:
        symbols, last = self.symbols, self._scored
        if not last or last[0] is not reference or last[1] is not symbols:
            last = self._scored = reference, symbols, reference.score(symbols, self._usable)
        return last[2]

    def step(self, reference: Reference, stages: Stages) -> float:
        """One Newton step for each stage. Gives the power by which the filters move the symbols."""
        moved, settled = 0.0, SETTLED * reference.noise_variance
        if Stages.PHASE in stages:
            with_statistics = Stages.PHASE_STATISTICS in stages
            score = self.score(reference)
            self._carrier = self._carrier.updated(self.symbols, score, with_statistics)
            self._invalidate()
        if Stages.EQUALISER in stages:
            moved = self._equaliser.update(self._equaliser_score(reference), self._noise_floor)
            self._invalidate()
            if moved > settled and self._equaliser.backtrack(self._equaliser_score(reference)):
                self._invalidate()
        if Stages.IQ in stages:
            step = self._iq.update(self.derotated, self.score(reference), self._noise_floor)
            self._symbols = None
            if step > settled and self._iq.backtrack(self.score(reference)):
                self._symbols = None
            moved += step
        return moved

    def search_phase(self, model: Model, with_iq: bool = False) -> PhaseSearch:
        """Finds the phase afresh, blindly. The I/Q compensator can help only once it has one."""
        rotating = self.symbols * self._carrier.phasors if with_iq else self.equalised
        self._carrier, found = self._carrier.searched(self._masked(rotating), model)
        self._invalidate()
        return found

    def circularise(self) -> None:
        """Starts the I/Q compensator, for a constellation whose I and Q are alike."""
        self._iq.circularise(self._masked(self.derotated))
        self._symbols = None

    def scale(self, factor: complex) -> None:
        self._equaliser.scale(factor)
        self._derotated = None
        self._symbols = None if self._symbols is None else self._symbols * factor

    def wanted_half_length(self, reference: Reference) -> int:
        """How far from the centre taps are in use, or would help."""
        wanted = self._equaliser.wanted_half_length(self._equaliser_score(reference))
        return max(self.taps.used_half_length, wanted)

    def lengthen(self, wanted: int, spare: int = 0, longest: int = MAX_HALF_LENGTH) -> bool:
        """Makes room for taps so far from the centre, and tells whether there was too little."""
        taps = self.taps
        if wanted <= FULL_SHARE * taps.half_length or taps.half_length >= longest:
            return False
        half_length = min(wanted + wanted // 2 + spare, longest)
        longer = taps.continued(taps.count, 0, half_length, may_drift=len(taps.values) > 1)
        self.restore(State(longer, self.carrier, self._iq.taps))
        return True

    def _equaliser_score(self, reference: Reference) -> Score:
        score = self.score(reference)
        if reference.line is not None:
            score = score.balanced(self.symbols, reference.line)
        return score.rotated(self._carrier.phasors)

    def _masked(self, symbols: Symbols) -> Symbols:
        return symbols if self._usable is None else symbols * self._usable

    def _invalidate(self) -> None:
        self._derotated = self._symbols = None
