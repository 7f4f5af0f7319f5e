import re

import numpy as np
import pytest
from gnuradio import digital, pas
from link.support import LONG_ALIST, NORMAL, SHORT, SMALL_ALIST, noisy, random_bits
from scipy import stats

QAM64 = pas.qam(64)


def data_of(frames):
    assert [frame.ok for frame in frames] == [True] * len(frames)
    return np.concatenate([frame.bits for frame in frames])


def sent(link, rate, frames, seed=0):
    mode = link.mode(rate)
    bits = random_bits(int(frames * mode.data_bits), seed)
    return bits, link.encode(bits, mode)


@pytest.mark.parametrize(
    ("constellation", "code", "rate", "snr_db"),
    [
        (pas.qam(16), "dvbs2-normal-3/4", 2.5, 9),
        (pas.qam(16), LONG_ALIST, 1.8, 10),
        (QAM64, SHORT, 3.6, 12.5),
        (QAM64, "dvbs2-normal-9/10", 5.3, 40),
        (pas.qam(256), "dvbs2-normal-5/6", 5.6, 19),
        (pas.qam(1024), "dvbs2-normal-9/10", 8, 26.5),
        (pas.ask(4), "dvbs2-short-3/4", 1.2, 9),
        (pas.ask(8), NORMAL, 1.8, 12),
        (pas.ask(16), "dvbs2-normal-5/6", 2.8, 19),
        (digital.qam_constellation(64, False, "gray"), SHORT, 3.6, 12.5),
    ],
)
@pytest.mark.parametrize("gain", [1e-3j, 40 * np.exp(2.5j)])
def test_data_arrives_blind_with_its_partial_last_frame(constellation, code, rate, snr_db, gain):
    link = pas.Link(constellation, code)
    bits, tx = sent(link, rate, 2.337)
    assert tx.size == 3 * link.frame_length
    frames = link.decode(noisy(tx, snr_db, gain))
    assert np.array_equal(data_of(frames), bits)
    assert [(f.number, f.rate) for f in frames] == [(n, link.mode(rate).rate) for n in range(3)]


def test_the_rate_changes_from_frame_to_frame_unannounced():
    link, rates = pas.Link(QAM64, NORMAL), [4.4, 2.8, 4.7, 1.0, 3.6, 0.8, 4.0]
    parts = [sent(link, rate, 1, seed) for seed, rate in enumerate(rates)]
    bits, tx = (np.concatenate(side) for side in zip(*parts, strict=True))
    frames = link.decode(noisy(tx, 15, 0.3j))
    assert np.array_equal(data_of(frames), bits)
    assert [frame.rate for frame in frames] == pytest.approx(rates, abs=1e-3)


@pytest.mark.parametrize(
    ("points", "code", "rate", "snr_db"),
    [
        (16, "dvbs2-normal-1/2", 1.8, 6.5),
        (64, "dvbs2-normal-2/3", 3.6, 12.5),
        (256, "dvbs2-normal-3/4", 5.6, 19),
        (64, NORMAL, 3.6, 12),
    ],
)
@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize("extra_db", [0, 25])
def test_every_quarter_turn_is_settled(points, code, rate, snr_db, turn, extra_db):
    link = pas.Link(pas.qam(points), code)
    bits, tx = sent(link, rate, 2, turn)
    frames = link.decode(noisy(tx, snr_db + extra_db, np.exp(0.3j) * 1j**turn, turn))
    assert np.array_equal(data_of(frames), bits)
    # A half-turn may pass once, but it must not cost every later frame its early stop.
    assert frames[1].turn == turn and frames[1].iterations < 30


@pytest.mark.parametrize("damage", [0, np.nan, np.inf, "noise", "other half"])
def test_a_ruined_frame_is_flagged_and_spares_the_next(damage):
    link = pas.Link(QAM64, SHORT)
    bits, tx = sent(link, 3.6, 3)
    rx = noisy(tx, 13).reshape(3, -1)
    if damage == "other half":
        rx[1, ::2] = rx[0, ::2]
    else:
        rx[1] = noisy(tx, 2)[: link.frame_length] if damage == "noise" else damage
    first, ruined, last = link.decode(rx.ravel())
    assert (ruined.ok, ruined.bits.size, ruined.number) == (False, 0, None)
    assert np.array_equal(data_of([first, last]), bits.reshape(3, -1)[::2].ravel())


def test_a_codeword_with_a_wrong_crc_is_not_ok():
    link = pas.Link(QAM64, SHORT)
    mode = link.mode(3.6)
    # Adding the codeword of one data sign keeps the checks and the amplitudes as they are.
    signs = np.zeros(link.code.data_length, np.uint8)
    signs[-100] = 1
    flips = link.code.encode(signs)[-2 * link.frame_length :].reshape(-1, 2)
    places = np.arange(link.frame_length) * 1031 % link.frame_length
    tx = link.encode(random_bits(mode.data_bits), mode)
    tx.view(np.float32).reshape(-1, 2)[places] *= 1 - 2.0 * flips
    (frame,) = link.decode(tx, pas.Model(QAM64, 1, 0.1, mode.pmf), max_iterations=0)
    assert not frame.ok
    assert (
        frame._systematic_bits
        != link._format.systematic_bits(random_bits(mode.data_bits), mode._core, 0)
    ).sum() == 1


