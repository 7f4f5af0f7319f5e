import re
import subprocess
import sys

import numpy as np
import pmt
import pytest
import zmq
from flowgraphs import EXAMPLES, drive, run_python
from gnuradio import pas
from simulation import channel, transmit

QAM = pas.qam(64)

WATCH_MONITOR = """
widget = graph.monitor.qwidget()

def settle(probe, symbols):
    goal = probe.symbols() + symbols
    wait_until(lambda: probe.symbols() >= goal)
    widget.refresh()

"""


def test_the_demo(tmp_path):
    printed = run_python(tmp_path, EXAMPLES / "blind_receiver.py")
    rows = {row[:22].strip(): row[22:].split() for row in printed.splitlines()}
    for name in ("gain", "phase, degrees", "noise variance", "SNR, dB", "entropy, bit"):
        assert float(rows[name][1]) == pytest.approx(float(rows[name][0]), rel=0.03)
    truth = channel(QAM, 14, pas.maxwell_boltzmann(QAM, 5.2))
    expected = pas.rates(transmit(truth, 500_000)[0], truth).abc_rate
    for name in ("ABC rate, measured", "ABC rate, blind"):
        assert float(rows[name][0]) == pytest.approx(expected, abs=0.002)


def test_the_live_receiver_follows_its_sliders_and_survives_a_sweep_of_the_phase(folder):
    steps = """
seen = {"rates": []}
settle(graph.measured, 50_000)
for phase in 30, 60, 170, -120:
    graph.set_phase(phase)
    settle(graph.measured, 420_000 if abs(phase) > 90 else 150_000)
    seen["rates"].append(graph.measured.abc_rate())
graph.set_snr_db(13.5)
graph.set_entropy(5.6)
graph.set_gain(0.7)
settle(graph.measured, 100_000)
seen |= {k: getattr(widget, k).text() for k in ("lock", "figures", "verdict")}
seen["curves"] = [widget.curves[kind].yData[-1] for kind in ("measured", "blind")]
"""
    seen = drive(folder, "live_receiver", WATCH_MONITOR + steps)
    assert seen["rates"] == pytest.approx([0.93] * 4, abs=0.012)
    figures = [float(number) for number in re.findall(r"-?\d+\.?\d*", seen["figures"])]
    assert figures == pytest.approx([13.5, 5.6, 0.7, -120], rel=0.07)
    truth = channel(QAM, 13.5, pas.maxwell_boltzmann(QAM, 5.6))
    expected = pas.rates(transmit(truth)[0], truth).abc_rate
    assert seen["curves"] == pytest.approx([expected] * 2, abs=0.03)
    assert "(measured), margin -0.0" in seen["verdict"]


def test_the_replay_reads_its_sample_or_a_given_file(folder):
    steps = (
        "settle(graph.probe, 60_000)\nseen = [widget.lock.text(), graph.estimator.model().entropy]"
    )
    assert drive(folder, "replay_capture", WATCH_MONITOR + steps) == [
        "Locked",
        pytest.approx(5.4, abs=0.04),
    ]
    transmit(channel(QAM, 20, gain=1e-3), 50_000)[0].tofile(folder / "own.cf32")
    seen = drive(folder, "replay_capture", WATCH_MONITOR + steps, "path='own.cf32'")
    assert seen == ["Locked", pytest.approx(6, abs=0.01)]


def test_the_pulse_shaped_receiver_follows_its_sliders(folder):
    steps = """
seen = []
for offset, echo in (0.02, 0.2), (-0.08, 0):
    graph.set_offset(offset)
    graph.set_echo(echo)
    wait_until(lambda: abs((graph.recovery.status() or {}).get("frequency", 1) - offset) < 1e-4)
    settle(graph.probe, 100_000)
    model = graph.estimator.model()
    seen += [model.locked, model.snr_db, model.entropy]
"""
    seen = drive(folder, "pulse_shaped_receiver", WATCH_MONITOR + steps)
    assert seen == 2 * [True, pytest.approx(16.9, abs=0.25), pytest.approx(5.2, abs=0.04)]


def test_stock_fec_recovers_the_data(folder):
    run_python(folder, "stock_fec.py")
    assert (folder / "decoded.txt").read_bytes() == b"Blind LLRs, stock decoder. " * 4084
    script = EXAMPLES / "stock_fec_link.py"
    assert run_python(folder, script).splitlines()[-1] == "0 errors in 204200 bits"
    assert int(run_python(folder, script, "--snr-db", 7).splitlines()[-1].split()[0]) > 100


