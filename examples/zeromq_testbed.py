#!/usr/bin/env python3
"""Takes equalised symbols from a testbed over ZeroMQ, and publishes models and blind rates.

The testbed binds a PUSH socket and sends complex64 symbols. Each published message is a
serialised PMT dictionary: pmt.to_python(pmt.deserialize_str(message)).
"""

import argparse
import signal

from gnuradio import gr, pas, zeromq


class Testbed(gr.top_block):
    def __init__(self, symbols: str, rates: str, models: str, modulation: str, window: int) -> None:
        super().__init__("ZeroMQ testbed")
        points = pas.Constellation.named(modulation)
        estimator = pas.estimator_cc(points, window)
        probe = pas.abc_rate_probe(points.bits_per_symbol, window)
        source = zeromq.pull_source(gr.sizeof_gr_complex, 1, symbols)
        self.connect(source, estimator, pas.soft_demapper_cf(points), probe)
        self.msg_connect(probe, "rates", zeromq.pub_msg_sink(rates), "in")
        self.msg_connect(estimator, "model", zeromq.pub_msg_sink(models), "in")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", default="tcp://127.0.0.1:5555", help="address to pull from")
    parser.add_argument("--rates", default="tcp://127.0.0.1:5556", help="address to publish on")
    parser.add_argument("--models", default="tcp://127.0.0.1:5557", help="address to publish on")
    parser.add_argument("--modulation", default="64qam")
    parser.add_argument("--window", type=int, default=20_000, help="symbols")
    arguments = parser.parse_args()

    # Blocked before any thread starts, so that only sigwait() receives them.
    stop_signals = {signal.SIGINT, signal.SIGTERM}
    signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals)
    graph = Testbed(**vars(arguments))
    graph.start()
    print(
        f"Symbols from {arguments.symbols}, rates on {arguments.rates}. Ctrl-C stops.", flush=True
    )
    signal.sigwait(stop_signals)
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main()
