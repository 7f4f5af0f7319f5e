"""Recovery window by window, in memory that does not grow. Arrays, files and the block share it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _arguments
from ..dsp.clock import MAX_ERROR
from ..estimation.constellation import as_constellation
from ..estimation.pilots import IsPilot
from .acquisition import Acquisition, Effort
from .adaptation import Adaptation
from .backlog import FILTER_MARGIN, HISTORY, Backlog
from .dropouts import SHORTEST_DROPOUT, long_runs
from .findings import Segment, linear_taps, suspected_slips
from .frequency import FEWEST_SYMBOLS
from .lock import FADES, NO_SIGNAL, Failure
from .search import same_source
from .window import Window

# Of samples a symbol, other than 1. Under the first, a pulse's spectrum overlaps itself.
LEAST_RATE, MOST_RATE = 1.5, 1000
SHORTEST_WINDOW, LONGEST_WINDOW = 4096, 2**20
# Symbols at each end of a window that its neighbour gives, since the smoothers are poor there.
MARGIN = 512
# The usual search, one for a channel that drifts too fast for that, and one for a low SNR.
THOROUGH_SEARCH = (
    Effort(20_000, 120, 24, 6, 2),
    Effort(5000, 24, 1, 3, 0),
    Effort(65_536, 24, 1, 3, 1),
)
QUICK_SEARCH = Effort(20_000, 12, 1, 3, 0)
# The search is thorough after 0, 1, 3, 7, ... failures in a row, and then once in so many.
THOROUGH_PERIOD = 256
# White samples hide little from a quick search, so the second thorough one waits for so many.
WHITE_FAILURES = 16
# Searches are spaced by an eighth of the failures so far, up to this, to keep up with a radio.
WIDEST_SPACING = 32
# A change of the samples' power by this factor brings the next search forward.
NEW_LEVEL = 1.5


def checked_rate(value: object, name: str = "samples_per_symbol") -> float:
    rate = _arguments.real(value, name)
    if rate != 1 and not LEAST_RATE <= rate <= MOST_RATE:
        raise ValueError(f"{name} must be 1, or from {LEAST_RATE} to {MOST_RATE}, not {rate:g}")
    return rate


class Recoverer:
    """Takes samples of shape (polarisations, n), in pieces of any size."""

    def __init__(
        self,
        constellation: Any,
        samples_per_symbol: float,
        window: int,
        is_pilot: IsPilot | None = None,
        memory: bool = False,
    ) -> None:
        self.constellation = as_constellation(constellation)
        self.samples_per_symbol = rate = checked_rate(samples_per_symbol)
        self.set_window(window)
        self._memory = bool(memory)
        self._backlog = Backlog(rate, is_pilot)
        # The outputs that were last locked; whether their signal was lost since; and from which
        # symbol on it had been there.
        self._outputs: list[Adaptation] = []
        self._is_lost, self._locked_since = True, 0
        self._taps: np.ndarray | None = None
        # Windows that have failed in a row, the one that is searched next, and the last of them.
        self._failures = self._next_search = 0
        self._last_failure, self._was_white = NO_SIGNAL, False
        self._last_window: Window | None = None
        # Symbols of a failed window that are held back, since a signal may have begun in them.
        self._held = 0

    def set_window(self, window: int) -> None:
        self.window = _arguments.whole(window, "window", SHORTEST_WINDOW, LONGEST_WINDOW)

    def push(self, samples: np.ndarray) -> Iterator[Segment]:
        """What can be given once ``samples`` have come too. They are not copied."""
        self._backlog.append(samples)
        # A quarter of a window stays back, so that the last one is not too short to lock.
        while len(self._backlog) > self._held + self.window + self.window // 4 + FILTER_MARGIN:
            yield from self._next(has_ended=False)

    def finish(self) -> Iterator[Segment]:
        """All that is still held."""
        while len(self._backlog):
            yield from self._next(has_ended=True)

    def _next(self, has_ended: bool) -> list[Segment]:
        outputs = self._tracked(self._outputs) if self._outputs and not self._failures else []
        if not outputs:
            self._is_lost = True
            outputs, window = self._acquired()
            if not outputs:
                return self._give_up(window, has_ended)
        self._outputs, self._failures, self._held = outputs, 0, 0
        window = outputs[0].window
        is_last = has_ended and self._reaches_the_end(window)
        margin = 0 if is_last or window.is_cut else MARGIN
        segments = self._unlocked(window.first, self._last_failure if self._is_lost else FADES)
        return segments + self._split(min(window.end - margin, self._backlog.end_in(window)))

    def _reaches_the_end(self, window: Window) -> bool:
        return window.end + MARGIN > self._backlog.first + len(self._backlog)

    def _give_up(self, window: Window, has_ended: bool) -> list[Segment]:
        """Gives the symbols before a window that has failed, and holds back its first half."""
        self._backlog.move_to(self._backlog.first, window)
        is_last = has_ended and self._reaches_the_end(window)
        end = self._backlog.first + len(self._backlog) if is_last else window.first
        self._held = 0 if is_last else len(window) // 2
        return self._unlocked(end, self._last_failure)

    def _fitting(self, length: float, skip: int = 0) -> int:
        """A window's length, with the rest of the samples if they are too few for another."""
        length = int(max(min(length, self.window), SHORTEST_WINDOW))
        left = len(self._backlog) - skip
        if left >= length + length // 4:
            return length
        # The clock may turn out faster than it seems.
        return left if self.samples_per_symbol == 1 else left + int(left * MAX_ERROR) + 1

    def _tracked(
        self, earlier: list[Adaptation], longest: float = np.inf, shortest: int = 0
    ) -> list[Adaptation]:
        """Follows the signal into the next window, halving that until it locks.

        A window that is tracked unevenly is the last resort, unless ``shortest`` is given.
        """
        overlap = 0 if self._is_lost else min(MARGIN, self._backlog.first - self._locked_since)
        safe_length = min(output.safe_length for output in earlier)
        length, found = self._fitting(min(safe_length, longest), -overlap), list[Adaptation]()
        while length > shortest:
            outputs = self._followed(earlier, self._backlog.window(length, -overlap))
            is_uneven = any(output.is_tracked_unevenly for output in outputs)
            if outputs and not is_uneven:
                return outputs
            found = found if shortest else outputs or found
            if (shorter := self._fitting(length // 2, -overlap)) == length:
                break
            length = shorter
        return found

    def _followed(
        self, earlier: list[Adaptation], window: Window, is_unlikely: bool = False
    ) -> list[Adaptation]:
        """Locked outputs for the window, or for what its dropouts leave of it; or none."""
        is_unlikely = is_unlikely or earlier[0].window.is_cut
        outputs = [] if is_unlikely else _adapted(earlier, window)
        if outputs:
            lost = np.any([output.dropouts() for output in outputs], axis=0)
        else:
            lost = np.any([own.continued(window).expected_dropouts() for own in earlier], axis=0)
        if not lost.any():
            return _adapted(earlier, window) if is_unlikely else outputs
        if not self._is_lost:
            # What is left before a dropout may be too short to lock by itself.
            back = min(self._backlog.first - self._locked_since, HISTORY)
            added = window.first - self._backlog.first + back
            window = self._backlog.window(len(window) + added, -back)
            lost = np.append(np.zeros(added, bool), lost)
        rest = window.without(lost)
        is_new = rest.present[max(self._backlog.first - rest.first, 0) :]
        return _adapted(outputs or earlier, rest) if is_new.sum() > SHORTEST_DROPOUT // 4 else []

    def _acquired(self) -> tuple[list[Adaptation], Window]:
        """Locked outputs, or none; and the first window that was tried."""
        skip, windows = self._held, list[Window]()
        self._failures += 1
        for effort in THOROUGH_SEARCH if self._is_thorough_search_due else [QUICK_SEARCH]:
            if (length := self._fitting(effort.symbols, skip)) in map(len, windows):
                continue
            self._backlog.rescale(length, self.constellation.is_real, skip)
            windows.append(window := self._backlog.window(length, skip, find_clock=True))
            if outputs := self._found(window, effort, is_first=len(windows) == 1):
                return self._extended(outputs), window
            if self._last_failure.is_lasting:
                break
        return [], windows[0]

    @property
    def _is_thorough_search_due(self) -> bool:
        count = self._failures
        if self._was_white and 1 < count < WHITE_FAILURES:
            return False
        return count & (count - 1) == 0 or count % THOROUGH_PERIOD == 0

    def _found(self, window: Window, effort: Effort, is_first: bool) -> list[Adaptation]:
        if is_first:
            last, self._last_window = self._last_window, window
            # A signal mostly comes back as it was, which is quickly tried.
            is_alike = self._outputs and self._outputs[0].window.is_real == window.is_real
            if is_alike and (outputs := self._followed(self._outputs, window, is_unlikely=True)):
                return outputs
            is_due = self._is_thorough_search_due or self._failures >= self._next_search
            if not is_due and last and _look_alike(last, window):
                return []
            self._next_search = self._failures + min(self._failures // 8 + 1, WIDEST_SPACING)
        search = Acquisition(window, self.constellation, effort)
        outputs = search.find()
        if is_first:
            self._last_failure = FADES if outputs else search.failure
            self._was_white = not outputs and search.is_white
        if not outputs:
            return []
        lost = np.any([output.dropouts() for output in outputs], axis=0)
        is_whole = not lost.any() and not any(output.failure for output in outputs)
        return outputs if is_whole else _adapted(outputs, window.without(lost))

    def _extended(self, outputs: list[Adaptation]) -> list[Adaptation]:
        """In a window that begins at the first symbol not yet given, and has the best length."""
        window = outputs[0].window
        self._backlog.move_to(self._backlog.first, window)
        if any(output.is_tracked_unevenly for output in outputs):
            return self._tracked(outputs, longest=len(window) // 2) or outputs
        if window.first > self._backlog.first:
            return self._tracked(outputs) or outputs
        # More symbols make better taps, but a few more are not worth the work.
        longer = [] if window.is_cut else self._tracked(outputs, shortest=len(window) + MARGIN)
        return longer or outputs

    def _unlocked(self, end: int, failure: Failure) -> list[Segment]:
        """Gives the symbols up to ``end`` as they have come."""
        if end <= self._backlog.first:
            return []
        window = self._backlog.window(end - self._backlog.first)
        self._backlog.move_to(end, window)
        return [self._failed(window, range(len(window)), failure)]

    def _failed(self, window: Window, span: range, failure: Failure) -> Segment:
        part, self._is_lost = slice(span.start, span.stop), True
        symbols = window.streams()[:, part] * np.complex64(1 / window.scale)
        phase = np.zeros(symbols.shape)
        return Segment(window.first + span.start, symbols, window.positions[part], phase, failure)

    def _split(self, end: int) -> list[Segment]:
        """Gives the locked window's symbols up to ``end``, in segments between its dropouts."""
        window, segments = self._outputs[0].window, []
        start, stop = self._backlog.first - window.first, end - window.first
        for dropout in [*long_runs(~window.present), range(stop, stop)]:
            lost, back = (min(max(edge, start), stop) for edge in (dropout.start, dropout.stop))
            if start < lost:
                segments.append(self._locked(slice(start, lost)))
            if lost < back:
                segments.append(self._failed(window, range(lost, back), FADES))
            start = back
        self._backlog.move_to(end, window)
        return segments

    def _locked(self, part: slice) -> Segment:
        outputs, window = self._outputs, self._outputs[0].window
        symbols = np.array(
            [
                (own.without_memory() if self._memory else own.demodulator.symbols)[part]
                for own in outputs
            ]
        )
        if not window.present.all():
            symbols *= window.present[part]
        jumps = suspected_slips(outputs)
        jumps = jumps[(jumps >= part.start) & (jumps < part.stop)]
        if self._is_lost:
            jumps = np.union1d(jumps, [part.start])
            self._is_lost, self._locked_since = False, window.first + part.start
        if not all(output.kept_taps for output in outputs):
            self._taps = linear_taps(outputs) * window.scale
        period = window.clock.period if window.clock else 1
        carriers = [output.demodulator.carrier for output in outputs]
        return Segment(
            window.first + part.start,
            symbols,
            window.positions[part],
            np.array([own.phase_of(part) + 2 * np.pi * own.turns for own in carriers]),
            jumps=window.first + jumps,
            clock_ppm=1e6 * (self.samples_per_symbol / period - 1),
            frequency=float(np.mean([carrier.frequency for carrier in carriers])),
            linewidth=float(np.mean([carrier.linewidth for carrier in carriers])),
            snr_db=float(np.mean([output.model.snr_db for output in outputs])),
            taps=self._taps,
            rate_bias=float(np.mean([output.rate_bias for output in outputs])),
        )


def _adapted(earlier: list[Adaptation], window: Window) -> list[Adaptation]:
    """The outputs, continued into the window; none unless all lock, and to different sources."""
    if window.usable.sum() < FEWEST_SYMBOLS:
        return []
    outputs = [output.continued(window) for output in earlier]
    if not all(output.run() for output in outputs):
        return []
    is_one = outputs[1:] and same_source(*(output.demodulator.equalised for output in outputs))
    return [] if is_one else outputs


def _look_alike(last: Window, window: Window) -> bool:
    """Whether nothing hints that a signal has come between two windows."""
    is_level_same = 1 / NEW_LEVEL < abs(last.scale / window.scale) ** 2 < NEW_LEVEL
    return is_level_same and last.has_clock >= window.has_clock
