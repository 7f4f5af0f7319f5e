import re

import numpy as np
import pytest
from gnuradio import pas
from scipy.signal import resample
from simulation import channel, channel_at, gain_error, inner, transmit

QAM = pas.qam(64)
SHAPED = pas.maxwell_boltzmann(QAM, entropy=5.2)
KINDS = {
    "qpsk": pas.qam(4),
    "16qam": pas.qam(16),
    "64qam": QAM,
    "256qam": pas.qam(256),
    "8psk": pas.psk(8),
    "4ask": pas.ask(4),
}


@pytest.mark.parametrize("count", [50, 1000, 20_000])
@pytest.mark.parametrize("name", KINDS)
def test_never_on_noise(name, count):
    for seed in range(20):
        noise = np.random.default_rng(seed).standard_normal(2 * count).view(complex)
        model = pas.estimate(noise, KINDS[name])
        assert not model.locked and "noise" in model.lock_reason


@pytest.mark.parametrize("abc_rate", [0.85, 0.9999])
@pytest.mark.parametrize("name", KINDS)
def test_never_on_a_rotating_constellation(name, abc_rate):
    rx = transmit(channel_at(KINDS[name], abc_rate))[0]
    for offset in (2e-5, 5e-5, 1e-4, 1e-3, 0.01, 0.0137, 1 / 44, 0.05, 0.1, 1 / 12, 0.3):
        model = pas.estimate(rx * np.exp(2j * np.pi * offset * np.arange(len(rx))), KINDS[name])
        assert not model.locked, offset


@pytest.mark.parametrize("abc_rate", [0.86, 0.99])
@pytest.mark.parametrize("name, degrees", [("qpsk", 70), ("16qam", 35), ("64qam", 20)])
def test_never_on_a_turn_that_blurs_the_points_but_on_a_slight_one(name, degrees, abc_rate):
    rx = transmit(channel_at(KINDS[name], abc_rate))[0]
    for turn in degrees, -degrees, degrees / 8:
        rotating = rx * np.exp(1j * np.radians(turn) * np.linspace(0, 1, len(rx)))
        assert pas.estimate(rotating, KINDS[name]).locked == (abs(turn) < degrees)


def test_a_frequency_offset_is_named():
    rx = transmit(channel(pas.qam(16), 25))[0]
    for offset in (1e-5, 1e-3, 0.05):
        rotating = rx * np.exp(2j * np.pi * offset * np.arange(len(rx)))
        assert "frequency offset" in pas.estimate(rotating, pas.qam(16)).lock_reason


@pytest.mark.parametrize("name", ["qpsk", "16qam", "64qam"])
def test_never_on_oversampled_or_unequalised_symbols(name):
    points = KINDS[name]
    rx = transmit(channel(points, 30), 10_000)[0]
    echo = np.convolve(rx, [0.5, 1, 0.6j, -0.4, 0.3 + 0.2j])
    for wrong in (resample(rx, 20_000), resample(rx, 40_000), echo):
        assert not pas.estimate(wrong, points).locked


@pytest.mark.parametrize("snr_db", [20, 26, 40])
@pytest.mark.parametrize("sent, assumed", [(16, 4), (64, 4), (64, 16), (256, 16), (256, 64)])
def test_never_on_a_larger_modulation(sent, assumed, snr_db):
    rx = transmit(channel(pas.qam(sent), snr_db))[0]
    assert not pas.estimate(rx, pas.qam(assumed)).locked


def test_never_with_unbalanced_axes():
    rx = transmit(channel(QAM, 20))[0]
    assert not pas.estimate(rx + 0.4 * rx.real + 0.2 * rx.imag, QAM).locked


@pytest.mark.parametrize("name", ["qpsk", "16qam", "64qam", "256qam"])
def test_always_where_only_the_noise_is_uneven(name):
    points = KINDS[name]
    rx, labels = transmit(channel_at(points, 0.87))
    tx = points.points[labels]
    noise = rx - tx
    for uneven in noise * np.linspace(0.85, 1.15, len(rx)), 1.15 * noise.real + 0.8j * noise.imag:
        model = pas.estimate(tx + uneven, points)
        assert model.locked and model.gain == pytest.approx(1, abs=0.01)


