"""`gr-pas generate`: a shaped waveform for a generator, and its pattern."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from ...estimation.constellation import as_constellation
from ...jobs import atomic
from ...shaping.matcher import Matcher, SphereMatcher
from ...shaping.waveform import waveform
from .. import count_from, ratio

_SIGMF = (".sigmf-data", ".sigmf-meta")
_TABLES = (".npy", ".mat", ".csv")
_EPILOG = """FILE is .npy, .mat, .csv, .sigmf-data, or under any other name raw and little-endian,
with I and Q of each polarisation in turn. Example: gr-pas generate awg.mat --entropy 5
--sample-rate 92e9 --symbol-rate 32e9 --granularity 128"""


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "generate",
        help="make a shaped waveform for a generator, and its pattern",
        description="Writes one period of shaped QAM or PAM, which loops without a seam.",
        epilog=_EPILOG,
    )
    parser.set_defaults(run=run)
    parser.add_argument("output", type=Path, metavar="FILE", help="the waveform")
    add = parser.add_argument_group("the pattern").add_argument
    add("--modulation", default="64qam", metavar="NAME", help="such as pam4 (default: 64qam)")
    add("--entropy", type=float, metavar="BIT", help="a symbol (default: uniform)")
    for name, default, meaning in (
        ("symbols", 2**15, "at least so many"),
        ("polarisations", 1, "1 or 2"),
        ("block-length", None, "match blocks of so many amplitudes, to a constant composition"),
        ("pilots", None, "one symbol in so many is a pilot"),
        ("preamble", 0, "so many pilots come first"),
        ("granularity", 1, "the number of samples is a multiple of it"),
        ("seed", 0, "of the symbols"),
    ):
        meaning += f" (default: {default})" * (default is not None)
        add(f"--{name}", type=count_from(0), default=default, metavar="N", help=meaning)
    add("--sphere", action="store_true", help="match those blocks by sphere shaping instead")
    add = parser.add_argument_group("the samples").add_argument
    add("--rolloff", type=float, default=0.1, help="from 0.01 to 1 (default: 0.1)")
    add("--samples-per-symbol", type=ratio, metavar="X", help="such as 7/3 (default: 2)")
    add("--sample-rate", type=float, metavar="HZ", help="of the generator")
    add("--symbol-rate", type=float, metavar="BAUD", help="with --sample-rate, gives their ratio")
    add("--clip-db", type=float, metavar="DB", help="full scale over the rms (default: the peak)")
    add("--bits", type=count_from(2, 16), metavar="N", help="write signed integers of this width")
    add = parser.add_argument_group("files for analyze --tx: .npy, .mat or .csv").add_argument
    add("--pattern", type=Path, metavar="FILE", help="all symbols (default: FILE-pattern.npy)")
    add("--known", type=Path, metavar="FILE", help="only pilots and preamble, with NaN between")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    pattern = arguments.pattern or output.with_name(f"{output.stem}-pattern.npy")
    patterns = [path for path in (pattern, arguments.known) if path]
    if any(path.suffix.lower() not in _TABLES for path in patterns):
        raise ValueError(f"--pattern and --known must end in one of {', '.join(_TABLES)}")
    if arguments.known and not (arguments.pilots or arguments.preamble):
        raise ValueError("--known needs --pilots or --preamble")
    if output.suffix == ".sigmf":
        raise ValueError(f"a SigMF archive is not written; name it {output.stem}{_SIGMF[0]}")
    atomic.check_outputs([*patterns, None if output.suffix in _SIGMF else output], [])
    samples_per_symbol, sample_rate = _rates(arguments)
    names = "rolloff", "polarisations", "pilots", "preamble", "granularity", "seed"
    made = waveform(
        arguments.modulation,
        arguments.symbols,
        samples_per_symbol=samples_per_symbol,
        **_shaping(arguments),
        **{name: getattr(arguments, name) for name in names},
    )
    columns, clipped = made.scaled(arguments.clip_db, arguments.bits)
    is_complex = np.iscomplexobj(made.tx)
    _write(output, "samples", columns, is_complex, sample_rate)
    for path, symbols in zip(patterns, (made.tx, made.known), strict=False):
        _write(path, "tx", symbols.reshape(len(symbols), -1).view(np.float32), is_complex)
    rate = f", {sample_rate / made.samples_per_symbol:.9g} Bd" if sample_rate else ""
    print(
        f"{output}: {len(columns):,} samples, {made.samples_per_symbol:.9g} a symbol{rate}\n"
        f"  peak-to-average power {made.papr_db:.2f} dB; {clipped:.3%} of the values clipped\n"
        f"{pattern}: {len(made.tx):,} symbols, {np.isfinite(made.known).mean():.2%} pilots\n"
        f"  entropy {made.entropy:.4f} bit, rate loss {made.rate_loss:.4f} bit a symbol"
    )
    return 0


def _rates(arguments: argparse.Namespace) -> tuple[float, float | None]:
    """Samples a symbol, and a second."""
    given = arguments.samples_per_symbol, arguments.sample_rate, arguments.symbol_rate
    if None not in given:
        raise ValueError("give at most two of --samples-per-symbol, --sample-rate, --symbol-rate")
    if not all(0 < rate < np.inf for rate in given if rate is not None):
        raise ValueError("--samples-per-symbol, --sample-rate and --symbol-rate must be positive")
    each, sample_rate, symbol_rate = given
    each = sample_rate / symbol_rate if sample_rate and symbol_rate else each or 2
    return each, sample_rate or (symbol_rate and symbol_rate * each)


def _shaping(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.block_length is None:
        if arguments.sphere:
            raise ValueError("--sphere needs --block-length")
        return {"entropy": arguments.entropy}
    points = as_constellation(arguments.modulation)
    dimensions = 1 if points.is_real else 2
    entropy = points.bits_per_symbol if arguments.entropy is None else arguments.entropy
    if not dimensions < entropy <= points.bits_per_symbol or points.bits_per_symbol % dimensions:
        raise ValueError(
            f"--block-length needs square QAM or PAM, and an --entropy above {dimensions} bit "
            f"and up to {points.bits_per_symbol}"
        )
    letters = 2 ** (points.bits_per_symbol // dimensions - 1)
    entropy, length = entropy / dimensions - 1, arguments.block_length
    if not arguments.sphere:
        return {"matcher": Matcher.for_entropy(entropy, letters, length)}
    # The input bits are the entropy less the rate loss, which hardly depends on them.
    loss = SphereMatcher(letters, length, max(int(entropy * length), 1)).rate_loss
    return {"matcher": SphereMatcher(letters, length, max(round((entropy - loss) * length), 1))}


def _write(
    path: Path, name: str, columns: np.ndarray, is_complex: bool, sample_rate: float | None = None
) -> None:
    """`columns` are real. Floats become complex again where the format has complex numbers."""
    suffix, is_integer = path.suffix.lower(), columns.dtype.kind == "i"
    array = np.squeeze(columns.view(np.complex64) if is_complex and not is_integer else columns)
    channels = columns.shape[1] // (1 + is_complex)
    with atomic.replacing(path.with_suffix(_SIGMF[0]) if suffix in _SIGMF else path) as scratch:
        if suffix == ".npy":
            with scratch.open("wb") as file:
                np.save(file, array)
        elif suffix == ".mat":
            from scipy.io import savemat

            rate = {"sample_rate": sample_rate} if sample_rate else {}
            savemat(scratch, {name: array, **rate}, appendmat=False, oned_as="column")
        elif suffix == ".csv":
            stems = [name] if channels == 1 else [f"{name}_x", f"{name}_y"]
            parts = ("_I", "_Q") if is_complex else ("",)
            header = ",".join(stem + part for stem in stems for part in parts)
            np.savetxt(scratch, columns, "%.8g", ",", header=header, comments="")
        else:
            columns.astype(columns.dtype.newbyteorder("<")).tofile(scratch)
    if suffix in _SIGMF:
        datatype = f"{'rc'[is_complex]}{columns.dtype.kind}{8 * columns.itemsize}"
        fields = {
            "core:datatype": datatype + "_le" * (columns.itemsize > 1),
            "core:version": "1.0.0",
            "core:num_channels": channels,
            **({"core:sample_rate": sample_rate} if sample_rate else {}),
        }
        metadata = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
        atomic.write_text(path.with_suffix(_SIGMF[1]), json.dumps(metadata, indent=2))
