"""Carriers, known noise and direct detection, in arrays and in blocks."""

import pickle

import numpy as np
import oracle
import pmt
import pytest
from flowgraphs import run, run_python, tag
from gnuradio import blocks, gr, pas
from scipy.special import logsumexp
from wider_channels import draw, fading, ofdm, pam

QAM = pas.qam(64)
RAGGED = np.random.default_rng(0).dirichlet(np.full(64, 5))
SHAPED = pas.maxwell_boltzmann(QAM, entropy=5.2)


def loss_and_bias(rx, labels, truth, model, noise=None):
    best, got = (pas.rates(rx, own, labels, noise).abc_rate for own in (truth, model))
    return best - got, pas.rates(rx, model, None, noise).abc_rate - got


def each_alone(function, rx, model, noise):
    """The oracle, on a plain model for each symbol."""
    rows = []
    for i, y in enumerate(rx):
        k = i % model.carriers
        gain, variance = (
            model.gain * model.carrier_gains[k],
            model.noise_variance * model.carrier_noise[k],
        )
        own = pas.Model(
            model.constellation,
            gain,
            variance * noise[i],
            model.carrier_pmfs[k],
            model.tail_share,
            model.tail_ratio,
        )
        rows.append(function(np.array([complex(y) - model.dc]), own)[0])
    return np.array(rows)


def uneven(points, pmf=None, loaded=False, gain=0.7j, **tails):
    pmfs = [pas.maxwell_boltzmann(points, nu=nu) for nu in (0, 0.03, 0.08)] if loaded else None
    carriers = {
        "carrier_gains": [1, 0.9j, -1.3],
        "carrier_noise": [1, 0.1, 30],
        "carrier_pmfs": pmfs,
    }
    return pas.Model(points, gain, 0.3, pmf, dc=2 - 1j, **carriers, **tails)


MODELS = {
    "noise alone": pas.Model(QAM, 0.7j, 0.3, SHAPED),
    "square": uneven(QAM, SHAPED),
    "loaded": uneven(QAM, loaded=True),
    "ragged": uneven(QAM, RAGGED),
    "tails": uneven(QAM, SHAPED, tail_share=0.1, tail_ratio=5),
    "per-point": uneven(pas.qam(16), gain=np.linspace(0.6, 0.8, 16)),
    "real": uneven(pas.ask(8), loaded=True),
}


@pytest.mark.parametrize("name", MODELS)
def test_llrs_scale_the_distance_and_not_the_prior(vector_target, name, cache={}):  # noqa: B006
    model, random = MODELS[name], np.random.default_rng(1)
    rx = np.complex64(model.dc + 2.5 * random.normal(size=(70, 2)) @ [1, 1j])
    noise = np.float32(10 ** random.uniform(-4, 3, 70))
    for method in "exact", "max-log":
        if (name, method) not in cache:
            cache[name, method] = each_alone(
                lambda y, own, m=method: oracle.llrs(y, own, m), rx, model, noise
            )
        expected = cache[name, method]
        # Four periods of the carriers' cycle reach into a second chunk.
        places = np.tile(np.arange(70), 4)
        found = pas.demap(rx[places], model, method, relative_noise=noise[places], places=places)
        assert np.array_equal(found[-70:], pas.demap(rx, model, method, relative_noise=noise))
        assert np.clip(found[:70], -30, 30) == pytest.approx(np.clip(expected, -30, 30), abs=2e-3)


@pytest.mark.parametrize("name", ["loaded", "ragged"])
def test_soft_symbols_and_the_symbolwise_rate_follow_the_model(name):
    model, random = MODELS[name], np.random.default_rng(2)
    rx, noise = (
        np.complex64(2 + 2 * random.normal(size=(90, 2)) @ [1, 1j]),
        random.uniform(1, 3, 90),
    )
    joint = each_alone(oracle.log_joint, rx, model, noise)
    posterior = np.exp(joint - logsumexp(joint, axis=1, keepdims=True))
    assert pas.soft_symbols(rx, model, noise)[0] == pytest.approx(posterior @ QAM.points, abs=1e-3)
    expected = model.entropy - np.mean([oracle.entropy(row) for row in posterior])
    assert pas.rates(rx, model, None, noise).symbolwise_rate == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("rows, allowed", [(400, 0.003), (100, 0.006)])
