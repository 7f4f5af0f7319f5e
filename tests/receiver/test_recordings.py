"""Public recordings. The data-aided figures were computed independently, in float64."""

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import blocks, gr, pas
from scipy.io import loadmat
from simulation import turned_towards

QAM = pas.qam(64)
DATA_AIDED = {
    "fibre-64qam-2.7dBm.mat": (QAM, 0.9219),
    "fibre-64qam-10.7dBm.mat": (QAM, 0.8915),
    "fibre-64qam-thinned-mode1.npz": (QAM, 0.9284),
    "fibre-64qam-thinned-mode2.npz": (QAM, 0.9290),
    "fibre-64qam-thinned-mode3.npz": (QAM, 0.9387),
    "fibre-64qam-thinned-mode4.npz": (QAM, 0.9442),
    "rof-16qam.npz": (pas.qam(16), 0.9999),
    "amplifier-64qam.npz": (QAM, 1.0),
    "amplifier-1024qam.npz": (pas.qam(1024), 0.9585),
    "pon-pam4.mat": (pas.ask(4), 0.9777),
    "simulated-1600km-h5.9.npz": (QAM, 0.8412),
    "simulated-1600km-h5.4.npz": (QAM, 0.9188),
    "simulated-1600km-h4.9.npz": (QAM, 0.9670),
    "simulated-1600km-h4.3.npz": (QAM, 0.9918),
}


def load(path):
    if path.suffix == ".npz":
        with np.load(path) as file:
            return file["rx"], file["labels"]
    file = loadmat(path)
    if "label" in file:
        return file["rxEquSymbols"].ravel(), pas.ask(4).labels_of(file["label"].ravel())
    payload = np.arange(len(file["bits"])) % 51 != 0
    return file["rxsignal"][payload, 0], QAM.labels_of_bits(file["bits"][payload])


@pytest.mark.parametrize("name", DATA_AIDED)
def test_blind_is_as_good_as_data_aided_at_any_angle(captures, name):
    (rx, labels), (points, reference) = load(captures / name), DATA_AIDED[name]
    aided = pas.estimate_data_aided(rx, labels, points, "real")
    assert pas.rates(rx, aided, labels).abc_rate == pytest.approx(reference, abs=6e-5)
    real = pas.estimate(rx, points, gain_model="real")
    assert pas.rates(rx, real, labels).abc_rate > reference - 0.002
    for degrees in (0, 17, 44, 46, 133, 290):
        turn = np.exp(1j * np.radians(degrees))
        model = turned_towards(pas.estimate(rx * turn, points), turn)
        assert model.locked
        assert pas.rates(rx * turn, model, labels).abc_rate > reference - 0.002
        assert model.iterations < 30
    assert pas.estimate(rx).constellation == points


def test_per_point_beats_data_aided_on_unseen_nonlinear_symbols(captures):
    rx, labels = load(captures / "fibre-64qam-10.7dBm.mat")
    (seen, unseen), labels = np.array_split(rx, 2), np.array_split(labels, 2)[1]
    blind = pas.estimate(seen, QAM, gain_model="per-point")
    aided = pas.estimate_data_aided(unseen, labels, QAM, "real")
    rate, reference = (pas.rates(unseen, model, labels).abc_rate for model in (blind, aided))
    assert rate >= reference + 0.005


def test_lock_on_recordings_without_transmitted_data(captures):
    unequalised = loadmat(captures / "rof-16qam-unequalised.mat")["dataToSave"][:, 0]
    for part in (unequalised, *np.array_split(unequalised, 10)):
        assert not pas.estimate(part, pas.qam(16)).locked
    turned = pas.estimate(loadmat(captures / "rf-16qam-rotated.mat")["signal_recover"].ravel())
    assert turned.locked and turned.constellation.name == "16qam"
    assert turned.snr_db == pytest.approx(21.5, abs=0.3)
    raw = np.fromfile(captures / "docsis-256qam.bin", ">i2", offset=30)
    cable = pas.estimate(raw.astype(float).view(complex))
    assert cable.locked and cable.constellation.name == "256qam"


def test_the_blocks_give_the_arrays_rate(captures):
    rx, labels = load(captures / "fibre-64qam-2.7dBm.mat")
    graph, probe = gr.top_block(), pas.abc_rate_probe(6, len(rx))
    estimator, demapper = pas.estimator_cc(QAM, len(rx)), pas.soft_demapper_cf(QAM)
    graph.connect(blocks.vector_source_c(rx), estimator, demapper, probe)
    graph.connect(blocks.vector_source_b(QAM.bits_of(labels).ravel()), (probe, 1))
    run(graph)
    expected = pas.rates(rx, pas.estimate(rx, QAM), labels).abc_rate
    assert probe.abc_rate() == pytest.approx(expected, abs=1e-6)
