"""Time, memory and faults over 1e9 symbols of bad input."""

import re
import sys
import time
from pathlib import Path

from harness import heading, row
from soak import WINDOW, Day, Soak


def resident_megabytes() -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024


def run() -> None:
    soak = Soak(Day(seed=0, good_spells=100), 10**9 // WINDOW)
    heading("Symbols", "Clean windows", "Wrong ones", "Wall time", "Memory of the process")
    begin = time.perf_counter()
    soak.start()
    for symbols in 10**8, 5 * 10**8, 10**9:
        # Just short of the mark, since the last one ends the graph and frees its memory.
        while soak.probe.symbols() < symbols - 10 * WINDOW:
            time.sleep(0.01)
        wrong = len(soak.models.complaints + soak.rates.complaints)
        seconds, memory = time.perf_counter() - begin, resident_megabytes()
        row(f"{symbols:.0e}", soak.models.clean, wrong, f"{seconds:.0f} s", f"{memory} MB")
    soak.wait()
    if complaints := soak.complaints():
        sys.exit("\n".join(complaints[:20]))
    print("\nEvery item is accounted for.")
