"""What blind LLRs lose to the true parameters, on simulated channels."""

import numpy as np
import pytest
from gnuradio import digital, pas
from simulation import boltzmann, channel, channel_at, gain_error, inner, jagged, loss, transmit

QAM16, QAM, QAM256 = pas.qam(16), pas.qam(64), pas.qam(256)


def weighted(points, weight_of):
    weights = weight_of(points.points)
    return points, weights / weights.sum()


def amplitudes(weights):
    table = np.repeat(weights, 2)
    return weighted(QAM, lambda x: table[abs(x.real).astype(int)] * table[abs(x.imag).astype(int)])


SOURCES = {
    **{f"16qam {h} bit": boltzmann(QAM16, h) for h in (4, 3.5, 3)},
    **{f"64qam {h} bit": boltzmann(QAM, h) for h in (6, 5.6, 5, 4.3, 3.5)},
    **{f"256qam {h} bit": boltzmann(QAM256, h) for h in (8, 7, 6)},
    "36 of 64": (QAM, inner(QAM, 6)),
    "36 of 64, shaped": (QAM, inner(QAM, 6, boltzmann(QAM, 5.2)[1])),
    "16 of 64": (QAM, inner(QAM, 4)),
    "16qam jagged": jagged(QAM16, 2),
    "64qam jagged": jagged(QAM, 2),
    "64qam nearly flat": jagged(QAM, 100),
    "64qam zigzag": amplitudes([2.0, 4, 1, 3]),
    "64qam ring": weighted(QAM, lambda x: np.exp(-(((abs(x) ** 2 - 40) / 20) ** 2))),
    "256qam nearly flat": jagged(QAM256, 50),
    "256qam without corners": weighted(QAM256, lambda x: 1.0 * (abs(x) < 20)),
    "256qam flat-topped": weighted(QAM256, lambda x: np.exp(-(abs(x) ** 4) / 22_500)),
}


def mean_loss(points, pmf, abc_rate, seeds=50, gain_model="complex", wrong_gain=0.5):
    losses = []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        phase = 0 if gain_model == "real" else random.uniform(0, 2 * np.pi)
        truth = channel_at(points, abc_rate, pmf, 10 ** random.uniform(-4, 4) * np.exp(1j * phase))
        rx, labels = transmit(truth, seed=seed)
        model = pas.estimate(rx, points, gain_model=gain_model)
        assert gain_error(model, truth) < wrong_gain
        assert model.locked or abc_rate < 0.85, model.lock_reason
        assert abs(np.angle(model.mean_gain)) <= np.pi / points.symmetry + 1e-9
        losses.append(loss(rx, labels, model, truth))
    return np.mean(losses)


@pytest.mark.parametrize("abc_rate, seeds", [(0.8, 50), (0.97, 10)])
@pytest.mark.parametrize("name", SOURCES)
def test_loss_at_any_gain_and_phase(name, abc_rate, seeds):
    points, pmf = SOURCES[name]
    assert mean_loss(points, pmf, abc_rate, seeds) <= (0.0015 if points is QAM256 else 0.001)


@pytest.mark.parametrize("name", ["64qam 5 bit", "36 of 64", "64qam jagged", "256qam 7 bit"])
def test_loss_with_a_real_gain(name):
    assert mean_loss(*SOURCES[name], 0.8, 20, "real") <= 0.001


@pytest.mark.parametrize("entropy", [6, 5.5, 5, 4.7])
def test_loss_at_low_snr(entropy):
    assert mean_loss(*boltzmann(QAM, entropy), 0.7, wrong_gain=0.7) <= 0.003


@pytest.mark.parametrize("name", ["64qam 6 bit", "64qam 4.3 bit", "36 of 64", "256qam 7 bit"])
def test_loss_of_a_per_point_fit(name):
    assert mean_loss(*SOURCES[name], 0.8, 10, "per-point") <= 0.003


def rings(*layers):
    circles = [radius * np.exp(2j * np.pi * (np.arange(n) + 0.5) / n) for n, radius in layers]
    return pas.Constellation(np.concatenate(circles))


