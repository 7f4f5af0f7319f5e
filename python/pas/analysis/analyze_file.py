"""Analyses one file: a job of a batch."""

import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..captures import layout
from ..captures.capture import Capture, iq_splits, join_all
from ..captures.errors import CaptureError
from ..captures.stream import Look, Stream, deinterleaved
from ..dsp.band_edges import MOST_RATE
from ..estimation.alignment.skew import find_skew
from ..estimation.constellation import Constellation
from ..jobs.atomic import refuse_overwriting
from . import trained, tx_readings
from .analyze_stream import analyze_stream
from .carriers import carriers_of_matrix, find_period
from .direct_detection import with_direct_detection
from .named_inputs import Sources, stream_name
from .payload import Payload
from .recovered import RecoveredStream, burst_summary, recover_streams
from .results import Blind, FileResult, StreamResult, add_totals
from .settings import Kind, Settings
from .trials import suggestion

_MOST_POINTS = 2**16


@dataclass(frozen=True)
class Job:
    """`llr` is where its LLRs go. `protected` are other jobs' inputs that have a name like it."""

    file: str
    settings: Settings
    llr: str | None = None
    protected: tuple[Path, ...] = ()


def analyze_file(job: Job) -> FileResult:
    """Bad input gives a result with an `error`, and with the files that were opened."""
    result, sources = FileResult(job.file), Sources(job.settings)
    try:
        # A capture may hold any bit pattern. What overflows is counted as not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            _analyze(job, sources, result)
    except ValueError as error:
        result.error = sources.as_typed(str(error))
    result.files_read = sources.files
    return result


def _analyze(job: Job, sources: Sources, result: FileResult) -> None:
    settings = job.settings
    known = Constellation.named(settings.modulation) if settings.modulation else None
    if known is not None:
        settings = sources.settings = replace(
            settings, reading=replace(settings.reading, real=known.is_real)
        )
    parts = _iq_files(job.file, sources)
    captures = [
        sources.open(name, replace(settings.reading, real=True) if parts else settings.reading)
        for name in parts or [job.file]
    ]
    capture = captures[0]
    if settings.symbol_rate and not settings.surveys and _is_oversampled(captures, known, settings):
        settings = sources.settings = replace(settings, surveys=True, recover=True)
    if settings.alphabet:
        known = _alphabet(sources.columns(settings.alphabet, "alphabet", capture), known)
    if not settings.carriers and capture.variables:
        largest = max(
            capture.variables.values(), key=lambda own: (own.is_complex, len(own) * own.columns)
        )
        count = carriers_of_matrix(capture.variables.get(settings.rx or "", largest), known)
        settings = sources.settings = replace(settings, carriers=count)
        captures = [sources.flattened(own) for own in captures]
    received = _received(captures, known, settings)

    kind, columns = _transmitted(capture, received, sources)
    result.notes = [
        *dict.fromkeys(n for c in captures for n in c.notes),
        *received.notes,
        *sources.notes,
    ]

    if settings.fec and settings.fec.code and not columns:
        raise CaptureError("--code needs what was sent: give --tx, --bits or --labels")
    if settings.train:
        patterns = trained.patterns(kind, columns, received.streams[0], known, settings)
        outputs = trained.train(received.streams, patterns, settings)
        # Pilots alone would measure the blind metric on symbols that are unlike the data.
        columns = columns if patterns[0].is_whole else []

    with ExitStack() as scratch:
        # A stream's place in the file; and what is recovered of it, which may be several bursts.
        recovered: list[tuple[int, RecoveredStream | None]]
        recovered = [(place, None) for place in range(len(received.streams))]
        if settings.recover:
            points = known or _sent_points(kind, columns, received.streams[0], settings)
            recovered = [*recover_streams(received.streams, points, settings, scratch)]
        count, failures = len(recovered), []
        llr_names = [_numbered(job.llr, number, count) for number in range(count)]
        refuse_overwriting(
            [settings.folder / name for name in llr_names if name], [*sources.files, *job.protected]
        )
        for (place, recovery), llr_name in zip(recovered, llr_names, strict=True):
            stream = recovery.stream if recovery else received.streams[place]
            rows = range(len(stream))[recovery.rows if recovery else slice(*settings.rows)]
            payload, own, notes = _prepared(Payload(stream, settings.pilots, rows), known, settings)
            readings = partial(tx_readings.readings, kind, columns, stream, known, settings)
            analyze = partial(
                analyze_stream,
                known=known,
                readings=readings if columns else None,
                refusal=recovery.refusal if recovery else "",
                rate_bias=recovery.rate_bias if recovery else 0.0,
                column=(place, len(received.streams)),
                llr_name=llr_name,
                settings=own,
            )
            try:
                found = _with_any_skew(
                    job.file, payload, analyze, readings, bool(recovery and recovery.refusal)
                )
            except ValueError as error:
                failures.append(f"{stream.name}: {error}" if count > 1 else str(error))
                continue
            found.notes[:0] = notes
            if recovery:
                recovery.complete(found)
            if settings.pilots:
                found.pilot_share = settings.pilots.length / settings.pilots.period
            if settings.train:
                trained.complete(found, stream, place, outputs, patterns[0])
            if settings.fec:
                settings.fec.add_net_rate(found, settings.symbol_rate)
            result.streams.append(found)
    if failures:
        others = f" (and {len(failures) - 1} more streams)" if failures[1:] else ""
        raise CaptureError(failures[0] + others)
    add_totals(result.streams)
    if len(result.streams) > len(received.streams):
        result.notes.append(burst_summary(result.streams))
    if not settings.recover and not any(stream.blind.locked for stream in result.streams):
        result.notes += suggestion(received.streams, known, settings)


