"""Fits and rates one stream, window by window, so that its length costs no memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ..estimation.alignment.mismatch import UNKNOWN, MismatchError, check_match, is_present
from ..estimation.alignment.placement import FEWEST_COMPARED
from ..estimation.constellation import Constellation
from ..estimation.fitting import Tracker, estimate_data_aided
from ..estimation.metrics import rates
from ..estimation.model import FittedModel, Model
from ..jobs.parallel import with_progress
from .carriers import data_aided, equalised
from .fec import ErrorCounter, Fec
from .misfit import misfit
from .payload import Payload
from .plot_data import Sketch
from .results import StreamResult
from .settings import Settings
from .tx_matching import Match

# With fewer symbols, even a clear signal need not lock.
_FEWEST_FITTED = 1000
# On real fibre, a sound model's blind ABC rate is up to half of this above its measured one.
_MOST_FLATTERY = 0.025
_REFUTED = (
    "the transmitted data matches, but its symbols are not where the blind fit has them, as behind "
    "a modulator that compresses"
)


class _Means:
    """Means over windows, each weighted by its symbols."""

    def __init__(self) -> None:
        self.symbols = 0
        self._sums: dict[str, float] = defaultdict(float)

    def add(self, symbols: int, **figures: float) -> None:
        self.symbols += symbols
        for name, value in figures.items():
            self._sums[name] += symbols * float(value)

    def __getitem__(self, name: str) -> float:
        return self._sums[name] / self.symbols

    @property
    def standard_error(self) -> float:
        """Of the mean ABC rate, from each window's `variance` of one symbol."""
        return float(np.sqrt(self["variance"] / self.symbols))


def _noise_to_signal(model: Model) -> float:
    return max(10 ** (-model.snr_db / 10), 1e-30)


def _decibels(noise_to_signal: float) -> float:
    return float(-10 * np.log10(noise_to_signal))


def _subset(mask: np.ndarray) -> np.ndarray | slice:
    """An index that copies nothing where it takes all."""
    return slice(None) if mask.all() else mask


def _turn_towards(model: Model, reference: Model) -> float:
    step = 2 * np.pi / model.constellation.symmetry
    return step * round(float(np.angle(reference.mean_gain / model.mean_gain)) / step)


class DataAided(_Means):
    """The figures of models that are fitted to the transmitted data, and with a code its errors."""

    def __init__(self, fec: Fec | None = None) -> None:
        super().__init__()
        self._errors = ErrorCounter(fec.code) if fec and fec.code else None

    def rate(
        self, rx: np.ndarray, model: Model, labels: np.ndarray, rows: np.ndarray | None = None
    ) -> None:
        found = rates(rx, model, labels, places=rows)
        self.add(
            rx.size,
            abc_rate=found.abc_rate,
            variance=rx.size * found.standard_error**2,
            gmi=found.achievable_rate,
            noise=_noise_to_signal(model),
        )
        if self._errors:
            self._errors.add(rx, model, labels, rows)

    def fill(self, result: StreamResult) -> None:
        measured = result.measured
        assert measured
        measured.compared_symbols, measured.data_aided_snr_db = (
            self.symbols,
            _decibels(self["noise"]),
        )
        measured.data_aided_abc_rate, measured.data_aided_gmi = self["abc_rate"], self["gmi"]
        measured.data_aided_standard_error = self.standard_error
        if self._errors:
            self._errors.fill(result)


