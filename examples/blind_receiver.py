#!/usr/bin/env python3
"""Channel source → estimator → demapper → probes, with true against estimated parameters."""

import argparse
import cmath
import math

from gnuradio import gr, pas


class BlindReceiver(gr.top_block):
    def __init__(self, snr_db: float, entropy: float, symbols: int) -> None:
        super().__init__("Blind receiver")
        qam = pas.qam(64)
        gain = cmath.rect(0.05, math.radians(20))
        self.source = pas.channel_source(qam, snr_db, entropy=entropy, gain=gain, length=symbols)
        self.estimator = pas.estimator_cc(qam)
        self.demapper = pas.soft_demapper_cf(qam)
        self.blind = pas.abc_rate_probe(qam.bits_per_symbol)
        self.measured = pas.abc_rate_probe(qam.bits_per_symbol)
        self.connect(self.source, self.estimator, self.demapper, self.blind)
        self.connect(self.demapper, self.measured)
        # Only this probe sees what was sent.
        self.connect((self.source, 1), (self.measured, 1))


def describe(model: pas.Model) -> dict[str, float]:
    return {
        "gain": abs(model.gain),
        "phase, degrees": math.degrees(cmath.phase(model.gain)),
        "noise variance": model.noise_variance,
        "SNR, dB": model.snr_db,
        "entropy, bit": model.entropy,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr-db", type=float, default=14)
    parser.add_argument("--entropy", type=float, default=5.2, help="bit a symbol")
    parser.add_argument("--symbols", type=int, default=1_000_000)
    graph = BlindReceiver(**vars(parser.parse_args()))
    graph.run()

    fitted, last = graph.estimator.model(), graph.measured.rates()
    assert fitted and last
    print(f"Shaped 64-QAM, {graph.measured.symbols():,} symbols, on {pas.vector_target()}\n")
    print(f"{'':22}{'true':>10}{'estimated':>12}")
    for name, true in describe(graph.source.model()).items():
        print(f"{name:22}{true:10.4g}{describe(fitted)[name]:12.4g}")
    print(f"{'locked':22}{'yes' if fitted.locked else 'no':>22}  {fitted.lock_reason}\n")
    print(f"{'ABC rate, measured':22}{graph.measured.mean_abc_rate():10.4f}")
    print(f"{'ABC rate, blind':22}{graph.blind.mean_abc_rate():10.4f}")
    print(f"{'achievable rate, bit':22}{last.achievable_rate:10.4f}")


if __name__ == "__main__":
    main()