def test_the_order_of_the_symbols_does_not_matter():
    rx, labels = transmit(channel(QAM, 18))
    assert pas.estimate(rx[np.argsort(labels)], QAM).locked


def test_never_with_a_real_gain_on_turned_symbols():
    rx = transmit(channel(QAM, 22, gain=np.exp(0.4j)))[0]
    assert not pas.estimate(rx, QAM, gain_model="real").locked


@pytest.mark.parametrize("entropy", [6, 5.2, 4.7])
def test_nearly_always_on_short_good_windows(entropy):
    pmf = pas.maxwell_boltzmann(QAM, entropy=entropy)
    truths = [channel_at(QAM, 0.8, pmf, np.exp(1j * seed)) for seed in range(300)]
    fits = [pas.estimate(transmit(t, 5000, seed)[0], QAM) for seed, t in enumerate(truths)]
    assert np.mean([model.locked for model in fits]) >= 0.99


def test_seldom_on_a_wrong_gain():
    wrong = []
    for seed in range(360):
        pmf, abc_rate = (SHAPED, inner(QAM, 6), None)[seed % 3], (0.7, 0.8)[seed % 2]
        truth = channel_at(QAM, abc_rate, pmf, np.exp(1j * seed))
        model = pas.estimate(transmit(truth, (2000, 1000, 500, 200, 2000)[seed % 5], seed)[0], QAM)
        if gain_error(model, truth) > 0.5:
            wrong.append(model.locked)
    assert len(wrong) > 50 and sum(wrong) <= 1


@pytest.mark.parametrize("offset", [1e-5, -1e-4, 7e-4, 0.003, -0.1])
@pytest.mark.parametrize(
    "points, entropy", [(QAM, 4.5), (QAM, 6), (pas.psk(4), 2), (pas.apsk(16), 4)]
)
def test_the_reason_leads_with_the_frequency_offset(points, entropy, offset):
    rx = transmit(channel_at(points, 0.93, pas.maxwell_boltzmann(points, entropy)))[0]
    model = pas.estimate(rx * np.exp(2j * np.pi * offset * np.arange(len(rx))), points)
    assert model.lock_verdict is pas.LockVerdict.SPINNING
    found = re.match(r"a frequency offset of about (\S+)", model.lock_reason)[1]
    assert float(found) == pytest.approx(offset, rel=0.1)


def test_a_step_in_the_noise_is_not_taken_for_a_frequency_offset():
    pmf = pas.maxwell_boltzmann(QAM, 5.2)
    for seed in range(40):
        good, bad = (transmit(channel(QAM, snr_db, pmf), seed=seed)[0] for snr_db in (16, 2))
        step = 2000 + 400 * seed
        reason = pas.estimate(np.r_[good[:step], 1.4 * bad[step:]], QAM).lock_reason
        assert "frequency offset of about" not in reason


@pytest.mark.parametrize("size, snr_db", [(16, 3), (64, 4), (64, 8), (256, 14)])
def test_the_reason_leads_with_a_low_snr(size, snr_db):
    reason = pas.estimate(transmit(channel(pas.qam(size), snr_db))[0], pas.qam(size)).lock_reason
    found = re.match(rf"the SNR is about (\S+) dB, too low for {size}-QAM", reason)[1]
    assert int(found) == pytest.approx(snr_db, abs=1)


def test_never_on_one_turn_a_window():
    truth = channel_at(QAM, 0.92, pas.maxwell_boltzmann(QAM, entropy=4.5))
    for seed in range(100):
        rx = transmit(truth, 10_800, seed)[0] * np.exp(2j * np.pi * np.arange(10_800) / 10_800)
        assert not pas.estimate(rx, QAM).locked