class StreamAnalysis:
    """`run` reads the stream once; `fill` then gives what it found."""

    def __init__(
        self,
        payload: Payload,
        constellation: Constellation | None,
        match: Match | None,
        settings: Settings,
        rate_bias: float,
    ) -> None:
        self.payload, self.constellation, self.settings = payload, constellation, settings
        self.match, self._rate_bias = match, rate_bias
        self.mismatch: MismatchError | None = None
        self.sketch = Sketch(len(payload.span)) if settings.sketches else None
        self._tracker = Tracker(
            constellation,
            settings.shaping,
            settings.gain_model,
            noise_model=settings.noise_model,
            carriers=settings.carriers,
            dc=settings.dc,
        )
        self._turn: float | None = None
        self._blind, self._measured, self._aided = _Means(), _Means(), DataAided()
        code = settings.fec.code if settings.fec and not settings.train else None
        self._errors = ErrorCounter(code) if code else None
        self._skipped = self._outliers = self._unlocked = 0
        self._first_unlocked, self._misfit = ("", "too few symbols are recovered"), ""
        self._choices: Counter[tuple[str, str]] = Counter()
        self._noise_notes: Counter[str] = Counter()
        # Equal windows, so that the last is no stump.
        span = payload.span
        self._count = -(-len(span) // settings.window)

    @property
    def locked(self) -> bool:
        return self._unlocked == 0 and self._blind.symbols > 0

    def run(self) -> Iterator[tuple[int, np.ndarray, Model]]:
        """Yields each window that locks: its first symbol's number, its symbols and its model."""
        span = self.payload.span
        edges = (span.start + len(span) * k // self._count for k in range(self._count + 1))
        windows: Iterable[tuple[int, int]] = pairwise(edges)
        if self.settings.progress:
            windows = with_progress(windows, self._count, "window")
        for start, stop in windows:
            rx, rows = self.payload[start:stop], self.payload.rows(range(start, stop))
            if self.match:
                rx = self.match.placement.orient(rx)
            model = self._fit(rx, rows)
            labels = self.match.labels(range(start, stop), rows) if self.match else None
            reason = model.lock_reason
            present = is_present(equalised(rx, rows, model))
            usable = _subset(present)
            blind_rate = 0.0 if reason else self._rate_blind(rx[usable], rows[usable], model)
            if labels is not None and self.mismatch is None:
                known = _subset(present & (labels != UNKNOWN))
                compared = labels[known], rx[known], rows[known]
                reason = self._rate_against(*compared, model, blind_rate) or reason
            if reason:
                if self.sketch:
                    self.sketch.add_unlocked(rx, rows)
                # A window of which recovery has left too little is left out with the rest.
                is_scant = is_present(rx).sum() < min(rx.size / 2, _FEWEST_FITTED)
                if self.settings.recover and is_scant and not model.locked:
                    self._skipped += rx.size
                else:
                    self._count_unlocked(rows, reason)
                continue
            if self.sketch:
                self.sketch.add(rx, rows, model, None if self.mismatch else labels, self._rate_bias)
            yield start, rx, model

    def _fit(self, rx: np.ndarray, rows: np.ndarray) -> FittedModel:
        """The fit is blind. Transmitted data only picks among its equivalent turns."""
        model = self._tracker.update(rx, places=rows)
        if not model.locked:
            return model
        self._skipped += model.skipped
        self._outliers += model.outliers
        self.constellation = model.constellation
        if self._turn is None:
            self._turn = _turn_towards(model, self.match.model) if self.match else 0.0
        return model.rotated(self._turn) if self._turn else model

    def _count_unlocked(self, rows: np.ndarray, reason: str) -> None:
        if not self._unlocked:
            self._first_unlocked = (f"rows {rows[0]} to {rows[-1]}", reason)
        self._unlocked += 1

    def _rate_blind(self, rx: np.ndarray, rows: np.ndarray, model: Model) -> float:
        found = rates(rx, model, places=rows)
        self._noise_notes[found.note] += 1
        asked, bits = self.settings.gain_model, model.constellation.bits_per_symbol
        gain_model = (
            model.gain_model
            if model.gain_model == "per-point"
            else "real"
            if asked == "real"
            else "complex"
        )
        self._choices[gain_model, model.noise_model] += 1
        self._blind.add(
            rx.size,
            noise=_noise_to_signal(model),
            entropy=model.entropy,
            abc_rate=found.abc_rate - self._rate_bias,
            variance=rx.size * found.standard_error**2,
            achievable_rate=max(found.achievable_rate - bits * self._rate_bias, 0),
        )
        return found.abc_rate - self._rate_bias

    def _rate_against(
        self,
        labels: np.ndarray,
        rx: np.ndarray,
        rows: np.ndarray,
        model: FittedModel,
        blind_rate: float,
    ) -> str:
        """Gives the reason, if the labels refute a model that has locked."""
        if rx.size < FEWEST_COMPARED:
            return ""
        clear, centred = equalised(rx, rows, model, clear=True), rx - model.dc if model.dc else rx
        try:
            is_confirmed = check_match(clear, labels, rows, model) is model
        except MismatchError as error:
            self.mismatch = error
            return ""
        is_per_point = self.settings.dc and model.gain_model == "per-point"
        gain_model = "per-point" if is_per_point else self.settings.gain_model
        reference = (
            data_aided(centred, labels, rows, model)
            if model.carriers > 1
            else estimate_data_aided(centred, labels, model.constellation, gain_model)
        )
        self._aided.rate(centred, reference, labels, rows)
        if is_confirmed:
            found = rates(rx, model, labels, places=rows)
            is_flattered = blind_rate - found.abc_rate > _MOST_FLATTERY
            is_confirmed = not (is_flattered and misfit(centred, labels, model))
        if not is_confirmed:
            self._misfit = self._misfit or misfit(centred, labels, reference)
            return _REFUTED if model.locked else ""
        self._measured.add(
            rx.size,
            abc_rate=found.abc_rate,
            variance=rx.size * found.standard_error**2,
            achievable_rate=found.achievable_rate,
            ber=found.ber,
        )
        if self._errors:
            self._errors.add(rx, model, labels, rows)
        return ""

    def notes(self) -> list[str]:
        """What was chosen, and what most windows say of the noise."""
        if not self.locked:
            return [f"no data-aided figures, since {self._misfit}"] if self._misfit else []
        notes = [note for note, _ in self._noise_notes.most_common(1) if note]
        if "auto" in (self.settings.gain_model, self.settings.noise_model):
            (gains, noise), count = self._choices.most_common(1)[0]
            where = f", in {count} of {self._count} windows" if count < self._count else ""
            notes.append(f"chose a {gains} gain and {noise} noise{where}")
        return notes

    def fill(self, result: StreamResult) -> None:
        blind, measured = result.blind, result.measured
        if self.constellation is not None:
            result.bits_per_symbol = self.constellation.bits_per_symbol
        blind.windows, blind.locked = self._count, self.locked
        if self.match and not self.mismatch and not self._aided.symbols:
            self.mismatch = MismatchError("it covers too few symbols of any one window")
        if measured is not None and self.match and not self.mismatch:
            measured.matched, measured.compared_symbols = True, self._aided.symbols
            if self.locked or not self._misfit:
                self._aided.fill(result)
        if not self.locked:
            where, blind.lock_reason = self._first_unlocked
            if 0 < self._unlocked < self._count:
                blind.lock_reason += (
                    f" (in {self._unlocked} of {self._count} windows, first in {where}; "
                    "--range picks a part of the capture)"
                )
            return
        blind.gain_model, blind.noise_model = self._choices.most_common(1)[0][0]
        blind.skipped, blind.outliers = self._skipped, self._outliers
        blind.snr_db, blind.entropy = _decibels(self._blind["noise"]), self._blind["entropy"]
        blind.blind_abc_rate = self._blind["abc_rate"]
        # The bias is itself known only to about half, and is the same in every window.
        blind.blind_standard_error = math.hypot(self._blind.standard_error, self._rate_bias / 2)
        blind.blind_gmi = blind.blind_achievable_rate = self._blind["achievable_rate"]
        if measured is None or not measured.matched:
            return
        means = self._measured
        measured.measured_abc_rate, measured.measured_ber = means["abc_rate"], means["ber"]
        measured.measured_standard_error = means.standard_error
        measured.measured_gmi = measured.measured_achievable_rate = means["achievable_rate"]
        if self._errors:
            self._errors.fill(result)
