"""Training on a pattern, against least squares and against the noise alone."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pas
from oscilloscope import QAM, coherent_link, shaped, trained_rate

COUNT, EDGE = 32_768, 1000
RATES = {"sample_rate": 80e9, "symbol_rate": 32e9}


def rate_of(symbols, labels, points=QAM):
    """The mean ABC rate. Each column must carry its own labels, at any delay, unturned."""
    rates = []
    for own, sent in zip(symbols[EDGE:-EDGE].T, labels.T, strict=True):
        folded = np.pad(own, (0, -len(own) % len(sent))).reshape(-1, len(sent)).sum(axis=0)
        likeness = np.fft.ifft(np.fft.fft(folded) * np.fft.fft(points.points[sent]).conj())
        sent = np.resize(np.roll(sent, likeness.real.argmax()), len(own))
        model = pas.estimate_data_aided(own, sent, points)
        assert model.gain == pytest.approx(1, abs=0.03)
        rates.append(pas.rates(own, model, sent).abc_rate)
    return np.mean(rates)


def noise_like(symbols, snr_db, seed=0):
    deviation = (np.mean(abs(symbols) ** 2) / 10 ** (snr_db / 10) / 2) ** 0.5
    return np.random.default_rng(seed).normal(0, deviation, (len(symbols), 4)).view(complex)


@pytest.mark.parametrize(
    ("abc_rate", "km", "is_whole", "bound"), [(0.5, 1000, True, 0.003), (0.7, 80, False, 0.015)]
)
def test_it_is_near_least_squares_that_knows_the_channel(abc_rate, km, is_whole, bound):
    labels, snr_db = shaped(5.2, abc_rate, COUNT, 1)
    channel = coherent_link(km, offset=-3e9, dgd=1, clock_ppm=30)
    rx, tx = channel.capture(QAM.points[labels], snr_db, 0.1, 1), 0.37 * QAM.points[labels]
    if not is_whole:
        tx[256:][np.arange(COUNT - 256) % 16 > 0] = np.nan
    found = pas.recover(rx, QAM, tx=np.roll(tx, 5000, axis=0), **RATES)
    assert found.locked, found.lock_reason
    assert found.frequency_hz == pytest.approx(-3e9, abs=1e6)
    assert rate_of(found.symbols, labels) > trained_rate(rx, labels, channel) - bound


@pytest.mark.parametrize(("period", "twin"), [(127, 0), (127, 30), (1024, 0), (8192, 30)])
def test_no_rate_exceeds_that_of_the_noise_alone(period, twin):
    labels, snr_db = shaped(5.2, 0.5, period, 2)
    if twin:
        labels[:, 1] = np.roll(labels[:, 0], twin)
    sent = QAM.points[np.resize(labels, (16_384, 2))]
    noisy = sent + noise_like(sent, snr_db)
    rx = noisy @ [[0.8, 0.6j], [0.6j, 0.8]] * np.exp(0.4j * np.arange(len(sent)))[:, None]
    # The pattern as a generator's memory holds it, with all its repetitions.
    found = pas.recover(rx, QAM, tx=sent)
    assert found.locked, found.lock_reason
    assert -0.005 < rate_of(found.symbols, labels) - rate_of(noisy, labels) < 0.0005


def test_a_short_pattern_gives_the_rate_and_the_dispersion():
    labels, snr_db = shaped(5.2, 0.8, 127, 3)
    labels[:, 1] = np.roll(labels[:, 0], 40)
    sent = QAM.points[np.resize(labels, (127 * 100, 2))]
    rx = coherent_link(600, offset=2e9).capture(sent, snr_db, 0.1, 3).conj()
    found = pas.recover(rx, QAM, sample_rate=80e9, tx=sent[:127, 0])
    assert found.locked, found.lock_reason
    assert found.symbol_rate == pytest.approx(32e9, rel=1e-5)
    assert found.dispersion == pytest.approx(-17 * 600, abs=200)
    alone = rate_of(sent + noise_like(sent, snr_db), labels)
    assert rate_of(found.symbols, labels[:, [0, 0]]) == pytest.approx(alone, abs=0.012)


def test_without_a_clock_tone_the_pattern_times_the_clock():
    made = pas.waveform(QAM, 16_384, entropy=5, rolloff=0.01)
    rx = pas.Channel(clock_ppm=80, offset=0.02).apply(made.samples, 6, seed=0)
    found = pas.recover(rx, QAM, 2, tx=made.tx)
    assert found.locked and found.clock_ppm == pytest.approx(80, abs=1)
    own = pas.align(found.symbols, QAM.labels_of(made.tx), QAM)
    assert pas.estimate_data_aided(own.rx, own.labels, QAM).snr_db == pytest.approx(6, abs=0.15)


def test_direct_detection_with_echoes_that_blind_recovery_cannot_find():
    pam, random = pas.ask(8), np.random.default_rng(4)
    labels = random.choice(8, 20_000, p=pas.maxwell_boltzmann(pam, entropy=2.5))
    levels = pam.points[labels].real
    rx = 40 - np.convolve(levels, [0.6, 1, 0, -0.7, 0.5], "same") + random.normal(0, 0.5, 20_000)
    found = pas.recover(rx, pam, tx=levels + 7)
    assert found.locked, found.lock_reason
    inputs = np.lib.stride_tricks.sliding_window_view(np.pad(rx - 40, 40), 81)
    ideal = inputs @ np.linalg.lstsq(inputs, levels, None)[0]
    ideal *= (levels @ levels) / (ideal @ levels)
    rates = [rate_of(own[:, None], labels[:, None], pam) for own in (found.symbols, ideal)]
    assert rates[0] == pytest.approx(rates[1], abs=0.003)


def test_the_block_follows_the_pattern_across_windows_and_a_gap():
    made = pas.waveform(QAM, 9000, 5)
    sent = np.resize(made.tx, 30_000)
    rx = (sent + noise_like(sent, 10)[:, 0]) * np.exp(1j * np.arange(len(sent)))
    rx[14_000:15_000] = rx[14_000:15_000][::-1]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    block = pas.recovery_cc(QAM, window=8192, tx=made.tx)
    top.connect(blocks.vector_source_c(rx), block, sink)
    top.run()
    errors = np.delete(sink.data() - sent, np.s_[13_800:15_200])
    assert 10 * np.log10(sent.var() / errors.var()) == pytest.approx(10, abs=0.1)
    locks = [tag.offset for tag in sink.tags() if str(tag.key) == "pas_locked"]
    assert locks == pytest.approx([0, 14_000, 15_000], abs=200)


def test_a_preamble_alone_starts_the_blind_posterior():
    made = pas.waveform(QAM, 20_000, 5.2, preamble=1000)
    rx = pas.Channel(offset=0.2, linewidth=1e-6).apply(made.samples, 17, seed=5)
    found = pas.recover(rx, QAM, 2, tx=made.known / 3)
    assert found.locked, found.lock_reason
    assert pas.estimate(found.symbols[1100:], QAM).snr_db == pytest.approx(17, abs=0.2)


@pytest.mark.parametrize("period", [127, 10_000])
def test_another_pattern_does_not_lock(period):
    sent, other = (np.resize(pas.waveform(QAM, period, seed=s).tx, 10_000) for s in (0, 1))
    found = pas.recover(sent + noise_like(sent, 20)[:, 0], QAM, tx=other)
    assert not found.is_locked.any() and "the pattern does not show" in found.lock_reason


TX = pas.waveform(QAM, 1000).tx


@pytest.mark.parametrize(
    ("tx", "cause"),
    [
        (np.tile(TX[:126], 4), "repeats after 126"),
        (np.where(np.arange(1000) < 31, TX, np.nan), "at least 32 known"),
        (np.append(TX, np.inf), "finite"),
        (np.tile(TX, (3, 1)).T, "shape"),
        (TX + np.random.default_rng(0).normal(0, 0.3, 1000), "does not lie on the points"),
        (np.where(TX.real > 5, 3 + 3j, np.nan), "must be random"),
    ],
)
def test_bad_patterns_are_named(tx, cause):
    with pytest.raises(ValueError, match=cause):
        pas.recover(TX, QAM, tx=tx)
