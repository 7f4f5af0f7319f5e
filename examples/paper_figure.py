#!/usr/bin/env python3
"""The result of Steiner, Schulte and Böcherer: blind EM gives the data-aided achievable rate.

Their paper states no entropies, so the four modes here are stand-ins. With --captures, the
thinned fibre recordings are marked too: real channel errors, but artificial shaping.
"""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import pas
from matplotlib.figure import Figure
from numpy.typing import NDArray

QAM = pas.qam(64)
SYMBOLS = 20_000
SNRS_DB = np.arange(10, 20.1, 0.5)


def modes() -> list[NDArray[np.float64]]:
    """Three Maxwell-Boltzmann modes, and one that uses only the inner 36 points."""
    inner = np.maximum(abs(QAM.points.real), abs(QAM.points.imag)) < 6
    fourth = pas.maxwell_boltzmann(QAM, nu=0.0744) * inner
    return [*(pas.maxwell_boltzmann(QAM, h) for h in (5.75, 5.4, 5.0)), fourth / fourth.sum()]


def compare(rx: NDArray[np.complex128], labels: NDArray[np.int64]) -> tuple[float, float, float]:
    """The SNR, and the achievable rates of the data-aided and of the blind metric."""
    aided = pas.estimate_data_aided(rx, labels, QAM, gain_model="real")
    blind = pas.estimate(rx, QAM, gain_model="real")
    aided_rate, blind_rate = (pas.rates(rx, m, labels).achievable_rate for m in (aided, blind))
    return aided.snr_db, aided_rate, blind_rate


def simulate(pmf: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    random = np.random.default_rng(seed)
    labels = random.choice(len(QAM), SYMBOLS, p=pmf)
    tx = QAM.points[labels]
    noise = random.normal(size=2 * SYMBOLS).view(complex) * np.sqrt(tx.var() / 2)
    return np.array([compare(tx + noise / 10 ** (snr_db / 20), labels) for snr_db in SNRS_DB])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--captures", type=Path, help="folder with fibre-64qam-thinned-mode*.npz")
    parser.add_argument("--output", default="paper_figure.png")
    arguments = parser.parse_args()

    figure = Figure(figsize=(7.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot(SNRS_DB, np.log2(1 + 10 ** (SNRS_DB / 10)), ":", color="grey", label="capacity")
    for number, pmf in enumerate(modes(), 1):
        snr_db, aided, blind = simulate(pmf, seed=number).T
        name, colour = (
            f"mode {number}, {pas.Model(QAM, 1, 1, pmf).entropy:.2f} bit",
            f"C{number - 1}",
        )
        axes.plot(snr_db, aided, color=colour, label=f"{name}: data-aided")
        axes.plot(snr_db, blind, "o", color=colour, fillstyle="none", markersize=4)
        print(f"{name}: blind loses at most {max(aided - blind):.4f} bit")
        if arguments.captures:
            with np.load(arguments.captures / f"fibre-64qam-thinned-mode{number}.npz") as file:
                point = compare(file["rx"], file["labels"])
            axes.plot(point[0], point[1], "s", color=colour, fillstyle="none", markersize=11)
            axes.plot(point[0], point[2], "x", color="black")
            print("  recorded at {:.2f} dB: data-aided {:.4f}, blind {:.4f}".format(*point))
    axes.plot([], [], "ko", fillstyle="none", markersize=4, label="blind")
    if arguments.captures:
        axes.plot([], [], "ks", fillstyle="none", markersize=11, label="recorded, data-aided")
        axes.plot([], [], "kx", label="recorded, blind")
    axes.set(xlabel="SNR (dB)", ylabel="Achievable rate (bit a symbol)", ylim=(3, 6))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(arguments.output, dpi=110)
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()