STEPS = np.arange(1, 65)
OTHERS = {
    "2ask": (pas.ask(2), None),
    "8ask": boltzmann(pas.ask(8), 2.4),
    "unipolar": (pas.Constellation([0, 1, 3, 2]), None),
    "uneven ask": (pas.Constellation([-3.4, -1, 3.4, 1]), None),
    "8psk": (pas.psk(8), None),
    "rectangle": (pas.Constellation(np.add.outer([-3, -1, 3, 1], [-1j, 1j]).ravel()), None),
    "32 cross": (pas.cross_qam(32), None),
    "128 cross": boltzmann(pas.cross_qam(128), 6.3),
    "16apsk": (rings((4, 1), (12, 2.7)), None),
    "32apsk": boltzmann(rings((4, 1), (12, 2.84), (16, 5.27)), 4.5),
    "stretched": (pas.Constellation(np.sinh(QAM.points.view(float) / 6).view(complex)), None),
    "spiral": (pas.Constellation(np.sqrt(STEPS) * np.exp(2.39996j * STEPS)), None),
    "stock 16qam": (pas.Constellation(digital.constellation_16qam()), None),
    "1024qam": boltzmann(pas.qam(1024), 9),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_constellations(name):
    assert mean_loss(*OTHERS[name], 0.88, seeds=5) <= 0.001


def test_4096qam():
    assert mean_loss(*boltzmann(pas.qam(4096), 11.5), 0.97, seeds=1) <= 0.001


@pytest.mark.parametrize("size", [2, 5, 20, 1e3, 1e30])
@pytest.mark.parametrize("abc_rate", [0.8, 0.95])
@pytest.mark.parametrize("name", ["64qam 5 bit", "16 of 64"])
def test_wild_samples_do_not_harm_the_others(name, abc_rate, size):
    truth, losses = channel_at(QAM, abc_rate, SOURCES[name][1], 0.1j), []
    for seed in range(20):
        rx, labels = transmit(truth, seed=seed)
        spoilt = rx.copy()
        spoilt[::1000] = size * rx.std() * np.random.default_rng(seed).normal(size=40).view(complex)
        losses.append(loss(rx, labels, pas.estimate(spoilt, QAM), truth))
    assert np.mean(losses) <= 0.001


@pytest.mark.parametrize("snr_db", [8, 20, 50])
@pytest.mark.parametrize("shaping", ["auto", "free"])
def test_four_points_are_taken_for_the_innermost(shaping, snr_db):
    model = pas.estimate(transmit(channel(pas.qam(4), snr_db))[0], QAM, shaping)
    assert model.gain == pytest.approx(1, abs=0.02) and model.entropy == pytest.approx(2, abs=0.05)


def test_the_distribution_is_named_only_if_it_is_maxwell_boltzmann():
    rx = transmit(channel(QAM, 18, pas.maxwell_boltzmann(QAM, nu=0.03)))[0]
    assert pas.estimate(rx, QAM).nu == pytest.approx(0.03, rel=0.03)
    assert pas.estimate(rx, QAM.points / 10).nu == pytest.approx(3, rel=0.03)
    assert pas.estimate(rx, QAM, "free").nu is None
    assert pas.estimate(rx, QAM, "uniform").entropy == pytest.approx(6)
    assert (
        pas.estimate(transmit(channel(QAM, 18, amplitudes([2.0, 4, 1, 3])[1]))[0], QAM).nu is None
    )


@pytest.mark.parametrize("abc_rate", [0.85, 0.9999])
@pytest.mark.parametrize(
    "source, name",
    [
        ((pas.qam(4), None), "4qam"),
        ((QAM16, None), "16qam"),
        (boltzmann(QAM16, 3.2), "16qam"),
        (SOURCES["16 of 64"], "16qam"),
        (SOURCES["36 of 64"], "64qam"),
        (boltzmann(QAM, 4.5), "64qam"),
        ((QAM, None), "64qam"),
        (boltzmann(QAM256, 4.5), "64qam"),
        (boltzmann(QAM256, 6.5), "256qam"),
        ((pas.qam(1024), None), "1024qam"),
        ((pas.ask(2), None), "2ask"),
        ((pas.ask(4), None), "4ask"),
        (boltzmann(pas.ask(8), 2.6), "8ask"),
    ],
)
def test_the_smallest_modulation_is_inferred(source, name, abc_rate):
    points, pmf = source
    rx = transmit(channel_at(points, abc_rate, pmf, 5 * np.exp(1j)))[0]
    model = pas.estimate(rx)
    assert (model.constellation.name, model.modulation_inferred, model.locked) == (name, True, True)
    assert not pas.estimate(rx, points).modulation_inferred


@pytest.mark.parametrize("abc_rate", [0.86, 0.95])
@pytest.mark.parametrize("size", [4, 16, 64])
def test_heavy_tails_are_not_taken_for_outer_points(size, abc_rate):
    points = pas.qam(size)
    rx, labels = transmit(channel_at(points, abc_rate))
    students = np.sqrt(4 / np.random.default_rng(1).chisquare(6, len(rx)))
    tx = points.points[labels]
    assert pas.estimate(tx + (rx - tx) * students).constellation == points
