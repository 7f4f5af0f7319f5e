"""`--train`: the data-aided figures of a receiver that is trained on the pattern."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, product

import numpy as np

from ..captures.errors import CaptureError
from ..captures.stream import Stream
from ..dsp.equaliser import correlations
from ..dsp.signals import energies
from ..estimation.alignment.mismatch import UNKNOWN
from ..estimation.constellation import Constellation
from ..estimation.fitting import estimate_data_aided
from ..recovery.findings import Segment
from ..recovery.frequency import half_spacing
from ..recovery.pattern import FEWEST_KNOWN, ON_A_POINT, Pattern
from ..recovery.surveyor import TunedSummary
from ..recovery.trainer import may_be_dispersed
from . import tx_readings
from .payload import located
from .raw_samples import RawSamples
from .recovered import LEAST_RECOVERED, in_words
from .results import Measured, StreamResult
from .settings import Kind, Settings
from .windows import DataAided

# Bits and labels can be read in several ways, of which the likeliest so many are tried.
_READINGS = 4
# Known symbols of which a larger share lies on one ring are pilots, and have no ABC rate.
_ONE_RING = 0.6
# So many symbols tell which trained polarisation is which blind one, at up to so many apart.
_COMPARED, _MOST_APART = 8192, 12
# In dB. A pattern that leaves this much more noise than the blind receiver does is not the one.
_MOST_PENALTY = 1.5
_COLUMNS = "--train needs one column of what was sent, or two of equal length"


@dataclass
class Trained:
    """One burst of one polarisation."""

    place: int
    first_sample: int
    polarisations: int
    summary: TunedSummary
    rates: DataAided
    head: np.ndarray = field(default_factory=lambda: np.zeros(0))
    snr_db: float = -np.inf

    @property
    def is_locked(self) -> bool:
        return self.summary.locked_symbols >= max(LEAST_RECOVERED * self.summary.symbols, 1)


def patterns(
    kind: Kind, columns: list[Stream], rx: Stream, known: Constellation | None, settings: Settings
) -> list[Pattern]:
    if not columns:
        raise CaptureError("--train needs what was sent: give --tx, --bits or --labels")
    if settings.surveys and (columns[0].is_complex or (known is not None and not known.is_real)):
        rx = replace(rx, is_complex=True)
    readings = tx_readings.readings
    if kind != "tx":
        # A table of bits can also be read as that many columns, which no receiver has.
        ways = (
            own for own in readings(kind, columns, rx, known, settings) if len(own.sources) <= 2
        )
        found = [
            Pattern(
                np.append(own.constellation.points, np.nan)[_table(own.sources)], own.constellation
            )
            for own in islice(ways, _READINGS)
        ]
        if not found:
            raise CaptureError(_COLUMNS)
        return found
    values = _table(tx_readings.symbol_streams(columns, rx, known, settings))
    last = np.isfinite(values).all(axis=1).argmin()
    if last and np.isnan(values[last:]).all() and len(values) == len(rx):
        # The empty cells under a column that is shorter than the capture beside it.
        values = values[:last]
    if known is None and np.isfinite(values).mean() < 0.5:
        raise CaptureError("pilots do not show the modulation: give --modulation")
    return [
        Pattern(values, known or next(readings(kind, columns, rx, None, settings)).constellation)
    ]


def _table(streams: list[Stream]) -> np.ndarray:
    if len(streams) > 2 or len(streams[0]) != len(streams[-1]):
        raise CaptureError(_COLUMNS)
    return np.column_stack([stream[:] for stream in streams])


def train(streams: list[Stream], tried: list[Pattern], settings: Settings) -> list[Trained]:
    """Two complex streams are taken for polarisations, unless they train only on their own."""
    groupings = [[RawSamples([stream], settings) for stream in streams]]
    if len(streams) == 2 and all(s.is_complex and len(s) == len(streams[0]) for s in streams):
        groupings.insert(0, [RawSamples(streams, settings)])
    failed: list[Trained] = []
    for groups, pattern in product(groupings, tried):
        found = [own for place, raw in enumerate(groups) for own in _bursts(raw, place, pattern)]
        if groups[0].nominal_rate > 1 and may_be_dispersed(found[0].summary.taps):
            surveyed = [
                own
                for place, raw in enumerate(groups)
                for own in _bursts(raw.surveyed(), place, pattern)
            ]
            found = max(found, surveyed, key=lambda outputs: max(own.snr_db for own in outputs))
        if any(own.summary.locked_symbols for own in found):
            return found
        failed = failed or found
    return failed


def _bursts(samples: RawSamples, place: int, pattern: Pattern) -> Iterator[Trained]:
    labels = _labels(pattern, samples.settings)
    for rows, recoverer in samples.recoverers(pattern):
        segments = samples.segments(rows, recoverer)
        for burst, group in groupby(segments, lambda own: getattr(own, "burst", 0)):
            summary, count, fec = TunedSummary(), len(samples.streams), samples.settings.fec
            outputs = [
                Trained(place + row, rows.start + (burst or 0), count, summary, DataAided(fec))
                for row in range(count)
            ]
            _rate(group, outputs, labels, pattern.points, samples.settings.gain_model)
            yield from outputs


def _labels(pattern: Pattern, settings: Settings) -> np.ndarray:
    """For the flattened pattern. Pilots and whatever is off the points are UNKNOWN."""
    values, points = pattern.values, pattern.points
    labels = points.nearest(np.nan_to_num(values).ravel()).reshape(values.shape)
    is_data = abs(values - points.points[labels]) < ON_A_POINT * half_spacing(points)
    if settings.pilots and pattern.is_whole:
        is_data &= ~located(settings.pilots, values[0], 0).mask(np.arange(pattern.period))
    rings = np.unique(abs(values[np.isfinite(values)]).round(2), return_counts=True)[1]
    is_data &= pattern.is_whole or rings.max() < _ONE_RING * rings.sum()
    return np.where(is_data, labels, UNKNOWN).ravel()


def _rate(
    segments: Iterable[Segment],
    outputs: list[Trained],
    labels: np.ndarray,
    points: Constellation,
    gain_model: str,
) -> None:
    for segment in segments:
        outputs[0].summary.add(segment)
        for row, output in enumerate(outputs):
            symbols = segment.symbols[row]
            output.head = np.append(output.head, symbols[: _COMPARED - len(output.head)])
            if segment.places is not None:
                sent, output.snr_db = labels[segment.places[row]], segment.snr_db
                if (rated := (sent != UNKNOWN) & (symbols != 0)).sum() >= FEWEST_KNOWN:
                    rx, sent = symbols[rated], sent[rated]
                    output.rates.rate(rx, estimate_data_aided(rx, sent, points, gain_model), sent)


def complete(
    result: StreamResult, blind_symbols: Stream, place: int, found: list[Trained], pattern: Pattern
) -> None:
    """Puts the trained receiver's figures in the place of the blind one's data-aided ones."""
    blind, old = result.blind, result.measured or Measured()
    cleared = {key: None for key in vars(old) if key.startswith("data_aided_")}
    result.measured = measured = replace(old, **cleared, trained=False)  # type: ignore[arg-type]
    own = _partner(result, blind_symbols, place, found)
    if not own.is_locked:
        result.notes.append(f"not trained: {own.summary.lock_reason}")
        return
    if old.mismatch_reason and blind.snr_db and own.snr_db < blind.snr_db - _MOST_PENALTY:
        return
    if old.mismatch_reason:
        result.notes.append(f"the blind symbols do not match the pattern: {old.mismatch_reason}")
    measured.trained, measured.matched, measured.mismatch_reason = True, True, None
    blind.modulation = blind.modulation or pattern.points.name
    result.bits_per_symbol = pattern.points.bits_per_symbol
    if own.rates.symbols:
        own.rates.fill(result)
    else:
        measured.data_aided_snr_db = own.snr_db
    data_symbols = round(own.summary.symbols * (1 - result.pilot_share))
    if not pattern.is_whole:
        result.pilot_share = result.pilot_share or float(np.isfinite(pattern.values).mean())
        result.notes.append("the data-aided figures are of the known symbols alone")
    summary = own.summary
    if summary.lock_reason:
        result.notes.append(
            f"the data-aided figures are of the trained symbols alone: {summary.lock_reason}"
        )
    assert summary.taps is not None and result.recovered
    trained = replace(
        result.recovered, polarisations=own.polarisations, first_sample=own.first_sample
    )
    surveyed = {key: value for key, value in summary.surveyed().items() if value is not None}
    vars(trained).update(summary.means() | surveyed, equaliser_taps=summary.taps.shape[-1])
    result.notes.append(in_words(trained, bool(surveyed), "trained"))
    if not blind.locked:
        result.recovered, blind.symbols = trained, data_symbols


def _partner(result: StreamResult, symbols: Stream, place: int, found: list[Trained]) -> Trained:
    """Of the same burst. Blind recovery may have swapped the polarisations."""
    start = result.recovered.first_sample if result.recovered else None

    def nearest(place: int) -> Trained:
        return min(
            (own for own in found if own.place == place),
            key=lambda own: (
                not own.summary.symbols,
                -own.summary.symbols if start is None else abs(own.first_sample - start),
            ),
        )

    if nearest(place).polarisations == 1 or not result.blind.locked:
        return nearest(place)

    def likeness(own: Trained) -> float:
        """By the magnitudes, which no turn or conjugation changes."""
        first, second = (
            energies(np.nan_to_num(part)) for part in (symbols[: len(own.head)], own.head)
        )
        first, second = (
            (part - part.mean()).astype(np.complex64) for part in (first, second[: len(first)])
        )
        return float(correlations([np.pad(first, _MOST_APART)], second).real.max())

    pair = [own for own in map(nearest, (0, 1)) if len(own.head)]
    return max(pair, key=likeness, default=nearest(place))
