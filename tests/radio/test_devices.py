"""The examples and both commands through the real gr-soapy, on a driver that stands in.

Only that driver is ever opened, by its name.
"""

import os
import runpy
import subprocess
from pathlib import Path
from unittest.mock import create_autospec

import numpy as np
import pmt
import pytest
from flowgraphs import run, wait_until
from gnuradio import gr, pas, uhd
from gnuradio.pas.cli import main
from link.support import SHORT, random_bytes
from radio.support import BRIEF, pdu

# Each kind of radio transmits and receives, but for the one that cannot.
PAIRS = [("hackrf", "rtlsdr"), ("plutosdr", "lime"), ("lime", "hackrf"), ("hackrf", "plutosdr")]
FRAME_BYTES, FRAME_SAMPLES, LEAD_IN = 3780, 22_242, 200_000


@pytest.fixture(scope="module", autouse=True)
def standin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soapy")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True)
    source, module = Path(__file__).with_name("soapy_standin.cc"), folder / "standin.so"
    compiler = os.environ.get("CXX", "c++"), "-std=c++17", "-shared", "-fPIC"
    subprocess.run([*compiler, source, "-o", module, *flags.split()], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_ROOT", str(folder))
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder))
        yield


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def device(like, *overflows):
    """SoapySDR shares a device among all that ask with the same arguments, so each has a path."""
    dropped = ":".join(str(LEAD_IN + int(frames * FRAME_SAMPLES)) for frames in overflows)
    return f"standin,like={like},air={Path.cwd()}/air.cf32,overflows={dropped}"


def sent_file(frames):
    Path("sent").write_bytes(data := random_bytes(frames * FRAME_BYTES - 100).tobytes())
    return data


@pytest.mark.parametrize(("transmitter", "receiver"), PAIRS)
def test_a_file_arrives_whole_despite_overflows(transmitter, receiver, here, capfd):
    # An overflow of the HackRF or the RTL-SDR takes six frames' samples, and spoils seven.
    data, overflows = sent_file(12), (0.5, 9.5)
    assert main(["send", "sent", "--repair", "50", "--device", device(transmitter)]) == 0
    assert main(["receive", "copy", "--device", device(receiver, *overflows)]) == 0
    assert Path("copy").read_bytes() == data
    assert capfd.readouterr().err.count("sO") == len(overflows)


def test_a_live_receiver_gives_up_and_says_what_is_missing(here, capfd):
    sent_file(9)
    assert main(["send", "sent", "--repair", "0", "--device", device("hackrf")]) == 0
    assert main(["receive", "copy", "--device", device("lime", 3.5), "--timeout", "0.5"]) == 1
    assert "1 more frame(s) are needed, of 10 for 33,920 bytes" in capfd.readouterr().err
    assert sorted(os.listdir()) == ["air.cf32", "sent"]


def test_without_a_flush_the_queue_keeps_the_file(here):
    sent_file(3)
    assert main(["send", "sent", "--flush", "0", "--device", device("hackrf")]) == 0
    assert not np.fromfile("air.cf32", np.complex64).any()


@pytest.fixture(scope="module")
def examples(compiled_examples):
    names = "radio_soapy_transmitter", "radio_soapy_receiver"
    return [runpy.run_path(compiled_examples / f"{name}.py")[name] for name in names]


@pytest.mark.parametrize(("transmitter", "receiver"), PAIRS)
def test_the_examples_lose_only_the_frames_of_an_overflow(transmitter, receiver, examples, here):
    data, lost = sent_file(10), 7 if receiver in ("hackrf", "rtlsdr") else 1
    expected = data[: 2 * FRAME_BYTES] + data[(2 + lost) * FRAME_BYTES :]
    run(examples[0](driver=device(transmitter), path="sent"))
    graph = examples[1](driver=device(receiver, 2.5), path="copy")
    graph.start()
    wait_until(lambda: Path("copy").stat().st_size >= len(expected))
    graph.stop()
    graph.wait()
    assert Path("copy").read_bytes() == expected
    assert graph.receiver.frames_failed() + graph.receiver.frames_lost() == lost