@pytest.mark.parametrize("assumed", ["8psk", "16psk", "16apsk", "32apsk", "64apsk"])
def test_never_on_rings_that_qam_was_taken_for(assumed):
    assert not pas.estimate(transmit(channel(QAM, 22))[0], assumed).locked


def with_fault(fault):
    """Shaped 64-QAM at an ABC rate of 0.97, and its noise, through ``fault``."""
    rx, labels = transmit(channel_at(QAM, 0.97, SHAPED))
    tx = QAM.points[labels]
    return fault(tx, rx - tx, np.arange(len(tx)))


VERDICTS = {
    "locked": lambda tx, noise, n: tx + noise,
    "no_points": lambda tx, noise, n: tx + 4 * noise,
    "no_gain": lambda tx, noise, n: 1e-44 * (tx + noise),
    "spinning": lambda tx, noise, n: (tx + noise) * np.exp(0.01j * n),
    "correlated": lambda tx, noise, n: tx + 0.4 * np.roll(tx, 1) + noise,
    "off_centre": lambda tx, noise, n: tx + noise + 4,
    "unbalanced": lambda tx, noise, n: tx + 0.3 * tx.real + noise,
    "unsteady": lambda tx, noise, n: tx + noise * np.where(n > 15_000, 2.5, 1),
    "periodic": lambda tx, noise, n: tx + noise * np.where(n % 52 == 7, 1, 1 + 0.7 * np.sin(n / 2)),
    "outliers": lambda tx, noise, n: tx + noise * np.where(abs(np.roll(noise, 1)) > 1.12, 300, 1),
    "unlike_noise": lambda tx, noise, n: tx + noise * (0.3 + abs(tx) / 4),
}


@pytest.mark.parametrize("verdict", VERDICTS)
def test_each_fault_gets_its_verdict(verdict):
    model = pas.estimate(with_fault(VERDICTS[verdict]), QAM)
    assert model.lock_verdict == verdict, model


@pytest.mark.parametrize("name, rail", [("qpsk", 1.1), ("4ask", 3.1), ("64qam", 6.5)])
def test_clipping_that_hides_noise_is_named(name, rail):
    rx = transmit(channel_at(KINDS[name], 0.97))[0].view(np.float32)
    model = pas.estimate(rx.clip(-rail, rail).view(np.complex64), KINDS[name])
    share = re.search(r"clipped or coarsely quantised: (\d+)%", model.lock_reason)[1]
    assert int(share) == pytest.approx(100 * np.mean(abs(rx[::2]) > rail), abs=6)
    # A converter that saturates once in 200 symbols does no harm.
    rail = np.quantile(abs(rx[::2]), 0.995)
    assert pas.estimate(rx.clip(-rail, rail).view(np.complex64), KINDS[name]).locked


@pytest.mark.parametrize("assumed", ["qpsk", "64qam", None])
def test_never_on_msk(assumed):
    random = np.random.default_rng(0)
    msk = np.cumprod(random.choice([1j, -1j], 4000))
    assert not pas.estimate(msk + random.normal(0, 0.1, 8000).view(complex), assumed).locked


@pytest.mark.parametrize("assumed", ["16qam", "64qam", "32apsk"])
def test_never_on_psk_that_lies_on_an_outer_ring(assumed):
    assert not pas.estimate(transmit(channel(KINDS["8psk"], 20))[0], assumed).locked


def test_intersymbol_interference_widens_the_error_bar():
    """It has lighter tails than noise, so the blind rate reads low."""
    rx, labels = transmit(channel_at(KINDS["256qam"], 0.93))
    tx = KINDS["256qam"].points[labels]
    echoed = tx + 0.55 * (rx - tx) + 0.83 * np.std(rx - tx) / np.std(tx) * np.roll(tx, 1)
    model = pas.estimate(echoed, "256qam")
    blind, measured = pas.rates(echoed, model), pas.rates(echoed, model, labels)
    assert model.locked and 0.01 < measured.abc_rate - blind.abc_rate < 2 * blind.standard_error


