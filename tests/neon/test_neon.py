"""The core on aarch64, against the oracle and against this machine. Run by ./dev neon."""

import os
import subprocess

import numpy as np
import oracle
import pytest
from gnuradio import pas
from receiver.test_demap import MODELS, probes
from simulation import transmit


@pytest.fixture
def on_arm(tmp_path):
    """Runs a job of driver.cc, and gives a reader of its results."""

    def run(job, **arguments):
        for name, value in {"job": job, **arguments}.items():
            raw = value.encode() if isinstance(value, str) else np.asarray(value).tobytes()
            (tmp_path / name).write_bytes(raw)
        command = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", os.environ["PAS_NEON_DRIVER"]]
        subprocess.run(command, cwd=tmp_path, check=True)
        return lambda name, dtype=float: np.fromfile(tmp_path / name, dtype)

    return run


def fields(model):
    return {
        "points": model.constellation.points.astype(complex),
        "gain": np.asarray(model.gain, complex),
        "noise_variance": np.asarray(model.noise_variance, float),
        "pmf": model.pmf,
    }


def test_the_kernels_use_neon(on_arm):
    assert on_arm("target")("target", np.uint8).tobytes().startswith(b"NEON")


@pytest.mark.parametrize("method", ["exact", "max-log"])
@pytest.mark.parametrize("name", MODELS)
def test_llrs_match_the_oracle(name, method, on_arm):
    model = MODELS[name]
    rx = probes(model)
    expected = oracle.llrs(rx, model, method).ravel()
    llrs = on_arm("demap", rx=rx, method=method, **fields(model))("llrs", np.float32)
    assert np.isfinite(llrs).all()
    np.testing.assert_allclose(llrs.clip(-30, 30), expected.clip(-30, 30), rtol=0, atol=1e-3)


@pytest.mark.parametrize("name", ["64qam", "8ask", "per point"])
def test_non_finite_symbols_get_the_same_llrs(name, on_arm):
    rx = np.array([np.nan, np.inf, complex(1, -np.inf), complex(0, np.nan)], np.complex64)
    llrs = on_arm("demap", rx=rx, method="exact", **fields(MODELS[name]))("llrs", np.float32)
    np.testing.assert_allclose(llrs, pas.demap(rx, MODELS[name]).ravel(), atol=1e-6)


@pytest.mark.parametrize("name", ["64qam", "8ask", "free", "psk"])
def test_rates_match_the_oracle(name, on_arm):
    model = MODELS[name]
    rx, labels = transmit(model, 1501)
    llrs = oracle.llrs(rx, model)
    entropy = oracle.entropy(np.bincount(labels) / len(labels))
    expected = [
        oracle.blind_uncertainty(llrs),
        oracle.minimum_over_scale(lambda s: oracle.uncertainty(llrs, labels, s))[0],
        entropy - oracle.symbolwise_uncertainty(rx, model, labels),
    ]
    result = on_arm("rates", rx=rx, labels=labels.astype(np.uint16), **fields(model))
    assert result("rates") == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "gain_model"),
    [(name, "complex") for name in ("64qam", "256qam", "8ask", "free", "cross", "psk")]
    + [("per point", "per-point")],
)
def test_a_blind_fit_matches_the_native_one(name, gain_model, on_arm):
    points = MODELS[name].constellation
    rx = transmit(MODELS[name])[0]
    native = pas.estimate(rx, points, gain_model=gain_model)
    result = on_arm("estimate", rx=rx, points=points.points.astype(complex), gain_model=gain_model)
    assert native.locked
    assert result("report") == pytest.approx([1, native.log_likelihood], abs=1e-4)
    np.testing.assert_allclose(result("gain", complex), native.gain, rtol=1e-3)
    np.testing.assert_allclose(result("noise_variance"), native.noise_variance, rtol=1e-2)
    np.testing.assert_allclose(result("pmf"), native.pmf, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "snr_db", "decodes"),
    [
        ("dvbs2-normal-4/5", 5.2, True),
        ("dvbs2-short-1/2", 1.5, True),
        ("dvbs2-short-1/2", -1, False),
    ],
)
def test_the_ldpc_code_gives_the_native_bits(name, snr_db, decodes, on_arm):
    code, random = pas.LdpcCode(name), np.random.default_rng(0)
    data = random.integers(2, size=code.data_length, dtype=np.uint8)
    codeword, variance = code.encode(data), 10 ** (-snr_db / 10)
    llrs = (2 / variance * random.normal(2.0 * codeword - 1, variance**0.5)).astype(np.float32)
    llrs[:4] = np.nan, 0, llrs[2] * np.inf, llrs[3] * 1e20
    (native,) = code.decode(llrs)
    result = on_arm("decode", code=name, data=data, llrs=llrs)
    assert list(result("status", np.intc)) == [decodes, native.iterations]
    np.testing.assert_array_equal(result("encoded", np.uint8), codeword)
    np.testing.assert_array_equal(result("decoded", np.uint8), native.codeword)


@pytest.mark.parametrize("length", [100, 21_600])
def test_the_matcher_gives_the_native_letters(length, on_arm):
    matcher = pas.Matcher.for_entropy(1.6, 4, length)
    bits = np.random.default_rng(0).integers(2, size=matcher.input_length, dtype=np.uint8)
    result = on_arm("match", composition=np.array(matcher.composition, np.intc), bits=bits)
    np.testing.assert_array_equal(result("letters", np.uint8), matcher.match(bits))
    np.testing.assert_array_equal(result("dematched", np.uint8), bits)
