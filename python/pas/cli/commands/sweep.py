"""`gr-pas sweep`: error rates of the coded link against SNR."""

import argparse
import hashlib
import math
import sys
from pathlib import Path
from typing import Any

from ...jobs import atomic
from .. import VERSION, add_worker_options, count_from, number_within

_MAX_POINTS = 10_000
_SNR_LIMIT_DB = 100
_MAX_ECHOES = 256
# Each impairment's least and greatest value, and its meaning.
_IMPAIRMENTS = {
    "offset": (-0.5, 0.5, "of the carrier, in cycles a symbol"),
    "clock_ppm": (-1e4, 1e4, "by how much the transmitter's clock is fast"),
    "linewidth": (0, 1, "of the phase noise, times the symbol time"),
    "dc_offset": (0, 1e3, "over the signal's RMS magnitude"),
    "iq_gain_db": (-20, 20, "of Q over I"),
    "iq_phase_deg": (-45, 45, "by which Q leans towards I"),
}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sweep",
        help="simulate the coded link's error rates against SNR",
        description="Simulates the coded link in Gaussian noise, or between two radios, and gives "
        "the frame error rate, bit error rate and ABC rate with 95% confidence intervals.",
        epilog="example: gr-pas sweep --rate 3.6 --snr 11:11.4:0.1 --csv fer.csv --plot fer.png",
    )
    parser.set_defaults(run=run)
    link = parser.add_argument_group("the link")
    link.add_argument("--modulation", default="64qam", help="such as 16qam or 8ask (default 64qam)")
    link.add_argument(
        "--code",
        default="dvbs2-normal-4/5",
        help="a name, or an alist or .qc file (default %(default)s)",
    )
    link.add_argument(
        "--rate", type=float, nargs="+", required=True, help="net rates, in bit a symbol"
    )
    link.add_argument(
        "--metric",
        choices=["blind", "known", "both"],
        default="blind",
        help="fit each frame, or use the channel's true parameters (default blind)",
    )
    _add_count(link, "--max-iterations", 50, 0, "of the decoder")
    _add_radio_options(parser.add_argument_group("the radio link; each option implies --radio"))
    sweep = parser.add_argument_group("the sweep")
    sweep.add_argument(
        "--snr",
        type=_snr_values,
        nargs="+",
        action="extend",
        required=True,
        metavar="DB",
        help="values, or ranges FIRST:LAST:STEP; write --snr=-1:2:0.5 for one that starts below 0",
    )
    _add_count(sweep, "--frames", 1000, 1, "the most frames a point")
    _add_count(sweep, "--errors", 50, 1, "frame errors that end a point early")
    _add_count(sweep, "--seed", 0, 0, "of the data and the noise")
    output = parser.add_argument_group("output")
    output.add_argument(
        "--csv",
        type=Path,
        metavar="FILE",
        help="write the results; FILE.progress lets the same command resume or extend the sweep",
    )
    output.add_argument("--plot", type=Path, metavar="FILE", help="a .png, .pdf or .svg")
    add_worker_options(parser)


def _add_radio_options(group: Any) -> None:
    group.add_argument(
        "--radio", action="store_true", help="send samples from radio_transmitter to radio_receiver"
    )
    for name, (least, most, meaning) in _IMPAIRMENTS.items():
        option = f"--{name.replace('_', '-')}"
        group.add_argument(option, type=number_within(least, most), metavar="X", help=meaning)
    group.add_argument(
        "--echoes",
        type=_echoes,
        metavar="GAINS",
        help="of paths one symbol apart, as in 1,0.3j,-0.1+0.2j",
    )
    group.add_argument(
        "--burst-frames",
        type=count_from(1),
        metavar="N",
        help="frames from one acquisition to the next (default and at most 100)",
    )


