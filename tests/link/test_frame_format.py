import hashlib

import numpy as np
import pytest
from gnuradio import pas
from link import reference_frame as reference
from link.support import LONG_ALIST, NORMAL, SHORT, random_bits

CASES = [
    (pas.qam(16), "dvbs2-short-2/3", 2.0),
    (pas.qam(64), SHORT, 3.6),
    (pas.qam(64), "dvbs2-short-2/3", 3.0),
    (pas.qam(256), "dvbs2-short-5/6", 5.5),
    (pas.ask(8), SHORT, 1.7),
    (pas.qam(16), LONG_ALIST, 1.5),
]


@pytest.mark.parametrize(("constellation", "code", "rate"), CASES)
def test_frames_follow_the_written_format(constellation, code, rate):
    link = pas.Link(constellation, code, preamble=True)
    mode, axes = link.mode(rate), 2 if constellation.points.imag.any() else 1
    bits = random_bits(mode.data_bits + 13)
    preamble = reference.preamble() * np.sqrt(mode.power / axes) * (1 + 1j if axes == 2 else 1)
    frames = link.encode(bits, mode, first_number=65535).reshape(2, -1)
    for frame, data, number in zip(frames, np.split(bits, [-13]), [65535, 0], strict=True):
        assert frame[:127] == pytest.approx(preamble, rel=1e-6)
        expected = reference.frame(data, number, mode.composition, link.code, axes)
        assert np.array_equal(frame[127:], expected)


def test_the_golden_frame_of_version_1():
    link = pas.Link(pas.qam(64), NORMAL)
    mode = link.mode(composition=[12000, 7000, 2200, 400])
    data = np.unpackbits(np.frombuffer(b"gr-pas", np.uint8))
    values = link.encode(data, mode, first_number=1).view(np.float32).astype(np.int8)
    assert mode.data_bits == 39664
    assert values[:12].tolist() == [1, 1, -3, 3, 3, 1, -3, -1, -7, 1, 3, -1]
    assert hashlib.sha256(values).hexdigest() == (
        "bd0c93de5e1b989b05a6dd739db910252395f827e637bcc0c71398dd9f67f2c2"
    )


@pytest.mark.parametrize("bit", [0, 1])
def test_constant_data_looks_random(bit):
    link = pas.Link(pas.qam(64), NORMAL)
    mode = link.mode(3.6)
    tx = link.encode(np.full(4 * mode.data_bits, bit), mode)
    for signal in tx, np.abs(tx) - np.abs(tx).mean():
        correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(signal)) ** 2))
        assert correlation[1:].max() < 0.03 * correlation[0]
    counts = np.bincount(link.constellation.labels_of(tx), minlength=64)
    assert np.all(np.abs(counts - tx.size * mode.pmf) < 5 * np.sqrt(tx.size * mode.pmf))
