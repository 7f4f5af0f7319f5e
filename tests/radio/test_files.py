"""`gr-pas send` and `receive` on files of samples, and the shards beneath them."""

import hashlib
import os
import re
import signal
import struct
import subprocess
import tempfile
import tracemalloc
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import EXAMPLES, wait_until
from gnuradio.pas.cli import main
from gnuradio.pas.radio.files import erasure
from gnuradio.pas.radio.files.collector import Collector, NotWhole
from gnuradio.pas.radio.files.sender import Sender
from link.support import random_bytes
from radio.support import LONG
from radio.two_radios import two_radios

FRAME_SAMPLES, SHARD = 22_242, 3722


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make_file(length, seed=0):
    Path("sent").write_bytes(data := random_bytes(length, seed).tobytes())
    return data


def frames_of(frame_bytes, loss=0.1):
    with open("sent", "rb") as file, tempfile.TemporaryFile() as scratch:
        yield from Sender(file, scratch, frame_bytes, loss)


def collect(frames, **options):
    with closing(Collector(Path("copy"), **options)) as collector:
        for frame in frames:
            collector.push(frame)
        collector.write()
    return Path("copy")


# The format, as docs/send-receive.md has it.


def times_256(a, b):
    product = 0
    for bit in range(7, -1, -1):
        product = (product << 1) ^ (0x11D * (product >> 7)) ^ (a * (b >> bit & 1))
    return product


def times(x, y):
    (b, a), (d, c) = divmod(x, 256), divmod(y, 256)
    square = times_256(b, d)
    low, high = times_256(a, c) ^ times_256(34, square), times_256(a, d) ^ times_256(b, c) ^ square
    return low + 256 * high


def with_header(data, shard, index, block=0, version=1, length=None):
    fields = hashlib.sha256(data).digest(), len(data) if length is None else length, len(shard)
    body = struct.pack(">4sB32sQHIH", b"PASF", version, *fields, block, index) + shard
    return body + struct.pack(">I", zlib.crc32(body))


def test_shards_are_the_values_of_a_polynomial():
    coefficients = np.random.default_rng(0).integers(0, 2**16, (40, 35)).tolist()

    def shard(index):
        values = [0] * 35
        for row in coefficients:
            values = [times(value, index) ^ own for value, own in zip(values, row, strict=True)]
        return [value & 255 for value in values] + [value >> 8 for value in values]

    known, wanted = np.r_[:20, 250:269, 9000], np.array([20, 300, 65_535])
    shards = np.array([shard(index) for index in known.tolist()], np.uint8)
    found = erasure.interpolate(shards, known, wanted)
    assert found.tolist() == [shard(index) for index in wanted.tolist()]


def test_the_shards_are_those_of_the_manual():
    Path("sent").write_bytes(data := b"gr-pas")
    shards = b"gr-p", b"as\0\0"
    found = list(frames_of(62))
    # Two shards make a straight line: shard i is the first, plus i times their difference.
    for index in range(2, 5):
        line = [a ^ times_256(a ^ b, index) for a, b in zip(*shards, strict=True)]
        assert found[index] == with_header(data, bytes(line), index) + b"\0"
    assert found[:2] == [with_header(data, shards[index], index) + b"\0" for index in range(2)]
    assert len(found) == 5