def test_the_interleaver_spreads_a_burst():
    link = pas.Link(QAM64, NORMAL)
    bits, tx = sent(link, 3.6, 1)
    rx = noisy(tx, 14)
    rx[3000:3800] = np.nan
    assert np.array_equal(data_of(link.decode(rx)), bits)


def test_an_offset_and_a_truncated_tail():
    link = pas.Link(QAM64, SHORT)
    bits, tx = sent(link, 3.6, 2)
    rx = noisy(np.concatenate([tx[-77:], tx]), 14)
    assert np.array_equal(data_of(link.decode(rx[:-5], offset=77)), bits)
    assert [(f.start, f.ok) for f in link.decode(rx[:-2000], offset=77)] == [
        (77, True),
        (2777, False),
    ]
    assert link.decode([]) == link.decode(rx, offset=10**9) == []


@pytest.mark.parametrize(
    ("constellation", "code", "rate", "snr_db"),
    [(QAM64, SHORT, 3.6, 13), (pas.ask(8), SHORT, 1.8, 13), (pas.qam(16), "dvbs2-short-2/3", 1, 4)],
)
def test_preambles_are_found_through_gaps_and_slips(constellation, code, rate, snr_db):
    link = pas.Link(constellation, code, preamble=True)
    bits, tx = sent(link, rate, 5)
    a, b, c, d, e = tx.reshape(5, -1)
    stream = np.concatenate([b[500:], a, b, np.zeros(1), c, d[:900], e, np.zeros(3000)])
    rx = np.concatenate([np.zeros(200), [np.nan], noisy(stream, snr_db, 5e-4 * np.exp(1j))])
    frames = link.decode(rx)
    assert [frame.number for frame in frames] == [0, 1, 2, None, 4]
    assert frames[0].start == 201 + b.size - 500 + 127
    assert np.array_equal(frames[4].bits, bits.reshape(5, -1)[4])


def test_noise_and_data_hold_no_preamble():
    _, tx = sent(pas.Link(pas.ask(8), NORMAL), 1.8, 10)
    stream = np.concatenate([tx, noisy(tx, -30).real, np.ones(500)])
    assert pas.Link(pas.ask(8), NORMAL, preamble=True).decode(stream) == []


@pytest.mark.parametrize("rate", [2.8, 3.2, 3.6, 4.0, 4.4])
def test_a_mode_describes_what_is_sent(rate):
    link = pas.Link(QAM64, NORMAL)
    mode, (_, tx) = link.mode(rate), sent(link, rate, 1)
    assert mode.data_bits == round(rate * 10800) and mode.rate == pytest.approx(rate)
    assert np.mean(np.abs(tx) ** 2) == pytest.approx(mode.power, rel=1e-5)
    assert stats.entropy(mode.pmf, base=2) == pytest.approx(mode.entropy)
    # An ideal source needs the rate and the parity's 1.2 bit.
    assert 0 < mode.entropy - (rate + 1.2) < 0.008
    assert link.mode(entropy=mode.entropy).data_bits == mode.data_bits


@pytest.mark.parametrize("code", ["dvbs2-normal-2/3", SHORT])
@pytest.mark.parametrize("rate", [5, 0, -1, 1e300])
def test_the_rates_that_an_error_offers_work(code, rate):
    link = pas.Link(QAM64, code)
    with pytest.raises(ValueError, match="out of reach") as caught:
        link.mode(rate)
    for offered in re.search(r"carry (\S+) to (\S+) bit", str(caught.value)).groups():
        bits, tx = sent(link, float(offered), 1)
        model = pas.Model(QAM64, 1, 0.1, link.mode(float(offered)).pmf)
        assert np.array_equal(data_of(link.decode(tx, model)), bits)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: pas.Link(QAM64, "dvbs2-normal-1/2"), "rate 2/3 or more"),
        (lambda _: pas.Link(pas.qam(256), "dvbs2-short-3/4"), "rate 11/15 .* rate 3/4 or more"),
        (lambda _: pas.Link(QAM64, SMALL_ALIST), "multiple of 6"),
        (lambda _: pas.Link(pas.qam(4), SHORT), "QAM of 16 to 4096"),
        (lambda _: pas.Link(digital.qam_constellation(64), SHORT), "Gray-labelled"),
        (lambda link: link.mode(), "one of rate, entropy"),
        (lambda link: link.mode("3.6"), "real number"),
        (lambda link: link.mode(entropy=6.5), "2 to 6 bit"),
        (lambda link: link.mode(composition=[1, 2]), "4 counts that add up to 5400"),
        (lambda link: link.encode([0, 1], 3.6), "Link.mode"),
        (lambda link: link.encode([0, 1], pas.Link(QAM64, NORMAL).mode(3)), "another"),
        (lambda link: link.encode([0, 255], link.mode(3)), "item 1 is 255"),
        (lambda link: link.encode(b"text", link.mode(3)), "unpackbits"),
        (lambda link: link.decode(np.ones((2700, 2))), "one-dimensional"),
        (lambda link: link.decode(np.ones(2700), link.mode(3)), "needs no mode"),
        (lambda link: link.decode([], pas.Model(pas.qam(16), 1, 1, np.ones(16) / 16)), "link's"),
        (lambda link: link.decode([], offset=-1), "at least 0"),
    ],
)
def test_bad_arguments_say_what_would_work(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(pas.Link(QAM64, SHORT))
