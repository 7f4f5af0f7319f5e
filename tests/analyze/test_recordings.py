"""The public recordings, against data-aided figures that were evaluated in float64."""

import numpy as np
import pytest
import scipy.io
from gnuradio import blocks, gr, pas

FIBRE = "--rx rxsignal[0] --bits bits --pilots 51"


@pytest.mark.parametrize(
    ("file", "flags", "modulation", "snr_db", "rate"),
    [
        ("fibre-64qam-2.7dBm.mat", FIBRE, "64qam", 18.46, 0.9219),
        ("fibre-64qam-10.7dBm.mat", FIBRE + " --alphabet alphabet", "64qam", 17.67, 0.8915),
        ("fibre-64qam-thinned-mode4.npz", "--labels labels", "64qam", 13.64, 0.9442),
        ("rof-16qam.npz", "--labels labels", "16qam", 20.85, 0.9999),
        ("amplifier-64qam.npz", "--labels labels", "64qam", 29.36, 1.0),
        ("amplifier-1024qam.npz", "--labels labels", "1024qam", 31.08, 0.9585),
        ("pon-pam4.mat", "--rx rxEquSymbols --tx label", "4ask", 14.77, 0.9777),
        ("simulated-1600km-h5.9.npz", "--labels labels", "64qam", 15.36, 0.8412),
    ],
)
def test_measured_rates(analyze, captures, file, flags, modulation, snr_db, rate):
    (stream,) = analyze(flags + " --gain-model real", captures / file)
    assert stream["modulation"] == modulation
    assert stream["data_aided_snr_db"] == pytest.approx(snr_db, abs=0.01)
    assert stream["data_aided_abc_rate"] == pytest.approx(rate, abs=1e-4)
    assert stream["measured_abc_rate"] == pytest.approx(rate, abs=0.002)


@pytest.mark.parametrize(
    ("file", "flags", "modulation", "snr_db"),
    [
        ("rf-16qam-rotated.mat", "", "16qam", 21.5),
        ("docsis-256qam.bin", "--format ci16_be --header-bytes 30", "256qam", 40),
    ],
)
def test_blind_only(analyze, captures, file, flags, modulation, snr_db):
    (stream,) = analyze(flags, captures / file)
    assert stream["modulation"] == modulation
    assert stream["snr_db"] == pytest.approx(snr_db, abs=1)


@pytest.mark.parametrize("file", ["fibre-64qam-2.7dBm.mat", "fibre-64qam-10.7dBm.mat"])
def test_the_fibre_pilots_are_found(analyze, captures, file):
    streams = analyze("--bits bits", captures / file)
    found = [(stream["suggested_pilots"], stream["measured_abc_rate"]) for stream in streams]
    assert found == [("51", None)] * 5


@pytest.mark.parametrize(
    ("file", "flags"), [("rof-16qam-unequalised.mat", ""), ("pon-pam4.mat", "--rx rxSamples")]
)
def test_raw_samples_are_not_locked(analyze, captures, file, flags):
    (stream,) = analyze(flags, captures / file)
    assert not stream["locked"] and stream["snr_db"] is None


def test_the_blocks_give_the_command_s_rate(analyze, captures):
    path = captures / "fibre-64qam-2.7dBm.mat"
    (stream,) = analyze(FIBRE + " --modulation 64qam", path)
    recording = scipy.io.loadmat(path)
    rx, bits = (np.delete(recording[name], np.s_[::51], 0) for name in ("rxsignal", "bits"))
    graph, qam, probe = gr.top_block(), pas.qam(64), pas.abc_rate_probe(6, window=len(rx))
    estimator, demapper = pas.estimator_cc(qam, window=len(rx)), pas.soft_demapper_cf(qam)
    graph.connect(blocks.vector_source_c(rx[:, 0]), estimator, demapper, probe)
    graph.connect(blocks.vector_source_b(bits.ravel().tolist()), (probe, 1))
    graph.run()
    assert probe.mean_abc_rate() == pytest.approx(stream["measured_abc_rate"], abs=1e-4)
