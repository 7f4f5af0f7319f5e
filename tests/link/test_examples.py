from pathlib import Path

import yaml
from flowgraphs import EXAMPLES, compile_grc, drive, run_python
from gnuradio import pas
from link.support import LONG_ALIST, random_bytes


def test_the_file_transfer_copies_a_file_byte_for_byte(folder):
    script, content = "file_transfer.py", random_bytes(123_457)
    content.tofile(folder / "sent.bin")
    log = run_python(folder, script, "-i", "sent.bin", "-o", "copy.bin")
    assert (folder / "copy.bin").read_bytes() == content.tobytes()
    assert "(ok . #t)" in log and "(ok . #f)" not in log

    run_python(folder, script)
    sent = Path(pas.__file__).read_bytes()
    assert (folder / "received.bin").read_bytes() == sent


def test_the_adaptive_link_follows_its_sliders(folder):
    steps = """
seen, widget = [], graph.monitor.qwidget()

def see(text):
    wait_until(lambda: widget.refresh() or text in widget.frames.text())
    margin = float(widget.verdict.text().split()[-1])
    snr_db = round(graph.receiver.model().snr_db)
    seen.append([graph.receiver.frames_failed() > 0, snr_db, margin > 0])

for rate in 3.6, 2.4, 4.4:
    graph.set_rate(rate)
    see(f"Receiving {rate:.2f}")
graph.set_snr_db(13)
wait_until(lambda: graph.receiver.frames_failed() > 2)
see("Frames fail")
graph.set_rate(2.8)
see("Receiving 2.80")
"""
    outage = [[True, 13, False], [True, 13, True]]
    assert drive(folder, "adaptive_link", steps) == [[False, 15, True]] * 3 + outage


def compile_chain(folder, variables, chain):
    """A flowgraph from sent.bin through the chain to copy.bin. Blocks are (id, parameters)."""
    graph = yaml.safe_load((EXAMPLES / "file_transfer.grc").read_text())
    source = "blocks_file_source", {"file": "sent.bin", "type": "byte", "repeat": False}
    stages = [source, *chain, ("blocks_file_sink", {"file": "copy.bin", "type": "byte"})]
    named = variables | {f"stage{i}": stage for i, stage in enumerate(stages)}
    graph["blocks"] = [
        {
            "name": name,
            "id": kind,
            "parameters": {key: str(value) for key, value in parameters.items()},
            "states": {"state": "enabled"},
        }
        for name, (kind, parameters) in named.items()
    ]
    graph["connections"] = [[f"stage{i}", "0", f"stage{i + 1}", "0"] for i in range(len(chain) + 1)]
    (folder / "file_transfer.grc").write_text(yaml.safe_dump(graph))
    return compile_grc(folder, folder / "file_transfer.grc")[0]


def test_every_part_works_from_companion(folder):
    alist = {"family": "alist", "path": LONG_ALIST}
    variables = {
        "short": ("variable_pas_ldpc_code", {"family": "short", "code_rate": "3/4"}),
        "other": ("variable_pas_ldpc_code", alist),
    }
    chain = [
        ("pas_frame_encoder_bc", {"code": "short"}),
        ("pas_frame_sync_cc", {"frame_length": 2700, "start": "tag"}),
        ("pas_estimator_cc", {"window": 2700}),
        ("pas_soft_demapper_cf", {}),
        ("pas_frame_decoder_fb", {"code": "short"}),
        ("blocks_unpack_k_bits_bb", {"k": 8}),
        ("pas_matcher_bb", {}),
        ("pas_dematcher_bb", {}),
        ("pas_ldpc_encoder_bb", {"code": "other"}),
        ("blocks_char_to_float", {"scale": 0.1}),
        ("blocks_add_const_vxx", {"type": "float", "const": -5}),
        ("pas_stock_fec_feed_ff", {}),
        ("pas_ldpc_decoder_fb", {"code": "other"}),
        ("blocks_pack_k_bits_bb", {"k": 8}),
    ]
    content = random_bytes(5000).tobytes()
    (folder / "sent.bin").write_bytes(content)
    run_python(folder, compile_chain(folder, variables, chain))
    assert (folder / "copy.bin").read_bytes().rstrip(b"\0") == content


def test_the_radio_link_s_rate_follows_its_sliders(folder):
    steps = """
seen = []
graph.set_echo(0)
for snr_db, least, most in (14, 4.0, 4.35), (6, 1.6, 2.0), (10, 2.9, 3.2):
    graph.set_snr_db(snr_db)
    graph.set_offset(snr_db / 200)
    wait_until(lambda: least <= graph.get_found_rate() <= most)
    seen.append(round(graph.receiver.status()["frequency"] * 200))
graph.monitor.qwidget().refresh()
seen.append(graph.monitor.qwidget().lock.text())
"""
    assert drive(folder, "radio_link", steps) == [14, 6, 10, "Locked"]


def test_the_examples_for_usrps_compile(folder):
    paths = sorted(EXAMPLES.glob("radio_uhd_*.grc"))
    assert len(paths) == 2
    for path in paths:
        script, (_, kind, end) = (folder / f"{path.stem}.py").read_text(), path.stem.split("_")
        compile(script, path.stem, "exec")
        assert f"pas.radio_{end}(qam, code" in script and f"import {kind}" in script


def test_the_two_nodes_of_the_example_find_their_rates(folder):
    steps = """
wait_until(lambda: min(graph.receiver_a.frames_ok(), graph.receiver_b.frames_ok()) > 25)
seen = [graph.transmitter_a.rate(), graph.transmitter_b.rate()]
"""
    at_20_db, at_9_db = drive(folder, "two_nodes", steps)
    assert 4.5 < at_20_db < 6.3 and 1.5 < at_9_db < 2.8
