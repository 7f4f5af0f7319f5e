from itertools import product

import numpy as np
import oracle
import pytest
from gnuradio import blocks, digital, gr, pas
from simulation import channel, inner, transmit

RANDOM = np.random.default_rng(1)
QAM = pas.qam(64)


def shaped(points, snr_db, gain=0.015 + 0.013j):
    pmf = pas.maxwell_boltzmann(points, entropy=points.bits_per_symbol - 0.8)
    return channel(points, snr_db, pmf, gain)


def free(points, snr_db):
    return channel(points, snr_db, RANDOM.dirichlet(np.ones(len(points))), 300j)


def per_point(points, snr_db):
    base, size = shaped(points, snr_db), len(points)
    gains = base.gain * (1 + 0.02 * RANDOM.standard_normal(2 * size).view(complex))
    return pas.Model(points, gains, base.noise_variance * RANDOM.uniform(0.5, 2, size), base.pmf)


MODELS = {
    "qpsk": channel(pas.qam(4), 3),
    **{f"{4**k}qam": shaped(pas.qam(4**k), 6 * k - 2) for k in range(2, 7)},
    **{f"64qam at {snr} dB": shaped(QAM, snr) for snr in (-10, 25, 40, 55, 70)},
    "2ask": channel(pas.ask(2), 5),
    "8ask": shaped(pas.ask(8), 15),
    "8ask per point": per_point(pas.ask(8), 15),
    "free": free(QAM, 17),
    "free at 35 dB": free(QAM, 35),
    "steep": channel(pas.qam(256), 12, pas.maxwell_boltzmann(pas.qam(256), nu=0.2)),
    "per point": per_point(QAM, 17),
    "per point at 45 dB": per_point(QAM, 45),
    "cross": shaped(pas.cross_qam(128), 20),
    "psk": channel(pas.psk(8), 12),
    "stock labels": shaped(pas.Constellation(digital.qam_constellation(64)), 17),
    "q bits first": shaped(pas.Constellation(1j * QAM.points), 17),
    "shuffled": shaped(pas.Constellation(RANDOM.permutation(QAM.points)), 22),
    "shuffled, at 45 dB": shaped(pas.Constellation(RANDOM.permutation(QAM.points)), 45),
    "shuffled 16": shaped(pas.Constellation(RANDOM.permutation(pas.qam(16).points)), 12),
    "shuffled 256, free": free(pas.Constellation(RANDOM.permutation(pas.qam(256).points)), 24),
    "scattered": free(pas.Constellation(RANDOM.standard_normal(64).view(complex)), 20),
}


def probes(model):
    """Symbols as sent, and others between the points and far outside them."""
    random = np.random.default_rng(2)
    centres = model.gain * model.constellation.points
    first, second = centres[random.integers(len(centres), size=(2, 150))]
    between = (first + second) / 2 + transmit(model, 150)[0] - centres[transmit(model, 150)[1]]
    far = first[:40] * np.geomspace(1, 300, 40)
    return np.concatenate([transmit(model, 333)[0], between, far]).astype(np.complex64)


@pytest.mark.parametrize("method", ["exact", "max-log"])
@pytest.mark.parametrize("name", MODELS)
def test_llrs_match_the_oracle(name, method, vector_target):
    model = MODELS[name]
    rx = probes(model)
    llrs, expected = pas.demap(rx, model, method), oracle.llrs(rx, model, method)
    assert pas.vector_target() == vector_target
    assert llrs.dtype == np.float32 and llrs.shape == expected.shape
    small = abs(expected) <= 30
    np.testing.assert_allclose(llrs[small], expected[small], rtol=0, atol=1e-3)
    assert (llrs[~small] * np.sign(expected[~small]) >= 30 - 1e-3).all()
    assert np.isfinite(llrs).all()


@pytest.mark.parametrize("size", [16, 64])
def test_exact_llrs_hold_at_every_snr_and_amplitude(size, vector_target):
    """The fastest kernel serves only where its powers stay within single precision."""
    points = pas.qam(size)
    rx = np.linspace(-14, 14, 301) + 1j * np.geomspace(1e-3, 200, 301)
    for nu, variance in product((0, 0.2), np.geomspace(0.05, 500, 40)):
        model = pas.Model(points, 1, variance, pas.maxwell_boltzmann(points, nu=nu))
        llrs, expected = pas.demap(rx, model), oracle.llrs(np.complex64(rx), model, "exact")
        assert abs(llrs.clip(-30, 30) - expected.clip(-30, 30)).max() < 1e-3