@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"echo": 0},
        {"snr_db": 24},
        {"name": "16qam", "snr_db": 11},
        {"ripple": 0.15, "echo": 0.6},
    ]
    + [{"loading": kind, "echo": 0.6, "snr_db": 14, "delay": 1} for kind in ("grid", "power")]
    + [{"loading": "grid", "least_entropy": floor} for floor in (2.01, 3.2)]
    + [{"loading": "power"}],
    ids=str,
)
def test_carriers_come_close_to_the_true_parameters(rows, allowed, channel):
    rx, labels, truth = ofdm(64, rows, 7, **channel)
    model = pas.estimate(rx, truth.constellation, carriers=64)
    loss, bias = loss_and_bias(rx, labels, truth, model)
    assert model.locked and loss < allowed
    assert abs(bias) < max(0.01, 2 * pas.rates(rx, model).standard_error) < 0.035
    assert model.entropy == pytest.approx(truth.entropy, abs=0.06)
    assert (np.ptp(model.carrier_pmfs, axis=0).max() > 0) == ("loading" in channel)


def test_loading_is_found_where_the_clearest_carriers_are_all_unshaped():
    rx, labels, truth = ofdm(64, 100, 0, snr_db=10, echo=0.7, loading="power", name="16qam")
    model = pas.estimate(rx, "16qam", carriers=64)
    assert model.locked and model.entropy == pytest.approx(truth.entropy, abs=0.1)
    assert loss_and_bias(rx, labels, truth, model)[0] < 0.01


def test_the_most_carriers_borrow_from_their_neighbours():
    rx, labels, truth = ofdm(32_768, 3, 0, echo=0.7, name="16qam", snr_db=13)
    model = pas.estimate(rx, "16qam", carriers=32_768)
    assert model.locked and loss_and_bias(rx, labels, truth, model)[0] < 0.003
    for count in 0, 32_769:
        with pytest.raises(ValueError, match="from 1 to 32768"):
            pas.estimate(rx, "16qam", carriers=count)


def test_empty_and_drowned_carriers_harm_no_other():
    rx, labels, truth = ofdm(64, 200, 1, echo=0.5)
    noise = np.random.default_rng(1).normal(size=(200, 4, 2)) @ [1, 1j]
    spoilt = rx.reshape(200, 64).copy()
    spoilt[:, [0, 9, 10, 11]] = 0
    spoilt[:, 20], spoilt[:, 30:34], spoilt[:, [40, 45, 50, 51]] = np.nan, 0.1 * noise, 300 * noise
    model = pas.estimate(spoilt.ravel(), QAM, carriers=64)
    good = np.flatnonzero(spoilt.ravel() == rx)
    best, got = (pas.rates(rx[good], own, labels[good], places=good) for own in (truth, model))
    assert model.locked and best.abc_rate - got.abc_rate < 0.002
    assert [model.carrier_models()[k] for k in (0, 30, 33)] == [None] * 3
    assert model.carrier_models()[40].snr_db < -30


@pytest.mark.parametrize("snr_db", [12, 30])
@pytest.mark.parametrize("pmf", [SHAPED, RAGGED], ids=["shaped", "ragged"])
def test_known_noise_at_any_scale(snr_db, pmf):
    rx, labels, truth, noise = fading(QAM, pmf, snr_db + 3 * (pmf is RAGGED), 3)
    for scale in 1e-6, 1e6:
        model = pas.estimate(rx, QAM, relative_noise=scale * noise)
        assert model.locked and model.carriers == 1
        assert scale * model.noise_variance == pytest.approx(truth.noise_variance, rel=0.04)
        found = pas.rates(rx, model, labels, scale * noise).abc_rate
        assert found > pas.rates(rx, truth, labels, noise).abc_rate - 0.001
        assert pas.rates(rx, model, None, scale * noise).abc_rate == pytest.approx(found, abs=0.01)