def _is_oversampled(
    captures: list[Capture], known: Constellation | None, settings: Settings
) -> bool:
    """Whether the file states a sample rate that is above the symbol rate."""
    stream = layout.received(
        captures[0], settings.rx, None if known is None else known.is_real
    ).streams[0]
    return (stream.recording.sample_rate or 0) * MOST_RATE > (settings.symbol_rate or 0)


def _prepared(
    given: Payload, known: Constellation | None, settings: Settings
) -> tuple[Payload, Settings, list[str]]:
    """With its pilots where they really are, and the model that it calls for; and notes."""
    payload, notes = given.with_pilots_located(), []
    if payload.pilots != given.pilots:
        notes.append(f"the pilots are in other rows: --pilots {payload.pilots} is taken")
    if not settings.carriers:
        settings = replace(settings, carriers=find_period(payload, known))
        count = settings.carriers
        notes.append(
            f"the noise shows {count} carriers"
            if count > 1
            else "the noise shows no period, so all symbols share one model"
        )
    payload, settings, found = with_direct_detection(payload, known, settings)
    return payload, settings, notes + found


def _with_any_skew(
    file: str,
    payload: Payload,
    analyze: Callable[[Blind, Payload], StreamResult],
    readings: Callable[[], Iterator[tx_readings.Reading]],
    is_refused: bool,
) -> StreamResult:
    """If the transmitted data does not match, I and Q may still do so apart."""
    stream = payload.stream
    blind = Blind(stream_name(file, stream.name), file, stream.name, len(payload.span))
    if blind.symbols < layout.FEWEST_SYMBOLS and not is_refused:
        raise CaptureError(f"{blind.symbols} symbols are too few for a fit")
    found = analyze(replace(blind), payload)
    if not found.blind.locked or not found.measured or found.measured.matched:
        return found
    reading = next(readings(), None)
    skew = reading and find_skew(payload, payload.span, reading.sources, reading.constellation)
    if not skew:
        return found
    straight = replace(stream, read=partial(skew.removed, stream))
    again = analyze(blind, replace(payload, stream=straight))
    if again.measured:
        again.measured.skew = skew.lag
    apart = "a symbol" if abs(skew.lag) == 1 else f"{abs(skew.lag)} symbols"
    again.notes.append(f"I and Q are {apart} apart, and have been lined up")
    return again


