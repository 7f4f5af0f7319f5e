"""`gr-pas send` and `receive` across two cheap radios; and their shards for a long file."""

import filecmp
import resource
import subprocess
import tempfile
import time
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from gnuradio.pas.radio.files.collector import Collector
from gnuradio.pas.radio.files.sender import Sender
from harness import heading, row
from radio.two_radios import two_radios

RATES, SEEDS, DROPS = (2.8, 3.6), range(3), 10
FRAME_BYTES = 3780  # At 2.8 bit a symbol.


def make_file(path: Path, megabytes: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        for _ in range(megabytes):
            file.write(rng.bytes(10**6))


def across_radios(folder: Path, rate: float, seed: int) -> str:
    sent, air, copy = folder / "sent", folder / "air.cf32", folder / f"copy-{rate}-{seed}"
    make_file(sent, 5)
    send = "gr-pas", "send", sent, "--rate", str(rate), "--output", air
    subprocess.run(send, check=True, capture_output=True)
    two_radios(np.fromfile(air, np.complex64), DROPS, seed).tofile(air)
    done = subprocess.run(["gr-pas", "receive", copy, "--input", air], capture_output=True)
    assert done.returncode or filecmp.cmp(sent, copy, shallow=False)
    said = done.stderr.splitlines()[-1] if done.returncode else done.stdout.splitlines()[-2]
    return said.decode().replace(f"{copy}", "").lstrip(": ")


def without_modem(folder: Path, megabytes: int) -> tuple[str, ...]:
    """A tenth of the frames are lost at random."""
    sent, copy, rng = folder / "sent", folder / "copy", np.random.default_rng(1)
    make_file(sent, megabytes)
    begin = time.process_time()
    with sent.open("rb") as file, tempfile.TemporaryFile() as scratch:
        sender = Sender(file, scratch, FRAME_BYTES)
        is_kept = rng.permutation(sender.frames) >= sender.frames // 10
        with closing(Collector(copy)) as collector:
            for frame, keep in zip(sender, is_kept, strict=True):
                collector.push(frame if keep else b"")
            collector.write()
    assert filecmp.cmp(sent, copy, shallow=False)
    overhead = sender.frames * FRAME_BYTES / sender.layout.length - 1
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return f"{overhead:.1%}", f"{time.process_time() - begin:.0f} s", f"{memory} MB"


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        heading("File", "Overhead", "CPU time of both ends", "Peak memory")
        for megabytes in 5, 100, 1000:
            with get_context("fork").Pool(1) as process:
                row(f"{megabytes} MB", *process.apply(without_modem, (Path(name), megabytes)))
        heading("Rate", "Seed", "The receiver says")
        for rate in RATES:
            for seed in SEEDS:
                row(rate, seed, across_radios(Path(name), rate, seed))
