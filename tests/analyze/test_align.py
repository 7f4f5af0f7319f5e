import numpy as np
import pytest
from gnuradio import pas

QAM = pas.qam(64)


@pytest.mark.parametrize("conjugated", [False, True])
@pytest.mark.parametrize(("delay", "turns"), [(0, 0), (137, 1), (-5, 2), (1, 3)])
def test_delay_turn_and_conjugation_are_found_and_undone(link, delay, turns, conjugated):
    sent = link()
    rx = np.roll(sent.rx, delay) * 1j**turns
    found = pas.align(rx.conj() if conjugated else rx, sent.labels, QAM)
    assert (found.delay, found.quarter_turns, found.conjugated) == (delay, turns, conjugated)
    np.testing.assert_allclose(found.rx, np.roll(sent.rx, delay), atol=1e-12)
    np.testing.assert_array_equal(found.labels, np.roll(sent.labels, delay))


@pytest.mark.parametrize("degrees", [44.9, 45, 45.1, 200])
def test_a_blind_fit_of_the_aligned_symbols_agrees_with_the_labels(link, degrees):
    sent = link()
    found = pas.align(sent.rx * np.exp(1j * np.radians(degrees)), sent.labels, QAM)
    measured = pas.rates(found.rx, pas.estimate(found.rx, QAM), labels=found.labels)
    assert measured.abc_rate == pytest.approx(sent.rate, abs=0.002)


@pytest.mark.parametrize("lead_in", [2, 40, 900])
def test_what_the_labels_do_not_cover_is_cut_off(link, lead_in):
    sent, other = link(snr_db=25), link(snr_db=25, seed=1)
    rx = np.concatenate([other.rx[:lead_in], sent.rx, other.rx[-300:]])
    found = pas.align(rx, sent.labels, QAM)
    assert found.delay == found.start == lead_in
    np.testing.assert_array_equal(found.rx, sent.rx)
    np.testing.assert_array_equal(found.labels, sent.labels)


def test_a_capture_is_found_inside_longer_labels(link):
    sent = link()
    found = pas.align(sent.rx[4000:5000], sent.labels, QAM)
    assert found.delay == -4000
    np.testing.assert_array_equal(found.labels, sent.labels[4000:5000])


@pytest.mark.parametrize("period", [63, 511, 4096])
def test_a_short_pattern_repeats(link, period):
    sent = link(nu=0)
    noise = sent.rx - 0.1 * sent.tx
    labels = sent.labels[(np.arange(noise.size) - 20) % period]
    found = pas.align(0.1 * QAM.points[labels] + noise, sent.labels[:period], QAM)
    assert found.delay == 20
    np.testing.assert_array_equal(found.labels, labels)


def test_swapped_polarisations(link):
    x, y = link(seed=1), link(seed=2)
    rx = np.column_stack([np.roll(y.rx, 3), -x.rx])
    first, second = pas.align(rx, np.column_stack([x.labels, y.labels]), QAM)
    assert (first.source, first.delay, first.quarter_turns) == (1, 3, 0)
    assert (second.source, second.delay, second.quarter_turns) == (0, 0, 2)


@pytest.mark.parametrize(("name", "turn"), [("4ask", -1), ("8psk", np.exp(0.25j * np.pi))])
def test_other_symmetries(link, name, turn):
    sent = link(name)
    found = pas.align(sent.rx * turn, sent.labels, name)
    assert found.quarter_turns == np.angle(turn) / (np.pi / 2)
    np.testing.assert_allclose(found.rx, sent.rx, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "snr_db", "nu"),
    [("4qam", 3, 0), ("16qam", 6, 0), ("64qam", 8, 0.05), ("64qam", 60, 0), ("1024qam", 29, 0.002)],
)
def test_right_labels_are_accepted_at_any_snr(link, name, snr_db, nu):
    sent = link(name, snr_db, nu)
    rx = sent.rx.copy()
    rx[100], rx[200:260], rx[300] = np.nan, 0, 1e6
    np.testing.assert_array_equal(pas.align(rx, sent.labels, name).labels, sent.labels)


def test_impulsive_noise_is_no_mismatch(link):
    sent = link(snr_db=35)
    rx = spoilt(sent.rx, np.random.default_rng(0).random(6000) < 0.02, link(snr_db=18).rx)
    assert pas.align(rx, sent.labels, QAM).rx.size == rx.size


def spoilt(values, where, replacement):
    values = values.copy()
    values[where] = replacement[where]
    return values


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rx, other: other, "no delay"),
        (lambda rx, other: spoilt(rx, slice(3500, None), 1j * rx), "between rows 3[45].. and 5999"),
        (lambda rx, other: spoilt(rx, slice(5800, None), np.roll(rx, 1)), "between rows 5"),
        (lambda rx, other: spoilt(rx, slice(7, None, 32), other), "--pilots 32:7$"),
        (lambda rx, other: spoilt(rx, slice(0, None, 256), other), "--pilots 256$"),
        (lambda rx, other: spoilt(rx, slice(1, None, 4), other), "--pilots 4:1$"),
        (lambda rx, o: spoilt(rx, (np.arange(6000) + 2) % 200 < 8, o), "--pilots 200:198:8$"),
        (lambda rx, o: spoilt(rx, np.random.default_rng(0).random(6000) < 0.05, o), "far from"),
    ],
)
def test_a_mismatch_is_refused_with_its_cause(link, spoil, message):
    sent = link()
    with pytest.raises(ValueError, match=message):
        pas.align(spoil(sent.rx, link(seed=9).rx), sent.labels, QAM)


@pytest.mark.parametrize("snr_db", [14, 18, 30])
@pytest.mark.parametrize(
    "relabel",
    [lambda k: k ^ (k >> 1 & 0b011011), lambda k: k ^ 1, lambda k: k & 0b111110],
    ids=["not gray", "one bit inverted", "one bit stuck"],
)
def test_another_labelling_is_refused(link, relabel, snr_db):
    sent = link(snr_db=snr_db + 2)
    with pytest.raises(ValueError, match="labelling"):
        pas.align(sent.rx, relabel(sent.labels), QAM)


def test_a_noisy_subcarrier_is_not_taken_for_pilots(link):
    sent = link(snr_db=26)
    rx = spoilt(sent.rx, slice(5, None, 64), link(snr_db=16).rx)
    assert pas.align(rx, sent.labels, QAM).rx.size == rx.size


@pytest.mark.parametrize(
    ("rx", "labels", "message"),
    [
        (np.ones(5), np.ones(5), "at least 32"),
        (np.ones((2, 99)), np.ones(99), "shape"),
        (np.ones(99), np.full(99, 64), "from 0 to 63"),
        (np.ones(99), np.full(99, 1 + 1j), "labels_of"),
        (np.zeros(99), np.arange(99) % 64, "do not match"),
    ],
)
def test_bad_arguments(rx, labels, message):
    with pytest.raises(ValueError, match=message):
        pas.align(rx, labels, QAM)