LOSSES = {
    "first": lambda count, lost: np.arange(lost),
    "last": lambda count, lost: count - 1 - np.arange(lost),
    "both ends": lambda count, lost: (np.arange(lost) - lost // 2) % count,
    "regular": lambda count, lost: np.arange(0, count, 10),
    "random": lambda count, lost: np.random.default_rng(1).permutation(count)[:lost],
}


# A shard has 8 bytes. The longest files have one full block, and two.
@pytest.mark.parametrize("length", [0, 1, 8, 9, 2500, 8 * 4096, 8 * 4096 + 1])
def test_any_tenth_of_the_frames_may_be_lost(length):
    data = make_file(length)
    frames = list(frames_of(65))
    assert len(frames) <= 1.17 * length / 8 + 4
    for name, loss in LOSSES.items():
        lost = set(loss(len(frames), len(frames) // 10 + 2).tolist())
        if length < 8 * 4096 or name in ("both ends", "regular"):
            kept = [frame for n, frame in enumerate(frames) if n not in lost]
            assert collect(kept).read_bytes() == data, name


@pytest.mark.parametrize("loss", [0, 0.5])
def test_as_many_frames_as_the_file_has_pieces_are_needed_and_enough(loss):
    data = make_file(8 * 300)
    frames = list(frames_of(65, loss))
    assert len(frames) == (604 if loss else 300)
    with pytest.raises(NotWhole, match=r"1 more frame\(s\) are needed, of 300 for 2,400 bytes"):
        collect(frames[-299:] * 2)
    assert os.listdir() == ["sent"]
    assert collect(frames[-300:]).read_bytes() == data


def test_other_files_and_stray_bytes_do_no_harm():
    others = [with_header(bytes([n]) * 100, bytes(8), 0) for n in range(50)]
    data = make_file(800)
    frames = list(frames_of(65))
    cut, spoilt = frames[0][:-9], frames[1][:-6] + b"x" * 6
    mixed = [frame + other + b"PASF\1PAS" for frame, other in zip(frames[5:], others, strict=False)]
    stream = b"".join([*frames[3:5], cut, spoilt, *mixed, *frames[55:], bytes(20_000)])
    assert collect(stream[at : at + 7] for at in range(0, len(stream), 7)).read_bytes() == data


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (with_header(b"", bytes(8), 0, length=2**64 - 1), "beyond --max-size"),
        (with_header(b"", bytes(8), 0, length=1001), "a file of 1,001 bytes is beyond --max-size"),
        (with_header(b"", bytes(8), 0, length=1000), "124 more"),
        (with_header(b"ab", b"ab", 0, block=1), "no frame of a file"),
        (with_header(b"ab", b"ab", 1026), "no frame of a file"),
        (with_header(b"ab", b"", 0), "no frame of a file"),
        (with_header(b"ab", b"ab\0", 0), "no frame of a file"),
        (with_header(b"ab", b"ab" + bytes(16_384), 0), "no frame of a file"),
        (with_header(b"ab", b"ab", 0, version=2), "file format 2, not 1"),
        (with_header(b"ab", b"xy", 0), "SHA-256 is wrong"),
    ],
    ids=range(10),
)
@pytest.mark.filterwarnings("ignore:ignoring a file")
def test_a_bad_shard_leaves_the_file_as_it_was(frame, cause):
    Path("copy").write_text("old")
    with pytest.raises(NotWhole, match=cause):
        collect([frame], max_bytes=1000)
    assert os.listdir() == ["copy"] and Path("copy").read_text() == "old"


def test_a_file_that_changes_is_an_error_at_the_sender():
    make_file(100)
    frames = frames_of(65)
    next(frames)
    make_file(101)
    with pytest.raises(ValueError, match="sent has changed"):
        list(frames)


def test_memory_does_not_grow_with_the_file(monkeypatch):
    monkeypatch.setattr("gnuradio.pas.radio.files.shards.MOST_DATA_SHARDS", 32)
    peaks = []
    for blocks in 2, 2, 20:  # The first run makes the field's tables.
        digest = hashlib.sha256(make_file(blocks * 32 * 16_000)).digest()
        tracemalloc.start()
        copy = collect(frame for n, frame in enumerate(frames_of(16_057)) if n % 10)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert hashlib.sha256(copy.read_bytes()).digest() == digest
    assert peaks[2] < peaks[1] + 2**20


# The commands.


def send(*options):
    assert main(["send", "sent", "--output", "air.cf32", *options]) == 0
    return np.fromfile("air.cf32", np.complex64)


def receive(samples, *options):
    np.asarray(samples, np.complex64).tofile("air.cf32")
    return main(["receive", "copy", "--input", "air.cf32", *options])


def test_a_file_crosses_two_cheap_radios(capfd):
    data = make_file(200_000)
    assert receive(two_radios(send("--rate", "3.6"), drops=2, seed=0)) == 0
    assert Path("copy").read_bytes() == data
    printed = capfd.readouterr().out
    assert printed.count(hashlib.sha256(data).hexdigest()) == 2
    assert 15 < float(re.search(r"SNR (\S+) dB", printed)[1]) < 25


@pytest.mark.parametrize("length", [0, 3 * SHARD])
def test_each_frame_is_a_shard_and_the_first_and_last_may_be_lost(length):
    data = make_file(length)
    samples = send()
    frames = [frame.data.tobytes() for frame in LONG.decode(samples)]
    assert frames[0] == with_header(data, data[:SHARD].ljust(SHARD, b"\0"), 0) + b"\0"
    assert frames == list(frames_of(3780))
    assert receive(samples[FRAME_SAMPLES:-FRAME_SAMPLES]) == 0
    assert Path("copy").read_bytes() == data


@pytest.mark.parametrize("repeat", [["--repeat"], ["--repeat", "2"]])
def test_a_receiver_joins_late(repeat):
    data = make_file(6 * SHARD)
    samples = send("--repair", "0", *repeat)
    assert len(samples) // FRAME_SAMPLES == 12
    assert receive(samples[int(4.5 * FRAME_SAMPLES) :]) == 0
    assert Path("copy").read_bytes() == data


def test_the_two_ends_may_differ_in_sample_rate():
    data, link = make_file(3000), ["--modulation", "16qam", "--code", "dvbs2-short-3/4"]
    samples = send(*link, "--rate", "2", "--sample-rate", "5e6", "--symbol-rate", "1e6")
    assert receive(samples[::2], *link, "--sample-rate", "2.5e6", "--symbol-rate", "1e6") == 0
    assert Path("copy").read_bytes() == data


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda samples: samples[: 4 * FRAME_SAMPLES + 100], "2 more frame(s) are needed, of 6"),
        (lambda samples: samples[:0], "all of it is missing"),
        (lambda samples: samples[:50_000] * np.nan, "no frame was found"),
    ],
)
def test_a_file_is_whole_or_not_written(spoil, cause, capfd):
    make_file(6 * SHARD)
    assert receive(spoil(send())) == 1
    assert cause in capfd.readouterr().err and sorted(os.listdir()) == ["air.cf32", "sent"]


