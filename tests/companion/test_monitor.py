"""The monitor, through an outage and back."""

import json
from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import compile_grc, drive, run_python
from gnuradio import pas
from gnuradio.pas.display.readings import Readings
from simulation import channel, transmit

QAM = pas.qam(64)

OUTAGE = """
widget, seen = graph.monitor.qwidget(), []
graph.resize(1280, 520)
graph.show()

def see(label, text):
    wait_until(lambda: widget.refresh() or text in label.text())
    application.processEvents()
    application.processEvents()
    bars = graph.top_scroll.verticalScrollBar(), graph.top_scroll.horizontalScrollBar()
    seen.append([widget.lock.text(), widget.verdict.text(), widget.reason.text()])
    assert [bar.maximum() for bar in bars] == [0, 0], "the plots outgrow the window"

see(widget.verdict, "(measured), margin +")
graph.set_snr_db(3)
see(widget.reason, "SNR")  # The window that holds the step may have another reason.
graph.set_phase(100)
goal = graph.measured.symbols() + 450_000
wait_until(lambda: graph.measured.symbols() > goal)
graph.set_snr_db(15)
see(widget.reason, "quarter-turn")
see(widget.verdict, "wrong bits")
"""


def test_a_released_flowgraph_says_that_an_outage_left_a_quarter_turn(folder):
    compile_grc(folder, Path(__file__).parents[1] / "release/live_receiver.grc")
    before, outage, _, after = drive(folder, "live_receiver", OUTAGE)
    assert before[0] == after[0] == "Locked" and not before[2]
    assert outage[0] == "Not locked"
    assert "SNR" in outage[2] and "Align to the bits" in after[2]


def test_the_first_receiver_loses_its_lock_and_finds_it_again(folder):
    steps = """
widget, seen = graph.monitor.qwidget(), []
for snr_db, label, text in (
    (15, widget.verdict, "margin +0.0"),
    (12, widget.verdict, "margin -0.0"),
    (5, widget.lock, "Not locked"),
    (15, widget.verdict, "margin +0.0"),
):
    graph.set_snr_db(snr_db)
    wait_until(lambda: widget.refresh() or text in label.text())
    seen.append(graph.probe.abc_rate())
"""
    first, _, _, last = drive(folder, "first_receiver", steps)
    assert first == pytest.approx(0.93, abs=0.01) and last > 0.85


@pytest.mark.parametrize("points", [QAM, pas.ask(4), pas.psk(8)], ids=str)
def test_without_a_probe_the_rate_is_predicted_from_the_fit(points):
    truth, readings = channel(points, 13, gain=0.2j), Readings(10)
    rx, labels = transmit(truth, 100_000)
    readings.take("model", truth.to_pmt(), 0)
    expected = pas.rates(rx, truth, labels).abc_rate
    assert readings.rates["predicted"][-1] == pytest.approx(expected, abs=0.01)


def test_the_predicted_rate_and_the_snrs_follow_the_carriers():
    pmfs = [pas.maxwell_boltzmann(QAM, entropy) for entropy in (6, 4, 5, 5)]
    gains, noise, readings = [1, 0.5j, 0, -1], [1, 0.5, 1, 2], Readings(10)
    truth = pas.Model(QAM, 1, 0.7, carrier_gains=gains, carrier_noise=noise, carrier_pmfs=pmfs)
    readings.take("model", truth.to_pmt(), 0)
    own = [model for model in truth.carrier_models() if model]
    # As for a probe, the empty carrier has only its prior: 5 of 6 bit stay uncertain.
    expected = np.mean([1 / 6, *(pas.rates(transmit(model)[0], model).abc_rate for model in own)])
    assert readings.rates["predicted"][-1] == pytest.approx(expected, abs=0.01)
    snrs = np.insert([model.snr_db for model in own], 2, np.nan)
    assert readings.carrier_snrs() == pytest.approx(snrs, nan_ok=True)