@pytest.mark.parametrize("name", ["4ask", "8ask"])
def test_never_on_a_real_constant(name):
    for seed, deviation in enumerate((0.03, 0.1, 0.2, 0.4)):
        rx = np.random.default_rng(seed).normal(1, deviation, 2000)
        assert pas.estimate(rx, name).lock_verdict == "off_centre"


def test_a_mean_is_named_with_its_cure():
    assert "subtract the mean" in pas.estimate(with_fault(VERDICTS["off_centre"]), QAM).lock_reason


def test_a_rival_gain_is_named():
    truth = channel_at(QAM, 0.78, inner(QAM, 6))
    fits = [pas.estimate(transmit(truth, 1500, seed)[0], QAM) for seed in range(60)]
    assert any(model.lock_verdict is pas.LockVerdict.AMBIGUOUS for model in fits)
    assert not any(model.locked and gain_error(model, truth) > 0.5 for model in fits)


@pytest.mark.parametrize("frequency", [0, 1 / 8, 1 / 4, 1 / 2])
@pytest.mark.parametrize("name", KINDS)
def test_never_on_a_tone(name, frequency):
    noise = np.random.default_rng(0).normal(0, 0.05, 6000).view(complex)
    tone = np.exp(2j * np.pi * frequency * np.arange(len(noise)))
    assert not pas.estimate(tone + noise, KINDS[name]).locked


def test_a_misfit_that_still_locks_widens_the_error_bar():
    """I has twice the noise of Q, so the blind rate reads 0.02 high."""
    rx, labels = transmit(channel_at(QAM, 0.87))
    tx = QAM.points[labels]
    uneven = tx + 1.15 * (rx - tx).real + 0.8j * (rx - tx).imag
    even_model, model = pas.estimate(rx, QAM), pas.estimate(uneven, QAM)
    blind, measured = pas.rates(uneven, model), pas.rates(uneven, model, labels)
    assert even_model.misfit == 0 and 0.5 < model.misfit <= 1
    assert 0.015 < blind.abc_rate - measured.abc_rate < 2 * blind.standard_error < 0.05
    assert pas.Model.from_pmt(model.to_pmt(), QAM).misfit == model.misfit


@pytest.mark.parametrize(
    "name, snr_db, radians", [("qpsk", 8, 0.45), ("8psk", 16, 0.2), ("16psk", 22, 0.1)]
)
def test_phase_noise_on_one_ring_is_not_taken_for_white_noise(name, snr_db, radians):
    rx, labels = transmit(channel(pas.as_constellation(name), snr_db))
    phases = np.random.default_rng(1).normal(0, radians, len(rx))
    assert pas.estimate(rx * np.exp(1j * phases), name).lock_verdict == "unlike_noise"
    slight = rx * np.exp(0.4j * phases)
    model = pas.estimate(slight, name)
    blind, measured = pas.rates(slight, model), pas.rates(slight, model, labels)
    assert model.locked and blind.abc_rate == pytest.approx(measured.abc_rate, abs=0.01)


def through_modulator(points, entropy, drive, deviation):
    """A sine law on each axis, whose argument is ``drive`` at the outermost level."""
    random = np.random.default_rng(0)
    labels = random.choice(len(points), 10_000, p=pas.maxwell_boltzmann(points, entropy))
    top = points.points.real.max()
    axes = np.sin(drive * points.points[labels].view(float) / top) * top / drive
    rx = (axes + random.normal(0, deviation, len(axes))).view(complex)
    return (rx.real if points.is_real else rx), labels


@pytest.mark.parametrize("gain_model", ["complex", "auto"])
@pytest.mark.parametrize("deviation", [0.05, 0.2])
@pytest.mark.parametrize(
    "name, entropy", [("8ask", 2.84), ("8ask", 3), ("64qam", 5.4), ("256qam", 7)]
)
def test_never_on_outer_levels_that_compression_has_merged(name, entropy, deviation, gain_model):
    rx = through_modulator(pas.as_constellation(name), entropy, 1.45, deviation)[0]
    assert not pas.estimate(rx, name, gain_model=gain_model).locked