def test_a_relative_noise_that_is_no_variance_makes_its_symbol_a_nan():
    rx, _, _, noise = fading(QAM, SHAPED, 20, 4)
    lost = rx.copy()
    noise[:5], lost[:5] = [0, -1, np.nan, np.inf, -np.inf], np.nan
    model = pas.estimate(rx, QAM, relative_noise=noise)
    assert model.locked and model.skipped == 5
    assert np.array_equal(
        pas.demap(rx, model, relative_noise=noise)[:5], pas.demap(lost, model)[:5]
    )
    assert pas.rates(rx, model, None, noise) == pas.rates(lost, model, None, noise)
    assert pas.estimate(rx, QAM, relative_noise=0 * rx.real).lock_verdict == "too_few_symbols"
    with pytest.raises(ValueError, match="5 values for 20000 symbols"):
        pas.demap(rx, model, relative_noise=noise[:5])


@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"law": "falling"},
        {"law": "edges"},
        {"compression": 1},
        {"growth": 4},
        {"law": "falling", "compression": 0.9, "growth": 4},
    ],
    ids=str,
)
def test_direct_detection(size, channel):
    rx, labels, truth = pam(size, 11, **channel)
    model = pas.estimate(rx, truth.constellation, gain_model="auto", dc=True)
    loss, bias = loss_and_bias(rx, labels, truth, model)
    assert model.locked and loss < 0.003 and abs(bias) < 0.01
    assert model.dc == pytest.approx(truth.dc, abs=0.01)


@pytest.mark.parametrize(
    "name, entropy, snr_db", [("16qam", 3.99, 24), ("64qam", 5.2, 19), ("4ask", 1.99, 14)]
)
@pytest.mark.parametrize("share", [0.15, 0.3, 0.9])
def test_noise_that_grows_with_the_point_is_not_taken_for_tails(name, entropy, snr_db, share):
    points, random = pas.Constellation.named(name), np.random.default_rng(1)
    pmf, energies = pas.maxwell_boltzmann(points, entropy=entropy), abs(points.points) ** 2
    variances = ((1 - share) * pmf @ energies + share * energies) / 10 ** (snr_db / 10)
    labels = draw(pmf[None], 20_000, random)
    unit = random.normal(size=(20_000, 2)) @ (
        [1, 0] if points.is_real else [0.5**0.5, 0.5**0.5 * 1j]
    )
    rx = points.points[labels] + variances[labels] ** 0.5 * unit
    for gain_model in "complex", "auto":
        model = pas.estimate(rx, points, gain_model=gain_model, noise_model="auto")
        assert model.noise_model == "gaussian" and "tails" not in pas.rates(rx, model).note
    assert model.locked and model.noise_variance @ pmf == pytest.approx(variances @ pmf, rel=0.04)


def test_no_wider_model_locks_on_what_it_does_not_describe():
    rx, random = ofdm(64, 200, 2)[0], np.random.default_rng(5)
    gaussian = random.normal(size=(12_800, 2)) @ [1, 1j]
    faded, _, _, noise = fading(QAM, SHAPED, 18, 5)
    cases = [(rx, QAM, {"carriers": count}) for count in (1, 2, 32, 63, 65)]
    cases += [
        (rx * np.exp(1e-3j * np.arange(rx.size)), QAM, {"carriers": 64}),
        (rx, pas.qam(16), {"carriers": 64}),
        (faded, QAM, {"relative_noise": random.permutation(noise)}),
        (faded, QAM, {"relative_noise": 1 / noise}),
        (gaussian, QAM, {"relative_noise": abs(gaussian) ** 2}),
        (gaussian + 3, QAM, {"dc": True}),
        (pam(8, 0, deviation=0.3)[0], pas.ask(4), {"dc": True}),
    ]
    for count in 16, 128, 1600:
        levels = np.resize(random.lognormal(0, 0.5, count), gaussian.size)
        cases += [(gaussian * levels, points, {"carriers": count}) for points in (pas.qam(4), QAM)]
    for junk in gaussian.real, random.uniform(size=12_800), random.exponential(size=12_800):
        cases += [(junk, pas.ask(size), {"dc": True, "gain_model": "auto"}) for size in (2, 4, 8)]
    assert [
        i for i, (y, points, how) in enumerate(cases) if pas.estimate(y, points, **how).locked
    ] == []


