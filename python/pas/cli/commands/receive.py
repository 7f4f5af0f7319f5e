"""`gr-pas receive`: the file of `gr-pas send`, whole or not at all."""

import argparse
import os
import select
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from gnuradio import blocks

from ...jobs import atomic
from ...radio.blocks import radio_receiver
from ...radio.devices import device_source
from ...radio.files import erasure, flowgraph
from ...radio.files.collector import DEFAULT_MAX_BYTES, Collector, NotWhole
from .. import complain, count_from, number_within
from ..radio_options import add_radio_options, open_radio, progress_bar

NOT_WHOLE = 1
# Once a radio's file has begun, a pause of so many seconds is taken for its end.
_PAUSE_SECONDS = 10
# A radio that gives no samples for so long has been unplugged.
_STALL_SECONDS = 30
# Samples that may wait behind a radio while hard frames decode. They take 32 MB of shared memory,
# of which a container has only 64.
_BUFFER_SAMPLES = 2**22
_SAMPLE_BYTES, _PIECE_BYTES, _PIPE_SECONDS = 8, 1 << 19, 0.1


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "receive",
        help="receive a file from gr-pas send",
        description="Writes the file whole and exits with 0; or writes nothing, says what is "
        "missing, and exits with 1.",
        epilog="example: gr-pas receive photo.jpg --device rtlsdr --gain 30",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="where to write it")
    add(
        "--timeout",
        type=number_within(0.1, 1e9),
        metavar="SECONDS",
        help="give up after so long without a frame of a file (default: a radio waits for the "
        f"first, and then {_PAUSE_SECONDS} s for each)",
    )
    add(
        "--max-size",
        type=count_from(0, 2**50),
        default=DEFAULT_MAX_BYTES,
        metavar="BYTES",
        help="ignore a longer file (default: 4 GiB)",
    )
    add_radio_options(parser, "--input", "read the samples from this cf32 file instead")


def run(arguments: argparse.Namespace) -> int:
    path, recording = arguments.file, arguments.samples
    atomic.check_outputs([path], [recording] if recording else [])
    erasure.library()  # If it is missing, say so before the file has passed.
    source, sample_rate, samples_per_symbol = open_radio(arguments, device_source)
    receiver = radio_receiver(arguments.modulation, arguments.code, samples_per_symbol)
    with closing(Collector(path, arguments.max_size)) as collector:
        sink = flowgraph.Sink(np.uint8, collector.push)
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            if recording:
                pieces = _pieces(stack.enter_context(recording.open("rb")))
                source = flowgraph.Source(np.complex64, pieces)
            bar = stack.enter_context(progress_bar(None))
            watch = _Watch(receiver, collector, bar, sample_rate, arguments)
            flowgraph.run([source, watch.gate, receiver, sink], watch)
        link = _describe_link(receiver, sink.snr_db)
        try:
            layout = collector.write()
        except NotWhole as cause:
            complain(f"{path} is not written: {cause} ({link})")
            return NOT_WHOLE
    print(f"{path}: {layout.length:,} bytes, whole ({link})\n  SHA-256 {layout.sha256.hex()}")
    return 0


class _Watch:
    """Shows the progress, and tells when to stop."""

    def __init__(
        self,
        receiver: Any,
        collector: Collector,
        bar: Any,
        sample_rate: float,
        arguments: argparse.Namespace,
    ) -> None:
        self._receiver, self._collector, self._bar = receiver, collector, bar
        self._sample_rate, self._timeout = sample_rate, arguments.timeout
        self._is_live = arguments.device is not None
        self._shards = self._samples = self._samples_at_shard = 0
        self._time_at_samples = time.monotonic()
        # A time-out ends the stream here. Stopping would lose the frames that are under way.
        self.gate = blocks.head(_SAMPLE_BYTES, 2**63)
        if self._is_live:
            self.gate.set_min_output_buffer(_BUFFER_SAMPLES)

    def __call__(self) -> bool:
        if status := self._receiver.status():
            postfix = f"SNR {status['snr_db']:.1f} dB, {self._receiver.frames_failed()} failed"
            self._bar.set_postfix_str(postfix, refresh=False)
        file = self._collector.latest
        self._bar.total = file and file.needed
        self._bar.update(file.needed - file.missing - self._bar.n if file else 0)
        if self._has_timed_out():
            self.gate.set_length(0)
        return self._collector.is_whole or self._has_stalled()

    def _has_timed_out(self) -> bool:
        """A pause is measured in samples, so that a slow computer does not give up early."""
        samples, shards = self._receiver.items_in, self._collector.shards
        if shards != self._shards:
            self._shards, self._samples_at_shard = shards, samples
        timeout = self._timeout or (_PAUSE_SECONDS if self._is_live and shards else np.inf)
        return bool(samples - self._samples_at_shard > timeout * self._sample_rate)

    def _has_stalled(self) -> bool:
        if self._receiver.items_in != self._samples or not self._is_live:
            self._samples, self._time_at_samples = self._receiver.items_in, time.monotonic()
        if has_stalled := time.monotonic() - self._time_at_samples > _STALL_SECONDS:
            complain(f"the radio has given no samples for {_STALL_SECONDS} s")
        return has_stalled


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Of whole samples. It never waits long for a pipe, which would keep Ctrl-C from stopping."""
    held = b""
    while True:
        if select.select([file], [], [], _PIPE_SECONDS)[0]:
            if not (more := os.read(file.fileno(), _PIECE_BYTES)):
                return
            held += more
        whole = len(held) // _SAMPLE_BYTES * _SAMPLE_BYTES
        yield held[:whole]
        held = held[whole:]


def _describe_link(receiver: Any, snr_db: float | None) -> str:
    if not (status := receiver.status()):
        return "no frame was found"
    return (
        f"frames: {receiver.frames_ok():,} good, {receiver.frames_failed():,} failed, "
        f"{receiver.frames_lost():,} lost; SNR {status['snr_db'] if snr_db is None else snr_db:.1f}"
        f" dB; highest rate at the end {status['highest_rate']:.2f}"
    )