def test_the_tutorial_runs_as_it_is_written(capfd):
    page = (EXAMPLES.parent / "docs/first-radio.md").read_text().split("## Between radios")[0]
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines()
    statuses = [
        main(line.split()[1:]) if line.startswith("gr-pas") else subprocess.call(line, shell=True)
        for line in lines
    ]
    assert statuses == [0] * 8 + [1]
    printed = capfd.readouterr()
    assert "in 54 frames" in printed.out
    assert re.search(r"```text\n(.*)…", page)[1] in printed.err


def test_a_file_beyond_the_limit_is_named_at_once(capfd):
    make_file(1001)
    samples = send()
    assert receive(samples, "--max-size", "1000") == 1
    assert capfd.readouterr().err.count("ignoring a file that is beyond --max-size") == 1
    assert receive(samples, "--max-size", "1001") == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_receiver_says_what_is_missing(stop):
    make_file(6 * SHARD)
    samples = send()[: 2 * FRAME_SAMPLES + 100]
    command = "gr-pas", "receive", "copy", "--input", "/dev/stdin"
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    # A shell's background jobs inherit an ignored SIGINT.
    with subprocess.Popen(
        command, **pipes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        # No buffer holds as much, so the frames have been decoded when it has all been taken.
        process.stdin.write(samples.tobytes() + bytes(2**24))
        process.send_signal(stop)
        wait_until(lambda: process.poll() is not None)
        assert process.returncode == 1 and b"4 more frame(s)" in process.stderr.read()
    assert sorted(os.listdir()) == ["air.cf32", "sent"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("send absent --output air", "absent: No such file"),
        ("send . --output air", "not a regular file"),
        ("send sent --output sent", "it is an input"),
        ("send sent --output air --rate 4.8", "0.795 to 4.792"),
        ("send sent --output air --repair 51", "0 to 50"),
        ("send sent --output air --symbol-rate 1.9e6", "1.5"),
        ("send sent", "--device --output"),
        ("receive copy --input absent", "absent: No such file"),
        ("receive sent --input sent", "it is an input"),
        ("receive absent/copy --input sent", "does not exist"),
    ],
)
def test_bad_input_is_named(command, cause, capfd):
    make_file(10)
    assert main(command.split()) == 2
    assert cause in capfd.readouterr().err and os.listdir() == ["sent"]