@pytest.mark.parametrize("like", ["hackrf", "plutosdr", "lime"])
def test_every_pdu_leaves_a_soapy_sink(like, here):
    sent, flush = [bytes([n]) * 100 for n in range(5)], 4_400_000
    transmitter = pas.radio_transmitter("64qam", SHORT, 3.6, lead_in=50_000, flush=flush)
    graph, sink = gr.top_block(), pas.device_sink(device(like), 2e6, 1e9)
    graph.connect(transmitter, sink)
    for data in sent:
        transmitter._post(pmt.intern("pdus"), pdu(data))
    graph.start()
    # The flush gives way to a PDU, so a little of it may have come between them.
    air, count = Path("air.cf32"), len(sent) * (50_000 + 2 * BRIEF.frame_length + 10_000)
    wait_until(lambda: air.stat().st_size > 8 * count)
    graph.stop()
    graph.wait()
    frames = BRIEF.decode(np.fromfile(air, np.complex64, count))
    assert [frame.data.tobytes() for frame in frames] == sent


def test_the_settings_reach_the_driver(here):
    radio = pas.device_source("driver=" + device("plutosdr"), 2.5e6, 2.45e9, 31, "A_BALANCED")
    getters = "sample_rate", "frequency", "gain", "antenna", "gain_mode"
    found = [getattr(radio, f"get_{name}")(0) for name in getters]
    assert found == [2.5e6, 2.45e9, 31, "A_BALANCED", False]


@pytest.mark.parametrize(
    ("command", "like", "options", "cause"),
    [
        ("send", "rtlsdr", [], "Only  0 channels"),
        ("send", "hackrf", ["--gain", "62"], "its gain is from 0 to 61 dB, not 62"),
        ("send", "lime", ["--antenna", "TX"], "BAND1, BAND2"),
        ("receive", "rtlsdr", ["--sample-rate", "5e5"], "Unsupported sample rate"),
        ("receive", "rtlsdr", ["--frequency", "2.4e9"], "frequency is from 2.4e+07 to 1.764e+09"),
    ],
)
def test_a_setting_that_the_radio_lacks_is_named(command, like, options, cause, here, capfd):
    sent_file(1)
    assert main([command, "sent", "--device", device(like), *options]) == 2
    assert cause in capfd.readouterr().err


@pytest.fixture
def usrps(monkeypatch):
    """UHD has no drivers to stand in, so its blocks are replaced by ones with the same methods."""
    made = []

    def replace(name):
        kind = getattr(uhd.uhd_python, name)

        def make(address, stream_args):
            made.append((name, address, stream_args.cpu_format, create_autospec(kind)))
            return made[-1][-1]

        monkeypatch.setattr(uhd, name, make)

    replace("usrp_source")
    replace("usrp_sink")
    return made


def test_a_usrp_goes_to_gr_uhd(usrps):
    pas.device_source("uhd, serial=31", 2e6, 1e9, 40, "RX2")
    sink = pas.device_sink("type=b200", 4e6, 2e9)
    assert [made[:3] for made in usrps] == [
        ("usrp_source", "serial=31", "fc32"),
        ("usrp_sink", "type=b200", "fc32"),
    ]
    assert [tuple(call[:2]) for call in sink.method_calls] == [
        ("set_samp_rate", (4e6,)),
        ("set_center_freq", (2e9, 0)),
        ("set_gain", (20, 0)),
    ]
    usrps[0][-1].set_antenna.assert_called_once_with("RX2", 0)


@pytest.mark.parametrize("name", ["", " , ", "driver=", "serial=1"])
def test_a_radio_without_a_name_is_not_searched_for(name, usrps, monkeypatch):
    monkeypatch.setattr("gnuradio.soapy.source", None)
    with pytest.raises(ValueError, match="must begin with a Soapy driver"):
        pas.device_source(name, 2e6, 1e9)
    assert usrps == []
