import numpy as np
import oracle
import pytest
from gnuradio import pas
from simulation import channel, channel_at, transmit

QAM = pas.qam(64)
SHAPED = pas.maxwell_boltzmann(QAM, entropy=5.2)
CHANNELS = {
    "shaped": channel(QAM, 13, SHAPED, 2j),
    "free": channel(QAM, 15, np.random.default_rng(0).dirichlet(np.ones(64))),
    "ask": channel(pas.ask(4), 10),
    "psk": channel(pas.psk(8), 8),
}


@pytest.mark.parametrize("mismatch", [1, 0.3, 5])
@pytest.mark.parametrize("name", CHANNELS)
def test_measured_rates_match_the_oracle(name, mismatch, vector_target):
    truth = CHANNELS[name]
    rx, labels = transmit(truth, 1501)
    model = pas.Model(truth.constellation, truth.gain, truth.noise_variance * mismatch, truth.pmf)
    llrs, width = oracle.llrs(rx, model), truth.constellation.bits_per_symbol
    uncertainty, scale = oracle.minimum_over_scale(lambda s: oracle.uncertainty(llrs, labels, s))
    entropy = oracle.entropy(np.bincount(labels) / len(labels))
    symbolwise = entropy - oracle.symbolwise_uncertainty(rx, model, labels)

    rates = pas.rates(rx, model, labels=labels)
    assert not rates.blind and rates.symbols == 1501
    assert rates.uncertainty == pytest.approx(uncertainty, abs=1e-5)
    assert rates.abc_rate == pytest.approx(1 - uncertainty / width, abs=1e-5)
    assert rates.scale == pytest.approx(scale, rel=3e-3)
    assert rates.entropy == pytest.approx(entropy, abs=1e-9)
    assert rates.achievable_rate == pytest.approx(entropy - uncertainty, abs=1e-5)
    assert rates.symbolwise_rate == pytest.approx(symbolwise, abs=1e-5)
    assert rates.ber == pytest.approx(np.mean((llrs > 0) != oracle.bits_of(labels, width)))


@pytest.mark.parametrize("name", CHANNELS)
def test_blind_rates_match_the_oracle(name, vector_target):
    model = CHANNELS[name]
    rx = transmit(model, 1501)[0]
    rates = pas.rates(rx, model)
    assert rates.blind and rates.scale == 1 and rates.entropy == model.entropy
    assert rates.uncertainty == pytest.approx(
        oracle.blind_uncertainty(oracle.llrs(rx, model)), 1e-5
    )


def test_bpsk_reaches_its_published_capacity():
    # Rate 1/2 needs Eb/N0 = 0.187 dB, which is the SNR of one real dimension.
    model = channel(pas.ask(2), 0.187)
    rx, labels = transmit(model, 1_000_000)
    assert pas.rates(rx, model, labels).abc_rate == pytest.approx(0.5, abs=0.002)


def test_limits():
    model = channel(QAM, 60)
    rx, labels = transmit(model, 1000)
    perfect, inverted = pas.rates(rx, model, labels), pas.rates(rx, model, 63 - labels)
    assert perfect.abc_rate == pytest.approx(1) and perfect.ber == 0
    assert (inverted.abc_rate, inverted.scale, inverted.achievable_rate) == (0, 0, 0)
    erased = pas.rates(np.full(1000, np.nan), model, labels)
    assert erased.abc_rate == pytest.approx(0, abs=1e-6)
    assert (erased.symbolwise_rate, erased.ber) == (0, 0.5)


@pytest.mark.parametrize(
    "pmf, abc_rate, shaping",
    [(None, 0.85, "auto"), (SHAPED, 0.85, "auto"), (SHAPED, 0.95, "auto"), (SHAPED, 0.85, "free")],
)
def test_blind_rate_follows_the_measured_one_within_its_error(pmf, abc_rate, shaping):
    truth = channel_at(QAM, abc_rate, pmf)
    true_rate = pas.rates(transmit(truth, 1_000_000, seed=1000)[0], truth).abc_rate
    blind, measured = [], []
    for seed in range(150):
        rx, labels = transmit(truth, seed=seed)
        model = pas.estimate(rx, QAM, shaping)
        blind.append(pas.rates(rx, model))
        measured.append(pas.rates(rx, model, labels))
    gaps = [b.abc_rate - m.abc_rate for b, m in zip(blind, measured, strict=True)]
    assert np.sqrt(np.mean(np.square(gaps))) < 0.003
    for runs in (blind, measured):
        deviates = np.array([(run.abc_rate - true_rate) / run.standard_error for run in runs])
        assert np.mean(abs(deviates) < 1.96) >= 0.88
        assert 0.8 < deviates.std() < 1.2