def test_fewer_points_lock_under_mild_compression():
    rx = through_modulator(pas.qam(16), 4, 0.6, 0.1)[0]
    model = pas.estimate(rx, QAM)
    assert model.locked and model.entropy == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("size, entropy, drive", [(16, 3.5, 1.2), (64, 5.4, 0.9), (256, 8, 0.6)])
def test_per_point_fits_find_weak_noise_behind_strong_compression(size, entropy, drive):
    points = pas.qam(size)
    rx, labels = through_modulator(points, entropy, drive, 0.05)
    blind = pas.estimate(rx, points, gain_model="per-point")
    assert blind.locked
    for model in blind, pas.estimate_data_aided(rx, labels, points, "per-point"):
        assert model.pmf @ model.noise_variance == pytest.approx(2 * 0.05**2, rel=0.05)


@pytest.mark.parametrize("name", ["8ask", "16qam"])
def test_per_point_noise_may_be_far_weaker_than_the_displacements(name):
    points, random = pas.as_constellation(name), np.random.default_rng(0)
    rx, labels = transmit(channel(points, 45))
    rx += random.uniform(-0.4, 0.4, len(points))[labels]
    expected = channel(points, 45).noise_variance
    for model in (
        pas.estimate(rx, points, gain_model="per-point"),
        pas.estimate_data_aided(rx, labels, points, "per-point"),
    ):
        assert model.pmf @ model.noise_variance == pytest.approx(expected, rel=0.05)


def test_a_point_that_no_smooth_law_holds_gets_its_own_gain():
    rx, labels = transmit(channel(QAM, 40, SHAPED))
    corner = abs(QAM.points).argmax()
    rx[labels == corner] -= 0.5
    model = pas.estimate_data_aided(rx, labels, QAM, "per-point")
    assert (model.gain * QAM.points)[corner] == pytest.approx(QAM.points[corner] - 0.5, abs=0.05)


def test_per_point_fits_do_not_take_phase_noise_for_their_own():
    rx = transmit(channel(QAM, 22, SHAPED))[0]
    phases = np.random.default_rng(1).normal(0, 0.03 * abs(rx))
    assert not pas.estimate(rx * np.exp(1j * phases), QAM, gain_model="auto").locked


@pytest.mark.parametrize(
    "name, echo, lag", [("16qam", 1 / 4, 1), ("16qam", 1 / 4, 40), ("8ask", 1 / 8, 3)]
)
def test_an_echo_is_not_inferred_to_be_a_finer_grid(name, echo, lag):
    rx = transmit(channel(pas.as_constellation(name), 45), 8000)[0]
    model = pas.estimate(rx + echo * np.roll(rx, lag))
    assert not model.locked or model.constellation.name == name


def test_the_error_bar_covers_probabilities_that_few_symbols_have_taught():
    points = pas.qam(1024)
    pmf = np.random.default_rng(0).dirichlet(np.full(1024, 0.3))
    truth, errors = channel_at(points, 0.96, pmf), []
    for seed in range(5):
        rx, labels = transmit(truth, 1500, seed)
        model = pas.estimate(rx, points, shaping="free", start=truth)
        blind, measured = pas.rates(rx, model), pas.rates(rx, model, labels)
        errors.append((blind.abc_rate - measured.abc_rate) / blind.standard_error)
    assert 0.5 < np.mean(errors) < 2


def test_noise_that_grows_with_the_point_is_not_taken_for_wide_tails():
    rx = with_fault(lambda tx, noise, n: tx + 0.6 * noise + 0.15 * tx * np.roll(noise, 1))
    model = pas.estimate(rx, QAM, noise_model="auto")
    assert model.snr_db == pytest.approx(pas.estimate(rx, QAM).snr_db, abs=0.5)