@pytest.mark.parametrize("name", ["64qam", "free", "per point", "8ask"])
def test_non_finite_symbols_get_the_prior(name, vector_target):
    model = MODELS[name]
    clean = transmit(model, 600)[0]
    rx, bad = clean.copy(), [0, 17, 300, 599]
    rx[bad] = [np.nan, np.inf, complex(1, -np.inf), complex(np.inf, np.nan)]
    ones = model.pmf @ oracle.bits_of(range(len(model.pmf)), model.constellation.bits_per_symbol)
    llrs = pas.demap(rx, model)
    np.testing.assert_allclose(llrs[bad], [np.log(ones / (1 - ones))] * 4, atol=1e-4)
    np.testing.assert_array_equal(
        np.delete(llrs, bad, 0), np.delete(pas.demap(clean, model), bad, 0)
    )


@pytest.mark.parametrize("size", [1e6, 1e20, 3e38])
def test_a_huge_real_part_leaves_the_other_axis_intact(size):
    model = channel(QAM, 15)
    llrs = pas.demap([size + 0.3j], model)[0]
    np.testing.assert_allclose(llrs[3:], oracle.llrs([7 + 0.3j], model)[0, 3:], atol=1e-3)
    assert (llrs[:3] * [1, -1, -1] > 30).all()


def test_impossible_points_give_finite_llrs():
    model = channel(QAM, 14, inner(QAM, 4))
    rx = transmit(model, 500)[0]
    llrs, expected = pas.demap(rx, model), oracle.llrs(rx, model)
    assert np.isfinite(llrs).all() and np.isinf(expected).any()
    np.testing.assert_allclose(llrs.clip(-30, 30), expected.clip(-30, 30), atol=1e-3)


def test_sign_and_clip():
    model = MODELS["64qam"]
    rx = transmit(model, 500)[0]
    llrs = pas.demap(rx, model)
    np.testing.assert_array_equal(pas.demap(rx, model, positive_bit=0, clip=4), -llrs.clip(-4, 4))


def test_any_numeric_sequence_is_taken_and_left_unchanged():
    model = MODELS["8ask"]
    rx = np.arange(-20.0, 20) / 128
    expected = pas.demap(rx.astype(np.complex64), model)
    for form in (list(rx), np.repeat(rx, 2)[::2], rx.astype(">f4")):
        np.testing.assert_array_equal(pas.demap(form, model), expected)
        np.testing.assert_array_equal(form, rx)
    assert pas.demap([], model).shape == (0, 3)


@pytest.mark.parametrize("points", ["qpsk", "64qam", "256qam", "8psk"])
def test_bytes_are_the_llrs_rounded_and_saturated(points, vector_target):
    model = channel(pas.as_constellation(points), 22)
    rx = transmit(model, 1003)[0]
    rx[5] = np.nan
    expected = np.rint(np.float32(2.5) * pas.demap(rx, model)).clip(-127, 127)
    llrs = pas.demap_bytes(rx, model, scale=2.5)
    assert llrs.dtype == np.int8 and np.array_equal(llrs, expected)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(rx), pas.soft_demapper_cb(points, model), sink)
    graph.run()
    assert np.array_equal(np.uint8(sink.data()).view(np.int8), pas.demap_bytes(rx, model).ravel())
    with pytest.raises(ValueError, match="scale must be positive"):
        pas.soft_demapper_cb(points, scale=0)


@pytest.mark.parametrize("points", ["16qam", "64qam", "256qam"])
def test_max_log_bytes_are_the_same_before_and_after_a_wild_symbol(points, vector_target):
    model = channel(pas.as_constellation(points), 22)
    rx = transmit(model, 3003)[0]
    for wild, count, scale, bit in [
        (np.nan, 3003, 2.5, 1),
        (1e30, 3003, 1e3, 0),
        (-np.inf, 3003, 1e9, 1),
        (0, 2048, 0.01, 0),
        (0, 32, 8, 1),
    ]:
        rx[1500] = wild
        llrs = pas.demap(rx[:count], model, "max-log", bit)
        expected = np.rint(np.float32(scale) * llrs).clip(-127, 127)
        assert np.array_equal(pas.demap_bytes(rx[:count], model, "max-log", bit, scale), expected)
