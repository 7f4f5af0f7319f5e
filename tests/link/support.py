"""Channels and flowgraph plumbing for the link's tests."""

from pathlib import Path

import flowgraphs
import numpy as np
import pmt
from gnuradio import blocks, gr

STOCK_CODES = Path(gr.prefix()) / "share/gnuradio/fec/ldpc"
SMALL_ALIST = STOCK_CODES / "n_0100_k_0042_gap_02.alist"
LONG_ALIST = STOCK_CODES / "n_1800_k_0902_gap_28.alist"
SHORT = "dvbs2-short-4/5"
NORMAL = "dvbs2-normal-4/5"


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count, np.uint8)


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).integers(0, 256, count, np.uint8)


def noisy(tx, snr_db, gain=1, seed=0):
    """Real symbols get that SNR in their own dimension."""
    variance = np.mean(np.abs(tx) ** 2) / 10 ** (snr_db / 10) / (2 if tx.imag.any() else 1)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(variance), 2 * tx.size).view(complex)
    return (gain * (tx + noise)).astype(np.complex64)


def bpsk_llrs(bits, snr_db, seed=0):
    variance = 10 ** (-snr_db / 10)
    rx = np.random.default_rng(seed).normal(2.0 * np.asarray(bits) - 1, np.sqrt(variance))
    return (2 * rx / variance).astype(np.float32)


def tag(offset, key, value=True):
    return flowgraphs.tag(offset, key, pmt.to_pmt(value))


def tags_of(sink, key):
    found = [t for t in sink.tags() if pmt.symbol_to_string(t.key) == key]
    return [(t.offset, pmt.to_python(t.value)) for t in sorted(found, key=lambda t: t.offset)]


def run_chain(items, *chain, out="b", tags=(), max_items=10**7):
    """Runs `items` through the blocks; gives the sink, and the last block's status messages."""
    items = np.asarray(items)
    kind = {"u": "b", "f": "f", "c": "c"}[items.dtype.kind]
    source = getattr(blocks, f"vector_source_{kind}")(items.tolist(), False, 1, list(tags))
    sink, store = getattr(blocks, f"vector_sink_{out}")(), blocks.message_debug()
    graph = gr.top_block()
    graph.connect(source, *chain, sink)
    if hasattr(chain[-1], "frames_ok"):
        graph.msg_connect(chain[-1], "status", store, "store")
    flowgraphs.run(graph, max_items)
    return sink, [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
