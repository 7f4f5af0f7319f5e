"""Timing and printing for the benchmarks."""

import ctypes
import importlib
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from types import ModuleType

from gnuradio import blocks, gr

Job = Callable[[], object]
BUILT = Path(__file__).parents[1] / "build" / "bench"


def peer_library(name: str) -> ctypes.CDLL:
    """Load the library built from ``peers/<name>.cc``."""
    return ctypes.CDLL(str(BUILT / f"lib{name}.so"))


def peer_module(name: str) -> ModuleType:
    """Import the extension built from ``<name>.cc``."""
    if str(BUILT) not in sys.path:
        sys.path.append(str(BUILT))
    return importlib.import_module(name)


def wall_seconds(*chain: gr.basic_block) -> float:
    """The time that these blocks, in a row and into a null sink, take to finish."""
    graph = gr.top_block()
    graph.connect(*chain, blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0)))
    begin = time.perf_counter()
    graph.run()
    return time.perf_counter() - begin


def cpu_seconds(job: Job, rounds: int = 7, round_seconds: float = 0.05) -> float:
    """CPU time of one call: the median of several rounds, after a call to warm up."""
    job()
    times = []
    for _ in range(rounds):
        calls, begin = 0, time.process_time()
        while (elapsed := time.process_time() - begin) < round_seconds or not calls:
            job()
            calls += 1
        times.append(elapsed / calls)
    return median(times)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    """Begin a Markdown table."""
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def report(
    job: str, rate: float, peer: str, peer_rate: float, unit: str, goal: float | None = None
) -> None:
    """Print one row; ``goal`` is the least wanted ratio of ``rate`` to ``peer_rate``."""
    ratio = rate / peer_rate
    verdict = "" if goal is None else f"{goal:g}" + (" (missed)" if ratio < goal else "")
    row(job, f"{rate:.4g} {unit}", peer, f"{peer_rate:.3g}", f"{ratio:.4g}", verdict)