def _sent_points(
    kind: Kind, columns: list[Stream], rx: Stream, settings: Settings
) -> Constellation | None:
    """Transmitted symbols show their modulation; bits and labels may be read in several ways."""
    if kind != "tx" or not columns:
        return None
    rx = replace(rx, is_complex=True) if settings.surveys and columns[0].is_complex else rx
    return next(tx_readings.readings(kind, columns, rx, None, settings)).constellation


def _transmitted(
    capture: Capture, received: layout.Received, sources: Sources
) -> tuple[Kind, list[Stream]]:
    if sources.settings.transmitted:
        kind, name = sources.settings.transmitted
        return kind, sources.columns(name, kind, capture)
    if received.transmitted:
        names = ", ".join(column.name for column in received.transmitted)
        received.notes.append(f"{names}: taken for what was sent")
    else:
        received.notes += _hint(capture, received.streams)
    return "tx", received.transmitted


def _iq_files(name: str, sources: Sources) -> list[str]:
    if not sources.exists(name):
        for parts in iq_splits(name):
            if all(map(sources.exists, parts)):
                return list(parts)
    return []


def _received(
    captures: list[Capture], known: Constellation | None, settings: Settings
) -> layout.Received:
    real = None if known is None else known.is_real
    if len(captures) == 2:
        i, q = (layout.received(capture, settings.rx, real=True) for capture in captures)
        joined = join_all(i.streams, q.streams)
        streams = [replace(s, name=part.name) for s, part in zip(joined, i.streams, strict=True)]
        return layout.Received(streams, notes=["the two files are taken as I and Q", *i.notes])
    received = layout.received(captures[0], settings.rx, True if settings.interleaved else real)
    if settings.interleaved:
        received.streams = [deinterleaved(stream) for stream in received.streams]
    if settings.surveys:
        # Real points on a carrier have I and Q, and complex points in a passband do not.
        received.streams = layout.join_named(received.streams)
        return received
    for stream in received.streams:
        # One that is all zeros or NaN, or whose Q is, has another fault, which the fit will name.
        stored = captures[0].variables.get(stream.group)
        is_real = not (stream.is_complex or (stored and stored.is_complex))
        if real is False and is_real and (abs(stream.sample) > 0).any():
            raise CaptureError(
                f"{stream.description} is real, but the modulation is not: name both parts with "
                "--rx I+jQ, or give --interleaved if they take turns"
            )
    return received


def _alphabet(columns: list[Stream], named: Constellation | None) -> Constellation:
    if named is None or not named.is_real:
        columns = layout.join_neighbours(layout.join_named(columns))
    points = columns[0]
    if len(columns) > 1 or len(points) > _MOST_POINTS:
        raise CaptureError(f"the alphabet, {points.description}, must be one list of points")
    if named is not None and len(points) != len(named.points):
        raise CaptureError(
            f"the alphabet has {len(points)} points, and {named.name} has {len(named.points)}"
        )
    values = points[:]
    try:
        return Constellation(values.astype(np.result_type(values, float)))
    except ValueError as error:
        raise CaptureError(f"the alphabet, {points.description}, is unusable: {error}") from None


def _hint(capture: Capture, streams: list[Stream]) -> list[str]:
    """Points out what may be the transmitted data. Another variable is never used unasked."""
    flags = {Look.BITS: "--bits", Look.LABELS: "--labels", Look.EXACT: "--tx"}
    try:
        groups = layout.plausible(capture, tuple(flags))
    except CaptureError:
        return []
    offers = [
        f"{flags[columns[0].look]} {shlex.quote(name)}"
        for name, columns in groups.items()
        if columns[0].look in flags and all(name != stream.group for stream in streams)
    ]
    return [f"for a measured rate, try {' or '.join(offers[:4])}"] if offers else []


def _numbered(name: str | None, place: int, count: int) -> str | None:
    if name is None or count == 1:
        return name
    stem, suffix = os.path.splitext(name)
    return f"{stem}-{place}{suffix}"
