"""`pas.waveform` and `gr-pas generate`."""

import numpy as np
import pytest
from gnuradio import pas
from gnuradio.filter import firdes
from gnuradio.pas.cli import main


@pytest.mark.parametrize(("name", "rolloff"), [("64qam", 0.01), ("pam4", 0.3), ("16qam", 1)])
def test_the_stock_matched_filter_gives_the_pattern_across_the_seam(name, rolloff):
    made = pas.waveform(name, 1000, samples_per_symbol=4, rolloff=rolloff)
    taps = firdes.root_raised_cosine(1, 4, 1, rolloff, 4001)
    rx = np.convolve(np.tile(made.samples, 3), taps, "same")[4000:8000:4]
    assert np.isrealobj(made.samples) == (name == "pam4")
    assert abs(rx / rx.std() - made.tx / made.tx.std()).max() < 0.01


@pytest.mark.parametrize("rate", [1.1, 7 / 3, 92 / 32, np.pi])
def test_any_rate_fits_the_granularity(rate):
    made = pas.waveform("64qam", 20_000, 5, rate, polarisations=2, pilots=16, granularity=128)
    assert len(made.samples) % 128 == len(made.tx) % 16 == 0
    assert 20_000 <= len(made.tx) < 25_000
    assert made.samples_per_symbol == pytest.approx(rate, rel=1e-4 if rate == np.pi else 1e-9)
    for symbol in 0, 777, len(made.tx) - 1:
        # The matched filter at one instant, as a sum over the harmonics.
        frequencies = np.fft.fftfreq(len(made.samples), 1 / made.samples_per_symbol)
        pulse = np.sqrt(0.5 + 0.5 * np.cos(np.pi * np.clip((abs(frequencies) - 0.45) / 0.1, 0, 1)))
        rx = pulse * np.exp(2j * np.pi * frequencies * symbol) @ np.fft.fft(made.samples, axis=0)
        assert rx / len(made.samples) * made.tx.std() == pytest.approx(made.tx[symbol], abs=0.02)
    data = made.tx[np.isnan(made.known)]
    shares = np.unique(data, return_counts=True)[1] / data.size
    assert -shares @ np.log2(shares) == pytest.approx(5, abs=0.03)
    assert np.array_equal(made.known[::16], made.tx[::16])


def test_matched_symbols_dematch():
    matcher = pas.Matcher([40, 30, 20, 10])
    made = pas.waveform("64qam", 564, matcher=matcher, preamble=64)
    letters = abs(made.tx[64:].view(np.float32)).astype(int) // 2
    assert [block.ok for block in matcher.dematch(letters)] == [True] * 10
    assert made.rate_loss == pytest.approx(2 * (matcher.entropy - matcher.input_length / 100))


@pytest.mark.parametrize("suffix", [".npy", ".mat", ".csv", ".sigmf-data"])
def test_files_read_back(tmp_path, capsys, suffix):
    path = tmp_path / f"awg{suffix}"
    options = "--symbols 2000 --entropy 5 --polarisations 2 --sample-rate 80e9 --symbol-rate 32e9"
    assert main(["generate", str(path), *options.split()]) == 0
    made = pas.waveform("64qam", 2000, 5, 2.5, polarisations=2)
    read = np.column_stack([stream[:] for stream in pas.open_capture(path)])
    assert np.allclose(read, made.samples / abs(made.samples.view("f")).max(), atol=1e-6)
    assert np.array_equal(np.load(tmp_path / "awg-pattern.npy"), made.tx)
    papr = 20 * np.log10(abs(read).max() / read.std())
    assert f"peak-to-average power {papr:.2f} dB; 0.000%" in capsys.readouterr().out


def test_integers_are_clipped_at_their_width(tmp_path, capsys):
    options = "--modulation pam8 --entropy 2.5 --block-length 200 --bits 10 --clip-db 6"
    assert main(["generate", str(tmp_path / "awg.bin"), *options.split()]) == 0
    codes = np.fromfile(tmp_path / "awg.bin", "<i2")
    assert codes.max() == -codes.min() == 511
    reported = float(capsys.readouterr().out.split("dB; ")[1].split("%")[0])
    assert reported == pytest.approx(100 * np.mean(abs(codes) == 511), abs=0.05) and reported > 1


@pytest.mark.parametrize("entropy", [2.5, 5, 6])
def test_sphere_shaping_gives_the_entropy_that_was_asked_for(tmp_path, capsys, entropy):
    losses = []
    for flag in "", "--sphere":
        options = f"--entropy {entropy} --block-length 96 {flag}"
        assert main(["generate", str(tmp_path / "awg.npy"), *options.split()]) == 0
        losses.append(float(capsys.readouterr().out.split("rate loss ")[1].split()[0]))
    tx = np.load(tmp_path / "awg-pattern.npy")
    shares = np.unique(tx, return_counts=True)[1] / len(tx)
    assert -shares @ np.log2(shares) == pytest.approx(entropy, abs=0.03)
    assert losses[1] < losses[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--rolloff 0.009", "rolloff must be from"),
        ("--samples-per-symbol 1.09", "at least 1.1 samples"),
        ("--samples-per-symbol 1/0", "invalid ratio"),
        ("--entropy 6.1", "entropy must be from"),
        ("--modulation 32qam --block-length 100", "square QAM"),
        ("--sphere", "needs --block-length"),
        ("--sphere --block-length 1025", "1024"),
        ("--polarisations 3", "at most 2"),
        ("--pilots 1", "period must be from 2"),
        ("--symbols 1e9", "fewer symbols"),
        ("--sample-rate 0", "must be positive"),
        ("--pattern p.txt", "must end in"),
    ],
)
def test_bad_options_are_named(tmp_path, capsys, options, cause):
    assert main(["generate", str(tmp_path / "awg.npy"), *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