def _radio_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of a `Point` that the options set."""
    from ...channel import Channel
    from ...radio.arrays import RadioLink
    from ...sweep.batch import BATCH_FRAMES, CHANNEL_FLAGS

    given = {name: getattr(arguments, name) for name in CHANNEL_FLAGS}
    given = {name: value for name, value in given.items() if value is not None}
    if not (given or arguments.radio or arguments.burst_frames):
        return {}
    if arguments.metric != "blind":
        raise ValueError("the radio link is told nothing of the channel; leave out --metric")
    RadioLink(arguments.modulation, arguments.code)
    burst_frames = min(arguments.burst_frames or BATCH_FRAMES, BATCH_FRAMES)
    return {"impairments": Channel(**given), "burst_frames": burst_frames}


def run(arguments: argparse.Namespace) -> int:
    from ...link import Link
    from ...sweep import results
    from ...sweep.batch import CHANNEL_FLAGS, Point
    from ...sweep.journal import Journal
    from ...sweep.runner import Budget, run_sweep

    link = Link(arguments.modulation, arguments.code)
    link.decode([], max_iterations=arguments.max_iterations)
    for rate in arguments.rate:
        link.mode(rate)
    radio = _radio_settings(arguments)
    progress = Path(f"{arguments.csv}.progress") if arguments.csv else None
    atomic.check_outputs([arguments.csv, progress, arguments.plot], [Path(arguments.code)])
    if arguments.plot:
        results.check_plot_format(arguments.plot)

    settings = arguments.modulation, arguments.code, arguments.max_iterations, arguments.seed
    points = [
        Point(*settings, rate, metric, snr_db, **radio)
        for rate in sorted(set(arguments.rate))
        for metric in (["blind", "known"] if arguments.metric == "both" else [arguments.metric])
        for snr_db in sorted({value for values in arguments.snr for value in values})
    ]
    # An alist file may have been edited since.
    checks = hashlib.sha256(link.code.parity_check_matrix().indices).hexdigest()
    journal = Journal(progress, VERSION, checks)
    budget = Budget(arguments.frames, arguments.errors)
    try:
        tallies = run_sweep(points, budget, journal, arguments.jobs, arguments.scheduler)
    except KeyboardInterrupt:
        if progress:
            print(f"gr-pas: the same command will resume from {progress}", file=sys.stderr)
        raise
    for release in sorted(journal.other_releases):
        print(
            f"gr-pas: some frames were simulated by gr-pas {release}, which may decode "
            f"differently; delete {progress} to simulate them again",
            file=sys.stderr,
        )
    rows = [results.summarise(point, tallies[point], link.code.data_length) for point in points]
    if arguments.csv:
        columns = radio and {name: getattr(radio["impairments"], name) for name in CHANNEL_FLAGS}
        columns |= radio and {"burst_frames": radio["burst_frames"]}
        results.write_csv(arguments.csv, rows, columns)
    if arguments.plot:
        results.write_plot(arguments.plot, rows)
    print(results.table(rows))
    return 0


def _add_count(group: Any, option: str, default: int, least: int, meaning: str) -> None:
    text = f"{meaning} (default {default})"
    group.add_argument(option, type=count_from(least), default=default, metavar="N", help=text)


def _echoes(text: str) -> str:
    """In the spelling that Python reads."""
    parts = text.replace(" ", "").replace("i", "j").split(",")
    try:
        total = sum(abs(complex(part)) for part in parts)
    except ValueError:
        total = 0
    if not (1e-100 < total < 1e100 and len(parts) <= _MAX_ECHOES):
        raise argparse.ArgumentTypeError(
            f"expected up to {_MAX_ECHOES} gains, not all zero, such as 1,0.3j,-0.1; not {text!r}"
        )
    return ",".join(parts)


def _snr_values(text: str) -> list[float]:
    problem = argparse.ArgumentTypeError(
        f"expected dB within ±{_SNR_LIMIT_DB}, as 11.2 or as a rising FIRST:LAST:STEP of "
        f"{_MAX_POINTS} points at most, not {text!r}"
    )
    try:
        parts = [float(part) for part in text.split(":")]
        first, last, step = parts * 2 + [1] if len(parts) == 1 else parts
    except ValueError:
        raise problem from None
    in_range = -_SNR_LIMIT_DB <= first <= last <= _SNR_LIMIT_DB
    if not (in_range and 0 < step < math.inf and (last - first) / step < _MAX_POINTS):
        raise problem
    return [round(first + i * step, 6) for i in range(int((last - first) / step + 1e-6) + 1)]