def test_a_model_survives_pickles_tags_and_turns():
    rx = ofdm(16, 400, 0, echo=0.6, loading="grid")[0] + 0.2j
    model = pas.estimate(rx, QAM, carriers=16, dc=True)
    assert model.locked and model.dc == pytest.approx(0.2j, abs=0.02)
    for copy in pickle.loads(pickle.dumps(model)), pas.Model.from_pmt(model.to_pmt()):
        assert copy.locked and np.array_equal(pas.demap(rx, copy), pas.demap(rx, model))
    turned = pas.soft_symbols(rx, model.rotated(np.pi / 2))[0]
    assert turned * 1j == pytest.approx(pas.soft_symbols(rx, model)[0], abs=1e-3)


def through_blocks(rx, noise=None, tags=(), occupied=(), **options):
    graph, sink, probe = gr.top_block(), blocks.vector_sink_f(), pas.abc_rate_probe(6, len(rx))
    estimator = pas.estimator_cc(QAM, 10_000, occupied_carriers=occupied, **options)
    demapper = pas.soft_demapper_cf(QAM, occupied_carriers=occupied)
    graph.connect(blocks.vector_source_c(rx, False, 1, tags), estimator, demapper, sink)
    graph.connect(demapper, probe)
    if noise is not None:
        source = blocks.vector_source_f(noise)
        graph.connect(source, (estimator, 1))
        graph.connect(source, (demapper, 1))
    run(graph, 777)
    return np.reshape(sink.data(), (-1, 6)), probe.abc_rate()


@pytest.mark.parametrize("kind", ["carriers", "input", "taps"])
def test_the_blocks_give_what_the_arrays_do(kind):
    rx, labels, truth = ofdm(48, 500, 3)
    occupied = [[*range(-24, 0), *range(1, 25)]]
    taps = np.ones(64, np.complex64)
    taps[np.add(occupied[0], 32)] = 1j * truth.carrier_noise**-0.5
    noise = (
        None if kind == "carriers" else np.tile(1 / abs(taps[np.add(occupied[0], 32)]) ** 2, 500)
    )
    tags = [tag(at, "ofdm_sync_chan_taps", pmt.init_c32vector(64, taps)) for at in (0, 4800)]
    how = {
        "carriers": {"carriers": 48},
        "input": {"noise": noise},
        "taps": {"tags": tags, "occupied": occupied},
    }
    llrs, blind_rate = through_blocks(rx, **how[kind])
    tracker = pas.Tracker(QAM, carriers=48 if noise is None else 1)
    for part in np.split(np.arange(len(rx)), [10_000, 20_000]):
        side = {"relative_noise": None if noise is None else noise[part], "places": part}
        expected = pas.demap(rx[part], tracker.update(rx[part], **side), **side)
        assert llrs[part] == pytest.approx(expected, abs=0.01, rel=0.01)
    assert blind_rate == pytest.approx(pas.rates(rx, truth, labels).abc_rate, abs=0.015)


def test_the_ofdm_example(folder):
    printed = run_python(folder, "ofdm_link.py")
    plain, ours = (line.split() for line in printed.splitlines() if "frames failed" in line)
    assert int(plain[2]) >= 36 and (ours[2], ours[4]) == ("0", "40")