def test_the_paper_figure(tmp_path, captures):
    options = "--captures", captures, "--paper-symbols", 8000
    printed = run_python(tmp_path, EXAMPLES / "paper_figure.py", *options)
    losses = [float(loss) for loss in re.findall(r"at most (\S+) bit", printed)]
    recorded = np.array(re.findall(r"data-aided (\S+), blind (\S+)", printed), float)
    assert len(losses) == len(recorded) == 4
    plain = [float(loss) for loss in re.findall(r"algorithm loses (\S+) bit", printed)]
    assert len(plain) == 4 and max(plain) < 0.01
    assert max(losses) < 0.02 and np.ptp(recorded, axis=1).max() < 0.012
    assert (tmp_path / "paper_figure.png").read_bytes().startswith(b"\x89PNG")


def test_the_testbed_publishes_rates_for_the_symbols_it_is_sent(tmp_path):
    truth = channel(QAM, 18, gain=0.1j)
    rx = transmit(truth)[0]
    addresses = {name: f"ipc://{tmp_path}/{name}" for name in ("symbols", "rates", "models")}
    flags = [f"--{name}={address}" for name, address in addresses.items()]
    with zmq.Context() as context, context.socket(zmq.PUSH) as out, context.socket(zmq.SUB) as back:
        out.linger, out.sndtimeo = 0, 60_000
        out.bind(addresses["symbols"])
        back.subscribe(b"")
        back.connect(addresses["rates"])
        process = subprocess.Popen([sys.executable, EXAMPLES / "zeromq_testbed.py", *flags])
        try:
            # A subscriber misses what is published before it has joined.
            for _ in range(100):
                out.send(rx.tobytes())
                if back.poll(300):
                    break
            report = pmt.to_python(pmt.deserialize_str(back.recv(zmq.NOBLOCK)))
        finally:
            process.terminate()
    assert process.wait(60) == 0
    assert report["blind"] and report["symbols"] == 20_000
    assert report["abc_rate"] == pytest.approx(pas.rates(rx, pas.estimate(rx, QAM)).abc_rate, 1e-3)


def test_the_monitor_shows_why_it_is_not_locked_and_ignores_bad_messages(tmp_path):
    script = """
import numpy as np, pmt
from PyQt5 import Qt
from gnuradio import blocks, gr, pas
application, graph, monitor = Qt.QApplication([]), gr.top_block(), pas.monitor()
estimator, widget = pas.estimator_cc(pas.qam(16)), monitor.qwidget()
noise = np.random.default_rng(0).normal(size=9000).view(complex)
graph.connect(blocks.vector_source_c(noise), estimator, blocks.null_sink(8))
graph.msg_connect(estimator, "model", monitor, "model")
graph.run()
widget.refresh()
for bad in pmt.PMT_NIL, pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.to_pmt({"abc_rate": "x", "gain": 1}):
    monitor._models.keep(bad), monitor._rates.keep(bad), monitor._frames.keep(bad)
    widget.refresh()
print(widget.lock.text(), len(widget.bubbles.data), widget.verdict.text(), widget.reason.text())
"""
    last = run_python(tmp_path, "-c", script).splitlines()[-1]
    assert last.startswith("Not locked 16  The symbols look like Gaussian noise")


def test_the_monitor_gets_every_rate_of_a_finite_stream(tmp_path):
    script = """
from PyQt5 import Qt
from gnuradio import gr, pas
application, graph, monitor = Qt.QApplication([]), gr.top_block(), pas.monitor()
source, estimator = pas.channel_source("64qam", 18, length=100_000), pas.estimator_cc("64qam")
probe, widget = pas.abc_rate_probe(6, 1000), monitor.qwidget()
graph.connect(source, estimator, pas.soft_demapper_cf("64qam"), probe)
graph.msg_connect(estimator, "model", monitor, "model")
graph.msg_connect(probe, "rates", monitor, "rates")
graph.run()
widget.refresh()
print(len(widget.curves["blind"].yData), widget.curves["blind"].yData[-1] == probe.abc_rate())
"""
    assert run_python(tmp_path, "-c", script).splitlines()[-1] == "100 True"