def test_news_that_has_stopped_is_not_shown_as_good():
    readings = Readings(10)
    readings.take("model", pas.estimate(transmit(channel(QAM, 20))[0], QAM).to_pmt(), 0)
    readings.take("status", pmt.to_pmt({"ok": True, "rate": 3.6}), 0)
    for now, is_good in (1, True), (10, None):
        badges = readings.lock(now), readings.verdict(0.8, now), readings.frames(now)
        assert [badge[1] for badge in badges] == [is_good] * 3


def test_a_failed_frame_replaces_the_rate_of_the_last_good_one():
    readings = Readings(10)
    for ok, rate in (True, 0.9), (False, 0.7):
        readings.take("rates", pmt.to_pmt({"ok": ok, "blind": not ok, "abc_rate": rate}), 0)
    assert readings.verdict(0.8, 0) == ("ABC rate 0.7000 (blind), margin -0.100", False)


CARRIERS = """
import json
import numpy as np
from PyQt5 import Qt
from gnuradio import blocks, gr, pas

application, graph, monitor = Qt.QApplication([]), gr.top_block(), pas.monitor()
rng, gains = np.random.default_rng(0), np.array([1, 0.5j, -0.8, 0.3 + 0.3j, 2j, 1, 1.5]) * 0.1
sent = rng.choice(pas.qam(16).points, (4000, 7), p=pas.maxwell_boltzmann(pas.qam(16), 3.8))
rx = gains * sent + 0.01 * rng.normal(size=(4000, 14)).view(complex)
# The windows begin on different carriers.
estimator, widget = pas.estimator_cc("16qam", 7001, carriers=7), monitor.qwidget()
graph.connect(blocks.vector_source_c(rx.ravel()), estimator, blocks.null_sink(8))
for port in "model", "symbols":
    graph.msg_connect(estimator, port, monitor, port)
graph.run()
widget.resize(1200, 500)
widget.show()
for _ in range(3):
    widget.refresh()
    application.processEvents()
box, area = widget.plane.getViewBox(), widget.density.mapRectToView(widget.density.boundingRect())
snrs = 10 * np.log10(abs(gains) ** 2 * np.mean(abs(sent) ** 2) / 2e-4)
seen = {
    "sides": [box.width(), box.height()],
    "area": area.getCoords(),
    "counts": (widget.density.image**2).tolist(),
    "snrs": [widget.carrier_curve.yData.tolist(), snrs.tolist()],
    "has_carriers": widget.carriers.scene() is not None,
}
print(json.dumps(seen))
"""


def test_the_density_is_square_and_lies_under_the_points_of_every_carrier(tmp_path):
    seen = json.loads(run_python(tmp_path, "-c", CARRIERS).splitlines()[-1])
    assert seen["sides"][0] == pytest.approx(seen["sides"][1], abs=2)
    assert seen["area"] == pytest.approx([-5, -5, 5, 5])
    centres, counts = (np.arange(128) + 0.5) / 12.8 - 5, np.array(seen["counts"])
    cells = np.add.outer(centres, 1j * centres)
    shares = [counts[abs(cells - point) < 0.8].sum() / counts.sum() for point in pas.qam(16).points]
    assert shares == pytest.approx(pas.maxwell_boltzmann(pas.qam(16), 3.8), abs=0.006)
    assert seen["has_carriers"] and seen["snrs"][0] == pytest.approx(seen["snrs"][1], abs=0.5)


def test_symbols_without_a_model_of_their_own_take_the_last_one():
    readings, truth = Readings(10), channel(QAM, 20, gain=0.5j)
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(3, [0.5j * (3 - 5j), np.nan, 100]))
    for port, message in ("symbols", pdu), ("model", truth.to_pmt()), ("symbols", pdu):
        readings.take(port, message, 0)
    assert np.argwhere(readings.density.counts(9)).tolist() == [[85, 28]]
    with pytest.raises(ValueError, match="PDU of complex"):
        readings.take("symbols", pmt.PMT_T, 0)
