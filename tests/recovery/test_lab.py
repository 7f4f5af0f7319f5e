"""`analyze` for a lab: training, GMI, net bit rate, errors after FEC, and curves."""

import json

import numpy as np
import pytest
from gnuradio import pas
from gnuradio.pas.cli import main
from oscilloscope import QAM, shaped


def noisy(labels, snr_db, seed=0):
    sent = QAM.points[labels]
    deviation = (np.mean(abs(sent) ** 2) / 10 ** (snr_db / 10) / 2) ** 0.5
    noise = np.random.default_rng(seed).normal(0, deviation, 2 * sent.size)
    return sent + noise.view(complex).reshape(sent.shape)


def test_from_the_generator_to_the_net_bit_rate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    generate = "generate awg.npy --entropy 5 --symbols 16384 --polarisations 2 --pilots 16"
    assert main(generate.split()) == 0
    channel = pas.Channel(symbol_rate=32e9, offset=1e9)
    np.save("scope.npy", channel.apply(np.load("awg.npy"), 8, seed=0))
    capsys.readouterr()
    analyze = "analyze scope.npy --samples-per-symbol 2 --tx awg-pattern.npy --train --pilots 16"
    assert (
        main(
            [*analyze.split(), "--symbol-rate=32e9", "--code-rate=1/2", "--rate-loss=0.1", "--json"]
        )
        == 0
    )
    gmi = pas.awgn_rates(QAM, 8, pas.maxwell_boltzmann(QAM, entropy=5)).achievable_rate
    for stream in json.loads(capsys.readouterr().out)["streams"]:
        assert stream["modulation"] == "64qam"
        assert stream["symbols"] == pytest.approx(16384 * 15 / 16, rel=0.01)
        assert stream["trained"] and not stream["locked"] and stream["measured_gmi"] is None
        assert stream["total_data_aided_gmi"] == pytest.approx(2 * gmi, abs=0.07)
        assert stream["frequency"] == pytest.approx(1 / 32, abs=1e-4)
        net = 2 * 32e9 * 15 / 16 * (5 - 3 - 0.1)
        assert stream["total_net_bit_rate"] == pytest.approx(net, rel=0.01)


def test_training_shows_the_blind_receivers_penalty():
    labels, snr_db = shaped(6, 0.92, 16_384, 1)
    phase = np.random.default_rng(1).normal(0, (2 * np.pi * 5e-5) ** 0.5, len(labels)).cumsum()
    # The first column is the noisier one, and arrives as the second.
    rx = np.column_stack([noisy(labels[:, 1], snr_db + 3), noisy(labels[:, 0], snr_db + 1, 1)])
    rx *= np.exp(1j * phase)[:, None]
    blind = pas.analyze(rx, "64qam", labels=labels, recover=True)
    bits = np.hstack([QAM.bits_of(column) for column in labels.T])
    trained = pas.analyze(rx, "64qam", bits=bits, train=True)
    for before, after in zip(blind.streams, trained.streams, strict=True):
        assert after.blind_abc_rate == before.blind_abc_rate
        assert after.measured_abc_rate == before.measured_abc_rate
        assert 0 < after.data_aided_abc_rate - before.data_aided_abc_rate < 0.012


def test_pilots_alone_give_an_snr_and_no_rate():
    made = pas.waveform("16qam", 16_384, 3.5, pilots=16, preamble=128)
    rx = pas.Channel(offset=0.01).apply(made.samples, 14, seed=0)
    options = {"samples_per_symbol": 2, "symbol_rate": 1e9, "code_rate": 0.75}
    (stream,) = pas.analyze(rx, "16qam", tx=made.known, train=True, **options).streams
    net = 1e9 * (stream.entropy - 1) * np.isnan(made.known).mean()
    assert stream.net_bit_rate == pytest.approx(net)
    assert stream.trained and stream.locked
    assert stream.data_aided_abc_rate is None and stream.measured_abc_rate is None
    ratio = np.nanmean(abs(made.known) ** 2) / made.tx.var()
    assert stream.data_aided_snr_db == pytest.approx(14 + 10 * np.log10(ratio), abs=0.5)


