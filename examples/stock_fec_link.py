#!/usr/bin/env python3
"""Uniform 16-QAM through gr-fec's convolutional code, with LLRs from the blind receiver."""

import argparse

import numpy as np
from gnuradio import analog, blocks, digital, fec, gr, pas
from numpy.typing import NDArray

FRAME_BITS = 2042
CODE = FRAME_BITS, 7, 2, [109, 79]


class StockFecLink(gr.top_block):
    def __init__(self, bits: NDArray[np.uint8], snr_db: float) -> None:
        super().__init__("Stock FEC link")
        qam = pas.qam(16)
        encoder = fec.cc_encoder.make(*CODE, 0, fec.CC_TERMINATED)
        decoder = fec.cc_decoder.make(*CODE, 0, -1, fec.CC_TERMINATED)
        noise_variance = np.mean(abs(qam.points) ** 2) / 10 ** (snr_db / 10)
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, np.sqrt(noise_variance), 1)
        channel, self.sink = blocks.add_cc(), blocks.vector_sink_b()
        self.estimator = pas.estimator_cc(qam, shaping="uniform")
        # connect() keeps only the C++ half of a block that is written in Python.
        self.chain = (
            blocks.vector_source_b(bits),
            fec.extended_encoder(encoder, None, "11"),
            blocks.pack_k_bits_bb(qam.bits_per_symbol),
            digital.chunks_to_symbols_bc(qam.points),
            channel,
            self.estimator,
            pas.soft_demapper_cf(qam),
            pas.stock_fec_feed_ff("convolutional"),
            fec.extended_decoder(decoder, None, None, "11"),
            self.sink,
        )
        self.connect(*self.chain)
        self.connect(noise, (channel, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr-db", type=float, default=13)
    sent = np.random.default_rng(0).integers(0, 2, 100 * FRAME_BITS, np.uint8)
    graph = StockFecLink(sent, parser.parse_args().snr_db)
    graph.run()
    received = np.array(graph.sink.data())
    print(graph.estimator.model())
    print(f"{np.sum(received != sent[: len(received)])} errors in {len(received)} bits")


if __name__ == "__main__":
    main()