@pytest.mark.parametrize(("abc_rate", "decodes"), [(0.87, True), (0.81, False)])
def test_the_code_decodes_above_its_threshold_alone(abc_rate, decodes):
    labels, snr_db = shaped(5.2, abc_rate, 22_000, 2)
    options = {"labels": labels, "symbol_rate": 50e9, "code": "dvbs2-normal-5/6"}
    result = pas.analyze(noisy(labels, snr_db), "64qam", **options)
    for stream in result.streams:
        assert (stream.fec_frames, stream.post_fec_fer) == (2, 0 if decodes else 1)
        assert 0.01 < stream.post_fec_ber < 0.15 or (decodes and stream.post_fec_ber == 0)
        assert stream.net_bit_rate == pytest.approx(50e9 * 4.2 * decodes, rel=0.01)
        for gmi in stream.blind_gmi, stream.measured_gmi, stream.data_aided_gmi:
            assert gmi == pytest.approx(5.2 - 6 * (1 - abc_rate), abs=0.05)
    total = sum(stream.blind_gmi for stream in result.streams)
    assert f"both polarisations: blind-GMI {total:.3f}" in result.table()
    assert "net-Gbit/s" in result.table()


def test_curves_from_names_and_from_a_table(tmp_path):
    rows = ["file;power;mode"]
    for entropy in 4.5, 5.5:
        for power, abc_rate in (-2, 0.9), (1.5, 0.96):
            labels, snr_db = shaped(entropy, abc_rate, 5000, 3)
            name = f"h{entropy}_{power}dBm"
            np.savez(tmp_path / name, rx=noisy(labels, snr_db), labels=labels)
            rows.append(f"{name};{power};h{entropy}")
    (table := tmp_path / "runs.csv").write_text("\n".join(rows))
    options = {"rx": "rx", "labels": "labels", "jobs": 0, "plot": tmp_path / "fig.svg"}
    result = pas.analyze(tmp_path, "64qam", against="power", table=table, **options)
    assert not result.errors and "data-aided" in options["plot"].read_text()
    for figure in result.curves("dBm"), result.curves("power", table=table):
        curves = {own.get_label(): own for own in figure.axes[0].containers}
        assert [*curves] == [
            f"h{h}, {kind}" for h in (4.5, 5.5) for kind in ("blind", "data-aided")
        ]
        for line, _, (bars,) in curves.values():
            assert list(line.get_xdata()) == [-2, 1.5]
            assert list(line.get_ydata()) == pytest.approx([0.9, 0.96], abs=0.008)
            assert 0.001 < np.ptp(bars.get_segments()[0][:, 1]) / 2 < 0.004
    for key in "total_gmi", "snr_db", "entropy":
        assert result.curves("dBm", key).axes[0].containers


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"train": True}, "--train needs what was sent"),
        ({"code": "dvbs2-normal-4/5"}, "--code needs what was sent"),
        ({"code_rate": 1.01}, "at most 1"),
        ({"code_rate": 0.9, "fec_threshold": 0.8}, "no code of rate"),
        ({"rate_loss": 0.1}, "needs an FEC"),
        ({"symbol_rate": 0}, "must be positive"),
        ({"against": "km"}, "needs --plot"),
        ({"against": "km", "plot": "x.png"}, "no number beside 'km'"),
        ({"against": "km", "plot": "x.png", "figure": "speed"}, "--figure must be"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        pas.analyze(noisy(np.arange(640) % 64, 20), "64qam", **options)


def test_a_recording_reaches_a_plain_trained_receiver(captures):
    options = {"tx": "txSymbols", "rx": "rxSamples", "samples_per_symbol": 2}
    (stream,) = pas.analyze(captures / "pon-pam4-raw.mat", train=True, **options).streams
    assert stream.trained and stream.data_aided_snr_db == pytest.approx(14.26, abs=0.1)
    assert stream.data_aided_abc_rate == pytest.approx(stream.measured_abc_rate, abs=0.002)
